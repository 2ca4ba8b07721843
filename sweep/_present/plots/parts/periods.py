"""Forced cycles told apart by their number of forcing periods."""

import contextlib
from dataclasses import replace

import numpy as np
import xarray as xr

from sweep._analysis.outcomes.labels import Outcome
from sweep._analysis.r0.calibration import unsolved
from sweep._dynamics.dynamics import Dynamics
from sweep._present.plots.parts.maps import MOST_CELLS
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import stored_name
from sweep._support.errors import InputError

FIRST, MOST = len(Outcome), 5  # The code of period 1, and the period from which all share a label.
_FILLS = "#ddeedd", "#99cc99", "#ddcc77", "#44aa99", "#117733"
_LINES = "#117733", "#0077bb", "#ddaa33", "#aa3377", "#33bbee", "#ee7733", "#999933", "#332288"


def line_colour(turns: int) -> str:
    return _LINES[(turns - 1) % len(_LINES)]


def codes(outcome: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """A cycle whose period is its own, where the forcing does nothing, stays `periodic`."""
    whole = np.round(turns)
    locked = (outcome == Outcome.PERIODIC) & (np.abs(turns - whole) < 1e-6) & (whole >= 1)
    return np.where(locked, FIRST - 1 + np.minimum(np.nan_to_num(whole), MOST), outcome).astype(np.uint8)


def _by_period(selection: Selection) -> xr.DataArray | None:
    if not (selection.is_periodic and "outcome" in selection and "period" in selection):
        return None
    with contextlib.suppress(InputError, KeyError):  # A selection may have dropped the spec, or a coordinate.
        dynamics = Dynamics(unsolved(selection.spec))
        if not (forcing := dynamics.forcing):
            return None

        def labelled(outcome: np.ndarray, period: np.ndarray, *values: np.ndarray) -> np.ndarray:
            flat = (np.broadcast_to(each, period.shape).ravel() for each in values)
            points = dynamics.values.at(dict(zip(dynamics.spec.swept, flat, strict=True)), period.size)
            return codes(outcome, period / forcing.periods(points).reshape(period.shape))

        given = selection["outcome"], selection["period"], *map(selection.numbers, dynamics.spec.swept)
        return xr.apply_ufunc(labelled, *given, dask="parallelized", output_dtypes=[np.uint8])
    return None


def told_apart(selection: Selection, key: dict[int, tuple[str, str]]) -> tuple[Selection, dict[int, tuple[str, str]]]:
    """With further codes in `outcome`, and in the key."""
    if (labels := _by_period(selection)) is None:
        return selection, key
    name = stored_name("outcome", selection.dataset.data_vars)
    more = {FIRST + k: (fill, f"period {k + 1}" + " or more" * (k + 1 == MOST)) for k, fill in enumerate(_FILLS)}
    return replace(selection, dataset=selection.dataset.assign({name: labels})), key | more


def has_subharmonics(selection: Selection) -> bool:
    """Whether some start ends on a cycle that is longer than the forcing, or in chaos."""
    selection = selection.in_order(MOST_CELLS)
    labels = _by_period(selection)
    return labels is not None and bool((((shown := selection.load(labels)) > FIRST) | (shown == Outcome.CHAOTIC)).any())
