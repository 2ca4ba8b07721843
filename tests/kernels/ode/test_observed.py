"""Named expressions and parameters along `state`."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import running

SEIR = """
    incidence = beta*S*I
    prevalence = E + I
    S' = -incidence
    E' = incidence - 0.3*E
    I' = 0.3*E - 0.2*I
"""


run = partial(running.run, variables=["final", "peak", "peak_time", "trajectory"], times=[0, 20, 30, 100])


@pytest.mark.parametrize("method", ["auto", "dop853", "tsit5", "rosenbrock"])
def test_the_peaks_of_incidence_and_prevalence_are_located(method):
    betas, names = np.random.default_rng(0).uniform(0.6, 3, 6), ["incidence", "I", "prevalence", "beta"]
    tables = {"parameters": {"beta": betas}, "initial": {"S": 1, "I": 1e-4}}
    ds = run(SEIR, states=names, solver={"method": method, "rtol": 1e-10}, **tables)
    for beta in betas:

        def rates(t, y, beta=beta):
            return [-beta * y[0] * y[2], beta * y[0] * y[2] - 0.3 * y[1], 0.3 * y[1] - 0.2 * y[2]]

        orbit = solve_ivp(rates, (0, 100), [1, 0, 1e-4], "DOP853", dense_output=True, rtol=1e-13, atol=1e-20).sol

        def values(t, beta=beta, orbit=orbit):
            S, E, I = orbit(t)
            return np.array([beta * S * I, I, E + I, beta + 0 * I])

        at = ds.sel(beta=beta)
        assert_allclose(at.trajectory.T, values(ds.time.values), rtol=1e-7)
        assert_allclose(at.final, values(100), rtol=1e-7)
        for k in 0, 2:
            best = minimize_scalar(lambda t, k=k: -values(t)[k], bounds=(0, 100), options={"xatol": 1e-9})
            assert_allclose(at.peak[k], -best.fun, rtol=2e-9)
            assert_allclose(at.peak_time[k], best.x, rtol=1e-6)
        assert (at.peak[3], at.peak_time[3]) == (beta, 0)
    if method == "auto":  # Observing changes no step.
        plain = run(SEIR.replace("prevalence = E + I", ""), states=None, solver={"rtol": 1e-10}, **tables)
        assert_array_equal(plain.final.sel(state="I"), ds.final.sel(state="I"))


def test_an_expression_that_jumps_counts_both_sides():
    equations = "up = x if t < 30 else 0\ndown = 1/x if t >= 30 else 0\nshare = y/x\nx' = 1\ny' = 1/(1 + t)"
    ds = run(equations, states=["up", "down", "share"], solver={})
    assert_allclose(ds.peak[:2], [30, 1 / 30])
    assert_allclose(ds.peak_time[:2], 30)
    assert_allclose(ds.trajectory.sel(time=30), [0, 1 / 30, np.log(31) / 30], rtol=1e-7)
    assert np.isnan(ds.trajectory.sel(time=0, state="share"))
