"""Job arrays."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep._run.plan import choose_tiling

SPEC = {
    "model": {"name": "seis_saturated"},
    "parameters": {"beta": np.linspace(0.01, 1.5, 7), "gamma": [0.1, 1, 2]},
    "output": {"variables": ["R0", "final"]},
}


def test_parts_take_turns(tmp_path):
    ds = sweep.run(SPEC, tmp_path, part=(2, 3), tile=3)
    assert ds.status.values[:, 0].tolist() == [0, 1, 0, 0, 1, 0, 0]


def test_parts_that_start_at_once_with_different_threads_fill_one_store(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: sweep.run(SPEC, tmp_path / "new", part=(i, 4), workers=i, tile=2), range(1, 5)))
    xr.testing.assert_identical(sweep.open(tmp_path / "new"), sweep.run(SPEC))


def test_a_part_with_no_tile_says_so(tmp_path):
    with pytest.warns(UserWarning, match="2 of the 9 parts get no tile") as caught:
        assert not sweep.run(SPEC, tmp_path, part=(9, 9), tile=3).status.any()
    assert caught[0].filename == __file__


def test_more_parts_make_more_tiles():
    assert choose_tiling((500, 500), 100, parts=100).count >= 500


@pytest.mark.parametrize("part", [(0, 4), (5, 4), (1, 0), (1.0, 2), "1/4", 3, (1, 2, 3)])
def test_a_bad_part_leaves_no_store(tmp_path, part):
    with pytest.raises(sweep.InputError, match="counted from 1"):
        sweep.run(SPEC, tmp_path / "out", part=part)
    assert not list(tmp_path.iterdir())


def test_parts_need_a_store_that_none_of_them_erases(tmp_path):
    with pytest.raises(sweep.InputError, match="there is none"):
        sweep.run(SPEC, part=(1, 2))
    with pytest.raises(sweep.InputError, match="erase"):
        sweep.run(SPEC, tmp_path, part=(1, 2), overwrite=True)
