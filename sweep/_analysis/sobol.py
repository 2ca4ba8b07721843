"""Sobol indices: the share of an output's variance that each sampled name accounts for."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sweep._analysis.correlations import output, saltelli_size, sample_lines, table_by_name, varies
from sweep._spec.sections.designs import saltelli_blocks
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED, OK

_COLUMNS = [f"{order}_order{end}" for order in ("first", "total") for end in ("", "_low", "_high")]
_RESAMPLES, _TAILS = 999, (0.025, 0.975)
_BATCH_NUMBERS = 250_000  # resampled at once, so that they stay in the cache


def sobol_indices(results: Results, of: Output | None) -> pd.DataFrame:
    """A row for each sampled name, at each point of the other axes."""
    values = checked_output(results, of)
    blocks = len(results.sampled) + 2
    rows = [row for _, y in sample_lines(results, values) for row in _rows(y.astype(float).reshape(blocks, -1))]
    return table_by_name(results, values, rows, _COLUMNS)


def checked_output(results: Results, of: Output | None) -> xr.DataArray:
    """`of`, or else the default output, if it has a value at every draw of a whole Saltelli design."""
    _check_design(results)
    values, status = output(results, of), results["status"]
    # Leaving draws out would change the distribution of the names, and so every index.
    for bad, cause, fix in (
        (status == NOT_COMPUTED, "not computed yet", "Finish the run with the same `sweep run` command"),
        (status != OK, "failed", "`sweep info` says why. Mend that or narrow the ranges, and run it again"),
        (~np.isfinite(values), "without a finite value", "Choose another output, or narrow the ranges"),
    ):
        if count := int(results.load(bad.sum())):
            raise InputError(
                f"{results.place}, of {values.name}: Sobol indices need a value at every draw, and there "
                f"{'is 1 point' if count == 1 else f'are {count:,} points'} {cause}, of {status.size:,}. {fix}."
            )
    return values


def _check_design(results: Results) -> None:
    if (size := saltelli_size(results)) is None:
        raise InputError(
            f"{results.place}: Sobol indices need the draws of a Saltelli design, and this sweep has none. Run it with "
            'method = "saltelli" under [samples]. For any other draws, use the rank correlations.'
        )
    names = list(results.tables()["samples"])
    draws = np.column_stack([results.dataset[name].values.ravel() for name in names])
    count = size * (len(names) + 2)
    if results.axes.get(SAMPLE) != count or (draws != saltelli_blocks(draws[:size], draws[size : 2 * size])).any():
        raise InputError(
            f"{results.place}: Sobol indices compare the draws in pairs, and these have been selected or reordered. "
            f"Pass all {count:,} in their own order. Other dimensions may be selected."
        )


def _rows(y: np.ndarray) -> np.ndarray:
    """The columns for each name, from the output on each block of the design, of shape (names + 2, base size).

    The intervals are percentiles of a bootstrap over the base rows. SciPy's own bootstrap of these indices takes no
    seed, and its jackknife takes time in proportion to the square of the base size.
    """
    blocks, size = y.shape
    if not varies(y[:2]):
        return np.full((blocks - 2, len(_COLUMNS)), np.nan)
    y = y / np.abs(y).max()  # The squares of a deep trough would underflow.
    rng, batch = np.random.default_rng(0), max(_BATCH_NUMBERS // y.size, 1)
    counts = np.diff([*range(0, _RESAMPLES, batch), _RESAMPLES])
    resampled = np.concatenate([_indices(y.take(rng.integers(size, size=(n, size)), axis=1)) for n in counts], axis=1)
    found = np.stack([_indices(y[:, None])[:, 0], *np.quantile(resampled, _TAILS, axis=1)], axis=1)
    return found.reshape(len(_COLUMNS), -1).T


def _indices(y: np.ndarray) -> np.ndarray:
    """From shape (names + 2, outputs, base size), the first and total orders, of shape (2, outputs, names)."""
    found = stats.sobol_indices(func={"f_A": y[0], "f_B": y[1], "f_AB": y[2:]}, n=y.shape[-1])
    return np.reshape([found.first_order, found.total_order], (2, y.shape[1], -1))
