"""Where each orbit starts once all that happens only once is over: `at` events, first pulses, and passing changes to
forced equations."""

from typing import NamedTuple

import numpy as np

from sweep._dynamics.partition import pick
from sweep._dynamics.points import Points
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .labels import Reason

_REASONS = {status.MAX_STEPS: Reason.OUT_OF_STEPS, status.TOO_MANY_EVENTS: Reason.EVENTS_PILE_UP}


class Starts(NamedTuple):
    """The points, with their parameters and states as they are at `time`. Any event that is due then has fired.

    The states are as `Ensemble.lifted` gives them, with `sunk`. `run` is a strict one that has reached t_end, if there
    is one, and these points are its `columns`.
    """

    points: Points
    sunk: np.ndarray
    time: np.ndarray
    stop: Stop | None
    run: Ensemble | None = None
    columns: np.ndarray = np.empty(0, int)

    def take(self, which: np.ndarray) -> "Starts":
        if len(which) == len(self.time):
            return self
        columns = self.columns[which] if self.run else self.columns
        return Starts(self.points.take(which), self.sunk[:, which], self.time[which], self.stop, self.run, columns)

    def furthest(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The latest time at which each orbit is known, and its lifted states then."""
        if self.run is None:
            return self.time.copy(), self.points.initial, self.sunk
        t, y, sunk, ending = (pick(each, self.columns) for each in (self.run.t, *self.run.lifted(), self.run.status))
        if (done := (ending == status.OK) & (t >= self.time)).all():
            return t.copy(), y, sunk
        return np.where(done, t, self.time), np.where(done, y, self.points.initial), np.where(done, sunk, self.sunk)


def past_one_off_changes(analysis: OutcomeAnalysis, points: Points, stop: Stop | None) -> tuple[Starts, np.ndarray]:
    """The starts, and the `Reason` of each point that has none."""
    options, has_events = analysis.integrator.options, bool(analysis.dynamics.spec.model.events)
    times = analysis.event_times(points.parameters)
    start, reason = np.where(times < np.inf, times, -np.inf).max(axis=0), np.zeros(times.shape[1], np.uint8)
    if analysis.forcing:
        start = np.fmax(start, analysis.forcing.begun(points))
        settled = analysis.transients.settling_time(start, options.t_end - options.t_start, points.parameters)
        # With no events, the equations have been seen to repeat with forcing_period.
        reason[np.isnan(settled) & has_events] = Reason.NEVER_SETTLES
        start = np.fmax(start, settled)
    if not has_events and (start == options.t_start).all():
        return Starts(points, np.zeros(points.initial.shape), start, stop), reason
    integrator = analysis.dynamics.integrator
    run = integrator.restart(None, points, stop)
    run.advance(start, max(integrator.max_steps, analysis.budget), np.flatnonzero(points.finite & (reason == 0)))
    for value in np.unique(run.status[(run.status != status.OK) & (reason == 0)]):
        reason[(run.status == value) & (reason == 0)] = _REASONS.get(value, Reason.INTEGRATION_FAILED)
    reason[_has_lost_a_share(analysis, run, points) & (reason == 0)] = Reason.DEEPENING_TROUGHS
    y, sunk = run.lifted()
    return Starts(Points(run.parameters, y), sunk, start, stop), reason


def _has_lost_a_share(analysis: OutcomeAnalysis, run: Ensemble, points: Points) -> np.ndarray:
    """A share that has rounded to its limit may truly come back from it."""
    coordinates, dynamic, lost = analysis.coordinates, analysis.field.dynamic, np.zeros(run.count, bool)
    x, initial = run.y[dynamic], points.initial[dynamic]
    lines = coordinates.complements(run.parameters).reshape(-1, 2, run.count)
    for i, (a, b) in zip(coordinates.shares, lines, strict=True):
        lost |= np.sign(a + b * x[i]) != np.sign(a + b * initial[i])
    return lost
