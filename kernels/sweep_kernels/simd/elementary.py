"""Elementary functions on lanes.

Each reduces its argument and sums a Taylor series to below half an ulp. They use only correctly rounded
operations, so they give the same bits on every CPU with fused multiply-add.

The reductions are the usual ones (Muller, Elementary Functions: Algorithms and Implementation).
"""

import math
from collections.abc import Callable, Mapping, Sequence

from sweep_kernels.expressions.functions import COMPOSITES
from sweep_kernels.expressions.graph import HIGHEST_EXPONENT, LOWEST_EXPONENT, Node, fold, symbol

from .assembly import DOUBLE, INT
from .formulas import Target, formula
from .lanes import (
    Lane,
    Number,
    copysign,
    floor,
    horner,
    integer,
    intrinsic,
    larger,
    rounded,
    smaller,
    splat,
    sqrt,
    uniform,
    vector,
    where,
)
from .series_lanes import lookup, search

INF, NAN = math.inf, math.nan
ROUNDER = 1.5 * 2.0**52  # Adding this leaves the nearest integer in the low bits.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # The first has 32 bits, so multiples are exact.
PI_PARTS = (math.pi, 1.2246467991473532e-16, -2.9947698097183397e-33)
LARGEST_ANGLE = 2.0**50  # Beyond this, neighbouring floats are a sizeable part of a turn apart.


def _fma(a: Number, b: Number, c: Number) -> Lane:
    return intrinsic("fma", a, b, c)


def _on_bits(x: Lane, operation: str, operand: int | Lane) -> Lane:
    """Integer arithmetic on the bit patterns."""
    builder, kind = Target.builder, vector(INT)
    other = builder.cast("bitcast", operand.value, kind) if isinstance(operand, Lane) else uniform(integer(operand))
    bits = builder.binary(operation, builder.cast("bitcast", x.value, kind), other)
    return Lane(builder.cast("bitcast", bits, vector(DOUBLE)))


def _series(coefficients: Sequence[float], x: Lane) -> Lane:
    """Even and odd terms apart, which halves the chain of dependent operations."""
    square = rounded(x * x)
    return horner(coefficients[::2], square) + x * horner(coefficients[1::2], square)


def _power_of_two(shifted: Lane) -> Lane:
    """2^k, from k + ROUNDER."""
    return _on_bits(_on_bits(shifted, "shl", 52), "add", 1023 << 52)


def _reduced_exp(x: Lane, correction: Number | None = None) -> tuple[Lane, Lane]:
    """k and q such that exp(x + correction) = 2^k (1 + q)."""
    k = (x * (1 / math.log(2)) + ROUNDER) - ROUNDER
    r = (x - k * LN2_HIGH) + (-k * LN2_LOW if correction is None else correction - k * LN2_LOW)
    return k, r + (r * r) * _series([1 / math.factorial(i) for i in range(2, 14)], r)


@formula
def exp(x: Lane) -> Lane:
    return _corrected_exp(x, None)


def _corrected_exp(x: Lane, correction: Lane | None) -> Lane:
    k, q = _reduced_exp(smaller(710.0, larger(-746.0, x)), correction)
    # Two factors, so that results may overflow or be subnormal.
    half = k * 0.5 + ROUNDER
    rest = (k - (half - ROUNDER)) + ROUNDER
    return rounded((1.0 + q) * _power_of_two(half) * _power_of_two(rest))


def _exp_clamped(x: Lane) -> Lane:
    """To 1e-13, in half the work."""
    x = smaller(HIGHEST_EXPONENT, larger(LOWEST_EXPONENT, x))
    shifted = x * (1 / math.log(2)) + ROUNDER
    r = x - (shifted - ROUNDER) * math.log(2)
    return rounded(_series([1 / math.factorial(i) for i in range(12)], r) * _power_of_two(shifted))


def expm1(x: Lane) -> Lane:
    k, q = _reduced_exp(smaller(710.0, larger(-746.0, x)))
    return where(k == 0.0, q, exp(x) - 1.0)


def tanh(x: Lane) -> Lane:
    k, q = _reduced_exp(rounded(larger(-40.0, -2.0 * abs(x))))
    scale = _power_of_two(k + ROUNDER)
    less_one = (scale - 1.0) + scale * q
    return copysign(less_one / (less_one + 2.0), x)


def _exponent_and_fraction(x: Lane) -> tuple[Lane, Lane]:
    """k and f such that a positive normal x is 2^k (1 + f), with 1 + f between the square roots of 1/2 and 2."""
    root_half = 0x3FE6A09E667F3BCD
    moved = _on_bits(x, "add", (1023 << 52) - root_half)
    k = _on_bits(_on_bits(moved, "lshr", 52), "or", splat(2.0**52)) - (2.0**52 + 1023)
    return k, _on_bits(_on_bits(moved, "and", (1 << 52) - 1), "add", root_half) - 1.0


def _log_size(x: Lane) -> Lane:
    k, f = _exponent_and_fraction(x)
    s = f / (2.0 + f)
    logarithm = k * math.log(2) + s * _series([2 / (2 * i + 1) for i in range(10)], rounded(s * s))
    return where(x < 2.0**-1022, -1e300, logarithm + 0.0 * x)


