import math

import pytest

from sweep._run.plan import choose_tiling


@pytest.mark.parametrize(
    ("shape", "bytes_per_point", "cap", "tile"),
    [
        ((), 100, None, ()),
        ((10, 20), 100, None, (10, 20)),
        ((80, 100), 100, None, (10, 100)),
        ((80, 100), 100, 250, (2, 100)),
        ((80, 100), 100, 10**9, (10, 100)),
        ((100, 1000), 1_000_000, None, (1, 100)),
        ((1000, 1000), 1_000_000, None, (1, 250)),
        ((1000,), 10**9, None, (1,)),
    ],
)
def test_tile_sizes(shape, bytes_per_point, cap, tile):
    assert choose_tiling(shape, bytes_per_point, cap).tile == tile


def test_tiles_of_a_huge_sweep_are_bounded_and_barely_padded():
    tiling = choose_tiling((10**5, 10**5 + 1), 300)
    assert 65_536 < math.prod(tiling.tile) <= 4 * 65_536
    assert tiling.count * math.prod(tiling.tile) < 1.001 * tiling.points


def test_a_billion_points_make_few_enough_tiles():
    assert 3800 < choose_tiling((31_623, 31_623), 1000, chunk_bytes_per_point=96).count <= 4096
