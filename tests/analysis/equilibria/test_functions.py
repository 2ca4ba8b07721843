"""Equilibria, regimes and outcomes of models that use the rarer functions, or that jump at whole numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import running
import sweep
from running import words


def run(incidence, b, variables=("regime", "outcome", "equilibrium", "final"), seed=10.5, **model):
    equations = f"cases = {incidence}; S' = 20 - cases - 0.02*S; I' = cases - 0.22*I"
    return running.run(
        equations, {"b": b}, {"S": 990, "I": seed}, infected="I", t_end=2000, variables=variables, **model
    )


def test_smooth_incidence():
    ds = run("b*S*atan(I/100)/10/cosh(I/500)", [0.1, 0.55], ["R0", "regime", "outcome", "equilibrium"])
    level = brentq(lambda i: 0.055 * (1000 - 11 * i) * np.arctan(i / 100) / np.cosh(i / 500) - 0.22 * i, 1, 90)
    assert_allclose(ds.R0, ds.b / 0.22)
    assert words(ds.regime) == words(ds.outcome) == ["disease_free", "endemic"]
    assert_allclose(ds.equilibrium[1, 1], [1000 - 11 * level, level])


@pytest.mark.filterwarnings("ignore:The equations have too many conditions")
def test_contact_that_falls_in_steps():
    """With b = 0.55 the infected end on the first jump, where no root of the rates lies."""
    ds = run("b*S*I/1000/(1 + floor(I/20))", [0.1, 0.25, 0.55, 0.7])
    assert words(ds.regime) == ["undecided"] * 4
    assert words(ds.outcome) == ["disease_free", "endemic", "undecided", "endemic"]
    assert_allclose(ds.final[:, 1], [0, 120 / 11, 20, (1000 - 440 / 0.7) / 11], rtol=1e-6, atol=1e-20)


@pytest.mark.filterwarnings("ignore:The equations have too many conditions")
def test_a_whole_case_keeps_infection_going():
    """The Jacobian at I = 0 is stable, but any trace of infection counts as one case."""
    assert words(run("b*S*ceil(I)/1000", [0.1], ["outcome"], seed=1e-9).outcome) == ["endemic"]


def test_ceil_of_a_state_does_not_turn_a_gain_into_a_loss():
    assert_allclose(run("b*S*I/1000*ceil(S/400)", [0.1], ["R0"]).R0, 0.3 / 0.22)


def test_a_sawtooth_in_time_never_settles():
    """It is 0 at every large float, but its mean keeps the infection going."""
    sawtooth = "2*(t/10 - floor(t/10))*b*S*I/1000"
    assert words(run(sawtooth, [0.55], ["outcome"]).outcome) == ["undecided"]
    for variable in "R0", "regime":
        with pytest.raises(sweep.InputError, match="forcing_period"):
            run(sawtooth, [0.55], [variable])
    ds = run(sawtooth, [0.1, 0.55], ["R0", "outcome"], forcing_period=10)
    assert words(ds.outcome) == ["disease_free", "periodic"]
    assert_allclose(ds.R0, ds.b / 0.22, rtol=1e-6)
