"""The equilibria of a face, found along a curve on which the force of infection rises.

At each level of the first tear, the others follow, and so does the surplus of transmission. That is R0 at the foot
of the curve, and 1 at an equilibrium. Its logarithm, the gap, is smooth in the logarithm of the level, so a stretch
is halved until its gap is plainly clear of zero or plainly monotone. This is natural-parameter continuation
(Allgower and Georg, Introduction to Numerical Continuation Methods, chapter 2).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sweep._dynamics.partition import pick
from sweep_kernels.linalg.matrices import solve
from sweep_kernels.simd.stop import Stop

from .tearing import Tearing

# Logarithms of the first tear, over its value when every state is as large as the population.
LEVELS = (-30, -24, -19, -15, -12, -10, -8, -6, -4, -2, 0, 2)
HIGHER_LEVELS = (*range(4, 20, 2), 23, 26, 30, 35, 40)  # For as long as the force has not saturated.
PREVALENT = -8.5  # Above this level, a stretch that is at all near zero is halved down to `FINE`.
FINE, FINEST, FINEST_AT_AN_END = 1.01, 1e-6, 0.3
AT_A_JUMP, JUMP = 1e-5, 1e-3  # A width, and a rise over it that no smooth gap has.
FAR = 2.0  # A gap from which a stretch that only rises or only falls is clear, however it bends.
MOST_STRETCHES = 12  # Open at once for one point. More are rounding noise.
FIRST_STEPS, LEVEL_STEPS, STEPS, LONGEST_STEP = 25, 10, 40, 6.0
TOLERANCE = 1e-10
LEVEL_TOLERANCES = 1e-6, 0.03  # Near a root and far from one. The step that gives the slopes then squares them.
ROUGH = 0.1  # A longer last step shows that a knot had not converged.
FARTHEST = 600  # In the logarithm: how far beyond an end of the curve a root can be and still be a float.


class Roots(NamedTuple):
    """`tears` is (tear, root), and `points` (root,) says whose each is. A `bracketed` root is known to exist.

    The rest are (point,). The curve is `broken` if it lacks a level, and `doubtful` if it may hide a root.
    """

    points: np.ndarray
    tears: np.ndarray
    bracketed: np.ndarray
    broken: np.ndarray
    doubtful: np.ndarray


class Curve:
    """For one batch of points, with `context` (symbol, point).

    A knot is a column: the logarithms of the tears, the gap, and then the slopes of all those. It is NaN, but for
    its level, where the curve has no such level.
    """

    def __init__(self, tearing: Tearing, context: np.ndarray, stop: Stop) -> None:
        self._tearing, self._stop, self._gap = tearing, stop, tearing.size
        self._context = np.vstack([np.ones((3, context.shape[1])), context])
        # With forces alone the curve has no end, at which further steps would be wasted.
        self._steps = FIRST_STEPS if len(tearing.forces) == tearing.size else LEVEL_STEPS
        self._all = np.arange(context.shape[1])

    def converge(
        self, points: np.ndarray, tears: np.ndarray, steps: int = STEPS, floor: np.ndarray | float = 0
    ) -> np.ndarray:
        """From `tears` (tear, start) to those of an equilibrium, or NaN. `points` (start,) says whose each is.

        A start is given up once its first tear is below `floor`.
        """
        self._stop.check()
        context = self._context.take(points, axis=1)
        context[0], context[1], context[2] = floor, 0, TOLERANCE
        return self._tearing.newton(np.vstack([tears, np.ones(len(points))]), context, steps, LONGEST_STEP)[:-1]

    def _knots(self, context: np.ndarray, guess: np.ndarray, steps: int, strict: bool = False) -> np.ndarray:
        """At the levels guess[0], from the logarithms `guess` (tear + 1, knot). It writes in `context`."""
        self._stop.check()
        newton, m, x = self._tearing.newton, len(guess), np.exp(guess)
        context[0], context[1] = x[0], 1
        if m > 2:  # The gap of a lone tear is linear in the residual.
            tight, loose = LEVEL_TOLERANCES
            context[2] = tight if strict else np.clip(loose * np.abs(guess[-1]), tight, loose)
            x = newton(x, context, steps, LONGEST_STEP)
        residuals, matrix = newton.linearise(x, context)
        sides = np.zeros((m, 2, x.shape[1]))
        sides[:, 0], sides[-1, 1] = residuals, 1
        correction, slopes = solve(matrix, sides).transpose(1, 0, 2)
        knots = np.vstack([np.log(x) - correction, slopes])
        # A residual can be small far from a root, as for a strain that just fails to invade.
        if m > 2 and (rough := np.flatnonzero((np.abs(correction[:-1]) > ROUGH).any(axis=0))).size:
            again = np.vstack([guess[0, rough], np.log(x[1:].take(rough, axis=1))])
            knots[:, rough] = np.nan if strict else self._knots(context.take(rough, axis=1), again, steps, True)
        knots[:, ~np.isfinite(knots).all(axis=0)] = np.nan
        knots[0] = guess[0]
        return knots

    def _climb(self, top: np.ndarray, rest: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The points that reach each level, and their knots."""
        m, forces, live, context = self._gap + 1, self._tearing.forces, self._all, self._context
        fresh = np.vstack([np.log(rest), np.zeros(len(live))])
        fresh[forces] = np.log(top[forces])
        rungs: list[tuple[np.ndarray, np.ndarray]] = []
        knots = np.full((2 * m, len(live)), np.nan)
        for below, level in zip((0, *LEVELS, *HIGHER_LEVELS), (*LEVELS, *HIGHER_LEVELS), strict=False):
            if level in HIGHER_LEVELS:
                kept = np.flatnonzero((knots[m - 1] > -1) | (knots[-1] > -0.5))
                if not kept.size:
                    break
                live, knots, fresh, context = live[kept], pick(knots, kept), pick(fresh, kept), pick(context, kept)
            guess = knots[:m] + (level - below) * np.clip(knots[m:], -3, 3)
            if (lost := np.isnan(guess[-1])).any():
                guess = np.where(lost, fresh, guess)
                guess[forces] += level * lost
            guess[0] = fresh[0] + level
            knots = self._knots(context, guess, self._steps if rungs else FIRST_STEPS)
            rungs.append((live, knots))
        return rungs

    def roots(self, top: np.ndarray, rest: np.ndarray) -> Roots:
        """`top` has the tears when all states are as large as the population, and `rest` a guess for the foot."""
        gap, count = self._gap, len(self._all)
        rungs, prevalent = self._climb(top, rest), np.log(top[0]) + PREVALENT
        broken, doubtful = np.zeros((2, count), bool)
        starts = [self._beyond(*rungs[0], -1)]
        stretches = []
        for (lower, left), (points, right) in pairwise([*rungs, (self._all[:0], rungs[0][1][:, :0])]):
            broken[lower] |= np.isnan(left[gap])
            if len(points) < len(lower):
                goes_on = np.isin(lower, points)
                starts.append(self._beyond(lower[~goes_on], left[:, ~goes_on], 1))
                left = left[:, goes_on]
            near = np.flatnonzero(~self._is_clear(left, right, prevalent[points]))
            stretches.append((points[near], left[:, near], right[:, near]))
        points, left, right = _joined(stretches)
        brackets = [(points[:0], left[:gap, :0])]
        while points.size:
            width, lost = right[0] - left[0], np.isnan(left[gap] + right[gap])
            monotone, ends = self._is_monotone(left, right), lost & (width < FINEST_AT_AN_END)
            crossing = np.flatnonzero(monotone & (left[gap] * right[gap] <= 0))
            one, other = left[:, crossing], right[:, crossing]
            brackets.append((points[crossing], self._between(one, other, one[gap] / (one[gap] - other[gap]))[:gap]))
            starts += [self._beyond(points[ends], side[:, ends], way) for side, way in ((left, 1), (right, -1))]
            unsettled = ~monotone & ~ends
            if self._tearing.jumps:  # A step in the gap is a switch, whose boundary has a search of its own.
                unsettled &= ~((width < AT_A_JUMP) & (np.abs(right[gap] - left[gap]) > JUMP))
            doubtful[points[unsettled & (width < FINEST)]] = True
            doubtful |= np.bincount(points[unsettled], minlength=count) > MOST_STRETCHES
            kept = np.flatnonzero(unsettled & ~doubtful[points])
            points, left, right = self._halved(points[kept], left[:, kept], right[:, kept])
            broken[points[np.isnan(left[gap])]] = True
            near = np.flatnonzero(~self._is_clear(left, right, prevalent[points]))
            points, left, right = points[near], left[:, near], right[:, near]
        points, guess = _joined([*brackets, *starts])
        bracketed = np.arange(len(points)) < sum(len(each) for each, _ in brackets)
        tears = self.converge(points, np.exp(guess))
        doubtful[points[bracketed & ~(np.abs(np.log(tears[0]) - guess[0]) < 0.5 * FINE)]] = True
        return Roots(points, tears, bracketed, broken, doubtful)

    def _bend(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The width of each stretch, the rise of its gap, and how far the tangents at its ends depart from that."""
        width, rise = right[0] - left[0], right[self._gap] - left[self._gap]
        return width, rise, np.maximum(np.abs(width * left[-1] - rise), np.abs(width * right[-1] - rise))

    def _is_clear(self, left: np.ndarray, right: np.ndarray, prevalent: np.ndarray) -> np.ndarray:
        """Hermite's cubic departs from the chord by at most a quarter of the bend."""
        (width, rise, bend), a, b = self._bend(left, right), left[self._gap], right[self._gap]
        margin = bend + ((width > FINE) & (right[0] > prevalent))
        margin = np.where((left[-1] * rise > 0) & (right[-1] * rise > 0), np.minimum(margin, FAR), margin)
        return (np.minimum(a, b) > margin) | (np.maximum(a, b) < -margin) | (np.isnan(a) & np.isnan(b))

    def _is_monotone(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        width, rise, bend = self._bend(left, right)
        return (width < FINE) & (bend < 0.6 * np.abs(rise))

    def _between(self, left: np.ndarray, right: np.ndarray, share: np.ndarray | float) -> np.ndarray:
        """Hermite's interpolant of the logarithms."""
        m, width = self._gap + 1, right[0] - left[0]
        rise = right[:m] - left[:m]
        bow = (1 - share) * (width * left[m:] - rise) - share * (width * right[m:] - rise)
        return left[:m] + share * (rise + (1 - share) * np.clip(bow, -8, 8))

    def _halved(self, points: np.ndarray, left: np.ndarray, right: np.ndarray) -> list[np.ndarray]:
        if not points.size:
            return [points, left, right]
        m, guess = self._gap + 1, self._between(left, right, 0.5)
        guess = np.where(np.isnan(guess), np.fmax(left[:m], right[:m]), guess)
        guess[0] = 0.5 * (left[0] + right[0])
        middle = self._knots(self._context.take(points, axis=1), guess, self._steps)
        return _joined([(points, left, middle), (points, middle, right)])

    def _beyond(self, points: np.ndarray, knots: np.ndarray, way: int) -> tuple[np.ndarray, np.ndarray]:
        """Starts at the ends of the curve from which the gap heads for zero, going up (1) or down (-1)."""
        distance = -way * knots[self._gap] / knots[-1]
        heading = (distance >= 0) & (distance < FARTHEST)
        return points[heading], knots[: self._gap, heading]


def _joined(parts: Sequence[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return [np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)]
