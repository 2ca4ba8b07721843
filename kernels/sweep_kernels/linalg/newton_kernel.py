"""Newton's method on a `Program` that gives residuals, their rounding errors and their Jacobian."""

from math import nan

from sweep_kernels.simd.bytecode import INPUTS
from sweep_kernels.simd.elementary import exp
from sweep_kernels.simd.instructions import run
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, finite, lane_count, larger, rounded, smaller, splat, where
from sweep_kernels.simd.memory import Integers, Rows, Table, from_point, matrix, update
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import load, store

from .lu import factorise, substitute


@njit
def _misfit(residuals: Rows, errors: Rows, n: int) -> Lane:
    """Positive while some residual exceeds its error, and NaN if one is not finite."""
    excess = poison = splat(0.0)
    for i in range(n):
        excess = larger(abs(residuals[i]) - errors[i], excess)
        poison += 0.0 * residuals[i]
    return excess + poison


@njit
def _move(x: Rows, correction: Rows, n: int, live: Mask, longest: float, by_factors: int) -> None:
    length = splat(0.0)
    for i in range(n):
        length = larger(abs(correction[i]), length)
    share = -smaller(1.0, longest / length)
    for i in range(n):
        change = rounded(share * correction[i])
        update(x, i, live, x[i] * exp(change) if by_factors else x[i] + change)


@njit
def newton(
    code: Integers, n: int, steps: int, longest: float, by_factors: int, roots: Table, context: Table, work: Rows
) -> None:
    """`roots` is (n, point), the start and then the root. `context` is (symbol, point)."""
    pivots, x = work, work + n  # The program's registers start at x, and its results follow its inputs.
    residuals = x + code[INPUTS]
    errors, jacobian = residuals + n, matrix(residuals + 2 * n, n)
    for point in range(0, len(roots), lane_count()):
        load(x, from_point(roots, point), n)
        load(x + n, from_point(context, point), code[INPUTS] - n)
        misfit = splat(1.0)
        for step in range(steps + 1):
            run(code, x)
            misfit = _misfit(residuals, errors, n)
            if step == steps or not any_lane(misfit > 0.0):
                break
            factorise(jacobian, pivots, n)
            substitute(jacobian, pivots, residuals, n)
            _move(x, residuals, n, misfit > 0.0, longest, by_factors)
        for i in range(n):
            x[i] = where((misfit <= 0.0) & finite(x[i]), x[i], nan)
        store(from_point(roots, point), x, n)
