"""What is stored while a solution slides on a threshold is the mixture of the two sides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running

HELD = """
b = 0.2*beta if sum(I[a]) > 0.005 else beta
force[a] = b*sum(C[a,c]*I[c])
S[a]' = R[a]/100 - force[a]*S[a]
I[a]' = force[a]*S[a] - I[a]/5
R[a]' = I[a]/5 - R[a]/100
free = sum(S[a])
"""


def run(groups, variables, **output):
    parameters = {"beta": [0.5, 0.8], "C": np.ones((groups, groups))}
    keys = {"infected": "I", "indices": {"a": groups, "c": "a"}, "t_end": 300, "states": ["b", "free"], **output}
    return running.run(HELD, parameters, {"S": (1 - 1e-5) / groups, "I": 1e-5 / groups}, variables=variables, **keys)


@pytest.mark.parametrize("groups", [1, 30])
def test_rt_is_one_while_prevalence_is_held(groups):
    ds = run(groups, ["Rt"], times=[0, 100, 200, 300])
    assert_allclose(ds.Rt[:, 0], 5 * ds.beta * (1 - 1e-5))
    assert_allclose(ds.Rt[:, 1:], 1, rtol=1e-6)


def test_an_equilibrium_on_the_threshold_has_the_contact_that_holds_it_there():
    found = run(1, ["equilibrium"]).equilibrium
    assert_allclose(found.sel(state="b")[:, 0], [0.5, 0.8])
    assert_allclose(found[:, 1], [[0.2 / 0.895, 0.895]] * 2, rtol=1e-10)
