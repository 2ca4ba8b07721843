"""Small operations on vectors of lanes, which many kernels share."""

from .lanes import Lane, Mask
from .memory import Rows, Table, update
from .numba_types import njit


@njit
def copy(target: Rows, source: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@njit
def copy_where(mask: Mask, target: Rows, source: Rows, count: int) -> None:
    for i in range(count):
        update(target, i, mask, source[i])


@njit
def load(target: Rows, source: Table, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@njit
def store(target: Table, source: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@njit
def polynomial_at(coefficients: Rows, degree: int, x: Lane) -> Lane:
    """By Horner's rule. The lowest degree comes first."""
    value = coefficients[degree]
    for lower in range(degree):
        value = value * x + coefficients[degree - 1 - lower]
    return value
