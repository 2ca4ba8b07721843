"""Events as a part of the dynamics: those that act on the states that matter, and what they change there."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, Node, symbol, symbols_in
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.bytecode import Program

from .points import Points, incommensurate
from .vector_field import VectorField, field_of, has_jumps, is_homogeneous


def field_under(spec: Spec, events: Sequence[Event], base: VectorField | None = None) -> VectorField:
    """The field whose `events` are those that act on it, without their changes to tallies and unused parameters.

    `base` is a field under some of the same events, which is returned if no more of them act.
    """
    base = base or field_of(spec)
    rates = dict(zip(map(symbol, spec.model.states), spec.model.rates, strict=True))
    matter = {*base.states, *symbols_in(base.rates)}
    while True:
        acting = [each for event in events if (each := _restricted(event, matter)).changes]
        read = set(symbols_in(expressions(acting))) - matter
        while more := set(symbols_in(rates[x] for x in read if x in rates)) - matter - read:
            read |= more
        if not read:
            break
        matter |= read
    if [(each.name, each.changes) for each in acting] == [(each.name, each.changes) for each in base.events]:
        return base
    field = field_of(spec, acting)
    kept = (_restricted(event, [*field.states, *field.parameters]) for event in acting)
    field.events = tuple(
        replace(event, changes=dict(zip(event.changes, field.without_tallies([*event.changes.values()]), strict=True)))
        for event in kept
    )
    return field


def _restricted(event: Event, targets: Iterable[Node]) -> Event:
    wanted = set(targets)
    return replace(event, changes={x: value for x, value in event.changes.items() if x in wanted})


def expressions(events: Iterable[Event]) -> list[Node]:
    """Every new value and every condition."""
    return [node for event in events for node in (*event.changes.values(), *([event.when] if event.when else []))]


def targets(events: Iterable[Event]) -> set[Node]:
    """The states and the parameters that the events change."""
    return {x for event in events for x in event.changes}


def set_parameters(field: VectorField, events: Iterable[Event]) -> list[int]:
    changed = targets(events)
    return [k for k, each in enumerate(field.parameters) if each in changed]


def jump(field: VectorField, event: Event) -> list[Node]:
    """Each dynamic state just after the event."""
    return [event.changes.get(x, x) for x in field.states]


def is_differentiable(field: VectorField, events: Sequence[Event]) -> bool:
    """Whether the variational equations hold, with a linear map at each event."""
    changes = [(x, value) for event in events for x, value in event.changes.items()]
    remembered = symbols_in(value for x, value in changes if x not in field.states)
    jumps = field.jumps or has_jumps([value for _, value in changes], field.states)
    return not (jumps or any(event.when for event in events)) and set(remembered).isdisjoint(field.states)


def is_scale_free(field: VectorField, events: Sequence[Event], context: np.ndarray) -> np.ndarray:
    """Where doubling every state doubles every rate, and every state after each event. Shape (point,)."""
    result = field.scale_free(context)
    if events:
        after = [value for event in events for value in jump(field, event)]
        # A parameter must stay as it is, and so double when it is multiplied by a state.
        after += [v * field.states[0] for event in events for x, v in event.changes.items() if x not in field.states]
        result &= is_homogeneous(field.program(after), list(range(field.n)), field.n, context)
    return result


def possible_parameters(field: VectorField, events: Sequence[Event], points: Points) -> list[Points] | None:
    """The points as they are, as each event leaves them, and with a blend of those, which has every term of any.

    None unless the events only switch parameters between given values.
    """
    changed = targets(events)
    read = symbols_in(value for event in events for value in event.changes.values())
    if not changed.isdisjoint([*field.states, *read]) or not {TIME, *field.states}.isdisjoint(read):
        return None
    new = ([event.changes.get(each, each) for each in field.parameters] for event in events)
    settings = [points.parameters, *(Program(field.parameters, values)(points.parameters) for values in new)]
    if events:
        shares = incommensurate(len(settings))
        moves = (share / shares.sum() * (each - settings[0]) for share, each in zip(shares, settings, strict=True))
        settings.append(sum(moves, settings[0]))
    return [points._replace(parameters=each) for each in settings]
