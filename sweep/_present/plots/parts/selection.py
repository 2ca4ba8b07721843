"""The slice of a sweep that a figure shows."""

import contextlib
import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep._analysis.correlations import grouped_model
from sweep._model import Model
from sweep._model.totals import Quantity, by_compartment
from sweep._present.plots.parts.text import symbol
from sweep._spec import Spec
from sweep._spec.spelling import typed_names
from sweep._spec.stored import stored_spec
from sweep._store.layout import SAMPLE
from sweep._store.reading import Results, spread
from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import TIME, symbols_in

_HUGE = 10**7  # points
# After `where`: the variable that says which points it kept, and the attribute with the words for the rest.
KEPT, ABSENT = "kept point", "absent points"


class Panels(NamedTuple):
    """The selections that are drawn side by side, and where."""

    selections: list["Selection"]
    axes: list[Axes]
    title: list[str]  # what they have in common


@dataclass(frozen=True)
class Selection(Results):
    """Results whose every axis has several values. Those held at one value are named in the title."""

    notes: tuple[str, ...] = ()  # for the title, such as the time at which what is drawn was taken
    named: tuple[Quantity, ...] = ()  # the states to draw, if they have been chosen
    panels: Panels | None = None  # of which this is one

    @classmethod
    def of(cls, results: Results, at: Mapping[str, float | str]) -> "Selection":
        if 0 in results.axes.values():
            raise InputError(f"{results.place}: the selection has no points. Select some before plotting.")
        return cls(results.dataset, results.place).at(at).squeezed()

    def at(self, values: Mapping[str, float | str]) -> "Selection":
        """With some axes held at their nearest values. A member may be spelled u[old] or u_old."""
        if not isinstance(values, Mapping):
            raise InputError(f"at: {values!r} does not map axes to values. Write it like at={{'beta': 0.5}}.")
        return self.select({self.axis_named(name): _nearest(self, name, value) for name, value in values.items()})

    def squeezed(self) -> "Selection":
        return self.select({name: 0 for name, length in self.axes.items() if length == 1})

    def select(self, indices: Mapping[str, int | np.ndarray | slice]) -> "Selection":
        return replace(self, dataset=self.dataset.isel(indices))

    def noting(self, *notes: str) -> "Selection":
        return replace(self, notes=(*self.notes, *notes))

    def with_only(self, status: xr.DataArray, variables: Mapping[str, xr.DataArray]) -> "Selection":
        """For what has been reduced over some axes. Their coordinates stay, because the spec needs the draws."""
        kept = {str(self["status"].name): status, **variables}
        bare = self.dataset.drop_vars(list(self.dataset.data_vars))
        return replace(self, dataset=bare.assign({name: each.variable for name, each in kept.items()}))

    def loaded(self) -> "Selection":
        """In memory unless it is huge, for what is costly to compute each time that it is read."""
        if self.size > _HUGE:
            return self
        return replace(self, dataset=self.dataset.copy(data={k: self.load(v) for k, v in self.dataset.items()}))

    def at_instant(self, end: bool) -> "Selection":
        """Unforced equations that use time have their R0 taken at the start, and their equilibria in the limit."""
        with contextlib.suppress(InputError):  # A selection may have dropped the spec.
            model, solver = self.spec.model, self.spec.solver
            if not self.is_periodic and TIME in symbols_in(model.rates):
                return self.noting("final rates" if end else f"rates at t = {solver.t_start:g}")
        return self

    def by_scenario(self) -> list["Selection"]:
        """One for each scenario, or just this."""
        return [self.select({str(self.scenario): index}) for index in range(len(self.scenarios))] or [self]

    @property
    def peers(self) -> list["Selection"]:
        """Those that share a colour scale with this, itself included."""
        return self.panels.selections if self.panels else [self]

    @cached_property
    def groups(self) -> Model | None:
        return grouped_model(self)

    @property
    def quantities(self) -> list[Quantity]:
        """The states to draw. Unless some are named, they are all that were selected, summed over their groups."""
        return list(self.named) or by_compartment(self.states, self.groups)

    @property
    def members(self) -> list[Quantity]:
        return list(map(Quantity.single, self.states))

    @property
    def infected(self) -> list[str]:
        return list(self.groups.infected if self.groups else self.model.get("infected", ()))

    def infected_among(self, quantities: list[Quantity]) -> list[Quantity]:
        infected = set(self.infected)
        return [each for each in quantities if infected.issuperset(each.parts)]

    @property
    def sides(self) -> list[str]:
        """The axes that hold numbers."""
        return [name for name in self.axes if name != self.scenario]

    @property
    def grid(self) -> list[str]:
        """The sides that have an order, which the draws do not."""
        return [name for name in self.sides if name != SAMPLE]

    def keep_grid(self, count: int, first: Collection[str] = ()) -> "Selection":
        """Like `keep_axes`, but the draws stay too."""
        return self.keep_axes(count + (SAMPLE in self.axes), [SAMPLE, *first])

    def keep_axes(self, count: int, first: Collection[str] = ()) -> "Selection":
        """Hold all but `count` sides at their middles. Those in `first` stay, then parameters, then the longest."""
        ranked = sorted(self.sides, key=lambda name: (name not in first, name.startswith("initial_"), -self.axes[name]))
        return self.hold(ranked[count:])

    @property
    def size(self) -> int:
        return math.prod(self.axes.values())

    @property
    def kept(self) -> xr.DataArray:
        """The points that no `where` has blanked. The others have the status of points that are not computed."""
        return self[KEPT] if KEPT in self else xr.ones_like(self["status"], bool)

    @cached_property
    def count(self) -> int:
        """Of the points that are `kept`."""
        return int(self.load(self[KEPT].sum())) if KEPT in self else self.size

    @property
    def absent(self) -> str:
        """The words for the points that have the status "not computed"."""
        return str(self.dataset.attrs.get(ABSENT, "not computed"))

    @cached_property
    def spec(self) -> Spec:
        return stored_spec(self.tables())

    @property
    def start_axes(self) -> list[str]:
        """The axes that move only the start: initial values, and parameters that only those use."""
        if "equations" not in self.model:
            return [name for name in self.axes if name.startswith("initial_")]
        targets = [self.spec.calibration.target] if self.spec.calibration else []
        of_rates = {node.name for node in symbols_in([*self.spec.parameters, *targets])}
        return [name for name in self.sides if name != SAMPLE and name not in of_rates]

    @property
    def parameter_axes(self) -> list[str]:
        return [name for name in self.sides if name != SAMPLE and not name.startswith("initial_")]

    def keep_parameters(self, count: int) -> "Selection":
        """Like `keep_axes`, but only parameters stay."""
        return self.hold([name for name in self.axes if name not in self.parameter_axes]).keep_axes(count)

    def hold(self, names: list[str]) -> "Selection":
        return self.select(self.middles(names))

    def in_order(self, most: int, sides: list[str] | None = None) -> "Selection":
        """Sort each axis, drop its repeats, and thin it to `most` values. Both ends stay, but in a huge sweep."""
        indices: dict[str, np.ndarray | slice] = {}
        for name in self.sides if sides is None else sides:
            order = np.unique(self.dataset[name].values, return_index=True)[1]
            # A slice is read far faster, and what it drops at the end is less than a cell.
            is_plain = self.size > _HUGE and len(order) > 4 * most and (np.diff(order) == 1).all()
            indices[name] = (
                slice(0, len(order), -(-len(order) // most)) if is_plain else order[spread(len(order), most)]
            )
        return self.select(indices)

    @property
    def title(self) -> list[str]:
        coordinates = self["status"].coords.items()
        held = [(str(name), each.item()) for name, each in coordinates if not each.ndim and each.dtype.kind == "f"]
        name = [self.model["name"]] if "name" in self.model else []
        sample = self.dataset.coords.get(SAMPLE)
        name += [] if sample is None or sample.ndim else [f"sample {sample.item()}"]
        name += [self.dataset[self.scenario].item()] if self.scenario and not self.scenarios else []
        parts = name + [f"{self.symbol(axis)} = {value:.4g}" for axis, value in held]
        parts += self.notes
        for shared in self.panels.title if self.panels else ():
            parts.remove(shared)
        return parts

    def axis_named(self, typed: str) -> str:
        """The reverse of `typed_name`."""
        return next((axis for axis, member in self._members_swept.items() if member == typed), typed)

    def symbol(self, swept: str) -> str:
        """A swept name as it is printed. That of one member has its brackets again."""
        return symbol(self.typed_name(swept))

    def typed_name(self, swept: str) -> str:
        return self._members_swept.get(swept, swept)

    @cached_property
    def _members_swept(self) -> dict[str, str]:
        return typed_names(self.spec) if self.groups else {}


def _nearest(results: Selection, typed: str, value: float | str) -> int:
    name = results.axis_named(typed)
    typed = results.typed_name(name)
    place, axes = f"{results.place}, at {typed}", list(map(results.typed_name, results.axes))
    if name in results.sampled:
        raise InputError(f"{place}: '{typed}' is sampled, not an axis. Hold a draw, as in sample=0.")
    if name not in results.axes:
        listed = f"The axes are {', '.join(axes)}." if axes else "This sweep has none; leave it out."
        raise InputError(f"{place}: '{typed}' is not an axis. {suggest(str(typed), axes).strip() or listed}")
    if name == results.scenario:
        labels = results.scenarios
        if str(value) not in labels:
            advice = suggest(str(value), labels) or f" The scenarios are {', '.join(labels)}."
            raise InputError(f"{place}: there is no scenario '{value}'.{advice}")
        return labels.index(str(value))
    with contextlib.suppress(ValueError):  # The command line gives text.
        value = float(value) if isinstance(value, str) else value
    if isinstance(value, bool | str) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{place}: {value!r} is not a finite number. Give one value of the axis.")
    values = results.dataset[name].values
    low, high = values.min(), values.max()
    # A little slack, so that an end typed as a message or a title rounds it still counts.
    if not low - 1e-3 * abs(low) <= value <= high + 1e-3 * abs(high):
        raise InputError(f"{place}: {value:g} was not swept. Give a value from {low:g} to {high:g}.")
    return int(np.abs(values - value).argmin())
