"""Conditions on states that can hold a solution on their boundary, and the motion along it.

A switch is a condition h > 0 on which h's own rate of change depends. Its side is fixed for a segment, so that the
rates are smooth there, and guards end the segment when the side is no longer right. If the flows of both sides lead
into the boundary, the solution slides: it follows the one mixture of them that keeps h as it is (Filippov, Differential
Equations with Discontinuous Righthand Sides, 1988).
"""

from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.derivatives import directional, magnitudes
from sweep_kernels.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    dependents,
    fold,
    ordered,
    rebuild,
    substitute,
    symbol,
    symbols_in,
    total,
)

SLACK = symbol("#slack")  # The time within which a crossing is located.
ROUNDING = 2.0**-36  # Of the terms of h, within which a state is on the boundary.
MOST_SPLITS = 2000  # A function of k switches at once is a mixture of 2^k cases.


class _Entangled(Exception):
    """The rates mix too many switches to write out their cases."""


class Switch:
    """The condition `low < high`. `share` is the weight of its true side: `side`, or `mixture` while it slides."""

    def __init__(self, number: int, low: Node, high: Node) -> None:
        self.low, self.high, self.level = low, high, high - low
        self.side, self.sliding, self.offset, self.mixture = (
            symbol(f"#{name}{number}") for name in ("side", "sliding", "offset", "mixture")
        )
        self.share = apply("where", self.sliding, self.mixture, self.side)

    def held(self, side: Node) -> dict[Node, Node]:
        return {self.sliding: ZERO, self.side: side}


def _as_strict(condition: Node) -> tuple[Node, Node]:
    """The arguments of the `lt` that is this condition, or its opposite."""
    a, b = condition.args
    return (a, b) if condition.op == "lt" else (b, a)


def _rate_of(level: Node, states: Sequence[Node], rates: Sequence[Node]) -> Node:
    return directional([level], {TIME: ONE, **dict(zip(states, rates, strict=True))})[0]


class _Mixer:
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
            raise _Entangled
        own = {each: agrees for each, (other, agrees) in self._conditions.items() if other is switch}
        yes, no = (
            substitute([node], {each: ONE if agrees == side else ZERO for each, agrees in own.items()})[0]
            for side in (True, False)
        )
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
        partial = node.op in ("sqrt", "log") or (node.op == "pow" and not node.args[1].value.is_integer())
        partial |= node.op == "pow" and node.args[1].op != "const"
        return partial and node.args[0].op != "clip" and not self._varying.isdisjoint(symbols_in(node.args[:1]))


