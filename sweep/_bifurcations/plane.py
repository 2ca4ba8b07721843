"""The bifurcations of cycles in a plane: found along a few lines, and continued from there as curves."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep._continuation.cycle_curves import KINDS, CycleCurves
from sweep._continuation.equilibrium_curves import EquilibriumCurves
from sweep._continuation.flow import Flows
from sweep._continuation.found import Curve, Special
from sweep._continuation.line import MAP, TOO_MANY, Line
from sweep._continuation.window import Window

from .joining import as_curve
from .seeds import Seeds, beside_organising_points, seed_lines

SAME_ROW = 1e-5  # Of an axis.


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
        self, flows: Flows, window: Window, given: Sequence[Special], still: EquilibriumCurves, rows: bool
    ) -> None:
        self._flows, self._tracer, self._on_grid = flows, CycleCurves(window, still.points, rows), list[Special]()
        self.curves: list[Curve] = self._tracer.curves
        self.doubts: list[tuple[str, np.ndarray]] = self._tracer.doubts

        def cut(axis: int, place: np.ndarray, points: Sequence[Special], on_grid: bool) -> _Cut:
            near = (each for each in points if abs(each.place[1 - axis] - place[1 - axis]) < 1e-12)
            own = [each._replace(place=each.place[[axis]]) for each in near]
            return _Cut(Line(flows, window.line(axis, place), MAP, own), axis, place, on_grid)

        beside = beside_organising_points(still.curves, still.points)
        self._cuts = [cut(axis, place, given, True) for axis, place in seed_lines(window.axes)]
        self._cuts += [cut(axis, point.place, [point], False) for axis, point in beside]

    def search(self, seeds: Seeds, advance: Callable[[int], Any]) -> None:
        """`advance` is called for each grid line that is searched, once for each number of turns."""
        last_shot = self._flows.shots + MAP.most_shots
        for turns in range(1, MAP.most_turns + 1):
            for cut in self._cuts:
                if turns == 1 and cut.on_grid:
                    seeds.sow(cut.line, thorough=False)
                for point in cut.line.follow(turns, last_shot):
                    if point.kind in KINDS:
                        self._trace(point._replace(place=cut.in_plane(point.place)), cut.on_grid, last_shot)
                advance(int(cut.on_grid))
        for cut in self._cuts:
            cut.line.finish()
            self.doubts += [(sentence, cut.in_plane(along)) for sentence, along in cut.line.doubts]

    def _trace(self, point: Special, on_grid: bool, last_shot: int) -> None:
        self._on_grid += [point._replace(cycle=None)] * on_grid
        if self._tracer.knows(point):
            return
        if self._flows.shots > last_shot:
            self.doubts.append((TOO_MANY, point.place))
        if self._flows.shots > last_shot or not self._tracer.trace(point):
            assert point.cycle
            self.curves.append(as_curve([point], point.cycle.mesh.turns * point.cycle.flow.forced))

    def rows(self) -> list[Special]:
        """The points on the grid lines, each once, by kind and place."""
        points = [*self._on_grid, *(each for curve in self.curves for each in curve.crossings)]
        turns = [round(np.log(each.period), 6) if np.isfinite(each.period) else 0 for each in points]
        keys = np.array([[KINDS.index(p.kind), *p.place, turn / 100] for p, turn in zip(points, turns, strict=True)])
        first = [
            index for index, key in enumerate(keys) if not (np.abs(keys[:index] - key) < SAME_ROW).all(axis=1).any()
        ]
        return [points[index] for index in sorted(first, key=lambda index: keys[index].tolist())]
