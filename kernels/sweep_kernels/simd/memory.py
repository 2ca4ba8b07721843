"""Lane values in memory: a kernel's own rows, and the tables that Python hands it. No index is checked."""

from __future__ import annotations

from typing import Any

from .assembly import BIT, DOUBLE, INT, POINTER, VOID, Value, double
from .formulas import Operand, Target, formula
from .lanes import Index, Lane, Mask, Number, broadcast, integer, run_time, splat, vector, where


class Rows(Operand):
    """Consecutive lane values in memory, such as a state vector. `rows + k` are those from row k on."""

    TYPE = POINTER

    def __init__(self, base: Value, offset: int = 0) -> None:
        self._base, self.offset = base, offset  # A known offset costs no instruction until it is used.

    def _moved(self, rows: int) -> Value:
        return Target.builder.element(f"inbounds [{Target.width} x double]", self._base, integer(rows))

    @property
    def value(self) -> Value:  # type: ignore[override]
        return self._moved(self.offset) if self.offset else self._base

    @property
    def origin(self) -> Rows:
        """The rows that these are a known `offset` into."""
        return Rows(self._base)

    @formula
    def __add__(self, offset: int) -> Rows:
        if isinstance(offset, Index):
            return Rows(Rows(self.value)._moved(offset))
        return Rows(self._base, self.offset + offset)

    @formula
    def __getitem__(self, row: int) -> Lane:
        return Lane(Target.builder.load(vector(DOUBLE), (self + row).value))

    @formula
    def __setitem__(self, row: int, number: Number) -> None:
        Target.builder.store(splat(number).value, (self + row).value)

    def read(self, row: int) -> Lane:
        """A load that LLVM will neither move, nor merge with another, nor replace by a register."""
        return Lane(Target.builder.load(vector(DOUBLE), (self + row).value, volatile=True))

    def write(self, row: int, number: Lane) -> None:
        """A store that LLVM will neither put off, which would keep its register in use, nor change."""
        Target.builder.store(number.value, (self + row).value, volatile=True)


@formula
def update(rows: Rows, row: int, mask: Mask, number: Number) -> None:
    """Store in the lanes of `mask`. Of a plain assignment LLVM would make a masked store, which is slow with AVX2."""
    rows.write(row, where(mask, number, rows[row]))


@formula
def in_order(rows: Rows, row: int) -> Lane:
    """`rows[row]`, as a load that LLVM leaves in its place. So sums that are written side by side stay so."""
    return rows.read(row)


class Matrix(Operand):
    """Lane values by matrix rows, as `a[i][j]`."""

    TYPE = "{ptr, i64}"

    @formula
    def __getitem__(self, i: int) -> Rows:
        start, columns = Target.builder.unpack(self.value)
        return Rows(start) + run_time(columns) * i


@formula
def matrix(rows: Rows, columns: int) -> Matrix:
    return Matrix(Target.builder.pack(rows.value, integer(columns)))


class Integers(Operand):
    """A pointer to int64 values, which all lanes share."""

    TYPE = POINTER

    @formula
    def __add__(self, offset: int) -> Integers:
        return Integers(Target.builder.element(INT, self.value, integer(offset)))

    @formula
    def __getitem__(self, index: int) -> int:
        return run_time(Target.builder.load(INT, (self + index).value))

    @formula
    def __setitem__(self, index: int, number: int) -> None:
        Target.builder.store(integer(number), (self + index).value)


class Numbers(Operand):
    """A pointer to float64 values, which all lanes share."""

    TYPE = POINTER

    @formula
    def __getitem__(self, index: int) -> float:
        return run_time(Target.builder.load(DOUBLE, Target.builder.element(DOUBLE, self.value, integer(index))))


class Table(Operand):
    """A 2-D array with a row for each quantity and a column for each point. Its length is the number of points.

    `table[row]` has the first points, one in each lane. Lanes past the last point read as NaN, and are not stored.
    """

    TYPE = "{ptr, i64, i64}"

    def address(self, row: int, column: int) -> Value:
        data, stride, _ = Target.builder.unpack(self.value)
        return Target.builder.element(DOUBLE, data, integer(run_time(stride) * row + column))

    def _block(self, row: int) -> tuple[Value, Value, Value]:
        lanes = Value(vector(INT), f"<{', '.join(str(integer(lane)) for lane in range(Target.width))}>")
        inside = Target.builder.binary("icmp slt", lanes, broadcast(integer(self.__len__())), vector(BIT))
        return self.address(row, 0), Value("i32", "8"), inside

    @formula
    def __len__(self) -> int:
        return run_time(Target.builder.unpack(self.value)[2])

    @formula
    def __getitem__(self, row: int) -> Lane:
        builder, name, kind = Target.builder, f"llvm.masked.load.v{Target.width}f64.p0", vector(DOUBLE)
        return Lane(builder.read(kind, builder.external(name, kind, *self._block(row), splat(float("nan")).value)))

    @formula
    def __setitem__(self, row: int, number: Number) -> None:
        builder, name = Target.builder, f"llvm.masked.store.v{Target.width}f64.p0"
        builder.do(builder.external(name, VOID, splat(number).value, *self._block(row)))


@formula
def from_point(table: Table, point: int) -> Table:
    """The same as `table[:, point:]` in NumPy."""
    _, stride, count = Target.builder.unpack(table.value)
    return Table(Target.builder.pack(table.address(0, point), stride, integer(run_time(count) - point)))


def lane_of(lanes: Value, lane: int) -> Value:
    return Target.builder.compute(lanes.type.split()[-1][:-1], f"extractelement {lanes}, i32 {lane}")


def literal(number: float) -> Lane:
    """A number that is read like `Rows.read`. LLVM would keep one from `splat` in a register, or load its address."""
    return splat(run_time(Target.builder.load(DOUBLE, Target.builder.cell(double(number)), volatile=True)))


def local_rows(count: int) -> Rows:
    """Uninitialised memory, on the stack if there is room. LLVM turns it into registers where it can."""
    count = max(count, 1)
    return Rows(Target.builder.allocate_array(f"[{count} x {vector(DOUBLE)}]", 8 * Target.width * count))


def align_stack() -> None:
    """Without aligned memory in a function, LLVM spills registers across cache lines, which can halve the speed."""
    Target.builder.do_first(f"store volatile {splat(0.0).value}, {local_rows(1).value}, align 8")


def variable(start: Any) -> Rows:
    """A value that can change inside a formula's `loop`, as row 0."""
    cell = local_rows(1)
    cell[0] = start
    return cell


@formula
def barrier() -> None:
    """Forget what is known about memory. LLVM otherwise loads early, runs out of registers, and copies it all."""
    Target.builder.call('asm sideeffect "", "~{memory}"')


def block_boundary() -> None:
    """End a stretch of straight code. The time that LLVM takes over one grows faster than its length."""
    builder = Target.builder
    with builder.when(builder.load(BIT, builder.cell(Value(BIT, "0")), volatile=True), likely=False):
        barrier()
