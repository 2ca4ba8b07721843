"""Sparse matrices that share one pattern, stored by rows: products, LU decomposition and substitution.

The entries of row i are those from `starts[i]` up to `starts[i + 1]`, and `columns` holds the column of each.
"""

from sweep_kernels.simd.compiler import compile_kernel
from sweep_kernels.simd.lanes import Lane, from_scalar, splat
from sweep_kernels.simd.memory import Integers, Numbers, Rows, Table
from sweep_kernels.simd.tables import WIDTH
from sweep_kernels.simd.transfer import load_block, points, store_block
from sweep_kernels.simd.translation import formula, helper


@formula
def _entry(entries: Table | Numbers, e: int, point: int) -> Lane:
    """From each point's own entries, or from those that all share."""
    return entries.load(e, point) if isinstance(entries, Table) else from_scalar(entries[e])


@helper
def _products(
    m: int, n: int, starts: Integers, columns: Integers, entries: Table | Numbers, x: Table, result: Table, work: Rows
) -> None:
    for point in range(0, points(result), WIDTH):
        load_block(work, x, n, point)
        for i in range(m):
            total = splat(0.0)
            for e in range(starts[i], starts[i + 1]):
                total = total + _entry(entries, e, point) * work[columns[e]]
            result.store(i, point, total)


def _multiply(
    m: int, n: int, starts: Integers, columns: Integers, entries: Table, x: Table, result: Table, work: Rows
) -> None:
    _products(m, n, starts, columns, entries, x, result, work)


def _multiply_shared(
    m: int, n: int, starts: Integers, columns: Integers, entries: Numbers, x: Table, result: Table, work: Rows
) -> None:
    _products(m, n, starts, columns, entries, x, result, work)


def _factorise(n: int, starts: Integers, columns: Integers, diagonal: Integers, entries: Table, row: Rows) -> None:
    """In place and row by row (Saad, Iterative Methods for Sparse Linear Systems, 10.3). The pattern holds the fill."""
    lu = row + n
    for point in range(0, points(entries), WIDTH):
        load_block(lu, entries, starts[n], point)
        for i in range(n):
            for e in range(starts[i], starts[i + 1]):
                row[columns[e]] = lu[e]
            for e in range(starts[i], diagonal[i]):
                k = columns[e]
                multiplier = row[k] / lu[diagonal[k]]
                row[k] = multiplier
                for above in range(diagonal[k] + 1, starts[k + 1]):
                    row[columns[above]] = row[columns[above]] - multiplier * lu[above]
            for e in range(starts[i], starts[i + 1]):
                lu[e] = row[columns[e]]
        store_block(lu, entries, starts[n], point)


def _substitute(
    n: int,
    starts: Integers,
    columns: Integers,
    diagonal: Integers,
    order: Integers,
    lu: Table,
    right: Table,
    result: Table,
    x: Rows,
) -> None:
    for point in range(0, points(result), WIDTH):
        for i in range(n):
            total = right.load(order[i], point)
            for e in range(starts[i], diagonal[i]):
                total = total - lu.load(e, point) * x[columns[e]]
            x[i] = total
        for back in range(n):
            i = n - 1 - back
            total = x[i]
            for e in range(diagonal[i] + 1, starts[i + 1]):
                total = total - lu.load(e, point) * x[columns[e]]
            x[i] = total / lu.load(diagonal[i], point)
            result.store(order[i], point, x[i])


def build(name: str) -> bytes:
    kernels = _multiply, _multiply_shared, _factorise, _substitute
    return compile_kernel(next(each for each in kernels if each.__name__ == f"_{name}"), WIDTH)
