"""Following each orbit, in rounds of growing length, until there is evidence of where it ends."""

from functools import cached_property

import numpy as np

from sweep_kernels import status
from sweep_kernels.ensemble import Ensemble
from sweep_kernels.stop import Stop

from ..equilibria import Found, Search, Spectrum, Stability
from ..field import Field
from ..groups import pick
from ..inputs import Points
from ..labels import Outcome, Stable
from ..solver import Solver
from .capture import Capture
from .cycles import ABSENT, LONGEST, LOST, Cycles, Maxima, Shooting
from .timing import FOREVER, Timing

DEFAULT_STEPS = 100_000
FIRST_ROUND, FIRST_WATCHED_ROUND = 32, 128
SHOOTING_RTOL = 1e-11
ESCAPED, BLOWN_UP = 1e30, 1e6  # Times the size of the start and of every equilibrium: for any run, and a failed one.


class Outcomes:
    def __init__(self, field: Field, solver: Solver, search: Search, stability: Stability) -> None:
        self.field, self.solver, self.search, self.stability = field, solver, search, stability
        self.timing = Timing(field, solver.relative_system)
        self.budget = solver.options.outcome_steps or DEFAULT_STEPS
        self.rates = field.program(field.rates)

    @cached_property
    def capture(self) -> Capture:
        return Capture(self.field)

    def __call__(
        self, points: Points, run: Ensemble | None, known: tuple[Found, list[Spectrum]] | None, stop: Stop | None
    ) -> dict[str, np.ndarray]:
        """`run` has reached t_end, and `known` are the equilibria there, if they have been computed."""
        return _Pursuit(self, points, known if self.timing.autonomous else None, stop).follow(run)


