"""Estimates, and runs that cannot fit."""

import numpy as np
import pytest

import sweep
from sweep._run import estimate
from sweep._run.pilot import spread
from sweep._store.files import Folder


def grid(num):
    return {
        "model": {"name": "seis_saturated"},
        "parameters": {"beta": np.linspace(0.01, 1.5, num), "gamma": np.linspace(0.1, 2, num)},
        "output": {"times": np.linspace(0, 200, 21), "variables": ["R0", "trajectory"]},
    }


def stored_bytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def leave_free(monkeypatch, count):
    monkeypatch.setattr(Folder, "free_bytes", lambda folder: int(count))


def test_the_pilot_covers_every_axis_in_runs_of_neighbours():
    rows, columns = spread((640, 6400), 4096, np.random.default_rng(1))
    assert set(rows // 40) == set(columns // 400) == set(range(16))
    assert np.mean(np.diff(columns) == 1) > 0.95


def test_sizes_match_the_run_and_no_store_is_made(tmp_path):
    guess = sweep.estimate(grid(100), tmp_path / "out")
    assert not list(tmp_path.iterdir())
    ds = sweep.run(grid(100), tmp_path / "out")
    assert 0.5 < guess.disk_bytes / stored_bytes(tmp_path) < 2
    assert guess.dataset_bytes == sum(each.nbytes for each in ds.data_vars.values())
    assert guess.tiles == ds.status.data.npartitions


def test_ten_billion_points_are_refused_and_leave_no_store(tmp_path, monkeypatch):
    leave_free(monkeypatch, 1e9)
    with pytest.raises(sweep.InputError, match=r"10,000,000,000 points do not fit on the disk.* 1\.0 GB is free"):
        sweep.run(grid(100_000), tmp_path / "out", tile=2000)
    assert not list(tmp_path.iterdir())


def test_results_beyond_memory_are_refused(monkeypatch):
    monkeypatch.setattr(estimate, "usable_memory", lambda: 10**6)
    with pytest.raises(sweep.InputError, match=r"do not fit in memory\. They need 5\.1 MB"):
        sweep.run(grid(100))


def test_a_run_with_room_to_spare_takes_no_pilot(tmp_path, monkeypatch):
    monkeypatch.delattr(estimate, "measure")
    assert sweep.run(grid(5), tmp_path).status.all()


def test_only_what_is_left_needs_room_and_overwriting_frees_some(tmp_path, monkeypatch):
    sweep.run(grid(100), tmp_path / "out")
    leave_free(monkeypatch, stored_bytes(tmp_path) / 2)
    with pytest.raises(sweep.InputError, match="do not fit"):
        sweep.run(grid(100), tmp_path / "other")
    (tmp_path / "out/status/c/0/0").unlink()
    assert sweep.run(grid(100), tmp_path / "out").status.all()
    assert sweep.run(grid(100), tmp_path / "out", overwrite=True).status.all()


@pytest.mark.parametrize("tile", [7, 30, 1000])
def test_the_count_of_files_is_that_of_the_store(tile, tmp_path):
    sweep.run(grid(12), tmp_path / "out", tile=tile, quiet=True)
    assert sweep.estimate(grid(12), tile=tile).files == len([tmp_path / "out", *(tmp_path / "out").rglob("*")])
