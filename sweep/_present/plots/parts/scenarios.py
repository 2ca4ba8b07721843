"""A row for each scenario: one number, its spread over the samples, or the shares of some labels."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep._present.plots.parts import text
from sweep._present.plots.parts.maps import FAILED, UNFINISHED
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import COLOURS
from sweep._store.layout import SAMPLE
from sweep_kernels.ode.status import NOT_COMPUTED, OK

_FEWEST_ROWS = 4  # so that two bars do not fill the figure
_LABEL_WIDTH = 24


def are_alone(selection: Selection) -> bool:
    """Whether there are scenarios, and no axis to draw them over."""
    return bool(selection.scenarios) and set(selection.sides) <= {SAMPLE}


def draw_numbers(selection: Selection, ax: Axes, values: xr.DataArray, name: str, threshold: bool = False) -> None:
    numbers, status = _rows(selection, values).astype(float), _rows(selection, selection["status"])
    entries: list[tuple[Artist, str]] = []
    remarks = []
    if numbers.shape[1] == 1:
        _bars(ax, numbers[:, 0], status[:, 0])
    else:
        entries += _intervals(ax, numbers)
        lost = int((~np.isfinite(numbers)).sum())
        remarks = [f"{numbers.shape[1]:,} samples", *[f"{lost:,} points with no value left out"] * bool(lost)]
    if threshold:
        entries.append((ax.axvline(1, color="black", linewidth=1, linestyle="--"), f"{text.R0} = 1"))
    _finish(selection, ax, name, remarks, entries)


def draw_labels(selection: Selection, ax: Axes, output: str, key: dict[int, tuple[str, str]]) -> None:
    codes, status = _rows(selection, selection[output]), _rows(selection, selection["status"])
    groups = [((codes == code) & (status == OK), *shown) for code, shown in key.items() if code != NOT_COMPUTED]
    groups += [(status == NOT_COMPUTED, UNFINISHED, "not computed"), (status > OK, FAILED, "integration failed")]
    left, entries = np.zeros(len(codes)), list[tuple[Artist, str]]()
    for where, colour, words in groups:
        if (shares := where.mean(axis=1)).any():
            rows = np.flatnonzero(shares)
            ax.barh(rows, shares[rows], 0.6, left[rows], color=colour, edgecolor="black", linewidth=0.5, label=words)
            entries.append((Patch(facecolor=colour, edgecolor="black", linewidth=0.5), words))
            left += shares
    sampled = codes.shape[1] > 1
    ax.set(xlim=(0, 1), xticks=np.linspace(0, 1, 5 * sampled))
    _finish(selection, ax, f"share of {codes.shape[1]:,} samples" * sampled, [output], entries)


def _rows(selection: Selection, values: xr.DataArray) -> np.ndarray:
    return selection.load(values.transpose(selection.scenario, ...)).reshape(len(selection.scenarios), -1)


def _bars(ax: Axes, values: np.ndarray, status: np.ndarray) -> None:
    bars = ax.barh(np.arange(len(values)), np.where(np.isfinite(values), values, 0), height=0.6, color=COLOURS[0])
    ax.bar_label(bars, list(map(_words, values, status)), padding=3, fontsize="small")
    ax.margins(x=0.18)


def _words(value: float, status: int) -> str:
    if np.isnan(value):
        return "no value" if status == OK else "not computed" if status == NOT_COMPUTED else "integration failed"
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}").replace("-", "−")


def _intervals(ax: Axes, values: np.ndarray) -> list[tuple[Artist, str]]:
    colour = COLOURS[0]
    for row, each in enumerate(values):
        if (known := each[np.isfinite(each)]).size:
            lowest, low, median, high, highest = np.quantile(known, [0.05, 0.25, 0.5, 0.75, 0.95])
            ax.plot([lowest, highest], [row, row], color=colour, lw=1.5, label="middle 90%")
            ax.plot([low, high], [row, row], color=colour, lw=8, solid_capstyle="butt", label="middle 50%")
            ax.plot(median, row, "o", mfc="white", mec="black", label="median")
    return [
        (Line2D([], [], ls="", marker="o", mfc="white", mec="black"), "median"),
        (Line2D([], [], color=colour, lw=8, solid_capstyle="butt"), "middle 50%"),
        (Line2D([], [], color=colour, lw=1.5), "middle 90%"),
    ]


def _finish(selection: Selection, ax: Axes, name: str, remarks: list[str], entries: list[tuple[Artist, str]]) -> None:
    labels = [textwrap.fill(label, _LABEL_WIDTH) for label in selection.scenarios]
    ax.set_yticks(range(len(labels)), labels, parse_math=False, usetex=False)
    margin = 0.6 + max(_FEWEST_ROWS - len(labels), 0) / 2
    ax.set_ylim(len(labels) - 1 + margin, -margin)
    text.label(ax, name, "", selection.title + remarks)
    text.legend(ax, entries)
