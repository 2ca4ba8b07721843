"""R0 and its threshold, as a map over two axes or a curve over one."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from sweep._present.plots.parts import draws, scenarios, text
from sweep._present.plots.parts.maps import (
    INFINITE,
    UNDEFINED,
    Map,
    along_side,
    curves,
    foot_marks,
    level_lines,
    scale_values,
    unfinished,
)
from sweep._present.plots.parts.numbers import band_statistics, draw_band
from sweep._present.plots.parts.request import MEDIAN, Request
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

# The colours saturate at this factor either side of 1, so that extreme corners do not wash out the threshold.
_WIDEST_FACTOR = 100.0
_NARROWEST_FACTOR = 1.01
_NO_R0 = f"no {text.R0}"


@dataclass(frozen=True)
class Threshold:
    levels: tuple[float, ...] = ()  # besides 1
    name: str = text.R0

    def check(self, selection: Selection) -> None:
        if "R0" not in selection:
            raise InputError(
                f"{selection.place}: a threshold figure needs R0, which is not stored. Give the model `infected`, "
                "name R0 in [output] variables if the spec lists any, and run it again."
            )
        if not selection.axes:
            raise InputError(
                f"{selection.place}: a threshold figure needs an axis, and this is one point, with R0 = "
                f"{float(selection.load(selection['R0'])):.6g}. "
                "Sweep a parameter, or store [output] times and draw the series."
            )

    def draw(self, selection: Selection, ax: Axes) -> None:
        lines = {level: f"{text.R0} = {text.number(level)}" for level in (1, *self.levels)}
        selection = selection.keep_grid(2)
        if scenarios.are_alone(selection):
            scenarios.draw_numbers(selection, ax, selection["R0"], self.name, lines)
        elif len(selection.sides) == 2:
            _draw_map(selection, ax, self)
        else:
            _draw_curve(selection, ax, self.name, lines)


def prepare(selection: Selection, request: Request) -> tuple[Selection, Threshold]:
    shown = Threshold(tuple(level for level in request.levels if level != 1))
    shown.check(selection)
    if SAMPLE not in selection.axes or (scenarios.are_alone(selection) and not request.summary):
        return selection, shown
    selection, summary = selection.keep_grid(2), request.summary or MEDIAN
    wanted = {str(selection["R0"].name): ("R0", draws.statistic(summary))} | band_statistics(selection, request, "R0")
    return draws.summarised(selection, wanted), replace(shown, name=summary.of(text.R0))


def _draw_map(selection: Selection, ax: Axes, shown: Threshold) -> None:
    cells = Map(selection, ax)
    r0 = cells.load(cells.selection["R0"])
    known = r0[~np.isnan(r0)]
    remarks = []
    if (spanned := scale_values(selection, lambda each: each["R0"]) if selection.panels else known).size:
        _colour(cells, r0, spanned, shown.name)
    if known.size and (known.max() < 1 or known.min() > 1):
        extent = "throughout" if known.size == r0.size else "wherever known"
        remarks.append(f"{shown.name} {'<' if known.max() < 1 else '>'} 1 {extent}")
    cells.mark(cells.count_missing("R0", r0), UNDEFINED, _NO_R0)
    cells.mark_gaps()
    cells.threshold(r0, inline=True)
    cells.finish(remarks + cells.levels(r0, shown.levels, f"{text.R0} = "))


def _colour(cells: Map, r0: np.ndarray, known: np.ndarray, name: str) -> None:
    """Equal factors above and below 1 get equally strong colours. The bar shows only the part in use."""
    low, high = np.clip([known.min(), known.max()], 1 / _WIDEST_FACTOR, _WIDEST_FACTOR)
    low, high = min(low, 1 / _NARROWEST_FACTOR), max(high, _NARROWEST_FACTOR)
    factor = max(1 / low, high)
    mesh = cells.fill(np.clip(r0, low, high), cmap="RdBu_r", norm=LogNorm(1 / factor, factor))
    if not (bar := cells.colour_bar(mesh)):
        return
    text.label_bar(bar, name)
    bar.ax.axhline(1, color="black", linewidth=1.3)
    ticks = _round_numbers(low, high)
    signs = {low: "≤ " if known.min() < low else "", high: "≥ " if known.max() > high else ""}
    bar.set_ticks(ticks, labels=[f"{signs.get(tick, '')}{tick:g}" for tick in ticks])
    bar.minorticks_off()
    bar.ax.set_ylim(low, high)


def _round_numbers(low: float, high: float) -> list[float]:
    """Ticks for the colour bar, with 1 among them."""
    if high / low < 5:
        ticks = [round(float(tick), 9) for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]
    else:
        ticks = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    return [tick for tick in ticks if low <= tick <= high]


def _draw_curve(selection: Selection, ax: Axes, name: str, lines: dict[float, str]) -> None:
    selection, x = along_side(selection, ax)
    r0, status = selection.load(selection["R0"]), selection.load(selection["status"])
    finite = r0[np.isfinite(r0)]
    if finite.size and finite.min() > 0 and max(finite.max(), 1) > 100 * min(finite.min(), 1):
        ax.set_yscale("log")
    entries = curves(ax, x, r0, selection.scenarios) + draw_band(selection, ax, x) + level_lines(ax, lines)
    undefined = x[np.isnan(r0) & (status == OK)], UNDEFINED, _NO_R0
    entries += foot_marks(
        ax, [*unfinished(selection, x), undefined, (x[np.isposinf(r0)], INFINITE, f"{text.R0} infinite")]
    )
    text.label(ax, selection.symbol(selection.sides[0]), name, selection.title)
    text.legend(ax, entries)
