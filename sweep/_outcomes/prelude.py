"""The run through what happens only once: `at` events, first pulses, and passing changes to forced equations."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._dynamics.impulses import jump
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import const, symbol
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .analysis import OutcomeAnalysis
from .labels import Reason
from .orbits import LOST

RAISED = 1e-250
_REASONS = {status.MAX_STEPS: Reason.OUT_OF_STEPS, status.TOO_MANY_EVENTS: Reason.EVENTS_PILE_UP}


class Opening(NamedTuple):
    """The points, with their parameters and states as they are at the times `start`, unless there is a `reason`."""

    points: Points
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
            return Opening(points, start, reason)
        integrator = analysis.dynamics.integrator
        run = integrator.restart(None, points, stop)
        run.advance(start, max(integrator.max_steps, analysis.budget), np.flatnonzero(points.finite & (reason == 0)))
        for value in np.unique(run.status[(run.status != status.OK) & (reason == 0)]):
            reason[(run.status == value) & (reason == 0)] = _REASONS.get(value, Reason.INTEGRATION_FAILED)
        self._raise_troughs(run, points, reason)
        return Opening(Points(run.parameters, run.y), start, reason)

    @cached_property
    def _jumps(self) -> Program:
        model, field = self._analysis.dynamics.spec.model, self._analysis.field
        inputs = [*map(symbol, model.states), *field.parameters, symbol("t")]
        return Program(inputs, [value for event in self._events for value in jump(field, event)])

    def _raise_troughs(self, run: Ensemble, points: Points, reason: np.ndarray) -> None:
        """A state that has underflowed is still there, unless the last event to empty or to seed it emptied it."""
        analysis, dynamic = self._analysis, self._analysis.field.dynamic
        x, initial, logged = run.y[dynamic], points.initial[dynamic], np.zeros((len(dynamic), 1), bool)
        logged[analysis.coordinates.logged] = True
        if (lost := logged & (np.abs(x) < LOST)).any():
            present, latest, y = initial != 0, np.full(x.shape, -np.inf), np.abs(run.y) + 1
            without = y.copy()
            without[np.array(dynamic)[logged[:, 0]]] = np.where(lost, 0, x)[logged[:, 0]]
            times = run.event_times
            for k, time in enumerate(times):
                rows = slice(k * len(x), (k + 1) * len(x))
                emptied, seeded = (self._jumps(each, table(run.parameters, time))[rows] for each in (y, without))
                matters = (time >= latest) & ((emptied == 0) | (seeded > 0))
                present, latest = np.where(matters, seeded > 0, present), np.where(matters, time, latest)
            run.y[dynamic] = np.where(lost & present, np.copysign(RAISED, initial), x)
        lines = analysis.coordinates.complements(run.parameters).reshape(-1, 2, run.count)
        for i, (a, b) in zip(analysis.coordinates.shares, lines, strict=True):
            rounded = (np.sign(a + b * x[i]) != np.sign(a + b * initial[i])) & (reason == 0)
            reason[rounded] = Reason.DEEPENING_TROUGHS
