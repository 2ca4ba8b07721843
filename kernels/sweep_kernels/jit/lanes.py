"""Values that hold one number for each of several points, as LLVM vectors.

Arithmetic on these classes writes instructions into the function being compiled. Python code that uses them
therefore runs once, at compile time: its loops over tableau data unroll, and its `if`s cost nothing.
`binding` makes the same classes and operators available inside Numba functions.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INT = ir.DoubleType(), ir.IntType(64)
UNROLLED_ROWS = 8  # Longer loops stay loops, so that the code fits the instruction cache.


class Target:
    """Where instructions go. Numba compiles under one lock, so one of these is enough."""

    builder: Any = None
    width = 0


def vector(element: Any) -> Any:
    return ir.VectorType(element, Target.width)


def _broadcast(scalar: Any) -> Any:
    first = Target.builder.insert_element(vector(scalar.type)(ir.Undefined), scalar, ir.IntType(32)(0))
    return Target.builder.shuffle_vector(first, first, vector(ir.IntType(32))(None))


def call(name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return Target.builder.call(cgutils.get_or_insert_function(Target.builder.module, kind, name), arguments)


def intrinsic(name: str, *operands: Number) -> Lane:
    return Lane(call(f"llvm.{name}.v{Target.width}f64", vector(DOUBLE), *(splat(x).value for x in operands)))


class Index:
    """An integer known only at run time. Code that takes an `int` may be handed one of these."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __add__(self, other: int) -> Index:
        return Index(Target.builder.add(self.value, integer(other)))

    def __sub__(self, other: int) -> Index:
        return Index(Target.builder.sub(self.value, integer(other)))

    def __rsub__(self, other: int) -> Index:
        return Index(integer(other)) - self  # type: ignore[operator]

    def __mul__(self, other: int) -> Index:
        return Index(Target.builder.mul(self.value, integer(other)))

    __radd__, __rmul__ = __add__, __mul__


def integer(number: int | Index) -> Any:
    return number.value if isinstance(number, Index) else INT(number)


