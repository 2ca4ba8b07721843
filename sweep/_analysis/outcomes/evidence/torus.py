"""Evidence of quasi-periodic motion.

Averages along an orbit, with weights that fade smoothly at both ends, converge faster than any power of its length if
it lies on a torus or a cycle. Under chaos they converge as the square root, and with any drift not at all. These are
weighted Birkhoff averages (Das, Saiki, Sander and Yorke, Nonlinearity 30, 2017).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep._analysis.outcomes.labels import Outcome
from sweep._analysis.outcomes.orbits import Orbits

from .cycles import APERIODIC, LONGEST, CycleSearch


class Effort(NamedTuple):
    returns: int  # in an average
    close: float  # how near returns must come at some lag, beside their usual distance, for the test to be tried


QUICK, THOROUGH = Effort(256, 0.08), Effort(2048, 0.25)
BLOCK = 256  # Samples that are held at once.
LAGS, COMPARED = 128, 32  # A cycle of more returns than LAGS cannot be told from a torus.
MOST_BYTES = 20_000_000  # Of the returns that are held at once.
AGREEMENT = 3e-7  # Of a state's spread.
LEAST_SPREAD, REPEATS = 1e-5, 1e-5  # Relative: a spread that is too small to judge, and a miss that closes a cycle.
MOST_LOG_GROWTH = 10.0  # Under pulses: the e-folds by which neighbours may part or meet.
DIFFERENT_RETURNS = 1024  # Under pulses, so many returns must all differ from the first.


def label_tori(
    orbits: Orbits,
    cycles: CycleSearch,
    suspects: np.ndarray,
    effort: Effort,
    allowed: Callable[[np.ndarray], np.ndarray],
) -> None:
    """Label tori among the points that are `allowed`, and the cycles that are too long for a round to show."""
    most = max(MOST_BYTES // (8 * orbits.field.n * BLOCK), 1)
    for live in (suspects[start : start + most] for start in range(0, len(suspects), most)):
        history = cycles.returns(live, LAGS + COMPARED)
        weights = cycles.weights(live, history)
        misses = _lagged_misses(history, weights)
        closing = misses.min(axis=0) < REPEATS
        cycles.find(live, history, closing)
        # On a torus, some lag brings every return close to an earlier one. Under chaos, few stay close for long.
        part = (misses.min(axis=0) < effort.close * sum(misses) / LAGS) & ~closing
        live, centre, weights, misses = live[part], history[-1][:, part], weights[:, part], misses[:, part]
        if not live.size:
            continue
        early, late = (
            _moments(orbits, cycles, live, effort.returns * cycles.return_map.samples_a_return, centre, weights)
            for _ in range(2)
        )
        spread = late[1].max(axis=0)
        part = (np.abs(early - late) <= AGREEMENT * np.maximum(late[1], 0.1 * spread)).all(axis=(0, 1)) & (
            spread > LEAST_SPREAD
        )
        if (live := live[part]).size:
            # No long cycle may have been reached, or be coming nearer.
            later = _lagged_misses(cycles.returns(live, LAGS + COMPARED), weights[:, part])
            live = allowed(live[((later > REPEATS) & (later > 0.2 * misses[:, part])).all(axis=0)])
            orbits.verdicts.outcome[live], orbits.verdicts.exponent[live] = Outcome.QUASI_PERIODIC, 0


def under_pulses(orbits: Orbits, cycles: CycleSearch, live: np.ndarray) -> np.ndarray:
    """Those of the points that pass a stricter test, as pulses give very long cycles and thin bands of chaos.

    On a torus, nearby orbits neither part nor meet.
    """
    tangent, frozen = orbits.analysis.tangent_in_logarithms, orbits.chart.frozen[:, live]
    passes = np.abs(sum(tangent(orbits.launch(live), frozen, orbits.analysis.budget).log_growth)) < MOST_LOG_GROWTH
    first = cycles.returns(live, 1)
    weights = cycles.weights(live, first)
    for _ in range(DIFFERENT_RETURNS // LONGEST):
        passes &= (np.abs((cycles.returns(live, LONGEST) - first) * weights).max(axis=1) > APERIODIC).all(axis=0)
    return live[passes]


def _moments(
    orbits: Orbits, cycles: CycleSearch, live: np.ndarray, count: int, centre: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The weighted mean and the spread (2, state, point) of the next `count` samples."""
    position = (np.arange(count) + 0.5) / count
    bump = np.exp(-1 / (position * (1 - position)))
    mean, square = np.zeros((2, *centre.shape))
    for fading in (bump / bump.sum()).reshape(-1, BLOCK, 1, 1):
        with orbits.running(live) as run:
            offsets = (cycles.return_map.samples(run, live, BLOCK) - centre) * weights
        # Unlike `sum`, `cumsum` adds in one order however many points there are.
        mean += (fading * offsets).cumsum(axis=0)[-1]
        square += (fading * offsets * offsets).cumsum(axis=0)[-1]
    return np.array([mean, np.sqrt(np.maximum(square - mean * mean, 0))])


def _lagged_misses(history: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean distance (lag, point) between returns 1, 2, ... apart."""
    latest = history[-COMPARED:]
    lags = (history[LAGS - lag : -lag] for lag in range(1, LAGS + 1))
    return np.array([np.abs((each - latest) * weights).max(axis=1).cumsum(axis=0)[-1] / COMPARED for each in lags])
