"""The spectral radius of large matrices with no negative entry.

For any positive x it lies between the least and the greatest of (K x)/x. These are the bounds of Collatz and
Wielandt (Horn and Johnson, Matrix Analysis, 8.1), and an iteration ends only when they meet.
"""

from collections.abc import Callable, Sequence

import numpy as np

GAP = 1e-12  # Between the bounds, relative to them.
NEGLIGIBLE = 1e-200  # Of the largest component. A smaller one is about to lose its digits.
FEWEST_ROUNDS, MOST_INVERSE_STEPS, LARGEST_FOR_QR = 100, 30, 32
Product = Callable[[Sequence[np.ndarray], np.ndarray], np.ndarray]


def _twice(times: Product, data: Sequence[np.ndarray], x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K^2 x, divided by a scale that keeps it in range, and that scale."""
    y = times(data, x)
    scale = y.max(axis=0)
    return times(data, y / np.where(scale == 0, 1, scale)), scale


def _bounds(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ratios, and the least and the greatest of them. That of 0 to 0 says nothing."""
    ratios = y / x
    return ratios, np.fmin.reduce(ratios, axis=0), np.fmax.reduce(ratios, axis=0)


@np.errstate(all="ignore")
def by_powers(times: Product, data: Sequence[np.ndarray], n: int) -> np.ndarray:
    """The radius at each point, shape (point,), or NaN where the power method is too slow to prove it.

    `times(data, x)` is K x, for x of shape (n, point). Each array of `data` has points on its last axis.
    The iteration is on K^2, since K itself swings between hosts and vectors.
    """
    count = data[0].shape[-1]
    radius, live, waiting = np.full(count, np.nan), np.arange(count), np.ones(count, bool)
    x: np.ndarray = np.ones((n, count))
    before: np.ndarray = np.zeros(count)
    for _ in range(max(FEWEST_ROUNDS, n)):  # About the work of `of_matrix`.
        y, scale = _twice(times, data, x)
        ratios, low, high = _bounds(x, y)
        largest, upper = y.max(axis=0), np.sqrt(high) * np.sqrt(scale)
        met = low >= high * (1 - GAP)
        if (stalled := np.flatnonzero(waiting & ~met & (np.abs(upper - before) <= GAP * upper))).size:
            # A weaker strain holds the lower bound down. That of the leading components alone is valid too.
            part = np.where(ratios[:, stalled] >= high[stalled] * (1 - GAP), x[:, stalled], 0)
            image, factor = _twice(times, [each.take(stalled, axis=-1) for each in data], part)
            low[stalled] = _bounds(part, image)[1] * (factor / scale[stalled])
            met[stalled] = low[stalled] >= high[stalled] * (1 - 2 * GAP)
        done = waiting & met & np.isfinite(largest) & np.isfinite(upper)
        radius[live[done]] = (np.sqrt((low + high) / 2) * np.sqrt(scale))[done]
        waiting &= ~done & np.isfinite(largest)
        x, before = y / largest, upper
        x[x < NEGLIGIBLE] = 0
        if not waiting.any():
            break
        if waiting.mean() <= 0.75:
            keep = np.flatnonzero(waiting)
            x, before, live, waiting, *data = (each.take(keep, axis=-1) for each in (x, before, live, waiting, *data))
    return radius


def _of_irreducible(matrix: np.ndarray) -> float:
    """Inverse iteration, shifted by the upper bound, converges quadratically (Noda, Numerische Mathematik 17, 1971)."""
    n = len(matrix)
    x = np.ones(n)
    for _ in range(MOST_INVERSE_STEPS if n > LARGEST_FOR_QR else 0):
        _, low, high = _bounds(x, matrix @ x)
        if low >= high * (1 - GAP):
            return float(low + high) / 2
        try:
            x = np.linalg.solve(high * (1 + GAP) * np.eye(n) - matrix, x)
        except np.linalg.LinAlgError:
            break
        x /= x.max()
        if not (x > NEGLIGIBLE).all():
            break
    return float(np.abs(np.linalg.eigvals(matrix)).max())


@np.errstate(all="ignore")
def of_matrix(matrix: np.ndarray, blocks: Sequence[Sequence[int]]) -> float:
    """The radius of one matrix (n, n), whose strongly connected components are `blocks`."""
    if not np.isfinite(matrix).all():
        return np.nan
    return max(_of_irreducible(matrix[np.ix_(block, block)]) for block in blocks)
