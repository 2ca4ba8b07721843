"""Limit cycles, as stable fixed points of a return map that the orbit is demonstrably approaching.

Single shooting on the Poincare map (Kuznetsov, Elements of Applied Bifurcation Theory, 1.5 and 10.3).
"""

from typing import NamedTuple

import numpy as np

from sweep_kernels.linalg.matrices import solve, spectrum

from .orbits import DEEP, EMPTY, Orbits
from .return_maps import ReturnMap, Rough

RECURRENT = 0.05  # How near, relatively, the orbit must come back for a cycle to be worth looking for.
NUDGE, NOISE = 3e-6, 1e-8  # Of the finite differences, and what is left of the error at the shooting tolerance.
ROUGH_NUDGE, ROUGH_NOISE = 1e-3, 3e-4
CLOSED = 3e-6  # The error at which measuring can begin, as that takes one more step.
APERIODIC = 1e-4  # The least that returns must all differ by.
NEWTON_STEPS = 8
UNSTABLE = 1.2  # A multiplier beyond this will not be inside the unit circle a short step away.
SLOW = 0.15  # If a step is more than this share of the one before, the Jacobian is taken again.
NEAR_EVENTS = 1e-3  # How near it must come where conditions fire events, as the way in could meet a threshold.
NEAR_DECISIONS = 1e-6  # The same where pulses test the states: a cycle may lie just beside another, or a threshold.
ABSENT = 1e-7  # Of its typical size: an infected state with no logarithm is zero to within the errors.
NEUTRAL = 1e-4  # A multiplier this near to 1 may be on either side.


class Cycles(NamedTuple):
    which: np.ndarray
    period: np.ndarray
    exponent: np.ndarray  # the largest Lyapunov exponent, or NaN if the multipliers do not give it
    low: np.ndarray  # (dynamic state or observed graph, point)
    high: np.ndarray
    infected: np.ndarray  # whether an infection persists on it
    growth: np.ndarray  # of the logarithm of the population in a period; 0 unless only the shares repeat
    start: np.ndarray  # (dynamic state, point): the coordinates at a return
    weights: np.ndarray  # likewise: these make changes relative

    def take(self, part: np.ndarray) -> "Cycles":
        return Cycles(*(array[..., part] for array in self))


class _Candidates(NamedTuple):
    """`weights` make changes relative. They are 0 for the states that are frozen or dying out, which never repeat."""

    which: np.ndarray
    u: np.ndarray
    weights: np.ndarray

    def take(self, part: np.ndarray) -> "_Candidates":
        return _Candidates(self.which[part], self.u[:, part], self.weights[:, part])


def _radius(matrix: np.ndarray) -> np.ndarray:
    return np.hypot(*spectrum(matrix)[:2]).max(axis=0)


