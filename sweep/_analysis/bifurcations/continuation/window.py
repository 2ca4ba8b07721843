"""The part of parameter space that is searched: a line or a plane, with each axis running from 0 to 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._dynamics.points import Points
from sweep._spec.spelling import typed_names

NUDGE = 1e-7  # Of an axis, for a derivative along it.


class Axis(NamedTuple):
    name: str
    grid: np.ndarray  # rising
    log: bool

    def values(self, places: np.ndarray) -> np.ndarray:
        low, high = self.grid[[0, -1]]
        return low * (high / low) ** places if self.log else low + (high - low) * places

    def places(self, values: np.ndarray) -> np.ndarray:
        low, high = self.grid[[0, -1]]
        return np.log(values / low) / np.log(high / low) if self.log else (values - low) / (high - low)

    def snapped(self, values: np.ndarray) -> np.ndarray:
        """Values that are on the grid but for rounding, as the grid has them."""
        nearest = self.grid[np.searchsorted((self.grid[1:] + self.grid[:-1]) / 2, values)]
        return np.where(np.abs(self.places(values) - self.places(nearest)) < 1e-13, nearest, values)


@dataclass(frozen=True)
class Window:
    """A `place` has a number for each axis, and `places` are (axis, point). `held` has every other swept name."""

    analysis: Analysis
    axes: list[Axis]
    held: Mapping[str, float]

    def swept(self, places: np.ndarray) -> dict[str, np.ndarray]:
        held = {name: np.full(places.shape[1], value) for name, value in self.held.items()}
        return held | {axis.name: axis.values(row) for axis, row in zip(self.axes, places, strict=True)}

    def starts(self, places: np.ndarray) -> Points:
        return self.analysis.values.at(self.swept(places), places.shape[1])

    def points(self, places: np.ndarray) -> Points:
        """As the events at given times leave them."""
        return self.analysis.at_end(self.starts(places))

    def line(self, axis: int, place: np.ndarray) -> "Window":
        """The line along one axis of a plane, through `place`."""
        other = self.axes[1 - axis]
        return Window(self.analysis, [self.axes[axis]], {**self.held, other.name: float(other.values(place[1 - axis]))})

    def words(self, place: np.ndarray) -> str:
        """Where a place is, for a message."""
        labels = {axis.name: axis.labels for axis in self.analysis.spec.axes if axis.labels}
        swept = {name: float(values[0]) for name, values in self.swept(place[:, None]).items()}
        texts = {name: labels[name][int(x)] if name in labels else f"{x:.6g}" for name, x in swept.items()}
        typed = typed_names(self.analysis.spec)
        return ", ".join(f"{typed.get(name, name)} = {texts[name]}" for name in self.analysis.values.swept)


def nudged(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place and a neighbour along each axis, and how far each is. They lie inwards, where the model is sound."""
    moves = np.where(place < 0.5, NUDGE, -NUDGE)
    return place[:, None] + np.hstack([np.zeros((len(place), 1)), np.diag(moves)]), moves
