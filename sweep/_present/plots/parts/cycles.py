"""Branches of cycles in a bifurcation diagram: each as its maximum and, unless it is forced, its minimum."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from sweep._analysis.bifurcations.continuation.line import too_long
from sweep._analysis.bifurcations.continuation.solutions import Branch, End, Orbit, Special
from sweep._analysis.bifurcations.diagrams import Diagram
from sweep._present.plots.parts.ordinate import Ordinate
from sweep._present.plots.parts.periods import line_colour
from sweep._present.plots.parts.points import DASHES, STYLES, UNFINISHED, Marks, name_of
from sweep_kernels.expressions.graph import TIME, Node, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

_INFINITE_PERIOD = End.HOMOCLINIC, End.HETEROCLINIC, End.SADDLE_NODE


def draw(
    diagram: Diagram,
    graphs: Mapping[str, Node],
    height: Ordinate,
    across: Callable[[np.ndarray], np.ndarray],
    marks: Marks,
) -> list[tuple[Artist, str]]:
    """The one observed graph of the diagram is the `height`. `across` places values of the axis."""
    ax, (axis,), forced = marks.ax, diagram.window.axes, diagram.window.analysis.forcing is not None

    def x_of(points: list[Orbit] | list[Special]) -> np.ndarray:
        return across(axis.values(np.array([each.place[0] for each in points])))

    drawn: dict[tuple[int, str], None] = {}
    for branch in diagram.branches:
        for stability, orbits in branch.pieces():
            x, (low, high) = x_of(orbits), np.array([(orbit.low[0], orbit.high[0]) for orbit in orbits]).T
            colour, width = line_colour(branch.turns), 1.8 if stability == "stable" else 1.1
            for y in (high,) if forced else (low, high):
                ax.plot(x, y, color=colour, ls=DASHES[stability], lw=width, label=f"{stability} cycle", zorder=1.8)
            if stability == "stable" and not forced:
                ax.fill_between(x, low, high, color=colour, alpha=0.1, lw=0)
            drawn[branch.turns, stability] = None
        _mark_ends(branch, x_of([branch.orbits[0], branch.orbits[-1]]), marks)
    for point in diagram.points:
        assert point.cycle
        y = (
            _height_at(point, diagram, graphs, height)
            if point.kind == "homoclinic"
            else point.cycle.survey.high[point.cycle.chart.n]
        )
        marks.add(name_of(point.kind), x_of([point])[0], y)
    return _entries(list(drawn), forced)


def _mark_ends(branch: Branch, x: np.ndarray, marks: Marks) -> None:
    for end, orbit, place in zip(branch.ends, (branch.orbits[0], branch.orbits[-1]), x, strict=True):
        if end in _INFINITE_PERIOD:
            marks.ax.vlines(place, orbit.low[0], orbit.high[0], color=STYLES["homoclinic"].colour, lw=0.8, ls=":")
        if end.unfinished or end in _INFINITE_PERIOD[1:]:
            marks.add(UNFINISHED if end.unfinished else name_of(end), place, orbit.high[0])


def _height_at(point: Special, diagram: Diagram, graphs: Mapping[str, Node], height: Ordinate) -> float:
    analysis = diagram.window.analysis
    inputs = [*map(symbol, analysis.field.names), TIME, *analysis.field.parameters]
    given = table(np.append(point.x, analysis.final_time)[:, None])
    parameters = diagram.window.points(point.place[:, None]).parameters
    return float(Program(inputs, [graphs[name] for name in height.states])(given, parameters).sum())


def _entries(drawn: list[tuple[int, str]], forced: bool) -> list[tuple[Artist, str]]:
    periods, words = (
        sorted({turns for turns, _ in drawn}),
        [each for each in DASHES if any(each == w for _, w in drawn)],
    )
    colour = line_colour(periods[0]) if len(periods) == 1 else "#777777"
    entries = [(Line2D([], [], color=colour, ls=DASHES[word]), f"{word} cycle") for word in words]
    if len(periods) > 1 or (periods and periods[0] > 1):
        names = (f"period {turns}" if forced else f"{turns} turn{'s' * (turns > 1)}" for turns in periods)
        entries += zip((Line2D([], [], color=line_colour(turns), lw=3) for turns in periods), names, strict=True)
    return list(entries)


def shortfalls(diagram: Diagram) -> list[str]:
    """For the title: the periods at which the search stopped."""
    sentences = {sentence for sentence, _ in diagram.doubts}
    return [f"periods above {turns} not followed" for turns in range(1, 9) if too_long(turns) in sentences]
