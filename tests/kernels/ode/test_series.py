"""Time series in graphs, in the interpreter and in compiled kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator

import sweep
from sweep._spec.sections.inputs import read_inputs
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import ONE, TIME, const, substitute
from sweep_kernels.simd.bytecode import Program

KINDS = ("step", "linear", "spline")
TIMES, VALUES = np.array([2, 10, 10.01, 12, 31]), np.array([1, 0.4, 3, 0.9, 0.7])
INPUTS = {kind: {"time": TIMES, "values": VALUES, "interpolation": kind} for kind in KINDS}


def reference(kind, times=TIMES, values=VALUES):
    if kind == "step":
        return lambda t: values[np.maximum(np.searchsorted(times, t, side="right") - 1, 0)]
    if kind == "linear" or len(times) == 1:
        return lambda t: np.interp(t, times, values)
    spline = PchipInterpolator(times, values)
    return lambda t: spline(np.clip(t, times[0], times[-1]))


def graph(kind, times, values):
    return read_inputs({"m": {"time": times, "values": values, "interpolation": kind}}, None, 0, 1).nodes["m"]


def area(function, end=40, breaks=TIMES):
    return quad(function, 0, end, points=[t for t in breaks if 0 < t < end], epsabs=1e-11, epsrel=1e-11, limit=500)[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 1000])
def test_values_agree_with_numpy_and_scipy(kind, count):
    random = np.random.default_rng(count)
    times, values = np.sort(random.uniform(-5, 5, count)), random.normal(size=count)
    at = np.concatenate([times, np.nextafter(times, -9), random.uniform(-6, 6, 50), [-1e200, 1e200]])
    node = graph(kind, times, values)
    (found,) = Program([TIME], [node])(at[None])
    assert_allclose(found, reference(kind, times, values)(at), atol=1e-13)
    assert_array_equal(found[:count], values)
    assert_allclose([substitute([node], {TIME: const(t)})[0].value for t in at[-52:]], found[-52:], atol=1e-13)


def test_the_slope_is_the_splines_and_no_time_gives_no_value():
    node, at = graph("spline", TIMES, VALUES), np.linspace(2.5, 30, 40)
    program = Program([TIME], [node, *directional([node], {TIME: ONE})])
    assert_allclose(program(at[None])[1], PchipInterpolator(TIMES, VALUES)(at, 1), atol=1e-12)
    assert np.isnan(program(np.array([[np.nan]]))).all()


def final(equations, inputs, parameters=None, **solver):
    tables = {"parameters": parameters, "solver": {"t_end": 40, **solver}, "output": {"variables": ["final"]}}
    with pytest.warns(UserWarning, match="outside the times of the input"):
        return sweep.run(model={"equations": equations}, inputs=inputs, quiet=True, **tables).final.values


@pytest.mark.parametrize("solver", [{}, {"method": "rosenbrock"}, {"method": "rk4", "dt": 0.9}], ids=str)
def test_no_step_crosses_a_knot_or_a_level_of_a_linear_input(solver):
    """Within a piece these are polynomials that even long steps get right."""
    equations = "a' = step\nb' = linear\nc' = spline\nd' = 1 if linear > 0.8 else 0\ne' = min(linear, 0.8)*step"
    step, linear, spline = map(reference, KINDS)
    levels = [2 + 8 / 3, 10 + 0.01 * 0.4 / 2.6, 12 + 19 / 2]
    above, capped = levels[0] + levels[2] - levels[1], lambda t: min(linear(t), 0.8) * step(t)
    expected = [area(step), area(linear), area(spline), above, area(capped, breaks=[*TIMES, *levels])]
    assert_allclose(final(equations, INPUTS, **solver), expected, rtol=1e-9)


def test_each_point_has_its_own_knots_when_time_is_shifted_turned_or_repeated():
    delays, step = np.random.default_rng(0).uniform(-5, 20, 21), reference("step")
    found = final("a' = m(t - d)\nb' = m(20 + d - t)\nc' = m(t % 16)", {"m": INPUTS["step"]}, {"d": delays})
    assert_allclose(found[:, 0], [area(lambda t, d=d: step(t - d), breaks=TIMES + d) for d in delays], rtol=1e-9)
    turned = [area(lambda t, d=d: step(20 + d - t), breaks=20 + d - TIMES) for d in delays]
    assert_allclose(found[:, 1], turned, rtol=1e-9)
    assert_allclose(found[:, 2], 2 * area(step, 16) + area(step, 8), rtol=1e-9)


def test_a_long_series_costs_about_a_step_for_each_knot():
    times, values = np.linspace(0, 39, 20_000), np.random.default_rng(0).uniform(size=20_000)
    found = final("x' = m", {"m": {"time": times, "values": values}}, max_steps=21_000)
    assert_allclose(found, np.trapezoid(values, times) + values[-1], rtol=1e-11)


def test_r0_starts_and_the_equilibria_and_the_outcome_outlast_a_series():
    ds = sweep.run(
        model={"equations": "S' = mu - beta*m*S*I - mu*S\nI' = beta*m*S*I - (gamma + mu)*I", "infected": ["I"]},
        parameters={"beta": [0.05, 0.2], "gamma": 0.08, "mu": 0.02},
        initial={"S": 0.99, "I": 0.01},
        inputs={"m": {"time": [0, 20, 3000, 3001], "values": [1, 5, 5, 1.5]}},
        solver={"t_start": 5, "t_end": 10},
        quiet=True,
    )
    assert_allclose(ds.R0, ds.beta * 2 / 0.1)
    assert_allclose(ds.equilibrium.sel(state="S").isel(branch=1), [np.nan, 0.1 / (1.5 * 0.2)])
    assert [ds.outcome.flag_meanings.split()[i] for i in ds.outcome.values] == ["disease_free", "endemic"]
