"""Following each orbit, in rounds of growing length, until there is evidence of where it ends."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import ZERO
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

from . import tori
from .analysis import OutcomeAnalysis
from .cycles import Cycles, Shooting
from .growth import Growth
from .labels import Outcome, Reason
from .lyapunov import Divergence
from .orbits import NOT_YET_FED, Orbits, Run
from .verdicts import Verdicts

FIRST_ROUND, ROUND_FOR_TORI, FEWEST_STEPS_FOR_CHAOS = 32, 4096, 8192
LONGEST = 32  # Returns in one period, until the steps have run out.
TORUS_BYTES = 20_000_000
FILLING_STEPS = 8, 32, 512  # In the model's own states, to fill those that start empty. The first may all be refused.
PHASES = 16


def phases(start: float, periods: np.ndarray | float) -> list[np.ndarray]:
    """Times spread over one period, and off the round fractions of it at which a season may begin or vanish."""
    return [start + periods * phase / PHASES for phase in np.arange(PHASES) + 0.37]


class Classifier(ABC):
    """Arrays have a column for every point. `live` and `which` are the indices of some of them."""

    frozen: np.ndarray  # (dynamic state, point): the states that start at zero and stay there
    size: np.ndarray  # of the start and of every equilibrium
    forced: bool
    shooting: Shooting
    u: np.ndarray  # (dynamic state, point): where each orbit has got to, in the coordinates of `orbits`

    def __init__(self, analysis: OutcomeAnalysis, points: Points, stop: Stop | None) -> None:
        self.analysis, self.field, self.points, self.stop = analysis, analysis.field, points, stop
        self.initial, count = points.initial[self.field.dynamic], points.initial.shape[1]
        self.verdicts = Verdicts(self.field, count)
        self.aperiodic = np.zeros(count, bool)  # It keeps moving, and its last returns were all different.
        self.rtol = analysis.integrator.strict_rtol

    @abstractmethod
    def first_look(self, which: np.ndarray, y: np.ndarray) -> None:
        """Label what needs no more steps, from the dynamic states `y` at the times `t`."""

    @abstractmethod
    def landmarks(self) -> list[np.ndarray]:
        """States (dynamic state, point) that show the size of each, or are NaN."""

    @abstractmethod
    def approach(self, live: np.ndarray) -> None:
        """Set `shooting`, and do what is quicker than `round` for most orbits."""

    @abstractmethod
    def round(self, live: np.ndarray, length: int, steps: np.ndarray | int) -> None:
        """Go on for a round of about `length` steps, or `steps` where those are fewer, and label what can be."""

    @abstractmethod
    def returns(self, live: np.ndarray, count: int) -> np.ndarray:
        """Go on for `count` returns, and give them as (return, state, len(live))."""

    @abstractmethod
    def samples(self, live: np.ndarray, count: int) -> np.ndarray:
        """As `returns`, at equal intervals of time."""

    @abstractmethod
    def may_be_chaotic(self, live: np.ndarray) -> np.ndarray: ...

    def may_be_torus(self, live: np.ndarray) -> np.ndarray:
        return np.ones(len(live), bool)

    def classify(self, run: Ensemble | None) -> None:
        """`run` is strict and has reached t_end, if there is one."""
        verdicts, points = self.verdicts, self.points
        self.t, self._y = np.full(len(self.size), float(self.analysis.integrator.options.t_start)), points.initial
        if run is not None:
            done = run.status == status.OK
            self.t, self._y = np.where(done, run.t, self.t), np.where(done, run.y, self._y)
        self._valid = np.isfinite(self._y).all(axis=0) & np.isfinite(points.parameters).all(axis=0)
        verdicts.give_up(np.flatnonzero(~self._valid), Reason.INTEGRATION_FAILED)
        self._followed = which = np.flatnonzero(self._valid)
        self.first_look(
            which, self._y[self.field.dynamic] if self._valid.all() else self._y[self.field.dynamic][:, which]
        )
        self._followed = which = verdicts.open(which)
        if which.size:
            self._enter_logarithms(which, run)
            self.approach(verdicts.open(which))
            self._run_on(verdicts.open(which))
            verdicts.give_up(which[self.shooting.neutral[which]], Reason.NEUTRAL_CYCLE)
            verdicts.give_up(which[self.aperiodic[which]], Reason.IRREGULAR)
            verdicts.give_up(which, Reason.OUT_OF_STEPS)

    def largest_exponents(self) -> np.ndarray:
        """The largest Lyapunov exponent of each point. Call after `classify`."""
        verdicts, integrator, y = self.verdicts, self.analysis.integrator, self._y.copy()
        if self._followed.size:
            y[:, self._followed] = self.orbits.model_states(self._followed, self.u[:, self._followed])
        if (
            which := np.flatnonzero(self.aperiodic & np.isin(verdicts.outcome, (Outcome.CHAOTIC, Outcome.UNDECIDED)))
        ).size:
            verdicts.exponent[which] = self._divergence(which, self.analysis.budget).exponent
        bounded = ~np.isin(verdicts.outcome, (Outcome.UNBOUNDED, Outcome.EXTINCT))
        if (which := np.flatnonzero(self._valid & np.isnan(verdicts.exponent) & bounded)).size:
            run = integrator.resume(self.points.take(which), self.t[which], y[:, which], self.rtol, self.stop)
            verdicts.exponent[which] = self.analysis.tangent(run, self.frozen[:, which], self.analysis.budget).exponent
        return verdicts.exponent

    def _typical(self) -> np.ndarray:
        """A population's least value at an equilibrium, or else its start. Another state's largest of either."""
        size, sizes = np.where(self.size > 0, self.size, 1), np.abs([*self.landmarks(), self.initial])
        if not self.field.model.populations:
            return np.maximum(np.fmax.reduce(sizes, axis=0), 1e-3 * size)
        least = np.where(sizes[:-1] > 0, sizes[:-1], np.inf).min(axis=0, initial=np.inf)
        return np.where(least < np.inf, least, np.where(sizes[-1] > 1e-12 * size, sizes[-1], size))

    def _enter_logarithms(self, which: np.ndarray, run: Ensemble | None) -> None:
        """Go on from t_end, unless rounding or underflow may have changed the orbit by then."""
        analysis, dynamic = self.analysis, self.field.dynamic
        self.orbits = orbits = Orbits(
            analysis.coordinates, analysis.integrator, self.points, self.frozen, self._typical(), self.stop
        )
        self.growth = Growth(orbits, self.verdicts, self.size, self.forced)
        x = self._y[dynamic][:, which]
        again = orbits.lost(which, x) | bool(analysis.coordinates.shares)
        x[:, again], self.t[which[again]] = self.initial[:, which[again]], analysis.integrator.options.t_start
        if (empty := np.flatnonzero(orbits.lost(which, x))).size:
            start, filling = (
                analysis.integrator.restart(run, self.points.take(which[empty]), self.stop),
                np.arange(len(empty)),
            )
            for steps in FILLING_STEPS:
                start.advance(analysis.integrator.options.t_end, steps, filling)
                filling = np.flatnonzero(
                    orbits.lost(which[empty], start.y[dynamic]) & (start.t == start.settings.origin)
                )
            x[:, empty], self.t[which[empty]] = start.y[dynamic], start.t
        self.u, unfed = np.zeros(self.initial.shape), orbits.is_logged & (x == 0) & ~orbits.frozen[:, which]
        self.u[:, which] = np.where(unfed, NOT_YET_FED, orbits.logarithms(which, x))
        self.step_size, self.steps = np.zeros((2, orbits.count))
        self.stiff, self.failed = np.zeros((2, orbits.count), bool)

    @contextmanager
    def running(self, live: np.ndarray) -> Iterator[Run]:
        """A run of these points from where they are. Afterwards, they are where it has got to."""
        run = self.orbits.launch(live, self.t[live], self.u[:, live], self.rtol)
        run.clock[rows.H], run.stiff[:] = self.step_size[live], self.stiff[live]
        yield run
        self.t[live], self.u[:, live] = run.t, self.orbits.on_totals(live, run.y)
        self.step_size[live], self.stiff[live] = run.clock[rows.H], run.stiff
        self.steps[live] += run.steps
        self.failed[live] = run.status > status.MAX_STEPS

    def check_growth(self, live: np.ndarray) -> np.ndarray:
        """Label unbounded growth and extinction, give up failed runs, and return the points that are left."""
        self.growth(live, self.t[live], self.u[:, live], self.failed[live])
        self.verdicts.give_up(live[self.failed[live]], Reason.INTEGRATION_FAILED)
        return self.verdicts.open(live)

    def _run_on(self, live: np.ndarray) -> None:
        budget, steps, everyone = self.analysis.budget, FIRST_ROUND, live
        ever_aperiodic = np.zeros_like(self.aperiodic)
        while (live := self.verdicts.open(live[self.steps[live] < budget])).size and steps <= 2 * budget:
            self.round(live, steps, np.minimum(steps, budget - self.steps[live]))
            if steps == ROUND_FOR_TORI:
                self._tori(self.verdicts.open(live[(self.aperiodic & ever_aperiodic)[live]]), *tori.QUICK)
            ever_aperiodic |= self.aperiodic
            steps *= 2
        if budget >= FEWEST_STEPS_FOR_CHAOS and not self.field.jumps:
            live = self.verdicts.open(everyone)
            self._chaos(live[ever_aperiodic[live] & self.may_be_chaotic(live)])
            self._tori(self.verdicts.open(live[self.aperiodic[live]]), *tori.THOROUGH)

    def _tori(self, points: np.ndarray, count: int, close: float) -> None:
        """Label tori, and the cycles that are too long for a round to show."""
        most = max(TORUS_BYTES // (8 * self.field.n * tori.RETURNS), 1)
        for live in (points[start : start + most] for start in range(0, len(points), most)):
            history = self.returns(live, tori.RETURNS)
            weights = self.shooting.weights(live, history)
            misses = tori.lagged_misses(history, weights)
            closing = misses.min(axis=0) < tori.REPEATS
            self.find_cycles(live[closing], history[:, :, closing])
            part = tori.may_recur(misses, close) & ~closing
            live, centre, weights, misses = live[part], history[-1][:, part], weights[:, part], misses[:, part]
            if not live.size:
                continue
            early, late = (tori.moments(partial(self.samples, live), count, centre, weights) for _ in range(2))
            part = tori.are_stationary(early, late)
            if (live := live[part]).size:
                later = tori.lagged_misses(self.returns(live, tori.RETURNS), weights[:, part])
                live = live[tori.never_close(misses[:, part], later) & self.may_be_torus(live)]
                self.verdicts.outcome[live], self.verdicts.exponent[live] = Outcome.QUASI_PERIODIC, 0

    def _chaos(self, live: np.ndarray) -> None:
        """Chaos often passes, so it is tested for last: after the whole budget, and not before t_end."""
        integrator, verdicts, steps = self.analysis.integrator, self.verdicts, FEWEST_STEPS_FOR_CHAOS
        if (early := live[self.elapsed(live) < integrator.options.t_end - integrator.options.t_start]).size:
            with self.running(early) as run:
                run.advance(run.t + (run.settings.span - self.elapsed(early)), integrator.max_steps)
            self.round(early, steps, steps)
        if (live := verdicts.open(live)).size:
            run, most = self.orbits.launch(live, self.t[live], self.u[:, live], self.rtol), 3 * self.analysis.budget
            live = live[self.analysis.tangent_in_logarithms.find_chaos(run, self.orbits.frozen[:, live], steps, most)]
            verdicts.outcome[live], self.aperiodic[live] = Outcome.CHAOTIC, True

    def _divergence(self, live: np.ndarray, steps: int) -> Divergence:
        run = self.orbits.launch(live, self.t[live], self.u[:, live], self.rtol)
        return self.analysis.tangent_in_logarithms(run, self.orbits.frozen[:, live], steps)

    def elapsed(self, which: np.ndarray) -> np.ndarray:
        return self.t[which] - self.analysis.integrator.options.t_start

    def burn_out(self, which: np.ndarray, start: float, periods: np.ndarray | float) -> None:
        """Label the epidemics that must run out of susceptibles however their rates go up and down."""
        contexts = [self.field.context(self.points, time) for time in phases(start, periods)]
        fading = self.analysis.search.burns_out(contexts)
        self.verdicts.outcome[which[(fading & self.hosts_survive())[which]]] = Outcome.DISEASE_FREE

    def hosts_survive(self) -> np.ndarray:
        """Where an epidemic that burns out surely leaves some of its population."""
        if not self.analysis.can_die_out:
            return np.ones(len(self.size), bool)
        sinks = [i for i in self.field.uninfected if self.field.jacobian[i][i] is ZERO]
        return np.asarray(~self.frozen[sinks].all(axis=0) | self.frozen[self.field.infected].all(axis=0))

    def find_cycles(self, live: np.ndarray, history: np.ndarray) -> None:
        if live.size:
            found, self.aperiodic[live] = self.shooting.find(live, history)
            for cycles in found:
                self.record(cycles)

    def record(self, cycles: Cycles) -> None:
        verdicts, which, place = self.verdicts, cycles.which, (np.array(self.field.dynamic)[:, None], cycles.which)
        verdicts.outcome[which], verdicts.exponent[which] = Outcome.PERIODIC, cycles.exponent
        verdicts.period[which], verdicts.low[place], verdicts.high[place] = cycles.period, cycles.low, cycles.high
