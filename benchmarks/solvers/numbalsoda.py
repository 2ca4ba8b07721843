"""numbalsoda's DOP853, called from a compiled loop."""

from typing import Any

import numba
import numbalsoda
import numpy as np

from benchmarks.solvers import Form
from benchmarks.solvers.scalar_numba import compiled_rates
from benchmarks.workloads import Workload

TITLE, THINNING = "numbalsoda", 16


def forms(workload: Workload) -> dict[str, Form]:
    rates, n, m = compiled_rates(workload), len(workload.rates), len(workload.axes)

    @numba.cfunc(numbalsoda.lsoda_sig, fastmath=True)
    def callback(t: float, y: Any, slope: Any, swept: Any) -> None:
        rates(t, numba.carray(y, n), numba.carray(swept, m), numba.carray(slope, n))

    @numba.njit
    def integrate_all(address: Any, start: Any, points: Any, times: Any, tolerance: float) -> Any:
        final = np.empty((len(points), n))
        for i in range(len(points)):
            final[i] = numbalsoda.dop853(address, start.copy(), times, points[i], tolerance, tolerance, 10**5)[0][-1]
        return final

    def solve(part: Workload, tolerance: float) -> np.ndarray:
        times = np.array([0, part.t_end], float)
        return integrate_all(callback.address, np.array(part.initial, float), part.points, times, tolerance)

    return {"DOP853": solve}
