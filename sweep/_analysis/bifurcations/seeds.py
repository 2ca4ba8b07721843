"""Where in a sweep the search for cycles starts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.bifurcations.continuation.cycle_search import MOST_TURNS, from_sweep, scattered
from sweep._analysis.bifurcations.continuation.line import Line
from sweep._analysis.bifurcations.continuation.solutions import Curve, Special
from sweep._analysis.bifurcations.continuation.window import Axis
from sweep._analysis.outcomes.labels import Outcome
from sweep._dynamics.impulses import targets
from sweep._store.reading import Results, spread
from sweep_kernels.expressions.graph import symbols_in

LINES = 7  # Along each axis of a plane. The curves through what they find reach every other grid line.
# Places on a line, for a diagram and for a map: at which the sweep's start is run, and at which starts are scattered.
RUNS, SCATTERS = {True: 48, False: 8}, {True: 32, False: 5}
JUMP = 0.1  # Relative: neighbours whose periods differ by more may lie on different branches.


def obstacle_to_cycles(analysis: Analysis) -> str | None:
    if not (forcing := analysis.forcing):
        return None
    field = analysis.field
    settings = [value for event in field.events for x, value in event.changes.items() if x not in field.states]
    if forcing.doubt:
        return forcing.doubt
    if analysis.outcomes.triggered:
        return "an event fires on a condition. Write the condition inside an equation."
    if targets(field.events).difference(field.states).intersection(symbols_in(settings)):
        return "a pulse sets a parameter from its own earlier value. Give each value in an event of its own."
    if field.events and not analysis.outcomes.transients.is_autonomous:
        return "the equations change with t in a way that does not repeat. Take that change out."
    return None


def typical_sizes(analysis: Analysis, located: np.ndarray) -> np.ndarray:
    """A size for each dynamic state, from the starts and the `located` states (point, state)."""
    starts = analysis.values.probes.initial[analysis.field.dynamic].T
    sizes = np.max([np.median(np.nan_to_num(np.abs(each)), axis=0) for each in (starts, located) if len(each)], axis=0)
    return np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1)


def seed_lines(axes: Sequence[Axis]) -> list[tuple[int, np.ndarray]]:
    """Some grid lines of a plane, each as its axis and a place on it. A rate of 0 at an end is another model."""
    lines = []
    for axis, other in enumerate(axes[::-1]):
        inner = other.grid[(other.grid != 0) | ~np.isin(other.grid, other.grid[[0, -1]])]
        places = other.places(inner[spread(len(inner), LINES)])
        lines += [(axis, np.full(2, place)) for place in sorted(places, key=lambda place: abs(place - 0.5))]
    return lines


def middles_of_hopf_curves(curves: Sequence[Curve]) -> Iterator[tuple[int, Special]]:
    """A Hopf point on each curve, which may cross none of the seed lines, and the axis that leads away from it."""
    for curve in (each for each in curves if each.kind == "hopf"):
        if (solved := np.flatnonzero(np.isfinite(curve.x[1:-1, 0]) & (curve.directions[1:-1] != "")) + 1).size:
            index = solved[len(solved) // 2]
            axis = int(np.abs(curve.places[index + 1] - curve.places[index - 1]).argmin())
            yield axis, Special("hopf", curve.places[index], curve.x[index])


@dataclass(frozen=True)
class Seeds:
    """For one line or plane of a sweep, which has these `indices` on the other axes."""

    results: Results
    indices: Mapping[str, int]

    def sow(self, line: Line, thorough: bool) -> None:
        charts, window = line.charts, line.window
        (axis,), analysis = window.axes, window.analysis
        if (values := self._cycling(line, RUNS[thorough])).size:
            line.add_seeds(from_sweep(charts, window, axis.places(values)[None]), known=True)
        if analysis.forcing:
            count, field = SCATTERS[thorough], analysis.field
            places = (np.arange(count)[None] + 0.5) / count
            x = window.starts(places).initial[field.dynamic]
            healthy, trace = x.copy(), 1e-6 * charts.typical[field.infected, None]
            healthy[field.infected], x[field.infected] = 0, np.maximum(x[field.infected], trace)
            line.add_seeds(scattered(charts, window, places, x, MOST_TURNS), known=False)
            if thorough and field.infected:
                line.add_seeds(scattered(charts, window, places[:, ::8], healthy[:, ::8], 1), known=False)

    def _cycling(self, line: Line, most: int) -> np.ndarray:
        """The values on a line at which the sweep's start may end on a cycle. Each run of like periods has one."""
        results, (axis,) = self.results, line.window.axes
        if not ("outcome" in results and "period" in results):
            return axis.grid[spread(len(axis.grid), most)]
        values, order = np.unique(results.dataset[axis.name].values, return_index=True)
        others = (name for name in results.axes if name != axis.name and name not in self.indices)
        at = {name: np.abs(results.dataset[name].values - line.window.held[name]).argmin() for name in others}
        outcome, period = (
            results.load(results[name].isel({**self.indices, **at}))[order] for name in ("outcome", "period")
        )
        wanted = np.flatnonzero((outcome == Outcome.PERIODIC) | (outcome == Outcome.NOT_COMPUTED))
        breaks = (np.diff(wanted) > 1) | (np.abs(np.diff(np.log(period[wanted]))) > JUMP)
        middles = np.array(
            [run[len(run) // 2] for run in np.split(wanted, np.flatnonzero(breaks) + 1) if run.size], int
        )
        return values[np.union1d(wanted[spread(len(wanted), most)], middles[spread(len(middles), 8 * most)])]
