"""Linear systems, one for each point of a table."""

from sweep_kernels.simd.lanes import lane_count
from sweep_kernels.simd.memory import Rows, Table, from_point, matrix
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import load, store

from .lu import factorise, substitute


@njit
def solve(n: int, sides: int, matrices: Table, right: Table, work: Rows) -> None:
    """`matrices` is (n*n, point). `right` is (sides*n, point), and is overwritten with the solutions."""
    a, pivots, b = matrix(work, n), work + n * n, matrix(work + n * (n + 1), n)
    for point in range(0, len(right), lane_count()):
        load(a[0], from_point(matrices, point), n * n)
        load(b[0], from_point(right, point), sides * n)
        factorise(a, pivots, n)
        for side in range(sides):
            substitute(a, pivots, b[side], n)
        store(from_point(right, point), b[0], sides * n)
