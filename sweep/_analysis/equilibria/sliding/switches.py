"""The conditions on states at which the rates jump, and the mixtures of the rates on their two sides.

Filippov, Differential Equations with Discontinuous Righthand Sides (1988), sections 4 and 19.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._analysis.equilibria.guards import Floors, division_guards, kinks
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.filippov import MOST_CONDITIONS, Blend, mixture, switches_used
from sweep_kernels.expressions.graph import Node, apply, dependents, ordered, symbol
from sweep_kernels.expressions.signs import sign_condition
from sweep_kernels.ode.symbolic.stairs import nearest_whole
from sweep_kernels.simd.bytecode import Program

ON = 1e-12  # Of the terms of a condition: how near to its boundary a state is on it.
MOST_SWITCHES = 4  # Each set of them has a search of its own.


def by_share(share: Node, no: Node, yes: Node) -> Node:
    return (1 - share) * no + share * yes


class Switch(NamedTuple):
    """The condition `level` > 0. `pin` is the state and its threshold, if the condition just compares those."""

    level: Node
    share: Node  # The symbol for the weight of the true side.
    conditions: dict[Node, bool]  # Whether each agrees with it, or is its opposite.
    pin: tuple[int, Node] | None


class Switches(list[Switch]):
    """They are `entangled` if one tests another, or if a rate has too many to write out its cases.

    A whole part of a state has too many. Its switch is the nearest of its jumps, and only tells who is on that.

    A guard against dividing by 0 is no switch. If there are too many others, nor are kinks and the tests of `floors`.
    The list then holds only at the points where those are proved.
    """

    def __init__(self, field: VectorField) -> None:
        self.field, guards = field, division_guards(field)
        self.floors: Floors | None = None
        self._find(guards)
        if not self.are_few:
            self._find(guards := guards | kinks(field))
        if not self.are_few and (floors := Floors(field, guards)).tests:
            self._find(guards | {test.condition for test in floors.tests})
            if self.are_few:
                self.floors = floors
            else:
                self._find(guards)

    @property
    def are_few(self) -> bool:
        """Whether all their boundaries can be searched."""
        return len(self) <= MOST_SWITCHES and not self.entangled

    def _find(self, guards: Collection[Node]) -> None:
        field = self.field
        varying = dependents(field.rates, field.states)
        found: dict[frozenset[Node], tuple[Node, Switch]] = {}
        for node in ordered(field.rates):
            if node in varying and node.op in ("lt", "le") and node not in guards:
                low, high = node.args if node.op == "lt" else node.args[::-1]
                pins = [(x, value) for x, value in ((low, high), (high, low)) if not x.args and value not in varying]
                pin = next(((field.states.index(x), value) for x, value in pins if x in varying), None)
                new = Switch(high - low, symbol(f"#share{len(found)}"), {}, pin)
                first, switch = found.setdefault(frozenset(node.args), (low, new))
                switch.conditions[node] = node.args[0] is first
        self[:] = [switch for _, switch in found.values()]
        stairs = [node for node in ordered(field.rates) if node in varying and node.op in ("floor", "mod")]
        for node in stairs:
            height = node.args[0] if node.op == "floor" else node.args[0] / node.args[1]
            jump = nearest_whole(height)
            if field.model.populations:  # They never see the far side of the jump of floor(I) at 0.
                jump = apply("where", sign_condition(height, field.states), apply("max", jump, 1), jump)
            self.append(Switch(height - jump, symbol(f"#share{len(self)}"), {}, None))
        used = switches_used([*field.rates, *(switch.level for switch in self)], [each.conditions for each in self])
        self.entangled = bool(stairs) or any(used[field.n :]) or max(map(len, used[: field.n])) > MOST_CONDITIONS

    def mixed(self, chosen: Iterable[int], blend: Blend = by_share, roots: Sequence[Node] | None = None) -> list[Node]:
        """The rates, or else these `roots`, with the two sides of the `chosen` switches mixed."""
        shares = [(self[k].share, self[k].conditions) for k in chosen]
        return mixture(self.field.rates if roots is None else roots, shares, blend)

    @cached_property
    def levels(self) -> Program:
        """From the states and the context, each level and then the size of each one's terms."""
        levels = [switch.level for switch in self]
        return self.field.program([*levels, *magnitudes(levels)])

    def sides(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Shape (switch, point): 1 where it is true, -1 where it is false, and 0 on its boundary."""
        levels, sizes = np.split(self.levels(x, context), 2)
        return np.where(np.abs(levels) <= ON * sizes, 0, np.where(levels > 0, 1, -1)).astype(np.int8)
