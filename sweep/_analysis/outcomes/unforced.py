"""The outcomes of equations that do not use time, or that stop changing with it."""

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._analysis.equilibria.labels import Stable
from sweep._dynamics.partition import pick
from sweep._dynamics.points import Points
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .convergence import Convergence
from .free_running import BOTTOMLESS, FreeRunningClassifier
from .labels import Reason
from .orbits import DEEP
from .return_maps import Maxima
from .time_dependence import FOREVER, TimeDependence


class UnforcedClassifier(FreeRunningClassifier):
    def __init__(
        self,
        analysis: OutcomeAnalysis,
        points: Points,
        start: np.ndarray,
        stop: Stop | None,
        timing: TimeDependence,
        known: tuple[EquilibriumSet, list[Spectrum]] | None = None,
    ) -> None:
        """`known` are the equilibria of equations that do not use time."""
        super().__init__(analysis, points, start, stop, timing)
        settling = not (timing.autonomous or timing.never_settles)
        self._context = self.field.context(points, FOREVER if settling else analysis.integrator.options.t_end)
        if known is None:
            known = analysis.search.with_spectra(points.initial, self._context, stop)
        self._known, self._found = known, known[0]
        self.frozen = analysis.search.frozen(self.initial, self._context)
        if not timing.autonomous:
            self.frozen &= timing.never_fed(self.frozen)
        self.size = np.fmax.reduce(np.abs(np.vstack([self.initial, *self._found.x])), axis=0)
        self.convergence = self._convergence(self.frozen)

    def _convergence(self, frozen: np.ndarray) -> Convergence:
        return Convergence(self.analysis, self.verdicts, self._context, self._known, self.initial, frozen, self.size)

    def first_look(self, which: np.ndarray, y: np.ndarray) -> None:
        if self._timing.never_settles:
            return super().first_look(which, y)
        if self._timing.autonomous:  # A start that is exactly an equilibrium stays there, stable or not.
            initial = pick(self.initial, which)
            still = ~self.analysis.rates(initial, pick(self._context, which)).any(axis=0)
            self.verdicts.rest(which[still], initial[:, still])
        ready = np.flatnonzero(
            self._timing.settled(self.t[which], pick(self.points.parameters, which)) & self.verdicts.is_open(which)
        )
        self._at_equilibria(which[ready], pick(y, ready))

    def _at_equilibria(self, which: np.ndarray, y: np.ndarray, patient: bool = True) -> None:
        found, infected = self._found, self.field.infected
        if infected and found.continuum.any():
            ending = (found.burns_out & self.hosts_survive()) | self.frozen[infected].all(axis=0)
            fading = which[(ending & found.continuum)[which]]
            self.verdicts.rest(fading, np.zeros((self.field.n, len(fading))), 0)
        if not infected and not self._timing.autonomous:
            still = ~self.analysis.rates(y, pick(self._context, which)).any(axis=0)
            self.verdicts.rest(which[still], y[:, still])
        self.convergence.in_basins(which, y, patient)

    def landmarks(self) -> list[np.ndarray]:
        return list(self._found.x)

    def approach(self, live: np.ndarray) -> None:
        if (self.orbits.frozen != self.frozen).any():
            self.convergence = self._convergence(self.orbits.frozen)
        self.maxima = Maxima(self.orbits, self.origin)
        super().approach(live)

    def inspect(self, live: np.ndarray, patient: bool = False) -> None:
        """Label what the present state shows."""
        live = self.on_final_equations(live)
        u, infected = self.u[:, live], self.field.infected
        x = self.orbits.states(live, u)
        self._at_equilibria(live, x, patient)
        if infected and (self.field.jumps or self._found.continuum[live].any()):
            faded = self.faded(live, x)
            self.convergence.on_continuum(live[faded], x[:, faded])
        if infected:
            self.convergence.on_endemic_continuum(live, x)
        part = np.flatnonzero(self.verdicts.is_open(live))
        live, u, x = live[part], u[:, part], x[:, part]
        # More steps would only gather rounding. A logarithm may still come back, though.
        deep = (self.orbits.depth(u) > 0.5 * DEEP) & ~self.orbits.frozen[:, live]
        marginal = self.convergence.distance(live, x, Stable.MARGINAL) < 1e-7
        self.verdicts.give_up(live[marginal & (~deep.any(axis=0) | self._is_late(live))], Reason.MARGINAL)
        self.verdicts.give_up(live[(deep & (np.abs(u) > BOTTOMLESS)).any(axis=0)], Reason.DEEPENING_TROUGHS)

    def may_be_chaotic(self, live: np.ndarray) -> np.ndarray:
        """Beside a stable equilibrium, chaos may last for any time and still end there."""
        return ~self.convergence.any_stable(live)
