"""Whether equations that use time reach a final form, and whether they have seasons that never end."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from sweep_kernels.expressions.functions import PERIODIC
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, apply, dependents, fold, ordered, rebuild, substitute
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.ode.symbolic.breakpoints import SEGMENT, split_at_breaks
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .vector_field import VectorField

LATE = 2.0**100  # Beyond any run, while a tenth power of it is still a float.
EARLIER, UNCHANGED = 0.9, 1e-12  # A function has settled if it is this close to its value at that share of the time.
FADED = 1e-100  # A function that tends to 0 has no size to be compared with, so it must be below this.


def _either(conditions: Iterable[Node]) -> Node:
    distinct = [each for each in dict.fromkeys(conditions) if each is not ZERO]
    return reduce(lambda a, b: apply("max", a, b), distinct) if distinct else ZERO


def _waves(rates: list[Node], timed: set[Node]) -> set[Node]:
    """The functions of time that may repeat. At a late time their values are rounding alone, and tell nothing."""
    stairs = dependents(rates, [node for node in timed if node.op == "floor"])

    def repeats(node: Node) -> bool:
        if node.op in ("add", "sub", "lt", "le"):  # Such as the sawtooth t - floor(t).
            return node in stairs and timed.issuperset(node.args)
        if node.op == "pow":
            return node.args[1] in stairs and node.args[0].value < 0
        return node.op in PERIODIC

    return set(filter(repeats, timed))


def _with_reciprocals(roots: Sequence[Node], variables: Sequence[Node]) -> list[Node]:
    """A divisor such as 1 + exp(t) has no limit, but its reciprocal has."""
    varying, timed = dependents(roots, variables), dependents(roots, [TIME])

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "div" and node in varying and node.args[1] in timed and node.args[1] not in varying:
            return args[0] * (1 / args[1])
        return rebuild(node, args)

    return fold(roots, visit) if not timed.isdisjoint(roots) else list(roots)


class Settling:
    """For each point, since an amplitude of 0 switches the seasons off. `parameters` are (name, point)."""

    def __init__(self, field: VectorField, roots: Sequence[Node] | None = None, others: Sequence[Node] = ()) -> None:
        """`roots` take the place of the field's rates. The symbols `others` in them vary as states do."""
        self._inputs, self._variables = [TIME, *field.parameters], [*field.states, *others]
        self._rates = rates = _with_reciprocals(field.rates if roots is None else roots, self._variables)
        self._timed, self._varying = dependents(rates, [TIME]), dependents(rates, self._variables)
        self._waves = _waves(rates, self._timed - self._varying) if len(self._timed) > 1 else set()
        self.is_autonomous = self._timed.isdisjoint(rates)

    def final_time(self, parameters: np.ndarray) -> np.ndarray:
        """A time at which the equations have their final form, or NaN if they have none. Shape (point,)."""
        if self.is_autonomous:
            return np.full(parameters.shape[1], LATE)
        time = self._latest(parameters)
        return np.where(self._changes(table(time), parameters)[0] == 0, time, np.nan)

    def has_settled(self, t: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Whether the equations have their final form from the times `t` on. Shape (point,)."""
        if self.is_autonomous:
            return np.ones(len(t), bool)
        final = self.final_time(parameters)
        last = self.drivers(table(final), parameters)
        settled = np.isfinite(final) & (self._next_break(table(t), parameters)[0] >= LATE)
        for time in t, np.abs(t) / EARLIER, 3 * np.abs(t) + 1:
            now = self.drivers(table(np.fmin(time, final)), parameters)
            settled &= (np.abs(now - last) <= UNCHANGED * np.abs(last) + FADED).all(axis=0)
        return settled

    def has_seasons(self, parameters: np.ndarray) -> np.ndarray:
        """Shape (point,)."""
        if not self._waves:
            return np.zeros(parameters.shape[1], bool)
        return self._changes(table(self._latest(parameters)), parameters)[1] != 0

    def _latest(self, parameters: np.ndarray) -> np.ndarray:
        """`LATE`, or the last power of 2 before a step such as exp(t)/(1 + exp(t)) overflows. NaN if there is none."""
        result, live = np.full(parameters.shape[1], np.nan), np.arange(parameters.shape[1])
        for time in LATE / 2.0 ** np.arange(110):
            finite = np.isfinite(self.drivers(table(np.full(len(live), time)), parameters[:, live])).all(axis=0)
            result[live[finite]], live = time, live[~finite]
            if not live.size:
                break
        return result

    @cached_property
    def drivers(self) -> Program:
        """From the time and the parameters to the functions of time that the rates use."""
        return Program(self._inputs, self._driver_graphs)

    @cached_property
    def _driver_graphs(self) -> list[Node]:
        return [node for node in frontier(self._rates, self._variables) if node in self._timed]

    @cached_property
    def _next_break(self) -> Program:
        """Stairs count as their slope, as they have breaks for ever even where a cap has ended their effect."""

        def unstepped(node: Node, args: list[Node]) -> Node:
            return args[0] if node.op == "floor" else rebuild(node, args)

        smooth = fold(self._driver_graphs, unstepped)
        return Program([SEGMENT, *self._inputs[1:]], [split_at_breaks(smooth, self._variables)[1]])

    @cached_property
    def _changes(self) -> Program:
        """Whether any rate is still changing at a time, and whether any is so because of a wave."""
        rates, varying = self._rates, self._varying
        plain = list(self._timed - varying - dependents(rates, self._waves))
        earlier = dict(zip(plain, substitute(plain, {TIME: EARLIER * TIME}), strict=True))
        moves: dict[Node, Node] = {}
        swings: dict[Node, Node] = {}
        acts: dict[Node, Node] = {}  # Whether a node can be other than 0.

        def differ(a: Node, b: Node) -> Node:
            return 1 - apply("le", apply("abs", a - b), UNCHANGED * apply("abs", a))

        def passed_on(node: Node, changes: dict[Node, Node]) -> Node:
            own = [changes.get(arg, ZERO) for arg in node.args]
            if node.op in ("mul", "div"):
                a, b = node.args
                return _either([own[0] * (acts[b] if node.op == "mul" else ONE), own[1] * acts[a]])
            if node.op == "where":
                condition, yes, no = node.args
                if condition in varying:
                    return _either(own)
                matters = _either([differ(yes, no), *own[1:]]) if node not in varying else ONE
                return _either([own[0] * matters, apply("where", condition, *own[1:])])
            return _either(own)

        for node in ordered(rates):
            if node in earlier:
                moves[node] = differ(node, earlier[node])
            elif node in self._timed:
                moves[node] = passed_on(node, moves)
                swings[node] = moves[node] if node in self._waves else passed_on(node, swings)
            if node not in varying:
                acts[node] = _either([apply("where", node, ONE, ZERO), swings.get(node, ZERO)])
            else:
                acts[node] = acts[node.args[0]] * acts[node.args[1]] if node.op == "mul" else ONE
        outputs = [_either(changes.get(rate, ZERO) for rate in rates) for changes in (moves, swings)]
        return Program(self._inputs, outputs)
