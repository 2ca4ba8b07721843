"""Straight lines between located points, where continuation cannot join them: at a kink, or on a continuum."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from sweep._analysis.bifurcations.continuation.solutions import Curve, End, Special
from sweep._analysis.bifurcations.continuation.tracing import NEAR_EDGE
from sweep._analysis.bifurcations.continuation.window import Window

from .grid.points import BifurcationPoints, distances, typical_size

# Of a cell: how near a grid line a point counts as on it.
_ON_LINE = 1e-4
# The distance between states beyond which points are not on one curve, and how much nearer than any rival they must be.
_JUMP, _CLEARLY = 0.35, 1.5
_TWIN, _ROUNDING = 1e-4, 1e-9


def joined(points: list[Special], window: Window) -> Iterator[Curve]:
    # A point on a corner of the grid is found along both lines, and its twin would fork the curve.
    points = list({(each.kind, *each.place.round(6), *(each.x == 0)): each for each in points}.values())
    if points:
        kinds, places, x = (np.array(each) for each in list(zip(*points, strict=True))[:3])
        pairs = neighbours(BifurcationPoints(kinds, kinds, places, x), [axis.places(axis.grid) for axis in window.axes])
        yield from (as_curve([points[index] for index in chain]) for chain in chains(pairs, len(points)))


def as_curve(points: list[Special], turns: int = 0) -> Curve:
    _, places, x, periods, directions = (np.array(each) for each in list(zip(*points, strict=True))[:5])
    first, last = (End.EDGE if np.abs(each - 0.5).max() > 0.5 - NEAR_EDGE else End.LOST for each in places[[0, -1]])
    if len(points) < 2 or points[0] is points[-1]:
        first = last = End.CLOSED if len(points) > 2 else End.LOST
    return Curve(points[0].kind, places, x, periods, directions, (first, last), turns)


def neighbours(bifurcations: BifurcationPoints, grids: list[np.ndarray]) -> np.ndarray:
    """Pairs of points that follow each other on a curve: of one kind, around one cell, and with like states."""
    size = typical_size(bifurcations.states)
    # The same states are absent all along a curve, so those of different strains are told apart even where they meet.
    absent = [row.tobytes() for row in np.abs(bifurcations.states) < _ROUNDING * size]
    cells: dict[tuple[object, ...], list[int]] = defaultdict(list)
    corners: dict[tuple[object, ...], list[int]] = defaultdict(list)
    pairs = set()
    steps = [
        np.interp(each, grid, np.arange(len(grid))) for each, grid in zip(bifurcations.places.T, grids, strict=True)
    ]
    for index, (kind, *place) in enumerate(zip(bifurcations.kinds, *steps, strict=True)):
        sides = [{int(np.floor(step + slack)) for slack in (-_ON_LINE, _ON_LINE)} for step in place]
        if all(len(side) == 2 for side in sides):
            # A curve through a corner may be found along both lines, and the twins must not be each other's rivals.
            earlier = corners[kind, *map(max, sides)]
            gaps = distances(bifurcations.states[[index]], bifurcations.states[earlier], size)[0]
            if (gaps < _TWIN).any():
                pairs.add((earlier[gaps.argmin()], index))
                continue
            earlier.append(index)
        for cell in product(*sides):
            if all(0 <= number < len(grid) - 1 for number, grid in zip(cell, grids, strict=True)):
                cells[kind, absent[index], cell].append(index)
    pairs |= {pair for members in cells.values() for pair in _paired(members, bifurcations.states[members], size)}
    return np.array(sorted(pairs), np.intp).reshape(-1, 2)


def _paired(members: list[int], states: np.ndarray, size: np.ndarray) -> Iterator[tuple[int, int]]:
    """Where several curves cross a cell and their states do not tell them apart, nothing is joined."""
    gaps = distances(states, states, size)
    np.fill_diagonal(gaps, np.inf)
    for i, j in enumerate(gaps.argmin(axis=1)):
        rivals = np.delete(gaps[[i, j]], [i, j], axis=1)
        if i < j and gaps[i, j] < _JUMP and (rivals > _CLEARLY * gaps[i, j] + _ROUNDING).all():
            yield members[i], members[j]


def chains(pairs: np.ndarray, count: int) -> Iterator[list[int]]:
    """The runs of neighbours among `count` points. A point with none is a run of its own."""
    links: list[list[int]] = [[] for _ in range(count)]
    for a, b in pairs.tolist():
        links[a].append(b)
        links[b].append(a)
    yield from ([index] for index in range(count) if not links[index])
    for start in sorted(range(count), key=lambda index: len(links[index]) == 2):
        while links[start]:
            chain = [start]
            while links[chain[-1]]:
                chain.append(links[chain[-1]].pop())
                links[chain[-1]].remove(chain[-2])
            yield chain
