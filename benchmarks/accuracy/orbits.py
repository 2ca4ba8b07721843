"""The outcome of one start according to SciPy, for the points where the closed forms allow several."""

import numpy as np
from scipy.integrate import LSODA
from scipy.optimize import brentq

from benchmarks.accuracy.models import Model, Parameters

STEPS = 30_000
CLOSE = 1e-6


def crossing(solver: LSODA, row: int, level: float) -> np.ndarray:
    """The state at which the last step took one row through a level."""
    path = solver.dense_output()
    return path(brentq(lambda t: path(t)[row] - level, solver.t_old, solver.t))


def follow(model: Model, p: Parameters, start: np.ndarray, equilibria: np.ndarray, stable: np.ndarray) -> str:
    """Integrate until the orbit reaches a stable equilibrium or repeats itself; "undecided" if it does neither."""
    row = model.states.index("I")
    # A cycle winds round the last equilibrium, so it is watched where I rises through that level.
    centre = np.log(equilibria[-1]).astype(float)
    lowest = min(level for level in equilibria[:, row] if level > 0)
    sinks = [(y, "endemic" if y[row] > 0 else "disease_free") for y in equilibria[stable]]

    def rates(_: float, logarithm: np.ndarray) -> np.ndarray:
        # Logarithms keep their accuracy in the deep troughs between outbreaks.
        y = np.exp(logarithm.astype(np.longdouble))
        return (np.array(model.rates(p, list(y))) / y).astype(float)

    solver = LSODA(rates, 0, np.log(start), 1e12, rtol=1e-11, atol=1e-11)
    previous = np.full(len(start), np.inf)
    for _ in range(STEPS):
        below = solver.y[row] < centre[row] - CLOSE**2
        with np.errstate(all="ignore"):
            solver.step()
            y = np.exp(solver.y)
        if solver.status != "running" or not np.isfinite(y).all():
            break
        for sink, outcome in sinks:
            if (abs(y - sink) < CLOSE * np.where(sink > 0, sink, lowest)).all():
                return outcome
        if below and solver.y[row] > centre[row]:
            current = crossing(solver, row, centre[row])
            if abs(current - previous).max() < CLOSE * abs(current - centre).max():
                return "periodic"
            previous = current
    return "undecided"
