"""Interval arithmetic, as graphs (Moore, Kearfott and Cloud, Introduction to Interval Analysis, chapter 5)."""

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce

from .functions import FUNCTIONS
from .graph import ONE, ZERO, Node, apply, const, fold, rebuild

Interval = tuple[Node, Node]
EVERYTHING = const(-math.inf), const(math.inf)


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
        case op if op == "floor" or (op in FUNCTIONS and FUNCTIONS[op].rising):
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
