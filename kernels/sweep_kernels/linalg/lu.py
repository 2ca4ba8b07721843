"""LU decomposition with partial pivoting, in which each lane chooses its own pivots.

Golub and Van Loan, Matrix Computations: 3.4 for the decomposition, 3.1 for the substitution.
"""

from sweep_kernels.simd.control_flow import seldom
from sweep_kernels.simd.lanes import Mask, splat, where
from sweep_kernels.simd.memory import Matrix, Rows
from sweep_kernels.simd.numba_types import njit


@njit
def _swap(mask: Mask, first: Rows, second: Rows) -> None:
    a, b = first[0], second[0]
    first[0], second[0] = where(mask, b, a), where(mask, a, b)


@njit
def factorise(a: Matrix, pivots: Rows, n: int) -> None:
    """In place, leaving reciprocals on the diagonal. A singular lane ends up infinite or NaN.

    `a` is n by n. `pivots[k]` becomes the row that was swapped with row k.
    """
    for k in range(n):
        pivot, largest = splat(k), abs(a[k][k])
        for i in range(k + 1, n):
            better = abs(a[i][k]) > largest
            pivot, largest = where(better, i, pivot), where(better, abs(a[i][k]), largest)
        pivots[k] = pivot
        for i in range(k + 1, n):
            if seldom(pivot == i):
                for j in range(k, n):
                    _swap(pivot == i, a[k] + j, a[i] + j)
        a[k][k] = 1.0 / a[k][k]
        for i in range(k + 1, n):
            a[i][k] *= a[k][k]
            multiplier = a[i][k]
            for j in range(k + 1, n):
                a[i][j] -= multiplier * a[k][j]


@njit
def substitute(a: Matrix, pivots: Rows, b: Rows, n: int) -> None:
    """Overwrite the n rows of `b` with the solution, given the result of `factorise`."""
    for k in range(n):
        for i in range(k + 1, n):
            _swap(pivots[k] == i, b + k, b + i)
        for i in range(k + 1, n):
            b[i] -= a[i][k] * b[k]
    for k in range(n - 1, -1, -1):
        b[k] *= a[k][k]
        for i in range(k):
            b[i] -= a[i][k] * b[k]
