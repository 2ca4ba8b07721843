"""One point of a table, for kernels whose logic branches too much to run on lanes.

Such a kernel is ordinary Numba code on floats. It reads and writes a point's numbers by the names that Python uses.
"""

import functools
from types import SimpleNamespace
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from .assembly import DOUBLE
from .formulas import Operand, Target, formula
from .lanes import integer, run_time, splat
from .memory import Table, lane_of


class Column(Operand):
    """One point's entries of a table, from some row on. `column + k` are those from k rows further."""

    TYPE = "{ptr, i64}"

    @formula
    def __add__(self, rows: int) -> "Column":
        data, stride = Target.builder.unpack(self.value)
        moved = Target.builder.element(DOUBLE, data, integer(run_time(stride) * rows))
        return Column(Target.builder.pack(moved, stride))

    @formula
    def __getitem__(self, row: int) -> float:
        return run_time(Target.builder.load(DOUBLE, Target.builder.unpack((self + row).value)[0]))

    @formula
    def __setitem__(self, row: int, number: float) -> None:
        Target.builder.store(lane_of(splat(number).value, 0), Target.builder.unpack((self + row).value)[0])


@formula
def column(table: Table, point: int) -> Column:
    """The same as `table[:, point]` in NumPy."""
    return Column(Target.builder.pack(table.address(0, point), Target.builder.unpack(table.value)[1]))


@formula
def row_of(table: Table, point: int) -> Column:
    """The same as `table[point]` in NumPy, for a table that has a row for each point."""
    return Column(Target.builder.pack(table.address(point, 0), integer(1)))


class Field(NamedTuple):
    kind: Any
    numbers_before: int
    vectors_before: int


class Point(Operand):
    """A subclass lists its fields as annotations: `float`, `int`, `bool`, or `Column` for a vector."""

    TYPE = "{ptr, i64, i64}"

    @classmethod
    @functools.cache
    def fields(cls) -> dict[str, Field]:
        kinds = {name: kind for name, kind in get_type_hints(cls).items() if name.islower()}
        vectors = np.cumsum([0, *(kind is Column for kind in kinds.values())]).tolist()
        return {name: Field(kind, k - vectors[k], vectors[k]) for k, (name, kind) in enumerate(kinds.items())}

    @classmethod
    def rows(cls, n: int) -> int:
        """Of one record, whose vectors have `n` entries."""
        vectors = sum(field.kind is Column for field in cls.fields().values())
        return n * vectors + (len(cls.fields()) - vectors)

    @classmethod
    def views(cls, table: np.ndarray, n: int) -> Any:
        """The fields of all the points of a `table` (..., row, point), as attributes that are views of it."""
        views = {}
        for name, (kind, numbers, vectors) in cls.fields().items():
            first = numbers + n * vectors
            views[name] = table[..., first : first + n, :] if kind is Column else table[..., first, :]
        return SimpleNamespace(**views)

    @classmethod
    def at(cls, start: Column, n: int) -> Any:
        """In a formula: the record that begins at `start`."""
        return cls(Target.builder.pack(*Target.builder.unpack(start.value), integer(n)))


def column_at(point: Point, numbers: int, vectors: int) -> Column:
    """The column that begins after this many fields of each kind."""
    data, stride, n = Target.builder.unpack(point.value)
    return Column(Target.builder.pack(data, stride)) + (run_time(n) * vectors + numbers)
