"""heyoka's Taylor method in batch mode, with fast maths, at each batch size."""

import functools
from typing import Any

import heyoka
import numpy as np

from benchmarks.solvers import Form
from benchmarks.workloads import Workload

TITLE, THINNING = "heyoka", 2
MOST_WRITTEN_OUT = 200  # States. With more, only its compact mode compiles in tolerable time.


def forms(workload: Workload) -> dict[str, Form]:
    states = [heyoka.expression(name) for name in workload.rates]
    functions = {name: getattr(heyoka, name) for name in ("sin", "cos", "exp", "log", "sqrt", "sum")}
    swept = [heyoka.par[i] for i in range(len(workload.axes))]
    system = list(zip(states, workload.function([functions, "math"])(heyoka.time, *states, *swept), strict=True))
    compact = len(states) > MOST_WRITTEN_OUT

    @functools.cache
    def integrator(width: int, tolerance: float) -> Any:
        # The first compile is timed, so it must not come from heyoka's disk cache.
        heyoka.llvm_state.set_diskcache_enabled(integrator.cache_info().currsize > 0)
        start = np.tile(np.array(workload.initial, float)[:, None], width)
        return heyoka.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True, compact_mode=compact)

    def solve(width: int, part: Workload, tolerance: float) -> np.ndarray:
        taylor, points = integrator(width, tolerance), part.points
        padded = np.pad(points, [(0, -len(points) % width), (0, 0)], "edge")
        batches = np.ascontiguousarray(padded.reshape(-1, width, len(swept)).transpose(0, 2, 1))
        final = np.empty((len(batches), len(states), width))
        state, parameters, end = taylor.state, taylor.pars, float(part.t_end)
        start = np.tile(np.array(part.initial, float)[:, None], width)
        for index, batch in enumerate(batches):
            state[:], parameters[:] = start, batch
            taylor.set_time(0.0)
            taylor.propagate_until(end)
            final[index] = state
        return final.transpose(0, 2, 1).reshape(-1, len(states))[: len(points)]

    return {f"batch of {width}": functools.partial(solve, width) for width in workload.batch_sizes}
