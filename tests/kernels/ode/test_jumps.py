"""`floor`, `ceil`, `mod` and `sign` in rates, stored expressions and triggers, against closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import running
import sweep

METHODS = [{}, {"method": "rosenbrock"}, {"method": "rk4", "dt": 0.37}]


def run(equations, initial, times, parameters=None, states=None, events=None, **solver):
    keys = {"variables": ["trajectory", "final", "peak"] + ["event_count"] * bool(events), "states": states}
    return running.run(equations, parameters, initial, events=events, times=times, **keys, **solver)


def area_under_floor(x):
    whole = np.floor(x)
    return whole * (whole - 1) / 2 + whole * (x - whole)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_stairs_in_time_are_exact(solver):
    equations = """
    a' = floor(k*t)
    b' = ceil(k*t)
    c' = mod(t - 1, -2)
    d' = sign(t - 2.5)
    e' = 1 if mod(floor(t), 3) < 1 else 0
    """
    t, k = np.linspace(0, 7.3, 11), np.array([[-1.7], [0.9], [3.0]])
    ds = run(equations, dict.fromkeys("abcde", 0), t, {"k": k[:, 0].tolist()}, **solver)
    saw = (t - 1) ** 2 / 2 - 4 * area_under_floor((1 - t) / 2) - 0.5
    weekly = t // 3 + np.minimum(t % 3, 1)
    stairs = area_under_floor(k * t) / k
    for name, expected in zip("abcde", (stairs, stairs + t, saw, abs(t - 2.5) - 2.5, weekly), strict=True):
        assert_allclose(ds.trajectory.sel(state=name), np.broadcast_to(expected, stairs.shape), atol=1e-12)


TIES = {
    "floor(t)": math.floor,
    "ceil(t)": math.ceil,
    "ceil(10*t)": lambda t: math.ceil(10 * t),
    "floor(-t/0.1)": lambda t: math.floor(-10 * t),
    "1*(t > 3)": lambda t: t > 3,
    "1*(t <= 3)": lambda t: t <= 3,
    "1*(t >= 0.7)": lambda t: t >= Fraction(7, 10),
    "1*(t < 5)": lambda t: t < 5,
    "1*(t >= 3 and t <= 3)": lambda t: t == 3,
    "sign(2 - t)": lambda t: (t < 2) - (t > 2),
    "mod(-t, 2)": lambda t: -t % 2,
    "1*(mod(t, 2) > 0)": lambda t: t % 2 > 0,
    "factorial(ceil(t))": lambda t: math.factorial(math.ceil(t)),
}


@pytest.mark.parametrize("solver", [{}, {"method": "rk4", "dt": 0.37}], ids=str)
def test_values_at_the_very_moment_of_a_jump(solver):
    names = [f"v{k}" for k in range(len(TIES))]
    equations = "".join(f"{name} = {text}\n" for name, text in zip(names, TIES, strict=True)) + "x' = v1 + v4"
    ds = run(equations, {"x": 0}, np.linspace(0, 5, 51), states=[*names, "x"], **solver)
    expected = np.array([[float(f(Fraction(k, 10))) for f in TIES.values()] for k in range(51)])
    assert_allclose(ds.trajectory[:, :-1], expected, atol=1e-14)
    assert_allclose(ds.final, [*expected[-1], 17], atol=1e-13)
    assert_allclose(ds.peak[:-1], np.where(np.array(list(TIES)) == "mod(-t, 2)", 2, expected.max(axis=0)))


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_stairs_in_a_state_hold_it(solver):
    equations = """
    n = floor(x)
    x' = c - n
    y' = -sign(y)
    z' = -ceil(z)
    w' = 1.25 - floor(w/10)
    """
    initial, t = {"x": 0.5, "y": 2, "z": 2.5, "w": 31}, np.linspace(0, 12, 49)
    ds = run(equations, initial, t, {"c": 2.25}, [*initial, "n"], **solver)
    corners = {
        "x": (np.cumsum([0, 0.5 / 2.25, 1 / 1.25, 1 / 0.25]), [0.5, 1, 2, 3]),
        "y": ([0, 2], [2, 0]),
        "z": (np.cumsum([0, 0.5 / 3, 1 / 2, 1]), [2.5, 2, 1, 0]),
        "w": (np.cumsum([0, 1 / 1.75, 10 / 0.75]), [31, 30, 20]),
    }
    for name, corner in corners.items():
        assert_allclose(ds.trajectory.sel(state=name), np.interp(t, *corner), atol=1e-9)
    assert_array_equal(ds.final[:3], [3, 0, 0])
    assert_allclose(ds.final.sel(state="n"), 2.25)


def test_random_stairs_end_where_the_rate_changes_sign():
    random = np.random.default_rng(0)
    c, start = random.uniform(-20, 20, 12).tolist(), [*random.uniform(-30, 30, 6).tolist(), 0.0, -7.0]
    ds = run("x' = c - floor(x)", {"x": start}, [0, 500], {"c": c})
    assert_array_equal(ds.final.squeeze("state"), np.ceil(ds.c).broadcast_like(ds.final.squeeze("state")))


def test_jumps_of_a_state_or_of_a_curve_in_time_are_located():
    equations = "x' = 1\na' = floor(x)\nb' = mod(x, 1.5)\nc' = floor(t^2)\nd' = floor(floor(x)/2)\ne' = mod(6, t + 2)"
    ds = run(equations, dict.fromkeys("xabcde", 0), [0, 4.0])
    expected = [4, 6, 2.75, sum(4 - math.sqrt(k) for k in range(1, 16)), 2, 24 - 2 * 2.5 - 13.5]
    assert_allclose(ds.final, expected, rtol=1e-6)


def test_a_whole_part_with_no_value_at_first():
    ds = run("x' = 1\ny' = floor(log2(x)) if x > 1 else 0", {"x": -1, "y": 0}, [0, 9.0])
    assert_allclose(ds.final, [8, 2 + 2 * 4], rtol=1e-7)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_triggers(solver):
    """Steps along a straight line are long enough to leap over each window."""
    triggers = {
        "wrap": "mod(x, 1) < 0.01",
        "third": "floor(x) >= 3 and floor(x) <= 3",
        "weekly": "mod(floor(t), 7) >= 6",
        "square": "mod(t^2, 100) < 0.5",
    }
    events = {name: {"when": when, "set": {f"{name}_at": "t"}} for name, when in triggers.items()}
    equations = "x' = 1\n" + "".join(f"{name}_at' = 0\n" for name in triggers)
    ds = run(equations, {"x": 0.5} | {f"{name}_at": 0 for name in triggers}, [0, 21.0], events=events, **solver)
    assert_array_equal(ds.event_count, [21, 1, 3, 5])
    assert_allclose(ds.final[1:], [20.5, 2.5, 20, 20], rtol=1e-10)


@pytest.mark.parametrize("solver", METHODS, ids=str)
def test_a_state_rests_where_its_sign_is_zero(solver):
    """Both sides lead away from zero. Only y is pushed off it, from t = 1."""
    equations = "x' = sign(x)\ny' = sign(y) - max(t - 1, 0)\nz' = heaviside(z) - 0.5\nw' = 0.5*sign(w) - 1"
    ds = run(equations, {"x": [-1, 0, 1], "y": 0, "z": 0, "w": 0}, [0, 3.0], **solver)
    assert_allclose(ds.final, [[x, -4, 0, -4.5] for x in (-4, 0, 4)], rtol=1e-7)


def test_an_infection_that_ends_beside_a_jump_at_zero():
    """I dies away, far below its tolerance. J is emptied while it could still grow, so a trace of it would show."""
    ds = sweep.run(
        model={
            "equations": "S' = 20 - 0.02*S\nI' = (0.07*S/1000*(1 + floor(I/3.3)) - 0.22)*I\nJ' = 0.1*J - ceil(J/3.3)",
            "infected": ["I", "J"],
        },
        initial={"S": 990, "I": 0.3, "J": 2},
        solver={"t_end": 6000, "method": "dop853", "max_steps": 20_000},
        output={"variables": ["final"]},
        quiet=True,
    )
    assert_allclose(ds.final, [1000, 0, 0], atol=1e-280)
