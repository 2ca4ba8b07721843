"""Interventions, and populations that are tiny, huge or empty."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import running

SIR = "S' = -cases\nI' = cases - gamma*I\nR' = gamma*I\n"


run = partial(running.run, variables=["final"])


@pytest.mark.parametrize("solver", [{}, {"method": "rosenbrock"}, {"method": "rk4", "dt": 0.9}], ids=str)
def test_no_step_crosses_a_condition_that_is_linear_in_time(solver):
    equations = """
        a' = 1 if start <= t < start + 0.01 else 0
        b' = 1 if (t - start) % 7 < 0.1 and t >= start else 0
        c' = max(0, 1 - 100*abs(t - start - 1))
        d' = 1 if start < t < start + 0.02 and d < 5 else 0
    """
    starts = np.random.default_rng(0).uniform(0, 600, 40)
    weeks, rest = np.divmod(700 - starts, 7)
    expected = np.broadcast_arrays(0.01, 0.1 * weeks + np.minimum(rest, 0.1), 0.01, 0.02)
    assert_allclose(run(equations, {"start": starts}, {}, t_end=700, **solver).final.T, expected, rtol=1e-9)


def test_narrow_windows_of_other_shapes_are_seen():
    equations = """
        a' = exp(-((t - s)/0.01)^2)
        b' = tanh(1000*(t - s - 20)) - tanh(1000*(t - s - 20.01))
        c' = 1 if t*t - 2*(s + 9)*t + (s + 9)^2 < 0.01 else 0
        d' = 1 if sin(2*pi*(t - s)/70) > cos(0.001) else 0
    """
    ds = run(equations, {"s": [13.7, 333.3]}, {}, t_end=700)
    assert_allclose(ds.final, np.tile([0.01 * np.sqrt(np.pi), 0.02, 0.2, 10 * 0.07 / np.pi], (2, 1)), rtol=1e-5)


def test_a_condition_on_a_state_is_met_to_tolerance():
    equations = SIR + "cases = (low if I > 0.01 else 0.6)*S*I"
    ds = run(equations, {"low": [0.4], "gamma": 0.2}, {"S": 0.999, "I": 0.001}, t_end=60, infected=["I"])

    def level(t, y, beta):
        return y[1] - 0.01

    def rates(t, y, beta):
        return [-beta * y[0] * y[1], beta * y[0] * y[1] - 0.2 * y[1], 0.2 * y[1]]

    t, y, level.terminal = 0, [0.999, 0.001, 0], True
    for beta, level.direction in (0.6, 1), (0.4, -1), (0.6, 1):
        piece = solve_ivp(rates, (t, 60), y, "DOP853", events=level, args=(beta,), rtol=1e-12, atol=1e-15)
        t, y = piece.t[-1], piece.y[:, -1]
    assert_allclose(ds.final[0], y, rtol=1e-6)


def test_the_size_of_a_population_changes_nothing():
    sizes, times = [1e-6, 1, 1e9], np.linspace(0, 200, 21)
    start, variables = {"S": "N", "I": "1e-12*N"}, ["trajectory", "peak_time"]
    ds = run(
        SIR + "cases = 0.5*S*I/N",
        {"N": sizes, "gamma": 0.25},
        start,
        t_end=200,
        infected=["I"],
        times=times,
        variables=variables,
    )

    def log_rates(t, y):
        return [-0.5 * np.exp(y[1]), 0.5 * np.exp(y[0]) - 0.25]

    logs = solve_ivp(log_rates, (0, 200), np.log([1, 1e-12]), "DOP853", times, rtol=1e-13, atol=1e-13).y.T
    for shares in (ds.trajectory / ds.N).values:
        assert_allclose(shares[:, :2], np.exp(logs), rtol=1e-6)


def test_incidence_that_empties_a_state_keeps_it_at_zero_and_the_total_whole():
    parameters = {"p": [0.1, 0.5, 0.9], "q": [0.3, 0.7, 1], "beta": [0.02, 2], "gamma": 0.001}
    times = np.linspace(0, 1000, 101)
    ds = run(
        SIR + "cases = beta*S^p*I^q",
        parameters,
        {"S": 99, "I": 1},
        t_end=1000,
        infected=["I"],
        times=times,
        variables=["trajectory"],
    )
    assert_array_equal(ds.status, 1)
    assert (ds.trajectory >= 0).all()
    assert_allclose(ds.trajectory.sum("state"), 100, rtol=1e-8)
    assert_array_equal(ds.trajectory.sel(beta=2, time=1000, state="S"), 0)
