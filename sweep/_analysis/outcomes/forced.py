"""The outcomes of periodically forced or pulsed equations, from the state once a period."""

import numpy as np

from sweep._dynamics.forcing import MOST_MULTIPLES, Forcing, strobe
from sweep._dynamics.impulses import is_scale_free
from sweep._dynamics.points import Points
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .classifier import LONGEST, Classifier, phases
from .cycles import APERIODIC, NOISE, Cycles, Shooting
from .labels import Outcome, Reason
from .orbits import SMALL, Run
from .return_maps import MOST_STEPS, SAME, Strobe

STILL = 1e-9  # A relative swing that is integration error alone, as when the amplitude is 0.
FAINT = 1e-4  # A swing below this may be only what Newton's method has left of the way to a state of rest.
TORUS_FOLDS, LONGEST_PULSED = 10.0, 1024  # The most that neighbours part on a torus, and returns that must differ.


class ForcedClassifier(Classifier):
    forced = True

    def __init__(
        self, analysis: OutcomeAnalysis, points: Points, start: np.ndarray, stop: Stop | None, forcing: Forcing
    ) -> None:
        """By `start`, every pulse has begun, and only the seasons still change the equations."""
        super().__init__(analysis, points, start, stop)
        self._periods, self._intervals = forcing.periods(points).copy(), forcing.intervals(points)
        self._start = forcing.off_beat(points, start)
        if analysis.events:
            self.frozen = analysis.time_dependence.stay_empty(self.initial == 0)
        else:
            self.frozen = analysis.search.frozen(self.initial, self.field.context(points, start))
            self.frozen &= analysis.time_dependence.never_fed(self.frozen)
        self.size = np.abs(self.initial).max(axis=0)

    def first_look(self, which: np.ndarray, y: np.ndarray) -> None:
        self.burn_out(which, self._start, self._intervals[-1])
        self.verdicts.give_up(which[np.isnan(self._periods[which])], Reason.NO_COMMON_PERIOD)

    def _phases(self, live: np.ndarray) -> list[np.ndarray]:
        return phases(self._start[live], self._periods[live])

    def may_be_torus(self, live: np.ndarray) -> np.ndarray:
        """Not where the forcing does nothing, as a cycle with a period of its own would pass for one."""
        analysis = self.analysis
        forces = analysis.time_dependence.varies(self._phases(live), self.orbits.model_parameters[:, live])
        if not (analysis.events and live.size):
            return forces
        x = self.orbits.states(live, self.u[:, live])
        forces |= analysis.jumps(x, self.context(live, self.t[live])).any(axis=0)
        if not analysis.differentiable:
            return np.zeros(len(live), bool)
        # Pulses give very long cycles and thin bands of chaos. On a torus, nearby orbits neither part nor meet.
        forces &= np.abs(sum(self._divergence(live, analysis.budget).folds)) < TORUS_FOLDS
        first = self.returns(live, 1)
        weights = self.shooting.weights(live, first)
        for _ in range(LONGEST_PULSED // LONGEST):
            forces &= (np.abs((self.returns(live, LONGEST) - first) * weights).max(axis=1) > APERIODIC).all(axis=0)
        return forces

    def landmarks(self) -> list[np.ndarray]:
        return []

    def approach(self, live: np.ndarray) -> None:
        scale_free, analysis = np.zeros(len(self.size), bool), self.analysis
        if self.orbits.coordinates.whole and not analysis.switched:
            contexts = (self.context(live, time) for time in self._phases(live))
            scale_free[live] = np.all([is_scale_free(self.field, analysis.events, each) for each in contexts], axis=0)
        if analysis.set_parameters and not analysis.switched:
            self._count_toggles(live)
        self.shooting = Shooting(self.orbits, Strobe(self.orbits, self._start, self._periods), scale_free)

    def _count_toggles(self, live: np.ndarray) -> None:
        """A pulse that swaps a parameter between two values repeats only every other time."""
        seen = []
        for _ in range(3):
            self.returns(live, 1)
            seen.append(self.orbits.model_parameters[:, live])
        once, twice = (np.isclose(later, seen[0], SAME, 0).all(axis=0) for later in seen[1:])
        if self.analysis.differentiable:  # Otherwise the states decide the values, and may do so by chance.
            self._periods[live[twice & ~once]] *= 2

    def _strobe(self, run: Run, live: np.ndarray, count: int) -> np.ndarray:
        start, periods = self._start[live], self._periods[live]
        return strobe(run, start, periods, np.floor((run.t - start) / periods + 1e-6) + 1, count, MOST_STEPS)

    def round(self, live: np.ndarray, length: int, steps: np.ndarray | int) -> None:
        with self.running(live) as run:
            run.advance(run.t + steps * self._periods[live], steps)
            history = self._strobe(run, live, min(length // 16 + 1, LONGEST + 1))
            run.notice_stiffness(np.arange(len(live)))
        self.check_growth(live)
        if len(history) > 1:
            part = self.verdicts.is_open(live)
            self.find_cycles(live[part], history[:, :, part])

    def returns(self, live: np.ndarray, count: int) -> np.ndarray:
        with self.running(live) as run:
            return self._strobe(run, live, count)

    samples = returns

    def may_be_chaotic(self, live: np.ndarray) -> np.ndarray:
        """One state is enough only if pulses can fold it."""
        return np.full(len(live), len(self.field.free) > 1 or bool(self.analysis.events))

    def record(self, cycles: Cycles, refined: bool = False) -> None:
        """A cycle of the shares is one of the population only if that does not grow.

        A state that the seasons do not move is at rest, and so is a cycle with no infection.
        """
        outcome, infected = self.verdicts.outcome, cycles.infected
        outcome[cycles.which[cycles.growth > 0]] = Outcome.UNBOUNDED
        outcome[cycles.which[cycles.growth < 0]] = np.where(infected, Outcome.EXTINCT, Outcome.DISEASE_FREE)[
            cycles.growth < 0
        ]
        which, _, exponent, low, high, *_ = cycles = cycles.take(cycles.growth == 0)
        low, high = low[: self.field.n], high[: self.field.n].copy()
        size = np.maximum(np.abs(high), SMALL * self.orbits.typical[:, which] * ~self.orbits.is_logged)
        still, faint = ((high - low <= swing * size).all(axis=0) for swing in (STILL, FAINT))
        still |= bool(self.field.infected) & ~cycles.infected
        high[self.field.infected] *= cycles.infected
        self.verdicts.rest(which[still], high[:, still], exponent[still])
        faint &= ~still & (cycles.period < 1.5 * self._periods[which]) & (not refined)
        super().record(self._shortened(cycles.take(~still & ~faint)))
        if faint.any():
            self.record(self.shooting.shoot(which[faint], cycles.start[:, faint], cycles.weights[:, faint], 1), True)

    def _shortened(self, cycles: Cycles) -> Cycles:
        """Where one of several rhythms does nothing, as seasons with no amplitude, the period is another's."""
        if len(self._intervals) < 2 or not cycles.which.size:
            return cycles
        which, period = cycles.which, cycles.period.copy()
        for interval in self._intervals[:, which]:
            for length in (multiple * interval for multiple in range(1, MOST_MULTIPLES + 1)):
                turns = cycles.period / length
                if (part := np.flatnonzero((length < 0.75 * period) & (np.abs(turns - np.round(turns)) < 1e-9))).size:
                    advance = Strobe(self.orbits, self._start, np.bincount(which, length, len(self.size)))
                    states = advance(which[part], cycles.start[:, part], 2).states
                    misses = np.abs((states - cycles.start[:, part]) * cycles.weights[:, part]).max(axis=(0, 1))
                    period[part] = np.where(misses < 100 * NOISE, length[part], period[part])
        return cycles._replace(period=period)
