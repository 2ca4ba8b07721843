"""The variables that the page offers, and the choices along their own dimensions, such as a state or a total."""

import contextlib
from typing import NamedTuple

import xarray as xr

from sweep._spec import Spec
from sweep._store.outputs import parse_output
from sweep._store.reading import Results
from sweep._support.errors import InputError

_FIRST = "log_likelihood", "regime", "outcome", "R0", "peak", "final"


class Choice(NamedTuple):
    label: str | float
    positions: list[int]  # which are added up


Choices = dict[str, list[Choice]]  # along each of a variable's own dimensions


def offered(results: Results, spec: Spec) -> dict[str, Choices]:
    """The most telling variable comes first."""
    numbers = {str(name): each for name, each in results.dataset.items() if each.dtype.kind in "biuf"}
    names = sorted(numbers, key=lambda name: _rank(name.rstrip("_")))
    return {
        name: {
            str(dim): _along(results, spec, name, numbers[name][dim])
            for dim in numbers[name].dims
            if dim not in results.axes
        }
        for name in names
    }


def _rank(name: str) -> tuple[int, bool]:
    return (*_FIRST, name).index(name), name == "status"


def _along(results: Results, spec: Spec, variable: str, coordinate: xr.DataArray) -> list[Choice]:
    """Totals come last, so that an index means the same member in a variable that has none."""
    labels = coordinate.values.tolist()
    choices = [Choice(label, [position]) for position, label in enumerate(labels)]
    # A rate that is reported among the states, such as a force of infection, has no total.
    rates = set(spec.reported).difference(spec.model.states, spec.flows)
    members = (label for label in labels if label in spec.model.members and label not in rates)
    for compartment in dict.fromkeys(spec.model.members[label].compartment for label in members):
        with contextlib.suppress(InputError):  # Peaks do not add up, and a selection may lack some groups.
            total = parse_output(results, f"{variable}:{compartment}", spec.model).quantity
            if total and len(total.parts) > 1:
                choices.append(Choice(total.name, list(map(labels.index, total.parts))))
    return choices
