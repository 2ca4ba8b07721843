"""The outcomes of unforced equations with `when` events.

An orbit may come to rest where no condition can turn, use up its events, or fire them in a cycle.
"""

import numpy as np

from sweep._dynamics.points import Points
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .classifier import LONGEST
from .conditions import HUGE
from .convergence import Convergence
from .cycles import Cycles
from .free_running import BOTTOMLESS, GOLDEN, FreeRunningClassifier
from .labels import Outcome, Reason
from .return_maps import Firings
from .time_dependence import FOREVER, TimeDependence
from .turns import TurnByTurnClassifier
from .verdicts import Verdicts

CALM = 1e-3  # The relative change over a round at which it is worth looking for the equilibria.
OVERSHOOT = 300.0  # How many times further from a stable equilibrium an orbit that has all but reached it may yet get.
LONGEST_DELAY = 0.2  # Of the time between firings.


class _Ends(Verdicts):
    """Notes the equilibrium (state, point) at which each orbit would end if no event fired."""

    x: np.ndarray

    def rest(self, which: np.ndarray, x: np.ndarray, exponent: np.ndarray | float = np.nan) -> None:
        super().rest(which, x, exponent)
        self.x[:, which] = x


class SwitchedClassifier(FreeRunningClassifier):
    maxima: Firings

    def __init__(
        self, analysis: OutcomeAnalysis, points: Points, start: np.ndarray, stop: Stop | None, timing: TimeDependence
    ) -> None:
        super().__init__(analysis, points, start, stop, timing)
        self.frozen, self.size = timing.stay_empty(self.initial == 0), np.abs(self.initial).max(axis=0)
        self._last = np.full(self.initial.shape, np.nan)  # The states at the end of the round before.
        self._firing, self._near_trigger = np.zeros((2, len(start)), bool)
        flow = analysis.flow
        self._flow_timing = TimeDependence(flow.field, (), timing.zeros) if timing.zeros else flow.time_dependence
        self._flowing = [i for i in range(self.field.n) if i not in analysis.conditions.counters]

    def landmarks(self) -> list[np.ndarray]:
        return []

    def first_look(self, which: np.ndarray, y: np.ndarray) -> None:
        super().first_look(which, y)
        if not self._timing.never_settles:
            self.burn_out(which, FOREVER, 0)

    def approach(self, live: np.ndarray) -> None:
        self.maxima = Firings(self.orbits, self.origin)
        super().approach(live)

    def may_be_chaotic(self, live: np.ndarray) -> np.ndarray:
        return np.zeros(len(live), bool)

    def round(self, live: np.ndarray, length: int, steps: np.ndarray | int) -> None:
        settled, before, maxima = self.settled[live], self.t[live], self.maxima
        self._watch_everything(live)
        with self.running(live) as run:
            history = self.next_maxima(run, live, LONGEST + 1, np.inf, self.horizon(live), steps)
        counts = np.where(run.event_counts > 1, run.event_counts, np.inf)
        self._firing[live], maxima.watched[live] = run.event_counts.any(axis=0), -1
        self.inspect(live)
        ready = self.verdicts.is_open(live) & settled
        quiet = ready & ~self._firing[live] & ~np.isnan(history[-3, 0])
        self.find_cycles(live[quiet], history[:, :, quiet])
        if (busy := np.flatnonzero(ready & (counts.min(axis=0) < np.inf))).size:
            which, gaps = live[busy], ((run.t - before) / counts.min(axis=0))[busy]
            # Each round has a delay of its own, in case one ends on another event.
            maxima.delay[which] = gaps * LONGEST_DELAY * (0.2 + 0.8 * (np.log2(length) * GOLDEN % 1))
            maxima.watched[which], maxima.gaps[:, which] = counts.argmin(axis=0)[busy], 2 * gaps
            with self.running(which) as run:
                history, _ = maxima.follow(run, which, min(length // 32 + 3, LONGEST + 1))
            self._rewind(which)
            part = self.verdicts.is_open(which) & ~np.isnan(history[-1, 0])
            self.find_cycles(which[part], history[:, :, part])

    def inspect(self, live: np.ndarray, patient: bool = False) -> None:
        live, orbits = self.on_final_equations(live), self.orbits
        x = orbits.states(live, self.u[:, live])
        spent = self.analysis.conditions.are_spent(x, self.context(live, self.t[live]))
        self._hand_over(live[spent])
        calm = np.abs(x - self._last[:, live]) <= CALM * (np.abs(x) + CALM * self.size[live])
        self._last[:, live] = x
        if (part := np.flatnonzero(calm[self._flowing].all(axis=0) & ~spent & ~self._firing[live])).size:
            self._at_rest(live[part], x[:, part])
        u = self.u[:, live]
        deep = (orbits.depth(u) > BOTTOMLESS) & ~orbits.frozen[:, live] & ~orbits.is_empty(u)
        self.verdicts.give_up(
            live[self._near_trigger[live] & (deep.any(axis=0) | self._is_late(live))], Reason.NEAR_TRIGGER
        )
        self.verdicts.give_up(live[deep.any(axis=0)], Reason.DEEPENING_TROUGHS)

    def _hand_over(self, which: np.ndarray) -> None:
        """No event will fire again, so the equations alone decide."""
        if which.size:
            points, start = self.orbits.as_points(which, self.u[:, which]), np.fmax(self.t, self.start)[which]
            rest = TurnByTurnClassifier(self.analysis.flow, points, start, self.stop, self._flow_timing)
            rest.classify()
            self.verdicts.put(which, rest.verdicts)

    def _at_rest(self, which: np.ndarray, x: np.ndarray) -> None:
        """Label the orbits that have all but reached an equilibrium of the present parameters, clear of triggers."""
        flow, each, y = self.analysis.flow, np.arange(len(which)), x[self._flowing]
        points = self.orbits.as_points(which, self.u[:, which])
        initial, context = points.initial[flow.field.dynamic], flow.field.context(points, self.t[which])
        known, frozen = (
            flow.search.with_spectra(points.initial, context, self.stop),
            flow.search.frozen(initial, context),
        )
        ends, size = _Ends(flow.field, 0, len(which)), np.fmax.reduce(np.abs(np.vstack([initial, *known[0].x])), axis=0)
        ends.x = np.full(y.shape, np.nan)
        convergence = Convergence(flow, ends, context, known, initial, frozen, size)
        convergence.in_basins(each, y, patient=False)
        if flow.field.infected:
            faded = self.faded(which, x)
            convergence.on_continuum(faded, y[:, faded])
            convergence.on_endemic_continuum(each, y)
        found = ends.outcome != Outcome.UNDECIDED
        clear = found & self._is_clear(which, x, ends.x, np.abs(ends.exponent), frozen)
        self._near_trigger[which], self.verdicts.outcome[which[clear]] = found, ends.outcome[clear]

    def _is_clear(
        self, which: np.ndarray, x: np.ndarray, end: np.ndarray, decay: np.ndarray, frozen: np.ndarray
    ) -> np.ndarray:
        """Whether no condition turns in a box that holds the rest of the way from `x` to `end`."""
        conditions, counters, size = self.analysis.conditions, self.analysis.conditions.counters, self.size[which]
        context, centre, held = self.context(which, self.t[which]), x.copy(), np.zeros(x.shape, bool)
        centre[self._flowing], held[self._flowing] = end, frozen
        populations, offset = self.field.model.populations, np.abs(x - centre)
        # A logged state that is dying out does so on a scale of its own, and never quite gets there.
        dying = self.orbits.is_logged & (centre == 0)
        scale = np.where((centre > 0) & populations, centre, np.maximum(np.abs(centre), size))
        reach = OVERSHOOT * scale * np.maximum((offset / scale).max(axis=0), self.rtol)
        reach = np.where(dying, OVERSHOOT**2 * (offset * dying).max(axis=0) + 1e-300, reach) * ~held
        low, high = centre - reach, centre + reach
        low = np.where(dying & ~held & (x >= 0), 1e-300, np.where(populations & (x >= 0), np.maximum(low, 0), low))
        (least, most), (gain, _) = conditions.gains(low, high, context), conditions.gains(centre, centre, context)
        # A counter that stops at the equilibrium has a rate that falls about as fast as the orbit gets there.
        wait = np.where(gain == 0, np.where(decay > 0, 1 / decay, self.elapsed(which) + self.span), HUGE)
        low[counters], high[counters] = (
            x[counters] + np.minimum(least, 0) * wait,
            x[counters] + np.maximum(most, 0) * wait,
        )
        return conditions.are_fixed(low, high, context)

    def record(self, cycles: Cycles) -> None:
        """As under pulses, a cycle of firings with no infection is free of disease."""
        healthy = ~cycles.infected & bool(self.field.infected) & (self.maxima.watched[cycles.which] >= 0)
        self.verdicts.outcome[cycles.which[healthy]] = Outcome.DISEASE_FREE
        super().record(cycles.take(~healthy))

    def give_up(self, which: np.ndarray) -> None:
        self.verdicts.give_up(which[self._firing[which] & ~self.shooting.neutral[which]], Reason.KEEPS_FIRING)
        self.verdicts.give_up(which[self._near_trigger[which]], Reason.NEAR_TRIGGER)
        super().give_up(which)
