"""The outcomes of a batch: each point goes past what happens only once, and then to the classifier that suits it."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._dynamics.impulses import targets
from sweep._dynamics.partition import partition, pick
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import ZERO, Node, substitute
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .autonomous import Autonomous
from .forced import Forced
from .labels import Outcome
from .orbits import Orbits
from .starts import past_one_off_changes
from .time_dependence import TimeDependence
from .triggered import Triggered
from .verdicts import Verdicts


class Outcomes:
    def __init__(
        self,
        analysis: OutcomeAnalysis,
        points: Points,
        run: Ensemble | None,
        known: tuple[EquilibriumSet, list[Spectrum]] | None,
        stop: Stop | None,
    ) -> None:
        """`run`, which is strict, has reached t_end, and `known` are the equilibria. Both are for a model with no
        events, and the second for equations that do not use time."""
        starts, reason = past_one_off_changes(analysis, points, stop)
        count, live = len(reason), np.flatnonzero(reason == 0)
        starts = starts._replace(run=run, columns=np.arange(count))
        self._parts: list[tuple[np.ndarray, Orbits]] = []
        drains = analysis.drains(starts.points, starts.time)
        for (drained,), some in partition(drains[None, live]):
            for own, timing, part in _split_by_forcing(
                analysis.when_drained if drained else analysis, starts.points, live[some]
            ):
                if timing is None:
                    assert own.forcing
                    orbits = Forced(own, starts.take(part), own.forcing).classify()
                elif own.triggered:
                    orbits = Triggered(own, starts.take(part), timing).classify()
                else:
                    own_starts = starts.take(part)._replace(run=None if analysis.forcing else run)
                    orbits = Autonomous(own, own_starts, timing, known if len(part) == count else None).classify()
                self._parts.append((part, orbits))
        if [len(part) for part, _ in self._parts] == [count]:
            self.verdicts = self._parts[0][1].verdicts
            return
        self.verdicts = Verdicts(analysis.field, analysis.extremes, count)
        self.verdicts.reason[:] = reason
        for part, orbits in self._parts:
            self.verdicts.put(part, orbits.verdicts)

    def largest_exponents(self) -> np.ndarray:
        """The largest Lyapunov exponent of each point."""
        for part, orbits in self._parts:
            self.verdicts.exponent[part] = _largest_exponents(orbits)
        return self.verdicts.exponent


def _largest_exponents(orbits: Orbits) -> np.ndarray:
    """Those that the evidence for the labels did not give are measured from where the orbits have got to."""
    analysis, verdicts, points, y = orbits.analysis, orbits.verdicts, orbits.starts.points, orbits.y.copy()
    if orbits.followed.size:
        y[:, orbits.followed] = orbits.chart.model_states(orbits.followed, orbits.u[:, orbits.followed])
        points = points._replace(parameters=orbits.chart.model_parameters)
    irregular = orbits.aperiodic & np.isin(verdicts.outcome, (Outcome.CHAOTIC, Outcome.UNDECIDED))
    if (which := np.flatnonzero(irregular)).size:
        run, frozen = orbits.launch(which), orbits.chart.frozen[:, which]
        verdicts.exponent[which] = analysis.tangent_in_logarithms(run, frozen, analysis.budget).exponent
    bounded = ~np.isin(verdicts.outcome, (Outcome.UNBOUNDED, Outcome.EXTINCT))
    if (which := np.flatnonzero(orbits.valid & np.isnan(verdicts.exponent) & bounded)).size:
        given = points.take(which), orbits.t[which], y[:, which], orbits.rtol, orbits.starts.stop
        run = analysis.integrator.resume(*given)
        verdicts.exponent[which] = analysis.tangent(run, orbits.frozen[:, which], analysis.budget).exponent
    return verdicts.exponent


def _split_by_forcing(
    analysis: OutcomeAnalysis, points: Points, which: np.ndarray
) -> Iterator[tuple[OutcomeAnalysis, TimeDependence | None, np.ndarray]]:
    """Groups of the points `which`, with their analysis and their timing, which is None for those that are forced.

    With no amplitude the seasons and the pulses are gone, and a cycle has a period of its own.
    """
    if not analysis.forcing:
        yield analysis, analysis.time_dependence, which
        return
    field, changed, forced = analysis.field, targets(analysis.events), [which[:0]]
    for zero, part in partition(pick(points.parameters, which) == 0):
        zeros = [each for each in compress(field.parameters, zero) if each not in changed]
        idle = all(_does_nothing(event.changes, zeros) for event in analysis.forcing.pulses)
        if zeros and idle and not (analysis.triggered and analysis.forcing.pulses):
            own = analysis if analysis.triggered else analysis.without_events
            if (timing := TimeDependence(field, own.events, zeros)).is_autonomous:
                yield own, timing, which[part]
                continue
        forced.append(which[part])
    if (rest := np.sort(np.concatenate(forced))).size:
        yield analysis, None, rest


def _does_nothing(changes: dict[Node, Node], zeros: list[Node]) -> bool:
    return substitute(list(changes.values()), dict.fromkeys(zeros, ZERO)) == list(changes)
