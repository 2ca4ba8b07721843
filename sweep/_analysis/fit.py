"""How well each point fits the observations: the weights, the best point and the effective sample size."""

from typing import Any

import dask
import numpy as np
import xarray as xr

from sweep._store.layout import SAMPLE
from sweep._store.reading import Results
from sweep._support.errors import InputError

FEWEST_EFFECTIVE = 30  # A band or a quantile from fewer is mostly noise.


def weighted_over(results: Results) -> list[str]:
    """The dimensions over which the weights add up to 1."""
    return [SAMPLE] if SAMPLE in results.axes else list(results.axes)


def _log_likelihood(results: Results) -> xr.DataArray:
    if "log_likelihood" not in results:
        raise InputError(
            f"{results.place}: there is no log_likelihood. Add [observations] to the spec and, if it lists [output] "
            "variables, name it there."
        )
    return results["log_likelihood"].fillna(-np.inf)


def _reduced(results: Results, values: xr.DataArray) -> xr.DataArray:
    """In memory, so that a large store is not read again, or held whole, for each part of the weights."""
    return values.copy(data=results.load(values.data))


def weights(results: Results) -> xr.DataArray:
    """NaN throughout a set of points of which none can have given the data."""
    logs, dims = _log_likelihood(results), weighted_over(results)
    best = _reduced(results, logs.max(dims))
    relative: Any = np.exp(logs - best.where(np.isfinite(best)))
    found = relative / _reduced(results, relative.sum(dims, skipna=False))
    return found.rename("weight").drop_attrs(deep=False).assign_attrs(long_name="normalised likelihood")


def effective_size(results: Results) -> xr.DataArray:
    """Kish's effective sample size, at each point of the dimensions that the weights do not run over.

    It is NaN where no point has a weight.
    """
    return _size_of(weights(results), results)


def _size_of(found: xr.DataArray, results: Results) -> xr.DataArray:
    return 1 / _reduced(results, (found**2).sum(weighted_over(results), skipna=False))


def reliable_weights(results: Results) -> xr.DataArray:
    """The weights, unless they rest on too few points for a band or a summary."""
    found = weights(results)
    if (size := float(_size_of(found, results).min().fillna(0))) < FEWEST_EFFECTIVE:
        more = "Draw more samples" if SAMPLE in results.axes else "Use a finer grid"
        raise InputError(
            f"{results.place}: the observations leave an effective sample size of {size:.1f}, and a band or a summary "
            f"needs {FEWEST_EFFECTIVE}. {more}, over narrower ranges around the best point that `sweep info` gives."
        )
    return found


def best_point(results: Results) -> tuple[dict[str, int], float] | None:
    """Its index along each axis, and its log-likelihood. None if no point can have given the data."""
    logs = _log_likelihood(results)
    if not logs.size:
        return None
    at, best = dask.compute(logs.data.argmax(), logs.data.max())
    index = map(int, np.unravel_index(at, logs.shape))
    return (dict(zip(map(str, logs.dims), index, strict=True)), float(best)) if np.isfinite(best) else None
