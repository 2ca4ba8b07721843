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
from .classifier import Classifier
from .forced import ForcedClassifier
from .prelude import Prelude
from .switched import SwitchedClassifier
from .time_dependence import FOREVER, TimeDependence
from .turns import TurnByTurnClassifier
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
        points, sunk, start, reason = Prelude(analysis)(points, stop)
        self._parts: list[tuple[np.ndarray, Classifier]] = []
        live, options = np.flatnonzero(reason == 0), analysis.integrator.options
        drains = analysis.drains(points, [start, options.t_end, FOREVER])
        for (drained,), some in partition(drains[None, live]):
            for own, timing, part in _rhythms(analysis.when_drained if drained else analysis, points, live[some]):
                given = own, points if len(part) == len(start) else points.take(part), start[part], stop
                classifier: Classifier
                if timing is None:
                    assert own.forcing
                    classifier = ForcedClassifier(*given, own.forcing)
                elif own.switched:
                    classifier = SwitchedClassifier(*given, timing)
                else:
                    classifier = TurnByTurnClassifier(*given, timing, known and _of(known, part))
                classifier.classify(None if analysis.forcing and timing else run, part, pick(sunk, part))
                self._parts.append((part, classifier))
        if [len(part) for part, _ in self._parts] == [len(start)]:
            self.verdicts = self._parts[0][1].verdicts
            return
        self.verdicts = Verdicts(analysis.field, analysis.extremes.count, len(start))
        self.verdicts.reason[:] = reason
        for part, classifier in self._parts:
            self.verdicts.put(part, classifier.verdicts)

    def largest_exponents(self) -> np.ndarray:
        """The largest Lyapunov exponent of each point."""
        for part, classifier in self._parts:
            self.verdicts.exponent[part] = classifier.largest_exponents()
        return self.verdicts.exponent


def _of(known: tuple[EquilibriumSet, list[Spectrum]], part: np.ndarray) -> tuple[EquilibriumSet, list[Spectrum]] | None:
    return known if len(part) == len(known[0].count) else None


def _rhythms(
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
        if zeros and idle and not (analysis.switched and analysis.forcing.pulses):
            own = analysis if analysis.switched else analysis.flow
            if (timing := TimeDependence(field, own.events, zeros)).autonomous:
                yield own, timing, which[part]
                continue
        forced.append(which[part])
    if (rest := np.sort(np.concatenate(forced))).size:
        yield analysis, None, rest


def _does_nothing(changes: dict[Node, Node], zeros: list[Node]) -> bool:
    return substitute(list(changes.values()), dict.fromkeys(zeros, ZERO)) == list(changes)
