"""Reads a document with libsbml, and refuses what is not a set of differential equations with events."""

import re
from collections.abc import Iterator
from typing import Any, NoReturn

import libsbml

from sweep._support.errors import InputError

from .contents import NO_LAW, Contents, Event
from .formulas import ONE, ZERO, Formula, named, negative, number, product, quotient, total
from .mathml import NO_DELAYS, MathReader

_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# libsbml's numbers for faults that change no result: in metaids, SBO terms, annotations, notes and units.
_HARMLESS = {10307, 10308, 10309, 10311}.union(*(range(n, n + 100) for n in (10400, 10800, 20400, 99400)))
_PICTURES = ("layout", "render", "groups")


def read_contents(text: str) -> Contents:
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        is_picture = any(error.getPackage() == x or f"package '{x}" in error.getMessage() for x in _PICTURES)
        if (error.isError() or error.isFatal()) and error.getErrorId() not in _HARMLESS and not is_picture:
            detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())[:300]
            cause = error.getShortMessage().rstrip(".")
            raise InputError(f"line {error.getLine()}: this is not valid SBML. {cause}. {detail}".rstrip())
    if document.getModel() is None:
        raise InputError("the file has no <model>. Export the model again.")
    return _Reader(document.getModel()).contents


def _fail(element: Any, message: str) -> NoReturn:
    raise InputError(f"line {element.getLine()}: {message}")


def _references(reaction: Any) -> Iterator[tuple[Any, bool]]:
    """Each reactant and product, and whether it is a product."""
    yield from ((each, False) for each in reaction.getListOfReactants())
    yield from ((each, True) for each in reaction.getListOfProducts())


