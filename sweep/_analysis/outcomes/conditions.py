"""Whether the condition of some `when` event could still turn, by interval arithmetic.

Moore, Kearfott and Cloud, Introduction to Interval Analysis, chapter 5.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, const, fold, rebuild, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

Interval = tuple[Node, Node]
EVERYTHING = const(-math.inf), const(math.inf)
HUGE = 1e100  # Stands for no bound. Unlike infinity, it can be multiplied by 0.


def _hull(values: Sequence[Node]) -> Interval:
    return reduce(partial(apply, "min"), values), reduce(partial(apply, "max"), values)


def _only_if(condition: Node, interval: Interval) -> Interval:
    return apply("where", condition, interval[0], -math.inf), apply("where", condition, interval[1], math.inf)


def _bounds(node: Node, args: list[Interval]) -> Interval:
    if all(low is high for low, high in args):
        return (value := rebuild(node, [low for low, _ in args])), value
    (a, b), (c, d) = args[0], args[-1]
    match node.op:
        case "add":
            return a + c, b + d
        case "sub":
            return a - d, b - c
        case "neg":
            return -b, -a
        case "mul" | "div" | "pow":
            corners = _hull([apply(node.op, x, y) for x in (a, b) for y in (c, d)])
            signed = apply("max", apply("lt", 0, c), apply("lt", d, 0))
            return _only_if({"mul": ONE, "div": signed, "pow": apply("le", 0, a)}[node.op], corners)
        case "exp" | "log" | "sqrt" | "tanh" | "floor" | "log10" | "log2" | "atan" | "sinh" | "asinh":
            return apply(node.op, a), apply(node.op, b)
        case "min" | "max":
            return apply(node.op, a, c), apply(node.op, b, d)
        case "abs":
            return _hull([a, -b, ZERO])[1], apply("max", -a, b)
        case "lt" | "le":  # A bound that is NaN decides nothing.
            return apply(node.op, b, c), 1 - apply("le" if node.op == "lt" else "lt", d, a)
        case "where":
            either = _hull([*args[1], c, d])
            low, high = (apply("where", a, args[1][k], apply("where", b, either[k], args[2][k])) for k in (0, 1))
            return low, high
    return EVERYTHING


def enclose(roots: Sequence[Node], box: Mapping[Node, Interval]) -> list[Interval]:
    """Bounds on each root over the box."""
    return fold(roots, _bounds, box)


class Conditions:
    """Arrays are (dynamic state, point). The `counters` are tallies of the `flow` that some event reads."""

    def __init__(self, field: VectorField, flow: VectorField) -> None:
        self._field, self.counters = field, [i for i, x in enumerate(field.states) if x not in flow.states]
        self.flowing = [i for i in range(field.n) if i not in self.counters]
        box = {x: (symbol(f"#low{i}"), symbol(f"#high{i}")) for i, x in enumerate(field.states)}
        inputs = [*(ends[side] for side in (0, 1) for ends in box.values()), *field.context_symbols]
        truths = enclose([event.when for event in field.events if event.when], box)
        self._doubts = Program(inputs, [high - low for low, high in truths])
        gains = enclose([field.rates[i] for i in self.counters], box)
        self._gains = Program(inputs, [ends[side] for side in (0, 1) for ends in gains])

    def are_fixed(self, low: np.ndarray, high: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where every condition is true throughout the box, or false throughout it."""
        return np.asarray(~self._doubts(table(low, high), context).any(axis=0))

    def gains(self, low: np.ndarray, high: np.ndarray, context: np.ndarray) -> list[np.ndarray]:
        """The least and the greatest rate (counter, point) of each counter in the box."""
        return np.split(self._gains(table(low, high), context), 2)

    def are_spent(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where no state that the flow could reach from `x` turns a condition, as after a trigger that works once."""
        low, high = np.where((x >= 0) & self._field.model.populations, 0, -HUGE), np.full(x.shape, HUGE)
        low[self.counters] = -HUGE
        least, most = self.gains(low, high, context)
        low[:] = -HUGE  # A condition such as S < 0 may be what keeps a population from going negative.
        low[self.counters] = np.where(least >= 0, x[self.counters], -HUGE)
        high[self.counters] = np.where(most <= 0, x[self.counters], HUGE)
        return self.are_fixed(low, high, context)
