"""The bifurcations of cycles in a plane: found along a few lines, and continued from there as curves."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep._analysis.bifurcations.continuation.chart import Charts
from sweep._analysis.bifurcations.continuation.cycle_curves import KINDS, CycleCurves
from sweep._analysis.bifurcations.continuation.equilibrium_curves import EquilibriumCurves
from sweep._analysis.bifurcations.continuation.line import MAP, NONE_FOUND, Line
from sweep._analysis.bifurcations.continuation.solutions import Curve, Special
from sweep._analysis.bifurcations.continuation.window import Window

from .joining import as_curve
from .seeds import Seeds, middles_of_hopf_curves, seed_lines

SAME_ROW = 1e-5  # Of an axis.
_STARTS = {"bautin": "cycle_fold", "bogdanov_takens": "homoclinic"}


class _Cut(NamedTuple):
    """A line along one `axis`, through a `place` of the plane."""

    line: Line
    axis: int
    place: np.ndarray
    on_grid: bool

    def in_plane(self, along: np.ndarray) -> np.ndarray:
        return np.where(np.arange(2) == self.axis, along, self.place)


class CyclesInPlane:
    """`given` are the bifurcations of equilibria on the grid lines, and `still` their curves.

    Only if `rows` are wanted are the curves of cycles located on the grid lines too.
    """

    def __init__(
        self, charts: Charts, window: Window, given: Sequence[Special], still: EquilibriumCurves, rows: bool
    ) -> None:
        self._charts, self._tracer, self._on_grid = charts, CycleCurves(window, still.points, rows), list[Special]()
        self.curves: list[Curve] = self._tracer.curves
        self.doubts: list[tuple[str, np.ndarray]] = self._tracer.doubts

        self._window, self._still = window, still
        self._cuts = [self._cut(axis, place, given, True) for axis, place in seed_lines(window.axes)]
        self._cuts += [self._cut(axis, point.place, [point]) for axis, point in middles_of_hopf_curves(still.curves)]

    def _cut(self, axis: int, place: np.ndarray, points: Sequence[Special], on_grid: bool = False) -> _Cut:
        near = (each for each in points if abs(each.place[1 - axis] - place[1 - axis]) < 1e-12)
        own = [each._replace(place=each.place[[axis]]) for each in near]
        return _Cut(Line(self._charts, self._window.line(axis, place), MAP, own), axis, place, on_grid)

    def search(self, seeds: Seeds, advance: Callable[[int], Any]) -> None:
        """`advance` is called for each grid line that is searched, once for each number of turns."""
        self._charts.work.allow(MAP.work)
        for turns in range(1, MAP.most_turns + 1):
            for cut in self._cuts:
                if turns == 1 and cut.on_grid:
                    seeds.sow(cut.line, thorough=False)
                self._follow(cut, turns)
                advance(int(cut.on_grid))
            for point in self._still.points * (turns == 1):
                self._leave(point)
        for cut in self._cuts:
            cut.line.finish()
            self.doubts += [(sentence, cut.in_plane(along)) for sentence, along in cut.line.doubts]
        if self._window.analysis.forcing and not any(cut.line.branches for cut in self._cuts):
            self.doubts.append((NONE_FOUND, np.zeros(2)))

    def _leave(self, point: Special) -> None:
        """A curve of cycles starts at each Bautin and Bogdanov-Takens point, but may be too short to cross a line."""
        if not (kind := _STARTS.get(point.kind)):
            return

        def is_reached() -> bool:
            ends = (each.places[[0, -1]] for each in self.curves if each.kind == kind)
            return any(np.abs(places - point.place).max(axis=1).min() < 1e-5 for places in ends)

        beside = (each for origin, each in self._still.beside if np.abs(origin - point.place).max() < 1e-5)
        for hopf, axis in product(beside, (0, 1)):
            if not is_reached():
                self._follow(self._cut(axis, hopf.place, [hopf]), 1)
        if not is_reached():
            self.doubts.append((f"No curve of the kind {kind} was followed to the {point.kind} point", point.place))

    def _follow(self, cut: _Cut, turns: int) -> None:
        for point in (each._replace(place=cut.in_plane(each.place)) for each in cut.line.follow(turns)):
            if point.kind not in KINDS:
                continue
            assert point.cycle
            self._on_grid += [point._replace(cycle=None)] * cut.on_grid
            if not (self._tracer.knows(point) or self._tracer.trace(point)):
                self.curves.append(as_curve([point], point.cycle.mesh.turns * point.cycle.chart.forced))

    def rows(self) -> list[Special]:
        """The points on the grid lines, each once, by kind and place."""
        points = [*self._on_grid, *(each for curve in self.curves for each in curve.crossings)]
        turns = [round(np.log(each.period), 6) if np.isfinite(each.period) else 0 for each in points]
        keys = np.array([[KINDS.index(p.kind), *p.place, turn / 100] for p, turn in zip(points, turns, strict=True)])
        first = [
            index for index, key in enumerate(keys) if not (np.abs(keys[:index] - key) < SAME_ROW).all(axis=1).any()
        ]
        return [points[index] for index in sorted(first, key=lambda index: keys[index].tolist())]
