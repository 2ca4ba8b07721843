"""Rt, against closed forms in the states."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running
import sweep

START = {"S": 0.9, "I": 0.1}
TIMES = np.array([0, 1, 2.5, 7, 20])


run = partial(running.run, initial=START, times=TIMES, variables=["Rt", "trajectory"])


def sir(incidence, loss="I/4"):
    return f"f = {incidence}; S' = -f; I' = f - {loss}; R' = I/8"


CLOSED_FORMS = {
    "N a sum": (sir("S*I/(S + I + R)"), lambda S, I, R: 4 * S / (S + I + R)),
    "a pool": (sir("(1 - I - R)*I"), lambda S, I, R: 4 * (1 - I - R)),
    "saturation": (sir("S*I/(1 + 3*I)"), lambda S, I, R: 4 * S / (1 + 3 * I)),
    "exponential": (sir("S*(1 - exp(-2*I))"), lambda S, I, R: 4 * S * -np.expm1(-2 * I) / I),
    "binomial": (sir("S*(1 - 0.1^I)"), lambda S, I, R: 4 * S * -np.expm1(np.log(0.1) * I) / I),
    "a power": (sir("S*I^1.5"), lambda S, I, R: 4 * S * I**0.5),
    "a condition": (sir("(0.9 if I > 0.15 else 1)*S*I"), lambda S, I, R: 4 * S * np.where(I > 0.15, 0.9, 1)),
    "time": (sir("S*I*exp(-t/9)"), lambda S, I, R: 4 * S * np.exp(-TIMES / 9)),
    "imports": (sir("S*(I + 0.01)"), lambda S, I, R: 4 * S),
    "limited beds": (sir("S*I", "I/4 - min(I, 0.01)"), lambda S, I, R: S / (0.25 + np.minimum(1, 0.01 / I))),
    "crowding": (sir("S*I", "I*(S + I + R)"), lambda S, I, R: S / (S + I + R)),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name):
    equations, expected = CLOSED_FORMS[name]
    ds = run(equations, infected="I")
    assert_allclose(ds.Rt, expected(*ds.trajectory.values.T), rtol=1e-12)


ENDEMIC = {
    "two infectious states": (
        "f = S*(1 - (1 - 0.7)^(4*I)*exp(-A)); S' = 0.1 - f - S/10; I' = f - I; A' = I/2 - A/4",
        "I A",
    ),
    "reinfection": (
        "N = S + L + I; f = 9*I/N; S' = 0.1 - f*S - S/10; L' = 0.8*f*S - f*L/3 - L/5; I' = 0.2*f*S + f*L/3 + L/10 - I",
        "L I",
    ),
    "a reservoir": ("f = S*(I + W/(1 + W)); S' = 0.1 - f - S/10; I' = f - I/2; W' = 3*I - W", "I W"),
    "vectors": ("S' = I/2 - 3*S*Z; I' = 3*S*Z - I/2; Z' = (1 - Z)*I - Z", "I Z"),
}


@pytest.mark.parametrize("name", ENDEMIC)
def test_it_is_r0_with_no_infection_and_one_at_an_endemic_equilibrium(name):
    equations, infected = ENDEMIC[name]
    ds = run(equations, infected=infected, initial={"S": 1, "I": [0, 1e-13]}, times=[0, 2000], variables=["Rt", "R0"])
    assert (ds.R0 > 1.5).all()
    assert_allclose(ds.Rt.sel(time=0), ds.R0, rtol=1e-10)
    assert_allclose(ds.Rt[1, 1], 1, rtol=1e-6)


def test_given_new_infections_may_hold_imports():
    equations = "f = S*(I + 0.01); S' = -f; I' = f + I/10 - I/2"
    ds = run(equations, infected="I", new_infections={"I": "f + I/10"})
    assert_allclose(ds.Rt, 2 * ds.trajectory.sel(state="S") + 0.2, rtol=1e-12)


def test_it_follows_inputs_and_the_parameters_that_events_set():
    tables = {
        "parameters": {"c": [1, 2]},
        "events": {"close": {"at": [2.5], "set": {"c": "c/4"}}},
        "inputs": {"m": {"time": [0, 20], "values": [1, 0.5]}},
    }
    ds = run(sir("c*m*S*I"), infected="I", **tables)
    factor = np.where(TIMES >= 2.5, 1, 4) * np.interp(TIMES, [0, 20], [1, 0.5])
    assert_allclose(ds.Rt, ds.trajectory.sel(state="S") * ds.c * factor, rtol=1e-12)


def test_it_is_nan_after_a_failure():
    ds = run("S' = S^2 - S*I; I' = S*I - 9*I", infected="I", initial={"S": 0.5, "I": 0}, times=[0, 1, 3])
    assert_allclose(ds.Rt, [0.5 / 9, 1 / 9, np.nan], rtol=1e-6)


def test_what_it_needs():
    with pytest.raises(sweep.InputError, match="infected states"):
        run(sir("S*I"))
    with pytest.raises(sweep.InputError, match="output times"):
        sweep.run("sir", output={"variables": ["Rt"]})
