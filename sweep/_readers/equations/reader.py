"""From a model as it was written to a `Model`."""

from collections.abc import Collection, Mapping
from typing import Any

from sweep._errors import InputError, suggest
from sweep._model import Model
from sweep._model.checks import check_size, check_state_count, check_states
from sweep_kernels.expressions.graph import symbol

from .definitions import resolve
from .events import build_events
from .parser import Parsed
from .source import Source, read_source
from .typography import spelled_out


def parse_model(text: str, *, valued: Collection[str] | None = None, **keys: Any) -> Model:
    """The keywords are those of `read_source`."""
    return build_model(read_source(text, **keys), valued)


def build_model(source: Source, valued: Collection[str] | None = None) -> Model:
    """If `valued` is given, every parameter must be among those names."""
    check_state_count(len(source.states))
    states = {state: Parsed(symbol(state), on_state=True) for state in source.states}
    named = {name: definition for name, definition in source.equations.items() if name not in states}
    first_use = source.first_uses()
    parameters = tuple(used for used in first_use if used not in source.equations)
    scope = resolve(named, states | {parameter: Parsed(symbol(parameter)) for parameter in parameters})

    model = Model(
        states=source.states,
        rates=tuple(source.equations[state].parse(scope).node for state in states),
        parameters=parameters,
        named={key: scope[key].node for key in named},
        infected=tuple(state for state in states if state in source.infected),
        new_infections={state: term.parse(scope).node for state, term in source.new_infections.items()},
        disease_free={state: value.of_parameters(scope) for state, value in source.disease_free.items()},
        forcing_period=source.forcing_period.of_parameters(scope) if source.forcing_period else None,
        bounds=source.bounds,
        time_unit=source.time_unit,
        name=source.name,
        nonnegative=source.nonnegative,
        events=build_events(source.events, scope, {*states, *parameters}),
    )
    if valued is not None:
        _check_valued(model, valued, first_use)
    check_states(model, source.infected)
    check_size(model)
    return model


def notes_on_unused(source: Source) -> list[str]:
    spoken_for = {*source.first_uses(), *source.states}
    return [
        f"{definition.place}: nothing uses '{name}'. To store it, list it in [output] states. "
        "If it is meant as a state's rate, write it in the form dS/dt = ..."
        for name, definition in source.equations.items()
        if name not in spoken_for
    ]


def _check_valued(model: Model, valued: Collection[str], first_use: Mapping[str, str]) -> None:
    for parameter in model.parameters:
        if parameter not in valued:
            known = [*valued, *model.states, *model.named]
            spare = [name for name in known if name not in first_use]
            advice = _as_pasted(parameter, known) or suggest(parameter, spare) or suggest(parameter, known)
            if first_use[parameter] == "[output] states":
                raise InputError(
                    f"[output] states: '{parameter}' is not a state, a named expression or a parameter."
                    + (suggest(parameter, known) or f" Define it in the equations, as in {parameter} = ...")
                )
            advice = advice or " Give it one under [parameters]."
            raise InputError(f"{first_use[parameter]}: '{parameter}' has no value.{advice}")


def _as_pasted(name: str, known: Collection[str]) -> str:
    """Advice on a name that is a paper's way to write something known: β for beta, or βSI for β*S*I."""
    if name == "e":
        return " Give it one under [parameters] or, for the exponential, write exp(...)."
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
    return f" Did you mean '{found[0]}'?" if found else ""
