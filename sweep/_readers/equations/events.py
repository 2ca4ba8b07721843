"""From events as they were written to `Event`s."""

from collections.abc import Collection, Mapping

from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import Node, symbol, symbols_in
from sweep_kernels.ode.symbolic.events import Event

from .definitions import Definition
from .parser import Parsed
from .source import EventSource


def build_events(
    sources: Mapping[str, EventSource], scope: Mapping[str, Parsed], settable: Collection[str]
) -> tuple[Event, ...]:
    """`settable` holds the states and the parameters."""
    setters = {target: name for name, source in sources.items() for target in source.changes}

    def time(definition: Definition) -> Node:
        node = definition.of_parameters(scope)
        for used in symbols_in([node]):
            if used.name in setters:
                raise InputError(
                    f"{definition.place}: the event '{setters[used.name]}' sets '{used.name}', and a time must be "
                    f'known from the start. For a time that moves, write when = "t >= {used.name}".'
                )
        return node

    events = []
    for name, source in sources.items():
        for target, change in source.changes.items():
            if target not in settable:
                raise InputError(
                    f"{change.place}: an event sets only states and parameters, and '{target}' is neither. "
                    "Set a parameter that it is multiplied by, or made from."
                )
        events.append(
            Event(
                name,
                {symbol(target): change.parse(scope).node for target, change in source.changes.items()},
                when=_condition(source.when, scope) if source.when else None,
                at=tuple(map(time, source.at)),
                every=time(source.every) if source.every else None,
                start=time(source.start) if source.start else None,
                at_start=source.at_start,
            )
        )
    return tuple(events)


def _condition(definition: Definition, scope: Mapping[str, Parsed]) -> Node:
    term = definition.parse(scope)
    if not term.is_condition:
        raise InputError(
            f"{definition.place}: this is a number, not a condition. Write a comparison, such as I > 100. "
            "For a time, use 'at'."
        )
    return term.node
