"""An orbit's last returns before t_end: once a forcing period, or at each maximum.

This is a Poincare section (Kuznetsov, Elements of Applied Bifurcation Theory, 1.5).
"""

import numpy as np

from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, dependents, symbol
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .forcing import Forcing
from .impulses import targets
from .integration import Integrator
from .points import Points

JUST_AFTER = 1 + 2.0**-46  # So that rounding does not put a return before the pulse that is due at its moment.


class Section:
    def __init__(self, spec: Spec, integrator: Integrator, forcing: Forcing | None) -> None:
        self._spec, self._integrator, self._forcing = spec, integrator, forcing
        model, reported = spec.model, list(spec.reported.values())
        self._reported = Program([*map(symbol, model.states), TIME, *map(symbol, model.parameters)], reported)
        changed = dependents(reported, targets(model.events) - set(map(symbol, model.states)))
        self._unknown = [node in changed for node in reported]  # At a maximum, the parameters are not recorded.

    def __call__(self, points: Points, stop: Stop | None) -> tuple[np.ndarray, np.ndarray]:
        """The status, and the values (point, crossing, reported name).

        This is a run of its own, as its stops change the steps.
        """
        run = self._integrator.start(points, stop)
        values = self._strobe(run, self._forcing.periods(points)) if self._forcing else self._maxima(run)
        values[..., run.status != status.OK] = np.nan
        return run.status, values.transpose(2, 0, 1)

    def _values(self, states_and_time: np.ndarray, run: Ensemble) -> np.ndarray:
        return np.where(np.isnan(states_and_time[0]), np.nan, self._reported(states_and_time, run.parameters))

    def _strobe(self, run: Ensemble, periods: np.ndarray) -> np.ndarray:
        start, end, kept = self._spec.solver.t_start, self._spec.solver.t_end, self._spec.output.crossings
        first, values = np.floor((end - start) / periods + 1e-9) - kept + 1, []
        if self._spec.model.events:
            periods = periods * JUST_AFTER
        run.status[:] = status.OK
        for index in range(kept):
            due = (run.status == status.OK) & (first + index >= 0)
            run.advance(start + (first + index) * periods, self._integrator.max_steps, np.flatnonzero(due))
            y = np.where(due & (run.status == status.OK), run.y, np.nan)
            values.append(self._values(table(y, run.t), run))
        return np.array(values)

    def _maxima(self, run: Ensemble) -> np.ndarray:
        model, options, most = self._spec.model, self._spec.solver, self._integrator.max_steps
        run.advance((options.t_start + options.t_end) / 2, most)
        watched = model.infected or model.states[:1]
        run.on_series[:] = False  # Stages need no further kernel.
        run.watch(np.array([[float(name in watched)] for name in model.states]), self._spec.output.crossings)
        run.advance(options.t_end, most - run.steps, np.flatnonzero(run.status == status.OK))
        values = np.array([self._values(crossing, run) for crossing in run.crossings.transpose(1, 2, 0)])
        values[:, self._unknown] = np.nan
        return values
