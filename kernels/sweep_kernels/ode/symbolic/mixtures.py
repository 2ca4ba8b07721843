"""Rates as Filippov's mixtures, in the form that the integrator needs.

Only the smallest parts that are not linear in a switch are split into cases, so a rate may have any number of switches.
"""

from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.filippov import on_side
from sweep_kernels.expressions.functions import FUNCTIONS
from sweep_kernels.expressions.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    fold,
    ordered,
    rebuild,
    substitute,
    symbol,
    symbols_in,
    total,
)

MOST_SPLITS = 2000  # A function of k switches at once is a mixture of 2^k cases.


class Entangled(Exception):
    """The rates mix too many switches to write out their cases."""


class Switch:
    """The condition `low < high`. `share` is the weight of its true side: `side`, or `mixture` while it slides."""

    def __init__(self, number: int, low: Node, high: Node) -> None:
        self.low, self.high, self.level = low, high, high - low
        self.side, self.sliding, self.offset, self.mixture, self.damping, self.resting = (
            symbol(f"#{name}{number}") for name in ("side", "sliding", "offset", "mixture", "damping", "resting")
        )
        self.share = apply("where", self.sliding, self.mixture, self.side)

    def held(self, side: Node) -> dict[Node, Node]:
        return {self.sliding: ZERO, self.resting: ZERO, self.side: side}


class Mixer:
    """Rewrites graphs to be linear in the share of each switch, and unchanged where every share is 0 or 1."""

    def __init__(self, switches: Mapping[Node, tuple[Switch, bool]], loose: set[Node], varying: set[Node]) -> None:
        """`switches` gives each condition's switch, and whether the two agree or are opposites.

        The `loose` conditions differ from their switch on the boundary itself, and follow it only while it slides.
        """
        self._conditions, self._varying, self._splits = switches, varying, 0
        self._done: dict[Node, tuple[Node, frozenset[Switch]]] = {}
        self._truths = set(switches)
        for node, (switch, agrees) in switches.items():
            mixture, side = (x if agrees else 1 - x for x in (switch.mixture, switch.side))
            self._done[node] = (
                apply("where", switch.sliding, mixture, node if node in loose else side),
                frozenset([switch]),
            )

    def __call__(self, roots: Sequence[Node]) -> list[Node]:
        return [mixed for mixed, _ in fold(roots, self._visit, self._done)]

    def _visit(self, node: Node, args: list[tuple[Node, frozenset[Switch]]]) -> tuple[Node, frozenset[Switch]]:
        mixed, sets = [each for each, _ in args], [each for _, each in args]
        used = frozenset[Switch]().union(*sets)
        if self._is_truth(node):
            self._truths.add(node)
        if not used:
            result = node
        elif bent := self._nonlinear_in(node, sets):
            result = self._by_cases(node, min(bent, key=lambda switch: switch.side.name))
        elif node.op == "where" and sets[0]:
            result = self._choose(node, mixed[0], sets[0], *mixed[1:])
        else:
            result = rebuild(node, mixed)
        self._done[node] = result, used
        return result, used

    def _is_truth(self, node: Node) -> bool:
        values = node.args[1:] if node.op == "where" else node.args
        combined = node.op in ("mul", "where") or (node.op == "sub" and node.args[0] is ONE)
        return node.op in ("lt", "le") or node in (ZERO, ONE) or (combined and self._truths.issuperset(values))

    def _nonlinear_in(self, node: Node, sets: list[frozenset[Switch]]) -> frozenset[Switch]:
        match node.op:
            case "add" | "sub" | "neg":
                return frozenset()
            case "mul":
                return sets[0] & sets[1]
            case "div":
                return sets[1]
            case "where":
                return sets[0] & (sets[1] | sets[2]) if node.args[0] in self._truths else sets[0]
        return frozenset[Switch]().union(*sets)

    def _by_cases(self, node: Node, switch: Switch) -> Node:
        self._splits += 1
        if self._splits > MOST_SPLITS:
            raise Entangled
        own = {each: agrees for each, (other, agrees) in self._conditions.items() if other is switch}
        yes, no = (on_side([node], own, side)[0] for side in (True, False))
        typed = apply("where", apply("lt", switch.low, switch.high), yes, no)
        return self._choose(typed, switch.share, frozenset([switch]), *self([yes, no]))

    def _choose(self, typed: Node, share: Node, switches: frozenset[Switch], yes: Node, no: Node) -> Node:
        flags = sorted((switch.sliding for switch in switches), key=lambda flag: flag.name)
        chosen = apply("where", substitute([share], dict.fromkeys(flags, ZERO))[0], yes, no)
        mixed = apply("where", total(flags), no + share * (yes - no), chosen)
        if any(self._may_be_undefined(node) for node in ordered([yes, no])):  # A stage may lie beyond the boundary.
            return apply("where", apply("le", mixed, mixed), mixed, typed)
        return mixed

    def _may_be_undefined(self, node: Node) -> bool:
        partial = node.op == "factorial" or (node.op in FUNCTIONS and FUNCTIONS[node.op].partial)
        partial |= node.op == "pow" and not (node.args[1].op == "const" and node.args[1].value.is_integer())
        return partial and node.args[0].op != "clip" and not self._varying.isdisjoint(symbols_in(node.args[:1]))
