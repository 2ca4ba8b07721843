import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sweep
from present.plots.pictures import draw
from sweep._spec import load

SIR = {"model": {"name": "sir"}, "output": {"variables": ["R0", "peak"]}}
RANGES = {
    "beta": {"low": 0, "high": 2},
    "gamma": {"low": 0.1, "high": 1},
    "initial_I": {"low": 0.01, "high": 100, "scale": "log"},
}
OWN = {"beta": [0.9, 0.3, 0.9, 0.5], "initial_I": [1.0, 5.0, 1.0, 2.0]}


def design(method="lhs", **more):
    return {"method": method, "num": 128, "seed": 1, "ranges": RANGES} | more


@pytest.fixture(scope="module")
def sampled():
    return sweep.run(SIR, samples=design(), quiet=True)


@pytest.mark.parametrize("method", ["sobol", "lhs", "random"])
def test_designs_follow_the_seed_and_fill_their_strata(method):
    first, again, other = (
        [each.values for each in load(SIR, samples=design(method, seed=s)).samples] for s in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.isin(first, other).any()
    for shares in first[0] / 2, (np.log10(first[2]) + 2) / 4:
        assert (sorted((shares * 128).astype(int)) == list(range(128))) == (method != "random")


@pytest.mark.parametrize(
    "form",
    [dict, lambda own: pd.DataFrame(own, index=[9, 2, 2, 0]), lambda own: pd.DataFrame(own).to_xarray()],
)
def test_own_draws_keep_their_order_and_cross_the_axes(tmp_path, form):
    options = {"samples": form(OWN), "parameters": {"gamma": [0.1, 0.2]}, "tile": 3, "quiet": True}
    ds = sweep.run(SIR, **options)
    assert ds.R0.dims == ("gamma", "sample")
    assert_allclose(ds.R0, np.outer([10, 5], OWN["beta"]))
    sweep.run(SIR, tmp_path / "out", **options)
    xr.testing.assert_identical(sweep.open(tmp_path / "out").load(), ds)


def test_samples_replace_a_builtins_values_and_fixed_ones_but_not_the_users_axes():
    assert load("sir", samples=OWN).swept == ["gamma", "beta", "initial_I"]
    for fixed in 3, "1 + 2":
        ds = sweep.run(SIR, samples=OWN, parameters={"beta": fixed, "gamma": 0.5}, initial={"I": fixed}, quiet=True)
        assert_allclose(ds.R0, 2 * np.array(OWN["beta"]))
        assert_allclose(ds.initial_I, OWN["initial_I"])
    for axis in [3], np.array([3, 4]), {"start": 3, "stop": 4, "num": 2}:
        with pytest.raises(sweep.InputError, match=r"\[initial\] I: 'initial_I' is also sampled"):
            load(SIR, samples=OWN, initial={"I": axis})


def test_only_draws_that_occur_must_be_feasible():
    tables = {"samples": {"initial_I": [1, 9], "initial_R": [9, 1]}}
    assert load(SIR, initial={"S": "10 - I - R"}, **tables).swept == ["initial_I", "initial_R"]
    with pytest.raises(sweep.InputError, match="cannot be negative"):
        load(SIR, initial={"S": "9 - I - R"}, **tables)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ({"beta": [1, 2], "gamma": [1]}, "one value for each draw"),
        (pd.DataFrame({"beta": [1, np.nan]}), "beta, value 2"),
        (np.ones((3, 2)), "dict of named arrays"),
        (design(file="draws.csv"), "belongs to a design"),
        (design(seed=-1), "seed"),
        (design(ranges={"beta": {"low": 0, "high": 1, "scale": "log"}}), "low above 0"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(sweep.InputError, match=message):
        load(SIR, samples=samples)


def test_a_store_knows_its_draws(tmp_path):
    file, store = tmp_path / "draws.csv", tmp_path / "out"
    file.write_text("beta,initial_I\n0.9,1\n0.3,5\n0.9,1\n0.5,2\n")
    ds = sweep.run(SIR, store, samples={"file": file}, quiet=True)
    file.write_text("initial_I;beta\n1;0,9\n5;0,3\n1;0,9\n2;0,5\n")
    for same in {"file": file}, OWN, ds[["beta", "initial_I"]]:
        assert_allclose(sweep.run(json.loads(ds.attrs["spec"]), store, samples=same, quiet=True).R0, [3.6, 1.2, 3.6, 2])
    with pytest.raises(sweep.InputError, match=r"beta, draw 2 is 0\.3 in the store and 0\.4 here"):
        sweep.run(SIR, store, samples=OWN | {"beta": [0.9, 0.4, 0.9, 0.5]})


def test_bifurcations_need_only_the_store(tmp_path):
    model = {"equations": "S' = gamma*I - beta*S*I\nI' = beta*S*I - gamma*I", "infected": ["I"]}
    spec = {"model": model, "parameters": {"beta": [0.1, 0.5, 1]}, "initial": {"S": 0.9, "I": 0.1}}
    file, store = tmp_path / "draws.csv", tmp_path / "out"
    file.write_text("gamma\n0.7\n0.2\n")
    sweep.run(spec, store, solver={"t_end": 10}, samples={"file": file}, quiet=True)
    file.unlink()
    assert_allclose(sweep.bifurcations(store)[["beta", "gamma"]], [[0.7, 0.7], [0.2, 0.2]], rtol=1e-6)
    assert draw(store, kind="bifurcation", at={"sample": 1}).get_title() == "sample 1, γ = 0.2"
    assert draw(store, kind="threshold", at={"sample": 0}).get_title().startswith("sample 0, γ = 0.7")


def test_correlations_match_regression_on_ranks_without_the_failed_points(sampled):
    ds = sampled.copy(deep=True)
    ds.status[:5], ds.status[5], ds.peak[6] = 2, 0, np.nan
    table = sweep.correlations(ds, of="peak:I")
    ranks = stats.rankdata([*(ds[name][7:] for name in RANGES), ds.peak.sel(state="I")[7:]], axis=1).T
    for i, name in enumerate(RANGES):
        others = np.column_stack([np.ones(121), np.delete(ranks, [i, 3], axis=1)])
        residuals = ranks[:, [i, 3]] - others @ np.linalg.lstsq(others, ranks[:, [i, 3]])[0]
        r = stats.pearsonr(*residuals.T).statistic
        p = 2 * stats.t.sf(abs(r) * np.sqrt(117 / (1 - r**2)), 117)
        assert_allclose(table.loc[name], [r, p, 121, 5, 2], rtol=1e-8)
    pd.testing.assert_frame_equal(sweep.correlations(ds, of=ds.peak.sel(state="I")), table)
    assert "122 points used; left out: 5 failed and 1 without a value" in sweep.info(ds)


def test_correlations_that_mean_nothing_are_nan(sampled):
    assert sweep.correlations(sampled, of=sampled.R0 * sampled.gamma / sampled.beta).prcc.isna().all()
    assert_allclose(sweep.correlations(sampled, of=-(sampled.beta**3)).prcc, [-1, np.nan, np.nan])
    assert sweep.correlations(sampled.isel(sample=slice(4))).prcc.isna().all()


def test_correlations_are_taken_at_each_grid_point():
    ds = sweep.run(SIR, samples={"beta": [0.2, 0.9, 0.4, 0.6]}, parameters={"gamma": [0.1, 0.2]}, quiet=True)
    signed = ds.R0 * (ds.gamma - 0.15)
    assert sweep.correlations(ds, of=signed).prcc.round(9).to_dict() == {(0.1, "beta"): -1, (0.2, "beta"): 1}
    assert_allclose(
        [draw(ds, kind="correlations", of=signed, at=at).patches[0].get_width() for at in ({}, {"gamma": 0.2})], [-1, 1]
    )


def test_the_default_figure_is_the_correlations(sampled):
    ax = draw(sampled)
    bars = {label.get_text(): bar.get_width() for label, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)}
    assert_allclose([bars["β"], bars["γ"], bars["initial I"]], sweep.correlations(sampled, "R0").prcc)
    assert ax.get_title() == "sir, 128 points used"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "threshold"}, "only samples"),
        ({"of": "peak"}, "as in 'peak:S'"),
        ({"of": "peak:X"}, "no state 'X'"),
        ({"of": "status"}, "no order"),
        ({"of": "R0", "kind": "series"}, "only correlations"),
        ({"at": {"beta": 1}}, "is sampled"),
    ],
)
def test_figures_that_samples_cannot_give(sampled, options, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(sampled, **options)
