"""Ranges by their step, whose values are the numbers that one would type: 0.15, and not 3 * 0.05."""

import math
import sys
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

# How near to `stop` a step must land: as a share of the step, and of the ends, which were rounded too.
_OF_STEP, _OF_ENDS = Fraction(1, 10**9), Fraction(4 * sys.float_info.epsilon)
_LARGEST_DENOMINATOR = 10**6  # of a fraction that is recognised, such as 1/7
_EXACT = 2**53


def count_steps(start: float, stop: float, step: float) -> tuple[int, bool]:
    """How many steps fit, and whether the last lands on `stop`."""
    first, last, size = map(_as_typed, (start, stop, step))
    nearest = round((last - first) / size)
    slack = _OF_STEP * abs(size) + _OF_ENDS * max(abs(first), abs(last))
    lands = nearest > 0 and abs(first + nearest * size - last) <= slack
    return nearest if lands else math.floor((last - first) / size), lands


def stepped(start: float, stop: float, step: float) -> NDArray[np.float64]:
    """Each value is worked out in whole numbers, and rounded once."""
    (steps, lands), first, size = count_steps(start, stop, step), _as_typed(start), _as_typed(step)
    denominator = math.lcm(first.denominator, size.denominator)
    origin, stride = int(first * denominator), int(size * denominator)
    count = steps + 1 - lands
    if max(denominator, abs(origin) + (steps + 1) * abs(stride)) <= _EXACT:
        values = (origin + stride * np.arange(count, dtype=np.int64)) / denominator
    else:
        values = np.fromiter(((origin + stride * i) / denominator for i in range(count)), np.float64, count)
    return np.append(values, stop) if lands else values


def _as_typed(value: float) -> Fraction:
    """The simple fraction, or else the shortest decimal, that rounds to `value`."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    decimal = Fraction(repr(value))
    return simple if float(simple) == value and simple.denominator < decimal.denominator else decimal
