"""Sparse matrices that share one pattern, one for each point of a table. They are stored as in `sparse_lu`."""

from sweep_kernels.simd.lanes import lane_count, splat
from sweep_kernels.simd.memory import Integers, Numbers, Rows, Table, from_point
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import load, store

from . import sparse_lu


@njit
def _product(m: int, starts: Integers, columns: Integers, entries: Table | Numbers, x: Rows, result: Table) -> None:
    for i in range(m):
        total = splat(0.0)
        for e in range(starts[i], starts[i + 1]):
            total += entries[e] * x[columns[e]]
        result[i] = total


@njit
def multiply(
    m: int, n: int, starts: Integers, columns: Integers, entries: Table, x: Table, result: Table, work: Rows
) -> None:
    for point in range(0, len(result), lane_count()):
        load(work, from_point(x, point), n)
        _product(m, starts, columns, from_point(entries, point), work, from_point(result, point))


@njit
def multiply_shared(
    m: int, n: int, starts: Integers, columns: Integers, entries: Numbers, x: Table, result: Table, work: Rows
) -> None:
    """All points have the same entries."""
    for point in range(0, len(result), lane_count()):
        load(work, from_point(x, point), n)
        _product(m, starts, columns, entries, work, from_point(result, point))


@njit
def factorise(
    n: int, order: Integers, starts: Integers, columns: Integers, diagonal: Integers, entries: Table, work: Rows
) -> None:
    row, lu = work, work + n
    for point in range(0, len(entries), lane_count()):
        load(lu, from_point(entries, point), starts[n])
        sparse_lu.factorise(n, order, starts, columns, diagonal, lu, row)
        store(from_point(entries, point), lu, starts[n])


@njit
def substitute(
    n: int,
    order: Integers,
    starts: Integers,
    columns: Integers,
    diagonal: Integers,
    lu: Table,
    right: Table,
    result: Table,
    x: Rows,
) -> None:
    for point in range(0, len(result), lane_count()):
        load(x, from_point(right, point), n)
        sparse_lu.substitute(n, order, starts, columns, diagonal, from_point(lu, point), x)
        store(from_point(result, point), x, n)
