"""A row for each scenario: one number, its spread over the samples, or the shares of some labels."""

import textwrap
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep._present.plots.parts import bands, draws, text
from sweep._present.plots.parts.maps import FAILED, HATCH, UNFINISHED, level_lines
from sweep._present.plots.parts.selection import Selection
from sweep._present.plots.parts.styles import COLOURS
from sweep._store.layout import SAMPLE
from sweep_kernels.ode.status import NOT_COMPUTED, OK

_FEWEST_ROWS = 4  # so that two bars do not fill the figure
_LABEL_WIDTH = 24


def are_alone(selection: Selection) -> bool:
    """Whether there are scenarios, and no axis to draw them over."""
    return bool(selection.scenarios) and set(selection.sides) <= {SAMPLE}


def draw_numbers(
    selection: Selection,
    ax: Axes,
    values: xr.DataArray,
    name: str,
    levels: Mapping[float, str],
    words: Mapping[str, str] | None = None,
    hatched: tuple[xr.DataArray, str] | None = None,
) -> None:
    """`words` replace "nan", "inf" and "-inf". `hatched` gives some points to mark, and the meaning of that."""
    numbers, status = _rows(selection, values).astype(float), _rows(selection, selection["status"])
    marked, meaning = (_rows(selection, hatched[0]), hatched[1]) if hatched else (np.zeros(status.shape, bool), "")
    entries: list[tuple[Artist, str]] = []
    remarks = []
    if SAMPLE in selection.axes:
        entries += _intervals(ax, numbers, _weights(selection))
        remarks = [
            draws.count_in_words(selection),
            *draws.left_out(int((np.isnan(numbers) & _rows(selection, selection.kept)).sum())),
        ]
        remarks += [f"{meaning} at {marked.sum():,} points"] * bool(marked.any())
    else:
        meanings = {"nan": "no value", "inf": "infinite", "absent": selection.absent}
        _bars(ax, numbers[:, 0], status[:, 0], meanings | dict(words or {}))
        if (rows := np.flatnonzero(marked[:, 0] & np.isfinite(numbers[:, 0]))).size:
            entries.append((ax.barh(rows, numbers[rows, 0], height=0.6, **HATCH)[0], meaning))
    _finish(selection, ax, name, remarks, entries + level_lines(ax, levels, upright=True))


def draw_labels(selection: Selection, ax: Axes, output: str, key: dict[int, tuple[str, str]]) -> None:
    codes, status = _rows(selection, selection[output]), _rows(selection, selection["status"])
    groups = [((codes == code) & (status == OK), *shown) for code, shown in key.items() if code != NOT_COMPUTED]
    groups += [(status == NOT_COMPUTED, UNFINISHED, selection.absent), (status > OK, FAILED, "integration failed")]
    weights = _weights(selection)
    left, entries = np.zeros(len(codes)), list[tuple[Artist, str]]()
    for where, colour, words in groups:
        if (shares := np.nan_to_num(draws.mean(where, weights))).any():
            rows = np.flatnonzero(shares)
            ax.barh(rows, shares[rows], 0.6, left[rows], color=colour, edgecolor="black", linewidth=0.5, label=words)
            entries.append((Patch(facecolor=colour, edgecolor="black", linewidth=0.5), words))
            left += shares
    sampled = codes.shape[1] > 1
    ax.set(xlim=(0, 1), xticks=np.linspace(0, 1, 5 * sampled))
    _finish(selection, ax, f"share of {draws.count_in_words(selection)}" if sampled else "", [output], entries)


def _rows(selection: Selection, values: xr.DataArray) -> np.ndarray:
    return selection.load(values.transpose(selection.scenario, ...)).reshape(len(selection.scenarios), -1)


def _weights(selection: Selection) -> np.ndarray | None:
    return None if (weights := draws.weights_of(selection)) is None else _rows(selection, weights)


def _bars(ax: Axes, values: np.ndarray, status: np.ndarray, words: Mapping[str, str]) -> None:
    bars = ax.barh(np.arange(len(values)), np.where(np.isfinite(values), values, 0), height=0.6, color=COLOURS[0])
    labels = [_words(value, each, words) for value, each in zip(values, status, strict=True)]
    ax.bar_label(bars, labels, padding=3, fontsize="small", parse_math=False, usetex=False)
    ax.margins(x=0.18)


def _words(value: float, status: int, words: Mapping[str, str]) -> str:
    if np.isnan(value) and status != OK:
        return words["absent"] if status == NOT_COMPUTED else "integration failed"
    digits = f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"
    return words.get(digits, digits.replace("-", "−"))


def _intervals(ax: Axes, values: np.ndarray, weights: np.ndarray | None) -> list[tuple[Artist, str]]:
    colour, ends = COLOURS[0], np.transpose([draws.quantile(values, weights, share) for share in bands.SHARES])
    if np.isinf(ends).any():  # Such an interval runs off the axes.
        ax.update_datalim([(each, 0) for each in values[np.isfinite(values)]])
        ax.autoscale_view()
        left, right = ax.set_xlim(ax.get_xlim())
        ends = np.clip(ends, 2 * left - right, 2 * right - left)
    for row, (lowest, low, median, high, highest) in enumerate(ends):
        if not np.isnan(median):
            ax.plot([lowest, highest], [row, row], color=colour, lw=1.5, label=bands.OUTER)
            ax.plot([low, high], [row, row], color=colour, lw=8, solid_capstyle="butt", label=bands.INNER)
            ax.plot(median, row, "o", mfc="white", mec="black", label="median")
    return [
        (Line2D([], [], ls="", marker="o", mfc="white", mec="black"), "median"),
        (Line2D([], [], color=colour, lw=8, solid_capstyle="butt"), bands.INNER),
        (Line2D([], [], color=colour, lw=1.5), bands.OUTER),
    ]


def _finish(selection: Selection, ax: Axes, name: str, remarks: list[str], entries: list[tuple[Artist, str]]) -> None:
    labels = [textwrap.fill(label, _LABEL_WIDTH) for label in selection.scenarios]
    ax.set_yticks(range(len(labels)), labels, parse_math=False, usetex=False)
    margin = 0.6 + max(_FEWEST_ROWS - len(labels), 0) / 2
    ax.set_ylim(len(labels) - 1 + margin, -margin)
    text.label(ax, name, "", selection.title + remarks)
    text.legend(ax, entries)