class Mask:
    """One truth value for each lane."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __and__(self, other: Mask) -> Mask:
        return Mask(Target.builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(Target.builder.or_(self.value, other.value))

    def __xor__(self, other: Mask) -> Mask:
        return Mask(Target.builder.xor(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(Target.builder.not_(self.value))

    def word(self) -> Any:
        return Target.builder.zext(Target.builder.bitcast(self.value, ir.IntType(Target.width)), INT)


def _comparison(sign: str) -> Callable[[Lane, Any], Mask]:
    def compare(self: Lane, other: Number) -> Mask:
        return Mask(Target.builder.fcmp_ordered(sign, self.value, splat(other).value))

    return compare


class Lane:
    """One float64 for each lane.

    A product remembers its factors and fuses into the next sum. Fusing here, not in the optimiser, makes the
    rounding the same in every kernel, at every width.
    """

    def __init__(self, value: Any, factors: tuple[Lane, Lane] | None = None) -> None:
        self.value, self.factors = value, factors

    def __add__(self, other: Number) -> Lane:
        other = splat(other)
        if other.factors:
            return intrinsic("fmuladd", *other.factors, self)
        if self.factors:
            return intrinsic("fmuladd", *self.factors, other)
        return Lane(Target.builder.fadd(self.value, other.value))

    def __sub__(self, other: Number) -> Lane:
        return self + -splat(other)

    def __rsub__(self, other: Number) -> Lane:
        return splat(other) - self

    def __mul__(self, other: Number) -> Lane:
        other = splat(other)
        return Lane(Target.builder.fmul(self.value, other.value), (self, other))

    def __truediv__(self, other: Number) -> Lane:
        return Lane(Target.builder.fdiv(self.value, splat(other).value))

    def __rtruediv__(self, other: Number) -> Lane:
        return splat(other) / self

    def __neg__(self) -> Lane:
        factors = self.factors and (-self.factors[0].rounded(), self.factors[1])
        return Lane(Target.builder.fneg(self.value), factors)

    def __abs__(self) -> Lane:
        return intrinsic("fabs", self)

    def rounded(self) -> Lane:
        """The same value, kept from fusing."""
        return Lane(self.value)

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")


Number = Lane | float


def splat(number: Number) -> Lane:
    if isinstance(number, Lane):
        return number
    if isinstance(number, Index):
        return from_scalar(Target.builder.sitofp(number.value, DOUBLE))
    return Lane(vector(DOUBLE)([float(number)] * Target.width))


def from_scalar(scalar: Any) -> Lane:
    return Lane(_broadcast(scalar))


def where(mask: Mask, yes: Number, no: Number) -> Lane:
    return Lane(Target.builder.select(mask.value, splat(yes).value, splat(no).value))


def larger(a: Number, b: Number) -> Lane:
    """The maximum in one instruction; `b` if either is NaN."""
    return where(splat(a) > b, a, b)


def smaller(a: Number, b: Number) -> Lane:
    """The minimum in one instruction; `b` if either is NaN."""
    return where(splat(a) < b, a, b)


def equal(a: Number, b: Number) -> Mask:
    return _comparison("==")(splat(a), b)


def finite(x: Lane) -> Mask:
    return abs(x) < float("inf")


def sqrt(x: Lane) -> Lane:
    return intrinsic("sqrt", x)


def copysign(size: Number, sign: Lane) -> Lane:
    return intrinsic("copysign", size, sign)


def constant_mask(truth: bool) -> Mask:
    return Mask(vector(ir.IntType(1))([int(truth)] * Target.width))


def any_lane(mask: Mask) -> bool:
    return Target.builder.icmp_unsigned("!=", mask.word(), INT(0))


def count_lanes(mask: Mask) -> int:
    return call("llvm.ctpop.i64", INT, mask.word())


def least_whole(x: Lane) -> Any:
    """The smallest of the lanes, which must all be finite, rounded towards zero."""
    return Index(Target.builder.fptosi(call(f"llvm.vector.reduce.fmin.v{Target.width}f64", DOUBLE, x.value), INT))


def lane_bits(mask: Mask) -> int:
    return mask.word()


def lowest_bit(bits: int) -> int:
    return call("llvm.cttz.i64", INT, integer(bits), ir.IntType(1)(0))


class Rows:
    """Consecutive lane values in memory: a state vector, a matrix by rows, or a single variable."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __add__(self, offset: int) -> Rows:
        return Rows(Target.builder.gep(self.value, [integer(offset * Target.width)], inbounds=True))

    def _pointer(self, row: int) -> Any:
        return Target.builder.bitcast((self + row).value, vector(DOUBLE).as_pointer())

    def __getitem__(self, row: int) -> Lane:
        return Lane(Target.builder.load(self._pointer(row), align=8))

    def __setitem__(self, row: int, number: Number) -> None:
        Target.builder.store(splat(number).value, self._pointer(row), align=8)

    def update(self, row: int, mask: Mask, number: Number) -> None:
        """Store in the lanes of `mask`. From a plain load LLVM would make a masked store, which is slow with AVX2."""
        self[row] = where(mask, number, self.read(row))

    def read(self, row: int) -> Lane:
        """A load that LLVM will neither move, nor merge with another, nor replace by a register."""
        return Lane(_volatile(self[row].value))

    def write(self, row: int, number: Lane) -> None:
        """A store that LLVM will not put off, which would keep its register in use."""
        _volatile(Target.builder.store(number.value, self._pointer(row), align=8))


def _volatile(access: Any) -> Any:
    """llvmlite has no word for this, so it goes into the instruction's text."""
    text: list[str] = []
    access.descr(text)
    access.descr = lambda into: into.append("".join(text).replace(" ", " volatile ", 1))
    return access


def literal(number: float) -> Lane:
    """A number that is read like `Rows.read`. LLVM would keep one from `splat` in a register or on the stack."""
    module, name = Target.builder.module, f"literal {number.hex()}"
    if name not in module.globals:
        cell = ir.GlobalVariable(module, DOUBLE, name)
        cell.initializer, cell.global_constant, cell.linkage = DOUBLE(number), True, "private"
    return from_scalar(_volatile(Target.builder.load(module.globals[name])))


