"""Conditions on time, and the knots of time series, as break points that no step crosses.

Between two break points every such condition is constant. It is decided once, at the time `SEGMENT` just
after the first of them, so rounding cannot put a stage on the wrong side. A value that is stored at the break
point itself needs the ties settled as typed instead: ceil(t) is 3 at t = 3, and 4 in the segment that starts there.

On discontinuities, see Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.6.
"""

import functools
import math
from collections.abc import Sequence

from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    const,
    dependents,
    fold,
    ordered,
    rebuild,
    substitute,
    symbol,
)

from .stairs import nearest_whole

SEGMENT = symbol("#segment")
# The time of a stored value, and how near to it a break point is at that time. With no `TIE`, the segment decides.
STORED, TIE = symbol("#stored"), symbol("#tie")
NEVER = const(math.inf)
BREAKS_A_TURN = 16  # Of a sine inside a condition: between these it is monotone, so a crossing shows.


class _Splitter:
    def __init__(self, rates: Sequence[Node], states: Sequence[Node], ties: bool) -> None:
        self.breaks: list[Node] = []
        self.tie = TIE if ties else ZERO
        self.timed = dependents(rates, [TIME]) - dependents(rates, states)
        self.in_condition = set(ordered(node for node in ordered(rates) if node.op in ("lt", "le", "floor", "mod")))

    def visit(self, node: Node, args: list[Node]) -> Node:
        if node in self.timed and args:
            return self.freeze(node, args) or rebuild(node, args)
        return rebuild(node, args)

    def freeze(self, node: Node, args: list[Node]) -> Node | None:
        a, b = args[0], args[-1]
        if node.op in ("lt", "le"):
            self.vertex(a - b)
            return self.condition(a - b, node.op)
        if node.op == "floor":
            self.vertex(a)
            return self.whole_periods(a, ONE)
        if node.op in ("min", "max") and (first := self.below_zero(a - b if node.op == "min" else b - a)):
            return apply("where", first, a, b)
        if node.op == "abs" and (negative := self.below_zero(a)):
            return apply("where", negative, -a, a)
        if node.op == "mod" and TIME not in ordered([b]) and (whole := self.whole_periods(a, b)):
            return a - b * whole
        if node.op == "search":
            return self.piece(a, b)
        if node.op in ("sin", "cos") and node in self.in_condition:
            self.whole_periods(a, const(2 * math.pi / BREAKS_A_TURN))
        if node.op in ("pow", "tanh", "exp", "cosh", "atan"):  # The centre of a pulse or a smooth switch: tanh(t - 50).
            self.below_zero(a)
        return None

    def vertex(self, value: Node) -> None:
        """A parabola is monotone on each side of it."""
        self.below_zero(directional([value], {TIME: ONE})[0])

    def at_tie(self, gap: Node, slope: Node, tied: Node | float, otherwise: Node) -> Node:
        """`tied` for a value that is stored when the `gap`, which has this `slope`, is zero."""
        is_tie = apply("le", apply("abs", gap), self.tie * apply("abs", slope))
        return apply("where", self.tie, apply("where", is_tie, tied, otherwise), otherwise)

    def condition(self, value: Node, op: str) -> Node | None:
        if not (line := _line(value)) or not (frozen := self.below_zero(value, op)):
            return None
        offset, slope = line
        return self.at_tie(offset + slope * STORED, slope, float(op == "le"), frozen)

    def below_zero(self, value: Node, op: str = "lt") -> Node | None:
        """The condition value < 0 within a segment, if `value` is linear in time."""
        if not (line := _line(value)):
            return None
        offset, slope = line
        root = -offset / slope
        self.breaks.append(apply("where", slope, apply("where", apply("lt", SEGMENT, root), root, NEVER), NEVER))
        before = apply("lt", SEGMENT, root)
        return apply("where", slope, apply("where", apply("lt", 0, slope), before, 1 - before), apply(op, offset, 0))

    def whole_periods(self, value: Node, period: Node) -> Node | None:
        if not (line := _line(value)):
            return None
        offset, slope = line
        whole = apply("floor", (offset + slope * SEGMENT) / period)
        root = ((whole + apply("lt", 0, slope / period)) * period - offset) / slope
        self.breaks.append(apply("where", slope, apply("max", root, SEGMENT), NEVER))
        periods = (offset + slope * STORED) / period
        return self.at_tie(periods - nearest_whole(periods), slope / period, nearest_whole(periods), whole)

    def piece(self, knots: Node, value: Node) -> Node | None:
        """How many of the `knots`, which end with infinity, `value` has reached."""
        if not (line := _line(value)):
            return None
        offset, slope = line
        piece = apply("search", knots, offset + slope * SEGMENT)
        ahead = piece - apply("lt", slope, 0)
        root = apply("max", (apply("lookup", knots, ahead) - offset) / slope, SEGMENT)
        moves = slope if slope.value > 0 else slope * apply("le", 0, ahead)
        self.breaks.append(apply("where", moves, root, NEVER))
        return piece


def _line(value: Node) -> tuple[Node, Node] | None:
    """The offset and slope of `value`, if it is linear in time."""
    (slope,) = directional([value], {TIME: ONE})
    nodes = ordered([value])
    moving = dependents([value, slope], [TIME])
    if slope in moving or any(node in moving and node.op in ("lt", "le", "floor", "mod", "search") for node in nodes):
        return None
    return substitute([value], {TIME: ZERO})[0], slope


def earlier(a: Node, b: Node) -> Node:
    return a if b is NEVER else b if a is NEVER else apply("where", apply("lt", b, a), b, a)


def split_at_breaks(rates: Sequence[Node], states: Sequence[Node], ties: bool = False) -> tuple[list[Node], Node]:
    """The rates within the segment that holds the time `SEGMENT`, and the time at which that segment ends.

    With `ties`, they are also in terms of `STORED` and `TIE`.
    """
    splitter = _Splitter(rates, states, ties)
    frozen = fold(rates, splitter.visit)
    return frozen, functools.reduce(earlier, dict.fromkeys(splitter.breaks), NEVER)
