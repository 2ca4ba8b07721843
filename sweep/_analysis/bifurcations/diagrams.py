"""Continuation over a sweep: along its one parameter, or in the plane of its two longest, at every other value."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep._analysis.bifurcations.continuation.chart import Charts
from sweep._analysis.bifurcations.continuation.equilibrium_curves import EquilibriumCurves
from sweep._analysis.bifurcations.continuation.line import DIAGRAM, MAP, NONE_FOUND, Line
from sweep._analysis.bifurcations.continuation.solutions import Branch, Curve, Special
from sweep._analysis.bifurcations.continuation.window import Axis, Window
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep._support.progress import progress
from sweep_kernels.expressions.graph import Node

from .grid.finder import Finder, of_equilibria
from .grid.points import BifurcationPoints
from .joining import joined
from .plane import CyclesInPlane
from .seeds import Seeds, obstacle_to_cycles, seed_lines, typical_sizes


@dataclass
class Diagram:
    """`points` are those beyond the table of equilibria. Each of the `doubts` is a sentence and a place."""

    window: Window
    points: list[Special] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    doubts: list[tuple[str, np.ndarray]] = field(default_factory=list)


class Diagrams:
    """`table` has the bifurcations of equilibria, and `axes` are those that continuation goes along."""

    def __init__(self, results: Results, cycles: bool = True, rows: bool = False) -> None:
        """With `rows`, the points of a plane include those of cycles on the grid lines."""
        self._rows = rows
        self.results, self.finder, self._cycles = results, Finder(results, cycles), cycles
        if cycles and (cause := obstacle_to_cycles(self.finder.analysis)):
            raise InputError(f"{results.place}: cycles cannot be continued, as {cause}")
        self.table = of_equilibria(self.finder)
        longest = sorted(self.finder.along, key=lambda name: -results.axes[name])[:2]
        grids = {name: np.unique(results.dataset[name].values) for name in self.finder.along if name in longest}
        self.axes = [Axis(name, grid, results.is_log(name)) for name, grid in grids.items() if len(grid) > 1]
        analysis = self.finder.analysis
        self._typical = typical_sizes(analysis, self.table[analysis.field.names].to_numpy(float))

    def each(self, note: Callable[[str], None], quiet: bool, observed: Sequence[Node] = ()) -> Iterator[Diagram]:
        """One for each combination of the other axes, with the extremes of the `observed` graphs over each cycle.

        What may be incomplete is noted at the end.
        """
        self._charts = Charts(self.finder.analysis, self._typical, observed) if self._cycles else None
        names, doubts = [axis.name for axis in self.axes], dict[str, list[str]]()
        others = {name: size for name, size in self.results.axes.items() if name not in names}
        count = math.prod(others.values())
        stages = MAP.most_turns * len(seed_lines(self.axes)) if len(names) == 2 else DIAGRAM.most_turns
        held = self.finder.held(names, range(count))
        if left := [name for name in self.finder.along if name not in names]:
            note(f"The further kinds are sought along {' and '.join(names)}, at each value of {' and '.join(left)}.")
        with np.errstate(all="ignore"), progress(count * stages, 0, quiet or not self._charts, "stages") as advance:
            for number, indices in enumerate(np.ndindex(*others.values())):
                window = Window(self.finder.analysis, self.axes, {name: each[number] for name, each in held.items()})
                seeds = Seeds(self.results, dict(zip(others, indices, strict=True)))
                diagram = (self._plane if len(names) == 2 else self._line)(window, seeds, advance)
                for sentence, place in diagram.doubts:
                    doubts.setdefault(sentence, []).append(window.words(place))
                yield diagram
        for sentence, places in doubts.items():
            places = list(dict.fromkeys(places))
            more = f"; and {len(places) - 3:,} more" * (len(places) > 3)
            note(f"{sentence}, at {'; at '.join(places[:3])}{more}.")

    def _given(self, window: Window) -> list[Special]:
        """The bifurcations of equilibria that lie in the window."""
        table, labels = self.table, self.finder.labels
        for name, value in window.held.items():
            table = table[table[name] == (labels[name][int(value)] if name in labels else value)]
        located = BifurcationPoints.of(table, [axis.name for axis in window.axes], self.finder.analysis.field.names)
        places = np.transpose([axis.places(values) for axis, values in zip(window.axes, located.places.T, strict=True)])
        rows = zip(located.kinds.tolist(), places, located.states, located.directions.tolist(), strict=True)
        return [Special(kind, place, x, direction=direction) for kind, place, x, direction in rows]

    def _line(self, window: Window, seeds: Seeds, advance: Callable[[int], Any]) -> Diagram:
        if not self._charts:
            return Diagram(window)
        line = Line(self._charts, window, DIAGRAM, self._given(window))
        self._charts.work.allow(DIAGRAM.work)
        seeds.sow(line, thorough=True)
        points = list[Special]()
        for turns in range(1, DIAGRAM.most_turns + 1):
            points += line.follow(turns)
            advance(1)
        line.finish()
        line.doubts += [(NONE_FOUND, np.zeros(1))] * (self.finder.forced and not line.branches)
        return Diagram(window, sorted(points, key=lambda each: each.place[0]), line.branches, [], line.doubts)

    def _plane(self, window: Window, seeds: Seeds, advance: Callable[[int], Any]) -> Diagram:
        given = self._given(window)
        still = EquilibriumCurves(self.finder.derivatives, window, self._typical, given)
        # A grid line that runs through a cusp sees a branch point there, which is on no curve of its own.
        loose = [a for a in still.loose if all(np.abs(a.place - b.place).max() > 1e-5 for b in still.points)]
        diagram = Diagram(window, still.points, [], [*still.curves, *joined(loose, window)], still.doubts)
        if self._charts:
            moving = CyclesInPlane(self._charts, window, given, still, self._rows)
            moving.search(seeds, advance)
            diagram.points = moving.rows() + still.points
            diagram.curves += moving.curves
            diagram.doubts += moving.doubts
        for curve in diagram.curves:
            lost = [curve.places[-side] for side, end in enumerate(curve.ends) if end.unfinished]
            diagram.doubts += [
                (f"A curve of the kind {curve.kind} could not be followed further", each) for each in lost
            ]
        return diagram
