"""Conditions that only guard an expression leave the equilibria as they are, however many there are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running
from benchmarks.accuracy.scores import flat

GROUPS = 6
EQUATIONS = """
    N[a] = S[a] + I[a]
    x[a] = {share}
    f[a] = {incidence}
    S[a]' = m*(n[a] - S[a]) - f[a] + g*I[a] - {doses}
    I[a]' = f[a] - (g + m)*I[a]
"""


def run(share="I[a]/N[a]", incidence="b*S[a]*sum(x[k])", doses="0", m=0.1, sizes=range(1, GROUPS + 1)):
    equations = EQUATIONS.format(share=share, incidence=incidence, doses=doses)
    parameters = {"m": m, "g": 0.5 - m, "b": [0.05, 0.5], "n": list(sizes)}
    keys = {"infected": "I", "indices": {"a": GROUPS, "k": "a"}, "t_end": 1, "variables": ["regime", "equilibrium"]}
    return running.run(equations, parameters, {"S": "0.9*n", "I": "0.1*n"}, **keys)


def check(ds, sizes):
    """R0 is the number of groups that have members, and the same share of each is infected."""
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]
    infected = ds.equilibrium[1, 1].sel(state=ds.compartment == "I")
    assert_allclose(infected, (1 - 1 / np.count_nonzero(sizes)) * np.array(sizes), rtol=1e-9)


@pytest.mark.parametrize("m", [0.1, 0], ids=["open", "closed"])
@pytest.mark.parametrize(
    "guarded",
    [
        {"share": "I[a]/N[a] if N[a] > 0 else 0"},
        {"share": "0 if N[a] <= 0 else I[a]/N[a]"},
        {"share": "I[a]/N[a] if N[a] > 1e-9 else 0"},
        {"share": "I[a]/N[a] if I[a] > 0 else 0"},
        {"share": "I[a]/max(N[a], 1e-9)"},
        {"incidence": "b*S[a]*sum(x[k]) if S[a] >= 0 else 0"},
        {"incidence": "b*S[a]*sum(x[k]) if S[a] > -1e-9 else 0"},
        {"share": "(b*I[a]/N[a])/b if b*I[a]/N[a] > 0 else 0"},
        {"incidence": "b*S[a]*sum(x[k])*(I[a] < N[a])"},
    ],
    ids=str,
)
def test_guards_change_nothing(guarded, m):
    check(run(**guarded, m=m), range(1, GROUPS + 1))


def test_a_guarded_group_may_be_empty():
    sizes = [1, 0, 2, 3, 4, 5]
    check(run("I[a]/N[a] if N[a] > 0 else 0", sizes=sizes), sizes)


def test_a_threshold_that_a_group_may_not_exceed_is_no_guard():
    assert flat(run("I[a]/N[a] if N[a] > 2 else 0").regime).tolist() == ["undecided"] * 2


def test_nor_is_a_condition_that_stops_a_drain():
    with pytest.warns(UserWarning, match="too many conditions"):
        ds = run(doses="(0.3*S[a]/N[a] if N[a] > 0 else 0)")
    assert flat(ds.regime).tolist() == ["undecided"] * 2
