"""The number that `of` picks out at each point: a stored output by name, or the user's own array."""

import itertools
from typing import NamedTuple

import pandas as pd
import xarray as xr

from sweep._model import Model
from sweep._model.totals import Quantity, quantities_named
from sweep._store.layout import free_name, stored_name
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest

Output = str | xr.DataArray
_ADDITIVE = ("final", "trajectory", "equilibrium", "section", "total", "incidence")  # over groups
# The usual outputs along each dimension of labels. Any other lies along `state`.
_LABELLED = {
    "state": ("peak", "final", "equilibrium"),
    "flow": ("total", "incidence"),
    "strain": ("strain_R0", "invasion", "persistence"),
    "event": ("event_count", "event_time"),
}
_MOST_LISTED = 4


class NamedOutput(NamedTuple):
    variable: str
    dim: str  # along which its labels lie
    quantity: Quantity | None  # the labels to add up, unless none is named


def pick_output(
    results: Results, of: Output, groups: Model | None, along: str | None = None, keep: str | None = None
) -> xr.DataArray:
    """One number for each point, with a name to show. It must have the dimension `along`, and may also have `keep`.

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
    shared = [dim for dim in values.dims if dim in (*status.dims, *status.coords)]
    if extra := [str(dim) for dim in values.dims if dim not in (*shared, keep)]:
        labelled = extra == [_labelled_dimension(results, values)]
        fix = f"Name one, as in '{values.name}:{values[extra[0]].values[0]}'." if labelled else ""
        whose = "the dataset" if isinstance(of, str) else "a DataArray"
        fix = fix or f"In Python, pass {whose} with one selected, as with .isel({extra[0]}=0)."
        raise InputError(f"{place}: each point has a value for every {' and '.join(extra)}. {fix}")
    # The results may be a selection, which the array must follow.
    try:
        chosen = {dim: status[dim].values for dim in shared if not status[dim].variable.equals(values[dim].variable)}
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


def parse_output(results: Results, of: str, groups: Model | None) -> NamedOutput:
    """What a name such as "peak:I" refers to. `groups` is the model, if it has any."""
    name, _, label = (part.strip() for part in of.partition(":"))
    place = f"{results.place}, of {of}"
    if name not in results and name not in results.dataset.data_vars:
        raise InputError(f"{place}: '{name}' is not a stored output.{_advice(results, name, groups)}")
    values = results[name]
    dim = _labelled_dimension(results, values)
    labels = results.labels(dim) if dim in values.coords else []
    if not label and len(labels) == 1 and dim in values.dims:
        label = labels[0]
    if not label:
        return NamedOutput(name, dim, None)
    found = quantities_named(label, labels, groups)
    if len(found) > 1:
        raise InputError(f"{place}: this is {len(found)} numbers a point. Name one, as in '{name}:{_typed(found[0])}'.")
    if not found:
        word = dim.rstrip("_")
        advice = f"The {word}s are {list_states(labels)}." if labels else f"Write just '{name}'."
        raise InputError(f"{place}: {name} has no {word} '{label}'. {advice}")
    (quantity,) = found
    if len(quantity.parts) > 1 and name.rstrip("_") not in _ADDITIVE:
        raise InputError(
            f"{place}: groups reach their extremes at different times, so their {name} does not add up. Name one, as "
            f"in '{name}:{quantity.parts[-1]}', or write the total as an expression with sum(), name it in "
            "[output] states, and run it again."
        )
    return NamedOutput(name, dim, quantity)


def _named(results: Results, of: str, groups: Model | None) -> xr.DataArray:
    name, dim, quantity = parse_output(results, of, groups)
    values = results[name]
    if name == "n_equilibria":
        values = values.where(values >= 0)  # -1 marks a search that was not conclusive
    if quantity is None:
        return values
    if len(quantity.parts) > 1:
        values = values.sel({dim: list(quantity.parts)}).sum(dim, skipna=False, keep_attrs=True)
    elif dim in values.dims:
        values = values.sel({dim: quantity.parts[0]})
    return values.rename(f"{name}:{quantity.name.removeprefix(f'{name} ')}")  # never "total:total cases"


def _advice(results: Results, name: str, groups: Model | None) -> str:
    """For a name that is no output. It may be a state, a flow, a strain or an event."""
    stored = [str(each) for each in results.dataset.data_vars]
    advice = suggest(name, stored) or f" The outputs are {', '.join(stored)}."
    for word, outputs in _LABELLED.items():
        if found := quantities_named(name, results.labels(_coordinate(results.dataset, word)), groups):
            fitting = [each for each in outputs if each in results and (each in _ADDITIVE or len(found[0].parts) == 1)]
            options = " or ".join(f"{each}:{name}" for each in fitting)
            advice = f" For that {word}, write {options}." if options else advice
            is_drawn = word == "state" and "trajectory" in results
            return advice + " To draw it over time, choose the kind series." * is_drawn
    return advice


def _typed(quantity: Quantity) -> str:
    return quantity.name.removeprefix("total ")


def _labelled_dimension(results: Results, values: xr.DataArray) -> str:
    """That of which `of` names one label."""
    status = results["status"]
    own = [str(dim) for dim in values.dims if dim not in status.coords and values[dim].dtype.kind in "TUO"]
    # Once a selection has dropped the dimension, every variable has its label, and only the name tells whose it is.
    word = next((word for word, names in _LABELLED.items() if str(values.name).rstrip("_") in names), "state")
    return own[0] if own else _coordinate(values, word)


def _coordinate(data: xr.DataArray | xr.Dataset, word: str) -> str:
    """The name of the labels of the states, say. It has underscores added if an axis is called by that word."""
    text = sorted(str(name) for name, each in data.coords.items() if each.dtype.kind in "TUO")
    return stored_name(word, text) or free_name(word, list(map(str, data.coords)))
