"""The number that `of` picks out at each point: a stored output by name, or the user's own array."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep._errors import InputError, suggest
from sweep._store.reading import Results

Output = str | xr.DataArray


def pick_output(results: Results, of: Output, along: str | None = None) -> xr.DataArray:
    """One number for each point, with a name to show. It must have the dimension `along`."""
    if not isinstance(of, Output):
        raise InputError(f"of: expected a name such as 'R0' or 'peak:I', or a DataArray, not {type(of).__name__}.")
    values = _named(results, of) if isinstance(of, str) else of.rename(of.name or "the output")
    place = f"{results.place}, of {values.name}"
    if "flag_meanings" in values.attrs and values.dtype.kind != "b":
        raise InputError(f"{place}: labels have no order. Choose a number, or pass a comparison like ds.regime == 2.")
    if values.dtype.kind not in "biuf":
        raise InputError(f"{place}: these are not numbers. Pass an array of numbers, or a comparison.")
    if along and along not in values.dims:
        raise InputError(f"{place}: this is not a number for each {along}. Keep the dimension '{along}'.")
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
        if name in np.atleast_1d(results.dataset.coords.get("state", [])).tolist():
            options = [f"{each}:{name}" for each in ("peak", "final", "equilibrium") if each in results]
            advice = f" For that state, write {' or '.join(options)}." if options else advice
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
