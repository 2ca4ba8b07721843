"""Events: sudden changes of states or parameters, at given times or when a condition turns true."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep_kernels.expressions.graph import Node, apply, dependents, ordered, symbol, total
from sweep_kernels.expressions.rewrites import without_mod

from .breakpoints import NEVER, SEGMENT, earlier

ORIGIN = symbol("#origin")
FIRED_UNTIL = symbol("#fired until")  # What was due up to this time has fired.
PILED_UP = symbol("#piled up")  # The number, from 1, of an event that fires without end; else 0.


@dataclass(frozen=True, eq=False)
class Event:
    """Exactly one of `when`, `at` and `every` is given. The times are graphs of parameters that no event changes."""

    name: str
    changes: dict[Node, Node]  # the new value of each state or parameter, from the values just before
    when: Node | None = None  # 1 or 0
    at: tuple[Node, ...] = ()
    every: Node | None = None
    start: Node | None = None  # of `every`; by default one interval after the run's origin
    at_start: bool = True  # whether a `when` that already holds at the start fires there


def _times_after(event: Event, time: Node) -> list[Node]:
    """Times later than `time`, or infinity, among which is the event's next."""
    if event.every is None:
        return [apply("where", apply("lt", time, at), at, NEVER) for at in event.at]
    start = event.start or ORIGIN + event.every
    return [start + event.every * apply("max", apply("floor", (time - start) / event.every) + 1, 0)]


class Schedule:
    """When a system's events are due, as graphs in the symbols `memory`, which each point carries with it.

    `due` counts each event's times that have come by `SEGMENT`, and `next_time` is the first after it. `sides` gives
    symbols the value of each comparison and whole part in the `conditions`, which holds while none of the `guards` is
    negative.
    """

    def __init__(self, events: Sequence[Event], conditions: Sequence[Node], variables: Sequence[Node]) -> None:
        """`conditions` has the `when` of each event within a segment, or `ZERO`."""
        self.events, self.conditions = tuple(events), list(conditions)
        self.counts, self.first, self.latest, self.held = (
            [symbol(f"#{name}{k}") for k in range(len(events))] for name in ("count", "first", "latest", "held")
        )
        self.due = [total(apply("le", at, SEGMENT) for at in _times_after(each, FIRED_UNTIL)) for each in events]
        times = [apply("max", at, SEGMENT) for each in events for at in _times_after(each, SEGMENT)]
        self.next_time = functools.reduce(earlier, times, NEVER)
        conditions = without_mod(conditions, dependents(conditions, variables))
        varying = dependents(conditions, variables)
        tests = [node for node in ordered(conditions) if node in varying and node.op in ("lt", "le", "floor")]
        self.sides = {symbol(f"#truth{k}"): node for k, node in enumerate(tests)}
        self.guards = [_guard(node, side) for side, node in self.sides.items()]
        own = [*self.counts, *self.first, *self.latest, *self.held, *self.sides]
        self.memory = [ORIGIN, FIRED_UNTIL, PILED_UP, *own] if events else []

    def fresh(self, origin: float, fired_until: np.ndarray, starting: bool) -> dict[Node, np.ndarray | float]:
        """The values of `memory` that are not 0 before any step. A condition that holds fires only if `starting`."""
        unfired = dict.fromkeys([*self.first, *self.latest], np.nan)
        held = {row: float(not (starting and each.at_start)) for row, each in zip(self.held, self.events, strict=True)}
        return {ORIGIN: origin, FIRED_UNTIL: fired_until, **unfired, **held}


def _guard(test: Node, side: Node) -> Node:
    """Negative once the `test` has left this side. Its own result gives the sign, which settles every tie."""
    a, b = test.args[0], test.args[-1]
    distance = apply("abs", apply("min", a - side, side + 1 - a) if test.op == "floor" else b - a)
    return apply("where", test - side, -distance - 1e-300, distance)
