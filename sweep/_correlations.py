"""Partial rank correlations between the sampled values and one output."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr

from sweep._errors import InputError, suggest
from sweep._store.layout import SAMPLE, free_name
from sweep._store.reading import Results
from sweep_kernels.status import NOT_COMPUTED, OK

Output = str | xr.DataArray

_ROUNDING = 1e-12  # The relative spread below which ranks would only order rounding errors.
_EXPLAINED = 1e-10  # The share of a variance below which the other names have accounted for it all.
_COLUMNS = ["prcc", "p_value", "used", "failed", "missing"]


def correlate(results: Results, of: Output | None) -> pd.DataFrame:
    """A row for each sampled name, at each point of the other axes."""
    check_sampled(results)
    values = output(results, of)
    axes = [name for name in results.axes if name != SAMPLE]
    status, y = (
        results.load(each.transpose(*axes, SAMPLE)).reshape(-1, results.axes[SAMPLE])
        for each in (results["status"], values)
    )
    draws = np.array([results.dataset[name].values for name in results.sampled])
    rows = [row for line in zip(status, y, strict=True) for row in _rows(draws, *line)]
    labels = itertools.product(*(results.dataset[name].values for name in axes), results.sampled)
    index = pd.MultiIndex.from_tuples(list(labels), names=[*axes, free_name("name", axes)])
    table = pd.DataFrame(rows, index if axes else index.get_level_values(0), _COLUMNS)
    table.attrs["of"] = values.name
    return table


def left_out(table: pd.DataFrame) -> str:
    """In words, which points a table without axes rests on."""
    used, failed, missing = (int(table[column].iloc[0]) for column in _COLUMNS[2:])
    rest = f" and {missing:,} without a value" if missing else ""
    return f"{used:,} point{'s' * (used != 1)} used; left out: {failed:,} failed{rest}"


def check_sampled(results: Results) -> None:
    if not results.axes.get(SAMPLE) or not results.sampled:
        raise InputError(
            f"{results.place}: correlations are taken across samples, and there are none here. "
            "Give the spec a [samples] table, and keep the dimension 'sample' with its coordinates."
        )


def default_output(results: Results) -> str | None:
    """R0, else the peak or the end of the first infected state: the first of them that varies."""
    states = [str(name) for name in np.atleast_1d(results.dataset.coords.get("state", []))]
    states = [name for name in results.model.get("infected", ()) if name in states] or states
    names = ["R0", *(f"{name}:{state}" for state in states[:1] for name in ("peak", "final"))]
    stored = [name for name in names if name.partition(":")[0] in results]
    varying = (name for name in stored if _varies(results.load(output(results, name))))
    return next(varying, stored[0] if stored else None)


def output(results: Results, of: Output | None) -> xr.DataArray:
    """One number for each point, with a name to show."""
    if of is None and (of := default_output(results)) is None:
        raise InputError(
            f"{results.place}: none of R0, peak and final is stored. Name the output to correlate with --of "
            "(of= in Python), or name one of them in [output] variables and run it again."
        )
    if not isinstance(of, Output):
        raise InputError(f"of: expected a name such as 'R0' or 'peak:I', or a DataArray, not {type(of).__name__}.")
    values = _named(results, of) if isinstance(of, str) else of.rename(of.name or "the output")
    place = f"{results.place}, of {values.name}"
    if "flag_meanings" in values.attrs and values.dtype.kind != "b":
        raise InputError(f"{place}: labels have no order. Choose a number, or pass a comparison like ds.regime == 2.")
    if values.dtype.kind not in "biuf" or SAMPLE not in values.dims:
        raise InputError(f"{place}: this is not a number for each sample. Keep the dimension 'sample'.")
    status = results["status"]
    if extra := [str(dim) for dim in values.dims if dim not in (*status.dims, *status.coords)]:
        fix = f"Name one, as in '{values.name}:{values['state'].values[0]}'." if extra == ["state"] else ""
        fix = fix or f"In Python, pass a DataArray with one selected, as with .isel({extra[0]}=0)."
        raise InputError(f"{place}: each point has a value for every {' and '.join(extra)}. {fix}")
    # The results may be a selection, which the array must follow.
    try:
        chosen = {
            dim: status[dim].values for dim in values.dims if not status[dim].variable.equals(values[dim].variable)
        }
        return values.sel(chosen).reset_coords(drop=True).broadcast_like(status)
    except (KeyError, ValueError, pd.errors.InvalidIndexError):
        raise InputError(f"{place}: it lacks some of the points. Select the same ones from the dataset.") from None


def _named(results: Results, of: str) -> xr.DataArray:
    name, _, state = (part.strip() for part in of.partition(":"))
    stored = [str(each) for each in results.dataset.data_vars]
    if name not in results and name not in stored:
        advice = suggest(name, stored) or f" The outputs are {', '.join(stored)}."
        raise InputError(f"{results.place}, of {of}: '{name}' is not a stored output.{advice}")
    values = results[name]
    if name == "n_equilibria":
        values = values.where(values >= 0)  # -1 marks a search that was not conclusive
    if not state:
        return values
    states = [str(each) for each in np.atleast_1d(values.coords.get("state", []))]
    if state not in states:
        advice = f"The states are {', '.join(states)}." if states else f"Write just '{name}'."
        raise InputError(f"{results.place}, of {of}: {name} has no state '{state}'. {advice}")
    return (values.sel(state=state) if "state" in values.dims else values).rename(f"{name}:{state}")


def _varies(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and (np.isinf(values).any() or np.ptp(finite) > _ROUNDING * np.abs(finite).max()))


def _rows(draws: np.ndarray, status: np.ndarray, y: np.ndarray) -> list[tuple[float, float, int, int, int]]:
    y = y.astype(float)
    usable = (status == OK) & ~np.isnan(y)
    used, failed = int(usable.sum()), int(((status != OK) & (status != NOT_COMPUTED)).sum())
    found = _partial(np.vstack([draws[:, usable], y[usable]]))
    return [(r, p, used, failed, len(y) - used - failed) for r, p in found]


def _partial(rows: np.ndarray) -> list[tuple[float, float]]:
    """For each row but the last, the correlation of its ranks with the last's given the others, and its p-value."""
    from scipy import stats

    found = [(np.nan, np.nan)] * (len(rows) - 1)
    *inputs, last = [i for i, row in enumerate(rows) if _varies(row)] or [0]
    if last != len(found) or not inputs:
        return found
    matrix = np.corrcoef(stats.rankdata(rows[[*inputs, last]], axis=1))
    for i, row in enumerate(inputs):
        pair, others = [i, len(inputs)], [j for j in range(len(inputs)) if j != i]
        shared = matrix[np.ix_(others, pair)]
        fit, _, rank, _ = np.linalg.lstsq(matrix[np.ix_(others, others)], shared, rcond=_EXPLAINED)
        residual, freedom = matrix[np.ix_(pair, pair)] - shared.T @ fit, rows.shape[1] - 2 - rank
        if freedom > 0 and residual.diagonal().min() > _EXPLAINED:
            r = float(np.clip(residual[0, 1] / np.sqrt(residual.diagonal().prod()), -1, 1))
            # The two-sided t test, in a form that is exact at r = 1.
            found[row] = r, float(stats.beta.cdf(1 - r * r, freedom / 2, 0.5))
    return found
