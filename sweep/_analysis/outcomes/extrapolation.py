"""Skipping turns of a slow spiral, by extrapolating its return map.

While the turns change slowly, the difference between two returns is like the slope of a differential equation in the
number of turns (Petzold, SIAM Journal on Numerical Analysis 18, 1981). A skip is a step of that equation. It stops
short of where the difference would vanish, so it passes no cycle, and the next turn checks it.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from .orbits import Projection, dot

SHARE = 0.7  # Of the way to where the difference would vanish, or would have doubled.
LONGEST_MOVE = 0.3  # Relative.
GROWTH = 4.0  # The most that a skip may be, over the distance on which its slope was measured.
SIDEWAYS = 0.02  # The error across the orbit's path that a skip may make.
MISPREDICTED = 0.7  # Of the difference before a skip. More undoes it.
FEWEST_TURNS = 1.5


def _norm(a: np.ndarray) -> np.ndarray:
    return np.abs(a).max(axis=0)


class Trend(NamedTuple):
    """Each is (point,), but for `start`."""

    change: np.ndarray  # in the last turn, relative
    contraction: np.ndarray  # 1 less the multiplier along the orbit's path; NaN if not known yet
    regular: np.ndarray  # whether the last turn continued the one before
    restarted: np.ndarray  # whether the orbit goes on from `start`, after a skip or after undoing one
    start: np.ndarray  # (state, point)


class Extrapolation:
    def __init__(self, states: int, points: int) -> None:
        # The last turn that was accepted: where it ended, and what it changed.
        self._end, self._difference = np.full((2, states, points), np.nan)
        self._contraction, self._skipped = np.full(points, np.nan), np.zeros(points)
        self._most = np.full(points, np.inf)

    def forget(self, which: np.ndarray) -> None:
        self._end[:, which], self._contraction[which], self._skipped[which] = np.nan, np.nan, 0

    def is_unchecked(self, which: np.ndarray) -> np.ndarray:
        """Where no turn has followed the last skip."""
        return self._skipped[which] > 0

    def __call__(
        self,
        which: np.ndarray,
        turn: tuple[np.ndarray, np.ndarray],
        weights: np.ndarray,
        across: Projection,
        room: np.ndarray,
        noise: np.ndarray,
    ) -> Trend:
        """From two returns in a row, each (state, len(which)). `weights` make changes relative, and are 0 for the
        states to ignore. `room` is the change in each state over which the equations may change altogether."""
        (begin, end), skipped = turn, self._skipped[which]
        earlier, last_end = self._difference.take(which, axis=1), self._end.take(which, axis=1)
        now, before, moved = (across(each * weights) for each in (end - begin, earlier, begin - (last_end - earlier)))
        difference = np.where(weights > 0, now / weights, end - begin)
        change, distance = _norm(now), _norm(moved)
        contraction = dot(before - now, moved) / dot(moved, moved)
        bend = _norm(now - before + contraction * moved)
        predicted = _norm(now - before + self._contraction[which] * moved) <= MISPREDICTED * _norm(before)
        # A long skip leaves the curved section, and can come back to it further out than it began.
        undone = (skipped > 0) & ~(predicted & (dot(moved, before) > 0))
        regular = (bend < 0.5 * np.maximum(change, 0.2 * _norm(before)) + noise) & (contraction < 1.2) & ~undone

        most = self._most[which] = np.where(undone, skipped / 4, 2 * self._most[which] + 1)
        limits = (
            SHARE * np.minimum(1 - contraction, 1) / np.abs(contraction),
            LONGEST_MOVE / _norm(difference * (weights > 0) / room),
            GROWTH * distance / change,
            np.sqrt(2 * SIDEWAYS * distance / (change * bend)),
        )
        turns = reduce(np.minimum, limits, most)
        # The slope is a secant over the last turns, and must stand clear of their errors.
        turns = np.where(regular & (turns >= FEWEST_TURNS) & (change > 10 * noise), turns, 0)
        self._end[:, which], self._difference[:, which] = (
            np.where(undone, last_end, end),
            np.where(undone, earlier, difference),
        )
        self._contraction[which[~undone]], self._skipped[which] = contraction[~undone], turns
        start = np.where(undone, last_end, end + turns * difference)
        return Trend(change, np.where(undone, np.nan, contraction), regular, undone | (turns > 0), start)
