"""The dataset and the store of a spec with groups, events and scenarios."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from grouped import AGES, PLACES, SCENARIOS, SPEEDS, ill, tables


@pytest.fixture(scope="module")
def whole():
    return sweep.run(tables(), quiet=True)


@pytest.mark.parametrize("opened", ["in memory", "by run", "by xarray"])
def test_totals_and_labels_work_in_everyday_xarray(tmp_path, whole, opened):
    ds = whole if opened == "in memory" else sweep.run(tables(), tmp_path / "s", quiet=True)
    if opened == "by xarray":
        ds = xr.open_zarr(tmp_path / "s")
        for name in ("compartment", "a"):
            ds[name].load()
    assert ds.final.dims == ("u_65+", "scenario", "state")
    assert ds.a.values.tolist() == [*np.repeat(AGES, 2)] * 2 + [""]
    assert ds.p.values.tolist() == PLACES * 4 + [""]
    final = ds.final.sel({"u_65+": 0.15})
    totals = final.groupby("compartment").sum()
    for name in ("I", "ill"):
        assert_allclose(totals.sel(compartment=name), ill(4, 0.15, SPEEDS).sum(axis=(1, 2)), rtol=1e-8)
    assert_allclose(final.groupby("a").sum().sel(a=AGES), [[5, 7]] * 3)
    assert final.sel(state="ill").idxmin("scenario").values == SCENARIOS[1]
    assert final.sel(scenario="2021").idxmax("state").values == "ill"
    assert ds.event_count.idxmax("event").values[0, 0] == "visit"


def test_a_plain_model_gets_no_new_coordinate(tmp_path):
    ds = sweep.run(model={"name": "sir"}, output={"variables": ["final"]}, store=tmp_path / "s", quiet=True)
    assert list(ds.coords) == ["state"]
    assert ds.final.idxmax("state").values == "R"
    ds.to_zarr(tmp_path / "copy", consolidated=False)


def test_new_names_step_aside(tmp_path):
    ds = sweep.run(
        model={"equations": "dx[status]/dt = -compartment*event*scenario*x[status]\ntotal = sum(x[status])"},
        indices={"status": 2},
        parameters={"compartment": [1, 2], "event": [1, 3], "scenario": [0.5, 1]},
        initial={"x": 1},
        events={"again": {"at": [0.5], "set": {"x[1]": 1}}},
        solver={"t_end": 1},
        output={"variables": ["final", "event_count"], "states": ["total"]},
        store=tmp_path / "s",
        quiet=True,
    )
    assert ds.event_count.dims == ("compartment", "event", "scenario", "event_")
    assert (ds.compartment_.item(), ds.status_.item()) == ("total", "")
    assert "all are sound" in sweep.info(tmp_path / "s", verify=True)
    ax = sweep.plot(ds, tmp_path / "f.png", of="event_count:again", at={"scenario": 0.9})
    assert ax.get_title() == "scenario = 1"


def test_parts_and_repairs_give_the_whole(tmp_path, whole):
    store = tmp_path / "s"
    for part in (2, 1):
        sweep.run(tables(), store, part=(part, 2), tile=2, quiet=True)
    (store / "a/c/0").unlink()
    (store / "event_count/c/1/1/0").write_bytes(b"torn")
    with pytest.raises(sweep.InputError, match="values of 'a' are missing"):
        sweep.info(store)
    with pytest.raises(OSError, match="Damaged or missing files: 2"):
        sweep.info(store, verify=True)
    with pytest.warns(UserWarning, match="will be computed again"):
        xr.testing.assert_identical(sweep.run(tables(), store, quiet=True), whole)


def test_a_store_needs_no_files_and_refuses_changed_ones(tmp_path):
    file, store = tmp_path / "m.csv", tmp_path / "s"
    spec = tables(inputs={"m": {"file": str(file)}})
    file.write_text("day,m\n0,0.5\n4,0.5\n")
    sweep.run(spec, store, quiet=True)
    file.write_text("day,m\n0,0.5\n4,0.6\n")
    with pytest.raises(sweep.InputError, match=r"inputs\.m.*0\.5.* in the store and .*0\.6"):
        sweep.run(spec, store, quiet=True)
    file.unlink()
    sweep.plot(store, tmp_path / "f.png", kind="phase")


def test_scenarios_in_another_order_are_another_sweep(tmp_path):
    sweep.run(tables(), tmp_path / "s", quiet=True)
    with pytest.raises(sweep.InputError, match="the order of the scenarios"):
        sweep.run(tables(scenarios=dict(reversed(tables()["scenarios"].items()))), tmp_path / "s", quiet=True)
