"""The outcomes of equations that do not use time, or that stop changing with it."""

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._dynamics.partition import pick
from sweep._dynamics.return_maps import Maxima
from sweep_kernels.orbits.records import DEEP

from .analysis import OutcomeAnalysis
from .approach import approach
from .evidence import burn_out
from .evidence.cycles import CycleSearch
from .evidence.growth import Growth
from .evidence.rest import Equilibria, faded
from .labels import Reason
from .orbits import Orbits
from .rounds import follow_in_rounds, give_up, round_of_maxima
from .starts import Starts
from .time_dependence import TimeDependence

SETTLING_STEPS = 1024  # Between looks at equations that still change with time.


class Autonomous:
    def __init__(
        self,
        analysis: OutcomeAnalysis,
        starts: Starts,
        timing: TimeDependence,
        known: tuple[EquilibriumSet, list[Spectrum]] | None = None,
    ) -> None:
        """`known` are the equilibria, if the equations do not use time."""
        field, points, initial = analysis.field, starts.points, starts.points.initial[analysis.field.dynamic]
        self._timing, self._final_time = timing, timing.final_time(points.parameters)
        time = np.where(np.isnan(self._final_time), analysis.integrator.options.t_end, self._final_time)
        self._context = field.context(points, time)
        self._known = known or analysis.search.with_spectra(points.initial, self._context, starts.stop)
        frozen = analysis.search.frozen(initial, self._context)
        if not timing.is_autonomous:
            frozen &= timing.never_fed(frozen)
        self._orbits = orbits = Orbits(analysis, starts, timing, frozen, list(self._known[0].x))
        self._equilibria = Equilibria(analysis, self._context, self._known, initial, frozen, orbits.size)

    def classify(self) -> Orbits:
        orbits = self._orbits
        if np.isnan(self._final_time).any():
            burn_out.label_unforced(orbits, self._final_time)
        self._first_look(orbits.undecided())
        if not (live := orbits.enter_logarithms()).size:
            return orbits
        if (orbits.chart.frozen != orbits.frozen).any():
            given = self._context, self._known, orbits.initial, orbits.chart.frozen, orbits.size
            self._equilibria = Equilibria(orbits.analysis, *given)
        self._growth = Growth(orbits)
        self._cycles = CycleSearch(orbits, Maxima(orbits.chart, orbits.origin), orbits.verdicts.cycle)
        while (changing := self._still_changing(live)).size:
            self._round(changing, SETTLING_STEPS, np.full(len(changing), SETTLING_STEPS))
        if (live := orbits.verdicts.open(live[orbits.settled[live]])).size:
            approach(orbits, live, self._equilibria, self._cycles, self._inspect)
        follow_in_rounds(orbits, self._cycles, self._round, self._may_be_chaotic, lambda which: which)
        give_up(orbits, self._cycles)
        return orbits

    def _still_changing(self, live: np.ndarray) -> np.ndarray:
        orbits = self._orbits
        return orbits.verdicts.open(live[~orbits.settled[live] & (orbits.steps[live] < orbits.analysis.budget)])

    def _first_look(self, which: np.ndarray) -> None:
        """Label what needs no more steps."""
        orbits = self._orbits
        if self._timing.is_autonomous:
            self._label_fixed(which, pick(orbits.initial, which))
        else:
            which = which[self._timing.has_settled(orbits.t[which], pick(orbits.starts.points.parameters, which))]
        which = orbits.verdicts.open(which)
        self._label_rest(which, pick(orbits.y[orbits.field.dynamic], which), prove=False)

    def _label_fixed(self, which: np.ndarray, x: np.ndarray) -> None:
        """A state that is exactly an equilibrium stays there, stable or not."""
        fixed = ~self._orbits.analysis.rates(x, pick(self._context, which)).any(axis=0)
        self._orbits.verdicts.rest(which[fixed], x[:, fixed])

    def _label_rest(self, which: np.ndarray, x: np.ndarray, prove: bool) -> None:
        orbits, listed, infected = self._orbits, self._known[0], self._orbits.field.infected
        if infected and listed.continuum.any():
            ending = (listed.burns_out & burn_out.hosts_survive(orbits)) | orbits.frozen[infected].all(axis=0)
            fading = which[(ending & listed.continuum)[which]]
            orbits.verdicts.rest(fading, np.zeros((orbits.field.n, len(fading))), 0)
        if not infected and not self._timing.is_autonomous:
            self._label_fixed(which, x)
        left = np.flatnonzero(orbits.verdicts.is_open(which))
        for rest in self._equilibria.attracting(which[left], pick(x, left), prove):
            orbits.verdicts.rest(*rest)

    def _inspect(self, live: np.ndarray, prove: bool = False) -> None:
        """Label what the present states show."""
        orbits, verdicts, equilibria = self._orbits, self._orbits.verdicts, self._equilibria
        if not (live := self._growth.on_final_equations(live)).size:
            return
        x = orbits.states(live)
        self._label_rest(live, x, prove)
        if orbits.field.infected:
            left = np.flatnonzero(verdicts.is_open(live))
            for rest in equilibria.on_continuum(live[left], pick(x, left), faded(orbits, live[left], pick(x, left))):
                verdicts.rest(*rest)
        left = np.flatnonzero(verdicts.is_open(live))
        live, x, u = live[left], pick(x, left), orbits.u[:, live[left]]
        # More steps would only gather rounding. A logarithm may still come back, though.
        deep = (orbits.chart.depth(u) > DEEP / 2) & ~orbits.chart.frozen[:, live]
        stays = ~deep.any(axis=0) | orbits.is_late(live)
        verdicts.give_up(live[equilibria.is_at_marginal(live, x) & stays], Reason.MARGINAL)
        verdicts.give_up(live[orbits.is_bottomless(live)], Reason.DEEPENING_TROUGHS)

    def _round(self, live: np.ndarray, length: int, steps: np.ndarray) -> None:
        orbits, settled = self._orbits, self._orbits.settled[live]
        history, _ = round_of_maxima(orbits, self._cycles.return_map, live, steps)
        self._inspect(live, prove=True)
        self._cycles.find(live, history, settled)
        orbits.aperiodic[live] &= len(orbits.field.free) > 2  # In a plane there is neither chaos nor a torus.

    def _may_be_chaotic(self, live: np.ndarray) -> np.ndarray:
        """Beside a stable equilibrium, chaos may last for any time and still end there."""
        return live[self._equilibria.count_stable(live) == 0]
