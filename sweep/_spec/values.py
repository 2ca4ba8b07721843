"""From the values that a spec gives to a graph for each parameter and initial state, and the checks on them."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sweep._model import Model
from sweep._readers.equations import Definition, Parsed, Token, base_of, parse, resolve
from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import ZERO, Node, const, substitute, symbol, symbols_in

from .assignments import Assignments
from .sections.axes import Axis, check_grid
from .sections.entries import Entries, Entry
from .sections.scenarios import SCENARIO, by_scenario, overridden, scenario_axis
from .sections.swept_names import INITIAL
from .sections.target_r0 import KEY, SOLVED, TARGET, Solved, check_one_unknown

MAX_CORNERS = 64  # of the grid, at which an expression is tried


@dataclass(frozen=True, eq=False)
class Calibration:
    """A parameter that is set from a target R0. The graphs of the spec's values hold `symbol(SOLVED)` in its place.

    R0 is that of `model`, `parameters` and `initial`, which leave out what a scenario then does to the parameter.
    """

    name: str
    place: str
    target: Node
    applies: Node  # 0 in a scenario that has no use for it, else 1
    model: Model
    parameters: tuple[Node, ...]
    initial: tuple[Node, ...]
    # The value at some points, from their swept values and their count. The analysis of R0 supplies it.
    solve: Callable[[Mapping[str, np.ndarray], int], np.ndarray] | None = None


class Values:
    """The attributes are those of `Spec`. `constants` are already in the model's graphs."""

    def __init__(self, model: Model, given: Assignments, constants: Mapping[str, float]) -> None:
        self._model, self._given, self._constants = model, given, constants
        self.axes, self.samples = _axes(given.axes), _axes(given.draws)
        varied = {name for each in given.scenarios.values() for name in each}
        self.fixed = {
            name: entry.value
            for name, entry in given.baseline.items()
            if isinstance(entry.value, float) and self._given.is_parameter(name) and name not in varied
            if name not in constants
        }
        self._check_axis_names()
        baseline = dict.fromkeys(model.states, Entry("", 0.0)) | given.baseline
        cases = {label: overridden(baseline, each) for label, each in given.scenarios.items()} or {"": baseline}
        self._sound: set[Definition] = set()
        self._scopes = {label: self._resolve(entries) for label, entries in cases.items()}
        self.parameters, self.initial = tuple(map(self.node, model.parameters)), tuple(map(self.node, model.states))
        self.calibration = self._calibration(baseline)
        for label, entries in cases.items():
            self._check_numbers(entries, self._scopes[label], label)
        if given.scenarios:
            self.axes.append(scenario_axis(list(given.scenarios)))

    def node(self, name: str) -> Node:
        return by_scenario([scope[name].checked().node for scope in self._scopes.values()])

    @property
    def states(self) -> tuple[str, ...]:
        return self._model.states

    def example(self, name: str) -> float:
        """The value at one corner of the sweep, in the first scenario. NaN if it has none."""
        term = next(iter(self._scopes.values())).get(name)
        return next(self.at_corners(term.node), (math.nan,))[0] if term else math.nan

    def notes(self) -> Iterator[str]:
        if not (calibration := self.calibration):
            return
        targets = {scope[TARGET].node for scope in self._scopes.values() if TARGET in scope}
        changes = {base_of(name) for each in self._given.scenarios.values() for name in each} - {calibration.name}
        if len(targets) == 1 and TARGET in self._given.baseline and changes:
            yield (
                f"{calibration.place}: this is solved in each scenario, so it makes up for whatever a scenario does to "
                f"R0. To let a measure lower R0, start it after t_start, or write {calibration.name} = "
                f'"0.7*{calibration.name}" in the scenario.'
            )

    def _calibration(self, baseline: Entries) -> Calibration | None:
        model, scenarios = self._model, list(self._given.scenarios.values()) or [{}]
        solved = [item for each in (baseline, *scenarios) for item in _solved(each).items()]
        if not solved:
            return None
        for name, place in solved:
            if not self._given.is_parameter(name):
                raise InputError(f"{place}: {KEY} sets a parameter. Add one under [parameters], and use it here.")
            if not model.infected:
                raise InputError(f"{place}: {KEY} needs to know the infected states. Add infected to [model].")
        scopes, applies, names = [], [], (*model.parameters, *model.states)
        for overrides, scope in zip(scenarios, self._scopes.values(), strict=True):
            # Or the solver would undo q = "0.5*q".
            kept = {x: entry for x, entry in overrides.items() if x not in _solved(baseline) or x in _solved(overrides)}
            entries = overridden(baseline, kept)
            check_one_unknown(_solved(entries).values())
            scopes.append(scope if len(kept) == len(overrides) else self._resolve(entries))
            applies.append(const(float(_uses_solved(*(scope[name].node for name in names)))))
        parameters, initial = (
            tuple(by_scenario([scope[name].checked().node for scope in scopes]) for name in each)
            for each in (model.parameters, model.states)
        )
        target = by_scenario([scope[TARGET].checked().node if TARGET in scope else ZERO for scope in scopes])
        return Calibration(
            base_of(solved[0][0]), solved[0][1], target, by_scenario(applies), model, parameters, initial
        )

    def _resolve(self, entries: Entries) -> dict[str, Parsed]:
        scope, definitions = {SOLVED: Parsed(symbol(SOLVED))}, {}
        for name, (_, value) in entries.items():
            if name in self._constants:
                continue
            if isinstance(value, Definition):
                if not isinstance(value, Solved):
                    self._check_references(name, value, entries)
                definitions[name] = value
            elif isinstance(value, Axis):
                scope[name] = Parsed(symbol(value.name))
            else:
                scope[name] = Parsed(symbol(name) if name in self.fixed else const(value))
        used = {name for definition in definitions.values() for name in definition.names}
        for name in filter(self._is_start, used - entries.keys()):
            definitions[name] = Definition([Token("name", state := name.removeprefix(INITIAL))], f"[initial] {state}")
        return resolve(
            definitions, scope | {x: Parsed(const(self._constants[x])) for x in used & self._constants.keys()}
        )

    def _is_start(self, name: str) -> bool:
        """Whether this is like initial_S, by which a value uses the initial value of S."""
        return name.startswith(INITIAL) and name.removeprefix(INITIAL) in self._model.states

    def _check_axis_names(self) -> None:
        given, model = self._given, self._model
        taken = {*given.baseline, *model.parameters, *model.states, *model.named, *model.inputs}
        places: dict[str, str] = {}
        for axis, (place, _) in zip([*self.axes, *self.samples], [*given.axes, *given.draws], strict=True):
            name, state = axis.name, axis.name.removeprefix(INITIAL)
            if name in taken and state != name and state in given.states:
                raise InputError(
                    f"[parameters] {name}: this name is kept for the axis of {state}'s initial values. "
                    f"Rename the parameter, or sweep {state} itself under [initial]."
                )
            if name in places or (name in taken and given.baseline.get(name, Entry("", 0.0)).value is not axis):
                raise InputError(f"{place}: this axis is called '{name}', which is taken. Rename one of the two.")
            places[name] = place
        scenarios = [scenario_axis(list(given.scenarios))] if given.scenarios else []
        if scenarios and SCENARIO in taken:
            raise InputError(
                f"[scenarios]: their dimension is '{SCENARIO}', which is also a name in the model. Rename it."
            )
        check_grid([*self.axes, *scenarios], self.samples, {SCENARIO: "[scenarios]"} | places)

    def _check_references(self, name: str, definition: Definition, entries: Entries) -> None:
        model, of_parameter = self._model, self._given.is_parameter(name)
        if definition not in self._sound:
            self._sound.add(definition)
            # Parsed alone first, so that bad syntax is not reported as an unknown name.
            scope = {used: Parsed(symbol(used), is_condition=True) for used in definition.names}
            inputs = {token.text for token in definition.tokens} & model.inputs.keys()
            if inputs or parse(definition.tokens, scope, definition.place).on_time:
                raise InputError(f"{definition.place}: a value cannot depend on time. Define it in the equations.")
        for used in definition.names:
            if used in entries and (self._given.is_parameter(used) or not of_parameter):
                continue
            if used not in entries and self._is_start(used):
                continue
            if used in model.states or used in model.named:
                raise InputError(
                    f"{definition.place}: '{used}' is defined by the equations, so a value cannot use it. "
                    "Use parameters here, or move the definition."
                )
            known = dict.fromkeys(base_of(x) for x in entries if self._given.is_parameter(x) or not of_parameter)
            used = used if base_of(used) in known else base_of(used)
            advice = ("" if "[" in used else suggest(used, known)) or " Give it one under [parameters]."
            raise InputError(f"{definition.place}: '{used}' has no value.{advice}")

    def _check_numbers(self, entries: Entries, scope: Mapping[str, Parsed], label: str) -> None:
        model, case = self._model, f" in the scenario '{label}'" if label else ""
        for name, (_, given) in entries.items():
            if isinstance(given, Definition) and name in scope and not scope[name].fault:
                # Where only some points of a sweep have no finite value, they fail alone and get a status.
                for value, where in self.at_corners(scope[name].node):
                    if not where and not math.isfinite(value):
                        raise InputError(
                            f"{given.place}: this is not a finite number{case}. Check the values that it uses."
                        )
        for state in model.states if model.infected else ():
            for value, where in self.at_corners(scope[state].node):
                if value < 0:
                    raise InputError(
                        f"[initial] {state}: a population cannot be negative, and this is {value:g}{where}{case}. "
                        "Change it, or remove 'infected' if the states are not populations."
                    )
        periods = {f"[events] {event.name}.every": event.every for event in model.events}
        for place, period in {"[model] forcing_period": model.forcing_period, **periods}.items():
            inlined = {used: scope[used.name].node for used in symbols_in([period or ZERO])}
            if _uses_solved(*inlined.values()):
                raise InputError(f"{place}: a period cannot follow a value that has {KEY}. Give it its own value.")
            for value, where in self.at_corners(*substitute([period], inlined)) if period else ():
                if not 0 < value < math.inf:
                    raise InputError(f"{place}: this is {value:g}{where}{case}. It must be above 0.")

    def at_corners(self, node: Node) -> Iterator[tuple[float, str]]:
        """The value at the extremes of the axes that `node` uses, with words for where; '' if it uses none.

        There are none for a value that follows a solved one, which is not known yet.
        """
        if node.op == "const":
            yield node.value, ""
            return
        names = {used.name for used in symbols_in([node])}
        if SOLVED in names:
            return
        fixed = {name: self.fixed[name] for name in names if name in self.fixed}
        ends = {axis.name: (axis.values.min(), axis.values.max()) for axis in self.axes if axis.name in names}
        # Draws may depend on one another, so only those that occur are tried: the ones that hold an extreme.
        drawn = [draws for draws in self.samples if draws.name in names]
        rows = sorted({int(row) for draws in drawn for row in (draws.values.argmin(), draws.values.argmax())})
        for *corner, row in itertools.islice(itertools.product(*ends.values(), rows or [0]), MAX_CORNERS):
            swept = dict(zip(ends, corner, strict=True)) | {draws.name: draws.values[int(row)] for draws in drawn}
            (result,) = substitute([node], {symbol(name): const(value) for name, value in (fixed | swept).items()})
            where = ", ".join(f"{name} = {value:g}" for name, value in swept.items())
            yield result.value if result.op == "const" else math.nan, where and f" at {where}"


def _solved(entries: Entries) -> dict[str, str]:
    """The place of each name that is set from a target R0."""
    return {name: entry.place for name, entry in entries.items() if isinstance(entry.value, Solved)}


def _uses_solved(*roots: Node) -> bool:
    return symbol(SOLVED) in symbols_in(roots)


def _axes(entries: Collection[Entry]) -> list[Axis]:
    return [entry.value for entry in entries if isinstance(entry.value, Axis)]
