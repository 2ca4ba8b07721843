"""The positive roots of polynomials, each to full relative accuracy however far apart they lie.

A polynomial is monotone between the roots of its derivative. So the roots of each derivative, from the linear one
down, bracket those of the next, and bisection cannot miss one.
"""

from math import nan

from sweep_kernels.simd.control_flow import rolled
from sweep_kernels.simd.elementary import bit_midpoint
from sweep_kernels.simd.lanes import Lane, any_lane, lane_count, smaller, splat, where
from sweep_kernels.simd.memory import Rows, Table, from_point
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import load, polynomial_at, store

TINY, HUGE = 1e-300, 1e300
BISECTIONS = 63  # One for each bit.


@njit
def _bisect(coefficients: Rows, degree: int, low: Lane, high: Lane) -> Lane:
    """NaN if the sign does not change."""
    at_low, at_high = polynomial_at(coefficients, degree, low), polynomial_at(coefficients, degree, high)
    rising = (at_low < 0.0) & (at_high > 0.0)
    found = rising | ((at_low > 0.0) & (at_high < 0.0))
    if any_lane(found):
        for _ in range(rolled(BISECTIONS)):
            middle = bit_midpoint(low, high)
            beyond = rising ^ (polynomial_at(coefficients, degree, middle) <= 0.0)
            low, high = where(beyond, low, middle), where(beyond, middle, high)
    return where(found, low, nan)


@njit
def positive_roots(degree: int, polynomials: Table, result: Table, work: Rows) -> None:
    """`polynomials` is (2 (degree + 1), point): coefficients, then sizes. `result` is (degree + 1, point)."""
    coefficients, sizes, derivative = work, work + (degree + 1), work + 2 * (degree + 1)
    roots = derivative + (degree + 1)
    for point in range(0, len(result), lane_count()):
        load(coefficients, from_point(polynomials, point), 2 * (degree + 1))
        clearance = splat(1.0)
        for level in range(1, degree + 1):
            order, weight = degree - level, 1.0
            for i in range(level + 1):
                derivative[i] = coefficients[order + i] * weight
                weight = weight * (order + i + 1) / (i + 1)
            left = splat(TINY)
            roots[level - 1] = HUGE
            for i in range(level):
                turn = roots[i]
                if level == degree and i < level - 1:
                    height = abs(polynomial_at(coefficients, degree, turn))
                    clearance = smaller(height / polynomial_at(sizes, degree, turn), clearance)
                right = where(turn == turn, turn, left)
                roots[i] = _bisect(derivative, level, left, right)
                left = right
        roots[degree] = clearance
        store(from_point(result, point), roots, degree + 1)
