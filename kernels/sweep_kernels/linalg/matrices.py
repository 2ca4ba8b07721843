"""Small dense matrices in bulk. Arrays are (row, column, point)."""

import numpy as np

from sweep_kernels.simd.cache import kernel
from sweep_kernels.simd.tables import WIDTH, table, workspace

LARGEST_WIDE, NARROW = 32, 4  # Larger matrices take fewer lanes, so that they stay in cache.


def matmul(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Summed in one order, unlike `einsum`, whose rounding can depend on the number of points.

    (i, j, point) times (j, k, point) gives (i, k, point).
    """
    result = np.zeros((len(left), *right.shape[1:]))
    for j in range(len(right)):
        result += left[:, j, None] * right[None, j]
    return result


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """X with matrix @ X = right at each point; not finite where the matrix is singular.

    `matrix` is (n, n, point); `right` and X are (n, side, point). LU with partial pivoting (Golub and Van Loan,
    Matrix Computations, 3.4).
    """
    n, sides, count = right.shape
    result = np.array(right.transpose(1, 0, 2), float, order="C").reshape(sides * n, count)
    entries, work = table(matrix.reshape(n * n, count)), workspace(n * (n + 1 + sides))
    kernel("linalg.solve_kernel:solve")(n, sides, entries, result, work)
    return result.reshape(sides, n, count).transpose(1, 0, 2)


def spectrum(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The real parts and absolute imaginary parts of the eigenvalues, and the norm of the balanced matrix.

    The eigenvalues are NaN where the matrix is not finite or the iteration does not converge.

    `matrix` is (n, n, point); the results are (n, point), (n, point) and (point,). The QR algorithm (Golub and Van
    Loan, Matrix Computations, 7.5).
    """
    n, _, count = matrix.shape
    if n == 1:
        real = np.where(np.isfinite(matrix[0]), matrix[0], np.nan)
        return real, np.zeros((1, count)), np.abs(real[0])
    result = np.empty((2 * n + 1, count))
    width = WIDTH if n <= LARGEST_WIDE else NARROW
    entries, work = table(matrix.reshape(n * n, count)), workspace(n * (n + 3) + 1, width)
    kernel("linalg.eigenvalues_kernel:eigenvalues", width)(n, entries, result, work)
    return result[:n], result[n:-1], result[-1]


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """With both members of a complex pair in the upper half plane.

    From (n, n, point) to complex (n, point).
    """
    real, imaginary, _ = spectrum(matrix)
    return real + 1j * imaginary


def envelope(matrix: np.ndarray, offset: np.ndarray, decay: np.ndarray, norm: np.ndarray) -> list[np.ndarray]:
    """For a stable A, upper bounds on the integral of |exp(At)| and on the highest |exp(At) offset|, entry by entry.

    `decay` is the slowest rate of decay, and `norm` at least the largest eigenvalue.

    `matrix` and the first bound are (n, n, point); `offset` and the second are (n, point); the rest are (point,).
    The exponential is taken by repeated squaring (Golub and Van Loan, Matrix Computations, 9.3).
    """
    n, _, count = matrix.shape
    # The first interval is short enough for a second-order series to keep the damping of an oscillation.
    times = table(0.25 * np.cbrt(decay / norm) / norm, (12 + 2 * n) / decay)
    times[:, ~((times[0] > 0) & (times[1] < 1e30 * times[0]))] = np.nan
    result = np.empty((n * n + n, count))
    systems, work = table(matrix.reshape(n * n, count)), workspace(4 * n * n + 3 * n)
    kernel("linalg.envelope_kernel:envelope")(n, systems, table(np.abs(offset)), times, result, work)
    return [result[: n * n].reshape(n, n, count), result[n * n :]]
