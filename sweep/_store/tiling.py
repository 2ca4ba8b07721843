"""A grid cut into equal rectangular tiles, each found from its index alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tiling:
    """Tiles are numbered in C order. A grid with no axes has one tile of one point."""

    shape: tuple[int, ...]
    tile: tuple[int, ...]

    @classmethod
    def at_most(cls, shape: tuple[int, ...], points: int) -> "Tiling":
        """Tiles of up to `points` points, which keep the last axes whole and split the next one evenly."""
        tile: list[int] = []
        for length in reversed(shape):
            pieces = _ceil_div(length, points)
            tile.insert(0, _ceil_div(length, pieces))
            points = points // length if pieces == 1 else 1
        return cls(shape, tuple(tile))

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def grid(self) -> tuple[int, ...]:
        """How many tiles lie along each axis."""
        return tuple(map(_ceil_div, self.shape, self.tile))

    @property
    def count(self) -> int:
        return math.prod(self.grid)

    def position(self, index: int) -> tuple[int, ...]:
        """Where a tile is in the grid of tiles."""
        position: list[int] = []
        for length in reversed(self.grid):
            index, place = divmod(index, length)
            position.insert(0, place)
        return tuple(position)

    def index(self, position: tuple[int, ...]) -> int:
        index = 0
        for place, length in zip(position, self.grid, strict=True):
            index = index * length + place
        return index

    def region(self, index: int) -> tuple[slice, ...]:
        """The points of a tile, as a slice of each axis."""
        sides = zip(self.position(index), self.tile, self.shape, strict=True)
        return tuple(slice(place * side, min((place + 1) * side, length)) for place, side, length in sides)

    def extent(self, index: int) -> tuple[int, ...]:
        """The shape of a tile's region, which is smaller than `tile` at the far edges of the grid."""
        return tuple(side.stop - side.start for side in self.region(index))

    def points_in(self, indices: Iterable[int]) -> int:
        return sum(math.prod(self.extent(index)) for index in indices)


def _ceil_div(a: int, b: int) -> int:
    return -(-a // b)
