"""R0 where a condition on states shapes the disease-free state, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep

DOSES = """
given[a] = doses*share[a] if S[a] > 0 else 0
force = beta*sum(I[a])/sum(N[a])
S[a]' = w*R[a] - force*S[a] - given[a]
I[a]' = force*S[a] - 0.2*I[a]
R[a]' = 0.2*I[a] + given[a] - w*R[a]
"""


@pytest.mark.filterwarnings("ignore:With no infection")
@pytest.mark.parametrize("groups", [1, 3, 20])
def test_doses_lower_the_susceptible_until_none_are_left(groups):
    rng = np.random.default_rng(groups)
    N, share = rng.uniform(1e5, 1e6, groups), rng.dirichlet(np.ones(groups))
    ds = sweep.run(
        model={"equations": DOSES, "infected": ["I"]},
        indices={"a": groups},
        parameters={"N": N, "share": share, "beta": 0.5, "doses": [0, 30, 3e3, 3e4, 1e8], "w": [1e-4, 0.01]},
        initial={"S": "N - I", "I": 1},
        solver={"t_end": 1},
        output={"variables": ["R0"]},
    )
    left = sum((n - ds.doses * s / ds.w).clip(0) for n, s in zip(N, share, strict=True))
    assert_allclose(ds.R0, 2.5 * left / N.sum(), atol=1e-8)


def test_a_campaign_that_stops_at_its_target():
    equations = "given = 0.01*S if V < target else 0\nS' = -S*I - given\nI' = S*I - I/4\nV' = given"
    ds = sweep.run(
        model={"equations": equations, "infected": ["I"]},
        parameters={"target": [0, 0.3, 0.9]},
        initial={"S": 0.99, "I": 0.01},
        solver={"t_end": 1},
        output={"variables": ["R0"]},
    )
    assert_allclose(ds.R0, 4 * (1 - ds.target), rtol=1e-8)
