"""The words behind the small integers of a labelled variable."""

import numpy as np
import xarray as xr

from sweep._support.errors import InputError


def meanings(values: xr.DataArray) -> dict[int, str]:
    """The word for each value. Empty unless the variable holds labels, which arithmetic on a dataset can undo."""
    if not ({"flag_values", "flag_meanings"} <= values.attrs.keys() and values.dtype.kind in "iu"):
        return {}
    return dict(zip(map(int, values.attrs["flag_values"]), values.attrs["flag_meanings"].split(), strict=True))


def in_words(labels: xr.DataArray) -> xr.DataArray:
    """Lazy if `labels` is. A value with no word gets an empty one."""
    if not (words := meanings(labels)):
        raise InputError(
            f"labels: '{labels.name}' holds no labels. Give status, regime, outcome or stability as `run` returned "
            "it, and apply `where` or arithmetic afterwards."
        )
    table = np.array([words.get(code, "") for code in range(max(words) + 2)])
    found = xr.apply_ufunc(
        table.take, labels, kwargs={"mode": "clip"}, dask="parallelized", output_dtypes=[table.dtype]
    )
    found.attrs = {key: value for key, value in labels.attrs.items() if not key.startswith("flag_")}
    return found
