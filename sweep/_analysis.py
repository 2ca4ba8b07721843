"""Everything that is worked out once for a spec. Each part is built when it is first needed."""

from functools import cached_property

import numpy as np

from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.points import Points
from sweep._equilibria import EquilibriumSet, Search, SlidingSearch, SlidingStability, Spectrum, Stability
from sweep._equilibria.after_events import AfterEvents
from sweep._outcomes import OutcomeAnalysis
from sweep._r0.analysis import R0Analysis
from sweep_kernels.simd.stop import Stop


class Analysis(Dynamics):
    @cached_property
    def r0(self) -> R0Analysis:
        return R0Analysis(self)

    @cached_property
    def stability(self) -> Stability:
        return SlidingStability(self.field) if self.field.jumps else Stability(self.field)

    @cached_property
    def search(self) -> Search:
        def disease_free(initial: np.ndarray, context: np.ndarray) -> np.ndarray:
            return self.r0.reproduction.disease_free(initial, context)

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

    def at_end(self, points: Points, stop: Stop | None = None) -> Points:
        """With the parameters and the conserved totals that events at given times have left by t_end."""
        if not self.after_events.needs_run:
            return self.after_events.without_run(points)
        run = self.integrator.start(points, stop)
        run.advance(self.spec.solver.t_end, self.integrator.max_steps)
        return self.after_events.from_run(run)

    def context(self, points: Points) -> np.ndarray:
        """That of the equilibria, for which time is held at its end."""
        return self.field.context(points, self.spec.solver.t_end)

    def equilibria(self, points: Points, stop: Stop | None = None) -> tuple[EquilibriumSet, list[Spectrum]]:
        """The equilibria of each point, and a spectrum for each branch. With events, pass the points `at_end`."""
        return self.search.with_spectra(points.initial, self.context(points), stop)
