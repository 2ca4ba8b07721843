"""Trajectories, incidence or Rt against time: a curve for each point, or bands over many."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._model.totals import Quantity, quantities_named, split_names
from sweep._present.plots.parts import (
    bands,
    baseline,
    draws,
    point_styles,
    states,
    styles,
    text,
    time_axis,
    trajectories,
)
from sweep._present.plots.parts.maps import level_lines
from sweep._present.plots.parts.panels import MOST_PANELS
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.scales import trough_limits
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import COLOURS, DASHES, Style
from sweep._present.plots.parts.trajectories import MOST_CURVES, Chosen
from sweep._store.outputs import Output, list_states
from sweep._store.reading import spread
from sweep._support.errors import InputError, suggest
from sweep_kernels.ode.status import OK

_MOST_LEGEND_ENTRIES, _MOST_GRADES = len(COLOURS) * len(DASHES), 18
# The sample behind the bands: its points, and the numbers held at once unless that leaves too few points.
_FEWEST_POINTS, _MOST_POINTS, _MOST_NUMBERS = 200, 4000, 10_000_000
_MOST_GRADED = 100  # curves along one axis, which a colour bar explains
_MOST_UNASKED, _MOST_STATE_PANELS = 4, 9  # states that each have several curves
_MOST_COLUMNS = 6
_LONGEST_LIST = 24  # characters of names in a label
_NOT_STORED = {
    "trajectory": "a time series needs trajectories, which are not stored. Set [output] times, name trajectory in "
    "[output] variables if the spec lists any",
    "incidence": "this figure needs incidence over time, which is not stored. Set [output] times and flows, name "
    "incidence in [output] variables if the spec lists any",
    "Rt": "this figure needs Rt over time, which is not stored. Set [output] times, name Rt in [output] variables",
}
_EVENT_DASHES = (*DASHES[1:], DASHES[0])

_Entries = list[tuple[Artist, str]]
_Drawn = tuple[list[np.ndarray], _Entries, list[str]]  # finished values of each scenario, the legend, and remarks


@dataclass(frozen=True)
class Series:
    output: str  # trajectory, incidence or Rt
    levels: tuple[float, ...] = ()
    baseline: str | None = None  # whose values have been taken from those of the other scenarios

    def check(self, selection: Selection) -> None:
        if self.output not in selection or "time" not in selection[self.output].dims:
            raise InputError(f"{selection.place}: {_NOT_STORED[self.output]}, and run it again.")

    def panels(self, selection: Selection, one_axes: bool) -> list[list[Selection]]:
        """A row for each state or set of states, with a column for each scenario if those have several curves."""
        shown = self._shown(selection)
        if one_axes:
            return [[selection if len(shown) <= len(DASHES) else selection.by_scenario()[0]]]
        columns, rows = _columns(selection) if selection.sides else [selection], [[each] for each in shown]
        if selection.size == 1 or len(rows) > min(_MOST_STATE_PANELS, MOST_PANELS // len(columns)):
            # The infected are often too few to be seen on the scale of the rest.
            infected = selection.infected_among(shown)
            columns = _columns(selection)
            rows = [each for each in (infected, [q for q in shown if q not in infected]) if each]
        if len(rows) * len(columns) > MOST_PANELS:
            rows = [shown]
        return [[replace(column, named=tuple(row)) for column in columns[:MOST_PANELS]] for row in rows]

    def draw(self, selection: Selection, ax: Axes) -> None:
        times, shown = selection.dataset["time"].values, self._shown(selection)
        if times.size > 2 and selection.is_log("time"):
            ax.set_xscale("log")
        origin, xlabel = time_axis.set_up(selection, ax, times)
        levels = {1.0: f"{text.RT} = 1"} if self.output == "Rt" and self.baseline is None else {}
        levels |= {level: text.number(level) for level in self.levels if level not in levels}
        more = level_lines(ax, levels)
        draw = self._draw_bands if self._is_banded(selection) else self._draw_curves
        drawn, entries, remarks = draw(selection, ax, origin + times)
        ax.margins(x=0)
        paths = np.vstack([each.transpose(0, 2, 1).reshape(-1, times.size) for each in drawn])
        if not levels and (limits := trough_limits(paths)):
            ax.set(yscale="log", ylim=limits)
        entries += _mark_events(selection, ax, origin)
        text.label(ax, xlabel, text.folded(self._label(selection, shown), selection.panels), selection.title + remarks)
        text.legend(ax, entries + more)

    def _shown(self, selection: Selection) -> list[Quantity]:
        if self.output == "Rt":
            return [Quantity.single(text.RT)]
        return selection.quantities or [Quantity.single("value")]

    def _label(self, selection: Selection, shown: list[Quantity]) -> str:
        name = ", ".join(text.symbol(each.name) for each in shown)
        if len(shown) > 1 and len(name) > _LONGEST_LIST:
            are_infected = selection.infected_among(shown) == shown
            name = "incidence" if self.output == "incidence" else "infected" if are_infected else "value"
        name += " per interval" * (self.output == "incidence")
        return name if self.baseline is None else f"difference in {name} from “{self.baseline}”"

    def _values(self, chosen: Chosen) -> np.ndarray:
        """Shape (point, time, name)."""
        along = "flow" if self.output == "incidence" else "state"
        return chosen.of_states(self.output, "time", self._shown(chosen.selection), along)

    def _names(self, selection: Selection) -> list[str]:
        return [text.symbol(each.name) for each in self._shown(selection)]

    def _colours_points(self, selection: Selection) -> bool:
        """Whether dashes can tell the scenarios and the states apart, which leaves the colours for the points."""
        lines = (len(peer.by_scenario()) * len(self._shown(peer)) for peer in selection.peers)
        return bool(selection.sides) and max(lines) <= len(DASHES)

    def _is_banded(self, selection: Selection) -> bool:
        """Along one axis, a colour bar explains any number of curves."""
        is_ordered = len(selection.sides) == len(selection.grid) == 1 and "log_likelihood" not in selection
        most = max(part.count for peer in selection.peers for part in peer.by_scenario())
        return most > MOST_CURVES and not (is_ordered and self._colours_points(selection))

    def _line_styles(self, selection: Selection) -> tuple[list[list[Style]], _Entries]:
        """Panels have one legend, so where that names the states, no two of them share a style."""
        names, beside = self._names(selection), list(map(self._names, selection.peers))
        if selection.scenarios or max(map(len, beside)) == 1:
            return _styles(selection.scenarios, names)
        every = list(dict.fromkeys(name for each in beside for name in each))
        (own,), entries = _styles([], every)
        return [[own[every.index(name)] for name in names]], entries

    def _draw_bands(self, selection: Selection, ax: Axes, x: np.ndarray) -> _Drawn:
        parts, (lines, entries) = selection.by_scenario(), self._line_styles(selection)
        weighted, several = "log_likelihood" in selection, len(parts) * len(lines[0]) > 1
        affordable = min(max(_MOST_NUMBERS // (x.size * len(lines[0])), _FEWEST_POINTS), _MOST_POINTS)
        statuses, drawn = [], []
        for part, line_styles in zip(parts, lines, strict=True):
            chosen = (Chosen.by_weight if weighted else Chosen.at_random)(part, affordable)
            statuses.append(chosen.load(part["status"]))
            # A point that fails part-way is left out throughout, so that the bands are always of the same points.
            drawn.append(self._values(chosen)[statuses[-1] == OK])
            for number, line in enumerate(line_styles):
                bands.draw(ax, x, drawn[-1][..., number], line | {"marker": "o" * (x.size == 1)}, outlined=several)
        if weighted:
            remarks = [*trajectories.count_in_words(parts, [part.count for part in parts]), "weighted by likelihood"]
            remarks += draws.without_weight(selection)
        else:
            remarks = trajectories.remarks(parts, statuses, " and left out")
        return drawn, entries + bands.entries(bands.NEUTRAL if entries else COLOURS[0]), remarks

    def _draw_curves(self, selection: Selection, ax: Axes, x: np.ndarray) -> _Drawn:
        parts, (lines, entries) = selection.by_scenario(), self._line_styles(selection)
        colours: dict[point_styles.Point, Style] = {}
        if self._colours_points(selection):
            every = (Chosen.evenly(part, _MOST_GRADED) for peer in selection.peers for part in peer.by_scenario())
            points = sorted({point for chosen in every for point in chosen.points})
            lines, entries = _dashes(selection.scenarios, self._names(selection))
            colours, named = point_styles.told_apart(parts[0], points, ax, may_dash=not entries)
            entries = named + entries
        statuses, drawn = [], []
        for part, line_styles in zip(parts, lines, strict=True):
            chosen = Chosen.evenly(part, _MOST_GRADED)
            status, values = chosen.load(part["status"]), self._values(chosen)
            statuses.append(status)
            drawn.append(values[status == OK])
            width = 1.8 if len(status) <= len(COLOURS) else 1.0
            for point, curves in zip(chosen.points or [()], values, strict=False):
                for curve, line in zip(curves.T, line_styles, strict=True):
                    ax.plot(x, curve, lw=width, marker="o" * (x.size == 1), **colours.get(point, {}) | line)
        return drawn, entries, trajectories.remarks(parts, statuses)


def prepare(selection: Selection, request: Request, output: str) -> tuple[Selection, Series]:
    of = request.of
    if output == "trajectory" and (is_incidence(selection, of) or (of is None and _has_only_incidence(selection))):
        output = "incidence"
    shown = Series(output, request.levels, request.baseline)
    if output == "trajectory":
        selection = legible(selection) if of is None else states.named(selection, "series", of)
    shown.check(selection)
    if output == "incidence":
        selection = _with_flows(selection, str(of or "").partition(":")[2])
    if request.baseline is not None:
        selection = baseline.differences(selection, request.baseline, output)
    return selection, shown


def is_incidence(selection: Selection, of: Output | None) -> bool:
    return isinstance(of, str) and of.partition(":")[0].strip() == "incidence" and of not in selection.states


def _has_only_incidence(selection: Selection) -> bool:
    return "incidence" in selection and "trajectory" not in selection


def _with_flows(selection: Selection, typed: str) -> Selection:
    """With the flows to draw, and without the empty interval that ends at the start."""
    flows = selection.labels("flow")
    every = list(dict.fromkeys(flow.partition("[")[0] for flow in flows))
    shown: list[Quantity] = []
    for name in split_names(typed) if typed.strip() else every:
        found = quantities_named(name.removeprefix("incidence:"), flows, selection.groups)
        if typed.strip() and not found:
            advice = suggest(name, flows) or f" The flows are {list_states(flows)}."
            raise InputError(f"{selection.place}, of incidence:{typed}: there is no flow '{name}'.{advice}")
        shown += found or [Quantity.single(flow) for flow in flows if flow.partition("[")[0] == name]
    later = np.flatnonzero(selection.dataset["time"].values > selection.solver.get("t_start", 0))
    return replace(selection.select({"time": later}) if later.size else selection, named=tuple(shown))


def _columns(selection: Selection) -> list[Selection]:
    """What must not be pooled in one band: the scenarios, or else the few values of an axis that samples cross."""
    if len(selection.axes) == len(selection.sides) == len(selection.grid) + 1 == 2:
        (axis,) = selection.grid
        if selection.axes[axis] <= _MOST_COLUMNS:
            return [selection.select({axis: index}) for index in range(selection.axes[axis])]
    return selection.by_scenario()


def legible(selection: Selection) -> Selection:
    """What to draw when no states are named."""
    shown = selection.quantities
    if len(shown) == 1 and len(shown[0].parts) > 1 and selection.size == 1:
        return replace(selection, named=tuple(selection.members))
    # The members of a rate, which has no total, would bury the rest.
    if len(shown) > len(COLOURS) and (wholes := [each for each in shown if "[" not in each.name]):
        shown = wholes
    # With several curves each, states need a panel each, and all of them would be too many.
    columns = len(_columns(selection))
    if selection.sides and len(shown) > min(_MOST_UNASKED, MOST_PANELS // columns):
        shown = selection.infected_among(shown) or shown
    return replace(selection, named=tuple(shown))


def _mark_events(selection: Selection, ax: Axes, origin: float) -> _Entries:
    """A line where each event first fires, if that is at one time for every point at which it fires at all."""
    if "event_time" not in selection or selection.size > _MOST_POINTS:
        return []
    firsts = selection["event_time"]
    dim = next((str(each) for each in firsts.dims if each not in selection.axes), None)
    names = selection.labels(dim) if dim else []
    times = selection.load(firsts.transpose(dim, ...)).reshape(len(names), -1) if names else ()
    once = [event for event, given in selection.events.items() if np.size(given.get("at", ())) == 1]
    entries: _Entries = []
    for name, each, dashes in zip(names, times, _EVENT_DASHES, strict=False):
        if len(fired := np.unique(each[np.isfinite(each)])) == 1:
            line = ax.axvline(origin + fired[0], color="#777777", lw=0.9, ls=dashes, zorder=1)
            entries.append((line, name + ", first time" * (name not in once)))
    return entries


def _dashes(scenarios: list[str], names: list[str]) -> tuple[list[list[Style]], _Entries]:
    """Like `_styles`, but with no colours."""
    if len(scenarios) <= 1 and len(names) == 1:
        return [[{}]], _entries([{"color": bands.NEUTRAL}], scenarios) if scenarios else []
    pairs = [scenario if len(names) == 1 else f"{scenario}, {name}" for scenario in scenarios for name in names]
    words = pairs or names
    own: list[Style] = [{"ls": each} for each in DASHES[: len(words)]]
    lines = [own[first : first + len(names)] for first in range(0, len(own), len(names))]
    return lines, _entries([style | {"color": bands.NEUTRAL} for style in own], words)


def _styles(scenarios: list[str], names: list[str]) -> tuple[list[list[Style]], _Entries]:
    """For each scenario, the style of each name; and the legend."""
    if scenarios:
        own = styles.distinct(len(scenarios), styles.SCENARIO_COLOURS)
        if len(names) == 1:
            return [[style] for style in own], _entries(own, scenarios)
        dashes = [{"color": bands.NEUTRAL, "ls": each} for each in DASHES[: len(names)]]
        lines = [[style | {"ls": each["ls"]} for each in dashes] for style in own]
        return lines, _entries(own, scenarios) + _entries(dashes, names)
    if len(names) > len(COLOURS) and len({name.partition("[")[0] for name in names}) == 1:
        own, listed = styles.graded(len(names)), spread(len(names), _MOST_GRADES)
        return [own], _entries([own[i] for i in listed], [names[i] for i in listed])
    own = styles.distinct(len(names))
    return [own], _entries(own, names) if len(names) > 1 else []


def _entries(lines: list[Style], names: list[str]) -> _Entries:
    """None where the styles repeat."""
    if len(names) > _MOST_LEGEND_ENTRIES:
        return []
    return [(Line2D([], [], **style), name) for style, name in zip(lines, names, strict=True)]
