"""Partial rank correlations between the sampled values and one output."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep._model import Model
from sweep._spec.sections.designs import SALTELLI
from sweep._spec.stored import stored_spec
from sweep._store.layout import SAMPLE, free_name
from sweep._store.outputs import Output, pick_output
from sweep._store.reading import Results
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError
from sweep._support.text import counted
from sweep_kernels.ode.status import NOT_COMPUTED, OK

TIME = "time"
_SLAB_POINTS = 10_000_000  # read from the store at once
_ROUNDING = 1e-12  # The relative spread below which ranks would only order rounding errors.
_EXPLAINED = 1e-10  # The share of a variance below which the other names have accounted for it all.
_COLUMNS = ["prcc", "p_value", "used", "failed", "missing"]


def correlate(results: Results, of: Output | None) -> pd.DataFrame:
    """A row for each sampled name, at each point of the other axes, and at each time if the output has times."""
    check_sampled(results)
    values = output(results, of, keep=TIME)
    rows = _independent(results)
    draws = np.array([results.dataset[name].values[rows] for name in results.sampled])
    found = [row for status, y in sample_lines(results, values) for row in _rows(draws, status[rows], y[rows])]
    return table_by_name(results, values, found, _COLUMNS)


def sample_lines(results: Results, values: xr.DataArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The status and the values along `sample`, at each point of the other dimensions. They are read in slabs."""
    dims, count = _other_dimensions(results, values), results.axes[SAMPLE]
    if not values.size:
        return
    arrays = [each.transpose(*dims, SAMPLE) for each in (results["status"].broadcast_like(values), values)]
    tiling = Tiling.at_most(arrays[0].shape[:-1], max(_SLAB_POINTS // count, 1))
    for region in map(tiling.region, range(tiling.count)):
        status, y = (results.load(each[region]).reshape(-1, count) for each in arrays)
        yield from zip(status, y, strict=True)


def table_by_name(results: Results, values: xr.DataArray, rows: Sequence[Any], columns: list[str]) -> pd.DataFrame:
    """`rows` has one for each sampled name, on each of the `sample_lines` in turn."""
    dims = _other_dimensions(results, values)
    labels = itertools.product(*(values[name].values for name in dims), results.sampled)
    index = pd.MultiIndex.from_tuples(list(labels), names=[*dims, free_name("name", dims)])
    table = pd.DataFrame(rows, index if dims else index.get_level_values(0), columns)
    table.attrs["of"] = values.name
    return table


def _other_dimensions(results: Results, values: xr.DataArray) -> list[str]:
    return [name for name in (*results.axes, TIME) if name != SAMPLE and name in values.dims]


def saltelli_size(results: Results) -> int | None:
    """The base size, if the draws are those of a Saltelli design."""
    return results.design["num"] if results.design.get("method") == SALTELLI else None


def _independent(results: Results) -> np.ndarray | slice:
    """The draws to use. The later blocks of a Saltelli design reuse its first two, and would shrink the p-values."""
    if (size := saltelli_size(results)) is None:
        return slice(None)
    if not (rows := results.dataset[SAMPLE].values < 2 * size).any():
        raise InputError(
            f"{results.place}: only the first {2 * size:,} draws of this Saltelli design are independent, and the "
            "selection has none of them. Keep those draws."
        )
    return rows


def left_out(table: pd.DataFrame) -> str:
    """In words, which points a table without axes rests on. Of several times, it is that with the fewest."""
    used, failed, missing = (int(table[column].iloc[table["used"].argmin()]) for column in _COLUMNS[2:])
    rest = [f"{count:,} {fate}" for count, fate in ((failed, "failed"), (missing, "without a value")) if count]
    return f"{counted(used, 'point')} used" + f"; left out: {' and '.join(rest)}" * bool(rest)


def check_sampled(results: Results) -> None:
    if not results.axes.get(SAMPLE) or not results.sampled:
        raise InputError(
            f"{results.place}: correlations are taken across samples, and there are none here. "
            "Give the spec a [samples] table, and keep the dimension 'sample' with its coordinates."
        )


def default_output(results: Results) -> str | None:
    """R0, else the peak or the end of the first infected state: the first of them that varies."""
    states, groups = results.states, grouped_model(results)
    if groups:  # One group's peak says little, so a name with no index comes first.
        wholes = [name for name in states if name not in groups.members and name not in groups.states]
        states = wholes or [name for name in groups.infected if name in states] or states
    else:
        states = [name for name in results.model.get("infected", ()) if name in states] or states
    names = ["R0", *(f"{name}:{state}" for state in states[:1] for name in ("peak", "final"))]
    stored = [name for name in names if name.partition(":")[0] in results]
    varying = (name for name in stored if varies(results.load(output(results, name))))
    return next(varying, stored[0] if stored else None)


def grouped_model(results: Results) -> Model | None:
    """The model, if it has groups and the selection has kept what it takes to load it."""
    with contextlib.suppress(InputError):
        if results.has_groups:
            return stored_spec(results.tables()).model
    return None


def output(results: Results, of: Output | None, keep: str | None = None) -> xr.DataArray:
    """`of`, or else the default output, for each sample. It may also have the dimension `keep`."""
    if of is None and (of := default_output(results)) is None:
        raise InputError(
            f"{results.place}: none of R0, peak and final is stored. Name the output to correlate with --of "
            "(of= in Python), or name one of them in [output] variables and run it again."
        )
    return pick_output(results, of, grouped_model(results), SAMPLE, keep)


def varies(values: np.ndarray) -> bool:
    """Whether they differ by more than rounding."""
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
    *inputs, last = [i for i, row in enumerate(rows) if varies(row)] or [0]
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
