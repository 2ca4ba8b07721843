"""Sobol indices, and rank correlations over time, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import sweep
from running import run
from sweep._analysis import correlations
from sweep._present.plots.kinds.sobol import Sobol
from sweep._present.plots.parts.selection import Selection
from sweep._store.reading import Results


def sampled(equations, parameters=None, names="ab", num=1024, method="saltelli", **keys):
    samples = {"method": method, "num": num, "ranges": {name: {"low": -1, "high": 1} for name in names}}
    return run(equations, parameters, {}, samples=samples, **({"variables": ["final"], "t_end": 1} | keys))


def test_ishigamis_function():
    ds = sampled("x' = sin(pi*a) + 7*sin(pi*b)^2 + 0.1*(pi*c)^4*sin(pi*a)", names="abc", num=4096)
    assert ds.sizes["sample"] == 5 * 4096
    table = sweep.sobol_indices(ds, "final:x")
    for order, exact in ("first_order", [0.3139, 0.4424, 0]), ("total_order", [0.5576, 0.4424, 0.2437]):
        assert_allclose(table[order], exact, atol=0.01)
        assert (table[f"{order}_low"] < exact).all() and (table[f"{order}_high"] > exact).all()
    pd.testing.assert_frame_equal(table, sweep.sobol_indices(ds, "final:x"), check_exact=True)


def test_the_intervals_are_as_wide_as_scipys():
    ds = sampled("x' = 2*a + b + a*b", num=256)
    y, table = ds.final.values.reshape(4, 1, -1), sweep.sobol_indices(ds, "final:x")
    theirs = stats.sobol_indices(func={"f_A": y[0], "f_B": y[1], "f_AB": y[2:]}, n=256).bootstrap(n_resamples=3999)
    for order in "first_order", "total_order":
        low, high = getattr(theirs, order).confidence_interval
        assert_allclose(table[f"{order}_high"] - table[f"{order}_low"], high - low, rtol=0.2)


def test_each_grid_point_and_scenario_has_its_own(monkeypatch):
    monkeypatch.setattr(correlations, "_SLAB_POINTS", 1)
    ds = sampled("x' = on*(k*a + b)", {"k": [1, 3], "on": 1}, scenarios={"on": {}, "off": {"on": 0}})
    table = sweep.sobol_indices(ds, "final:x")
    assert table.index.names == ["k", "scenario", "name"]
    assert_allclose(table["first_order"].xs("on", level=1), [0.5, 0.5, 0.9, 0.1], atol=0.005)
    assert table.xs("off", level=1).isna().all(axis=None)
    ax = Figure().add_subplot()
    Sobol("final:x").draw(Selection.of(Results.open(ds), {"k": 3, "scenario": "on"}), ax)
    assert_allclose([bar.get_width() for bar in ax.patches], [0.9, 0.1, 0.9, 0.1], atol=0.005)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sampled("x' = a + b", method="sobol"), 'method = "saltelli"'),
        (lambda: sampled("x' = a + b").isel(sample=slice(2048)), "selected or reordered"),
        (lambda: sampled("x' = a + b").isel(sample=0), "selected or reordered"),
        (lambda: sampled("x' = a + b").sortby("a"), "selected or reordered"),
        (lambda: sampled("x' = a + b").drop_vars("a"), "'a' was dropped"),
        (lambda: sampled("x' = a + sqrt(b)"), "2,048 points failed"),
        (lambda: (ds := sampled("x' = a + b")).assign(status=ds.status.where(ds.sample > 0, 0)), "Finish the run"),
        (lambda: (ds := sampled("x' = a + b")).assign(final=ds.final.where(ds.a > 0)), "without a finite value"),
        (lambda: sampled("x' = a + b", num=1000), "num = 1024"),
        (lambda: sampled("x' = a + b", num=2**22), "16,777,216 draws"),
        (lambda: sampled("x' = a", names="a"), "only one is sampled"),
    ],
)
def test_what_would_give_wrong_indices_is_refused(make, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.sobol_indices(make(), "final:x")


def test_correlations_use_the_independent_draws_of_a_saltelli_design():
    ds = sampled("x' = a + sin(9*b)", num=64)
    own = run("x' = a + sin(9*b)", {}, {}, t_end=1, samples={name: ds[name].values[:128] for name in "ab"})
    for each in ds, ds.sortby("a"):
        pd.testing.assert_frame_equal(sweep.correlations(each, "final:x"), sweep.correlations(own, "final:x"))
    assert stats.kstest(ds.a, stats.uniform(-1, 2).cdf).statistic < 1 / 64


def test_correlations_at_each_time():
    keys = {"times": [0, 1, 2, 4], "t_end": 4, "variables": ["trajectory", "incidence"], "flows": ["f"]}
    ds = sampled("f = a*(2 - 2*t) + k*b; x' = f", {"k": [1, 2]}, num=200, method="lhs", **keys)
    table = sweep.correlations(ds, "trajectory:x")
    assert table.index.names == ["k", "time", "name"] and table.loc[1, 0]["prcc"].isna().all()
    a, b = ds.a.values, ds.b.values
    for t in 1, 4:
        r = stats.spearmanr(np.c_[a, b, a * (2 * t - t * t) + 2 * b * t]).statistic
        exact = (r[0, 2] - r[0, 1] * r[1, 2]) / np.sqrt((1 - r[0, 1] ** 2) * (1 - r[1, 2] ** 2))
        assert_allclose(table.loc[(2, t, "a"), "prcc"], exact, rtol=1e-9)
    at_end = sweep.correlations(ds.sel(time=4), "incidence:f")
    pd.testing.assert_frame_equal(sweep.correlations(ds, "incidence:f").xs(4, level="time"), at_end)
    ax = sweep.plot(ds, kind="correlations", of="trajectory:x", at={"k": 2}, ax=Figure().add_subplot())
    assert_allclose(ax.lines[0].get_ydata(), table.loc[2].xs("a", level="name")["prcc"])


def test_correlations_with_rt():
    samples = {"method": "lhs", "num": 50, "ranges": {name: {"low": 0.2, "high": 0.9} for name in ("beta", "gamma")}}
    ds = run({"name": "sir"}, samples=samples, times=[0, 5], variables=["R0", "Rt"])
    assert_allclose(sweep.correlations(ds, "Rt").loc[0], sweep.correlations(ds, "R0"))
