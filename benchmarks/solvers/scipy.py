"""SciPy's solve_ivp in a Python loop, with compiled rates."""

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.solvers import Form
from benchmarks.solvers.scalar_numba import compiled_rates
from benchmarks.workloads import Workload

TITLE, THINNING = "SciPy", 128


def forms(workload: Workload) -> dict[str, Form]:
    compiled = compiled_rates(workload)

    def rates(t: float, y: np.ndarray, swept: np.ndarray) -> np.ndarray:
        slope = np.empty(len(y))
        compiled(t, y, swept, slope)
        return slope

    def solve(part: Workload, tolerance: float) -> np.ndarray:
        options = {"method": "DOP853", "rtol": max(tolerance, 3e-14), "atol": tolerance}
        return np.array(
            [solve_ivp(rates, (0, part.t_end), part.initial, args=(p,), **options).y[:, -1] for p in part.points]
        )

    return {"DOP853": solve}
