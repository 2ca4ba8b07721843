"""One number for each draw, as a histogram."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep._present.plots.parts import bands, draws, maps, scales, text
from sweep._present.plots.parts.selection import Selection
from sweep._support.text import counted
from sweep_kernels.ode.status import NOT_COMPUTED, OK

_FILL, _INK = "#9ecae1", "#08519c"
_FEWEST_BINS, _MOST_BINS = 8, 40


def draw(
    selection: Selection,
    ax: Axes,
    values: xr.DataArray,
    name: str,
    levels: Mapping[float, str],
    others: Sequence[tuple[xr.DataArray, str]],
) -> None:
    """`others` are sets of draws that the bars do not show, each with its meaning. The legend gives their shares."""
    status, weights = selection["status"], draws.weights_of(selection)
    numbers = selection.load(values.where(status == OK))
    weight = None if weights is None else np.nan_to_num(selection.load(weights))[None]
    shares = np.full(len(numbers), 1 / len(numbers)) if weight is None else weight[0] / weight.sum()
    entries: list[tuple[Artist, str]] = []
    if (barred := np.isfinite(numbers) & (shares > 0)).any():
        edges = _edges(numbers[barred], shares[barred], ax, may_log=min(levels, default=1) > 0)
        ax.stairs(np.histogram(numbers[barred], edges, weights=shares[barred])[0], edges, fill=True, color=_FILL)
    if shares[~np.isnan(numbers)].sum() >= draws.LEAST_KNOWN:
        low, median, high = (draws.quantile(numbers[None], weight, share)[0] for share in bands.SHARES[::2])
        marks = ("median", [median], "-"), (bands.OUTER, [low, high], ":")
        for words, places, dashes in marks:
            for x in filter(np.isfinite, places):
                ax.axvline(x, color=_INK, ls=dashes, label=words)
            entries.append((Line2D([], [], color=_INK, ls=dashes), f"{words}: {' to '.join(map(_number, places))}"))
    entries += maps.level_lines(ax, levels, upright=True)
    waiting = (status == NOT_COMPUTED) & selection.kept
    for where, meaning in (*others, (waiting, selection.absent), (status > OK, "integration failed")):
        if (found := selection.load(where)).any():
            share = f"{shares[found].sum():.1%} of the weight" if "log_likelihood" in selection else ""
            entries.append((Line2D([], [], ls=""), f"{meaning}: {share or counted(found.sum(), 'sample')}"))
    side = "weight" if "log_likelihood" in selection else "samples"
    text.label(ax, name, f"share of the {side}", [*selection.title, draws.count_in_words(selection)])
    text.legend(ax, entries)


def _edges(values: np.ndarray, shares: np.ndarray, ax: Axes, may_log: bool) -> np.ndarray:
    effective = shares.sum() ** 2 / (shares**2).sum()
    count, low, high = int(np.clip(np.sqrt(effective), _FEWEST_BINS, _MOST_BINS)), values.min(), values.max()
    if may_log and scales.wants_log(values):
        ax.set_xscale("log")
        return np.geomspace(low, high, count + 1)
    if np.isclose(low, high, rtol=1e-9, atol=0):
        return low + (abs(low) or 1) * np.array([-0.01, 0.01])
    return np.linspace(low, high, count + 1)


def _number(value: float) -> str:
    return text.number(float(f"{value:.4g}")) if np.isfinite(value) else "beyond the sweep"