def local_rows(count: int) -> Rows:
    """Uninitialised stack memory, which LLVM turns into registers where it can."""
    with Target.builder.goto_entry_block():
        memory = Target.builder.alloca(ir.ArrayType(vector(DOUBLE), max(count, 1)))
        memory.align = 64
        return Rows(Target.builder.bitcast(memory, DOUBLE.as_pointer()))


def align_stack() -> None:
    """Without aligned memory in a function, LLVM spills registers across cache lines, which can halve the speed."""
    cell = local_rows(1)
    with Target.builder.goto_entry_block():
        cell.write(0, splat(0.0))


def variable(start: Number) -> Rows:
    """A value that can change inside `each` and `if_any`, as row 0."""
    cell = local_rows(1)
    cell[0] = start
    return cell


class Table:
    """A 2-D array with a row for each quantity and a column for each point."""

    def __init__(self, value: Any) -> None:
        self.data, stride, count = cgutils.unpack_tuple(Target.builder, value, 3)
        self.stride, self.count = Index(stride), Index(count)

    def address(self, row: int, column: int) -> Any:
        return Target.builder.gep(self.data, [integer(self.stride * row + column)])

    def _block(self, row: int, column: int) -> tuple[Any, Any, Any]:
        pointer = Target.builder.bitcast(self.address(row, column), vector(DOUBLE).as_pointer())
        left = _broadcast(integer(self.count - column))
        inside = Target.builder.icmp_signed("<", vector(INT)(list(range(Target.width))), left)
        return pointer, ir.IntType(32)(8), inside

    def load(self, row: int, column: int) -> Lane:
        """Lanes past the last point are NaN."""
        name = f"llvm.masked.load.v{Target.width}f64.p0"
        return Lane(call(name, vector(DOUBLE), *self._block(row, column), splat(float("nan")).value))

    def store(self, row: int, column: int, number: Lane) -> None:
        call(f"llvm.masked.store.v{Target.width}f64.p0", ir.VoidType(), number.value, *self._block(row, column))


def each(stop: int, start: int = 0) -> Iterator[int]:
    """`range(start, stop)`, unrolled if it is short and known, and otherwise compiled as a loop."""
    if isinstance(start, int) and isinstance(stop, int) and stop - start <= UNROLLED_ROWS:
        return iter(range(start, stop))
    return loop(stop, start)


def loop(stop: int, start: int = 0) -> Iterator[int]:
    """`range(start, stop)`, compiled as a loop."""
    with cgutils.for_range(Target.builder, integer(stop), integer(start)) as turn:
        yield Index(turn.index)  # type: ignore[misc]
    # LLVM would otherwise unroll it again.
    _, latch = turn.index.incomings[-1]
    latch.terminator.set_metadata("llvm.loop", _rolled_loop())


def _rolled_loop() -> Any:
    module = Target.builder.module
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    marker = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    marker.operands = (marker, hint)
    return marker


@contextlib.contextmanager
def if_any(mask: Mask, likely: bool = False) -> Iterator[None]:
    """A branch. Its body must leave the lanes outside `mask` as they are."""
    with Target.builder.if_then(any_lane(mask), likely=likely):
        yield


@contextlib.contextmanager
def if_all(mask: Mask) -> Iterator[None]:
    with Target.builder.if_then(Target.builder.not_(any_lane(~mask)), likely=True):
        yield


def copy(target: Rows, source: Rows, count: int) -> None:
    for row in each(count):
        target[row] = source[row]


def barrier(wanted: bool) -> None:
    """Forget what is known about memory. LLVM otherwise loads early, runs out of registers, and copies it all."""
    if wanted:
        Target.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


def dot(weights: Sequence[Number], vectors: Sequence[Rows], row: int, *start: Lane) -> Lane:
    """One row of a weighted sum of vectors, added to `start`. A zero weight costs nothing."""
    terms = [*start, *(weight * vector[row] for weight, vector in zip(weights, vectors, strict=False) if weight)]
    return sum(terms[1:], terms[0]) if terms else splat(0.0)


def horner(coefficients: Sequence[Number], x: Lane) -> Lane:
    """The polynomial with these coefficients, lowest degree first."""
    result = splat(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result
