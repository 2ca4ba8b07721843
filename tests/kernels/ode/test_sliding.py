"""Solutions that a condition holds on its boundary, against the same motion written out piece by piece."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import running

METHODS = [{}, {"method": "dopri5"}, {"method": "rosenbrock"}, {"method": "rk4", "dt": 0.1}]


run = partial(running.run, variables=["trajectory", "peak"])


def piecewise(pieces, y, times):
    """Each piece is the rates, and a function that rises through zero where they end."""
    t, parts = 0, []
    for rates, until in pieces:
        until.terminal, until.direction = True, 1
        part = solve_ivp(rates, (t, times[-1]), y, "DOP853", events=until, dense_output=True, rtol=1e-12, atol=1e-9)
        parts += [part.sol(time) for time in times[len(parts) :] if time <= part.t[-1]]
        t, y = part.t[-1], part.y[:, -1]
        assert bool(part.status) == (rates is not pieces[-1][0] or len(parts) < len(times))
    return np.array(parts)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_contact_that_drops_above_a_threshold(solver):
    equations = "b = 0.2*beta if I > 5000 else beta\nS' = -b*S*I/N\nI' = b*S*I/N - 0.2*I"
    times = np.linspace(0, 700, 36)
    ds = run(
        equations,
        {"beta": 0.4, "N": 1e6},
        {"S": 999990, "I": 10},
        times=times,
        infected=["I"],
        states=["S", "I", "b"],
        **solver,
    )

    def free(t, y):
        return [-0.4e-6 * y[0] * y[1], 0.4e-6 * y[0] * y[1] - 0.2 * y[1]]

    pieces = (
        (free, lambda t, y: y[1] - 5000),
        (lambda t, y: [-1000, 0], lambda t, y: 5e5 - y[0]),
        (free, lambda t, y: -1),
    )
    expected = piecewise(pieces, [999990, 10], times)
    assert_allclose(ds.trajectory[:, :2], expected, rtol=2e-6)
    assert_allclose(
        ds.trajectory[:, 2], np.where(np.isclose(expected[:, 1], 5000), 2e5 / expected[:, 0], 0.4), rtol=1e-6
    )
    assert_allclose(ds.peak[1], 5000, rtol=1e-9)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_doses_while_anyone_is_left(solver):
    """Waning rises with the season until the doses can no longer keep up."""
    equations = """
        given = doses if S > 0 else 0
        waning = 0.01*(1 + (t/200)^2)*V
        S' = waning - given - 3e-7*S*I
        V' = given - waning
        I' = 3e-7*S*I - 0.1*I
    """
    times = np.linspace(0, 400, 21)
    ds = run(equations, {"doses": 3e4}, {"S": 1e6, "I": 10}, times=times, infected=["I"], **solver)

    def waning(t, y):
        return 0.01 * (1 + (t / 200) ** 2) * y[1]

    def free(t, y):
        return [waning(t, y) - 3e4 - 3e-7 * y[0] * y[2], 3e4 - waning(t, y), 3e-7 * y[0] * y[2] - 0.1 * y[2]]

    held = (lambda t, y: [0, 0, -0.1 * y[2]], lambda t, y: waning(t, y) - 3e4)
    expected = piecewise([(free, lambda t, y: -y[0]), held, (free, lambda t, y: -1)], [1e6, 0, 10], times)
    assert_allclose(ds.trajectory, expected, rtol=2e-6, atol=1e-6)
    assert_array_equal(ds.trajectory.sel(state="S", time=[100, 200]), 0)


def test_sliding_takes_no_more_steps_than_smooth_motion():
    equations = "b = 0.2*beta if I > level else beta\nS' = -b*S*I\nI' = b*S*I - 0.2*I"
    parameters = {"beta": np.linspace(0.3, 0.9, 15), "level": np.geomspace(1e-3, 0.04, 15)}
    ds = run(equations, parameters, {"S": 1, "I": 1e-5}, times=[600], infected=["I"], max_steps=100)
    assert_array_equal(ds.status, 1)
    assert_allclose(ds.peak.sel(state="I"), np.tile(ds.level, (15, 1)), rtol=1e-9)


def test_doses_left_over_by_one_group_go_to_the_next():
    equations = """
        old' = 1 - (5 if old > 0 else 0)
        young' = 2 - (5 if old <= 0 and young > 0 else 0)
        spare' = 5 if old <= 0 and young <= 0 else 0
        short' = 1 if old < 0 else 0
    """
    ds = run(equations, {}, {"old": 4, "young": 2}, times=[1, 2, 3, 10])
    assert_allclose(ds.trajectory[:, :3], [[0, 4, 0], [0, 2, 0], [0, 0, 0], [0, 0, 14]], atol=1e-9)


def test_the_flows_are_mixed_and_not_the_values_inside_them():
    """x is held with a share of 1/4 on the upper side. Mixing b itself would give y' = 1.5^2."""
    ds = run("b = 3 if x > 0 else 1\nx' = 3 - 2*b\ny' = b^2\nz' = 1/b", {}, {}, times=[2])
    assert_allclose(ds.trajectory[0], [0, 2 * (9 + 3) / 4, 2 * (1 / 3 + 3) / 4], atol=1e-9)


