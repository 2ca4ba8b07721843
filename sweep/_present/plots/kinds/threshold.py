"""R0 and its threshold, as a map over two axes or a curve over one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from sweep._present.plots.parts import scenarios, text
from sweep._present.plots.parts.maps import (
    INFINITE,
    UNDEFINED,
    Map,
    along_side,
    curves,
    foot_marks,
    scale_values,
    unfinished,
)
from sweep._present.plots.parts.selection import Selection
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

# The colours saturate at this factor either side of 1, so that extreme corners do not wash out the threshold.
_WIDEST_FACTOR = 100.0
_NARROWEST_FACTOR = 1.01
_NO_R0 = f"no {text.R0}"


def check(selection: Selection) -> None:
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


def draw(selection: Selection, ax: Axes) -> None:
    if scenarios.are_alone(selection):
        scenarios.draw_numbers(selection, ax, selection["R0"], text.R0, threshold=True)
        return
    selection = selection.keep_axes(2)
    (_draw_map if len(selection.sides) == 2 else _draw_curve)(selection, ax)


def _draw_map(selection: Selection, ax: Axes) -> None:
    cells = Map(selection, ax)
    r0 = cells.load(cells.selection["R0"])
    known = r0[~np.isnan(r0)]
    remarks = []
    if (spanned := scale_values(selection, lambda each: each["R0"]) if selection.panels else known).size:
        _colour(cells, r0, spanned)
    if known.size and (known.max() < 1 or known.min() > 1):
        extent = "throughout" if known.size == r0.size else "wherever known"
        remarks.append(f"{text.R0} {'<' if known.max() < 1 else '>'} 1 {extent}")
    cells.mark(cells.count_missing("R0", r0), UNDEFINED, _NO_R0)
    cells.mark_gaps()
    cells.threshold(r0, inline=True)
    cells.finish(remarks)


def _colour(cells: Map, r0: np.ndarray, known: np.ndarray) -> None:
    """Equal factors above and below 1 get equally strong colours. The bar shows only the part in use."""
    low, high = np.clip([known.min(), known.max()], 1 / _WIDEST_FACTOR, _WIDEST_FACTOR)
    low, high = min(low, 1 / _NARROWEST_FACTOR), max(high, _NARROWEST_FACTOR)
    factor = max(1 / low, high)
    mesh = cells.fill(np.clip(r0, low, high), cmap="RdBu_r", norm=LogNorm(1 / factor, factor))
    if not (bar := cells.colour_bar(mesh)):
        return
    bar.set_label(text.R0, rotation=0, horizontalalignment="left", verticalalignment="center")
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


def _draw_curve(selection: Selection, ax: Axes) -> None:
    selection, x = along_side(selection, ax)
    r0, status = selection.load(selection["R0"]), selection.load(selection["status"])
    finite = r0[np.isfinite(r0)]
    if finite.size and finite.min() > 0 and max(finite.max(), 1) > 100 * min(finite.min(), 1):
        ax.set_yscale("log")
    entries = curves(ax, x, r0, selection.scenarios)
    line = ax.axhline(1, color="black", linewidth=1, linestyle="--")
    entries.append((line, f"{text.R0} = 1"))
    undefined = x[np.isnan(r0) & (status == OK)], UNDEFINED, _NO_R0
    entries += foot_marks(
        ax, [*unfinished(selection, x), undefined, (x[np.isposinf(r0)], INFINITE, f"{text.R0} infinite")]
    )
    text.label(ax, selection.symbol(selection.sides[0]), text.R0, selection.title)
    text.legend(ax, entries)
