"""The conditions on states at which the rates jump, and the mixtures of the rates on their two sides.

Filippov, Differential Equations with Discontinuous Righthand Sides (1988), sections 4 and 19.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from sweep._analysis.equilibria.guards import Floors, division_guards, kinks
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, dependents, fold, ordered, substitute, symbol
from sweep_kernels.expressions.positivity import never_negative
from sweep_kernels.ode.symbolic.stairs import nearest_whole
from sweep_kernels.simd.bytecode import Program

ON = 1e-12  # Of the terms of a condition: how near to its boundary a state is on it.
MOST_SWITCHES = 4  # Each set of them has a search of its own.
MOST_IN_A_RATE = 4  # A rate with k switches is a mixture of 2^k cases.

Mix = Callable[[Node, Node, Node], Node]


def by_share(share: Node, no: Node, yes: Node) -> Node:
    return (1 - share) * no + share * yes


class Switch(NamedTuple):
    """The condition `level` > 0. `pin` is the state and its threshold, if the condition just compares those."""

    level: Node
    share: Node  # The symbol for the weight of the true side.
    conditions: dict[Node, bool]  # Whether each agrees with it, or is its opposite.
    pin: tuple[int, Node] | None

    def held(self, side: bool) -> dict[Node, Node]:
        return {node: ONE if agrees == side else ZERO for node, agrees in self.conditions.items()}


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
                jump = apply("where", never_negative(height, field.states), apply("max", jump, 1), jump)
            self.append(Switch(height - jump, symbol(f"#share{len(self)}"), {}, None))
        owners = {node: frozenset([k]) for k, switch in enumerate(self) for node in switch.conditions}
        roots = [*field.rates, *(switch.level for switch in self)]
        used = fold(roots, lambda _, args: frozenset[int]().union(*args), owners)
        self._used = used[: field.n]
        self.entangled = bool(stairs) or any(used[field.n :]) or max(map(len, self._used)) > MOST_IN_A_RATE

    def mixed(self, chosen: Sequence[int], mix: Mix = by_share) -> list[Node]:
        """The rates, with the two sides of these switches mixed."""
        rates = list(self.field.rates)
        subsets = [tuple(sorted(used.intersection(chosen))) for used in self._used]
        for subset in dict.fromkeys(filter(None, subsets)):
            rows = [i for i, each in enumerate(subsets) if each == subset]
            cases = [
                substitute([rates[i] for i in rows], self._held(dict(zip(subset, sides, strict=True))))
                for sides in product((False, True), repeat=len(subset))
            ]
            for k in reversed(subset):
                cases = [
                    [no if no is yes else mix(self[k].share, no, yes) for no, yes in zip(*pair, strict=True)]
                    for pair in zip(cases[::2], cases[1::2], strict=True)
                ]
            for i, rate in zip(rows, cases[0], strict=True):
                rates[i] = rate
        return rates

    def _held(self, sides: Mapping[int, bool]) -> dict[Node, Node]:
        return {node: value for k, side in sides.items() for node, value in self[k].held(side).items()}

    @cached_property
    def levels(self) -> Program:
        """From the states and the context, each level and then the size of each one's terms."""
        levels = [switch.level for switch in self]
        return self.field.program([*levels, *magnitudes(levels)])

    def sides(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Shape (switch, point): 1 where it is true, -1 where it is false, and 0 on its boundary."""
        levels, sizes = np.split(self.levels(x, context), 2)
        return np.where(np.abs(levels) <= ON * sizes, 0, np.where(levels > 0, 1, -1)).astype(np.int8)
