"""Orders, tolerances, end points and peaks, on a nonlinear time-dependent problem with a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import running
import sweep
from sweep_kernels.expressions.graph import TIME, apply, symbol
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.symbolic.system import System

# In polar form, r' = a cos(t + p) r^2 and angle' = w / r. The state z obeys the equation of r.
SPIRAL = """
    r = sqrt(x^2 + y^2)
    growth = a*cos(t + p)
    dx/dt = growth*r*x - w*y/r
    dy/dt = growth*r*y + w*x/r
    dz/dt = growth*z^2
"""
A, W, START = 0.25, 1.0, np.array([0.6, 0.8, 1.0])
PHASES = np.linspace(0, 6, 19)  # The worst error over many problems has no lucky cancellations.
ADAPTIVE = ["dopri5", "tsit5", "dop853"]
STEPPERS = [{"method": "rk4", "dt": 0.003}, *({"method": name, "rtol": 1e-11} for name in ADAPTIVE)]
each_stepper = pytest.mark.parametrize("solver", STEPPERS, ids=lambda solver: solver["method"])


def exact(t, t_start=0.0, p=PHASES[:, None]):
    """As (phase, time, state)."""
    t = np.asarray(t)
    level = 1 + A * np.sin(t_start + p)
    r = 1 / (level - A * np.sin(t + p))
    angle = np.arctan2(0.8, 0.6) + W * (level * (t - t_start) + A * (np.cos(t + p) - np.cos(t_start + p)))
    return np.stack([r * np.cos(angle), r * np.sin(angle), r], axis=-1)


def rates(t, state, p):
    x, y, z = state
    r, growth = np.hypot(x, y), A * np.cos(t + p)
    return [growth * r * x - W * y / r, growth * r * y + W * x / r, growth * z * z]


def run(times, variables=("final", "trajectory", "peak", "peak_time"), **solver):
    parameters, initial = {"a": A, "w": W, "p": PHASES}, dict(zip("xyz", START, strict=True))
    saved = times if "trajectory" in variables else None
    ds = running.run(SPIRAL, parameters, initial, t_end=times[-1], variables=variables, times=saved, solver=solver)
    assert_array_equal(ds.status, 1)
    return ds


def error(ds, t_start=0.0):
    return np.abs(ds.trajectory.values - exact(ds.time.values, t_start)).max()


@pytest.mark.parametrize(
    ("method", "order", "steps"), [("rk4", 4, 64), ("dopri5", 5, 128), ("tsit5", 5, 128), ("dop853", 8, 12)]
)
def test_measured_order_at_fixed_steps(method, order, steps):
    coarse, fine = (error(run([4.0], method=method, dt=4 / count)) for count in (steps, 2 * steps))
    assert fine > 1e-14, "rounding would hide the order"
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize(
    ("method", "order", "dt"), [("rk4", 3, 0.02), ("dopri5", 4, 0.02), ("tsit5", 4, 0.02), ("dop853", 7, 0.2)]
)
def test_measured_order_of_the_interpolants(method, order, dt):
    """Inside one step from exact values, the error is a power higher than the order."""
    coarse, fine = (
        error(run(h * np.array([0.13, 0.37, 0.5, 0.81]), method=method, dt=h, t_end=h)) for h in (dt, dt / 2)
    )
    assert fine > 1e-14, "rounding would hide the order"
    assert np.log2(coarse / fine) == pytest.approx(order + 1, abs=0.4)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize(("method", "peer"), [("dopri5", "RK45"), ("tsit5", "RK45"), ("dop853", "DOP853")])
def test_adaptive_steps_match_scipy_in_error_and_in_work(method, peer, tolerance):
    times, tolerances = np.linspace(0, 6, 61), {"rtol": tolerance, "atol": tolerance}
    peers = [solve_ivp(rates, (0, 6), START, peer, times, args=(p,), **tolerances) for p in PHASES]
    peer_error = np.abs([found.y.T for found in peers] - exact(times)).max()
    stages = 6 if peer == "RK45" else 15
    ds = run(times, method=method, max_steps=int(1.3 * max(found.nfev for found in peers) / stages) + 3, **tolerances)
    assert error(ds) < 2 * peer_error
    assert error(ds) < 100 * tolerance


def test_an_epidemic_is_accurate_relative_to_each_state_by_default():
    """The seed is far below any usual absolute tolerance, and it decides when the outbreak comes."""
    times, betas = np.linspace(0, 300, 31), [0.05, 0.3, 1.0]
    ds = sweep.run(
        model={"equations": "dS/dt = -beta*S*I\ndI/dt = beta*S*I - gamma*I", "infected": ["I"]},
        parameters={"beta": betas, "gamma": 0.1},
        initial={"S": 1, "I": 1e-15},
        solver={"t_end": 300, "rtol": 1e-8, "max_steps": 2000},
        output={"times": times, "variables": ["trajectory"]},
        quiet=True,
    )

    def log_rates(_, logs, beta):
        return [-beta * np.exp(logs[1]), beta * np.exp(logs[0]) - 0.1]

    for beta, found in zip(betas, ds.trajectory.values, strict=True):
        logs = solve_ivp(log_rates, (0, 300), np.log([1, 1e-15]), "DOP853", times, args=(beta,), rtol=1e-13, atol=1e-13)
        assert_allclose(found, np.exp(logs.y.T), rtol=100 * 1e-8)


@each_stepper
@pytest.mark.parametrize(("t_start", "t_end"), [(0, 1.7), (2.3, 5.1), (-3.1, -0.7), (-2.2, 0), (-1, 1), (1000.1, 1002)])
def test_runs_start_and_end_exactly_where_asked(solver, t_start, t_end):
    ds = run(np.linspace(t_start, t_end, 7), t_start=t_start, **solver)
    assert_array_equal(ds.trajectory[:, 0], np.broadcast_to(START, (len(PHASES), 3)))
    assert_array_equal(ds.trajectory[:, -1], ds.final)
    assert error(ds, t_start) < 1e-9


@each_stepper
def test_output_times_do_not_move_the_steps(solver):
    few, many = run([3.0], **solver), run(np.linspace(0, 3, 1501), **solver)
    for name in "final", "peak", "peak_time":
        assert_array_equal(few[name], many[name])
    assert error(many) < 1e-9


def test_the_final_state_is_the_same_when_it_is_all_that_is_asked_for():
    solver = {"method": "tsit5", "rtol": 1e-6}
    assert_array_equal(run([3.0], ["final"], **solver).final, run([3.0], **solver).final)


def test_a_step_longer_than_the_run_is_cut_short():
    assert_array_equal(run([0.1], method="rk4", dt=0.1).final, run([0.1], method="rk4", dt=0.15).final)


@pytest.mark.parametrize(("t_start", "t_end", "steps"), [(0, 1, 10), (0, 0.3, 3), (0.1, 0.8, 7), (-0.7, 0, 7)])
def test_rounding_adds_no_sliver_of_a_fixed_step(t_start, t_end, steps):
    assert error(run([t_end], t_start=t_start, method="rk4", dt=0.1, max_steps=steps), t_start) < 1e-5


def exact_peak(p, state, t_start, t_end):
    def slope(t):
        return rates(t, exact(t, t_start, p).T, p)[state]

    grid = np.linspace(t_start, t_end, 400)
    turns = np.flatnonzero(np.diff(np.sign(slope(grid))) < 0)
    candidates = [t_start, t_end, *(brentq(slope, grid[i], grid[i + 1], xtol=1e-14) for i in turns)]
    return max((exact(t, t_start, p)[state], t) for t in candidates)


@each_stepper
@pytest.mark.parametrize(("t_start", "t_end"), [(0, 5.5), (-4.5, -1)])
def test_peaks_are_located_between_steps_and_at_the_ends(solver, t_start, t_end):
    ds = run([t_end], t_start=t_start, **solver)
    peaks = np.array([[exact_peak(p, state, t_start, t_end) for state in range(3)] for p in PHASES])
    assert_allclose(ds.peak, peaks[..., 0], rtol=0, atol=1e-9)
    assert_allclose(ds.peak_time, peaks[..., 1], rtol=0, atol=1e-6)
    at_an_end = np.isin(peaks[..., 1], [t_start, t_end])
    assert 0 < at_an_end.sum() < at_an_end.size
    assert_array_equal(ds.peak_time.values[at_an_end], peaks[at_an_end, 1])


@pytest.mark.parametrize("method", ADAPTIVE)
def test_no_stored_value_is_above_the_peak_even_with_long_steps(method):
    ds = run(np.linspace(0, 20, 4001), method=method, rtol=1e-4)
    assert (ds.trajectory.max("time") <= ds.peak + 1e-4 * abs(ds.peak)).all()


def single(rate, start, **solver):
    return running.run(f"dx/dt = {rate}", {}, {"x": start}, variables=["final", "peak", "peak_time"], **solver)


@pytest.mark.parametrize("solver", [{}, {"method": "rk4", "dt": 0.3}], ids=["adaptive", "fixed"])
def test_a_peak_is_located_however_little_it_stands_out(solver):
    """Both methods and their interpolants are exact on a parabola."""
    assert single("1 - t", 1e9, t_end=2, **solver).peak_time.item() == pytest.approx(1, abs=1e-6)


def test_fixed_steps_that_end_at_zero_add_no_sliver():
    assert single("1 - t", 0, t_start=-0.9, t_end=0, method="rk4", dt=0.3, max_steps=3).final.item() == pytest.approx(
        1.305
    )


@pytest.mark.parametrize("t_start", [1e9, 1e12])
def test_a_late_start_costs_an_autonomous_system_no_accuracy(t_start):
    ds = single("-x", 1, t_start=t_start, t_end=t_start + 5, rtol=1e-10)
    assert_allclose(ds.final, np.exp(-5), rtol=10 * 1e-10)


@pytest.mark.parametrize(
    "force", ["log(1 + I)", "log(I/2 + 1 + I/2)", "-log(1 - I/(1 + I))", "(1 - exp(-I))", "(exp(I) - 1)"]
)
def test_a_seed_below_the_rounding_of_one_still_grows(force):
    model = {"equations": f"I' = 2*{force} - I", "infected": ["I"]}
    ds = sweep.run(model=model, initial={"I": 1e-40}, solver={"t_end": 50}, output={"variables": ["final"]})
    assert_allclose(ds.final, 1e-40 * np.exp(50), rtol=1e-6)


def test_a_step_is_refused_when_its_error_estimate_overflows():
    u, size = symbol("u"), symbol("size")
    system = System([u], [size], [size * apply("sin", TIME) ** 8], logarithms=[0])
    sizes = np.geomspace(1e145, 1e160, 200)[None]
    run = Ensemble(system, Settings("dop853", 1e-8, 0, 200), 0, 1 + 0 * sizes, sizes, np.full(sizes.shape, 1e-8))
    run.advance(200, 1)
    assert (run.y == 1).all()
