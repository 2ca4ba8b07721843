"""What a modeller would write: Dormand-Prince 5(4) in Numba, one point after another."""

from typing import Any

import numba
import numpy as np
from numba.np.unsafe import ndarray
from scipy.integrate import RK45

from benchmarks.solvers import Form
from benchmarks.workloads import Workload

TITLE, THINNING = "scalar Numba", 16
A = np.vstack([np.pad(RK45.A, [(0, 0), (0, 1)]), RK45.B])
C, E = np.append(RK45.C, 1), RK45.E
to_fixed_tuple: Any = ndarray.to_fixed_tuple
jit = numba.njit(fastmath={"contract", "arcp", "reassoc", "nsz", "afn"}, error_model="numpy")


def compiled_rates(workload: Workload) -> Any:
    """(t, y, swept, slope), all but t being arrays."""
    rates, n, m = jit(workload.function("math")), len(workload.rates), len(workload.axes)

    @jit
    def evaluate(t: float, y: Any, swept: Any, slope: Any) -> None:
        values = rates(t, *to_fixed_tuple(y, n), *to_fixed_tuple(swept, m))
        for i in range(n):
            slope[i] = values[i]

    return evaluate


def forms(workload: Workload) -> dict[str, Form]:
    rates, n = compiled_rates(workload), len(workload.rates)

    @jit
    def integrate(y: Any, swept: Any, end: float, tolerance: float, k: Any, stage: Any) -> None:
        t, h = 0.0, 1e-4 * end
        rates(t, y, swept, k[0])
        while t < end and h > 1e-14 * end:
            h = min(h, end - t)
            for s in range(1, 7):
                for i in range(n):
                    slope = 0.0
                    for j in range(s):
                        slope += A[s, j] * k[j, i]
                    stage[i] = y[i] + h * slope
                rates(t + C[s] * h, stage, swept, k[s])
            error = 1e-30
            for i in range(n):
                slope = 0.0
                for j in range(7):
                    slope += E[j] * k[j, i]
                error += (h * slope / (tolerance * (1 + max(abs(y[i]), abs(stage[i]))))) ** 2
            if error <= n:
                t += h
                for i in range(n):
                    y[i], k[0, i] = stage[i], k[6, i]
            h *= min(10.0, max(0.2, 0.9 * (error / n) ** -0.1)) if error < 1e300 else 0.2

    @jit
    def integrate_all(final: Any, points: Any, end: float, tolerance: float) -> None:
        k, stage = np.empty((7, n)), np.empty(n)
        for index in range(len(points)):
            integrate(final[index], points[index], end, tolerance, k, stage)

    def solve(part: Workload, tolerance: float) -> np.ndarray:
        points = part.points
        final = np.tile(np.array(part.initial, float), (len(points), 1))
        integrate_all(final, points, float(part.t_end), tolerance)
        return final

    return {"Dopri5": solve}
