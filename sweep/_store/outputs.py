"""The number that `of` picks out at each point: a stored output by name, or the user's own array."""

import itertools

import pandas as pd
import xarray as xr

from sweep._model import Model
from sweep._model.totals import Quantity, quantities_named
from sweep._store.layout import stored_name
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest

Output = str | xr.DataArray
_ADDITIVE = ("final", "trajectory", "equilibrium", "section")  # over groups
_MOST_LISTED = 4


def pick_output(results: Results, of: Output, groups: Model | None, along: str | None = None) -> xr.DataArray:
    """One number for each point, with a name to show. It must have the dimension `along`.

    `groups` is the model, if it has any.
    """
    if not isinstance(of, Output):
        raise InputError(f"of: expected a name such as 'R0' or 'peak:I', or a DataArray, not {type(of).__name__}.")
    values = _named(results, of, groups) if isinstance(of, str) else of.rename(of.name or "the output")
    place = f"{results.place}, of {values.name}"
    if "flag_meanings" in values.attrs and values.dtype.kind != "b":
        raise InputError(f"{place}: labels have no order. Choose a number, or pass a comparison like ds.regime == 2.")
    if values.dtype.kind not in "biuf":
        raise InputError(f"{place}: these are not numbers. Pass an array of numbers, or a comparison.")
    if along and along not in values.dims:
        raise InputError(f"{place}: this is not a number for each {along}. Keep the dimension '{along}'.")
    status = results["status"]
    if extra := [str(dim) for dim in values.dims if dim not in (*status.dims, *status.coords)]:
        labelled = extra == [_labelled_dimension(values)]
        fix = f"Name one, as in '{values.name}:{values[extra[0]].values[0]}'." if labelled else ""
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


def list_states(states: list[str]) -> str:
    """For a message, with only the first and the last of a long compartment."""
    words = []
    for _, members in itertools.groupby(states, lambda name: name.partition("[")[0]):
        names = list(members)
        words += names if len(names) <= _MOST_LISTED else [f"{names[0]} to {names[-1]}"]
    return ", ".join(words)


def _named(results: Results, of: str, groups: Model | None) -> xr.DataArray:
    name, _, label = (part.strip() for part in of.partition(":"))
    place = f"{results.place}, of {of}"
    stored = [str(each) for each in results.dataset.data_vars]
    if name not in results and name not in stored:
        advice = suggest(name, stored) or f" The outputs are {', '.join(stored)}."
        if found := quantities_named(name, results.states, groups):
            outputs = ("peak", "final", "equilibrium") if len(found[0].parts) == 1 else ("final", "equilibrium")
            options = [f"{each}:{name}" for each in outputs if each in results]
            advice = f" For that state, write {' or '.join(options)}." if options else advice
            advice += " To draw it over time, choose the kind series." * ("trajectory" in results)
        raise InputError(f"{place}: '{name}' is not a stored output.{advice}")
    values = results[name]
    if name == "n_equilibria":
        values = values.where(values >= 0)  # -1 marks a search that was not conclusive
    dim = _labelled_dimension(values)
    labels = results.labels(dim) if dim in values.coords else []
    if not label and len(labels) == 1 and dim in values.dims:
        label = labels[0]
    if not label:
        return values
    found = quantities_named(label, labels, groups)
    if len(found) > 1:
        raise InputError(f"{place}: this is {len(found)} numbers a point. Name one, as in '{name}:{_typed(found[0])}'.")
    if not found:
        word = dim.rstrip("_")
        advice = f"The {word}s are {list_states(labels)}." if labels else f"Write just '{name}'."
        raise InputError(f"{place}: {name} has no {word} '{label}'. {advice}")
    (quantity,) = found
    if len(quantity.parts) == 1:
        values = values.sel({dim: quantity.parts[0]}) if dim in values.dims else values
    elif name.rstrip("_") in _ADDITIVE:
        values = values.sel(state=list(quantity.parts)).sum("state", skipna=False, keep_attrs=True)
    else:
        raise InputError(
            f"{place}: groups reach their extremes at different times, so their {name} does not add up. Name one, as "
            f"in '{name}:{quantity.parts[-1]}', or write the total as an expression with sum(), name it in "
            "[output] states, and run it again."
        )
    return values.rename(f"{name}:{quantity.name}")


def _typed(quantity: Quantity) -> str:
    return quantity.name.removeprefix("total ")


def _labelled_dimension(values: xr.DataArray) -> str:
    """That of which `of` names one label."""
    of_events = str(values.name).rstrip("_") in ("event_count", "event_time")
    text = [name for name, each in values.coords.items() if each.dtype.kind in "TUO"]
    return stored_name("event", sorted(map(str, text))) or "event" if of_events else "state"