class _Pursuit:
    """Points are numbered as in the batch, but as in `which` once they have an ensemble of their own."""

    def __init__(
        self, tools: Outcomes, points: Points, known: tuple[Found, list[Spectrum]] | None, stop: Stop | None
    ) -> None:
        self.tools, self.field, self.points, self.stop = tools, tools.field, points, stop
        self.context = self.field.context(points, FOREVER)
        states, count = points.initial.shape
        self.outcome = np.full(count, Outcome.UNDECIDED, np.uint8)
        self.period, self.low, self.high = np.full(count, np.nan), *np.full((2, states, count), np.nan)
        self.found = known[0] if known else tools.search(points.initial, self.context, stop)
        self.spectra = known[1] if known else [tools.stability(x, self.context) for x in self.found.x]
        initial = points.initial[self.field.dynamic]
        self.frozen = tools.search.frozen(initial, self.context)
        if not tools.timing.autonomous:
            self.frozen &= tools.timing.never_fed(self.frozen)

    def follow(self, run: Ensemble | None) -> dict[str, np.ndarray]:
        solver, points = self.tools.solver, self.points
        t, y = np.full(len(self.outcome), float(solver.options.t_start)), points.initial
        if run is not None and solver.is_strict:
            done = run.status == status.OK
            t, y = (run.t, run.y) if done.all() else (np.where(done, run.t, t), np.where(done, run.y, y))
        if not self.tools.timing.restless:
            which = np.flatnonzero(np.isfinite(y).all(axis=0) & np.isfinite(self.context).all(axis=0))
            if self.tools.timing.autonomous:
                self._by_equations(which)
            which = which[self.outcome[which] == Outcome.UNDECIDED]
            self._judge(which, t[which], pick(y, which))
            which = which[self.outcome[which] == Outcome.UNDECIDED]
            if which.size:
                self._run_on(which, self._launch(which, t[which], y[:, which], solver.strict_rtol))
        return {"outcome": self.outcome, "period": self.period, "cycle_min": self.low.T, "cycle_max": self.high.T}

    def _launch(self, which: np.ndarray, t: np.ndarray | float, y: np.ndarray, rtol: float) -> Ensemble:
        points = Points(*(array.take(which, axis=1) for array in self.points))
        return self.tools.solver.resume(points, t, y, rtol, self.stop)

    def _by_equations(self, which: np.ndarray) -> None:
        """A start that is exactly an equilibrium stays there, stable or not."""
        initial = pick(self.points.initial[self.field.dynamic], which)
        still = ~self.tools.rates(initial, pick(self.context, which)).any(axis=0)
        self._rest(which[still], initial[:, still])

    def _rest(self, which: np.ndarray, x: np.ndarray) -> None:
        infected = self.field.infected
        endemic = x[infected].any(axis=0)
        self.outcome[which] = np.where(endemic, Outcome.ENDEMIC, Outcome.DISEASE_FREE) if infected else Outcome.STEADY

    def _judge(self, which: np.ndarray, t: np.ndarray, y: np.ndarray) -> None:
        """Label the points that are bound for an equilibrium."""
        ready = np.flatnonzero(self.tools.timing.settled(t, pick(self.points.parameters, which)))
        which, y = which[ready], pick(y[self.field.dynamic], ready)
        context, frozen, found = pick(self.context, which), pick(self.frozen, which), self.found
        if self.field.infected:
            fading = found.burns_out[which] | frozen[self.field.infected].all(axis=0)
            self.outcome[which[fading & found.continuum[which]]] = Outcome.DISEASE_FREE
        for x, spectrum in zip(found.x, self.spectra, strict=True):
            x, spectrum = pick(x, which), Spectrum(*(pick(array, which) for array in spectrum))
            if frozen.any():
                x = np.where((frozen & (x != 0)).any(axis=0), np.nan, x)
                spectrum = self.tools.stability(x, context, frozen)
            self._try(which, y, x, spectrum)
        if not self.field.infected:  # The list may stop at the bounds, or be empty for want of them.
            still = ~self.tools.rates(y, context).any(axis=0) & (not self.tools.timing.autonomous)
            self._rest(which[still], y[:, still])
            x = self.tools.search.whole.newton(y, context, 8)
            self._try(which, y, x, self.tools.stability(x, context))

    def _try(self, which: np.ndarray, y: np.ndarray, x: np.ndarray, spectrum: Spectrum) -> None:
        part = np.flatnonzero((spectrum.label == Stable.STABLE) & (self.outcome[which] == Outcome.UNDECIDED))
        if part.size:
            which, x, norm = which[part], pick(x, part), spectrum.norm[part]
            decay = np.minimum(-pick(spectrum.real, part).max(axis=0), norm)
            given, frozen = pick(self.context, which), pick(self.frozen, which)
            captured = (norm == 0) | self.tools.capture(pick(y, part), x, given, decay, norm, frozen)
            self._rest(which[captured], x[:, captured])

    def _run_on(self, which: np.ndarray, run: Ensemble) -> None:
        live, steps, dynamic = np.arange(len(which)), FIRST_ROUND, self.field.dynamic
        sizes = np.vstack([self.points.initial[dynamic][:, which], *self.found.x[:, :, which]])
        size = np.fmax.reduce(np.abs(sizes), axis=0)
        size[size == 0] = 1
        spent, weights = 0, None
        while live.size and spent < self.tools.budget:
            steps = min(steps, self.tools.budget - spent)
            if weights is None and steps >= FIRST_WATCHED_ROUND:
                weights = self._weights(run.y)
                run.watch(weights, LONGEST + 1)
                run.track_extremes(-1)
            run.advance(FOREVER, steps, live)
            spent, steps = spent + steps, spent + steps
            self._escapes(which[live], run.y[dynamic][:, live], run.status[live], size[live])
            live = live[(self.outcome[which[live]] == Outcome.UNDECIDED) & (run.status[live] <= status.MAX_STEPS)]
            self._judge(which[live], run.t[live], run.y[:, live])
            live = live[(self.outcome[which[live]] == Outcome.UNDECIDED) & (run.status[live] == status.MAX_STEPS)]
            live = live[~self._hopeless(which[live], run.y[dynamic][:, live], size[live])]
            if weights is not None:
                live = live[~self._revived(run.y[:, live], run.extremes[0][:, live])]
                self._cycles(which, live[run.crossed[live] >= 3], run, weights)
                live = live[self.outcome[which[live]] == Outcome.UNDECIDED]
                run.notice_stiffness(live)

    def _hopeless(self, which: np.ndarray, y: np.ndarray, size: np.ndarray) -> np.ndarray:
        """At a marginal equilibrium, or with no population left, more steps would only gather rounding."""
        hopeless = np.abs(y).max(axis=0) < ABSENT
        for x, spectrum in zip(self.found.x, self.spectra, strict=True):
            near = np.abs(y - x[:, which]).max(axis=0) < 1e-7 * size
            hopeless |= near & (spectrum.label[which] == Stable.MARGINAL)
        return hopeless & self.tools.timing.autonomous

    def _revived(self, y: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        """An infection that comes back from below the range of floats does so at the wrong time."""
        infected = [self.field.dynamic[i] for i in self.field.infected]
        return ((lowest[infected] < LOST) & (y[infected] > ABSENT)).any(axis=0)

    def _weights(self, y: np.ndarray) -> np.ndarray:
        """Every state has a say in the watched sum, in proportions that no symmetry can cancel."""
        dynamic, weights = self.field.dynamic, np.zeros(y.shape)
        sizes = np.abs(y[dynamic])
        sizes = np.maximum(sizes, (1e-6 if self.field.infected else 1) * sizes.max(axis=0) + 1e-200)
        weights[dynamic] = 1 / (sizes * np.sqrt(np.arange(2, len(dynamic) + 2))[:, None])
        return weights

    def _escapes(self, which: np.ndarray, y: np.ndarray, code: np.ndarray, size: np.ndarray) -> None:
        escaped = np.abs(y).max(axis=0) > np.where(code > status.MAX_STEPS, BLOWN_UP, ESCAPED) * size
        # An infection that was lost to underflow might have come back and checked the growth.
        infected = self.field.infected
        lost = ((y[infected] < LOST) & ~self.frozen[infected][:, which]).any(axis=0)
        self.outcome[which[escaped & ~lost]] = Outcome.UNBOUNDED

    def _cycles(self, which: np.ndarray, live: np.ndarray, run: Ensemble, weights: np.ndarray) -> None:
        crossings = run.crossings[live].transpose(1, 2, 0)
        ready = self.tools.timing.settled(crossings[-3, -1], run.parameters[:, live])
        live, crossings = live[ready], crossings[:, :, ready]
        if not live.size:
            return
        which, gaps, now = which[live], np.diff(crossings[:, -1], axis=0), run.t[live]

        def launch(part: np.ndarray, y: np.ndarray) -> Ensemble:
            return self._launch(which[part], 0.0 if self.tools.timing.autonomous else now[part], y, SHOOTING_RTOL)

        advance = Maxima(launch, weights[:, live], np.array([np.nanmin(gaps, axis=0), np.nanmax(gaps, axis=0)]))
        shooting = Shooting(self.field, advance, self.frozen[:, which])
        for cycles in shooting.find(np.arange(len(live)), crossings[:, :-1], run.y[:, live]):
            self._record(cycles._replace(which=which[cycles.which]))

    def _record(self, cycles: Cycles) -> None:
        which = cycles.which
        self.outcome[which] = Outcome.PERIODIC
        self.period[which], self.low[:, which], self.high[:, which] = cycles[1:]
