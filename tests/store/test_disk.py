"""The store on its own, with Zarr and xarray as the independent readers."""

import contextlib
import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from sweep import InputError
from sweep._store.difference import differences
from sweep._store.disk import DiskStore
from sweep._store.files import Folder
from sweep._store.layout import Array, Coordinate, Layout, free_name
from sweep._store.tiling import Tiling

FINAL = np.arange(70, dtype="float32").reshape(5, 7, 2)


def layout(tile=(2, 4), gamma=0.1, revision=1):
    arrays = {
        "status": Array("status", (), (), "uint8", {}),
        "final": Array("final", ("state",), (2,), "float32", {}),
    }
    coordinates = (Coordinate("a", np.arange(5.0), {}), Coordinate("b", np.arange(7.0), {}))
    attrs = {"episweep_format": 3, "episweep_revision": revision, "spec": json.dumps({"parameters": {"gamma": gamma}})}
    return Layout(("a", "b"), Tiling((5, 7), tile), coordinates, arrays, attrs)


def finished(store):
    return [index for index in sorted(store.recorded()) if store.check(index) is not None]


def fill(path, overwrite=False, **changes):
    store = DiskStore.open(Folder(path), layout(**changes), overwrite)
    tiling, done = store.layout.tiling, finished(store)
    for index in range(tiling.count):
        if index not in done:
            store.write(index, {"status": np.ones(tiling.extent(index)), "final": FINAL[tiling.region(index)]})
    return store


def contents(path):
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()}


class Killed(BaseException):
    pass


def kill_after(patch, steps):
    """Stop the store before its change to a file number `steps`."""
    left = iter(range(steps))

    def mortal(function):
        def wrapper(*arguments, **options):
            if next(left, None) is None:
                raise Killed
            return function(*arguments, **options)

        return wrapper

    for name in ("link", "replace", "rmdir"):
        patch.setattr(os, name, mortal(getattr(os, name)))


def test_xarray_reads_what_was_written(tmp_path):
    fill(tmp_path)
    ds = xr.open_zarr(tmp_path)
    assert ds.final.dims == ("a", "b", "state")
    assert (ds.final.dtype, ds.status.dtype) == ("float32", "uint8")
    assert_array_equal(ds.final, FINAL)
    assert_array_equal(ds.b, range(7))


@pytest.mark.parametrize("replacing", [False, True])
def test_a_stop_at_any_step_claims_nothing_false_and_is_mended(tmp_path, monkeypatch, replacing):
    fill(tmp_path / "whole", tile=(3, 7))
    for steps in range(100):
        path = tmp_path / str(steps)
        if replacing:
            fill(path, tile=(5, 4), gamma=9)
        try:
            with monkeypatch.context() as patch:
                kill_after(patch, steps)
                fill(path, overwrite=replacing, tile=(3, 7))
            break
        except Killed:
            pass
        if (path / "zarr.json").exists():
            ds = xr.open_zarr(path).load()
            assert_array_equal(ds.final.values[ds.status == 1], FINAL[ds.status == 1])
        fill(path, overwrite=replacing, tile=(3, 7))
        assert contents(path) == contents(tmp_path / "whole")
    assert 10 < steps < 99


