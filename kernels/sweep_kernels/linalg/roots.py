"""Roots of systems of equations and of polynomials, in bulk."""

from collections.abc import Sequence

import numpy as np

from sweep_kernels.expressions.derivatives import jacobian, magnitudes
from sweep_kernels.expressions.graph import Node, apply
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.cache import kernel
from sweep_kernels.simd.tables import table, workspace

EPSILON = 2.0**-52


class Newton:
    """Solves for the `unknowns`. The result is NaN where the residuals do not fall to their errors.

    Damped by a limit on the step's length (Dennis and Schnabel, Numerical Methods for Unconstrained Optimization
    and Nonlinear Equations, chapters 5 and 6).
    """

    def __init__(
        self,
        unknowns: Sequence[Node],
        context: Sequence[Node],
        residuals: Sequence[Node],
        errors: Sequence[Node] | None = None,
        by_factors: bool = False,
    ) -> None:
        """The errors default to rounding. `by_factors` takes the steps in the logarithms of the unknowns."""
        self._n, self._by_factors = len(unknowns), by_factors
        rows = jacobian(residuals, unknowns)
        matrix = [entry * x if by_factors else entry for row in rows for entry, x in zip(row, unknowns, strict=True)]
        if errors is None:
            errors = [apply("min", 16 * EPSILON * size, 1e300) for size in magnitudes(residuals)]
        self._program = Program([*unknowns, *context], [*residuals, *errors, *matrix])

    def __call__(self, start: np.ndarray, context: np.ndarray, steps: int, longest_step: float = np.inf) -> np.ndarray:
        """From `start` (unknown, point), in `context` (symbol, point), to the roots (unknown, point)."""
        x, program = np.array(start, float, order="C"), self._program
        if len(x) != self._n or context.shape != (program.inputs - self._n, x.shape[1]):
            raise ValueError("The tables do not match the inputs of this system.")
        options = steps, float(longest_step), int(self._by_factors)
        kernel("linalg.newton_kernel:newton")(
            program.code, self._n, *options, x, table(context), workspace(self._n + program.registers)
        )
        return x

    def linearise(self, x: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals (residual, point), and the Jacobian (residual, unknown, point) that a step would use."""
        n, values = self._n, self._program(x, context)
        return values[:n], values[2 * n :].reshape(n, n, -1)


def positive_roots(coefficients: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each possible root, NaN where there is none, and how far the polynomial is from a double root.

    `coefficients` has the lowest degree first. The distance is relative to the polynomial of their `sizes`.

    Both are (degree + 1, point); the results are (degree, point) and (point,). Rolle's theorem brackets the roots.
    """
    degree = len(coefficients) - 1
    result = np.empty((degree + 1, coefficients.shape[1]))
    work = workspace(4 * (degree + 1))
    kernel("linalg.polynomial_kernel:positive_roots")(degree, table(coefficients, sizes), result, work)
    return result[:-1], result[-1]
