"""The parameters with which a run begins. An event at t_start replaces the given ones before they have any effect."""

import numpy as np

from sweep._dynamics.points import Points
from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

AT_ONCE = 1e-8  # Of the run. SBML's time > 0 comes true just after the start.


class Start:
    def __init__(self, spec: Spec) -> None:
        model, self._solver = spec.model, spec.solver
        parameters = [symbol(name) for name in model.parameters]
        names, events = [*parameters, *map(symbol, model.states)], [event for event in model.events if event.at]
        if all(event.changes.keys().isdisjoint(parameters) for event in events):
            events = []
        self._firings = [
            (
                Program(parameters, event.at),
                [names.index(x) for x in event.changes],
                Program([TIME, *names], list(event.changes.values())),
            )
            for event in events
        ]

    def __call__(self, points: Points) -> Points:
        if not self._firings:
            return points
        t_start, count = self._solver.t_start, len(points.parameters)
        values, now = np.vstack(points), table(np.full(points.initial.shape[1], t_start))
        for at, rows, changes in self._firings:
            delays = at(points.parameters) - t_start
            due = ((delays >= 0) & (delays <= AT_ONCE * (self._solver.t_end - t_start))).any(axis=0)
            if due.any():
                values[rows] = np.where(due, changes(now, values), values[rows])
        return Points(values[:count], points.initial)
