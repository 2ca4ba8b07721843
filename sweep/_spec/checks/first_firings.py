"""Refuses an event that fires at the start, and so erases the values that an axis or a scenario gave.

The condition that ends a lockdown holds before the epidemic, so this happens unseen.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sweep._model import Model
from sweep._spec.derived import Derivations
from sweep._spec.sections.axes import Axis
from sweep._spec.sections.scenarios import SCENARIO
from sweep._spec.values import MAX_CORNERS, Values
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, Node, const, substitute, symbol, symbols_in
from sweep_kernels.ode.symbolic.events import Event

Point = dict[str, float]  # a value for each swept name


class Replacement(NamedTuple):
    event: Event
    value: Node  # from the states and parameters before any event


def check_first_firings(model: Model, values: Values, derivations: Derivations, t_start: float) -> None:
    setters: dict[Node, list[Event]] = {}
    for event in model.events:
        for target in event.changes:
            setters.setdefault(target, []).append(event)
    start = _Start(model, values, t_start)
    varied = {target: swept for target in setters if (swept := start.swept_in([target]))}
    if not varied:
        return
    triggers = [node for event in model.events for node in (event.when, *event.at, event.start) if node]
    points = start.corners(start.swept_in([*triggers, *varied]))
    outcomes = [start.replacements(point) for point in points]
    for target, swept in varied.items():
        hits = [(point, each[target]) for point, each in zip(points, outcomes, strict=True) if target in each]
        # A measure that begins at once for some thresholds or dates means what it says, unless it undoes another.
        if len(hits) < len(points):
            hits = [(point, each) for point, each in hits if each.event.when and len(setters[target]) > 1]
        # As in contact = "usual" under [parameters], where an event puts the usual value back.
        read = symbols_in(event.changes[target] for event in setters[target]) if hits else []
        kept = [node for node in read if node is not target and derivations.are_related(node.name, target.name)]
        for (point, (event, value)), axis in itertools.product(hits, swept):
            if start.tells_apart([target], [value, *kept], point, axis):
                raise InputError(_message(event, target.name, axis, is_state=target.name in model.states))


def _message(event: Event, name: str, axis: Axis, *, is_state: bool) -> str:
    owner = "the scenarios give" if axis.name == SCENARIO and axis.labels else f"the sweep over '{axis.name}' gives"
    wait = "add at_start = false" if event.when else "give it a later time"
    keep = (
        f'add to the state, as in "{name} + 1"'
        if is_state
        else f'vary a second parameter, as in {name} = "usual" under [parameters] and in the event that restores it'
    )
    return (
        f"[events] {event.name}: this fires at t_start and sets '{name}', which erases the values that {owner} it. "
        f"If it should not fire then, {wait}. To keep those values through the event, {keep}."
    )


class _Start:
    """The states and parameters at `t_start`, at single points of the sweep."""

    def __init__(self, model: Model, values: Values, t_start: float) -> None:
        self._events, self._t_start = model.events, t_start
        self._axes = {symbol(axis.name): axis for axis in (*values.axes, *values.samples)}
        self._given = dict(
            zip(map(symbol, (*model.parameters, *model.states)), (*values.parameters, *values.initial), strict=True)
        )
        # A condition on time has the value that it takes just after each moment.
        self._fixed = {symbol(name): const(value) for name, value in values.fixed.items()}
        self._fixed[TIME] = const(math.nextafter(t_start, math.inf))

    def swept_in(self, nodes: list[Node]) -> list[Axis]:
        given = [self._given[used] for used in symbols_in(nodes) if used in self._given]
        return [self._axes[used] for used in symbols_in(given) if used in self._axes]

    def corners(self, axes: list[Axis]) -> list[Point]:
        """Some points at the ends of `axes`, or all of them if they are few."""
        first = {axis.name: _ends(axis)[0] for axis in self._axes.values()}
        ends = list(map(_ends, axes))
        if math.prod(map(len, ends)) <= MAX_CORNERS:
            chosen = list(itertools.product(*ends))
        else:
            random = np.random.default_rng(0)
            chosen = list(zip(*(random.choice(each, MAX_CORNERS) for each in ends), strict=True))
        return [first | {axis.name: x for axis, x in zip(axes, corner, strict=True)} for corner in chosen]

    def at(self, nodes: list[Node], point: Point) -> list[float]:
        """NaN for what has no value."""
        given = substitute(nodes, {node: self._given.get(node, node) for node in symbols_in(nodes)})
        known = {node: self._fixed.get(node) or const(point.get(node.name, math.nan)) for node in symbols_in(given)}
        return [node.value if node.op == "const" else math.nan for node in substitute(given, known)]

    def replacements(self, point: Point) -> dict[Node, Replacement]:
        """For each state or parameter whose own value is nowhere to be found after the events at the start."""
        now: dict[Node, Node] = {}
        last: dict[Node, Event] = {}
        waiting = list(self._events)
        while due := list(self._due(waiting, now, point)):
            for event in due:
                now |= dict(zip(event.changes, substitute([*event.changes.values()], now), strict=True))
                last |= dict.fromkeys(event.changes, event)
            waiting = [event for event in waiting if event.when and event not in due]
        kept = set(symbols_in(now.values()))
        return {target: Replacement(last[target], value) for target, value in now.items() if target not in kept}

    def _due(self, events: list[Event], now: Mapping[Node, Node], point: Point) -> Iterator[Event]:
        for event in events:
            if not event.when:
                if self._t_start in self.at([*event.at, *filter(None, [event.start])], point):
                    yield event
            elif event.at_start and self.at(substitute([event.when], now), point) == [1]:
                yield event

    def tells_apart(self, before: list[Node], after: list[Node], point: Point, axis: Axis) -> bool:
        """Whether a move from `point` along `axis` changes `before`, and leaves `after` as it is."""
        here = self.at(before, point), self.at(after, point)
        others = (point | {axis.name: value} for value in _ends(axis))
        return any(self.at(before, other) != here[0] and self.at(after, other) == here[1] for other in others)


def _ends(axis: Axis) -> list[float]:
    """Scenarios have no order, so each of them is an end."""
    return axis.values.tolist() if axis.labels else sorted({float(axis.values.min()), float(axis.values.max())})
