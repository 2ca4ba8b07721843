"""How far an expression can depart from its linearisation within a box: first-order Taylor models, as graphs."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .functions import FUNCTIONS
from .graph import ZERO, Node, apply, dependents, fold, ordered
from .rewrites import without_mod
from .signs import sign_condition


class _Change(NamedTuple):
    """Bounds on the linear part of a node's change, and on the rest."""

    linear: Node = ZERO
    rest: Node = ZERO

    @property
    def whole(self) -> Node:
        return self.linear + self.rest


def _size(node: Node) -> Node:
    return apply("abs", node)


def _product(a: Node, da: _Change, b: Node, db: _Change) -> _Change:
    linear = _size(a) * db.linear + _size(b) * da.linear
    return _Change(linear, _size(a) * db.rest + _size(b) * da.rest + da.whole * db.whole)


def _function(slope: Node, curvature: Node, change: _Change) -> _Change:
    """`curvature` bounds the second derivative over the box."""
    return _Change(_size(slope) * change.linear, _size(slope) * change.rest + 0.5 * curvature * change.whole**2)


def _power(a: Node, exponent: Node | float, change: _Change) -> _Change:
    size, reach = _size(a), change.whole
    ends = [apply("max", size - reach, 0) ** (exponent - 2), (size + reach) ** (exponent - 2)]
    bend = apply("abs", exponent * (exponent - 1))
    smooth = _function(exponent * size ** (exponent - 1), apply("where", bend, bend * apply("max", *ends), 0), change)
    # At zero, a power between 1 and 2 has no second derivative, but is all remainder.
    at_zero = apply("where", apply("lt", 1, exponent), reach**exponent, apply("where", bend, math.inf, change.rest))
    return _Change(smooth.linear, apply("where", reach, apply("where", a, smooth.rest, at_zero), 0))


def _choice(first: Node, margin: Node, reach: Node, yes: _Change, no: _Change) -> _Change:
    """One of two branches, unless the box reaches the switch between them."""
    rest = apply("where", apply("le", reach, _size(margin)), apply("where", first, yes.rest, no.rest), math.inf)
    return _Change(apply("where", first, yes.linear, no.linear), rest)


def _change(node: Node, changes: list[_Change]) -> _Change:
    a, b, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub":
            return _Change(da.linear + db.linear, da.rest + db.rest)
        case "neg":
            return da
        case "mul":
            return _product(a, da, b, db)
        case "div":
            return _product(a, da, 1 / b, db if db.whole is ZERO else _power(b, -1, db))
        case "pow" if db.whole is ZERO:
            return _power(a, b, da)
        case "pow":
            logarithm = apply("log", a)
            exponent = _product(b, db, logarithm, da if da.whole is ZERO else _change(logarithm, [da]))
            return _function(node, node * apply("exp", exponent.whole), exponent)
        case "sqrt":
            return _power(a, 0.5, da)
        case op if op in FUNCTIONS:
            return _function(FUNCTIONS[op].slope(a), FUNCTIONS[op].curvature(a, da.whole), da)
        case "abs":
            return _choice(a, a, da.whole, da, da)
        case "min" | "max":
            first = apply("le", a, b) if node.op == "min" else apply("le", b, a)
            return _choice(first, a - b, da.whole + db.whole, da, db)
        case "lt" | "le":
            return _choice(node, a - b, da.whole + db.whole, _Change(), _Change())
        case "where":
            chosen = _choice(a, ZERO, ZERO, changes[1], db)
            return _Change(chosen.linear, chosen.rest + da.whole)
    return _Change(ZERO, apply("abs", math.inf))


def _stair(node: Node, change: _Change, never_below_zero: Node) -> _Change:
    """Reaching the next whole number is a jump already."""
    (a,) = node.args
    above, below = (node + 1 - a) * (1 - 2.0**-52), apply("where", never_below_zero * apply("lt", a, 1), 1, a - node)
    return _choice(node, apply("min", below, above), change.whole, _Change(), _Change())


def remainders(roots: Sequence[Node], radii: Mapping[Node, Node], nonnegative: bool = False) -> list[Node]:
    """A bound on |f(x + d) - f(x) - f'(x) d| for each root f, over all d within the `radii` of the symbols x.

    If they are `nonnegative`, so is x + d. Taylor models of order one (Makino and Berz, International Journal of Pure
    and Applied Mathematics 4, 2003).
    """

    def visit(node: Node, changes: list[_Change]) -> _Change:
        if node.op == "floor":
            return _stair(node, changes[0], sign_condition(node.args[0], radii) if nonnegative else ZERO)
        return _change(node, changes)

    roots = without_mod(roots, dependents(roots, radii))
    varying = dependents(roots, radii)
    known = {node: _Change() for node in ordered(roots) if node not in varying}
    return [change.rest for change in fold(roots, visit, known | {x: _Change(r) for x, r in radii.items()})]
