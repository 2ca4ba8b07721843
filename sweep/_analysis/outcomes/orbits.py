"""The state record: where each orbit of a batch has got to, and what has been decided about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from sweep._dynamics.logarithms.chart import Chart
from sweep._dynamics.logarithms.coordinates import NOT_YET_FED, SMALL
from sweep._dynamics.partition import pick
from sweep._dynamics.points import Points
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.ode.symbolic.compression import LIFTED
from sweep_kernels.orbits.records import HORIZON, MOST_GROWTH

from .analysis import OutcomeAnalysis
from .labels import Reason
from .starts import Starts
from .time_dependence import TimeDependence
from .verdicts import Verdicts

FILLING_STEPS = 8, 32, 512  # In the model's own states, to fill those that start empty. The first may all be refused.
NEGLIGIBLE_START = 1e-12  # Of the largest state: a start so small says nothing of a state's usual size.
BOTTOMLESS = 1e11  # e-folds. A logarithm this deep has too few digits left to come back from.
LONGEST_WAIT = 1e9  # Times the length of the spec's run. What still changes then is taken never to stop.


class Orbits:
    """Arrays have a column for every point, and `live` and `which` are the indices of some of them.

    The orbits begin in the model's own states, as `y`. Those that a first look does not decide then enter the
    logarithms of `chart`, as `u`.
    """

    chart: Chart
    u: np.ndarray

    def __init__(
        self,
        analysis: OutcomeAnalysis,
        starts: Starts,
        timing: TimeDependence | None,
        frozen: np.ndarray,
        equilibria: Sequence[np.ndarray] = (),
    ) -> None:
        """`timing` is None under forcing. `frozen` states start at zero and stay there. They and each of the
        `equilibria` are (dynamic state, point)."""
        self.analysis, self.field, self.starts, self.timing = analysis, analysis.field, starts, timing
        self.is_forced = timing is None
        self.frozen, self.initial, self._equilibria = frozen, starts.points.initial[self.field.dynamic], equilibria
        self.size = np.fmax.reduce(np.abs(np.vstack([self.initial, *equilibria])), axis=0)
        count, options = len(starts.time), analysis.integrator.options
        self.span, self.rtol = options.t_end - options.t_start, analysis.integrator.strict_rtol
        self.verdicts = Verdicts(self.field, analysis.extremes, count)

        self.t, self.y, self._sunk = starts.furthest()
        self.valid = np.isfinite(self.y).all(axis=0) & np.isfinite(starts.points.parameters).all(axis=0)
        self.verdicts.give_up(np.flatnonzero(~self.valid), Reason.INTEGRATION_FAILED)
        self.followed = np.empty(0, int)  # The points that have entered the logarithms.
        self.step_size, self.steps = np.zeros((2, count))
        self.stiff, self.failed = np.zeros((2, count), bool)
        self.aperiodic = np.zeros(count, bool)  # It keeps moving, and its last returns were all different.
        # Once time no longer matters, the clock is set back to `origin` for each run, as a small time resolves more.
        self.settled = np.full(count, timing is not None and timing.is_autonomous)
        self.origin, self.rewound = np.zeros((2, count))

    def undecided(self) -> np.ndarray:
        """The points that have no label and have not been given up."""
        return self.verdicts.open(np.arange(len(self.t)))

    def enter_logarithms(self) -> np.ndarray:
        """Take the undecided points into `chart`, and return them.

        Each goes on from where it is, unless rounding may have taken a share to its limit, or a state is still empty.
        """
        which = self.followed = self.undecided()
        if not which.size:
            return which
        coordinates, starts, dynamic = self.analysis.coordinates, self.starts, self.field.dynamic
        self.chart = chart = Chart(coordinates, starts.points, self.frozen, self._typical(), starts.stop)
        x, sunk = (each[dynamic].take(which, axis=1) for each in (self.y, self._sunk))
        if (again := np.flatnonzero(chart.lost(which, x) | bool(coordinates.shares))).size:
            back = which[again]
            x[:, again], sunk[:, again] = self.initial[:, back], starts.sunk[dynamic][:, back]
            self.t[back] = starts.time[back]
            if (empty := np.flatnonzero(chart.lost(which, x))).size:
                x[:, empty], sunk[:, empty] = self._fill(which[empty])
        self.u, self._plain_sunk = np.zeros((2, *self.initial.shape))  # The second is for states with no logarithms.
        unfed = chart.is_logged & (x == 0) & ~pick(chart.frozen, which)
        self.u[:, which] = np.where(unfed, NOT_YET_FED, chart.logarithms(which, x) + chart.is_logged * sunk)
        if sunk.any():
            self._plain_sunk[:, which] = ~chart.is_logged * sunk
        self.rewind(which)
        return which

    def _typical(self) -> np.ndarray:
        """A population's least value at an equilibrium, or else its start. Another state's largest of either."""
        size, sizes = np.where(self.size > 0, self.size, 1), np.abs([*self._equilibria, self.initial])
        if not self.field.model.populations:
            return np.maximum(np.fmax.reduce(sizes, axis=0), SMALL * size)
        least = np.where(sizes[:-1] > 0, sizes[:-1], np.inf).min(axis=0, initial=np.inf)
        return np.where(least < np.inf, least, np.where(sizes[-1] > NEGLIGIBLE_START * size, sizes[-1], size))

    def _fill(self, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take a few steps from the start in the model's own states, and return the dynamic ones, lifted."""
        integrator, starts = self.analysis.integrator, self.starts.take(which)
        if starts.run is None or (self.is_forced and not self.analysis.transients.is_autonomous):
            run = integrator.resume(starts.points, starts.time, starts.points.initial, self.rtol, starts.stop)
        else:
            run = integrator.restart(starts.run, starts.points, starts.stop)
        run.sink(starts.sunk)
        filling = np.arange(len(which))
        for steps in FILLING_STEPS:
            run.advance(starts.time + self.span, steps, filling)
            x, sunk = (each[self.field.dynamic] for each in run.lifted())
            filling = np.flatnonzero(self.chart.lost(which, x) & (run.t == starts.time))
        self.t[which], self.chart.model_parameters[:, which] = run.t, run.parameters
        return x, sunk

    def launch(self, live: np.ndarray) -> Ensemble:
        """A run of these points from where they are."""
        run = self.chart.launch(live, self.t[live], self.u[:, live], self.rtol)
        run.clock[rows.H], run.stiff[:] = self.step_size[live], self.stiff[live]
        if self._plain_sunk.any():
            run.sink(self._plain_sunk[:, live] * (np.abs(run.y) < 2 * LIFTED))
        return run

    @contextmanager
    def running(self, live: np.ndarray) -> Iterator[Ensemble]:
        """The same. Afterwards, the points are where the run has got to."""
        yield (run := self.launch(live))
        u, self._plain_sunk[:, live] = run.lifted()
        # The least move could take a state back across the threshold of an event that has just fired.
        self.t[live], self.u[:, live] = run.t, u if self.analysis.triggered else self.chart.on_totals(live, u)
        if changed := self.analysis.set_parameters:
            self.chart.model_parameters[np.array(changed)[:, None], live] = run.parameters[changed]
        self.verdicts.give_up(live[run.status == status.TOO_MANY_EVENTS], Reason.EVENTS_PILE_UP)
        self.step_size[live], self.stiff[live] = run.clock[rows.H], run.stiff
        self.steps[live] += run.steps
        self.failed[live] = run.status > status.MAX_STEPS

    def rewind(self, live: np.ndarray) -> None:
        """Note which equations have reached their final form, and set the clocks of those back."""
        if self.timing and (waiting := live[~self.settled[live]]).size:
            self.settled[waiting] = self.timing.has_settled(self.t[waiting], self.starts.points.parameters[:, waiting])
            self.origin[waiting] = self.t[waiting]
        live = live[self.settled[live]]
        self.rewound[live] += self.t[live] - self.origin[live]
        self.t[live] = self.origin[live]

    def states(self, which: np.ndarray) -> np.ndarray:
        return self.chart.states(which, self.u.take(which, axis=1))

    def context(self, which: np.ndarray, time: np.ndarray | None = None) -> np.ndarray:
        """With the parameters as events have left them. The time is each orbit's own, unless it is given."""
        points = Points(self.chart.model_parameters[:, which], self.starts.points.initial[:, which])
        return self.field.context(points, self.t[which] if time is None else time)

    def elapsed(self, which: np.ndarray) -> np.ndarray:
        return self.t[which] + self.rewound[which] - self.analysis.integrator.options.t_start

    def is_late(self, which: np.ndarray) -> np.ndarray:
        return self.elapsed(which) > LONGEST_WAIT * self.span

    def is_bottomless(self, which: np.ndarray) -> np.ndarray:
        """Whether some state has fallen too far to follow, although it is not zero."""
        chart, u = self.chart, self.u[:, which]
        return np.asarray(((chart.depth(u) > BOTTOMLESS) & ~chart.frozen[:, which] & ~chart.is_empty(u)).any(axis=0))

    def horizon(self, live: np.ndarray) -> np.ndarray:
        """The latest time at which a run that nothing forces may end. The kernel's legs have the same limit."""
        growth = self.chart.growth(live, self.t[live], self.u[:, live])
        return self.t[live] + np.fmin(HORIZON * np.maximum(self.elapsed(live), self.span), MOST_GROWTH / growth)
