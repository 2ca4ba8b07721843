"""Stores of every released format open, and no store ever holds the tiles of two sets of rules."""

import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from sweep._cli import main
from sweep._run import plan
from sweep._store import other_rules, replacing
from sweep._store.files import Folder

HERE = Path(__file__).parent
LABELLED, SAMPLED, GROUPED = "format_1/labelled.toml", "format_1/spec.toml", "format_2/grouped.toml"
FINISHED = {"format_1/finished.zip": LABELLED, "format_2/grouped.zip": GROUPED}
UNFINISHED = {"format_1/labelled.zip": LABELLED, "format_1/store.zip": SAMPLED, "format_2/labelled.zip": LABELLED}


def unpacked(name, folder):
    with zipfile.ZipFile(HERE / name) as archive:
        archive.extractall(folder)
    return folder


def contents(path):
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def run(store, spec=SAMPLED, **options):
    return sweep.run(HERE / spec, store, tile=2, quiet=True, **options)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    run(path := tmp_path_factory.mktemp("fresh"))
    return contents(path)


@pytest.fixture
def old(tmp_path):
    return unpacked("format_1/store.zip", tmp_path)


@pytest.mark.parametrize("path", sorted(HERE.glob("format_*/*.zip")), ids=lambda path: path.parent.name + path.stem)
def test_a_released_store_opens_whole(path, tmp_path):
    ours, plain = sweep.open(unpacked(path, tmp_path)).load(), xr.open_zarr(tmp_path)
    assert set(ours.variables) == {each.name for each in tmp_path.iterdir() if each.is_dir()}
    for name in ours.variables:
        assert_array_equal(ours[name].values.tolist(), plain[name].values.tolist())
    assert_array_equal(ours.final.notnull().all("state"), ours.status == 1)
    assert ours.status.any() and "all are sound" in sweep.info(tmp_path, verify=True)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_store_of_other_rules_is_left_as_it_is(name, tmp_path):
    before = contents(unpacked(name, tmp_path))
    for part in None, (2, 2):
        with pytest.warns(UserWarning, match="left as it is"):
            ds = run(tmp_path, FINISHED[name], part=part)
    exact = ds.b / 0.8 if FINISHED[name] == LABELLED else ds.b * xr.DataArray([1, 0.5], dims="scenario") * ds.k
    assert_allclose(ds.R0, exact)
    assert "Other rules" in sweep.info(tmp_path)
    assert contents(tmp_path) == before


def test_a_finished_store_of_other_rules_is_neither_repaired_nor_erased(tmp_path):
    (unpacked("format_1/finished.zip", tmp_path) / "R0/c/1").unlink()
    before = contents(tmp_path)
    with pytest.raises(sweep.InputError, match=r"damaged.*--overwrite"):
        run(tmp_path, LABELLED)
    with pytest.raises(OSError, match="--overwrite"):
        sweep.info(tmp_path, verify=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_store_of_other_rules_is_computed_again_whole(name, tmp_path, capsys):
    store, spec = unpacked(name, tmp_path / "old"), UNFINISHED[name]
    assert "computes all of it again" in sweep.info(store)
    assert main(["run", str(HERE / spec), "-o", str(store), "--tile", "2", "--quiet"]) == 0
    said = capsys.readouterr()
    assert "all of it is computed again" in said.err and "earlier run" not in said.out
    run(tmp_path / "new", spec)
    assert contents(store) == contents(tmp_path / "new")
    assert "Other rules" not in sweep.info(store)


def test_the_revision_alone_tells_the_rules_apart(tmp_path, monkeypatch):
    run(tmp_path, part=(1, 2))
    monkeypatch.setattr(plan, "RULES_REVISION", plan.RULES_REVISION + 1)
    with pytest.warns(UserWarning, match="all of it is computed again"):
        ds = run(tmp_path, part=(2, 2))
    assert_array_equal(ds.status, [[0, 0, 1, 1]] * 3)


def test_a_refused_run_erases_nothing(old, monkeypatch):
    before = contents(old)
    with pytest.raises(sweep.InputError, match="different sweep"):
        run(old, solver={"t_end": 2})
    monkeypatch.setattr(Folder, "free_bytes", lambda _: 0)
    monkeypatch.setattr(Folder, "bytes_under", lambda *_: 0)
    with pytest.raises(sweep.InputError, match="do not fit"):
        run(old)
    assert contents(old) == before


@pytest.mark.filterwarnings("ignore:.*all of it is computed again")
def test_of_parts_that_start_together_one_empties_the_store(old, fresh, monkeypatch):
    together, removers, remove, steps = threading.Barrier(3, timeout=60), set(), Folder.remove, replacing.replace_once

    def slow_remove(folder, entry, *keys):
        if entry == "final":
            removers.add(threading.get_ident())
            time.sleep(1.5)  # Longer than a lock lasts unless it is kept fresh.
        remove(folder, entry, *keys)

    monkeypatch.setattr(replacing, "_STALE_SECONDS", 1)
    monkeypatch.setattr(replacing, "_BEAT_SECONDS", 0.02)
    monkeypatch.setattr(Folder, "remove", slow_remove)
    monkeypatch.setattr(other_rules, "replace_once", lambda *arguments: (together.wait(), steps(*arguments)))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda part: run(old, part=(part, 3)), [1, 2, 3]))
    assert len(removers) == 1
    assert contents(old) == fresh


@pytest.mark.filterwarnings("ignore:.*all of it is computed again")
def test_a_part_that_comes_late_keeps_the_new_tiles(old, fresh, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.undo()
        run(old, part=(1, 2))
        replacing.replace_once(*arguments)

    monkeypatch.setattr(other_rules, "replace_once", overtaken)
    run(old, part=(2, 2))
    assert contents(old) == fresh


@pytest.mark.filterwarnings("ignore:.*all of it is computed again")
def test_the_next_run_takes_over_from_one_that_was_killed_while_it_emptied_the_store(old, fresh, monkeypatch):
    def fatal(folder, entry, *keys):
        if entry == "final":
            raise KeyboardInterrupt
        remove(folder, entry, *keys)

    remove = Folder.remove
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "remove", fatal)
        run(old)
    assert not np.any(xr.open_zarr(old).status) and list(old.glob("replacing.*"))
    monkeypatch.setattr(replacing, "_STALE_SECONDS", 0.1)
    run(old)
    assert contents(old) == fresh
