"""Whole parts of states, as conditions.

Within 1 of a whole number k, floor(h) is k - 1 + (k <= h). A point remembers its k, and takes the nearest one at the
start of each segment. So the jump beside it is a switch like any other, on which the solution can slide.
"""

import math
from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.graph import Node, apply, dependents, fold, ordered, rebuild, substitute, symbol
from sweep_kernels.expressions.rewrites import without_mod


def nearest_whole(x: Node) -> Node:
    return apply("floor", x + 0.5)


class Stairs:
    """`graphs` are the rates, and then any other `roots`, in terms of the symbols `memory`.

    They stay right while no guard is negative. A whole part that no rate uses stays as it is, and costs no stops.
    """

    def __init__(self, roots: Sequence[Node], states: Sequence[Node]) -> None:
        self.graphs, self._nearest = list(roots), dict[Node, Node]()
        self.guards: list[Node] = []
        if any(node.op in ("floor", "mod") for node in dependents(roots[: len(states)], states)):
            roots = without_mod(roots, dependents(roots, states))
            rates = roots[: len(states)]
            moved = dependents(rates, states)
            jumps = [node for node in ordered(rates) if node in moved and node.op in ("floor", "lt", "le")]
            # As with conditions, one that rests on another jump cannot slide by itself.
            jumping = dependents(rates, jumps)
            self._chosen = {node for node in jumps if node.op == "floor" and node.args[0] not in jumping}
            self.graphs = fold(roots, self._visit)
        self.memory = list(self._nearest)

    def _visit(self, node: Node, args: list[Node]) -> Node:
        if node not in self._chosen:
            return rebuild(node, args)
        (level,), whole = args, symbol(f"#stair{len(self._nearest)}")
        self._nearest[whole] = nearest_whole(level)
        distance, has_value = apply("abs", level - whole), apply("lt", apply("abs", level), math.inf)
        # In a branch that is not taken, the level may have no value until later in the segment.
        self.guards.append(apply("where", apply("lt", distance, math.inf), 1 - distance, 1 - 2 * has_value))
        return whole - 1 + apply("le", whole, level)

    def settled(self, others: Mapping[Node, Node]) -> dict[Node, Node]:
        """The values of `memory` at the start of a segment, and the `others` that follow from them."""
        values = substitute(list(others.values()), self._nearest) if self._nearest else others.values()
        return dict(zip(others, values, strict=True)) | self._nearest
