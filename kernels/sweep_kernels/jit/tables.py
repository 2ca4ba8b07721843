"""Moving numbers between the tables that Python sees and the rows that kernels work on."""

from typing import Any

from llvmlite import ir

from .binding import Integers, Numbers, formula
from .lanes import DOUBLE, INT, Rows, Table, Target, each, integer


@formula
def points(table: Table) -> int:
    return table.count  # type: ignore[return-value]


@formula
def load_block(rows: Rows, table: Table, count: int, column: int) -> None:
    """Fill `count` rows from the points that start at `column`."""
    for row in each(count):
        rows[row] = table.load(row, column)


@formula
def store_block(rows: Rows, table: Table, count: int, column: int) -> None:
    for row in each(count):
        table.store(row, column, rows[row])


def _element(rows: Rows, row: int, lane: int) -> Any:
    return Target.builder.gep((rows + row).value, [integer(lane)])


def load_lane(rows: Rows, table: Table, count: int, column: int, lane: int) -> None:
    """Fill one lane of `count` rows from one point."""
    for row in each(count):
        Target.builder.store(Target.builder.load(table.address(row, column)), _element(rows, row, lane))


def store_lane(rows: Rows, table: Table, count: int, column: int, lane: int) -> None:
    for row in each(count):
        Target.builder.store(Target.builder.load(_element(rows, row, lane)), table.address(row, column))


@formula
def peek(rows: Rows, row: int, lane: int) -> float:
    return Target.builder.load(_element(rows, row, lane))


@formula
def poke(rows: Rows, row: int, lane: int, number: Any) -> None:
    Target.builder.store(Target.builder.extract_element(number.value, INT(0)), _element(rows, row, lane))


@formula
def is_set(flag: Integers) -> bool:
    """Read a flag that another thread sets; a plain load could be hoisted out of the loop."""
    return Target.builder.icmp_unsigned("!=", Target.builder.load_atomic(flag.value, "monotonic", 8), INT(0))


def put_number(array: Numbers, index: int, rows: Rows, row: int, lane: int, single: int) -> None:
    """Store one lane of one row in an array of float64, or of float32 if `single` is not zero."""
    builder = Target.builder
    number = builder.load(_element(rows, row, lane))
    with builder.if_else(builder.icmp_unsigned("!=", integer(single), INT(0))) as branches:
        for branch, value in zip(branches, (ir.FloatType(), DOUBLE), strict=True):
            with branch:
                pointer = builder.gep(builder.bitcast(array.value, value.as_pointer()), [integer(index)])
                builder.store(builder.fptrunc(number, value), pointer)
