"""R0 of a periodically forced model: the number by which new infections must be divided for the disease-free orbit's
largest Floquet multiplier to be 1 (Wang and Zhao 2008). The monodromy matrix includes the jumps at any pulses.
"""

import numpy as np

from sweep._dynamics.forcing import Forcing
from sweep._dynamics.impulses import is_scale_free
from sweep._dynamics.integration import Integrator
from sweep._dynamics.points import Points
from sweep._dynamics.return_maps import RTOL
from sweep._dynamics.shooting import newton_step
from sweep_kernels.linalg.matrices import spectrum
from sweep_kernels.simd.stop import Stop

from .invasion import Invasion, Stretch
from .next_generation import NEGATIVE_INFECTION
from .reproduction_number import ReproductionNumber

MOST_TRIES, LONGEST_JUMP = 60, 2.0  # In the logarithm of the divisor.
EMPTIED = 1e-15  # Of its start: what is left of a closed population's susceptibles when pulses have taken them all.


def _same(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.isclose(a, b, 10 * RTOL, 0).all(axis=0)


class PeriodicR0:
    def __init__(self, reproduction: ReproductionNumber, forcing: Forcing, integrator: Integrator) -> None:
        self._reproduction, self._forcing = reproduction, forcing
        self._invasion = Invasion(reproduction, forcing, integrator)

    def _first_period(self, points: Points, x: np.ndarray, stop: Stop | None) -> Stretch:
        """One that begins after every pulse has, with the parameters that they have set by then."""
        forcing, invasion, origin = self._forcing, self._invasion, np.full(x.shape[1], self._reproduction.time)
        start, periods = forcing.off_beat(points, forcing.begun(points)), forcing.periods(points)
        stretch = Stretch(start, periods, x, points.parameters, points.initial.max(axis=0))
        if not invasion.changed:
            return stretch
        lead = stretch._replace(start=origin, length=start + periods - origin)
        stretch = stretch._replace(parameters=invasion(lead, stop, starting=True).parameters)
        # A pulse that swaps a parameter between two values repeats only every other time.
        once, twice = (invasion(stretch._replace(length=k * periods), stop).parameters for k in (1, 2))
        toggles = _same(twice, stretch.parameters) & ~_same(once, stretch.parameters)
        return stretch._replace(length=np.where(toggles, 2, 1) * periods)

    def _orbit(self, stretch: Stretch, shares_alone: np.ndarray, stop: Stop | None) -> Stretch:
        """The disease-free orbit, by implicit steps of ever more periods, which end as Newton's method.

        Where `shares_alone`, the population keeps its size from one period to the next.
        """
        moving, live = self._invasion.moving, np.arange(len(stretch.start))
        result = stretch._replace(x=np.full(stretch.x.shape, np.nan), parameters=stretch.parameters.copy())
        least = EMPTIED * stretch.size * bool(self._forcing.pulses)
        for attempt in range(MOST_TRIES):
            x, after = stretch.x, self._invasion(stretch, stop)
            parameters = np.where(np.isnan(after.growth), np.nan, after.parameters)
            done = _same(parameters, stretch.parameters)
            if moving:
                scale = np.abs(x[moving]).max(axis=0) + 1e-100
                ends, slope = after.moving, self._invasion.jacobian(stretch, scale, stop)
                if (alone := shares_alone[live]).any():  # The ends are scaled back to the size of the start.
                    factor, shares = sum(x[moving]) / sum(ends), ends / sum(ends)
                    slope = np.where(alone, factor * slope + shares[:, None] * (1 - factor * sum(slope)), slope)
                    ends = np.where(alone, factor * ends, ends)
                shift = ends - x[moving]
                # A step must not run against a growth.
                damping = np.maximum(max(4.0**-attempt, 1e-6), 2 * (spectrum(slope)[0].max(axis=0) - 1))
                step = newton_step(slope - np.eye(len(moving))[:, :, None] * damping, shift)
                x[moving] = np.maximum(x[moving] + step, 0.1 * x[moving]) * (scale >= least[live])
                done &= (np.abs(shift).max(axis=0) <= 10 * RTOL * scale) | (scale < least[live])
            result.x[:, live[done]], result.parameters[:, live[done]] = x[:, done], parameters[:, done]
            keep = np.flatnonzero(~done & np.isfinite(x).all(axis=0) & np.isfinite(parameters).all(axis=0))
            stretch, live = stretch._replace(parameters=parameters).take(keep), live[keep]
            if not live.size:
                break
        return result

    def _growth(self, orbit: Stretch, log_factor: np.ndarray, stop: Stop | None) -> np.ndarray:
        """The logarithm of the largest multiplier."""
        m, count = len(self._reproduction.field.infected), len(log_factor)
        copies = np.tile(np.arange(count), m)
        ends = self._invasion(orbit.take(copies), stop, np.repeat(np.eye(m), count, axis=1), np.exp(log_factor)[copies])
        columns, sizes = ends.shares.reshape(m, m, count), ends.growth.reshape(m, count)
        largest = np.maximum(sizes.max(axis=0), -1e300)
        return largest + np.log(spectrum(columns * np.exp(sizes - largest))[0].max(axis=0))

    def _disease_free(self, points: Points, stop: Stop | None) -> Stretch:
        """Its states are NaN where there is no such orbit."""
        reproduction, pulses = self._reproduction, self._forcing.pulses
        context = reproduction.field.context(points, reproduction.time)
        x, unlimited = reproduction.invaded(points.initial, context)
        if self._invasion.moving:
            start = reproduction.disease_free.start(points.initial, context)
            # Pulses may need a population that the equations alone would empty, or keep it from where they would lead.
            x = np.where(np.isnan(x) | ~x.any(axis=0) | bool(self._invasion.changed), start, x)
        orbit = self._first_period(points, x, stop)
        if self._invasion.moving or self._invasion.changed:
            shares_alone = unlimited & bool(pulses) & is_scale_free(reproduction.field, pulses, context)
            orbit = self._orbit(orbit, shares_alone, stop)
            orbit.x[:, unlimited & ~orbit.x.any(axis=0)] = np.nan
        return orbit

    def __call__(self, points: Points, stop: Stop | None) -> tuple[np.ndarray, np.ndarray]:
        """R0 (point,), and a state (dynamic state, point) on the disease-free orbit. NaN if there is none."""
        r0, periodic = np.full(points.initial.shape[1], np.nan), np.flatnonzero(self._forcing.periods(points) < np.inf)
        states = np.full((self._reproduction.field.n, len(r0)), np.nan)
        if not periodic.size:
            return r0, states
        reproduction, points = self._reproduction, points.take(periodic)
        orbit = self._disease_free(points, stop)
        x, guess = orbit.x, np.zeros(len(periodic))  # The mean of R0 through the seasons.
        for share in np.arange(16) / 16:
            later = reproduction.field.context(points, reproduction.time + (share + 0.02) * orbit.length)
            momentary, faults = reproduction.matrices.evaluate(x, later)
            guess += momentary / 16
            x[:, faults[NEGATIVE_INFECTION] | reproduction.disease_free.imported(x, later)] = np.nan
        live = np.flatnonzero(np.isfinite(x).all(axis=0))
        start = -np.log(np.where((guess > 1e-3) & (guess < 1e3), guess, 1))
        r0[periodic[live]], states[:, periodic] = self._threshold(orbit.take(live), start[live], stop), x
        return r0, states

    def _threshold(self, orbit: Stretch, here: np.ndarray, stop: Stop | None) -> np.ndarray:
        """By the secant method from `here`, on a growth that is convex and rising in the logarithm of the factor."""
        before, growth_before = here + 0.01, self._growth(orbit, here + 0.01, stop)
        r0, live = np.where(growth_before == -np.inf, 0, np.nan), np.flatnonzero(growth_before > -np.inf)
        before, growth_before, here = before[live], growth_before[live], here[live]
        for _ in range(MOST_TRIES):
            if not live.size:
                break
            growth = self._growth(orbit.take(live), here, stop)
            slope = (growth - growth_before) / (here - before)
            step = np.clip(-growth / np.where(slope > 0, slope, 1e-300), -LONGEST_JUMP, LONGEST_JUMP)
            # Far out, the factor is so large or small that only 0 and infinity are left.
            value = np.select([here > 60, here < -60], [0, np.inf], np.exp(-here - step))
            # A secant step leaves an error of about its length times that of the one before.
            done = (np.abs(step) < np.clip(1e-10 / np.abs(here - before), 1e-9, 1e-6)) | (np.abs(here) > 60)
            r0[live[done]] = value[done]
            keep = ~done & np.isfinite(growth)
            live, before, growth_before, here = live[keep], here[keep], growth[keep], (here + step)[keep]
        return r0