class Switches:
    """`graphs` are the rates, and then any other `roots`, in terms of the symbols `memory`.

    `settled` gives those symbols their values at the start of a segment, and puts a state that is held exactly on its
    threshold. They stay right while no guard is negative.
    """

    def __init__(self, roots: Sequence[Node], states: Sequence[Node]) -> None:
        self.graphs, self._states = list(roots), states
        self.memory: list[Node] = []
        self.guards: list[Node] = []
        self.settled: dict[Node, Node] = {}
        self._varying = dependents(roots, [TIME, *states])
        conditions, loose = self._find()
        if not conditions:
            return
        try:
            mixed = _Mixer(conditions, loose, self._varying)(roots)
        except (_Entangled, RecursionError):  # They stay as typed, and a point that would slide runs out of steps.
            return
        self._solve(list(dict.fromkeys(switch for switch, _ in conditions.values())), mixed)

    def _find(self) -> tuple[dict[Node, tuple[Switch, bool]], set[Node]]:
        rates, moved = self.graphs[: len(self._states)], dependents(self.graphs, self._states)
        tests = [node for node in ordered(self.graphs) if node in moved and node.op in ("lt", "le")]
        jumping = dependents(self.graphs, tests) if tests else set()
        tests = [node for node in tests if jumping.isdisjoint(node.args)]
        acting = [x for x in tests if x in ordered([_rate_of(x.args[1] - x.args[0], self._states, rates)])]
        switches: dict[frozenset[Node], Switch] = {}
        for node in acting:
            switches.setdefault(frozenset(node.args), Switch(len(switches), *_as_strict(node)))
        found = {node: switches[frozenset(node.args)] for node in tests if frozenset(node.args) in switches}
        loose = {node for node, switch in found.items() if _as_strict(node)[0] is not switch.low and node not in acting}
        return {node: (switch, node.args[0] is switch.low) for node, switch in found.items()}, loose

    def _solve(self, switches: list[Switch], mixed: list[Node]) -> None:
        """Each mixture follows from those upstream. Of switches that act on each other, one slides at a time."""
        speeds = {each: _rate_of(each.level, self._states, mixed[: len(self._states)]) for each in switches}
        upstream = _upstream(speeds)
        mixtures: dict[Node, Node] = {}
        holding: dict[Node, list[Node]] = {}
        for switch in sorted(switches, key=lambda each: len(upstream[each])):
            peers = [each for each in switches if each is not switch and upstream[each] == upstream[switch]]
            plain = {each.sliding: ZERO for each in peers}
            below, above = (
                substitute(substitute([speeds[switch]], plain | switch.held(side)), mixtures)[0] for side in (ZERO, ONE)
            )
            mixtures[switch.mixture] = below / (below - above + 1e-300)
            distance = apply("where", switch.side, switch.level - switch.offset, switch.offset - switch.level)
            self.guards += [apply("where", switch.sliding, below, distance), apply("where", switch.sliding, -above, 1)]
            self.memory += [switch.side, switch.sliding, switch.offset]
            undecided = {each.side: apply("lt", 0, each.level) for each in peers}
            known = undecided | {x: value for x, value in self.settled.items() if x not in self._states}
            free = 1 - total(known.get(each.sliding, ZERO) for each in peers)
            below, above = substitute([below, above], known)
            if state := self._settle(switch, below, above, free):
                holding.setdefault(state, []).append(switch.sliding)
        self.graphs = substitute(mixed, mixtures)
        for i, state in enumerate(self._states):  # Rounding in the mixture must not move it off the threshold.
            self.graphs[i] = apply("where", total(holding.get(state, ())), 0, self.graphs[i])

    def _settle(self, switch: Switch, below: Node, above: Node, free: Node) -> Node | None:
        """From h's rate on each side. Returns the state, if the switch compares one with a fixed threshold."""
        level, rising, falling = switch.level, apply("lt", 0, below), apply("le", above, 0)
        reach = ROUNDING * magnitudes([level])[0] + 16 * SLACK * (apply("abs", below) + apply("abs", above))
        on, typed = apply("le", apply("abs", level), reach), apply("lt", 0, level)
        side = apply("where", on, apply("where", falling, 0, apply("where", rising, 1, typed)), typed)
        offset = apply("where", side, apply("min", level, 0), apply("max", level, 0))
        self.settled |= {switch.side: side, switch.sliding: on * rising * falling * free, switch.offset: offset}
        for state, threshold in (switch.low, switch.high), (switch.high, switch.low):
            if state in self._states and threshold not in self._varying:
                stays = on * falling * apply("lt", 2.0**-30 * above, below)
                self.settled[state] = apply("where", stays, threshold, self.settled.get(state, state))
                self.settled[switch.offset] = apply("where", stays, 0, offset)
                return state
        return None


def _upstream(speeds: Mapping[Switch, Node]) -> dict[Switch, set[Switch]]:
    """Each switch, and those that act on it, directly or through others."""
    owners = {switch.sliding: switch for switch in speeds}
    direct = {switch: [owners[x] for x in symbols_in([speed]) if x in owners] for switch, speed in speeds.items()}
    result = {}
    for switch in speeds:
        found, waiting = {switch}, [switch]
        for each in waiting:
            waiting += [other for other in direct[each] if other not in found]
            found.update(direct[each])
        result[switch] = found
    return result
