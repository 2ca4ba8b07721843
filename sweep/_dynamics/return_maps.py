"""The map from one return of an orbit to later ones, and its derivative.

This is a Poincare map (Kuznetsov, Elements of Applied Bifurcation Theory, 1.5). A subclass says what a return is.
"""

from abc import ABC, abstractmethod
from functools import reduce
from typing import NamedTuple

import numpy as np

from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.tables import table

from .flow import Flow

RTOL = 1e-11  # So that a fixed point is known to 1e-8 even where its multiplier is 0.999.
DERIVATIVE_RTOL, ROUGH_RTOL = 1e-8, 1e-5  # The second is for implicit steps, which are dear at a tight tolerance.
NUDGE, NUDGED_RTOL = 1e-5, 1e-12  # Central differences with these err by about 1e-7.
MOST_STEPS = 20_000  # For one return.
BLIND = 0.5  # Of the shortest time between maxima. A start beside a maximum must not count that one.
GOLDEN = (5**0.5 - 1) / 2  # Samples this share of a turn apart are the least likely to fall in step with it.


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Over the states. Unlike `sum`, this adds in one order however many points there are."""
    return reduce(np.add, a * b)


class Returns(NamedTuple):
    """NaN where a return was not reached."""

    states: np.ndarray  # (return, state, point)
    times: np.ndarray  # (return, point), since the start
    run: Ensemble  # as the last return left it


class ReturnMap(ABC):
    """Attributes have a column for every point of the flow. Methods take the points `which` and their columns alone.

    `weights` (state, point) make changes relative, and are 0 for the states to ignore.
    """

    samples_a_return = 1
    autonomous: bool  # Whether the time of a return depends on the orbit.

    def __init__(self, flow: Flow, start: np.ndarray) -> None:
        """`start` is the time of each point's first state."""
        self.flow, self.start = flow, start

    @abstractmethod
    def onward(self, run: Ensemble, which: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Take a run of these points through `count` more returns. Gives their states and their times since now."""

    @abstractmethod
    def samples(self, run: Ensemble, which: np.ndarray, count: int) -> np.ndarray:
        """As `onward`, for states at equal intervals of time, about `samples_a_return` to each."""

    def __call__(self, which: np.ndarray, u: np.ndarray, count: int = 1, sense: int = 0, rtol: float = RTOL) -> Returns:
        """From the states `u`. If `sense` is 1 or -1, the run also has the maxima or the minima on the way."""
        run = self.flow.launch(which, self.start[which], u, rtol)
        if sense:
            run.track_extremes(sense)
        return Returns(*self.onward(run, which, count), run)

    def vary(
        self,
        which: np.ndarray,
        u: np.ndarray,
        changes: np.ndarray,
        count: int = 1,
        rtol: float = DERIVATIVE_RTOL,
        rough: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last return from `u`, and the derivative of that along `changes`. `rough` points take implicit steps."""
        ends, images = np.full((2, *u.shape), np.nan)
        if self.flow.equations.differentiable:
            run = self.flow.launch_with(changes, which, self.start[which], u, rtol)
            if rough is not None:
                run.stiff[:] = rough
                run.scale_tolerances(np.where(rough, ROUGH_RTOL / rtol, 1))
            ends, images = self.onward(run, which, count)[0][-1].reshape(2, *u.shape)
            images = self._within_section(which, ends, images)
        # Differences take in the jump that a change makes at a switch, or where an empty state is fed again.
        if (left := np.flatnonzero(~np.isfinite(images).all(axis=0))).size:
            starts = np.hstack([u[:, left] + side * NUDGE * changes[:, left] for side in (0, 1, -1)])
            last = self(np.tile(which[left], 3), starts, count, rtol=NUDGED_RTOL).states[-1]
            ends[:, left], above, below = np.split(last, 3, axis=1)
            images[:, left] = (above - below) / (2 * NUDGE)
        return ends, images

    def _within_section(self, which: np.ndarray, ends: np.ndarray, images: np.ndarray) -> np.ndarray:
        """From changes at the time of a return to changes in the return itself, which may come sooner or later."""
        return images

    def derivative(
        self, which: np.ndarray, u: np.ndarray, weights: np.ndarray, count: int = 1, rough: np.ndarray | None = None
    ) -> np.ndarray:
        """The Jacobian (state, state, point) in the weighted states, of the map with its results normalised."""
        (n, points), wanted, along = u.shape, weights > 0, self._along_flow(which, u, weights)
        # A change along the flow moves no return, which gives the column of the fastest state from the others.
        fastest, each = np.abs(along).argmax(axis=0), np.arange(points)
        wanted[fastest, each] &= not self.autonomous
        column, point = np.nonzero(wanted)
        changes, copies, starts = np.eye(n)[:, column] / weights[column, point], which[point], u[:, point]
        ends, images = self.vary(copies, starts, changes, count, rough=None if rough is None else rough[point])
        above, below = (self.flow.normalised(copies, ends + side * images, starts) for side in (NUDGE, -NUDGE))
        matrix = np.zeros((n, n, points))
        matrix[:, column, point] = (above - below) * weights[:, point] / (2 * NUDGE)
        if self.autonomous:
            matrix[:, fastest, each] = -dot(matrix.transpose(1, 0, 2), along[:, None]) / along[fastest, each]
        return matrix

    def _along_flow(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The unit vector, in the weighted states, along which a change is only a shift in time. Under forcing, 0."""
        if not self.autonomous:
            return np.zeros(u.shape)
        flow = np.where(weights > 0, self.flow.rates(which, self.start[which], u) * weights, 0)
        return flow / (np.sqrt(dot(flow, flow)) + 1e-300)

    def distance(self, which: np.ndarray, u: np.ndarray, weights: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The size of a weighted `change` at `u`, without its part along the flow."""
        along = self._along_flow(which, u, weights)
        return np.abs(change - dot(change, along) * along).max(axis=0)


def _at_intervals(run: Ensemble, first: np.ndarray, interval: np.ndarray, count: int) -> np.ndarray:
    """The states (sample, state, point) at the time `first` and at `count` - 1 later ones."""
    states = np.empty((count, *run.y.shape))
    if count > 1:
        run.save_at(np.arange(count - 1.0), origin=first, unit=interval)
    run.advance(first + (count - 1) * interval, count * MOST_STEPS)
    states[-1] = np.where(run.status == status.OK, run.y, np.nan)
    if count > 1:
        reached = np.arange(count - 1)[:, None, None] < run.clock[rows.SAVED]
        states[:-1] = np.where(reached, run.trajectory.transpose(1, 2, 0)[:, : len(run.y)], np.nan)
        run.save_at(np.empty(0))
    return states


class Strobe(ReturnMap):
    """Returns are whole `periods` after the start. This is the stroboscopic map."""

    autonomous = False

    def __init__(self, flow: Flow, start: np.ndarray, periods: np.ndarray) -> None:
        super().__init__(flow, start)
        self.periods = periods

    def onward(self, run: Ensemble, which: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        start, periods = self.start[which], self.periods[which]
        passed = np.floor((run.t - start) / (periods + 1e-300) + 1e-6)  # A run that is on a return has passed it.
        first = start + (passed + 1) * periods
        times = first - run.t + np.arange(count)[:, None] * periods
        return _at_intervals(run, first, periods, count), times

    def samples(self, run: Ensemble, which: np.ndarray, count: int) -> np.ndarray:
        return self.onward(run, which, count)[0]


class Maxima(ReturnMap):
    """Returns are the maxima of the sum of the states, each times its weight in `watched`."""

    autonomous = True
    samples_a_return = 8  # With fewer, the high harmonics of sharp outbreaks would pass for slow changes.

    def __init__(self, flow: Flow, start: np.ndarray) -> None:
        super().__init__(flow, start)
        self.watched = np.zeros(flow.floor.shape)
        self.gaps = np.full((2, len(start)), np.nan)  # The shortest and the longest time between maxima.

    def _watch(self, run: Ensemble, which: np.ndarray, kept: int, limit: float, after: np.ndarray) -> None:
        watched = np.zeros(run.y.shape)  # Any further rows are those of the variational equations.
        watched[: len(self.watched)] = self.watched[:, which]
        run.watch(watched, kept, limit, after)

    def latest(self, run: Ensemble, which: np.ndarray, count: int, end: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Advance a run as far as it may go, and give its last maxima (count, state, point). This measures `gaps`."""
        self._watch(run, which, count, np.inf, run.t)
        run.advance(end, steps)
        crossings = run.crossings.transpose(1, 2, 0)
        gaps = np.diff(crossings[:, -1], axis=0)
        self.gaps[:, which] = np.fmin.reduce(gaps, axis=0), np.fmax.reduce(gaps, axis=0)
        return crossings[:, :-1]

    def onward(self, run: Ensemble, which: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        start, (shortest, longest) = run.t.copy(), np.nan_to_num(self.gaps[:, which])
        self._watch(run, which, count, count, start + BLIND * shortest * (start == self.start[which]))
        run.advance(start + 2 * count * longest, count * MOST_STEPS)
        crossings = np.where(run.crossed == count, run.crossings.transpose(1, 2, 0), np.nan)
        return crossings[:, :-1], crossings[:, -1] - start

    def samples(self, run: Ensemble, which: np.ndarray, count: int) -> np.ndarray:
        interval = GOLDEN / self.samples_a_return * np.nan_to_num(np.sqrt(self.gaps[:, which].prod(axis=0)))
        return _at_intervals(run, run.t + interval, interval, count)

    def _within_section(self, which: np.ndarray, ends: np.ndarray, images: np.ndarray) -> np.ndarray:
        """The watched sum has no slope at a return, so a change that gives it one delays the return."""
        t, parameters, rates = self.start[which], self.flow.parameters[:, which], self.flow.equations.varied_rates_at
        flow = self.flow.rates(which, t, ends)
        slope, curvature = (dot(self.watched[:, which], rates(table(t, ends, v), parameters)) for v in (images, flow))
        return images - flow * (slope / curvature)
