"""Writes a model's dynamics as the tables of a spec."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .dynamics import Dynamics, in_order
from .events import Firing, schedule
from .formulas import NOT_FINITE, ONE, TIME, ZERO, Formula, check_size, named, number, substitute
from .notation import INITIAL, NEEDS_ZERO, ZERO_NAME, Printer, spell
from .triggers import INSTANT

# Of the run's length: far less than any tolerance in use, and far more than the solver takes for one moment.
INSTANT_SHARE = 1e-10
_CLOCK = ".elapsed"
_OWN_LABELS = {
    INSTANT.name: "how soon after a time an event that must follow it fires",
    ZERO_NAME: "for infinity and NaN",
    _CLOCK: "the model has no state of its own",
}


@dataclass(frozen=True)
class Translation:
    title: str  # Like the `labels`, it is safe inside a comment or a string.
    tables: dict[str, dict[str, Any]]
    labels: dict[str, str]
    defined: list[str]  # the named expressions
    idle: list[str]  # named expressions and parameters that the checks on usage would complain of
    unset: dict[str, str]  # the table for each name that needs a value and has none
    starts: dict[str, str]  # the parameter that holds the initial value of each species that is no state


def translate(dynamics: Dynamics, start: float, length: float) -> Translation:
    firings, memory = schedule(dynamics, start)
    changed = {name for firing in firings for name in firing.changes}
    rules, values = _at_start(dynamics, start, changed)
    rates = dynamics.rates or {_CLOCK: ONE}
    triggers = [x for firing in firings for x in (firing.trigger.at, firing.trigger.when) if x]
    changes = [change for firing in firings for change in firing.changes.items()]
    running = [*rules.values(), *rates.values(), *triggers]
    formulas = [*running, *values.values(), *(value for _, value in changes)]
    check_size(sum(formula.size for formula in formulas))
    used, ops = _names_in(formulas), {op for formula in formulas for op in formula.ops}
    values |= dict.fromkeys(memory, ZERO)
    if INSTANT.name in used:
        values[INSTANT.name] = number(float(f"{INSTANT_SHARE * length:.0e}"))
    if ops & NEEDS_ZERO:
        values[ZERO_NAME] = ZERO
        used.add(ZERO_NAME)

    spelled = spell(dict.fromkeys([*dynamics.initial, *rules, *rates, *values]), ops, rates)
    given = dynamics.contents.labels | _OWN_LABELS
    labels = {word: text for name, word in spelled.items() if (text := _plain(given.get(name, ""))) not in ("", name)}
    printer, in_initial = Printer(spelled, dynamics.moving), Printer(spelled, (), initial="")
    parameters = {name: value for name, value in values.items() if name not in rates}
    tables: dict[str, dict[str, Any]] = {
        "model": {"equations": _lines(rules, "", printer, labels) + _lines(rates, "'", printer, labels)},
        "parameters": {spelled[name]: printer.value(value) for name, value in parameters.items()},
        "initial": {spelled[name]: in_initial.value(values[name]) for name in rates if name in values},
        "events": _event_table(firings, printer),
    }
    if not dynamics.rates and (own := [spelled[name] for name in [*parameters, *rules] if "." not in name]):
        tables["output"] = {"states": own}

    # A value that an event sets is expected to be read during the run, and to be followed by no other value.
    read = _names_in(running).union(*(value.names - {target} for target, value in changes))
    busy = (used - changed) | (read - _names_in(parameters.values()))
    unset = (used | changed | rates.keys()) - values.keys() - rules.keys()
    species = {name: f".initial.{name}" if name in dynamics.amounts else name for name in dynamics.contents.species}
    return Translation(
        _plain(dynamics.contents.title),
        tables,
        labels,
        defined=[spelled[name] for name in rules],
        idle=[spelled[name] for name in [*parameters, *rules] if name not in busy],
        unset={spelled[x]: "initial" if x in rates else "parameters" for x in dynamics.initial if x in unset},
        starts={spelled[x]: spelled[held] for x, held in species.items() if held not in rates and held not in rules},
    )


def _at_start(dynamics: Dynamics, start: float, changed: set[str]) -> tuple[dict[str, Formula], dict[str, Formula]]:
    """The rules, and the initial values as formulas of other initial values alone.

    A value must be finite, so a constant that uses infinity or NaN joins the rules.
    """
    firsts = {name: named(f".initial.{name}") for name in dynamics.amounts}
    formulas = {name: value for name, value in (dynamics.initial | dynamics.rules | firsts).items() if value}
    needed = dynamics.reads(value for value in dynamics.initial.values() if value) | dynamics.initial.keys()
    rules, values = dict(dynamics.rules), {}
    meanings = {TIME.name: number(start)} | {name: named(name, "initial") for name in dynamics.rates}
    for name in filter(needed.__contains__, in_order(formulas)):
        value = substitute(formulas[name], meanings)
        if name in rules:
            meanings[name] = value
        elif value.ops & NOT_FINITE and "initial" not in value.ops and name not in changed | dynamics.rates.keys():
            meanings[name] = rules[name] = value
        else:
            values[name] = value
            if name in dynamics.rates and INITIAL + name in dynamics.contents.labels:  # The file has taken that name.
                meanings[name] = value
    return rules, {name: values[name] for name in dynamics.initial if name in values}


def _lines(formulas: Mapping[str, Formula], prime: str, printer: Printer, labels: Mapping[str, str]) -> str:
    lines = ((printer.spelled[name], printer.text(formula)) for name, formula in formulas.items())
    return "".join(f"{x}{prime} = {text}" + (f"  # {labels[x]}\n" if x in labels else "\n") for x, text in lines)


def _names_in(formulas: Iterable[Formula]) -> set[str]:
    return {name for formula in formulas for name in formula.names}


def _event_table(firings: list[Firing], printer: Printer) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, trigger, changes in firings:
        event: dict[str, Any] = {"at": printer.value(trigger.at)} if trigger.at else {}
        event |= {"when": printer.text(trigger.when)} if trigger.when else {}
        event |= {} if trigger.at_start else {"at_start": False}
        event |= {"set": {printer.spelled[x]: printer.value(value) for x, value in changes.items()}} if changes else {}
        while name in table:
            name += "_"
        table[name] = event
    return table


def _plain(text: str) -> str:
    """One short line with no quote, backslash or control character."""
    return " ".join(re.sub(r"[^\w.,:+*/()%-]", " ", text[:400]).split())[:100]
