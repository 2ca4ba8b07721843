"""Outputs that cannot be written, URLs, power cuts, and everyday xarray."""

import errno
import os
import pickle
import stat
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import sweep
from sweep._cli import main
from sweep._store import files
from sweep._store.lazy import _Reader

TABLES = {
    "model": {"name": "seis_saturated"},
    "parameters": {"beta": np.linspace(0.1, 1, 7), "gamma": np.linspace(0.1, 2, 9)},
}
OUTPUTS = [("plot", "map.png"), ("bifurcations", "points.csv"), ("report", "page.html")]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    sweep.run(TABLES, path := tmp_path_factory.mktemp("faults") / "s.zarr", tile=4, quiet=True)
    return path


@pytest.mark.parametrize(("command", "name"), OUTPUTS)
def test_a_full_disk_keeps_the_earlier_file_and_leaves_nothing(store, tmp_path, monkeypatch, capsys, command, name):
    def cut_short(path, content):
        with open(path, "wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "full")

    (output := tmp_path / name).write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", cut_short)
    assert main([command, str(store), "-o", str(output)]) == 1
    assert f"{output}: the disk is full" in capsys.readouterr().err
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(name, "earlier")]


def test_a_replaced_output_keeps_its_link_and_its_permissions(store, tmp_path):
    (target := tmp_path / "real.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    sweep.bifurcations(store, link)
    assert (link.is_symlink(), stat.S_IMODE(target.stat().st_mode), target.read_text()[:4]) == (True, 0o600, "kind")


@pytest.mark.parametrize("url", ["s3://key:secret@bucket/", "s3:/secret/", "git+ssh://secret/", "zip::file://secret/"])
@pytest.mark.parametrize(("command", "name"), [*OUTPUTS, ("run", "out.zarr"), ("model", "spec.toml")])
def test_a_url_is_refused_and_not_repeated(store, tmp_path, monkeypatch, capsys, url, command, name):
    monkeypatch.chdir(tmp_path)
    given = {"run": ["sir", "-o"], "model": []}.get(command, [str(store), "-o"])
    assert main([command, *given, url + name]) == 2
    assert "URL" in (message := capsys.readouterr().err) and "secret" not in message
    assert not list(tmp_path.iterdir())


def test_a_full_temporary_folder_is_not_blamed_on_the_output(store, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sweep, "report", full)
    assert main(["report", str(store), "-o", "page.html"]) == 1
    assert "temporary folder" in (message := capsys.readouterr().err) and "page.html" not in message


def test_a_sweep_replaces_one_of_its_size_on_a_full_disk(tmp_path, monkeypatch):
    sweep.run(TABLES, tmp_path, tile=4, quiet=True)
    monkeypatch.setattr(files.Folder, "free_bytes", lambda _: 0)
    assert sweep.run(TABLES, tmp_path, parameters={"d": 0.1}, tile=4, overwrite=True, quiet=True).status.all()
    with pytest.raises(sweep.InputError, match="do not fit"):
        sweep.run(TABLES, tmp_path, parameters={"d": np.linspace(0.1, 1, 9999)}, overwrite=True, quiet=True)


def test_all_of_a_tile_is_on_the_disk_before_it_is_recorded(tmp_path, monkeypatch):
    """A power cut keeps only the contents that were synced, and the names whose folders were synced afterwards."""
    synced, named, sync, replace, records = set(), set(), files._sync, Path.replace, []

    def spy_on_sync(path, drive=False):
        named.update(path.iterdir()) if path.is_dir() else synced.add(path.stat().st_ino)
        sync(path, drive)

    def spy_on_replace(path, target):
        assert path.stat().st_ino in synced
        if (key := target.relative_to(tmp_path).parts)[:2] == ("status", "c"):
            chunk = tmp_path.joinpath("final", *key[1:], "0")
            records.append({chunk, *chunk.parents[:4], tmp_path / "beta/c/0"} <= named)
        return replace(path, target)

    monkeypatch.setattr(files, "_sync", spy_on_sync)
    monkeypatch.setattr(Path, "replace", spy_on_replace)
    sweep.run(TABLES, tmp_path, tile=9, workers=1, quiet=True)
    assert records == [True] * 7


@pytest.mark.parametrize(
    "harm", [os.remove, lambda path: os.truncate(path, 0), lambda path: path.write_bytes(path.read_bytes()[::-1])]
)
def test_a_harmed_tile_is_never_read_and_a_resume_repairs_it(store, tmp_path, capsys, harm):
    ds = sweep.run(TABLES, tmp_path, tile=4, quiet=True)
    assert main(["info", str(tmp_path), "--strict"]) == 0
    harm(tmp_path / "final/c/3/1/0")
    with pytest.raises(sweep.InputError, match="damaged or missing"):
        ds.final.load()
    with pytest.warns(UserWarning, match="1 finished tile had a missing or damaged chunk"):
        xr.testing.assert_identical(sweep.run(TABLES, tmp_path, quiet=True), sweep.open(store))
    harm(tmp_path / "R0/c/0/0")
    for flag in "--verify", "--strict":
        assert main(["info", str(tmp_path), flag]) == 1
        assert "the store is damaged" in capsys.readouterr().err


def test_only_strict_fails_on_a_sound_store_that_is_unfinished(tmp_path, capsys):
    sweep.run(TABLES, tmp_path, tile=32, part=(1, 2), quiet=True)
    assert [main(["info", str(tmp_path), flag]) for flag in ("--verify", "--strict")] == [0, 1]
    assert "the store is unfinished" in capsys.readouterr().err


@pytest.fixture(scope="module")
def readers(store):
    ours = sweep.run(TABLES, store, quiet=True).final.data
    (reader,) = (each for each in dict(ours.dask).values() if isinstance(each, _Reader))
    return reader, xr.open_zarr(store).final.values


KEYS = st.one_of(st.slices(7), st.integers(-7, 6))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(rows=KEYS, columns=KEYS)
def test_any_slice_reads_as_zarr_reads_it(readers, rows, columns):
    np.testing.assert_array_equal(readers[0][rows, columns], readers[1][rows, columns])


@pytest.mark.parametrize("opened", [xr.open_zarr, sweep.open])
def test_everyday_xarray_works_on_state(store, opened):
    ds = opened(store)
    assert set(ds.final.idxmax("state").values.ravel()) <= {"S", "E", "I"}
    assert ds.final[0, 0].plot(ax=Figure().add_subplot())
    assert ds.final.to_dataframe().index.names == ["beta", "gamma", "state"]


def test_flag_values_have_their_variables_type_in_netcdf(store, tmp_path):
    for ds in sweep.run(TABLES, quiet=True), sweep.run(TABLES, store, quiet=True):
        ds[["regime"]].isel(beta=0).copy(deep=True).to_netcdf(tmp_path / "out.nc", engine="scipy")
        regime = xr.load_dataset(tmp_path / "out.nc", engine="scipy").regime
        assert regime.flag_values.dtype == regime.dtype
        assert pickle.loads(pickle.dumps(ds)).regime.flag_values == list(range(7)) == ds.regime.flag_values
