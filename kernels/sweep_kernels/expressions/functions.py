"""The smooth functions of one argument, and all that the rest of the code needs to know of each.

A new function is one entry here. Its name is that in Python's `math`, which gives its value on plain numbers.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from . import spellings
from .graph import ONE, Node, apply, fold, rebuild


class Sign(Enum):
    ANY = auto()
    POSITIVE = auto()  # whatever its argument is
    KEPT = auto()  # that of its argument


class Function(NamedTuple):
    slope: Callable[[Node], Node]
    curvature: Callable[[Node, Node], Node]  # a bound on the size of f'' within a distance of an argument
    spelling: Callable[[Node], Node] | None = None  # with simpler operations, unless `simd.elementary` has it
    sign: Sign = Sign.ANY
    rising: bool = False
    periodic: bool = False
    partial: bool = False  # whether some numbers have none. Its slope is then infinite at the end of its range.


def _by_size(bound: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
    """From a bound in terms of the least and the greatest size of the argument."""
    return lambda x, reach: bound(apply("max", apply("abs", x) - reach, 0), apply("abs", x) + reach)


def _room(x: Node) -> Node:
    """1 - x^2, or 0 beyond 1."""
    return apply("max", (1 - x) * (1 + x), 0)


def _tan_curvature(x: Node, reach: Node) -> Node:
    """It and its curvature rise in size towards the nearest pole."""
    angle = apply("atan", apply("abs", apply("tan", x))) + reach
    most = apply("where", apply("lt", angle, math.pi / 2), apply("tan", angle), math.inf)
    return 2 * most * (1 + most * most)


def _logarithm(base: float, spelling: Callable[[Node], Node] | None = None, shift: float = 0) -> Function:
    """Of `shift` plus the argument."""
    scale = 1 / math.log(base)
    return Function(
        lambda x: scale / (shift + x),
        lambda x, reach: scale * apply("max", shift + x - reach, 0) ** -2,
        spelling,
        rising=True,
        partial=True,
    )


_EXP = Function(lambda x: apply("exp", x), lambda x, reach: apply("exp", x + reach), rising=True)
_ARCSINE_CURVATURE = _by_size(lambda low, high: high / _room(high) ** 1.5)

FUNCTIONS: dict[str, Function] = {
    "sqrt": Function(
        lambda x: 0.5 / apply("sqrt", x),
        _by_size(lambda low, high: 0.25 * low**-1.5),
        sign=Sign.KEPT,
        rising=True,
        partial=True,
    ),
    "exp": _EXP._replace(sign=Sign.POSITIVE),
    "expm1": _EXP._replace(sign=Sign.KEPT),
    "log": _logarithm(math.e),
    "log1p": _logarithm(math.e, shift=1)._replace(sign=Sign.KEPT),
    "log10": _logarithm(10, spellings.log10),
    "log2": _logarithm(2, spellings.log2),
    "sin": Function(lambda x: apply("cos", x), lambda x, reach: ONE, periodic=True),
    "cos": Function(lambda x: -apply("sin", x), lambda x, reach: ONE, periodic=True),
    "tan": Function(lambda x: 1 + apply("tan", x) * apply("tan", x), _tan_curvature, spellings.tan, periodic=True),
    "asin": Function(
        lambda x: 1 / apply("sqrt", (1 - x) * (1 + x)), _ARCSINE_CURVATURE, spellings.asin, rising=True, partial=True
    ),
    "acos": Function(lambda x: -1 / apply("sqrt", (1 - x) * (1 + x)), _ARCSINE_CURVATURE, spellings.acos, partial=True),
    "atan": Function(
        lambda x: 1 / (1 + x * x),
        _by_size(lambda low, high: 2 * high / (1 + low * low) ** 2),
        spellings.atan,
        Sign.KEPT,
        rising=True,
    ),
    "sinh": Function(
        lambda x: apply("cosh", x),
        _by_size(lambda low, high: apply("sinh", high)),
        spellings.sinh,
        Sign.KEPT,
        rising=True,
    ),
    "cosh": Function(
        lambda x: apply("sinh", x), _by_size(lambda low, high: apply("cosh", high)), spellings.cosh, Sign.POSITIVE
    ),
    "tanh": Function(
        lambda x: 1 - apply("tanh", x) * apply("tanh", x),
        _by_size(lambda low, high: 2 * (1 - apply("tanh", low) ** 2)),
        sign=Sign.KEPT,
        rising=True,
    ),
    "asinh": Function(
        lambda x: 1 / apply("cosh", apply("asinh", x)),  # This is 1/sqrt(1 + x^2), without overflow.
        _by_size(lambda low, high: high / (1 + low * low) ** 1.5),
        spellings.asinh,
        Sign.KEPT,
        rising=True,
    ),
    "acosh": Function(
        lambda x: 1 / (apply("sqrt", x - 1) * apply("sqrt", x + 1)),
        _by_size(lambda low, high: high / apply("max", low * low - 1, 0) ** 1.5),
        spellings.acosh,
        rising=True,
        partial=True,
    ),
    "atanh": Function(
        lambda x: 1 / ((1 - x) * (1 + x)),
        _by_size(lambda low, high: 2 * high / _room(high) ** 2),
        spellings.atanh,
        rising=True,
        partial=True,
    ),
}

# The operations that the interpreter needs no instruction for. They stay whole in a graph, where the branches of their
# spellings would pass for switches, and only bytecode and lane code spell them out.
COMPOSITES = {op: function.spelling for op, function in FUNCTIONS.items() if function.spelling} | spellings.OTHERS
PERIODIC = {"mod", *(op for op, function in FUNCTIONS.items() if function.periodic)}


def sign_of(op: str) -> Sign:
    return FUNCTIONS[op].sign if op in FUNCTIONS else Sign.ANY


def spelled_out(roots: Sequence[Node]) -> list[Node]:
    return fold(roots, lambda node, args: COMPOSITES[node.op](*args) if node.op in COMPOSITES else rebuild(node, args))