def test_a_curved_boundary_and_one_that_jumps():
    equations = """
        g = -1 if x^2 + y^2 > (1 if t < 20 else 4) else 1
        x' = g*x - y
        y' = g*y + x
    """
    times = np.array([0.5, 10, 20.5, 40])
    ds = run(equations, {}, {"x": 0.5}, times=times)
    radius = np.array([0.5 * np.exp(0.5), 1, np.exp(0.5), 2])
    assert_allclose(ds.trajectory.T, radius * [np.cos(times), np.sin(times)], atol=1e-6)


def test_two_thresholds_on_one_state():
    equations = "x' = t - (2 if x > 1 else 0) - (6 if x > 3 else 0)"
    ds = run(equations, {}, {}, times=[1, 1.9, 3, 7, 10])
    assert_allclose(ds.trajectory[:, 0], [0.5, 1, 1.5, 3, 5], rtol=1e-9)


def test_a_side_need_not_exist_beyond_the_boundary():
    ds = run("x' = -1 - (sqrt(x) if x > 0 else 0)", {}, {"x": 1}, times=[2])
    assert_allclose(ds.trajectory[0, 0], 2 * (1 - np.log(2)) - 2, rtol=1e-7)


@pytest.mark.parametrize("solver", [{}, {"method": "rk4", "dt": 0.1}], ids=str)
def test_sliding_on_two_boundaries_that_act_on_each_other_fails_and_does_not_guess(solver):
    equations = "u = 1 if x > 0 else 0\nv = 1 if y > 0 else 0\nx' = 1 - 2*u - u*v\ny' = 1 - 2*v - u*v"
    ds = run(equations, {}, {"x": 1, "y": 2}, times=[10], **solver)
    assert ds.status == 2
    assert np.isnan(ds.trajectory).all()


def test_a_threshold_that_acts_through_a_latent_stage_slides_once_its_swings_are_gone():
    """SciPy follows the swings until they are below 1e-7 of the level, and then the motion with E and I held."""
    equations = """
        b = 0.2*beta if I > 5000 else beta
        S' = -b*S*I/1e6
        E' = b*S*I/1e6 - E/3
        I' = E/3 - I/5
        R' = I/5
    """
    times = np.linspace(0, 800, 17)
    ds = run(equations, {"beta": 0.4}, {"S": 999990, "I": 10}, times=times, infected=["E", "I"], max_steps=20_000)

    def rates(t, y, b):
        return [-b * y[0] * y[2] / 1e6, b * y[0] * y[2] / 1e6 - y[1] / 3, y[1] / 3 - y[2] / 5]

    def crossing(t, y, b):
        return (y[2] - 5000) * (1 if b == 0.4 else -1)

    t, y, b, highest, crossing.terminal, crossing.direction = 0, [999990, 0, 10], 0.4, 0, True, 1
    while abs(y[1] / 3000 - 1) > 1e-3:
        part = solve_ivp(
            rates, (t, 800), y, "DOP853", events=crossing, args=(b,), rtol=1e-13, atol=1e-9, first_step=1e-4
        )
        t, y, b, highest = part.t[-1], part.y[:, -1], 0.4 if b < 0.4 else 0.08, max(highest, part.y[2].max())
    left = y.sum() - 8000 - 1000 * (times - t)
    held, end = (times > t) & (left > 5e5), t + (y.sum() - 508000) / 1000
    assert held.sum() > 5
    assert_allclose(ds.trajectory[held, 0], left[held], rtol=1e-6)
    assert_allclose(ds.trajectory[held, 1:3], np.tile([3000, 5000], (held.sum(), 1)), rtol=1e-6)
    after = solve_ivp(rates, (end, 800), [5e5, 3000, 5000], "DOP853", times[times > end], args=(0.4,), rtol=1e-12)
    assert_allclose(ds.trajectory[times > end, :3], after.y.T, rtol=1e-6)
    assert_allclose(ds.trajectory.sum("state"), 1e6, rtol=1e-12)
    assert highest <= ds.peak.sel(state="I") < 1.01 * highest


def test_a_state_may_rest_on_a_threshold_that_is_a_product():
    """The threshold rounds one way alone, and another way inside a difference."""
    sizes = np.random.default_rng(0).uniform(1, 9, 32)
    ds = run("x' = -1e-14 - (1 if x > 0.3*N else 0)", {"N": sizes}, {"x": "N"}, times=[20], max_steps=100)
    assert_allclose(ds.trajectory[:, 0, 0], 0.3 * sizes, rtol=1e-11)
