"""Everything that is worked out once for a spec. Each part is built when it is first needed."""

import threading
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Search, SlidingSearch, SlidingStability, Spectrum, Stability
from sweep._analysis.equilibria.after_events import AfterEvents
from sweep._analysis.equilibria.network import RateTerms
from sweep._analysis.outcomes import OutcomeAnalysis
from sweep._analysis.r0.analysis import R0Analysis
from sweep._analysis.r0.calibration import with_solved_axis, with_solver
from sweep._analysis.r0.disease_free.state import DiseaseFree
from sweep._analysis.r0.new_infections.split import Split
from sweep._analysis.r0.population import is_replenished
from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.points import Points
from sweep._dynamics.settling import Settling
from sweep._dynamics.structure.coincidences import Coincidences, Constraints, constrained
from sweep._spec import Spec
from sweep._spec.sections.target_r0 import SOLVED
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

SURVEYED = 256  # Points: enough for the corners and edges of a few axes, and quick beside any run.
MOST_PARTS = 1024  # Whose analyses are kept for the tiles to come.


class Analysis(Dynamics):
    """That of a part of a sweep belongs to the `whole`, whose R0 serves all its points."""

    def __init__(self, spec: Spec, whole: "Analysis | None" = None) -> None:
        super().__init__(with_solver(spec))
        self.whole, self._lock = whole or self, threading.Lock()
        self._part = lru_cache(MOST_PARTS)(self._analyse_part)

    @cached_property
    def r0(self) -> R0Analysis:
        return R0Analysis(self) if self.whole is self else self.whole.r0

    @cached_property
    def disease_free(self) -> DiseaseFree:
        """Over the states and totals of this analysis's own field."""
        if self.whole is self:
            return self.r0.reproduction.disease_free
        probes = self.field.context(self.r0.probes, self.spec.solver.t_start)
        return DiseaseFree(self.field, Split(self.field, probes).source)

    @cached_property
    def stability(self) -> Stability:
        return self.field.shared(SlidingStability if self.field.jumps else Stability, self.field)

    @cached_property
    def search(self) -> Search:
        def disease_free(initial: np.ndarray, context: np.ndarray) -> np.ndarray:
            return self.disease_free(initial, context)

        stand_in = disease_free if self.field.infected else None
        if isinstance(self.stability, SlidingStability):
            return SlidingSearch(self.spec, self.stability, stand_in)
        return Search(self.spec, self.field, self.stability, stand_in)

    @cached_property
    def outcomes(self) -> OutcomeAnalysis:
        return OutcomeAnalysis(self, self.search, self.stability)

    @cached_property
    def after_events(self) -> AfterEvents:
        return AfterEvents(self)

    @cached_property
    def final_time(self) -> float:
        """One at which the equations have their final form throughout the sweep, if they have any."""
        return float(np.fmin.reduce(self.settling.final_time(self.at_end(self.values.probes).parameters)))

    @cached_property
    def settling(self) -> Settling:
        return self.field.shared(Settling, self.field)

    @cached_property
    def surveyed(self) -> Points:
        """Some points that are looked at before a run, to say what it will lack."""
        return self.values.survey(SURVEYED)[0]

    @cached_property
    def unsettled(self) -> np.ndarray:
        """Which `surveyed` points never stop changing with time. Where only a run could tell, none are said to."""
        if self.settling.is_autonomous or self.after_events.needs_run:
            return np.zeros(1, bool)
        return np.isnan(self.settling.final_time(self.at_end(self.surveyed).parameters))

    def at_end(self, points: Points, stop: Stop | None = None, run: Ensemble | None = None) -> Points:
        """With the parameters and the conserved totals that the events at given times leave. `run` is at t_end."""
        return self.after_events(points, stop, run)

    def context(self, points: Points) -> np.ndarray:
        """That of the equilibria, which belong to the final form of the equations. Time is NaN if they have none."""
        return self.field.context(points, self.settling.final_time(points.parameters))

    def equilibria(self, points: Points, stop: Stop | None = None) -> tuple[EquilibriumSet, list[Spectrum]]:
        """The equilibria of each point, and a spectrum for each branch. With events, pass the points `at_end`."""
        return self.search.with_spectra(points.initial, self.context(points), stop)

    def persists_unseen(self, points: Points) -> np.ndarray:
        """Where infection may persist although no equilibrium is endemic, shape (point,).

        It can invade and its hosts are replenished, but nothing sets their number, so they grow or dwindle with it.
        """
        context = self.context(points)
        result = self.field.scale_free(context)
        if result.any():
            result &= is_replenished(self.disease_free, context)
        if (which := np.flatnonzero(result)).size and not (reproduction := self.r0.reproduction).doubt:
            context = self.whole.context(points.take(which))
            x, _ = reproduction.invaded(points.initial[:, which], context)
            result[which] = ~(reproduction.matrices(x, context) < 1)
        return result

    def by_structure(self, swept: Mapping[str, np.ndarray], count: int) -> Iterator[tuple["Analysis", np.ndarray]]:
        """The analysis that labels each of these points, with their indices.

        A point whose values give it other tallies or totals than the sweep has is analysed as it would be alone.
        """
        usual = np.ones(count, bool)
        for constraints, which in self._coincidences(self.values.completed(swept, count)):
            with self._lock:
                part = self._part(constraints)
            if part:
                usual[which] = False
                yield part, which
        if usual.any() or not count:
            yield self, np.flatnonzero(usual)

    @cached_property
    def _all_swept(self) -> Spec:
        """A solved value can make a coefficient vanish, just as a swept one can."""
        return with_solved_axis(self.spec, self.values.probed[SOLVED]) if self.spec.calibration else self.spec

    @cached_property
    def _coincidences(self) -> Coincidences:
        return Coincidences(self._all_swept, (self.search.rate_terms or RateTerms(self.field)).coefficients)

    def _analyse_part(self, constraints: Constraints) -> "Analysis | None":
        part = Analysis(constrained(self._all_swept, constraints), self)
        same = part.field.dynamic == self.field.dynamic and np.array_equal(part.field.totals, self.field.totals)
        return None if same else part
