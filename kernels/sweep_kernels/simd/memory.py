"""Lane values in memory: a kernel's own rows, and the tables that Python hands it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .assembly import BIT, DOUBLE, INT, POINTER, VOID, Value, double
from .lanes import Choice, Index, Lane, Mask, Number, Target, broadcast, from_scalar, integer, splat, vector, where


class Rows:
    """Consecutive lane values in memory: a state vector, a matrix by rows, or a single variable."""

    def __init__(self, base: Value, offset: int = 0, local: bool = False) -> None:
        self._base, self.offset = base, offset  # A known offset costs no instruction until it is used.
        self._local = local  # Whether these may become registers.

    def _moved(self, rows: int) -> Value:
        kind = f"inbounds [{Target.width} x double]"
        return Target.builder.element(kind, self._base, integer(rows)) if rows else self._base

    @property
    def value(self) -> Value:
        return self._moved(self.offset)

    @property
    def origin(self) -> Rows:
        """The rows that these are a known `offset` into."""
        return Rows(self._base, 0, self._local)

    def __add__(self, offset: int) -> Rows:
        if isinstance(offset, Index):
            return Rows(Rows(self.value)._moved(offset))
        return Rows(self._base, self.offset + offset, self._local)

    def __getitem__(self, row: int) -> Lane:
        return Lane(Target.builder.load(vector(DOUBLE), (self + row).value))

    def __setitem__(self, row: int, number: Number) -> None:
        # Of a choice between a new value and the old one, LLVM would make a masked store, which is slow with AVX2.
        place = self + row
        Target.builder.store(splat(number).value, place.value, isinstance(number, Choice) and not place._local)

    def update(self, row: int, mask: Mask, number: Number) -> None:
        """Store in the lanes of `mask`."""
        self[row] = where(mask, number, self[row])

    def read(self, row: int) -> Lane:
        """A load that LLVM will neither move, nor merge with another, nor replace by a register."""
        return Lane(Target.builder.load(vector(DOUBLE), (self + row).value, volatile=True))

    def write(self, row: int, number: Lane) -> None:
        """A store that LLVM will not put off, which would keep its register in use."""
        Target.builder.store(number.value, (self + row).value, volatile=True)


class Integers:
    """A pointer to int64 values."""

    def __init__(self, value: Value) -> None:
        self.value = value

    def __getitem__(self, index: int) -> Any:
        return Index(Target.builder.load(INT, self._address(index)))

    def __setitem__(self, index: int, number: Any) -> None:
        Target.builder.store(integer(number), self._address(index))

    def _address(self, index: int) -> Value:
        return Target.builder.element(INT, self.value, integer(index))


class Numbers(Integers):
    """A pointer to float64 values."""

    def __getitem__(self, index: int) -> Any:
        return Target.builder.load(DOUBLE, self._address(index))

    def __setitem__(self, index: int, number: Any) -> None:
        Target.builder.store(lane_of(splat(number).value, 0), self._address(index))


def lane_of(lanes: Value, lane: int) -> Value:
    return Target.builder.compute(lanes.type.split()[-1][:-1], f"extractelement {lanes}, i32 {lane}")


def literal(number: float) -> Lane:
    """A number that is read like `Rows.read`. LLVM would keep one from `splat` in a register, or load its address."""
    return from_scalar(Target.builder.load(DOUBLE, Target.builder.cell(double(number)), volatile=True))


def look_up(numbers: Sequence[float], index: int) -> Lane:
    """`numbers[index]`, where the index may be known only at run time."""
    builder, array = Target.builder, f"[{len(numbers)} x double] [{', '.join(str(double(x)) for x in numbers)}]"
    name = f"@table{len(builder.module.globals)}"
    builder.module.globals[name] = f"{name} = private constant {array}"
    return from_scalar(builder.load(DOUBLE, builder.element(DOUBLE, Value(POINTER, name), integer(index))))


def local_rows(count: int) -> Rows:
    """Uninitialised memory, on the stack if there is room. LLVM turns it into registers where it can."""
    count = max(count, 1)
    return Rows(Target.builder.allocate_array(f"[{count} x {vector(DOUBLE)}]", 8 * Target.width * count), local=True)


def align_stack() -> None:
    """Without aligned memory in a function, LLVM spills registers across cache lines, which can halve the speed."""
    Target.builder.do_first(f"store volatile {splat(0.0).value}, {local_rows(1).value}, align 8")


def variable(start: Number) -> Rows:
    """A value that can change inside `each` and `if_any`, as row 0."""
    cell = local_rows(1)
    cell[0] = start
    return cell


class Table:
    """A 2-D array with a row for each quantity and a column for each point."""

    def __init__(self, data: Value, stride: Value, count: Value) -> None:
        self.data, self.stride, self.count = data, Index(stride), Index(count)

    def address(self, row: int, column: int) -> Value:
        return Target.builder.element(DOUBLE, self.data, integer(self.stride * row + column))

    def _block(self, row: int, column: int) -> tuple[Value, Value, Value]:
        lanes = Value(vector(INT), f"<{', '.join(str(integer(lane)) for lane in range(Target.width))}>")
        inside = Target.builder.binary("icmp slt", lanes, broadcast(integer(self.count - column)), vector(BIT))
        return self.address(row, column), Value("i32", "8"), inside

    def load(self, row: int, column: int) -> Lane:
        """Lanes past the last point are NaN."""
        builder, name, kind = Target.builder, f"llvm.masked.load.v{Target.width}f64.p0", vector(DOUBLE)
        missing = splat(float("nan")).value
        return Lane(builder.read(kind, builder.intrinsic(name, kind, *self._block(row, column), missing)))

    def store(self, row: int, column: int, number: Lane) -> None:
        builder, name = Target.builder, f"llvm.masked.store.v{Target.width}f64.p0"
        builder.do(builder.intrinsic(name, VOID, number.value, *self._block(row, column)))


def barrier(wanted: bool) -> None:
    """Forget what is known about memory. LLVM otherwise loads early, runs out of registers, and copies it all."""
    if wanted:
        Target.builder.call('asm sideeffect "", "~{memory}"')


def block_boundary() -> None:
    """End a stretch of straight code. The time that LLVM takes over one grows faster than its length."""
    builder = Target.builder
    with builder.when(builder.load(BIT, builder.cell(Value(BIT, "0")), volatile=True), likely=False):
        barrier(True)


def dot(weights: Sequence[Number], vectors: Sequence[Rows], row: int, *start: Lane) -> Lane:
    """One row of a weighted sum of vectors, added to `start`. A zero weight costs nothing."""
    terms = [*start, *(weight * vector[row] for weight, vector in zip(weights, vectors, strict=False) if weight)]
    return sum(terms[1:], terms[0]) if terms else splat(0.0)