def _log_parts(x: Lane) -> tuple[Lane, Lane]:
    """log(x) as a large and a small part, with an absolute error near 1e-17, for positive finite x."""
    subnormal = x < 2.0**-1022
    k, f = _exponent_and_fraction(where(subnormal, x * 2.0**54, x))
    k = where(subnormal, k - 54.0, k)
    # log(1 + f) = 2 atanh(s) = f - f^2/2 + s (f^2/2 + tail), which keeps the rounding of s out of the large terms.
    s = f / (2.0 + f)
    z, half_square = rounded(s * s), rounded(0.5 * f * f)
    tail = z * _series([2 / (2 * i + 3) for i in range(10)], z)
    small = k * LN2_LOW + s * (half_square + tail) - _fma(0.5 * f, f, -half_square)
    first = f - half_square
    high = k * LN2_HIGH + first
    return high, small + ((f - first) - half_square) + (first - (high - k * LN2_HIGH))


def _log_edges(x: Lane, regular: Lane) -> Lane:
    return where((x > 0.0) & (x < INF), regular, where(x == 0.0, -INF, where(x > 0.0, INF, NAN)))


def log(x: Lane) -> Lane:
    high, low = _log_parts(x)
    return _log_edges(x, high + low)


def log1p(x: Lane) -> Lane:
    whole = 1.0 + rounded(x)
    high, low = _log_parts(whole)
    return _log_edges(whole, high + (low + (rounded(x) - (whole - 1.0)) / whole))


def power(x: Lane, y: Lane) -> Lane:
    size = abs(x)
    high, low = _log_parts(size)
    whole = high + low
    logarithm = _log_edges(size, whole)
    product = rounded(y * logarithm)
    lost = _fma(y, logarithm, -product) + y * (low - (whole - high))
    result = where(size == 1.0, 1.0, _corrected_exp(product, where(abs(product) < 1000.0, lost, 0.0)))
    # Only a whole power of a negative number is real.
    odd = floor(0.5 * y) != 0.5 * y
    sign = where(floor(y) == y, where(odd, -1.0, 1.0), NAN)
    return where(y == 0.0, 1.0, where(x < 0.0, sign * result, result))


def _wave(x: Lane, offset: float) -> Lane:
    """sin(x + offset * pi)."""
    shifted = (x * (1 / math.pi) + offset if offset else x * (1 / math.pi)) + ROUNDER
    turns = (shifted - ROUNDER) - offset if offset else shifted - ROUNDER
    r = x
    for part in PI_PARTS:
        r = _fma(-turns, part, r)
    r = _on_bits(r, "xor", _on_bits(shifted, "shl", 63))
    square = rounded(r * r)
    series = _series([(-1) ** i / math.factorial(2 * i + 1) for i in range(1, 11)], square)
    return where(abs(x) < LARGEST_ANGLE, r + (r * square) * series, NAN)


@formula
def rough_log2(x: Lane) -> Lane:
    """Within 0.09, for x >= 0. NaN and infinity give at least 1024."""
    return _on_bits(_on_bits(abs(x), "lshr", 12), "or", splat(2.0**12)) - (2.0**12 + 1023)


@formula
def rough_exp2(x: Lane) -> Lane:
    """The inverse of `rough_log2`, for |x| < 1023."""
    return _on_bits(x + (2.0**12 + 1023), "shl", 12)


@formula
def rough_reciprocal(x: Lane) -> Lane:
    """Up to an eighth too large, for positive normal x."""
    return _on_bits(splat(2.0**1023), "sub", x)


@formula
def bit_midpoint(a: Lane, b: Lane) -> Lane:
    """The float halfway in rank between two positive ones."""
    return _on_bits(_on_bits(a, "add", b), "lshr", 1)


def _keeping_nan(a: Lane, pick: Lane) -> Lane:
    return where(a == a, pick, a)


def on_lanes(roots: Sequence[Node], known: Mapping[Node, Lane]) -> list[Lane]:
    return fold(roots, lambda node, args: OPERATIONS[node.op](*args) if args else splat(node.value), known)


def _composite(spelling: Callable[[Node], Node]) -> Callable[[Lane], Lane]:
    argument = symbol("#argument")
    return lambda x: rounded(on_lanes([spelling(argument)], {argument: rounded(x)})[0])


# The lane form of each graph operation.
OPERATIONS: dict[str, Callable[..., Lane]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": power,
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "expm1": expm1,
    "log1p": log1p,
    "logsize": _log_size,
    "sin": lambda x: _wave(x, 0.0),
    "cos": lambda x: _wave(x, 0.5),
    "tanh": tanh,
    "abs": abs,
    "min": lambda a, b: _keeping_nan(a, smaller(a, b)),
    "max": lambda a, b: _keeping_nan(a, larger(a, b)),
    "floor": floor,
    "lt": lambda a, b: where(a < b, 1.0, 0.0),
    "le": lambda a, b: where(a <= b, 1.0, 0.0),
    "where": lambda condition, yes, no: where(condition == 0.0, no, yes),
    "clip": lambda x: larger(0.0, x),
    "exp_clamped": lambda value, original: _exp_clamped(value),
    "search": search,
    "lookup": lookup,
    **{op: _composite(spelling) for op, spelling in COMPOSITES.items()},
}
