"""This package, through its public API, with the method left to it.

The peers are given atol = rtol. So are we in one form; the other keeps our stricter default, relative to each state.
"""

from functools import partial

import numpy as np

import sweep
from benchmarks.solvers import Form
from benchmarks.workloads import Workload

TITLE, THINNING = "episweep", 1


def forms(workload: Workload) -> dict[str, Form]:
    spec = workload.spec() | {"output": {"variables": ["final"]}}

    def solve(keys: list[str], part: Workload, tolerance: float) -> np.ndarray:
        solver = dict.fromkeys(keys, tolerance)
        results = sweep.run(spec, parameters=part.axes, solver=solver, workers=1, quiet=True)
        return results.final.values.reshape(-1, len(part.rates))

    return {"atol = rtol": partial(solve, ["rtol", "atol"]), "default atol": partial(solve, ["rtol"])}
