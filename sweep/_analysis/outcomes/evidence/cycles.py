"""Evidence of a limit cycle: a stable fixed point of the return map, which the orbit is demonstrably approaching.

`find` says when a history is worth shooting from. `attracting_cycles` shoots, and asks that the fixed point attracts
and that the map is linear on the way to it. `_measure` then goes round the cycle, and has the remaining conditions.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from sweep._analysis.outcomes.labels import Reason
from sweep._analysis.outcomes.orbits import Orbits
from sweep._analysis.outcomes.verdicts import Cycles
from sweep._dynamics.logarithms.chart import EMPTY
from sweep._dynamics.return_maps import ReturnMap
from sweep._dynamics.shooting import NEUTRAL, NOISE, ROUGH_ERROR, FixedPoints, newton_step, shoot
from sweep_kernels.orbits.records import DEEP, DEEPENING, RECURRENT

LONGEST = 32  # Returns in one period. The test for a torus finds longer cycles.
# How near an orbit must come back for a cycle to be looked for. With conditions, the way in could meet a threshold.
# With pulses that test the states, a cycle may lie just beside another.
NEAR_EVENTS, NEAR_DECISIONS = 1e-3, 1e-6
NEARLY_BEST = 3.0  # A shorter lag is preferred if it misses by no more than this many times the best one does.
LONG_LAG, NEAR_UNCONFIRMED = 4, 1e-3  # A longer lag, if the history is too short to show it twice, must miss by less.
LONGEST_STEP = 4 * RECURRENT  # Of Newton's method. After a longer one, the cycle would not be this orbit's.
HIGHEST_DYING = DEEP - 5  # e-folds. A state that is dying out must stay deeper than this all the way round.
APERIODIC = 1e-4  # The least that returns must all differ by, for the orbit not to repeat.
DRIFTING = 0.3  # Returns that move steadily away, but no further than this in all, are those of a slow spiral.
CLOSED = 3e-7  # The error at which Newton's method may stop, as measuring the cycle takes one more step.
REPEATED = 100 * NOISE  # How nearly a cycle that has been measured must close.
UNSTABLE = 1.2  # A multiplier beyond this will not be inside the unit circle a short step away.
LINEAR = 0.2  # Of the way to the cycle: by how much the first step of Newton's method may miss it.
LARGER = 20.0  # A free cycle must be this many times larger than its distance from the orbit.
ABSENT = 1e-7  # Of its typical size: an infected state with no logarithm is zero to within the errors.
SAME_PARAMETER = 1e-11  # Relative, for one that events multiply and then divide.
SMALLEST_MULTIPLIER = 1e-3  # The errors of the Jacobian hide the size of a smaller one.

Map = TypeVar("Map", bound=ReturnMap)


class CycleSearch(Generic[Map]):
    """Arrays are (dynamic state, point), and a `history` is (return, state, point), with the latest return last.

    `weights` make changes relative. They are 0 for the states that are frozen or dying out, which never repeat.
    """

    def __init__(self, orbits: Orbits, return_map: Map, record: Callable[[Cycles], None]) -> None:
        """`record` is given the cycles that are found."""
        self._orbits, self._chart, self.return_map, self._record = orbits, orbits.chart, return_map, record
        self._rise = np.zeros(orbits.initial.shape)  # How far each state has been seen to rise between returns.
        self.neutral = np.zeros(len(orbits.t), bool)  # Its last cycle had a multiplier of size 1.

    def returns(self, live: np.ndarray, count: int) -> np.ndarray:
        """Take the orbits on for a history of `count` returns."""
        with self._orbits.running(live) as run:
            return self.return_map.onward(run, live, count)[0]

    def _depth(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Where the population's size is free, that of its shares."""
        return self._chart.depth(u - self._chart.log_size(which, like))

    def weights(self, which: np.ndarray, history: np.ndarray) -> np.ndarray:
        """Early returns may be NaN."""
        chart, depth = self._chart, self._depth(which, history, history)
        scale = chart.scale(which, np.fmax.reduce(np.abs(history - chart.log_size(which, history)), axis=0))
        first = np.take_along_axis(depth, np.isnan(depth).argmin(axis=0)[None], axis=0)[0]
        dying = (np.fmin.reduce(depth) > DEEP + self._rise[:, which]) & (depth[-1] - first > DEEPENING * scale)
        return ~(dying | chart.is_empty(history[-1]) | chart.frozen[:, which]) / scale

    def find(self, live: np.ndarray, history: np.ndarray, wanted: np.ndarray | bool = True) -> None:
        """Shoot for a cycle wherever a `wanted` history nearly repeats, and note which orbits are aperiodic."""
        part = np.flatnonzero(wanted & self._orbits.verdicts.is_open(live) & ~np.isnan(history[-3:, 0]).any(axis=0))
        if not part.size:
            return
        which, history = live[part], history[:, :, part]
        weights, history = self.weights(which, history), self._chart.rescaled(which, history, history[-1])
        # How far the last return is from the ones 1, 2, ... before it.
        misses = np.nan_to_num(np.abs((history[-2::-1] - history[-1]) * weights).max(axis=1), nan=np.inf, posinf=np.inf)
        counts = self._returns_in_a_period(history, weights, misses)
        for count in np.unique(counts[counts > 0]).tolist():
            part = counts == count
            self.shoot_and_record(which[part], history[-1][:, part], weights[:, part], count)
        # More turns would not move an orbit that already repeats, and that nothing attracts or repels.
        self._orbits.verdicts.give_up(which[self.neutral[which] & (misses.min(axis=0) < NOISE)], Reason.NEUTRAL_CYCLE)
        drifting = (np.diff(misses, axis=0) > 0).all(axis=0) & (misses[-1] < DRIFTING)
        self._orbits.aperiodic[which] = (misses.min(axis=0) > APERIODIC) & (misses < np.inf).all(axis=0) & ~drifting

    def _returns_in_a_period(self, history: np.ndarray, weights: np.ndarray, misses: np.ndarray) -> np.ndarray:
        """The shortest lag that repeats about as well as any does, or 0 if the orbit is not closing in on a cycle."""
        coordinates, best = self._chart.coordinates, misses.min(axis=0)
        near = NEAR_DECISIONS if coordinates.events_test_states else NEAR_EVENTS if coordinates.countdown else RECURRENT
        lag, each = (misses <= NEARLY_BEST * best + 10 * NOISE).argmax(axis=0) + 1, np.arange(len(best))
        # An orbit that passes an unstable cycle is nearer to it one period before, or has not stayed for that long.
        once, twice = (history[np.maximum(len(history) - 1 - k * lag, 0), :, each].T for k in (1, 2))
        before = np.abs((once - twice) * weights).max(axis=0)
        by_chance = (2 * lag < len(history)) & (lag > 1) & (before > 2 * RECURRENT)
        before = np.where(2 * lag < len(history), before, np.where(lag > LONG_LAG, NEAR_UNCONFIRMED, np.inf))
        return np.where((best < near) & ~by_chance & ~(misses[lag - 1, each] > UNSTABLE * before + REPEATED), lag, 0)

    def shoot_and_record(
        self, which: np.ndarray, start: np.ndarray, weights: np.ndarray, count: int, rough: np.ndarray | None = None
    ) -> None:
        """Record the cycles of `count` returns that attract the returns `start`."""
        cycles = self.attracting_cycles(which, start, weights, count, rough)
        if self._orbits.analysis.triggered:  # A state that is dying out must turn no condition on its way to zero.
            x, context = self._chart.states(cycles.which, cycles.start), self._orbits.context(cycles.which)
            gone = np.where(cycles.weights > 0, x, np.minimum(x, 1e-300))
            cycles = cycles.take(self._orbits.analysis.conditions.are_fixed(gone, x, context))
        self._record(cycles)

    def attracting_cycles(
        self, which: np.ndarray, start: np.ndarray, weights: np.ndarray, count: int, rough: np.ndarray | None = None
    ) -> Cycles:
        def step_fraction(step: np.ndarray, spectral_radius: np.ndarray) -> np.ndarray:
            return (np.abs(step).max(axis=0) < LONGEST_STEP) & (spectral_radius < UNSTABLE)

        fixed = shoot(self.return_map, which, start, weights, count, CLOSED, step_fraction, rough)
        offset, margin = (fixed.u - start) * weights, 1 - fixed.spectral_radius
        distance, error = np.abs(offset).max(axis=0), NOISE if rough is None else np.maximum(rough * ROUGH_ERROR, NOISE)
        # The map must be nearly linear, and contracting, all the way from the orbit to the cycle.
        missed = self.return_map.distance(which, start, weights, offset - fixed.first_step)
        is_linear = missed <= LINEAR * distance + NOISE / np.clip(margin, 0.01, 1)
        contracts_on_the_way = 1 - fixed.first_spectral_radius > margin / 2 - error
        attracts = fixed.converged & (margin > NEUTRAL)
        self.neutral[which] = neutral = fixed.converged & (np.abs(margin) <= NEUTRAL)
        # Under forcing and without the infection, the other states may rest anywhere on a continuum.
        healthy = ~self._is_infected(which, start, weights) & bool(self._chart.field.infected)
        stays = neutral & healthy & (distance == 0) & (not self.return_map.autonomous)
        kept = np.flatnonzero((attracts & is_linear & contracts_on_the_way) | stays)
        fixed = FixedPoints(*(each[..., kept] for each in fixed))
        return self._measure(which[kept], fixed, weights[:, kept], distance[kept] + fixed.last_step, count)

    def _is_infected(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        chart = self._chart
        present = (weights > 0) & (chart.is_logged | (np.abs(u) > ABSENT * chart.typical[:, which]))
        return np.asarray(present[chart.field.infected].any(axis=0))

    def _measure(
        self, which: np.ndarray, fixed: FixedPoints, weights: np.ndarray, distance: np.ndarray, count: int
    ) -> Cycles:
        """Go round twice, for the maxima and the minima, and keep the cycles that prove sound."""
        chart, u, n, attracts = self._chart, fixed.u, len(weights), fixed.spectral_radius < 1 - NEUTRAL
        states, _, run = self.return_map(which, u, count, sense=1)
        high, most = np.split(run.extremes[0], [n])
        step = newton_step(fixed.jacobian, (chart.normalised(which, states[-1], u) - u) * weights)
        u = u + np.where((weights > 0) & attracts, step / weights, 0)
        # What is dying out must make no difference, so the second turn has it far deeper.
        dying = (weights == 0) & ~chart.frozen[:, which]
        deeper = dying * np.where(chart.is_share, np.sign(u), -1) * DEEP
        states, times, run = self.return_map(which, u + deeper, count, sense=-1)
        low, least = np.split(run.extremes[0], [n])
        growth = (chart.log_size(which, states[-1]) - chart.log_size(which, u))[0]
        states, low = chart.rescaled(which, states, u) - deeper, low - deeper

        gaps, period = np.abs((states - u) * weights).max(axis=1), times[-1]
        for divisor in range(count - 1, 0, -1):  # Newton's method may have found a shorter cycle, run several times.
            if count % divisor == 0:
                period = np.where(gaps[divisor - 1] < REPEATED + 0.01 * distance, times[divisor - 1], period)
        closes = (gaps[-1] < REPEATED) & ((np.abs(step).max(axis=0) < 10 * CLOSED) | ~attracts)
        before = chart.model_parameters[:, which]  # Those that events set are a part of the state.
        closes &= np.isclose(run.parameters[: len(before)], before, SAME_PARAMETER, 0).all(axis=0)
        # With no forcing, a spiral leads Newton's method to its centre, which is a cycle of no size.
        uncertainty = np.maximum(distance, 10 * CLOSED / (1 - fixed.spectral_radius))
        is_large = (((high - low) * weights).max(axis=0) > LARGER * uncertainty) | (not self.return_map.autonomous)
        # A whole population must clearly keep its size, or clearly change it.
        has_clear_growth = weights.any(axis=0) & ((np.abs(growth) < 0.1 * NOISE) | (np.abs(growth) > REPEATED))
        invasion = self._invasion(which, u, states[-1], (low, high), dying)
        sound = closes & is_large & (has_clear_growth | (not chart.coordinates.whole)) & (invasion < -DEEPENING)

        fastest = np.maximum(np.log(fixed.spectral_radius), invasion)
        exponent = np.where(fastest > np.log(SMALLEST_MULTIPLIER), fastest / times[-1], np.nan)
        exponent[chart.scale_free[which] | self.return_map.autonomous] = 0
        infected, growth = self._is_infected(which, high, weights), np.where(np.abs(growth) < NOISE, 0, growth)
        low, high = (chart.states(which, np.where(dying, np.copysign(EMPTY, deeper), each)) for each in (low, high))
        low, high = np.vstack([low, least]), np.vstack([high, most])
        on_cycle = chart.states(which, u) * ((weights > 0) | chart.is_share)
        extremes = np.minimum(low, high), np.maximum(low, high)
        cycles = Cycles(which, period, exponent, *extremes, infected, growth, on_cycle, u, weights)
        return cycles.take(sound)

    def _invasion(
        self,
        which: np.ndarray,
        u: np.ndarray,
        end: np.ndarray,
        extremes: tuple[np.ndarray, np.ndarray],
        dying: np.ndarray,
    ) -> np.ndarray:
        """The most that any `dying` state gains in a period, in e-folds. Infinite if one rises enough to matter."""
        (low, high), depth = extremes, self._depth(which, u, u)
        shallowest = np.minimum(self._depth(which, low, u), self._depth(which, high, u))
        shallowest[(low * high < 0) & self._chart.is_share] = 0
        self._rise[:, which] = np.where(dying & np.isfinite(end), depth - shallowest, self._rise[:, which])
        gain = np.where(self._chart.is_empty(high), -np.inf, depth - self._depth(which, end, u))
        return np.where(dying, np.where(shallowest > HIGHEST_DYING, gain, np.inf), -np.inf).max(axis=0)
