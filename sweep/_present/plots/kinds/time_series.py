"""Trajectories, incidence or Rt against time: a curve for each point, or bands over many."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._model.totals import Quantity, quantities_named, split_names
from sweep._present.plots.parts import bands, baseline, draws, states, styles, text
from sweep._present.plots.parts.maps import level_lines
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
_MOST_BANDED = 4
_NOT_STORED = {
    "trajectory": "a time series needs trajectories, which are not stored. Set [output] times, name trajectory in "
    "[output] variables if the spec lists any",
    "incidence": "this figure needs incidence over time, which is not stored. Set [output] times and flows, name "
    "incidence in [output] variables if the spec lists any",
    "Rt": "this figure needs Rt over time, which is not stored. Set [output] times, name Rt in [output] variables",
}
_EVENT_DASHES = (*DASHES[1:], DASHES[0])

_Entries = list[tuple[Artist, str]]


@dataclass(frozen=True)
class Series:
    output: str  # trajectory, incidence or Rt
    levels: tuple[float, ...] = ()
    baseline: str | None = None  # whose values have been taken from those of the other scenarios

    def check(self, selection: Selection) -> None:
        if self.output not in selection or "time" not in selection[self.output].dims:
            raise InputError(f"{selection.place}: {_NOT_STORED[self.output]}, and run it again.")

    def draw(self, selection: Selection, ax: Axes) -> None:
        shown, along = selection.quantities, "flow" if self.output == "incidence" else "state"
        names = [text.RT] if self.output == "Rt" else [text.symbol(each.name) for each in shown] or ["value"]
        name = names[0] if len(names) == 1 else "incidence" if self.output == "incidence" else "value"
        name += " per interval" * (self.output == "incidence")
        lines = {1.0: f"{text.RT} = 1"} if self.output == "Rt" and self.baseline is None else {}
        lines |= {level: text.number(level) for level in self.levels if level not in lines}
        name = name if self.baseline is None else f"difference in {name} from “{self.baseline}”"
        _draw(selection, ax, names, name, lambda chosen: chosen.of_states(self.output, "time", shown, along), lines)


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


def legible(selection: Selection) -> Selection:
    """What to draw when no states are named."""
    shown = selection.quantities
    if len(shown) == 1 and len(shown[0].parts) > 1 and selection.size == 1:
        return replace(selection, named=tuple(selection.members))
    # The members of a rate, which has no total, would bury the rest.
    if len(shown) > len(COLOURS) and (wholes := [each for each in shown if "[" not in each.name]):
        shown = wholes
    # The bands of many states hide each other. Scenarios have a panel for each state instead.
    if selection.size > MOST_CURVES and len(shown) > _MOST_BANDED and not selection.scenarios:
        shown = selection.infected_among(shown) or shown
    return replace(selection, named=tuple(shown))


def _draw(
    selection: Selection,
    ax: Axes,
    names: list[str],
    ylabel: str,
    values_of: Callable[[Chosen], np.ndarray],
    levels: dict[float, str],
) -> None:
    """`values_of` gives (point, time, name)."""
    parts, times = selection.by_scenario(), selection.dataset["time"].values
    banded = parts[0].size > MOST_CURVES
    weighted = banded and "log_likelihood" in selection
    affordable = min(max(_MOST_NUMBERS // (times.size * len(names)), _FEWEST_POINTS), _MOST_POINTS)
    if times.size > 2 and selection.is_log("time"):
        ax.set_xscale("log")
    more = level_lines(ax, levels)
    lines, entries = _styles(selection.scenarios, names)
    statuses, drawn = [], []
    for part, line_styles in zip(parts, lines, strict=True):
        chosen = (
            (Chosen.by_weight if weighted else Chosen.at_random)(part, affordable) if banded else Chosen.evenly(part)
        )
        status, values = chosen.load(part["status"]), values_of(chosen)
        statuses.append(status)
        drawn.append(values[status == OK].transpose(0, 2, 1).reshape(-1, times.size))
        for number, line in enumerate(line_styles):
            style: Style = line | {"marker": "o" if times.size == 1 else ""}
            if banded:
                # A point that fails part-way is left out throughout, so that the bands are always of the same points.
                bands.draw(ax, times, values[status == OK, :, number], style)
            else:
                width, alpha = (1.8, 1.0) if status.size == 1 else (0.9, 0.6)
                ax.plot(times, values[:, :, number].T, lw=width, alpha=alpha, **style)
    ax.margins(x=0)
    if not levels and (limits := trough_limits(np.vstack(drawn))):
        ax.set(yscale="log", ylim=limits)
    _mark_events(selection, ax, entries)

    if banded:
        entries += bands.entries(COLOURS[0] if len(names) == len(parts) == 1 else bands.NEUTRAL)
    if weighted:
        remarks = [f"{parts[0].size:,} points{' a scenario' * (len(parts) > 1)}", "weighted by likelihood"]
        remarks += draws.without_weight(selection)
    else:
        remarks = chosen.remarks(np.array(statuses), " and left out" * banded)
    text.label(ax, selection.time_label, text.folded(ylabel, selection.panels), selection.title + remarks)
    text.legend(ax, entries + more)


def _mark_events(selection: Selection, ax: Axes, entries: _Entries) -> None:
    """A line where each event first fires, if that is at one time for every point at which it fires at all."""
    if "event_time" not in selection or selection.size > _MOST_POINTS:
        return
    firsts = selection["event_time"]
    dim = next((str(each) for each in firsts.dims if each not in selection.axes), None)
    names = selection.labels(dim) if dim else []
    times = selection.load(firsts.transpose(dim, ...)).reshape(len(names), -1) if names else ()
    once = [event for event, given in selection.events.items() if np.size(given.get("at", ())) == 1]
    for name, each, dashes in zip(names, times, _EVENT_DASHES, strict=False):
        if len(fired := np.unique(each[np.isfinite(each)])) == 1:
            entries.append(
                (
                    ax.axvline(fired[0], color="#777777", lw=0.9, ls=dashes, zorder=1),
                    name + ", first time" * (name not in once),
                )
            )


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