def test_runs_that_start_together_agree_on_one_tiling(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        stores = list(pool.map(lambda rows: fill(tmp_path / "out", tile=(rows, 7)), [1, 2, 3, 5]))
    assert len({store.layout.tiling for store in stores}) == 1
    assert_array_equal(xr.open_zarr(tmp_path / "out").final, FINAL)


def test_a_run_keeps_the_metadata_that_another_wrote_since_it_looked(tmp_path, monkeypatch):
    DiskStore.open(Folder(tmp_path), layout())
    inodes = {key: (tmp_path / key).stat().st_ino for key in contents(tmp_path)}
    monkeypatch.setattr(Folder, "read_each", lambda _, keys, at_once: ((key, None) for key in keys))
    monkeypatch.setattr(Path, "exists", lambda _: False)  # as NFS may answer from its cache
    DiskStore.open(Folder(tmp_path), layout())
    assert {key: (tmp_path / key).stat().st_ino for key in contents(tmp_path)} == inodes


def test_a_file_that_is_replaced_under_a_reader_on_nfs_is_read_again(tmp_path, monkeypatch):
    (folder := Folder(tmp_path)).write("key", b"new")

    def stale(_):
        monkeypatch.undo()
        raise OSError(errno.ESTALE, "Stale file handle")

    monkeypatch.setattr(Path, "read_bytes", stale)
    assert folder.read("key") == b"new"


def test_a_store_of_another_revision_is_never_joined(tmp_path):
    DiskStore.open(Folder(tmp_path), layout())
    with pytest.raises(OSError, match="other rules"):
        fill(tmp_path, revision=2)


def test_a_file_system_without_hard_links_works(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    fill(tmp_path)
    assert_array_equal(xr.open_zarr(tmp_path).final, FINAL)


def test_a_half_written_file_does_not_block_a_new_store(tmp_path):
    (tmp_path / "zarr.json.0123.sweep-partial").write_text("{")
    assert len(finished(fill(tmp_path))) == 6


def test_a_tile_with_a_damaged_record_is_not_finished(tmp_path):
    store = fill(tmp_path)
    (tmp_path / "status/c/1/0").write_bytes(b"")
    (tmp_path / "status/c/2/1").write_bytes(b"not a chunk")
    assert finished(store) == [0, 1, 3, 4]


def test_zarr_notices_a_flipped_bit(tmp_path):
    fill(tmp_path)
    chunk = bytearray((tmp_path / "final/c/0/0/0").read_bytes())
    chunk[30] ^= 1
    (tmp_path / "final/c/0/0/0").write_bytes(chunk)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(tmp_path).load()


def test_another_spec_is_refused_and_changes_nothing(tmp_path):
    fill(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"parameters.gamma is 0.1 in the store and 0.3 here"):
        fill(tmp_path, gamma=0.3)
    assert contents(tmp_path) == before


def test_overwrite_removes_the_results_and_spares_the_users_files(tmp_path):
    fill(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    store = DiskStore.open(Folder(tmp_path), layout(gamma=0.3), overwrite=True)
    assert not finished(store)
    assert xr.open_zarr(tmp_path).final.isnull().all()
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("thesis.tex", "years of work", "thesis.tex"),
        ("zarr.json", '{"zarr_format": 3, "node_type": "group", "attributes": {}}', "not written by sweep"),
        ("zarr.json", "[", "damaged"),
        ("zarr.json", '{"attributes": {"episweep_format": 99}}', "Upgrade"),
    ],
)
def test_a_folder_that_is_not_ours_to_change_is_left_alone(tmp_path, name, text, cause, overwrite):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        fill(tmp_path, overwrite)
    assert contents(tmp_path) == {name: text.encode()}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_copy_that_xarray_made_is_not_resumed(tmp_path):
    fill(tmp_path / "ours")
    xr.open_zarr(tmp_path / "ours").isel(a=[0, 1]).drop_encoding().to_zarr(tmp_path / "copy")
    with pytest.raises(InputError, match="laid out differently"):
        fill(tmp_path / "copy")


@pytest.mark.parametrize(("path", "cause"), [("file", "is a file"), ("file/out.zarr", "cannot be made")])
def test_a_path_that_cannot_be_a_folder_is_bad_input(tmp_path, path, cause):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=cause):
        fill(tmp_path / path)


def test_a_difference_deep_in_a_long_value_is_the_one_shown():
    stored = {"text": "a = 1\nb = 2", "values": list(range(100)), "gone": 1}
    given = {"text": "a = 1\nb = 3", "values": [*range(99), 0]}
    assert list(differences(stored, given)) == [
        'text, line 2 is "b = 2" in the store and "b = 3" here',
        "values, value 100 is 99 in the store and 0 here",
        "gone is 1 in the store and not set here",
    ]


def test_an_output_steps_aside_for_axes_in_any_letter_case():
    assert free_name("R0", ["beta"]) == "R0"
    assert free_name("R0", ["r0", "R0_"]) == "R0__"


def test_a_run_stops_when_another_sweep_replaces_its_store(tmp_path):
    forgotten = DiskStore.open(Folder(tmp_path), layout())
    replacement = DiskStore.open(Folder(tmp_path), layout(gamma=0.25), overwrite=True)
    with pytest.raises(OSError, match="replaced"):
        forgotten.write(0, {"status": np.ones((2, 4)), "final": FINAL[:2, :4]})
    assert not finished(replacement)


def test_a_tile_that_is_being_stored_during_an_overwrite_does_not_count(tmp_path, monkeypatch):
    forgotten = DiskStore.open(Folder(tmp_path), layout())

    def overtaken(*arguments):
        monkeypatch.undo()
        DiskStore.open(Folder(tmp_path), layout(gamma=0.25), overwrite=True)
        Folder.write_together(*arguments)

    monkeypatch.setattr(Folder, "write_together", overtaken)
    with pytest.raises(OSError, match="replaced"):
        forgotten.write(0, {"status": np.ones((2, 4)), "final": FINAL[:2, :4]})
    assert not forgotten.recorded()


def test_an_overwrite_keeps_no_tile_that_the_old_run_stores_meanwhile(tmp_path, monkeypatch):
    forgotten, remove = DiskStore.open(Folder(tmp_path), layout()), Folder.remove

    def remove_then_store(*arguments):
        remove(*arguments)
        with contextlib.suppress(OSError):
            forgotten.write(0, {"status": np.ones((2, 4)), "final": FINAL[:2, :4]})

    monkeypatch.setattr(Folder, "remove", remove_then_store)
    assert not DiskStore.open(Folder(tmp_path), layout(gamma=0.25), overwrite=True).recorded()


def test_a_stray_chunk_outside_the_grid_claims_no_tile(tmp_path):
    store = fill(tmp_path)
    (tmp_path / "status/c/1/0").rename(tmp_path / "status/c/0/2")
    assert finished(store) == [0, 1, 3, 4, 5]
