"""Equations that use time have the equilibria of their final form, or none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running
import sweep
from benchmarks.accuracy.scores import flat


def run(contact, variables=("regime", "equilibrium"), t_end=10, **parameters):
    equations = f"b = {contact}; S' = 1 - S - b*S*I; I' = b*S*I - I"
    return running.run(equations, parameters, {"S": 1, "I": 0.1}, infected="I", t_end=t_end, variables=variables)


@pytest.mark.parametrize(
    "contact",
    [
        "0.5 if 5 < t < 20 else 2",
        "2 - 1.5*exp(-t/100)",
        "2*t^2/(900 + t^2)",
        "2*exp(t - 50)/(1 + exp(t - 50))",
        "2 + exp(-t/100)*cos(t)",
        "1 + cos(t) if t < 99 else 2",
        "min(floor(t/7)/4, 2)",
        "2 + 1/(1 + exp(t - 50))",
    ],
)
def test_equations_that_settle_have_the_equilibria_and_the_outcome_of_their_limit(contact):
    ds = run(contact, ["regime", "equilibrium", "outcome"])
    assert flat(ds.regime).tolist() == flat(ds.outcome).tolist() == ["endemic"]
    assert_allclose(ds.equilibrium[:2], [[1, 0], [0.5, 0.5]])


@pytest.mark.parametrize(
    "change",
    ["a*cos(2*pi*t)", "a*(t % 365 < 30)", "a*(sin(t) > 0.999)", "a*(t - floor(t))", "a*t", "a*log(1 + t)", "a*exp(t)"],
)
def test_equations_that_keep_changing_have_none(change):
    with pytest.raises(sweep.InputError, match="never stop changing"):
        run(f"2 + {change}", a=0.1)
    with pytest.warns(UserWarning, match="never stop changing"):
        ds = run(f"2 + {change}", ["regime", "n_equilibria"], a=[0, 0.1])
    assert flat(ds.regime).tolist() == ["endemic", "undecided"]
    assert ds.n_equilibria.values.tolist() == [2, -1]


def test_seasons_with_no_period_have_no_r0_but_a_trend_has_that_of_the_start():
    with pytest.warns(UserWarning, match="forcing_period"):
        assert_allclose(run("2*(1 + a*sin(w*t))", ["R0"], a=[0, 0.5], w=[0, 1]).R0, [[2, 2], [2, np.nan]])
    assert_allclose(run("(2 + t)*0.9^floor(t/7)", ["R0"]).R0, 2)


@pytest.mark.parametrize("contact", ["2 + 1/(1 + a)", "2 + 1/(1 + a^2)", "2 + (1 if I < 0.1 else 0)/(1 + a^2)"])
def test_a_huge_divisor_loses_no_equilibrium(contact):
    regimes = flat(run(contact, a=np.geomspace(1e3, 1e308, 50)).regime)
    assert regimes[0] == "endemic"
    assert set(regimes) <= ({"endemic", "undecided"} if "if" in contact else {"endemic"})
