"""Following each orbit, in rounds of growing length, until there is evidence of where it ends."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from sweep._dynamics.impulses import possible_parameters
from sweep._dynamics.partition import pick
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import ZERO
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.ode.symbolic.compression import LIFTED
from sweep_kernels.simd.stop import Stop

from . import tori
from .analysis import OutcomeAnalysis
from .coordinates import NOT_YET_FED
from .cycles import Cycles, Shooting
from .growth import Growth
from .labels import Outcome, Reason
from .lyapunov import Divergence
from .orbits import Orbits, Run
from .verdicts import Verdicts

FIRST_ROUND, ROUND_FOR_TORI, FEWEST_STEPS_FOR_CHAOS = 32, 4096, 8192
LONGEST = 32  # Returns in one period, until the steps have run out.
TORUS_BYTES = 20_000_000
FILLING_STEPS = 8, 32, 512  # In the model's own states, to fill those that start empty. The first may all be refused.
PHASES = 16
BEYOND = 1e5  # Times the size of the start: a state that is taking part in unbounded growth.


def phases(start: np.ndarray | float, periods: np.ndarray | float) -> list[np.ndarray]:
    """Times spread over one period, and off the round fractions of it at which a season may begin or vanish."""
    return [start + periods * phase / PHASES for phase in np.arange(PHASES) + 0.37]


class Classifier(ABC):
    """Arrays have a column for every point. `live` and `which` are the indices of some of them."""

    frozen: np.ndarray  # (dynamic state, point): the states that start at zero and stay there
    size: np.ndarray  # of the start and of every equilibrium
    forced: bool
    shooting: Shooting
    u: np.ndarray  # (dynamic state, point): where each orbit has got to, in the coordinates of `orbits`

    def __init__(self, analysis: OutcomeAnalysis, points: Points, start: np.ndarray, stop: Stop | None) -> None:
        """Each point is in its initial state at its time `start`, and any event that is due then has fired."""
        self.start, self.span = start, analysis.integrator.options.t_end - analysis.integrator.options.t_start
        self.analysis, self.field, self.points, self.stop = analysis, analysis.field, points, stop
        self.initial, count = points.initial[self.field.dynamic], points.initial.shape[1]
        self.verdicts = Verdicts(self.field, analysis.extremes.count, count)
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

    def classify(
        self, run: Ensemble | None = None, columns: np.ndarray | None = None, sunk: np.ndarray | None = None
    ) -> None:
        """`run` is strict and has reached t_end, if there is one. These points are its `columns`.

        Their initial states are as `Ensemble.lifted` gives them, with `sunk`.
        """
        verdicts, points = self.verdicts, self.points
        self.t, self._y = self.start.copy(), points.initial
        self._sunk = self._sunk_at_start = np.zeros(self._y.shape) if sunk is None else sunk
        if run is not None and columns is not None:
            t, y, below = (pick(each, columns) for each in (run.t, *run.lifted()))
            done = (pick(run.status, columns) == status.OK) & (t >= self.start)
            self.t, self._y = np.where(done, t, self.t), np.where(done, y, self._y)
            self._sunk = np.where(done, below, self._sunk) if below.any() or self._sunk.any() else below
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
            self.give_up(which)

    def give_up(self, which: np.ndarray) -> None:
        """Say why the points that are still open have no label."""
        self.verdicts.give_up(which[self.shooting.neutral[which]], Reason.NEUTRAL_CYCLE)
        self.verdicts.give_up(which[self.aperiodic[which]], Reason.IRREGULAR)
        self.verdicts.give_up(which, Reason.OUT_OF_STEPS)

    def largest_exponents(self) -> np.ndarray:
        """The largest Lyapunov exponent of each point. Call after `classify`."""
        verdicts, integrator, y = self.verdicts, self.analysis.integrator, self._y.copy()
        points = self.points
        if self._followed.size:
            y[:, self._followed] = self.orbits.model_states(self._followed, self.u[:, self._followed])
            points = points._replace(parameters=self.orbits.model_parameters)
        if (
            which := np.flatnonzero(self.aperiodic & np.isin(verdicts.outcome, (Outcome.CHAOTIC, Outcome.UNDECIDED)))
        ).size:
            verdicts.exponent[which] = self._divergence(which, self.analysis.budget).exponent
        bounded = ~np.isin(verdicts.outcome, (Outcome.UNBOUNDED, Outcome.EXTINCT))
        if (which := np.flatnonzero(self._valid & np.isnan(verdicts.exponent) & bounded)).size:
            run = integrator.resume(points.take(which), self.t[which], y[:, which], self.rtol, self.stop)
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
        """Go on from t_end, unless rounding may have taken a share to its limit by then, or a state is still empty."""
        analysis, dynamic = self.analysis, self.field.dynamic
        self.orbits = orbits = Orbits(
            analysis.coordinates, analysis.integrator, self.points, self.frozen, self._typical(), self.stop
        )
        self.growth = Growth(orbits, self.verdicts, self.size, self.forced, analysis.conditions.counters)
        x, sunk = self._y[dynamic][:, which], self._sunk[dynamic][:, which]
        again = orbits.lost(which, x) | bool(analysis.coordinates.shares)
        x[:, again], self.t[which[again]] = self.initial[:, which[again]], self.start[which[again]]
        sunk[:, again] = self._sunk_at_start[dynamic][:, which[again]]
        if (empty := np.flatnonzero(orbits.lost(which, x))).size:
            x[:, empty], sunk[:, empty] = self._fill(which[empty], run)
        self.u, unfed = np.zeros(self.initial.shape), orbits.is_logged & (x == 0) & ~orbits.frozen[:, which]
        self.u[:, which] = np.where(unfed, NOT_YET_FED, orbits.logarithms(which, x) + orbits.is_logged * sunk)
        self._plain_sunk = np.zeros(self.u.shape)  # Of the states that have no logarithms.
        self._plain_sunk[:, which] = ~orbits.is_logged * sunk
        self.step_size, self.steps = np.zeros((2, orbits.count))
        self.stiff, self.failed = np.zeros((2, orbits.count), bool)

    def _fill(self, which: np.ndarray, run: Ensemble | None) -> tuple[np.ndarray, np.ndarray]:
        """Take a few steps from the start in the model's own states, and return the dynamic ones, lifted."""
        integrator, points, begin = self.analysis.integrator, self.points.take(which), self.start[which]
        if run is None or (self.forced and not self.analysis.transients.autonomous):
            start = integrator.resume(points, begin, points.initial, self.rtol, self.stop)
        else:
            start = integrator.restart(run, points, self.stop)
        start.sink(self._sunk_at_start[:, which])
        filling, end = np.arange(len(which)), integrator.options.t_end + (begin - integrator.options.t_start)
        for steps in FILLING_STEPS:
            start.advance(end, steps, filling)
            x, sunk = (each[self.field.dynamic] for each in start.lifted())
            filling = np.flatnonzero(self.orbits.lost(which, x) & (start.t == begin))
        self.t[which], self.orbits.model_parameters[:, which] = start.t, start.parameters
        return x, sunk

    @contextmanager
    def running(self, live: np.ndarray) -> Iterator[Run]:
        """A run of these points from where they are. Afterwards, they are where it has got to."""
        run = self.orbits.launch(live, self.t[live], self.u[:, live], self.rtol)
        run.clock[rows.H], run.stiff[:] = self.step_size[live], self.stiff[live]
        if self._plain_sunk.any():
            run.sink(self._plain_sunk[:, live] * (np.abs(run.y) < 2 * LIFTED))
        yield run
        u, self._plain_sunk[:, live] = run.lifted()
        # The least move could take a state back across the threshold of an event that has just fired.
        self.t[live], self.u[:, live] = run.t, u if self.analysis.switched else self.orbits.on_totals(live, u)
        if changed := self.analysis.set_parameters:
            self.orbits.model_parameters[np.array(changed)[:, None], live] = run.parameters[changed]
        self.verdicts.give_up(live[run.status == status.TOO_MANY_EVENTS], Reason.EVENTS_PILE_UP)
        self.step_size[live], self.stiff[live] = run.clock[rows.H], run.stiff
        self.steps[live] += run.steps
        self.failed[live] = run.status > status.MAX_STEPS

    def check_growth(self, live: np.ndarray) -> np.ndarray:
        """Label unbounded growth and extinction, give up failed runs, and return the points that are left."""
        live = self.verdicts.open(live)
        self.growth(live, self.t[live], self.u[:, live], self.failed[live])
        if self.analysis.switched and (gone := live[~self.verdicts.is_open(live)]).size:
            x = self.orbits.states(gone, self.u[:, gone])
            further = x * np.where(
                np.abs(x) > BEYOND * self.size[gone], 1e50, np.where(self.orbits.is_logged, 1e-50, 1)
            )
            self.verdicts.outcome[gone[~self._fires_nothing(gone, x, further)]] = Outcome.UNDECIDED
        self.verdicts.give_up(live[self.failed[live]], Reason.INTEGRATION_FAILED)
        return self.verdicts.open(live)

    def context(self, which: np.ndarray, time: np.ndarray) -> np.ndarray:
        """With the parameters as events have left them."""
        return self.field.context(Points(self.orbits.model_parameters[:, which], self.points.initial[:, which]), time)

    def _fires_nothing(self, which: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Where no condition turns anywhere between the states `a` and `b`."""
        context = self.context(which, self.t[which])
        return self.analysis.conditions.are_fixed(np.minimum(a, b), np.maximum(a, b), context)

    def _run_on(self, live: np.ndarray) -> None:
        budget, steps, everyone = self.analysis.budget, FIRST_ROUND, live
        ever_aperiodic = np.zeros_like(self.aperiodic)
        while (live := self.verdicts.open(live[self.steps[live] < budget])).size and steps <= 2 * budget:
            self.round(live, steps, np.minimum(steps, budget - self.steps[live]))
            if steps == ROUND_FOR_TORI and not self.analysis.switched:
                self._tori(self.verdicts.open(live[(self.aperiodic & ever_aperiodic)[live]]), *tori.QUICK)
            ever_aperiodic |= self.aperiodic
            steps *= 2
        if budget >= FEWEST_STEPS_FOR_CHAOS and self.analysis.differentiable:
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

    def burn_out(self, which: np.ndarray, start: np.ndarray | float, periods: np.ndarray | float) -> None:
        """Label the epidemics that must run out of susceptibles however their rates go up and down."""
        analysis = self.analysis
        if (settings := possible_parameters(self.field, analysis.events, self.points)) is None:
            return
        fading = self.hosts_survive()
        for points in settings:
            fading &= analysis.search.burns_out(
                [analysis.flow.field.context(points, t) for t in phases(start, periods)]
            )
        self.verdicts.outcome[which[fading[which]]] = Outcome.DISEASE_FREE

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
                self.record(self._lasting(cycles) if self.analysis.switched else cycles)

    def _lasting(self, cycles: Cycles) -> Cycles:
        """Those on which the states that are dying out turn no condition on their way to zero."""
        x = self.orbits.states(cycles.which, cycles.start)
        return cycles.take(self._fires_nothing(cycles.which, x, np.where(cycles.weights > 0, x, np.minimum(x, 1e-300))))

    def record(self, cycles: Cycles) -> None:
        verdicts, which, reported = self.verdicts, cycles.which, self.analysis.extremes.reported
        verdicts.outcome[which], verdicts.exponent[which] = Outcome.PERIODIC, cycles.exponent
        verdicts.period[which] = cycles.period
        present = (cycles.weights > 0) | self.orbits.is_share
        verdicts.on_cycle[:, which] = self.orbits.states(which, cycles.start) * present
        verdicts.low[:, which], verdicts.high[:, which] = reported(cycles.low), reported(cycles.high)
