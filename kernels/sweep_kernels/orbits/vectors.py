"""Small operations on one point's vectors."""

from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.points import Column


@njit
def copy(target: Column, source: Column, n: int) -> None:
    for i in range(n):
        target[i] = source[i]


@njit
def dot(a: Column, b: Column, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@njit
def max_norm(a: Column, n: int) -> float:
    """The largest size of any entry."""
    largest = 0.0
    for i in range(n):
        largest = max(largest, abs(a[i]))
    return largest
