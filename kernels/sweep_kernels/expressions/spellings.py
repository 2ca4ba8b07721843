"""The rarer functions, spelled with the basic operations to a few ulps over their whole range.

The forms are the usual ones (Beebe, The Mathematical-Function Computation Handbook).
"""

import math
from collections.abc import Callable

from . import series
from .graph import ZERO, Node, apply

HUGE = 2.0**28  # Beyond this, x^2 + 1 is x^2.
NEAR_OVERFLOW = 700.0  # Of exp.


def _below(x: Node, limit: float, yes: Node | float, no: Node | float) -> Node:
    return apply("where", apply("lt", x, limit), yes, no)


def _odd(of_size: Callable[[Node], Node]) -> Callable[[Node], Node]:
    def function(x: Node) -> Node:
        value = of_size(apply("abs", x))
        return _below(x, 0, -value, value)

    return function


@_odd
def atan(x: Node) -> Node:
    """About 0, 1 or infinity, whichever leaves an angle within pi/8."""

    def by_range(small: Node | float, middle: Node | float, large: Node | float) -> Node:
        return _below(x, math.sqrt(2) - 1, small, _below(x, math.sqrt(2) + 1, middle, large))

    w = by_range(x, x - 1, -1) / by_range(1, x + 1, x)
    square, tail = w * w, ZERO
    for i in range(20, 0, -1):
        tail = tail * square + (-1) ** i / (2 * i + 1)
    return by_range(0, math.pi / 4, math.pi / 2) + (w + w * square * tail)


def _half_exp(x: Node) -> Node:
    """exp(x)/2, which is finite a little further than exp(x)."""
    root = apply("exp", 0.5 * x)
    return 0.5 * root * root


@_odd
def sinh(x: Node) -> Node:
    less_one = apply("expm1", x)
    return _below(x, NEAR_OVERFLOW, 0.5 * (less_one + less_one / (less_one + 1)), _half_exp(x))


def cosh(x: Node) -> Node:
    size = apply("abs", x)
    grown = apply("exp", size)
    return _below(size, NEAR_OVERFLOW, 0.5 * (grown + 1 / grown), _half_exp(size))


def _area(x: Node, less_one: Node) -> Node:
    """log(1 + `less_one`), which for a huge x is log(2 x)."""
    return apply("log1p", _below(x, HUGE, less_one, x - 1)) + _below(x, HUGE, 0, math.log(2))


def _logarithm(base: int, powers: int, lowest: int) -> Callable[[Node], Node]:
    """From the nearest of the `powers` of the base, so that it is exact at each."""
    scale, highest = 1 / math.log(base), lowest + len(series.column(powers)) - 1

    def function(x: Node) -> Node:
        whole = apply("min", apply("max", apply("floor", apply("log", x) * scale + 0.5), lowest), highest)
        return whole + apply("log", x / apply("lookup", powers, whole - lowest)) * scale

    return function


def _of_one_plus(logarithm: Callable[[Node], Node], base: int) -> Callable[[Node], Node]:
    """The `logarithm` of 1 + x, which keeps the digits of a small x."""
    return lambda x: _below(apply("abs", x), 0.25, apply("log1p", x) * (1 / math.log(base)), logarithm(1 + x))


def _factorial(x: Node) -> Node:
    return apply("where", apply("abs", apply("floor", x)) - x, math.nan, apply("lookup", series.FACTORIALS, x))


def tan(x: Node) -> Node:
    return apply("sin", x) / apply("cos", x)


def asin(x: Node) -> Node:
    return atan(x / apply("sqrt", (1 - x) * (1 + x)))


def acos(x: Node) -> Node:
    return 2 * atan(apply("sqrt", (1 - x) / (1 + x)))


def acosh(x: Node) -> Node:
    return _area(x, (x - 1) + apply("sqrt", x - 1) * apply("sqrt", x + 1))


asinh = _odd(lambda x: _area(x, x + x * x / (1 + apply("sqrt", 1 + x * x))))
atanh = _odd(lambda x: 0.5 * apply("log1p", 2 * (x / (1 - x))))
log10 = _logarithm(10, series.POWERS_OF_TEN, series.LOWEST_POWER_OF_TEN)
log2 = _logarithm(2, series.POWERS_OF_TWO, series.LOWEST_POWER_OF_TWO)
# Operations that are no smooth function of the equations. The first two appear only once a graph has been lowered.
OTHERS = {"log10p1": _of_one_plus(log10, 10), "log2p1": _of_one_plus(log2, 2), "factorial": _factorial}