class _Reader:
    def __init__(self, model: Any) -> None:
        self._model = model
        self.contents = Contents(model.getName() or model.getId())
        self._ids: set[str] = set()
        self._species = {each.getId(): each for each in model.getListOfSpecies()}
        self._read_quantities()
        for reaction in model.getListOfReactions():
            self._declare(reaction)
        self._math = MathReader(model, self._ids)
        self._read_rules()
        self._read_reactions()
        for count, event in enumerate(model.getListOfEvents(), 1):
            self._read_event(event, count)

    def _declare(self, element: Any, prefix: str = "") -> str:
        if not _ID.fullmatch(element.getId()):
            _fail(element, f"{element.getId()[:80]!r} is not an SBML id. Use letters, digits and '_'.")
        if (name := prefix + element.getId()) in self._ids:
            _fail(element, f"the id '{element.getId()}' is used twice. Rename one.")
        self._ids.add(name)
        self.contents.labels[name] = element.getName()
        return name

    def _read_quantities(self) -> None:
        model, contents = self._model, self.contents
        points, compartments = set(), set()  # A point has no size, so its species are amounts.
        for each in model.getListOfCompartments():
            compartments.add(name := self._declare(each))
            contents.initial[name] = number(each.getSize()) if each.isSetSize() else ONE
            if not each.isSetSize() and each.getSpatialDimensionsAsDouble() == 0 and not self._is_assigned(name):
                points.add(name)
        for each in model.getListOfSpecies():
            name, compartment = self._declare(each), each.getCompartment()
            if compartment not in compartments:
                _fail(each, f"the compartment of '{name}' is not defined. Add it to the model.")
            is_amount = each.getHasOnlySubstanceUnits() or compartment in points
            contents.species.append(name)
            contents.compartments |= {} if is_amount else {name: compartment}
            contents.initial[name] = _initial_value(each, named(compartment), is_amount)
        for each in model.getListOfParameters():
            self._read_parameter(each)
        for reaction in model.getListOfReactions():
            for each, _ in _references(reaction):
                if each.isSetId():
                    contents.initial[self._declare(each)] = _stoichiometry(each)

    def _is_assigned(self, name: str) -> bool:
        return self._model.getInitialAssignment(name) is not None or self._model.getRule(name) is not None

    def _read_parameter(self, parameter: Any, prefix: str = "") -> Formula:
        name = self._declare(parameter, prefix)
        self.contents.initial[name] = number(parameter.getValue()) if parameter.isSetValue() else None
        return named(name)

    def _set(self, values: dict[str, Formula], element: Any, target: str, what: str) -> None:
        """An element with no math has no effect."""
        if target not in self.contents.initial:
            _fail(element, f"{what} sets {target[:80]!r}, which is no compartment, species or parameter. Correct it.")
        if (formula := self._math.read(element, f"{what} for '{target}'")) is None:
            return
        if target in values or target in self.contents.rules:
            _fail(element, f"{what} sets '{target}', which is already set by a rule or an assignment. Remove one.")
        values[target] = formula

    def _read_rules(self) -> None:
        contents = self.contents
        for rule in self._model.getListOfRules():
            if rule.isAlgebraic():
                if rule.isSetMath():
                    _fail(rule, "algebraic rules are not supported. Solve it for one name, as an assignment rule.")
            elif rule.isAssignment():
                self._set(contents.rules, rule, rule.getVariable(), "the assignment rule")
        for rule in self._model.getListOfRules():
            if rule.isRate():
                self._set(contents.rates, rule, rule.getVariable(), "the rate rule")
        assigned: dict[str, Formula] = {}
        for each in self._model.getListOfInitialAssignments():
            self._set(assigned, each, each.getSymbol(), "the initial assignment")
        contents.initial |= assigned

    def _read_reactions(self) -> None:
        contents = self.contents
        terms: dict[str, list[Formula]] = {}
        for reaction in self._model.getListOfReactions():
            name, law = reaction.getId(), reaction.getKineticLaw()
            if reaction.isSetFast() and reaction.getFast():
                _fail(reaction, f"'{name}' is a fast reaction, and those are not supported. Give it a finite rate.")
            own = [law.getParameter(i) for i in range(law.getNumParameters())] if law is not None else []
            local = {each.getId(): self._read_parameter(each, f"{name}.") for each in own}
            if rate := self._math.read(law, f"the reaction '{name}'", local):
                contents.rules[name] = rate
            else:  # The rate is unknown, like a parameter with no value.
                contents.initial[name], contents.labels[name] = None, NO_LAW
            for species, count in self._net_stoichiometry(reaction).items():
                is_negative = count.op == "negative" or count.value < 0
                term = product(negative(count) if is_negative else count, named(name))
                terms.setdefault(species, []).append(negative(term) if is_negative else term)
        for name, each in terms.items():
            species = self._species[name]
            if name in contents.rules or name in contents.rates or species.getConstant():
                _fail(
                    species, f"reactions change '{name}', which is constant or has a rule. Make it a boundary species."
                )
            factor = species.getConversionFactor() or self._model.getConversionFactor()
            if factor and factor not in contents.initial:
                _fail(species, f"the conversion factor of '{name}' is not defined. Add it to the parameters.")
            contents.flows[name] = product(named(factor) if factor else ONE, total(each))

    def _net_stoichiometry(self, reaction: Any) -> dict[str, Formula]:
        """For each species that the reaction changes."""
        counts: dict[str, list[Formula]] = {}
        for each, is_product in _references(reaction):
            if (species := each.getSpecies()) not in self._species:
                _fail(each, f"the species {species[:80]!r} is not defined. Add it to the model.")
            formula = self._math.read(each.getStoichiometryMath(), f"the stoichiometry of '{species}'")
            if formula and each.isSetId():
                self.contents.rules[each.getId()] = formula
            count = named(each.getId()) if each.isSetId() else formula or _stoichiometry(each)
            if not self._species[species].getBoundaryCondition():
                counts.setdefault(species, []).append(count if is_product else negative(count))
        net = {
            species: number(sum(x.value for x in each)) if all(x.op == "number" for x in each) else total(each)
            for species, each in counts.items()
        }
        return {species: count for species, count in net.items() if count != ZERO}

    def _read_event(self, event: Any, count: int) -> None:
        name = self._declare(event, ".event.").rpartition(".")[2] if event.isSetId() else f"event_{count}"
        what, trigger = f"the event '{name}'", event.getTrigger()
        if self._math.read(event.getDelay(), what) not in (None, ZERO):
            _fail(event, f"{what} has a delay, and {NO_DELAYS}")
        changes: dict[str, Formula] = {}
        for each in event.getListOfEventAssignments():
            self._set(changes, each, each.getVariable(), what)
        if condition := self._math.read(trigger, what):
            is_level_3 = event.getLevel() > 2
            self.contents.events.append(
                Event(
                    name,
                    condition,
                    changes,
                    at_start=is_level_3 and not trigger.getInitialValue(),
                    persistent=not is_level_3 or trigger.getPersistent(),
                    early_values=event.getUseValuesFromTriggerTime(),
                    priority=self._math.read(event.getPriority(), what),
                )
            )


def _initial_value(species: Any, size: Formula, is_amount: bool) -> Formula | None:
    if species.isSetInitialAmount():
        value = number(species.getInitialAmount())
        return value if is_amount or value == ZERO else quotient(value, size)
    if species.isSetInitialConcentration():
        value = number(species.getInitialConcentration())
        return product(value, size) if is_amount and value != ZERO else value
    return None


def _stoichiometry(reference: Any) -> Formula:
    return number(reference.getStoichiometry() / reference.getDenominator()) if reference.isSetStoichiometry() else ONE
