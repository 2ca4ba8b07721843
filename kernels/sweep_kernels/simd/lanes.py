"""Values that hold one number for each of several points, as LLVM vectors, and their primitive operations.

In an `njit` function these classes are types, and `numba_types` gives them their operators. In a formula they are
objects, whose arithmetic writes instructions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from .assembly import BIT, DOUBLE, INT, Value, double
from .formulas import Operand, Target, formula


def vector(element: str) -> str:
    return f"<{Target.width} x {element}>"


def uniform(constant: Value) -> Value:
    return Value(vector(constant.type), f"splat ({constant})")


def broadcast(scalar: Value) -> Value:
    kind = vector(scalar.type)
    first = Target.builder.compute(kind, f"insertelement {kind} poison, {scalar}, i32 0")
    return Target.builder.compute(kind, f"shufflevector {first}, {kind} poison, {vector('i32')} zeroinitializer")


def call(name: str, result: str, *arguments: Value) -> Value:
    """One of LLVM's own functions, which must not touch memory."""
    return Target.builder.compute(result, Target.builder.external(name, result, *arguments))


def intrinsic(name: str, *operands: Number) -> Lane:
    return Lane(call(f"llvm.{name}.v{Target.width}f64", vector(DOUBLE), *(splat(x).value for x in operands)))


class Index(Operand):
    """An integer known only at run time. A formula that takes an `int` may be handed one of these."""

    def __add__(self, other: int) -> Index:
        return Index(Target.builder.binary("add", self.value, integer(other)))

    def __sub__(self, other: int) -> Index:
        return Index(Target.builder.binary("sub", self.value, integer(other)))

    def __rsub__(self, other: int) -> Index:
        return Index(integer(other)) - self  # type: ignore[operator]

    def __mul__(self, other: int) -> Index:
        return Index(Target.builder.binary("mul", self.value, integer(other)))

    __radd__, __rmul__ = __add__, __mul__


def integer(number: int | Index) -> Value:
    return number.value if isinstance(number, Index) else Value(INT, str(int(number)))


def run_time(value: Value) -> Any:
    """A scalar as a formula returns it, where the annotation says `int`, `float` or `bool`."""
    return Index(value) if value.type == INT else value


class Mask(Operand):
    """One truth value for each lane."""

    TYPE = "<W x i1>"

    @formula
    def __and__(self, other: Mask) -> Mask:
        return Mask(Target.builder.binary("and", self.value, other.value))

    @formula
    def __or__(self, other: Mask) -> Mask:
        return Mask(Target.builder.binary("or", self.value, other.value))

    @formula
    def __xor__(self, other: Mask) -> Mask:
        return Mask(Target.builder.binary("xor", self.value, other.value))

    @formula
    def __invert__(self) -> Mask:
        return self ^ splat_truth(True)

    def word(self) -> Value:
        return Target.builder.cast("zext", Target.builder.cast("bitcast", self.value, f"i{Target.width}"), INT)


def _comparison(condition: str) -> Callable[[Lane, Any], Mask]:
    def compare(self: Lane, other: Number) -> Mask:
        return Mask(Target.builder.binary(f"fcmp {condition}", self.value, splat(other).value, vector(BIT)))

    return compare


class Lane(Operand):
    """One float64 for each lane.

    A product remembers its factors and fuses into the next sum, unless it is first stored, passed to an `njit` function
    or `rounded`. Fusing here, not in the optimiser, makes the rounding the same in every kernel, at every width.
    """

    TYPE = "<W x double>"

    def __init__(self, value: Value, factors: tuple[Lane, Lane] | None = None) -> None:
        self.value, self.factors = value, factors

    def __add__(self, other: Number) -> Lane:
        other = splat(other)
        if other.factors:
            return intrinsic("fmuladd", *other.factors, self)
        if self.factors:
            return intrinsic("fmuladd", *self.factors, other)
        return Lane(Target.builder.binary("fadd", self.value, other.value))

    def __sub__(self, other: Number) -> Lane:
        return self + -splat(other)

    def __rsub__(self, other: Number) -> Lane:
        return splat(other) - self

    def __mul__(self, other: Number) -> Lane:
        other = splat(other)
        return Lane(Target.builder.binary("fmul", self.value, other.value), (self, other))

    def __truediv__(self, other: Number) -> Lane:
        return Lane(Target.builder.binary("fdiv", self.value, splat(other).value))

    def __rtruediv__(self, other: Number) -> Lane:
        return splat(other) / self

    def __neg__(self) -> Lane:
        factors = self.factors and (-rounded(self.factors[0]), self.factors[1])
        return Lane(Target.builder.compute(self.value.type, f"fneg {self.value}"), factors)

    def __abs__(self) -> Lane:
        return intrinsic("fabs", self)

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__, __gt__, __ge__ = _comparison("olt"), _comparison("ole"), _comparison("ogt"), _comparison("oge")
    __eq__, __ne__ = _comparison("oeq"), _comparison("une")  # type: ignore[assignment]


