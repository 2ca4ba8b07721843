"""LU decomposition of a sparse matrix whose pivots are on the diagonal, and are taken in a given `order`.

The entries of row i, with their fill, are those from `starts[i]` up to `starts[i + 1]`, in that order of their
`columns`. `diagonal[i]` is the pivot's place. Nothing guards against a small pivot, so the matrix must be of a kind
that has none, or the caller must check the result, as a step's error estimate does.
"""

from sweep_kernels.simd.memory import Integers, Rows, Table
from sweep_kernels.simd.numba_types import njit


@njit
def factorise(
    n: int, order: Integers, starts: Integers, columns: Integers, diagonal: Integers, lu: Rows, row: Rows
) -> None:
    """In place, leaving reciprocals on the diagonal. Each row is eliminated in the full vector `row`.

    Saad, Iterative Methods for Sparse Linear Systems, 10.3.
    """
    for turn in range(n):
        i = order[turn]
        for e in range(starts[i], starts[i + 1]):
            row[columns[e]] = lu[e]
        for e in range(starts[i], diagonal[i]):
            k = columns[e]
            multiplier = row[k] = row[k] * lu[diagonal[k]]
            for above in range(diagonal[k] + 1, starts[k + 1]):
                row[columns[above]] -= multiplier * lu[above]
        row[i] = 1.0 / row[i]
        for e in range(starts[i], starts[i + 1]):
            lu[e] = row[columns[e]]


@njit
def substitute(
    n: int, order: Integers, starts: Integers, columns: Integers, diagonal: Integers, lu: Rows | Table, x: Rows
) -> None:
    """Overwrite the n rows of `x` with the solution, given the result of `factorise`."""
    for turn in range(n):
        i = order[turn]
        rest = x[i]
        for e in range(starts[i], diagonal[i]):
            rest -= lu[e] * x[columns[e]]
        x[i] = rest
    for turn in range(n - 1, -1, -1):
        i = order[turn]
        rest = x[i]
        for e in range(starts[i + 1] - 1, diagonal[i], -1):  # The unknown that was found last is needed last.
            rest -= lu[e] * x[columns[e]]
        x[i] = rest * lu[diagonal[i]]
