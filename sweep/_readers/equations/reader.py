"""From a model as it was written to a `Model`."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from sweep._model import Model
from sweep._model.checks import check_size, check_state_count, check_states
from sweep._support.errors import InputError, at, suggest
from sweep_kernels.expressions.graph import Node, const, symbol

from .definitions import resolve
from .events import build_events
from .latex import LOST_BACKSLASH
from .parser import Parsed, faulty, parse
from .source import Source, read_source
from .system import quoting
from .tokens import base_of
from .typography import spelled_out

MOST_TRIED = 200  # equations, for a list of faults


def parse_model(text: str, *, valued: Collection[str] | None = None, **keys: Any) -> Model:
    """The keywords are those of `read_source`."""
    return build_model(
        read_source(text, **{"names": None if valued is None else {"parameters": valued}, **keys}), valued
    )


def build_model(
    source: Source,
    valued: Collection[str] | None = None,
    constants: Mapping[str, float] | None = None,
    inputs: Mapping[str, Node] | None = None,
) -> Model:
    """If `valued` is given, every parameter must be among those names. `constants` and `inputs` are inlined."""
    with quoting(source.quotes):
        try:
            return _model(source, valued, constants, inputs)
        except InputError as error:
            if not str(error).startswith("equation "):
                raise
            raise InputError(
                "\n".join([str(error), *_other_faults(source, valued, inputs or {}, constants or {})])
            ) from None


def _other_faults(
    source: Source, valued: Collection[str] | None, inputs: Mapping[str, Node], constants: Collection[str]
) -> list[str]:
    """Each equation is tried alone, so that one refusal can list them all."""
    faults: list[str] = []
    known = {*source.equations, *inputs, *constants, *(valued or ())}
    for definition in list({each.place: each for each in source.equations.values()}.values())[:MOST_TRIED]:
        scope = {name: Parsed(symbol(name), on_time=True, is_condition=True) for name in definition.names}
        with at("", faults):
            try:
                parse(
                    definition.tokens,
                    scope | {x: Parsed(node, True, is_input=True) for x, node in inputs.items()},
                    definition.place,
                )
            except InputError as error:
                if not re.search("'%'|'[=!]='|an input takes", str(error)):  # These depend on the other equations.
                    raise
        for name in () if valued is None else [x for x in definition.names if x not in known and "[" not in x]:
            known.add(name)
            faults.append(_without_value(name, source.first_uses(), [*(valued or ()), *source.equations, *inputs]))
    return faults


def _model(
    source: Source,
    valued: Collection[str] | None,
    constants: Mapping[str, float] | None,
    inputs: Mapping[str, Node] | None,
) -> Model:
    check_state_count(len(source.states))
    states = {state: Parsed(symbol(state), on_state=True) for state in source.states}
    named = {name: definition for name, definition in source.equations.items() if name not in states}
    scope = states | {name: Parsed(const(value)) for name, value in (constants or {}).items()}
    scope |= {name: Parsed(node, on_time=True, is_input=True) for name, node in (inputs or {}).items()}
    first_use = source.first_uses()
    others = [used for used in first_use if used not in scope and used not in named]
    defined = set(map(base_of, source.equations))
    for name in others:
        missing = f"{first_use[name]}: '{name}' has no equation. Add one for it, or a line for all members."
        scope[name] = faulty(missing) if base_of(name) in defined else Parsed(symbol(name))
    parameters = tuple(name for name in others if not scope[name].fault)
    scope = resolve(named, scope)
    for name in (*source.reported, *source.integrated):
        scope[name].checked()
    for flow in source.flows:  # One by one, so that an error names its own line.
        flow.rate.parse(scope)

    model = Model(
        states=source.states,
        rates=tuple(source.equations[state].parse(scope).node for state in states),
        parameters=parameters,
        named={key: scope[key].node for key in named if not scope[key].fault},
        infected=tuple(state for state in states if state in source.infected),
        new_infections={state: term.parse(scope).node for state, term in source.new_infections.items()},
        disease_free={state: value.of_parameters(scope) for state, value in source.disease_free.items()},
        forcing_period=source.forcing_period.of_parameters(scope) if source.forcing_period else None,
        bounds=source.bounds,
        time_unit=source.time_unit,
        name=source.name,
        nonnegative=source.nonnegative,
        events=build_events(source.events, scope, {*states, *parameters}),
        inputs=dict(inputs or {}),
        strains={name: tuple(state for state in states if state in own) for name, own in source.strains.items()},
        measured={place: definition.parse(scope).node for place, definition in source.measured.items()},
    )
    for name in [name for name in model.parameters if valued is not None and name not in valued][:1]:
        raise InputError(_without_value(name, first_use, [*(valued or ()), *source.equations, *model.inputs]))
    check_states(model, source.infected, source.strains)
    check_size(model)
    return model


def notes_on_unused(source: Source, optional: Collection[str] = ()) -> list[str]:
    spoken_for = set(map(base_of, (*source.first_uses(), *source.states, *optional)))
    places = {base_of(name): definition.place for name, definition in source.equations.items()}
    return [
        f"{place}: nothing uses '{name}'. To store it, list it in [output] states."
        + (" If it is meant as a state's rate, write it in the form dS/dt = ..." if name.startswith("d") else "")
        for name, place in places.items()
        if name not in spoken_for
    ]


def _without_value(missing: str, first_use: Mapping[str, str], defined: Collection[str]) -> str:
    place, name = first_use[missing], base_of(missing)
    known = dict.fromkeys(map(base_of, defined))
    if name in known:
        return f"{place}: '{missing}' has no value. Give {name} one for all members, under [parameters]."
    if place.startswith("[output]"):
        advice = suggest(name, known) or f" Define it in the equations, as in {name} = ..."
        return f"{place}: '{name}' is not a state, a named expression or a parameter.{advice}"
    spare = known.keys() - map(base_of, first_use)
    advice = _as_pasted(name, known) or suggest(name, sorted(spare)) or suggest(name, known)
    return f"{place}: '{name}' has no value.{advice or ' Give it one under [parameters].'}"


def _as_pasted(name: str, known: Collection[str]) -> str:
    """Advice on a name that is a paper's way to write something known: β for beta, or βSI for β*S*I."""
    if name == "e":
        return " Give it one under [parameters] or, for the exponential, write exp(...)."
    if name in ("au", "heta", "imes", "ho", "ight", "ext"):
        return f" {LOST_BACKSLASH}"
    if name in ("time", "times", "Time"):
        return " For time, write t. Otherwise give it a value under [parameters]."
    if name == "dt":
        return " A derivative cannot stand on the right. Give the rate a name, and use that."
    spellings = {spelled_out(other): other for other in (*known, "t", "pi")}
    whole = spelled_out(name)
    factors: dict[int, list[str]] = {0: []}  # The fewest known names that make up each start of the name.
    for end in range(1, len(whole) + 1):
        ways = [[*head, spellings[whole[at:end]]] for at, head in factors.items() if whole[at:end] in spellings]
        if ways:
            factors[end] = min(ways, key=len)
    found = factors.get(len(whole), [])
    if len(found) > 1:
        return f" If it is a product, write {'*'.join(found)}. If not, give it a value under [parameters]."
    return f" Did you mean '{found[0]}'?" if found and found != [name] else ""
