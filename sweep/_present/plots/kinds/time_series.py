"""Trajectories or Rt against time, a colour for each state or scenario: a curve for each point, or bands over many."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep._present.plots.parts import styles, text
from sweep._present.plots.parts.scales import trough_limits
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import COLOURS, DASHES, Style
from sweep._present.plots.parts.trajectories import MOST_CURVES, Chosen, are_stored
from sweep._store.reading import spread
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

_MOST_LEGEND_ENTRIES, _MOST_GRADES = len(COLOURS) * len(DASHES), 18
# The sample behind the bands: its points, and the numbers held at once unless that leaves too few points.
_FEWEST_POINTS, _MOST_POINTS, _MOST_NUMBERS = 200, 4000, 10_000_000
_BAND_OPACITY, _MOST_BANDED = 0.16, 4
_NEUTRAL = "#444444"
_EVENT_DASHES = (*DASHES[1:], DASHES[0])

_Entries = list[tuple[Artist, str]]


@dataclass(frozen=True)
class _States:
    def check(self, selection: Selection) -> None:
        if not are_stored(selection):
            raise InputError(
                f"{selection.place}: a time series needs trajectories, which are not stored. Set [output] times, "
                "name trajectory in [output] variables if the spec lists any, and run it again."
            )

    def draw(self, selection: Selection, ax: Axes) -> None:
        shown = selection.quantities
        names = [text.symbol(each.name) for each in shown] or ["value"]
        times = selection["trajectory"]["time"]
        _draw(selection, ax, times, names, lambda chosen: chosen.of_states("trajectory", "time", shown), [])


@dataclass(frozen=True)
class _Rt:
    def check(self, selection: Selection) -> None:
        if "Rt" not in selection or "time" not in selection["Rt"].dims:
            raise InputError(
                f"{selection.place}: this figure needs Rt over time, which is not stored. Set [output] times, "
                "name Rt in [output] variables, and run it again."
            )

    def draw(self, selection: Selection, ax: Axes) -> None:
        def values(chosen: Chosen) -> np.ndarray:
            return chosen.load(chosen.selection["Rt"], "time")[..., None]

        line = ax.axhline(1, color="black", linewidth=1, linestyle="--")
        _draw(selection, ax, selection["Rt"]["time"], [text.RT], values, [(line, f"{text.RT} = 1")])


STATES, RT = _States(), _Rt()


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
    times: xr.DataArray,
    names: list[str],
    values_of: Callable[[Chosen], np.ndarray],
    more: _Entries,
) -> None:
    """`values_of` gives (point, time, name)."""
    parts = selection.by_scenario()
    banded = parts[0].size > MOST_CURVES
    affordable = min(max(_MOST_NUMBERS // (times.size * len(names)), _FEWEST_POINTS), _MOST_POINTS)
    if times.size > 2 and selection.is_log("time"):
        ax.set_xscale("log")
    lines, entries = _styles(selection.scenarios, names)
    statuses, drawn = [], []
    for part, line_styles in zip(parts, lines, strict=True):
        chosen = Chosen.at_random(part, affordable) if banded else Chosen.evenly(part)
        status, values = chosen.load(part["status"]), values_of(chosen)
        statuses.append(status)
        drawn.append(values[status == OK].transpose(0, 2, 1).reshape(-1, times.size))
        for number, line in enumerate(line_styles):
            style: Style = line | {"marker": "o" if times.size == 1 else ""}
            if banded:
                # A point that fails part-way is left out throughout, so that the bands are always of the same points.
                _bands(ax, times.values, values[status == OK, :, number], style)
            else:
                width, alpha = (1.8, 1.0) if status.size == 1 else (0.9, 0.6)
                ax.plot(times.values, values[:, :, number].T, lw=width, alpha=alpha, **style)
    ax.margins(x=0)
    if not more and (limits := trough_limits(np.vstack(drawn))):
        ax.set(yscale="log", ylim=limits)
    _mark_events(selection, ax, entries)

    if banded:
        entries += _band_entries(COLOURS[0] if len(names) == len(parts) == 1 else _NEUTRAL)
    title = selection.title + chosen.remarks(np.array(statuses), " and left out" * banded)
    since = f" since {selection.model['start_date']}" if "start_date" in selection.model else ""
    text.label(ax, text.with_units("time", times) + since, names[0] if len(names) == 1 else "value", title)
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
        dashes = [{"color": _NEUTRAL, "ls": each} for each in DASHES[: len(names)]]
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


def _bands(ax: Axes, times: np.ndarray, values: np.ndarray, style: Style) -> None:
    """`values` has a row for each point."""
    if not len(values):
        ax.update_datalim([(time, 0) for time in times[[0, -1]]], updatey=False)
        return
    lowest, low, median, high, highest = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    for bounds in ((lowest, highest), (low, high)):
        ax.fill_between(times, bounds[0], bounds[1], color=style["color"], alpha=_BAND_OPACITY, lw=0)
    ax.plot(times, median, lw=1.8, **style)


def _band_entries(colour: str) -> _Entries:
    return [
        (Line2D([], [], color=colour, lw=1.8), "median"),
        (Patch(color=colour, alpha=1 - (1 - _BAND_OPACITY) ** 2, lw=0), "middle 50%"),
        (Patch(color=colour, alpha=_BAND_OPACITY, lw=0), "middle 90%"),
    ]
