"""Stored values and peaks against closed forms, where a step's end is far more accurate than its interpolant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import running
from sweep_kernels.ode.stepping import work
from sweep_kernels.ode.variant import Variant
from sweep_kernels.simd import cache

ADAPTIVE = ["dopri5", "tsit5", "dop853", "rosenbrock", "auto"]
TIMES = np.linspace(0, 20, 401)
# Prothero and Robinson's problem: x = 2 + sin(t), which attracts at the rate r.
FOLLOWER = "x' = -r*(x - 2 - sin(t)) + cos(t)"
ALL = ("final", "peak", "peak_time", "trajectory")


def run(equations, rates, start, method, tolerance, variables=ALL, times=TIMES, **options):
    options |= {"method": method, "rtol": tolerance, "atol": tolerance, "t_end": times[-1], "variables": variables}
    ds = running.run(
        equations, {"r": rates}, {"x": start}, times=times if "trajectory" in variables else None, **options
    )
    assert_array_equal(ds.status, 1)
    return ds


def worst(difference):
    return np.abs(difference.values).max()  # Unlike xarray's, this keeps a NaN.


def attraction(method):
    """Up to the rates that limit an explicit method's steps, and far beyond for the others."""
    return np.geomspace(1, 1e9 if method in ("rosenbrock", "auto") else 300, 40)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-11])
@pytest.mark.parametrize("method", ADAPTIVE)
def test_at_rest_on_an_equilibrium(method, tolerance):
    ds = run("x' = r*x*(1 - x)", np.linspace(0.2, 5, 200), 0.1, method, tolerance, times=3 * TIMES)
    exact = 1 / (1 + 9 * np.exp(-ds.r * ds.time))
    assert worst(ds.trajectory - exact) < 100 * tolerance
    assert worst(ds.peak - exact.isel(time=-1)) < 100 * tolerance


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("method", ADAPTIVE)
def test_along_a_slow_manifold(method, tolerance):
    ds = run(FOLLOWER, attraction(method), 2, method, tolerance)
    assert worst(ds.trajectory - 2 - np.sin(ds.time)) < 100 * tolerance
    assert worst(ds.peak - 3) < 100 * tolerance
    assert worst(np.sin(ds.peak_time) - 1) < 100 * tolerance


def test_a_series_leaves_out_a_fast_mode_only_as_far_as_rounding_allows():
    ds = run("x' = r*(1 - x)", np.geomspace(0.2, 50, 200), 2, "auto", 1e-11, times=3 * TIMES)
    assert worst(ds.trajectory - 1 - np.exp(-ds.r * ds.time)) < 10 * 1e-11


@pytest.mark.parametrize("method", ["dop853", "rosenbrock"])
def test_no_output_depends_on_the_others_or_on_the_tiles(method):
    problem = FOLLOWER, attraction(method), 2, method, 1e-6
    whole = run(*problem)
    assert_array_equal(whole.trajectory[:, -1], whole.final)
    for name in ALL:
        assert_array_equal(run(*problem, [name])[name], whole[name], err_msg=name)
    sparse = run(*problem, times=TIMES[::50], tile=3)
    assert_array_equal(sparse.trajectory, whole.trajectory[:, ::50])
    assert_array_equal(sparse.peak, whole.peak)


def test_what_a_detour_cannot_reach_is_nan(monkeypatch, tmp_path):
    monkeypatch.setattr(work, "MOST_DETOUR_STEPS", 3.0)
    monkeypatch.setattr(cache, "_specialised", {})
    monkeypatch.setattr(Variant, "__repr__", lambda _: f"with short detours, in {tmp_path}")  # Its key in the cache.
    ds = run(FOLLOWER, [1e9], 2, "rosenbrock", 1e-6)
    error = (ds.trajectory - 2 - np.sin(ds.time)).values
    assert np.isnan(error).any()
    assert np.nanmax(np.abs(error)) < 100 * 1e-6
    assert np.isnan(ds.peak).all()
    assert_allclose(ds.final, 2 + np.sin(20), rtol=1e-5)
