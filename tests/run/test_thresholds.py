"""Thresholds, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from running import run
from sweep._run import thresholds

VACCINE = "S' = 0.02*(1 - e*p) - beta*S*I - 0.02*S; I' = beta*S*I - 0.25*I"
SIR = "cases = beta*S*I; S' = -cases; I' = cases - 0.2*I"
START = {"S": 0.99, "I": 0.01}


def vaccine(variables=("R0",), p=(0, 0.3, 0.6, 0.95), **keys):
    values = {"p": list(p), "e": [0.5, 0.8, 1], "beta": 1}
    return run(VACCINE, values, START, infected="I", variables=variables, **keys)


def ramp(rate, values, **keys):
    """The final x is the rate."""
    return run(f"x' = {rate}", values, {}, t_end=1, variables=["final"], **keys)


@pytest.mark.parametrize("p", [(0, 0.95), (0.95, 0.9, 0.75, 0), (0.9, 0, 0.95, 0.3), np.geomspace(1e-9, 0.95, 4)])
def test_critical_coverage_on_any_axis(p):
    found = sweep.threshold(vaccine(p=p), along="p")
    assert found.dims == ("e",) and found.name == "p" and found.attrs["unknown"] == 0
    assert_allclose(found, [np.nan, 0.75 / 0.8, 0.75], rtol=1e-10)


def test_scenarios_draws_and_selections_in_slabs(tmp_path, monkeypatch):
    monkeypatch.setattr(thresholds, "_SLAB_POINTS", 7)
    monkeypatch.setattr(thresholds, "_BATCH_LINES", 3)
    beta, scenarios = xr.DataArray([0.3, 0.5, 1], dims="sample"), {"same": {}, "half": {"k": 0.5}}
    values = {"e": [0.8, 1], "p": [0.6, 0, 0.95, 0.3], "k": 1, "beta": 7}
    keys = {"samples": {"beta": beta.values}, "scenarios": scenarios, "store": tmp_path / "s", "tile": 5}
    ds = run(VACCINE.replace("beta", "k*beta"), values, START, infected="I", variables=["R0"], **keys)
    exact = (1 - 0.25 / (xr.DataArray([1, 0.5], [ds.scenario]) * beta)) / ds.e
    exact = exact.where((exact >= 0) & (exact <= 0.95)).transpose("e", "scenario", "sample")
    assert_allclose(sweep.threshold(tmp_path / "s", "p"), exact, atol=1e-10)
    for chosen in {"scenario": 1}, {"sample": [2, 1], "scenario": [1, 0]}, {"e": 1, "sample": 2, "scenario": 1}:
        assert_allclose(sweep.threshold(ds.isel(chosen), "p"), exact.isel(chosen), atol=1e-10)
    assert_allclose(sweep.threshold(ds.transpose("sample", ...), "p").transpose(*exact.dims), exact, atol=1e-10)


def test_the_lowest_crossing_in_either_direction():
    ds = ramp("s*sin(a)", {"a": np.linspace(12, 0.1, 18), "s": [1, -1, 0.1]})
    assert_allclose(sweep.threshold(ds, "a", "final:x", 0.5), [np.pi / 6, 7 * np.pi / 6, np.nan], rtol=1e-9)


@pytest.mark.parametrize("grid", [[-1, 2], [-1, 0, 2], [0, 2], [-1, 0]])
def test_a_threshold_at_zero_or_on_the_grid(grid):
    assert_allclose(sweep.threshold(ramp("a", {"a": grid}), "a", "final", 0), 0, atol=1e-15)


def test_a_peak_and_a_total():
    ds = run(SIR, {"beta": [0.25, 0.6, 1]}, START, t_end=400, variables=["peak", "total"], flows=["cases"])
    S = 0.2 / sweep.threshold(ds, "beta", "peak:I", 0.2).item()
    assert_allclose(1 - S - S * np.log(0.99 / S), 0.2, rtol=1e-6)
    assert_allclose(sweep.threshold(ds, "beta", "total:cases", 0.79), 0.2 * np.log(0.99 / 0.2) / 0.8, rtol=1e-6)


def test_totals_over_groups():
    keys = {"indices": {"g": ["u", "v"]}, "flows": ["f"], "variables": ["final", "total"], "t_end": 1}
    ds = run("f[g] = a*w[g]; x[g]' = 2*f[g]", {"a": [0, 9], "w": [1, 3]}, {"x": 0}, **keys)
    for of, exact in ("final:x", 1 / 8), ("final:x[v]", 1 / 6), ("total:f", 1 / 4), ("total:f[u]", 1):
        assert_allclose(sweep.threshold(ds, "a", of), exact, rtol=1e-9)
    assert_allclose(sweep.threshold(ds.sel(flow="f[v]"), "a", "total"), 1 / 3, rtol=1e-9)
    with pytest.raises(sweep.InputError, match=r"total has no flow 'x\[u\]'"):
        sweep.threshold(ds.sel(flow="f[v]", state="x[u]"), "a", "total:x[u]")
    with pytest.raises(sweep.InputError, match=r"For that flow, write total:f\."):
        sweep.threshold(ds, "a", "f")


def test_an_invasion_number():
    equations = "S' = 1 - S - (2*A + b*B)*S; A' = 2*A*S - A; B' = b*B*S - B"
    model = {"equations": equations.replace("; ", "\n"), "strains": {"old": ["A"], "new": ["B"]}}
    ds = run(model, {"b": [0.5, 1.5, 3]}, {"S": 1, "A": 0.1, "B": 0.1}, variables=["strain_R0", "invasion"])
    assert_allclose([sweep.threshold(ds, "b", f"{name}:new") for name in ("strain_R0", "invasion")], [1, 2], rtol=1e-8)


def test_a_selected_time_of_a_single_precision_trajectory():
    ds = run("x' = a", {"a": [0, 0.1, 1]}, {}, times=[1, 2, 4], dtype="float32", variables=["trajectory"])
    assert_allclose(sweep.threshold(ds.sel(time=2), "a", "trajectory:x", 0.7), 0.35, rtol=1e-10)
    # Rounding puts the stored value at a = 0.1 above this level, and the true one is below it.
    assert_allclose(sweep.threshold(ds.sel(time=2), "a", "trajectory:x", 0.2 + 1e-9), 0.1, rtol=1e-7)
    with pytest.raises(sweep.InputError, match="a value for every time"):
        sweep.threshold(ds, "a", "trajectory:x")


def test_jumps():
    events = {"reset": {"when": "x > 1", "set": {"x": 0}}}
    ds = run("x' = a", {"a": [0.03, 0.17, 0.19, 0.37]}, {}, events=events, variables=["event_count", "event_time"])
    for level, exact in (0, 0.1), (0.5, 0.1), (1, 0.1), (2, 0.2), (3, 0.3), (4, np.nan):
        assert_allclose(sweep.threshold(ds, "a", "event_count:reset", level), exact, rtol=1e-8)
    assert_allclose(sweep.threshold(ds, "a", "event_time:reset", 8), 1 / 8, rtol=1e-8)
    assert_allclose(sweep.threshold(ramp("3*(a > 0.3)", {"a": [0, 1]}), "a", "final:x"), 0.3, rtol=1e-10)


def test_a_failure_hides_only_the_crossings_above_it():
    # The rate has no value within 0.05 of the hole. The third lies between the grid's points, around the crossing.
    ds = ramp("a + 1e-30*sqrt(abs(a - hole) - 0.05)", {"a": [0, 1, 2, 3], "hole": [0, 1, 1.5, 2, 3]})
    with pytest.warns(UserWarning, match="On 4 of the 5 lines"):
        found = sweep.threshold(ds, "a", "final:x", 1.5)
    assert_allclose(found, [np.nan] * 4 + [1.5], rtol=1e-10)
    assert found.attrs["unknown"] == 4


def test_an_unfinished_point_hides_a_crossing():
    ds = vaccine()
    ds["status"].loc[{"p": 0.3, "e": 0.8}] = 0
    with pytest.warns(UserWarning, match="On 1 of the 3 lines"):
        found = sweep.threshold(ds, "p")
    assert_allclose(found, [np.nan, np.nan, 0.75])
    assert found.attrs["unknown"] == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: sweep.threshold(ds, "q"), "'q' is not an axis. The axes are p, e"),
        (lambda ds: sweep.threshold(ds, "beta"), "no points between draws"),
        (lambda ds: sweep.threshold(ds.isel(p=[0]), "p"), "between two values"),
        (lambda ds: sweep.threshold(ds.isel(e=0, drop=True), "p"), "'e' was dropped"),
        (lambda ds: sweep.threshold(ds, "p", level=np.nan), "not a finite number"),
        (lambda ds: sweep.threshold(ds, "p", "peak"), "Name one, as in 'peak:S'"),
        (lambda ds: sweep.threshold(ds, "p", "regime"), "labels have no order"),
        (lambda ds: sweep.threshold(ds, "p", ds.R0), "Give a name"),
        (lambda ds: sweep.threshold(ds.assign(twice=2 * ds.R0), "p", "twice"), "added to the dataset"),
        (lambda ds: sweep.threshold(ds.isel(branch=0), "p", "equilibrium:I"), "a branch cannot be followed"),
    ],
)
def test_mistakes_are_explained(call, message):
    ds = vaccine(["R0", "peak", "regime", "equilibrium"], samples={"beta": [1, 2]})
    with pytest.raises(sweep.InputError, match=message):
        call(ds)
