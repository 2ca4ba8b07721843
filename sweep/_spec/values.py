"""The `[parameters]` and `[initial]` tables: numbers, axes, and expressions of those."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from sweep._errors import InputError, suggest
from sweep._model import Model
from sweep._readers.equations import RESERVED, Definition, Parsed, is_name, resolve
from sweep_kernels.expressions.graph import Node, const, substitute, symbol, symbols_in

from . import fields
from .axes import Axis, check_grid, is_axis, read_axis

MAX_CORNERS = 64  # of the grid, at which an expression is tried


class Values:
    """Reads and checks both tables. The attributes are those of `Spec`; `data` holds the two tables."""

    def __init__(self, model: Model, parameters: fields.Table, initial: fields.Table, samples: Sequence[Axis]) -> None:
        _check_keys(model, parameters, initial)
        self._samples = samples
        self.axes: list[Axis] = []
        self.fixed: dict[str, float] = {}
        self.data: dict[str, fields.Table] = {"parameters": {}, "initial": {}}
        # States and parameters never share a name, so one scope serves. In it a state means its initial value.
        self._scope: dict[str, Parsed] = {}
        self._definitions: dict[str, Definition] = {}
        self._axis_places: dict[str, str] = {}
        self._known: dict[str, list[str]] = {"parameters": list(parameters), "initial": list(model.states)}
        for draws in samples:
            table, name = home(draws.name, model.states)
            self._known[table].append(name)
            self._axis_places[draws.name] = f"[samples] {draws.name}"
            self._scope[name] = Parsed(symbol(draws.name))
        unset = {state: 0 for state in model.states if state not in initial and state not in self._scope}
        for name, value in parameters.items():
            self._read("parameters", name, value)
        for name, value in (initial | unset).items():
            self._read("initial", name, value)

        self._check_axis_names(model)
        self._check_references(model)
        scope = resolve(self._definitions, self._scope)
        self._check_used(model)
        self.parameters = tuple(scope[name].node for name in model.parameters)
        self.initial = tuple(scope[name].node for name in model.states)
        self._check_numbers(model, scope)

    def _read(self, table: str, name: str, value: object) -> None:
        place = f"[{table}] {name}"
        if is_axis(value):
            axis, self.data[table][name] = read_axis(name if table == "parameters" else f"initial_{name}", value, place)
            self.axes.append(axis)
            self._axis_places.setdefault(axis.name, place)
            self._scope[name] = Parsed(symbol(axis.name))
            return
        self.data[table][name] = plain = fields.expression(value, place)
        if isinstance(plain, str):
            self._definitions[name] = Definition.from_text(plain, place)
        elif table == "parameters":
            self.fixed[name] = plain
            self._scope[name] = Parsed(symbol(name))
        else:
            self._scope[name] = Parsed(const(plain))

    def _check_axis_names(self, model: Model) -> None:
        for state in model.states:
            name = f"initial_{state}"
            if name in (*self.data["parameters"], *model.parameters) and name in self._axis_places:
                raise InputError(
                    f"[parameters] {name}: this name is kept for the axis of {state}'s initial values. "
                    f"Rename the parameter, or sweep {state} itself under [initial]."
                )
        check_grid(self.axes, self._samples, self._axis_places)

    def _check_references(self, model: Model) -> None:
        parameters = self._known["parameters"]
        for name, definition in self._definitions.items():
            known = parameters if name in parameters else parameters + self._known["initial"]
            # Parsed alone first, so that bad syntax is not reported as an unknown name.
            if definition.parse({used: Parsed(symbol(used), is_condition=True) for used in definition.names}).on_time:
                raise InputError(f"{definition.place}: a value cannot depend on time. Define it in the equations.")
            for used in definition.names:
                if used in known:
                    continue
                if used in model.states or used in model.named:
                    raise InputError(
                        f"{definition.place}: '{used}' is defined by the equations, so a value cannot use it. "
                        "Use parameters here, or move the definition."
                    )
                advice = suggest(used, known) or " Give it one under [parameters]."
                raise InputError(f"{definition.place}: '{used}' has no value.{advice}")

    def _check_used(self, model: Model) -> None:
        used = {*model.parameters, *(name for definition in self._definitions.values() for name in definition.names)}
        for name in self._known["parameters"]:
            if name not in used:
                advice = suggest(name, sorted(used)) or " Remove it, or use it in the equations."
                place = self._axis_places.get(name, f"[parameters] {name}")
                raise InputError(f"{place}: nothing uses '{name}'.{advice}")

    def _check_numbers(self, model: Model, scope: Mapping[str, Parsed]) -> None:
        for name, definition in self._definitions.items():
            # Where only some points of a sweep have no finite value, they fail alone and get a status.
            for value, where in self._at_corners(scope[name].node):
                if not where and not math.isfinite(value):
                    raise InputError(f"{definition.place}: this is not a finite number. Check the values that it uses.")
        for state in model.states if model.infected else ():
            for value, where in self._at_corners(scope[state].node):
                if value < 0:
                    raise InputError(
                        f"[initial] {state}: a population cannot be negative, and this is {value:g}{where}. "
                        "Change it, or remove 'infected' if the states are not populations."
                    )
        inlined = dict(zip(map(symbol, model.parameters), self.parameters, strict=True))
        periods = {f"[events] {event.name}.every": event.every for event in model.events}
        for place, period in {"[model] forcing_period": model.forcing_period, **periods}.items():
            for value, where in self._at_corners(*substitute([period], inlined)) if period else ():
                if not 0 < value < math.inf:
                    raise InputError(f"{place}: this is {value:g}{where}. It must be above 0.")

    def _at_corners(self, node: Node) -> Iterator[tuple[float, str]]:
        """The value at the extremes of the axes that `node` uses, with words for where; '' if it uses none."""
        names = {used.name for used in symbols_in([node])}
        fixed = {name: self.fixed[name] for name in names if name in self.fixed}
        ends = {axis.name: (axis.values.min(), axis.values.max()) for axis in self.axes if axis.name in names}
        # Draws may depend on one another, so only those that occur are tried: the ones that hold an extreme.
        drawn = [draws for draws in self._samples if draws.name in names]
        rows = sorted({int(row) for draws in drawn for row in (draws.values.argmin(), draws.values.argmax())})
        for *corner, row in itertools.islice(itertools.product(*ends.values(), rows or [0]), MAX_CORNERS):
            swept = dict(zip(ends, corner, strict=True)) | {draws.name: draws.values[int(row)] for draws in drawn}
            (result,) = substitute([node], {symbol(name): const(value) for name, value in (fixed | swept).items()})
            where = ", ".join(f"{name} = {value:g}" for name, value in swept.items())
            yield result.value if result.op == "const" else math.nan, where and f" at {where}"


def home(swept: str, states: Sequence[str]) -> tuple[str, str]:
    """The table and the key that a swept name stands for."""
    state = swept.removeprefix("initial_")
    return ("initial", state) if state in states else ("parameters", swept)


def _check_keys(model: Model, parameters: fields.Table, initial: fields.Table) -> None:
    for name in parameters:
        place = f"[parameters] {name}"
        if not is_name(name):
            raise InputError(f"{place}: '{name}' is not a name. Use letters, digits and '_', with no digit first.")
        if name in RESERVED:
            raise InputError(f"{place}: '{name}' is {RESERVED[name]}, so it cannot be a parameter. Rename it.")
        if name in model.states:
            raise InputError(f"{place}: '{name}' is a state. Put its starting value under [initial], or rename it.")
        if name in model.named:
            raise InputError(f"{place}: '{name}' is also defined in the equations. Remove one of the two.")
    for name in initial:
        if name not in model.states:
            advice = suggest(name, model.states) or f" The states are {', '.join(model.states)}."
            if name in model.parameters:
                advice = " It is a parameter, so it belongs under [parameters]."
            raise InputError(f"[initial] {name}: '{name}' is not a state.{advice}")
