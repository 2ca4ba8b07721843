"""Small tiles that are computed together."""

import xarray as xr

import sweep
from sweep._run import engine
from sweep._run.batches import Batches


def test_batches_grow_to_about_a_second_and_take_each_tile_once():
    batches, taken = Batches(range(100), most_tiles=50, workers=1), []
    while tiles := batches.take():
        taken.append(tiles)
        batches.measure(len(tiles), 0.09 * len(tiles))
    assert [len(tiles) for tiles in taken] == [1] + [11] * 9
    assert [index for tiles in taken for index in tiles] == list(range(100))


def test_quick_tiles_are_still_shared_among_the_workers():
    batches = Batches(range(16), most_tiles=50, workers=4)
    batches.measure(1, 1e-6)
    assert batches.take() == [0, 1]


def test_a_store_of_batches_has_what_single_tiles_give(tmp_path):
    axes = {"beta": {"start": 0.05, "stop": 0.6, "num": 83}, "gamma": {"start": 0.05, "stop": 0.3, "num": 97}}
    together = sweep.run("sir", tmp_path, parameters=axes, workers=1, quiet=True)
    xr.testing.assert_equal(together, sweep.run("sir", parameters=axes, tile=1000, quiet=True))


def test_a_tile_that_is_computed_in_pieces_has_the_same_values(monkeypatch):
    axes = {"beta": {"start": 0.05, "stop": 0.6, "num": 23}, "gamma": [0.1, 0.2]}
    whole = sweep.run("sir", parameters=axes, quiet=True)
    monkeypatch.setattr(engine, "points_at_once", lambda _: 7)
    xr.testing.assert_equal(sweep.run("sir", parameters=axes, quiet=True), whole)