def _newton_step(slope: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return solve(np.eye(len(shift))[:, :, None] - slope, shift[:, None])[:, 0]


def misses(history: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How far the last of (return, state, point) is from the ones 1, 2, ... before it: shape (return - 1, point)."""
    return np.nan_to_num(np.abs((history[-2::-1] - history[-1]) * weights).max(axis=1), nan=np.inf, posinf=np.inf)


class Shooting:
    def __init__(self, orbits: Orbits, advance: ReturnMap, scale_free: np.ndarray | None = None) -> None:
        """At the points that are `scale_free`, it is enough for the shares of the population to repeat."""
        self._scale_free = np.zeros(orbits.count, bool) if scale_free is None else scale_free
        self._orbits, self._advance = orbits, advance
        self._rise = np.zeros(orbits.frozen.shape)  # How far each state has been seen to rise between returns.
        self.neutral = np.zeros(orbits.count, bool)  # Its last cycle had a multiplier of size 1.

    def _log_size(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The logarithm (..., point) of the population, in its own unit, where its size is free. Elsewhere 0."""
        if not self._scale_free[which].any():
            return np.zeros(u.shape[:-2] + u.shape[-1:])
        typical = self._orbits.typical[:, which]
        sizes = np.logaddexp.reduce(u + np.log(typical / typical.max(axis=0)), axis=-2)
        return np.where(self._scale_free[which], sizes, 0)

    def _rescaled(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        """`u` (..., state, point), with the totals of the start and, where that is free, the size of `like`."""
        u = self._orbits.on_totals(which, u) if u.ndim == 2 else u
        return u + (self._log_size(which, like) - self._log_size(which, u))[..., None, :]

    def _depth(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        return self._orbits.depth(u - self._log_size(which, like)[..., None, :])

    def weights(self, which: np.ndarray, history: np.ndarray) -> np.ndarray:
        """From (return, state, point), the latest last, in which early returns may be NaN."""
        orbits, depth = self._orbits, self._depth(which, history, history)
        scale = orbits.scale(which, np.fmax.reduce(np.abs(history - self._log_size(which, history)[:, None]), axis=0))
        first = np.take_along_axis(depth, np.isnan(depth).argmin(axis=0)[None], axis=0)[0]
        fading = (np.fmin.reduce(depth, axis=0) > DEEP + self._rise[:, which]) & (depth[-1] - first > NUDGE * scale)
        fading |= orbits.is_empty(history[-1])
        return ~(fading | orbits.frozen[:, which]) / scale

    def find(self, which: np.ndarray, history: np.ndarray) -> tuple[list[Cycles], np.ndarray]:
        """The cycles, and the points that have not come near to repeating."""
        weights, history = self.weights(which, history), self._rescaled(which, history, history[-1])
        miss = misses(history, weights)
        best = miss.min(axis=0)
        coordinates = self._orbits.coordinates
        near = NEAR_DECISIONS if coordinates.decides else NEAR_EVENTS if coordinates.countdown else RECURRENT
        returns = np.where(best < near, (miss <= 3 * best + 10 * NOISE).argmax(axis=0) + 1, 0)
        # An orbit that passes an unstable cycle is nearer to it one period before, or has not stayed for that long.
        lag = np.maximum(returns, 1)
        earlier = (
            np.take_along_axis(history, np.maximum(len(history) - 1 - k * lag, 0)[None, None], axis=0)[0]
            for k in (1, 2)
        )
        before = np.where(
            2 * lag < len(history), np.abs(np.subtract(*earlier) * weights).max(axis=0), np.where(lag > 4, 1e-3, np.inf)
        )
        returns[np.take_along_axis(miss, lag[None] - 1, axis=0)[0] > 1.2 * before + 100 * NOISE] = 0
        parts = [(count, returns == count) for count in np.unique(returns).tolist() if count]
        cycles = [self.shoot(which[part], history[-1][:, part], weights[:, part], count) for count, part in parts]
        drifting = (np.diff(miss, axis=0) > 0).all(axis=0) & (miss[-1] < 0.3)
        return cycles, (best > APERIODIC) & np.isfinite(history).all(axis=(0, 1)) & ~drifting

    def _linearise(
        self, at: _Candidates, fresh: np.ndarray, returns: int, slope: np.ndarray, rough: Rough | None
    ) -> np.ndarray:
        """How far the map moves each point. Its Jacobian goes into `slope` (state, state, point) where `fresh`."""
        count, (column, point) = len(at.which), np.nonzero((at.weights > 0) & fresh)
        nudge, nudged, copies = ROUGH_NUDGE if rough else NUDGE, at.u[:, point], np.append(np.arange(count), point)
        nudged[column, np.arange(len(point))] += nudge / at.weights[column, point]
        which, rough = at.which[copies], rough and Rough(rough.stiff[copies])
        starts = self._orbits.on_totals(which, np.hstack([at.u, nudged]))
        ends = self._rescaled(which, self._advance(which, starts, returns, rough=rough).states[-1], at.u[:, copies])
        slope[:, column, point] = (ends[:, count:] - ends[:, point]) * (at.weights[:, point] / nudge)
        return (ends[:, :count] - at.u) * at.weights

    def shoot(
        self, which: np.ndarray, start: np.ndarray, weights: np.ndarray, returns: int, rough: Rough | None = None
    ) -> Cycles:
        """Newton's method from `start` (state, len(which)), which keeps its Jacobian for as long as that serves.

        With `rough`, the first Jacobian is a cheap one, which serves only if the multipliers are well inside.
        """
        (n, count), at = start.shape, _Candidates(which, start.copy(), weights)
        scale, slope = np.where(weights > 0, 1 / weights, 0), np.zeros((n, n, count))
        live, fresh, converged = np.arange(count), np.ones(count, bool), np.zeros(count, bool)
        radius, last, doubt, nudge = np.full((4, count), np.nan)  # `doubt` is how far out the Jacobian may be.
        slack, across = ROUGH_NOISE if rough else NOISE, self._advance.across
        for attempt in range(NEWTON_STEPS):
            matrix, new = slope[:, :, live], live[fresh[live]]
            shift = self._linearise(at.take(live), fresh[live], returns, matrix, rough)
            slope[:, :, live] = matrix
            radius[new], doubt[new] = _radius(slope[:, :, new]), 2 * ROUGH_NUDGE if rough else 0
            nudge[new] = ROUGH_NUDGE if rough else NUDGE
            closed = np.abs(shift).max(axis=0) < NOISE
            step = _newton_step(matrix, shift)
            step[:, closed & (radius[live] > 1 - NEUTRAL)] = 0
            if attempt == 0:
                first, first_radius = step, radius.copy()
            size, margin = np.abs(step).max(axis=0), np.abs(1 - radius[live])
            at.u[:, live] += step * scale[:, live]
            doubtful = 20 * doubt[live] > margin
            doubt[live] += size
            # Each step leaves a share of the error that is about the Jacobian's, over the margin.
            closed |= size * np.fmin(size / last[live], doubt[live] / margin) < CLOSED * (attempt > 0)
            converged[live] = closed & ~doubtful & (not rough)
            fresh[live] = doubtful | (
                np.abs(across(which[live], at.u[:, live], weights[:, live])(step)).max(axis=0)
                > SLOW * last[live] + slack
            )
            last[live], rough = size, None
            live = live[~converged[live] & (size < 4 * RECURRENT) & (radius[live] < UNSTABLE)]
            if not live.size:
                break
        offset = (at.u - start) * weights
        distance = np.abs(offset).max(axis=0)
        # The map must be nearly linear, and contracting, all the way from the orbit to the cycle.
        linear = np.abs(across(which, start, weights)(offset - first)).max(axis=0) <= 0.2 * distance + slack / np.clip(
            1 - radius, 0.01, 1
        )
        linear &= 1 - first_radius > 0.5 * (1 - radius) - 10 * slack
        self.neutral[which] = neutral = converged & (np.abs(radius - 1) <= NEUTRAL)
        # Without the infection, the other states may rest anywhere on a continuum.
        infected = self._orbits.field.infected
        healthy = ~self._infected(which, start, weights) & bool(infected) & (not self._advance.autonomous)
        kept = np.flatnonzero((converged & (radius < 1 - NEUTRAL) & linear) | (neutral & healthy & (distance == 0)))
        # Differences tell of a cycle's multipliers only if the nudge is far smaller than the cycle.
        blur = np.maximum(distance + last, nudge / np.abs(1 - radius) * self._advance.autonomous)
        return self._measure(
            at.take(kept), slope[:, :, kept], np.nan_to_num(blur)[kept], (distance + last)[kept], radius[kept], returns
        )

    def _infected(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        orbits = self._orbits
        present = (weights > 0) & (orbits.is_logged | (np.abs(u) > ABSENT * orbits.typical[:, which]))
        return np.asarray(present[orbits.field.infected].any(axis=0))

    def _measure(
        self,
        at: _Candidates,
        slope: np.ndarray,
        blur: np.ndarray,
        distance: np.ndarray,
        radius: np.ndarray,
        returns: int,
    ) -> Cycles:
        orbits, (which, u, weights) = self._orbits, at
        fading = (weights == 0) & ~orbits.frozen[:, which]
        states, _, low = self._advance(which, u, returns, -1)
        low, least = np.split(low, [len(u)])
        step = _newton_step(slope, (self._rescaled(which, states[-1], u) - u) * weights)
        # What is dying out must make no difference, so the second turn has it far deeper.
        deeper = fading * np.where(orbits.is_share, np.sign(u), -1) * DEEP
        u = u + np.where((weights > 0) & (radius < 1 - NEUTRAL), step / weights, 0)
        states, times, high = self._advance(which, u + deeper, returns, 1)
        high, most = np.split(high, [len(u)])
        growth = self._log_size(which, states[-1]) - self._log_size(which, u)
        states, high = self._rescaled(which, states, u) - deeper, high - deeper
        gaps = np.abs((states - u) * weights).max(axis=1)
        period, sound = times[-1], gaps[-1] < 100 * NOISE
        sound &= (np.abs(step).max(axis=0) < 10 * CLOSED) | (radius >= 1 - NEUTRAL)
        for count in range(returns - 1, 0, -1):  # Newton's method may have found a shorter cycle, run several times.
            if returns % count == 0:
                period = np.where(gaps[count - 1] < 100 * NOISE + 0.01 * distance, times[count - 1], period)
        if self._advance.autonomous:  # A spiral leads Newton's method to its centre, a cycle of no size.
            sound &= ((high - low) * weights).max(axis=0) > 20 * blur
        if orbits.coordinates.whole:  # Whether a population that dies out is infected depends on its shares.
            sound &= weights.any(axis=0) & ((np.abs(growth) < 0.1 * NOISE) | (np.abs(growth) > 100 * NOISE))

        depth, shallowest = (
            self._depth(which, u, u),
            np.minimum(self._depth(which, low, u), self._depth(which, high, u)),
        )
        shallowest[(low * high < 0) & orbits.is_share] = 0
        self._rise[:, which] = np.where(fading & np.isfinite(period), depth - shallowest, self._rise[:, which])
        invasion = np.where(fading & ~orbits.is_empty(high), depth - self._depth(which, states[-1], u), -np.inf).max(
            axis=0
        )
        sound &= (invasion < -NUDGE) & (~fading | (shallowest > DEEP - 5)).all(axis=0)
        infected = self._infected(which, high, weights)
        low, high = (orbits.states(which, np.where(fading, np.copysign(EMPTY, deeper), each)) for each in (low, high))
        fastest = np.maximum(np.log(radius), invasion)
        exponent = np.where(fastest > np.log(1e-3), fastest / times[-1], np.nan)
        exponent[self._scale_free[which] | self._advance.autonomous] = 0
        low, high = np.vstack([low, least]), np.vstack([high, most])
        growth = np.where(np.abs(growth) < NOISE, 0, growth)
        cycles = which, period, exponent, np.minimum(low, high), np.maximum(low, high), infected, growth, u, weights
        return Cycles(*cycles).take(sound)
