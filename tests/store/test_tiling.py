import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep._store.tiling import Tiling


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 9), max_size=4).map(tuple), st.integers(1, 500))
def test_tiles_cover_every_point_once_within_the_cap(shape, points):
    tiling = Tiling.at_most(shape, points)
    covered = np.zeros(shape, int)
    for index in range(tiling.count):
        covered[tiling.region(index)] += 1
        assert tiling.index(tiling.position(index)) == index
        assert covered[tiling.region(index)].shape == tiling.extent(index)
    assert (covered == 1).all()
    assert min(points, covered.size) / 4 <= math.prod(tiling.tile) <= points


def test_an_axis_is_split_evenly_rather_than_leaving_a_sliver():
    assert Tiling.at_most((3, 101), 100).tile == (1, 51)
    assert Tiling.at_most((1000, 1000), 65_536).tile == (63, 1000)


def test_the_last_tile_of_a_huge_grid_is_found_directly():
    tiling = Tiling.at_most((10**6, 10**7), 50_000)
    assert tiling.count == 2 * 10**8
    assert tiling.region(tiling.count - 1) == (slice(999_999, 10**6), slice(9_950_000, 10**7))
