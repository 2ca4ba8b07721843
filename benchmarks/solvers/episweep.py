"""This package, through its public API, with the method left to it. Like the peers, it is given atol = rtol."""

from functools import partial

import numpy as np

import sweep
from benchmarks.solvers import Form
from benchmarks.workloads import Workload

TITLE, THINNING = "episweep", 1


def _solve(spec: dict[str, object], part: Workload, tolerance: float) -> np.ndarray:
    solver, output = {"rtol": tolerance, "atol": tolerance}, {"variables": ["final"]}
    results = sweep.run(spec, parameters=part.axes, solver=solver, output=output, workers=1, quiet=True)
    return results.final.values.reshape(-1, len(part.rates))


def forms(workload: Workload) -> dict[str, Form]:
    return {"auto": partial(_solve, workload.spec())}