class Product(Operand):
    """The type that Numba gives to a product of lanes: its value and its two factors."""

    TYPE = "{<W x double>, <W x double>, <W x double>}"

    @classmethod
    def received(cls, value: Value) -> Lane:
        whole, left, right = Target.builder.unpack(value)
        return Lane(whole, (Lane(left), Lane(right)))

    @classmethod
    def returned(cls, result: Any) -> Value:
        return Target.builder.pack(result.value, *(factor.value for factor in result.factors))


Number = Lane | float


@formula
def splat(number: Number) -> Lane:
    """The same number in every lane."""
    if isinstance(number, Lane):
        return number
    if isinstance(number, Index):
        return Lane(broadcast(Target.builder.cast("sitofp", number.value, DOUBLE)))
    return Lane(broadcast(number) if isinstance(number, Value) else uniform(double(number)))


@formula
def splat_truth(truth: bool) -> Mask:
    return Mask(broadcast(truth) if isinstance(truth, Value) else uniform(Value(BIT, str(int(truth)))))


@formula
def rounded(x: Lane) -> Lane:
    """The same value, kept from fusing."""
    return Lane(x.value)


@formula
def where(mask: Mask, yes: Number, no: Number) -> Lane:
    return Lane(Target.builder.compute(vector(DOUBLE), f"select {mask.value}, {splat(yes).value}, {splat(no).value}"))


@formula
def larger(a: Number, b: Number) -> Lane:
    """The maximum in one instruction; `b` if either is NaN."""
    return where(splat(a) > b, a, b)


@formula
def smaller(a: Number, b: Number) -> Lane:
    """The minimum in one instruction; `b` if either is NaN."""
    return where(splat(a) < b, a, b)


@formula
def finite(x: Lane) -> Mask:
    return abs(x) < float("inf")


@formula
def sqrt(x: Lane) -> Lane:
    return intrinsic("sqrt", x)


@formula
def floor(x: Lane) -> Lane:
    return intrinsic("floor", x)


@formula
def ceil(x: Lane) -> Lane:
    return intrinsic("ceil", x)


@formula
def copysign(size: Number, sign: Lane) -> Lane:
    return intrinsic("copysign", size, sign)


@formula
def lane_count() -> int:
    return Target.width


@formula
def any_lane(mask: Mask) -> bool:
    return run_time(Target.builder.binary("icmp ne", mask.word(), integer(0), BIT))


@formula
def count_lanes(mask: Mask) -> int:
    return run_time(call("llvm.ctpop.i64", INT, mask.word()))


@formula
def least_whole(x: Lane) -> int:
    """The smallest of the lanes, which must all be finite, rounded towards zero."""
    least = call(f"llvm.vector.reduce.fmin.v{Target.width}f64", DOUBLE, x.value)
    return run_time(Target.builder.cast("fptosi", least, INT))


@formula
def lane_bits(mask: Mask) -> int:
    return run_time(mask.word())


@formula
def lowest_bit(bits: int) -> int:
    return run_time(call("llvm.cttz.i64", INT, integer(bits), Value(BIT, "0")))


def horner(coefficients: Sequence[Number], x: Lane) -> Lane:
    """The polynomial with these coefficients, lowest degree first."""
    result = splat(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result
