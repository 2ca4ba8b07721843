"""The outcomes of unforced equations with `when` events.

An orbit may come to rest where no condition can turn, use up its events, or fire them in a cycle.
"""

import numpy as np

from sweep._dynamics.logarithms.firings import Firings
from sweep._dynamics.points import Points
from sweep._dynamics.return_maps import GOLDEN

from .analysis import OutcomeAnalysis
from .autonomous import Autonomous
from .evidence import burn_out, triggers
from .evidence.cycles import LONGEST, CycleSearch
from .evidence.growth import Growth
from .labels import Outcome, Reason
from .orbits import Orbits
from .rounds import FIRST_ROUND, follow_in_rounds, give_up, round_of_maxima
from .starts import Starts
from .time_dependence import TimeDependence
from .verdicts import Cycles

CALM = 1e-3  # The relative change over a round at which it is worth looking for the equilibria.
SHORTEST_DELAY, LONGEST_DELAY = 0.04, 0.2  # From a firing to its return, as a share of the time between firings.


class Triggered:
    def __init__(self, analysis: OutcomeAnalysis, starts: Starts, timing: TimeDependence) -> None:
        initial, eventless = starts.points.initial[analysis.field.dynamic], analysis.without_events
        self._analysis, self._timing = analysis, timing
        self._orbits = Orbits(analysis, starts, timing, timing.stay_empty(initial == 0))
        self._last = np.full(initial.shape, np.nan)  # The states at the end of the round before.
        self._firing, self._near_trigger = np.zeros((2, len(starts.time)), bool)
        self._eventless_timing = (
            TimeDependence(eventless.field, (), timing.zeros) if timing.zeros else eventless.time_dependence
        )

    def classify(self) -> Orbits:
        orbits, verdicts = self._orbits, self._orbits.verdicts
        burn_out.label_unforced(orbits, self._timing.final_time(orbits.starts.points.parameters))
        if not (live := orbits.enter_logarithms()).size:
            return orbits
        self._growth, self._return_map = Growth(orbits), Firings(orbits.chart, orbits.origin)
        self._cycles = CycleSearch(orbits, self._return_map, self._record)
        follow_in_rounds(orbits, self._cycles, self._round, lambda which: which[:0], None)
        verdicts.give_up(live[self._firing[live] & ~self._cycles.neutral[live]], Reason.KEEPS_FIRING)
        verdicts.give_up(live[self._near_trigger[live]], Reason.NEAR_TRIGGER)
        give_up(orbits, self._cycles)
        return orbits

    def _round(self, live: np.ndarray, length: int, steps: np.ndarray) -> None:
        orbits, return_map = self._orbits, self._return_map
        settled, before = orbits.settled[live], orbits.elapsed(live)
        history, counts = round_of_maxima(orbits, return_map, live, steps)
        lasted = orbits.elapsed(live) - before
        self._firing[live] = counts.any(axis=0)
        return_map.event[live] = -1  # Returns are maxima, until an event is seen to keep firing.
        counts = np.where(counts > 1, counts, np.inf)
        self._inspect(live)
        self._cycles.find(live, history, settled & ~self._firing[live])
        # Where events keep firing, the returns are those of the rarest.
        if (busy := np.flatnonzero(orbits.verdicts.is_open(live) & settled & (counts.min(axis=0) < np.inf))).size:
            which, gaps = live[busy], (lasted / counts.min(axis=0))[busy]
            # Each round has a delay of its own, in case one ends on another event.
            phase = np.log2(length) * GOLDEN % 1
            return_map.delay[which] = gaps * np.interp(phase, (0, 1), (SHORTEST_DELAY, LONGEST_DELAY))
            return_map.event[which], return_map.gaps[:, which] = counts.argmin(axis=0)[busy], 2 * gaps
            history = self._cycles.returns(which, min(length // FIRST_ROUND + 3, LONGEST + 1))
            orbits.rewind(which)
            self._cycles.find(which, history, ~np.isnan(history[-1, 0]))

    def _inspect(self, live: np.ndarray) -> None:
        orbits, verdicts, conditions = self._orbits, self._orbits.verdicts, self._analysis.conditions
        live = self._growth.on_final_equations(live)
        x = orbits.states(live)
        spent = conditions.are_spent(x, orbits.context(live))
        self._hand_over(live[spent])
        calm = np.abs(x - self._last[:, live]) <= CALM * (np.abs(x) + CALM * orbits.size[live])
        self._last[:, live] = x
        if (part := np.flatnonzero(calm[conditions.flowing].all(axis=0) & ~spent & ~self._firing[live])).size:
            self._near_trigger[live[part]] = triggers.label_rest(orbits, live[part], x[:, part])
        deep = orbits.is_bottomless(live)
        verdicts.give_up(live[self._near_trigger[live] & (deep | orbits.is_late(live))], Reason.NEAR_TRIGGER)
        verdicts.give_up(live[deep], Reason.DEEPENING_TROUGHS)

    def _hand_over(self, which: np.ndarray) -> None:
        """No event will fire again, so the equations alone decide."""
        if which.size:
            orbits = self._orbits
            y, sunk = orbits.chart.lifted(which, orbits.u[:, which])
            points, time = Points(orbits.chart.model_parameters[:, which], y), np.fmax(orbits.t, orbits.starts.time)
            starts = Starts(points, sunk, time[which], orbits.starts.stop)
            rest = Autonomous(self._analysis.without_events, starts, self._eventless_timing).classify()
            orbits.verdicts.put(which, rest.verdicts)

    def _record(self, cycles: Cycles) -> None:
        """As under pulses, a cycle of firings with no infection is free of disease."""
        healthy = ~cycles.infected & bool(self._orbits.field.infected) & (self._return_map.event[cycles.which] >= 0)
        self._orbits.verdicts.outcome[cycles.which[healthy]] = Outcome.DISEASE_FREE
        self._orbits.verdicts.cycle(cycles.take(~healthy))
