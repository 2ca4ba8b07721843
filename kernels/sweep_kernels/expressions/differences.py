"""Differences that vanish with some small states, written so that they keep their digits.

As typed, 1 - 1/(1 + I) is 0 for any I below 1e-16, and a seed or a trough would be lost. Each expression is split
into its value without the small states and the change that they make, and the change is computed directly. These are
the rules of divided differences (Reps and Rall, Higher-Order and Symbolic Computation 16, 2003).
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .derivatives import directional
from .graph import (
    ONE,
    ZERO,
    Node,
    apply,
    dependents,
    fold,
    meaning,
    ordered,
    rebuild,
    substitute,
    symbol,
    symbols_in,
    total,
)
from .signs import vanishing

LINEAR_BELOW = 1e-5  # The change in an argument below which a function's slope half way is the more exact.
HIGHEST_POWER = 16  # That is multiplied out.
_LOGARITHMS = {"log": 1.0, "log10": 1 / math.log(10), "log2": 1 / math.log(2)}
_POLYNOMIAL = "add", "sub", "neg", "mul"
_JUMPS = "lt", "le", "floor", "mod", "search", "lookup", "factorial"


class _Split(NamedTuple):
    value: Node  # base + change
    base: Node
    change: Node


def as_choice(op: str, a: Node, b: Node) -> Node:
    """A condition that holds where `min` or `max` gives `a`. Unlike a comparison, it is a kink and no jump."""
    return apply(op, a, b) - b


def _over(a: Node, b: Node) -> Node:
    """a/b, with b cancelled if it is a factor of a."""
    if a is b:
        return ONE
    if a.op == "mul" and b in a.args:
        return a.args[a.args[0] is b]
    return a / b


def _is_zero(node: Node) -> bool:
    """Whether the two sides of a sum cancel whatever the symbols are. Arbitrary values of several sizes decide."""
    if node.op not in ("add", "sub") or any(each.op in (*_JUMPS, "min", "max", "abs") for each in ordered([node])):
        return node is ZERO
    names = symbols_in([node])

    def cancels(size: float, seed: float) -> bool:
        values = {x: size * (0.2 + (seed * (k + 1)) % 0.5) for k, x in enumerate(names)}
        a, b = fold(node.args, lambda x, args: meaning(x.op)(*args) if args else x.value, values)
        return math.isclose(a, b if node.op == "sub" else -b, rel_tol=1e-14)

    try:
        return all(cancels(size, seed) for size in (1, 10, 1e-3, 1e-8) for seed in (math.pi, math.e))
    except (ArithmeticError, ValueError):
        return False


def _if_small(change: Node, bound: Node | float, near: Node, far: Node) -> Node:
    """`near` where the `change` is within the `bound`. With no comparison, the integrator sees no switch."""
    return apply("where", apply("clip", change * change - bound * bound), far, near)


def _cancels_on_one_side(node: Node) -> bool:
    """As 1 - where(c, 1, 0) does."""
    pairs = (node.args, node.args[::-1]) if node.op == "sub" else ()
    return any(a.op == "where" and b is not ZERO and b in a.args[1:] for a, b in pairs)


def _split(node: Node, value: Node, args: list[_Split]) -> tuple[Node, Node]:
    """The base and the change of `value`, which is `node` on these arguments."""
    (a, a0, da), (b, b0, db) = args[0], args[-1]
    bases = [arg.base for arg in args]
    match node.op:
        case "add" | "sub" | "neg":
            return rebuild(node, bases), rebuild(node, [arg.change for arg in args])
        case "mul":
            return a0 * b0, a0 * db + da * b
        case "where" | "min" | "max":
            first = a if node.op == "where" else as_choice(node.op, a, b)
            return apply("where", first, args[-2].base, b0), apply("where", first, args[-2].change, db)
        case _ if node.op in _JUMPS:
            return value, ZERO
        case "div" if ZERO not in bases:
            near = (da - (base := _over(a0, b0)) * db) / b
            may_overflow = any(each.op in ("exp", "cosh", "sinh") for each in ordered([b]))
            return base, _if_small(db, b0, near, value - base) if may_overflow else near
        case "pow" if a0 is not ZERO and b.value in range(2, HIGHEST_POWER + 1):  # The base may change sign.
            return a0**b, da * total(a**k * a0 ** (b.value - 1 - k) for k in range(int(b.value)))
        case "pow" if a0 is not ZERO:
            base, own = ONE if a0 is ONE else a0**b0, apply("where", db, db * apply("log", a0), 0)
            return base, base * apply("expm1", own + b * apply("log1p", da / a0))
        case "exp":
            near = (base := apply("exp", a0)) * apply("expm1", da)
            return base, near if a0 is ZERO else _if_small(da, 1, near, value - base)
        case "sqrt" if a0 is not ZERO:
            return (base := apply("sqrt", a0)), da / (value + base)
        case "log" | "log10" | "log2" if a0 is not ZERO:
            return apply(node.op, a0), _LOGARITHMS[node.op] * apply("log1p", da / a0)
        case "cos" if a0 is ZERO:
            return ONE, -2 * apply("sin", 0.5 * da) ** 2
    if len(args) > 1 or (base := rebuild(node, bases)) is ZERO or (a0 is ZERO and base.op != "const"):
        return ZERO, value
    x = symbol("#argument")
    (slope,) = substitute(directional([apply(node.op, x)], {x: ONE}), {x: a0 + 0.5 * da})
    return base, _if_small(da, LINEAR_BELOW, slope * da, value - base)


def _rewritten(roots: Sequence[Node], small: Collection[Node]) -> list[Node]:
    varying = dependents(roots, small)
    functions = [x for x in varying if x.args and x.op not in _POLYNOMIAL and (x.op != "div" or x.args[1] in varying)]
    curved, zero = dependents(roots, functions), vanishing(ordered(roots), small)
    suspects = {x for x in curved if x.op in ("add", "sub", *_LOGARITHMS) and zero.isdisjoint(x.args)}
    needed = set(ordered(suspects))

    def visit(node: Node, args: list[_Split]) -> _Split:
        value = rebuild(node, [arg.value for arg in args])
        if node in zero:
            return _Split(value, ZERO, value)
        if node not in varying or node not in needed:
            return _Split(value, value, ZERO)
        base, change = _split(node, value, args)
        if base.args and all(arg.op == "const" for arg in base.args):
            return _Split(value, value, ZERO)  # It has no value without the small states, or one beyond the floats.
        if node in suspects and ZERO not in (arg.base for arg in args) and _is_zero(base):
            return _Split(change, ZERO, change)
        if node in suspects and change is not ZERO and _cancels_on_one_side(base):
            return _Split(base + change, base, change)
        return _Split(value, base, value if base is ZERO else change)

    return [each.value for each in fold(roots, visit)] if suspects else list(roots)


def without_cancellation(roots: Sequence[Node], sets: Sequence[Collection[Node]]) -> list[Node]:
    """The same values. Each of the `sets` holds symbols that may be very small together."""
    for small in sets:
        roots = _rewritten(roots, small)
    return list(roots)
