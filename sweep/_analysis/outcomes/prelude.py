"""The run through what happens only once: `at` events, first pulses, and passing changes to forced equations."""

from typing import NamedTuple

import numpy as np

from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import const
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop

from .analysis import OutcomeAnalysis
from .labels import Reason

_REASONS = {status.MAX_STEPS: Reason.OUT_OF_STEPS, status.TOO_MANY_EVENTS: Reason.EVENTS_PILE_UP}


class Opening(NamedTuple):
    """The points, with their parameters and states as they are at the times `start`, unless there is a `reason`.

    The states are as `Ensemble.lifted` gives them, with `sunk`.
    """

    points: Points
    sunk: np.ndarray
    start: np.ndarray
    reason: np.ndarray


class Prelude:
    def __init__(self, analysis: OutcomeAnalysis) -> None:
        self._analysis, self._events = analysis, analysis.dynamics.spec.model.events
        self._options = analysis.integrator.options
        times = [const(self._options.t_start), *(time for event in self._events for time in event.at)]
        self._times = Program(analysis.field.parameters, times)

    def __call__(self, points: Points, stop: Stop | None) -> Opening:
        analysis, options, times = self._analysis, self._options, self._times(points.parameters)
        start, reason = np.where(times < np.inf, times, -np.inf).max(axis=0), np.zeros(times.shape[1], np.uint8)
        if analysis.forcing:
            start = np.fmax(start, analysis.forcing.begun(points))
            settled = analysis.transients.settling_time(start, options.t_end - options.t_start, points.parameters)
            # With no events, the equations have been seen to repeat with forcing_period.
            reason[np.isnan(settled) & bool(self._events)], start = Reason.NEVER_SETTLES, np.fmax(start, settled)
        if not self._events and (start == options.t_start).all():
            return Opening(points, np.zeros(points.initial.shape), start, reason)
        integrator = analysis.dynamics.integrator
        run = integrator.restart(None, points, stop)
        run.advance(start, max(integrator.max_steps, analysis.budget), np.flatnonzero(points.finite & (reason == 0)))
        for value in np.unique(run.status[(run.status != status.OK) & (reason == 0)]):
            reason[(run.status == value) & (reason == 0)] = _REASONS.get(value, Reason.INTEGRATION_FAILED)
        self._check_shares(run, points, reason)
        y, sunk = run.lifted()
        return Opening(Points(run.parameters, y), sunk, start, reason)

    def _check_shares(self, run: Ensemble, points: Points, reason: np.ndarray) -> None:
        """A share that has rounded to its limit may truly come back from it."""
        coordinates, dynamic = self._analysis.coordinates, self._analysis.field.dynamic
        x, initial = run.y[dynamic], points.initial[dynamic]
        lines = coordinates.complements(run.parameters).reshape(-1, 2, run.count)
        for i, (a, b) in zip(coordinates.shares, lines, strict=True):
            rounded = (np.sign(a + b * x[i]) != np.sign(a + b * initial[i])) & (reason == 0)
            reason[rounded] = Reason.DEEPENING_TROUGHS
