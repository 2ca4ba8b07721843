"""`still_rising`: whether infection is growing when the run ends, so that a higher peak may lie beyond it."""

from functools import lru_cache

import numpy as np

from sweep._analysis.obstacles import Obstacle
from sweep._dynamics.vector_field import has_jumps
from sweep._model import Model
from sweep_kernels.expressions.graph import TIME, symbol, total
from sweep_kernels.ode import status
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .declaration import Batch, Variable
from .integrated import RUN

NOT_COMPUTED, NO, YES = range(3)
LEAST_RISE = 0.01  # In another run's length, at the present rate. The last creep towards an equilibrium is slower.
GLIMPSE = 1e-3  # Of the run, for which it is continued where the rates at one instant cannot tell.
_NO_INFECTED = Obstacle("it needs to know the infected states. Add infected to [model].")


@lru_cache(maxsize=8)
def _gain(model: Model) -> tuple[Program, list[int], bool]:
    """The rate of the total infected, their rows, and whether the run may slide along a condition."""
    rows, states = [model.states.index(name) for name in model.infected], list(map(symbol, model.states))
    rates = [model.rates[row] for row in rows]
    return Program([TIME, *states, *map(symbol, model.parameters)], [total(rates)]), rows, has_jumps(rates, states)


def _still_rising(batch: Batch) -> np.ndarray:
    run, solver, integrator = batch[RUN], batch.analysis.spec.solver, batch.analysis.integrator
    (gain, rows, may_slide), span = _gain(batch.analysis.whole.spec.model), solver.t_end - solver.t_start
    y, sunk = run.lifted()
    if sunk.any():  # An infection that is too small for a float grows at the rate that any trace of it would.
        sunk[rows] -= np.where(y[rows] > 0, sunk[rows], -np.inf).max(axis=0, initial=-1e300)
        y = y * np.exp(np.minimum(sunk, 0))
    infected = y[rows].cumsum(axis=0)[-1]
    rising = (gain(table(run.t, y), run.parameters)[0] * span > LEAST_RISE * infected) & (infected > 0)
    if may_slide and (which := np.flatnonzero(rising & ~sunk.any(axis=0))).size:
        points = batch.points._replace(parameters=run.parameters).take(which)
        later = integrator.resume(points, solver.t_end, y[:, which], integrator.strict_rtol, batch.stop)
        later.advance(solver.t_end + GLIMPSE * span, integrator.max_steps)
        rising[which] = ~(later.y[rows].cumsum(axis=0)[-1] <= (1 + LEAST_RISE * GLIMPSE) * infected[which])
    return np.where(run.status == status.OK, np.where(rising, YES, NO), NOT_COMPUTED)


STILL_RISING = Variable(
    "still_rising",
    "whether infection is still rising at the end of the run",
    RUN,
    _still_rising,
    meanings=("not_computed", "no", "yes"),
    obstacle=lambda analysis: None if analysis.spec.model.infected else _NO_INFECTED,
)
