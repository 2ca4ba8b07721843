"""Tables and netCDF files, read back by pandas and xarray."""

import csv
import json
import shutil
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import sweep
from running import run
from sweep._cli import main
from sweep._present.export import files, table

SPEC = {
    "model": {
        "equations": "dS[a]/dt = 1 - S[a] - β*S[a]*sum(I[b])\ndI[a]/dt = β*S[a]*sum(I[b]) - g*I[a]",
        "infected": ["I"],
    },
    "indices": {"a": ["young", "old"], "b": "a"},
    "parameters": {"β": np.linspace(0.1, 2, 5)},
    "initial": {"S": 1, "I": 0.1},
    "scenarios": {"=1+1": {}, 'fast, "very"': {"initial_I": 0.5}},
    "samples": {"method": "lhs", "num": 3, "seed": 1, "ranges": {"g": {"low": 1, "high": 2}}},
    "solver": {"t_end": 10},
    "output": {"times": [0, 2.5]},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    sweep.run(SPEC, path := tmp_path_factory.mktemp("export") / "s.zarr", tile=7, quiet=True)
    return path


def read(path):
    return pd.read_csv(path, engine="pyarrow") if path.suffix == ".csv" else pd.read_parquet(path)


@pytest.mark.parametrize("cells", [1, 300, 10**6])
@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_table_has_every_point_in_order_however_it_is_cut(store, tmp_path, monkeypatch, name, cells):
    monkeypatch.setattr(table, "_CELLS_AT_ONCE", cells)
    sweep.export(store, tmp_path / name, variables="R0, regime,equilibrium,trajectory", quiet=True)
    found, ds = read(tmp_path / name), xr.open_zarr(store).load()
    assert list(found.columns[:7]) == ["β", "scenario", "sample", "g", "status", "R0", "regime"]
    np.testing.assert_allclose(found.R0, 2 * found["β"] / found.g, 1e-12)
    assert list(found.regime) == list(np.where(found.R0 > 1, "endemic", "disease_free"))
    assert_array_equal(found["equilibrium_1_I[old]"], ds.equilibrium.sel(branch=1, state="I[old]").values.ravel())
    assert_array_equal(found["trajectory_2.5_S[young]"], ds.trajectory.sel(time=2.5, state="S[young]").values.ravel())


def test_text_stays_text_in_a_spreadsheet(store, tmp_path, capsys):
    path = tmp_path / "t.csv"
    assert main(["export", str(store), "-o", str(path), "--at", "β=2", "--at", "sample=1"]) == 0
    assert "Left out, as each time would be a column: trajectory" in capsys.readouterr().err
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [(row["scenario"], row["β"]) for row in rows] == [("'=1+1", "2.0"), ('fast, "very"', "2.0")]
    assert float(rows[0]["growth_rate_1"]) < 0


def test_a_column_gives_way_to_an_axis_of_its_name(tmp_path):
    tables = {"model": {"equations": "x' = -final_x*x"}, "parameters": {"final_x": [1.0]}, "initial": {"x": 1}}
    sweep.export(
        sweep.run(tables, solver={"t_end": 1}, quiet=True), tmp_path / "t.csv", variables=["final"], quiet=True
    )
    np.testing.assert_allclose(read(tmp_path / "t.csv")[["final_x", "final_x_"]], [[1, np.exp(-1)]], 1e-7)


def test_netcdf_holds_the_dataset(store, tmp_path):
    sweep.export(store, tmp_path / "out.nc")
    found = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(found, xr.open_zarr(store).load())
    assert (found.regime.flag_values.dtype, found.spec) == (found.regime.dtype, xr.open_zarr(store).spec)


def test_what_is_too_large_is_refused_or_noted(store, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SHEET_ROWS", 29)
    with pytest.warns(UserWarning, match="30 rows, more than a spreadsheet holds"):
        sweep.export(store, tmp_path / "t.csv", variables="R0", quiet=True)
    monkeypatch.setattr(files, "SHEET_COLUMNS", 8)
    with pytest.raises(sweep.InputError, match="9 columns"):
        sweep.export(store, tmp_path / "u.parquet", variables="final")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=100, free=10))
    with pytest.raises(sweep.InputError, match="another disk"):
        sweep.export(store, tmp_path / "u.nc")
    assert [each.name for each in tmp_path.iterdir()] == ["t.csv"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("t.xlsx", {}, "End it in .csv"),
        ("t.csv", {"variables": "regme"}, "Did you mean 'regime'"),
        ("t.nc", {"at": {"β": 9}}, "not swept"),
    ],
)
def test_bad_input_is_explained(store, tmp_path, name, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.export(store, tmp_path / name, **options)


def test_labels_as_words(store):
    ds = xr.open_zarr(store)
    words = sweep.labels(ds)
    assert words.regime.chunks and words.R0.identical(ds.R0)
    assert_array_equal(words.regime, np.where(ds.R0 > 1, "endemic", "disease_free"))
    assert sweep.labels(ds.status.load()[0, 0, 0]).item() == "ok"
    with pytest.raises(sweep.InputError, match="holds no labels"):
        sweep.labels(ds.regime.where(ds.R0 > 1))


def test_netcdf_follows_cf_and_other_readers_get_the_labels(tmp_path):
    keys = {"start_date": "2020-03-01", "times": [0, 1.5], "variables": ["trajectory", "peak_time"]}
    run("x' = -k*x; y' = k*x", {"k": [1, 2]}, {"x": 1}, store=tmp_path / "a", **keys)
    sweep.export(tmp_path / "a", tmp_path / "a.nc")
    raw, read = (xr.load_dataset(tmp_path / "a.nc", decode_cf=decodes) for decodes in (False, True))
    assert raw.Conventions.startswith("CF-") and not any("_FillValue" in raw[name].attrs for name in raw.coords)
    assert_array_equal(read.time, np.array(["2020-03-01", "2020-03-02T12"], "datetime64[ns]"))
    assert_array_equal(read.peak_time[0], read.time)
    assert json.loads((tmp_path / "a/state/zarr.json").read_text())["attributes"]["labels"] == ["x", "y"]
    assert "labels" not in sweep.open(tmp_path / "a").state.attrs


def test_weeks_are_not_exported_as_days(tmp_path):
    keys = {"start_date": "2020-03-01", "time_unit": "week", "times": [1, 2], "variables": ["trajectory"]}
    sweep.export(run("x' = -k*x", {"k": [1, 2]}, {"x": 1}, t_end=2, **keys), tmp_path / "a.nc")
    time = xr.load_dataset(tmp_path / "a.nc", decode_cf=False).time
    assert (time.values.tolist(), time.units) == ([1, 2], "week")


def test_the_command_does_not_pass_a_librarys_warning_off_as_its_own(store, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(files, "SHEET_ROWS", 29)
    monkeypatch.setattr(files, "_check_room", lambda *_: warnings.warn("theirs", RuntimeWarning, stacklevel=1))
    with warnings.catch_warnings(action="default"):
        assert main(["export", str(store), "-o", str(tmp_path / "a.csv"), "--quiet"]) == 0
    lines = capsys.readouterr().err.splitlines()
    (theirs,), (ours,) = ([line for line in lines if words in line] for words in ("Warning: theirs", "30 rows"))
    assert ours.startswith("sweep: note:") and not theirs.startswith("sweep:")
