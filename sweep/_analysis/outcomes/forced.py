"""The outcomes of periodically forced or pulsed equations, from the state once a period."""

import numpy as np

from sweep._dynamics.forcing import MOST_MULTIPLES, Forcing
from sweep._dynamics.impulses import is_scale_free
from sweep._dynamics.logarithms.coordinates import SMALL
from sweep._dynamics.return_maps import Strobe

from .analysis import OutcomeAnalysis
from .evidence import burn_out, torus
from .evidence.cycles import LONGEST, REPEATED, SAME_PARAMETER, CycleSearch
from .evidence.growth import Growth
from .labels import Outcome, Reason
from .orbits import Orbits
from .rounds import follow_in_rounds, give_up
from .starts import Starts
from .verdicts import Cycles

STILL = 1e-9  # A relative swing that is integration error alone, as when the amplitude is 0.
FAINT = 1e-4  # A swing below this may be only what Newton's method has left of the way to a state of rest.
STEPS_A_PERIOD = 16  # About the fewest. A round looks at as many returns as cost no more than its other steps.


class Forced:
    def __init__(self, analysis: OutcomeAnalysis, starts: Starts, forcing: Forcing) -> None:
        """By the starts, every pulse has begun, and only the seasons still change the equations."""
        points, initial = starts.points, starts.points.initial[analysis.field.dynamic]
        self._periods, self._intervals = forcing.periods(points).copy(), forcing.intervals(points)
        self._start = forcing.off_beat(points, starts.time)
        if analysis.events:
            frozen = analysis.time_dependence.stay_empty(initial == 0)
        else:
            frozen = analysis.search.frozen(initial, analysis.field.context(points, starts.time))
            frozen &= analysis.time_dependence.never_fed(frozen)
        self._analysis, self._orbits = analysis, Orbits(analysis, starts, None, frozen)

    def classify(self) -> Orbits:
        analysis, orbits = self._analysis, self._orbits
        burn_out.label(orbits, self._start, self._intervals[-1])
        orbits.verdicts.give_up(np.flatnonzero(np.isnan(self._periods)), Reason.NO_COMMON_PERIOD)
        if not (live := orbits.enter_logarithms()).size:
            return orbits
        if analysis.coordinates.whole and not analysis.triggered:
            contexts = (orbits.context(live, time) for time in self._phases(live))
            free = [is_scale_free(orbits.field, analysis.events, each) for each in contexts]
            orbits.chart.scale_free[live] = np.all(free, axis=0)
        self._growth = Growth(orbits)
        self._cycles = CycleSearch(orbits, Strobe(orbits.chart, self._start, self._periods), self._record)
        if analysis.set_parameters and analysis.differentiable:
            self._double_toggled_periods(live)
        may_be_torus = None if analysis.triggered else self._may_be_torus
        follow_in_rounds(orbits, self._cycles, self._round, self._may_be_chaotic, may_be_torus)
        give_up(orbits, self._cycles)
        return orbits

    def _phases(self, live: np.ndarray) -> list[np.ndarray]:
        return burn_out.phases(self._start[live], self._periods[live])

    def _double_toggled_periods(self, live: np.ndarray) -> None:
        """A pulse that swaps a parameter between two values repeats only every other time."""
        seen = []
        for _ in range(3):
            self._cycles.returns(live, 1)
            seen.append(self._orbits.chart.model_parameters[:, live])
        once, twice = (np.isclose(later, seen[0], SAME_PARAMETER, 0).all(axis=0) for later in seen[1:])
        self._periods[live[twice & ~once]] *= 2  # In place, as the return map holds this array too.

    def _round(self, live: np.ndarray, length: int, steps: np.ndarray) -> None:
        with self._orbits.running(live) as run:
            run.advance(run.t + steps * self._periods[live], steps)
            history, _ = self._cycles.return_map.onward(run, live, min(length // STEPS_A_PERIOD, LONGEST) + 1)
            run.notice_stiffness(np.arange(len(live)))
        self._growth.check(live)
        self._cycles.find(live, history)

    def _may_be_chaotic(self, live: np.ndarray) -> np.ndarray:
        """One state is enough only if pulses can fold it."""
        return live if len(self._orbits.field.free) > 1 or self._analysis.events else live[:0]

    def _may_be_torus(self, live: np.ndarray) -> np.ndarray:
        """Not where the forcing does nothing, as a cycle with a period of its own would pass for one."""
        analysis, orbits = self._analysis, self._orbits
        acts = analysis.time_dependence.varies(self._phases(live), orbits.chart.model_parameters[:, live])
        if not analysis.events:
            return live[acts]
        live = live[acts | analysis.event_changes(orbits.states(live), orbits.context(live)).any(axis=0)]
        return torus.under_pulses(orbits, self._cycles, live) if live.size and analysis.differentiable else live[:0]

    def _record(self, cycles: Cycles, refined: bool = False) -> None:
        """A cycle of the shares is one of the population only if that does not grow.

        A state that the seasons do not move is at rest, and so is a cycle with no infection.
        """
        chart, field, verdicts = self._orbits.chart, self._orbits.field, self._orbits.verdicts
        verdicts.outcome[cycles.which[cycles.growth > 0]] = Outcome.UNBOUNDED
        dying = cycles.take(cycles.growth < 0)
        verdicts.outcome[dying.which] = np.where(dying.infected, Outcome.EXTINCT, Outcome.DISEASE_FREE)
        cycles = cycles.take(cycles.growth == 0)
        which, low, high = cycles.which, cycles.low[: field.n], cycles.high[: field.n].copy()
        size = np.maximum(np.abs(high), SMALL * chart.typical[:, which] * ~chart.is_logged)
        still, faint = ((high - low <= swing * size).all(axis=0) for swing in (STILL, FAINT))
        still |= bool(field.infected) & ~cycles.infected
        high[field.infected] *= cycles.infected
        verdicts.rest(which[still], high[:, still], cycles.exponent[still])
        faint &= ~still & (cycles.period < 1.5 * self._periods[which]) & (not refined)
        verdicts.cycle(self._shortened(cycles.take(~still & ~faint)))
        if faint.any():
            self._record(
                self._cycles.attracting_cycles(which[faint], cycles.start[:, faint], cycles.weights[:, faint], 1), True
            )

    def _shortened(self, cycles: Cycles) -> Cycles:
        """Where one of several rhythms does nothing, as seasons with no amplitude, the period is another's."""
        if len(self._intervals) < 2 or not cycles.which.size:
            return cycles
        which, period = cycles.which, cycles.period.copy()
        for interval in self._intervals[:, which]:
            for length in (multiple * interval for multiple in range(1, MOST_MULTIPLES + 1)):
                turns = cycles.period / length
                if (
                    part := np.flatnonzero((length < 0.75 * period) & np.isclose(turns, np.round(turns), 0, 1e-9))
                ).size:
                    shorter = Strobe(self._orbits.chart, self._start, self._periods.copy())
                    shorter.periods[which] = length
                    states = shorter(which[part], cycles.start[:, part], 2).states
                    misses = np.abs((states - cycles.start[:, part]) * cycles.weights[:, part]).max(axis=(0, 1))
                    period[part] = np.where(misses < REPEATED, length[part], period[part])
        return cycles._replace(period=period)
