"""A point's results depend on that point alone: not on failures beside it, the tiles or the workers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import running
import sweep
from sweep_kernels.ode import ensemble

# With a = 1, x blows up at t = 1. The rate of y is NaN after t = b. A large w needs many steps.
FRAGILE = "dx/dt = a*x^2\ndy/dt = sqrt(b - t)\ndz/dt = w*cos(w*t)"
HEALTHY = {"a": -1.0, "b": 10.0, "w": 1.0}
TIMES = np.array([0, 0.25, 0.5, 1.5, 2])
VARIABLES = ["final", "peak", "peak_time", "trajectory"]
ADAPTIVE = {"rtol": 1e-9, "max_steps": 20_000}
FIXED = {"method": "rk4", "dt": 2**-8}


def fragile(solver, **parameters):
    return running.run(
        FRAGILE, HEALTHY | parameters, {"x": 1}, t_end=2, solver=solver, times=TIMES, variables=VARIABLES
    )


def exact(a, b, w, t):
    return np.transpose([1 / (1 - a * t), (b**1.5 - (b - t) ** 1.5) / 1.5, np.sin(w * t)])


def labels(ds):
    return set(np.ravel(running.words(ds.status)))


def assert_same_bits(found, expected):
    for name in "status", *VARIABLES:
        assert_array_equal(found[name], expected[name], err_msg=name)
        assert found[name].values.tobytes() == expected[name].values.tobytes(), name


@pytest.mark.parametrize(
    ("solver", "parameters", "label", "reached"),
    [
        (ADAPTIVE, {"a": 1.0}, "step_too_small", 3),
        (ADAPTIVE, {"b": 1.0}, "not_finite", 3),
        (ADAPTIVE, {"w": 1e7}, "max_steps", 1),
        (FIXED, {"a": 1.0}, "not_finite", 3),
        (FIXED, {"b": 1.0}, "not_finite", 3),
        (FIXED | {"max_steps": 100}, {}, "max_steps", 2),
        (FIXED | {"max_steps": 511}, {}, "max_steps", 4),
    ],
)
def test_a_failure_is_named_and_leaves_nan_from_then_on(solver, parameters, label, reached):
    ds = fragile(solver, **parameters)
    assert labels(ds) == {label}
    assert_allclose(ds.trajectory[:reached], exact(**HEALTHY | parameters, t=TIMES[:reached]), rtol=0, atol=1e-7)
    for lost in ds.trajectory[reached:], ds.final, ds.peak, ds.peak_time:
        assert np.isnan(lost).all()


@pytest.mark.parametrize("solver", [ADAPTIVE, FIXED], ids=["adaptive", "fixed"])
def test_rates_that_are_nan_from_the_start_fail_at_once(solver):
    ds = fragile(solver | {"max_steps": 1}, b=-1.0)
    assert labels(ds) == {"not_finite"}
    assert np.isnan(ds.trajectory[1:]).all()
    assert np.isnan(ds.final).all()


@pytest.mark.parametrize(
    ("solver", "failures"),
    [(ADAPTIVE, {"max_steps", "step_too_small", "not_finite"}), (FIXED, {"not_finite"})],
    ids=["adaptive", "fixed"],
)
def test_failing_points_leave_the_others_bit_identical(solver, failures):
    healthy = {"a": [-2.0, -1.0, 0.3], "b": [3.0, 10.0], "w": [1.0, 7.0, 900.0]}
    mixed = fragile(solver, a=[-2.0, 1.0, -1.0, 1e200, 0.3], b=[-1.0, 3.0, 1.0, 10.0], w=[1.0, 1e7, 7.0, 900.0])
    alone = fragile(solver, **healthy)
    assert labels(mixed) == {"ok", *failures}
    assert labels(alone) == {"ok"}
    assert_same_bits(mixed.sel(healthy), alone)


def ring(patches):
    """Seasonal SIR in patches that each infect the next."""
    lines = []
    for i in range(patches):
        lines += [
            f"new{i} = beta*(1 + 0.3*sin(t/9))*S{i}*(I{i} + 0.1*I{(i - 1) % patches})",
            f"dS{i}/dt = 0.02*R{i} - new{i}",
            f"dI{i}/dt = new{i} - gamma*I{i}",
            f"dR{i}/dt = gamma*I{i} - 0.02*R{i}",
        ]
    return {
        "model": {"equations": "\n".join(lines), "infected": [f"I{i}" for i in range(patches)]},
        "parameters": {"beta": np.geomspace(0.05, 20, 13), "gamma": np.geomspace(0.05, 3, 7)},
        "initial": {f"S{i}": 1 for i in range(patches)} | {"I0": [1e-6, 1e-2]},
        "output": {"times": np.linspace(0, 100, 11), "variables": VARIABLES},
        "quiet": True,
    }


@pytest.mark.parametrize(("patches", "solver"), [(1, {}), (1, {"method": "rk4", "dt": 0.03}), (4, {})])
def test_tiles_and_workers_change_no_bit(patches, solver):
    spec, rng = ring(patches) | {"solver": {"t_end": 100, **solver}}, np.random.default_rng(patches)
    whole = sweep.run(**spec, workers=1)
    assert labels(whole) == {"ok"}
    for tile in 1, *rng.integers(2, 120, 4):
        assert_same_bits(sweep.run(**spec, tile=int(tile), workers=int(rng.integers(1, 5))), whole)


@pytest.mark.parametrize("patches", [1, 4])
def test_the_lane_width_of_another_processor_changes_no_bit(patches, monkeypatch):
    spec = ring(patches) | {"solver": {"t_end": 100}}
    here, width = sweep.run(**spec), ensemble.lane_width(3 * patches, "taylor13")
    monkeypatch.setattr(ensemble, "lane_width", lambda *_: 8 if width == 16 else 16)
    assert_same_bits(sweep.run(**spec), here)


@pytest.mark.parametrize("method", ["auto", "dop853", "rosenbrock"])
def test_twelve_states_agree_with_scipy(method):
    def rates(t, state, beta, gamma):
        s, i, r = state.reshape(4, 3).T
        new = beta * (1 + 0.3 * np.sin(t / 9)) * s * (i + 0.1 * np.roll(i, 1))
        return np.transpose([0.02 * r - new, new - gamma * i, gamma * i - 0.02 * r]).ravel()

    ds = sweep.run(**ring(4), solver={"t_end": 100, "rtol": 1e-9, "method": method})
    for beta, gamma in (4, 1), (8, 3), (12, 6):
        point = ds.isel(beta=beta, gamma=gamma, initial_I0=0)
        start, values = [1, 1e-6, 0, *[1, 0, 0] * 3], (float(point.beta), float(point.gamma))
        peer = solve_ivp(rates, (0, 100), start, "DOP853", ds.time.values, args=values, rtol=1e-13, atol=1e-30)
        assert_allclose(point.trajectory, peer.y.T, rtol=100 * 1e-9, atol=1e-15)
