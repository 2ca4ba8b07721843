"""Evidence of quasi-periodic motion.

Averages along an orbit, with weights that fade smoothly at both ends, converge faster than any power of its length if
it lies on a torus or a cycle. Under chaos they converge as the square root, and with any drift not at all (Das, Saiki,
Sander and Yorke, Nonlinearity 30, 2017).
"""

from collections.abc import Callable

import numpy as np

BLOCK = 64  # Samples that are held at once.
LAGS, COMPARED = 128, 32  # A cycle of more returns than LAGS cannot be told from a torus.
RETURNS = LAGS + COMPARED
QUICK, THOROUGH = (256, 0.08), (2048, 0.25)  # The samples in an average, and how close returns must come to try it.
AGREEMENT = 3e-7  # Of a state's spread.
STILL, REPEATS = 1e-5, 1e-5  # Relative: a spread that is too small to judge, and a miss that closes a cycle.


def moments(sample: Callable[[int], np.ndarray], count: int, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean and the spread (2, state, point) of `count` samples, which come as (sample, state, point)."""
    position = (np.arange(count) + 0.5) / count
    bump = np.exp(-1 / (position * (1 - position)))
    mean, square = np.zeros((2, *centre.shape))
    for shares in (bump / bump.sum()).reshape(-1, BLOCK):
        for share, offset in zip(shares, (sample(BLOCK) - centre) * weights, strict=True):
            mean += share * offset
            square += share * offset * offset
    return np.array([mean, np.sqrt(np.maximum(square - mean * mean, 0))])


def are_stationary(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """Whether two results of `moments` agree, and show motion."""
    spread = late[1].max(axis=0)
    return (np.abs(early - late) <= AGREEMENT * np.maximum(late[1], 0.1 * spread)).all(axis=(0, 1)) & (spread > STILL)


def lagged_misses(history: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean distance (lag, point) between returns 1, 2, ... apart, from (RETURNS, state, point)."""
    latest = history[-COMPARED:]
    lags = (history[LAGS - lag : -lag] for lag in range(1, LAGS + 1))
    return np.array([sum(np.abs((earlier - latest) * weights).max(axis=1)) / COMPARED for earlier in lags])


def may_recur(misses: np.ndarray, close: float) -> np.ndarray:
    """On a torus, some lag brings every return close to an earlier one. Under chaos, few stay close for long."""
    return misses.min(axis=0) < close * sum(misses) / len(misses)


def never_close(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """Whether two results of `lagged_misses` show no long cycle, reached or being approached."""
    return ((late > REPEATS) & (late > 0.2 * early)).all(axis=0)
