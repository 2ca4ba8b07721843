"""R0 at any points of a spec, forced or not."""

from functools import cached_property

import numpy as np

from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.points import Points
from sweep._dynamics.settling import Settling
from sweep_kernels.simd.stop import Stop

from .gaps import Gap, Gaps
from .periodic import PeriodicR0
from .reproduction_number import ReproductionNumber
from .start import Start

_SEASONS = "the equations have seasons, but no stated period. Set [model] forcing_period."


class R0Analysis:
    """`started` gives points the parameters that R0 is taken with, and `probes` are some that have them."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.started = dynamics, Start(dynamics.spec)
        self.probes = self.started(dynamics.values.probes)
        self.reproduction = ReproductionNumber(dynamics.spec, dynamics.field, self.probes)
        self._gaps, self._settling = Gaps(self.reproduction), dynamics.field.shared(Settling, dynamics.field)

    @cached_property
    def _periodic(self) -> PeriodicR0:
        assert self.dynamics.forcing
        return PeriodicR0(self.reproduction, self.dynamics.forcing, self.dynamics.integrator)

    def __call__(self, points: Points, stop: Stop | None = None) -> np.ndarray:
        """R0, shape (point,)."""
        points = self.started(points)
        r0, gaps = self.at_start(points)
        if self.dynamics.forcing:
            r0, x = self._periodic(points, stop)
            context = self.reproduction.field.context(points, self.reproduction.time)
            gaps += self._gaps.used_up(self.reproduction.disease_free.start(points.initial, context), x, context, r0)
        for gap in gaps:
            r0[gap.which] = np.nan
        return r0

    def at_start(self, points: Points) -> tuple[np.ndarray, list[Gap]]:
        """The radius of F V^-1 for the equations as they are at t_start, and the points that have no R0 even so."""
        reproduction, forcing = self.reproduction, self.dynamics.forcing
        context = reproduction.field.context(points, reproduction.time)
        start = reproduction.disease_free.start(points.initial, context)
        x, _ = reproduction.invaded.from_start(start, context)
        r0, gaps = reproduction.matrices(x, context), []
        if not forcing and (seasonal := np.flatnonzero(self._settling.has_seasons(points.parameters))).size:
            gaps.append(Gap(seasonal, lambda: _SEASONS))
        if not forcing or not (forcing.pulses or reproduction.is_seasonal):  # Otherwise `x` is not on the orbit.
            gaps += [*self._gaps.undefined(x, context, r0), *self._gaps.used_up(start, x, context, r0)]
        return r0, gaps
