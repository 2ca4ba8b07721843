"""Conditions on states that can hold a solution on their boundary, and the motion along it.

A switch is a condition h > 0 on which h's own rate of change depends. Its side is fixed for a segment, so that the
rates are smooth there, and guards end the segment when the side is no longer right. If the flows of both sides lead
into the boundary, the solution slides: it follows the one mixture of them that keeps h as it is (Filippov, Differential
Equations with Discontinuous Righthand Sides, 1988).

A switch of degree two acts only on h's second derivative, as contact does on I through E. The solution then swings
about the boundary ever faster. Once the swings are negligible and still dying down, it slides too.

Where both h > 0 and h < 0 act, as in sign(h), the boundary has rates of its own. A solution that those keep exactly on
it rests there, even if both sides lead away.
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
    ordered,
    substitute,
    symbol,
    symbols_in,
    total,
)

from .mixtures import Entangled, Mixer, Switch

SLACK = symbol("#slack")  # The time within which a crossing is located.
SWING = symbol("#swing")  # Of the terms of h: the largest swing that is negligible.
ROUNDING = 2.0**-36  # Of the terms of h, within which a state is on the boundary.
MARGIN = 2.0**-50  # Of the terms of h, by which two roundings of it may differ.


def _as_strict(condition: Node) -> tuple[Node, Node]:
    """The arguments of the `lt` that is this condition, or its opposite."""
    a, b = condition.args
    return (a, b) if condition.op == "lt" else (b, a)


class Switches:
    """`graphs` are the rates, and then any other `roots`, in terms of the symbols `memory`.

    `settled` gives those symbols their values at the start of a segment, and puts a state that is held exactly on its
    threshold. They stay right while no guard is negative.
    """

    def __init__(self, roots: Sequence[Node], states: Sequence[Node], stairs: Sequence[Node] = ()) -> None:
        """The symbols `stairs` are thresholds that take whole values."""
        self.graphs, self._states = list(roots), states
        self._may_be_zero = {ZERO, *stairs}
        self.memory: list[Node] = []
        self.guards: list[Node] = []
        self.settled: dict[Node, Node] = {}
        self._varying = dependents(roots, [TIME, *states])
        conditions, loose = self._find()
        if not conditions:
            return
        mirrored = {x: each for x, (each, _) in conditions.items() if _as_strict(x)[0] is each.high and x not in loose}
        self._three_sided = set(mirrored.values())
        if ties := {x: apply("where", each.resting, float(x.op == "le"), x) for x, each in mirrored.items()}:
            roots = substitute(roots, ties)
        try:
            mixed = Mixer(conditions, loose, self._varying)(roots)
        except (Entangled, RecursionError):  # They stay as typed, and a point that would slide runs out of steps.
            return
        self._solve(list(dict.fromkeys(switch for switch, _ in conditions.values())), mixed)

    def _rate_of(self, node: Node, rates: Sequence[Node]) -> Node:
        return directional([node], {TIME: ONE, **dict(zip(self._states, rates, strict=False))})[0]

    def _find(self) -> tuple[dict[Node, tuple[Switch, bool]], set[Node]]:
        moved = dependents(self.graphs, self._states)
        tests = [node for node in ordered(self.graphs) if node in moved and node.op in ("lt", "le")]
        jumping = dependents(self.graphs, tests) if tests else set()
        tests = [node for node in tests if jumping.isdisjoint(node.args)]
        switches: dict[frozenset[Node], Switch] = {}
        acting = set()
        for node in tests:
            speed = self._rate_of(node.args[1] - node.args[0], self.graphs)
            felt = set(ordered([speed]))
            if node in felt or (felt.isdisjoint(tests) and node in ordered([self._rate_of(speed, self.graphs)])):
                switches.setdefault(frozenset(node.args), Switch(len(switches), *_as_strict(node)))
                acting.add(node)
        found = {node: switches[frozenset(node.args)] for node in tests if frozenset(node.args) in switches}
        loose = {node for node, switch in found.items() if _as_strict(node)[0] is not switch.low and node not in acting}
        return {node: (switch, node.args[0] is switch.low) for node, switch in found.items()}, loose

    def _solve(self, switches: list[Switch], mixed: list[Node]) -> None:
        """Each mixture follows from those upstream. Of switches that act on each other, one slides at a time."""
        speeds = {each: self._rate_of(each.level, mixed) for each in switches}
        indirect = {each for each in switches if each.sliding not in symbols_in([speeds[each]])}
        pushes = {each: self._rate_of(speed, mixed) if each in indirect else speed for each, speed in speeds.items()}
        upstream = _upstream(pushes)
        mixtures: dict[Node, Node] = {}
        holding: dict[Node, list[Node]] = {}
        for switch in sorted(switches, key=lambda each: len(upstream[each])):
            peers = [each for each in switches if each is not switch and upstream[each] == upstream[switch]]
            plain = {x: ZERO for each in peers for x in (each.sliding, each.resting)}
            roots = [pushes[switch], *(mixed[: len(self._states)] if switch in indirect else ())]
            no, yes = (substitute(substitute(roots, plain | switch.held(side)), mixtures) for side in (ZERO, ONE))
            below, above = no[0], yes[0]
            distance = apply("where", switch.side, switch.level - switch.offset, switch.offset - switch.level)
            self.guards += [apply("where", switch.sliding, below, distance), apply("where", switch.sliding, -above, 1)]
            self.memory += [switch.side, switch.sliding, switch.offset, *[switch.damping] * (switch in indirect)]
            undecided = {each.side: apply("lt", 0, each.level) for each in peers}
            known = undecided | {x: value for x, value in self.settled.items() if x not in self._states}
            free = 1 - total(known.get(each.sliding, ZERO) for each in peers)
            no, yes, pull = substitute(no, known), substitute(yes, known), ZERO
            if switch in indirect:
                self._capture(switch, speeds[switch], no, yes, free)
                # What is left of the swing, and any drift, dies down at the swings' own rate (Baumgarte, 1972).
                pull = switch.damping * (2 * speeds[switch] + switch.damping * switch.level)
            elif state := self._settle(switch, no[0], yes[0], free):
                holding.setdefault(state, []).append(switch.sliding)
            if switch in self._three_sided:
                still = plain | switch.held(ZERO) | {switch.resting: ONE}
                self._rest(switch, substitute(substitute(substitute([speeds[switch]], still), mixtures), known)[0])
            mixtures[switch.mixture] = (below + pull) / (below - above + 1e-300)
        self.graphs = substitute(mixed, mixtures)
        for i, state in enumerate(self._states):  # Rounding in the mixture must not move it off the threshold.
            self.graphs[i] = apply("where", total(holding.get(state, ())), 0, self.graphs[i])

    def _take_side(self, switch: Switch, side: Node, sliding: Node, level: Node) -> None:
        """A `level` that is just short of its side must not set the guard off."""
        margin = MARGIN * magnitudes([switch.level])[0]
        offset = apply("where", side, apply("min", level - margin, 0), apply("max", level + margin, 0))
        self.settled |= {switch.side: side, switch.sliding: sliding, switch.offset: offset}

    def _settle(self, switch: Switch, below: Node, above: Node, free: Node) -> Node | None:
        """From h's rate on each side. Returns the state, if the switch compares one with a fixed threshold."""
        level, rising, falling = switch.level, apply("lt", 0, below), apply("le", above, 0)
        reach = ROUNDING * magnitudes([level])[0] + 16 * SLACK * (apply("abs", below) + apply("abs", above))
        on, typed = apply("le", apply("abs", level), reach), apply("lt", 0, level)
        side = apply("where", on, apply("where", falling, 0, apply("where", rising, 1, typed)), typed)
        pinned = None
        for value, limit in (switch.low, switch.high), (switch.high, switch.low):
            if pin := self._pin(value, limit):
                state, threshold = pin
                stays = on * falling * apply("lt", 2.0**-30 * above, below)
                self.settled[state] = apply("where", stays, threshold, self.settled.get(state, state))
                pinned, level = state, apply("where", stays, 0, level)
        self._take_side(switch, side, on * rising * falling * free, level)
        return pinned

    def _pin(self, value: Node, limit: Node) -> tuple[Node, Node] | None:
        """The state to hold when `value` is at `limit`, and where. A trace of I beyond I/k = 0 could grow again."""
        if limit in self._varying or not (value in self._states or limit in self._may_be_zero):
            return None
        state, *others = (x for x in symbols_in([value]) if x in self._varying)
        (slope,) = directional([value], {state: ONE})
        if others or state in symbols_in([slope]):
            return None
        return state, (limit - substitute([value], {state: ZERO})[0]) / slope

    def _rest(self, switch: Switch, speed: Node) -> None:
        """From h's rate on the boundary itself."""
        distance, side, sliding = apply("abs", switch.level), self.settled[switch.side], self.settled[switch.sliding]
        resting = apply("le", distance + apply("abs", speed), 0) * (1 - sliding)
        self.settled |= {switch.resting: resting, switch.side: apply("where", resting, 0, side)}
        self.settled[switch.offset] = apply("where", resting, 0, self.settled[switch.offset])
        self.memory.append(switch.resting)
        self.guards.append(apply("where", switch.resting, -distance, 1))

    def _capture(self, switch: Switch, speed: Node, no: list[Node], yes: list[Node], free: Node) -> None:
        """From h's rate, and on each side its second derivative and then the rates. This ends a negligible swing."""
        (below, *lower), (above, *upper), level = no, yes, switch.level
        jump = below - above
        damping = (self._rate_of(above, upper) - self._rate_of(below, lower)) / jump
        band = SWING * magnitudes([level])[0]
        room = band - apply("abs", level)
        small = apply("lt", speed * speed, 2 * room * apply("min", below, -above))
        captured = small * apply("lt", 0, room) * apply("lt", 0, jump) * apply("lt", 0, damping) * free
        # On letting go, a trace of h on the wrong side would give a push of about its square root.
        near = apply("lt", 0, jump) * apply("lt", speed * speed, 2 * room * jump)
        falls, rises = near * apply("le", below, 0), near * apply("le", 0, above)
        side = apply("where", falls, 0, apply("where", rises, 1, apply("lt", 0, level)))
        self._take_side(switch, side, captured, apply("where", falls, band, apply("where", rises, -band, level)))
        self.settled[switch.damping] = apply("where", captured, damping, 0)
        # Mixed with the switch's own jump, so that whatever the flows conserve stays as it is.
        for state, off, on in zip(self._states, lower, upper, strict=True):
            if on is not off:
                moved = apply("where", captured, (on - off) * (speed / jump), 0)
                self.settled[state] = self.settled.get(state, state) + moved


def _upstream(pushes: Mapping[Switch, Node]) -> dict[Switch, set[Switch]]:
    """Each switch, and those that act on it, directly or through others."""
    owners = {switch.sliding: switch for switch in pushes}
    direct = {switch: [owners[x] for x in symbols_in([push]) if x in owners] for switch, push in pushes.items()}
    result = {}
    for switch in pushes:
        found, waiting = {switch}, [switch]
        for each in waiting:
            waiting += [other for other in direct[each] if other not in found]
            found.update(direct[each])
        result[switch] = found
    return result
