"""Lists of numbers that are known when a kernel is written, and read by an index that is known when it runs."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .assembly import DOUBLE, INT, POINTER, Value
from .control_flow import loop, rolled_if_long
from .formulas import Operand, Target, formula
from .lanes import Index, Lane, integer, run_time, splat
from .memory import Integers, Numbers, Rows

MOST_RUNS = 6  # Each is a loop of its own. With more, one loop reads its places from a table.


def _constant(array: np.ndarray) -> Value:
    content = array.tobytes()
    name, text = f"@table{hashlib.sha256(content).hexdigest()[:32]}", "\\" + content.hex("\\") if content else ""
    Target.builder.module.globals[name] = f'{name} = private constant [{len(content)} x i8] c"{text}", align 64'
    return Value(POINTER, name)


def numbers(values: Sequence[float] | np.ndarray, start: int = 0) -> Numbers:
    """A table in the kernel's own code, which all lanes share, from its entry `start` on."""
    return Numbers(Target.builder.element(DOUBLE, _constant(np.asarray(values, np.float64)), integer(start)))


def integers(values: Sequence[int] | np.ndarray) -> Integers:
    return Integers(_constant(np.asarray(values, np.int64)))


class Indices(Operand):
    """A list of whole numbers in the kernel's own code. A loop over a short one is written out."""

    TYPE = "{ptr, i64}"

    @formula
    def __len__(self) -> int:
        return run_time(Target.builder.unpack(self.value)[1])

    @formula
    def __getitem__(self, place: int) -> int:
        return Integers(Target.builder.unpack(self.value)[0])[place]


def indices(values: Sequence[int]) -> Indices:
    return Indices(Target.builder.pack(integers(values).value, integer(rolled_if_long(len(values)))))


class Weights(Operand):
    """A matrix of numbers in the kernel's own code, as `a[i][j]`."""

    TYPE = "{ptr, i64}"

    @formula
    def __getitem__(self, i: int) -> Numbers:
        start, columns = Target.builder.unpack(self.value)
        return Numbers(Target.builder.element(DOUBLE, start, integer(run_time(columns) * i)))


def weights(rows: Sequence[Sequence[float]], columns: int) -> Weights:
    """Short rows are filled with zeros."""
    filled = [x for row in rows for x in (*row, *[0.0] * (columns - len(row)))]
    return Weights(Target.builder.pack(numbers(filled).value, integer(columns)))


def number_at(values: Sequence[float], index: int) -> Lane:
    return splat(values[0]) if len(set(values)) == 1 else splat(numbers(values)[index])


def _stride(values: Sequence[int]) -> int | None:
    steps = {b - a for a, b in pairwise(values)} or {0}
    return steps.pop() if len(steps) == 1 else None


def whole_at(values: Sequence[int], index: int) -> Any:
    """`values[index]`, by arithmetic if they are evenly spaced."""
    if isinstance(index, int):
        return values[index]
    if (stride := _stride(values)) is not None:
        return index * stride + values[0] if stride else values[0]
    builder = Target.builder
    address = builder.element("i32", _constant(np.asarray(values, np.int32)), integer(index))
    return Index(builder.cast("sext", builder.read("i32", f"load i32, {address}, align 4"), INT))


def row_at(rows: Rows, offsets: Sequence[int], index: int) -> Rows:
    """`rows + offsets[index]`. Lists with one spacing share one moving pointer."""
    if isinstance(index, int):
        return rows + offsets[index]
    if (stride := _stride(offsets)) is not None:
        return (rows + index * stride if stride else rows) + offsets[0]
    # In numbers rather than rows, which an address can scale by itself.
    return Rows(
        Target.builder.element(DOUBLE, rows.value, integer(whole_at([Target.width * x for x in offsets], index)))
    )


def runs(places: Sequence[Sequence[int]]) -> list[range]:
    """Cut a list into a few stretches in which each of its items' numbers is evenly spaced, or else leave it whole."""
    steps = np.diff(np.array(places, int).reshape(len(places), -1), axis=0)
    starts = [0]
    for bend in np.flatnonzero((steps[1:] != steps[:-1]).any(axis=1)).tolist():
        if bend >= starts[-1]:
            starts.append(bend + 2)
    return [range(*ends) for ends in pairwise([*(starts if len(starts) <= MOST_RUNS else [0]), len(places)])]


def in_batches(places: Sequence[Sequence[int]], size: int) -> Iterator[list[list[Any]]]:
    """The items of `places`, up to `size` at a time, compiled as loops over the batches."""
    for run in runs(places) if places else ():
        count = -(-len(run) // size)
        small, larger = divmod(len(run), count)
        start = run.start
        for length, repeats in (small + 1, larger), (small, count - larger):
            part, start = places[start : start + length * repeats], start + length * repeats
            for index in loop(repeats) if repeats > 1 else range(repeats):
                yield [[whole_at(each, index) for each in zip(*part[i::length], strict=True)] for i in range(length)]
