"""The parameters and totals that events at given times leave behind. Those after t_end count too."""

import numpy as np

from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import TIME, symbol, symbols_in
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

MOST_STEPS = 1_000_000  # To an event after t_end. Fixed steps have no limit of their own.


class AfterEvents:
    """It `needs_run` if a parameter is set from the states, or if a conserved total may change."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._solver, model, field = dynamics.spec.solver, dynamics.spec.model, dynamics.field
        events, rows = [event for event in model.events if event.at], {x: i for i, x in enumerate(field.parameters)}
        changes = [{rows[x]: value for x, value in event.changes.items() if x in rows} for event in events]
        read = set(symbols_in(value for each in changes for value in each.values()))
        counted = {x for x, weights in zip(field.states, field.totals.T, strict=True) if weights.any()}
        self.needs_run = not read.isdisjoint(map(symbol, model.states)) or any(
            not counted.isdisjoint(event.changes) for event in events
        )
        self._integrator, self._times = (
            dynamics.integrator,
            Program(field.parameters, [t for e in events for t in e.at]),
        )
        self._firings = [
            (Program(field.parameters, event.at), list(each), Program([TIME, *field.parameters], list(each.values())))
            for event, each in zip(events, changes, strict=True)
            if each and not self.needs_run
        ]

    def __call__(self, points: Points, stop: Stop | None, run: Ensemble | None) -> Points:
        """`run`, if there is one, has taken the points to t_end. Where a run fails, nothing is known."""
        if not self.needs_run:
            return self._without_run(points)
        if run is None:
            run = self._integrator.start(points, stop)
            run.advance(self._solver.t_end, self._integrator.max_steps)
        result, times = _reached(run), self._times(points.parameters)
        last = np.where(np.isfinite(times), times, -np.inf).max(axis=0)
        if (late := np.flatnonzero(last > self._solver.t_end)).size:
            longer = self._integrator.start(points.take(late), stop)
            longer.advance(last[late], min(self._integrator.max_steps, MOST_STEPS))
            result.parameters[:, late], result.initial[:, late] = _reached(longer)
        return result

    def _without_run(self, points: Points) -> Points:
        if not self._firings:
            return points
        parameters = points.parameters.copy()
        times = np.vstack([at(parameters) for at, _, _ in self._firings])
        owners = np.repeat(np.arange(len(self._firings)), [at.outputs for at, _, _ in self._firings])
        order = np.argsort(times, axis=0, kind="stable")
        for t, owner in zip(np.take_along_axis(times, order, 0), owners[order], strict=True):
            due = (self._solver.t_start <= t) & (t < np.inf)
            for k in np.unique(owner[due]):
                _, rows, values = self._firings[k]
                which = np.flatnonzero(due & (owner == k))
                parameters[np.array(rows)[:, None], which] = values(table(t[which]), parameters[:, which])
        return Points(parameters, points.initial)


def _reached(run: Ensemble) -> Points:
    return Points(*(np.where(run.status == status.OK, each, np.nan) for each in (run.parameters, run.y)))
