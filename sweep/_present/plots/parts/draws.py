"""A selection reduced over its draws, which are weighted by their likelihood if there are observations."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from sweep._analysis.fit import reliable_weights, weights
from sweep._present.plots.parts.request import MEAN, Summary
from sweep._present.plots.parts.selection import KEPT, Selection
from sweep._store.layout import SAMPLE
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError
from sweep._support.text import counted
from sweep_kernels.ode.status import NOT_COMPUTED, OK

# From values and weights as (line, draw) to a number for each line. A value may be NaN. None means equal weights.
Statistic = Callable[[np.ndarray, np.ndarray | None], np.ndarray]

SLAB_POINTS = 2**21  # read from the store at once
LEAST_KNOWN = 0.9  # Of the weight. The draws that have no value are seldom like the rest.
_MOST_LINES = 4 * 10**6  # of a summary, which is held in memory
_SAME_WEIGHTS = 0.01  # The share of the weight that may lie on other draws.
_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


def weights_of(selection: Selection) -> xr.DataArray | None:
    """Those of the draws. None if they are equal."""
    if SAMPLE not in selection.axes:
        return None
    if "log_likelihood" in selection:
        return reliable_weights(selection)
    return selection[KEPT].astype(float) if KEPT in selection else None


def require_same_weights(selection: Selection, dim: str, purpose: str) -> None:
    """What combines a draw's values along `dim` can only have one weight for that draw."""
    if SAMPLE in selection.axes and "log_likelihood" in selection:
        found = weights(selection).fillna(0)
        moved = abs(found - found.isel({dim: 0}, drop=True)).sum(SAMPLE) / 2
        if selection.load(moved.max()) > _SAME_WEIGHTS:
            raise InputError(
                f"{selection.place}: the likelihood of a draw changes with {dim}, so its {purpose} has no one weight. "
                "Resample the draws by sweep.weights, and give them as [samples] to a spec with no observations."
            )


def count_in_words(selection: Selection) -> str:
    """The draws behind each summary, of which `where` may have kept more in some places than in others."""
    counts = selection.load(selection[KEPT].sum(SAMPLE)) if KEPT in selection else np.array([selection.axes[SAMPLE]])
    least, most = counts[counts > 0].min(initial=counts.max()), counts.max()
    kind = "selected " * (KEPT in selection) + "weighted " * ("log_likelihood" in selection)
    return f"{least:,} to " * int(least < most) + counted(most, f"{kind}sample")


def quantile(values: np.ndarray, weight: np.ndarray | None, share: float) -> np.ndarray:
    """With equal weights it is NumPy's, but values may be infinite. Otherwise it inverts the weighted distribution."""
    if weight is None:
        ranked, place = np.sort(values), share * np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
        low, high = (np.take_along_axis(ranked, end(place).astype(int), 1) for end in (np.floor, np.ceil))
        with np.errstate(invalid="ignore"):
            return np.where(low == high, low, low * (1 - place % 1) + high * (place % 1))[:, 0]
    order = np.argsort(values)
    below = np.take_along_axis(_known_weight(values, weight), order, 1).cumsum(axis=1)
    first = ((below >= share * below[:, -1:]) & (below > 0)).argmax(axis=1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, first, 1), 1)[:, 0]


def mean(values: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    weight = _known_weight(values, weight)
    with np.errstate(invalid="ignore"):
        return (np.where(weight > 0, values, 0) * weight).sum(axis=1) / weight.sum(axis=1)


def commonest(codes: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    labels, weight = np.union1d(codes[~np.isnan(codes)], [NOT_COMPUTED]), _known_weight(codes, weight)
    return labels[np.argmax([((codes == label) * weight).sum(axis=1) for label in labels], axis=0)]


def statistic(summary: Summary) -> Statistic:
    if compare := _COMPARISONS.get(summary.statistic):
        return lambda values, weight: mean(np.where(np.isnan(values), np.nan, compare(values, summary.number)), weight)
    return mean if summary == MEAN else partial(quantile, share=summary.number)


def _known_weight(values: np.ndarray, weight: np.ndarray | None) -> np.ndarray:
    return ~np.isnan(values) * (1.0 if weight is None else weight)


def summarised(selection: Selection, wanted: Mapping[str, tuple[str, Statistic]]) -> Selection:
    """With no draws, and only the `wanted` variables, each of which is a statistic of some variable of `selection`.

    The first is what the figure shows. The draws that lack it are left out and counted for the title, but where they
    are many there is no summary, and `status` gives the reason.
    """
    if math.prod(selection.axes[name] for name in selection.grid) > _MOST_LINES:
        most = int(_MOST_LINES ** (1 / len(selection.grid)))
        selection = selection.in_order(most, selection.grid).noting("on a coarser grid")
    lines, count = selection["status"].isel({SAMPLE: 0}, drop=True), selection.axes[SAMPLE]
    arrays = {name: selection[name] for name in (*(source for source, _ in wanted.values()), "status")}
    arrays |= {KEPT: selection[KEPT]} if KEPT in selection else {}
    if (all_weights := weights_of(selection)) is not None:
        arrays["draw weight"] = all_weights
    found, statuses, lost = {name: np.empty(lines.shape) for name in wanted}, np.empty(lines.shape, np.uint8), 0
    tiling = Tiling.at_most(lines.shape, max(SLAB_POINTS // count, 1))
    for index in range(tiling.count):
        region, shape = tiling.region(index), tiling.extent(index)
        slab = {
            name: selection.load(each.transpose(*lines.dims, SAMPLE)[region]).reshape(-1, count)
            for name, each in arrays.items()
        }
        status, weight = slab.pop("status"), slab.pop("draw weight", None)
        kept = slab.pop(KEPT, np.ones(status.shape, bool))
        slab = {name: np.where(status == OK, each, np.nan) for name, each in slab.items()}
        # A draw that has not been computed has no weight yet, and might take all of it.
        waiting = ((status == NOT_COMPUTED) & kept).any(axis=1) | ~kept.any(axis=1)
        enough = {name: ~waiting & (mean(1.0 * ~np.isnan(each), weight) >= LEAST_KNOWN) for name, each in slab.items()}
        for name, (source, function) in wanted.items():
            found[name][region] = np.where(enough[source], function(slab[source], weight), np.nan).reshape(shape)
        shown = next(iter(slab))
        lost += int((np.isnan(slab[shown]) & kept)[enough[shown]].sum())
        reasons = np.where(waiting, NOT_COMPUTED, status.max(axis=1))
        statuses[region] = np.where(enough[shown], OK, reasons).reshape(shape)
    reduced = selection.with_only(lines.copy(data=statuses), {name: lines.copy(data=found[name]) for name in found})
    return reduced.noting(count_in_words(selection), *left_out(lost))


def left_out(count: int) -> list[str]:
    return [f"{counted(count, 'point')} with no value left out"] * bool(count)


def without_weight(selection: Selection) -> list[str]:
    """For a title: the failed and unfinished points, which have no say in a weighted band."""
    return left_out(int(selection.load((selection["log_likelihood"].isnull() & selection.kept).sum())))


def status_along(status: xr.DataArray, dims: list[str], known: xr.DataArray) -> xr.DataArray:
    """For what is found from whole lines of points: OK where it is `known`, and elsewhere any reason."""
    reason = status.max(dims).where(status.min(dims) != NOT_COMPUTED, np.uint8(NOT_COMPUTED))
    return reason.where(~known, np.uint8(OK))
