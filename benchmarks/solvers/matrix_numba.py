"""DOP853 in Numba on blocks of points that share their steps, so that the contacts are one BLAS product.

Sizes and the tableau are constants of the code, so that each stage is one vectorised loop without its zero weights.
One point at a time is two to three times slower.
"""

from functools import cache, partial
from typing import Any

import numba
import numpy as np

from benchmarks.age_groups import AgeGroups
from benchmarks.solvers import Form
from benchmarks.solvers.matrix_numpy import ERRORS, A
from benchmarks.solvers.scalar_numba import jit

TITLE, THINNING = "Numba matrix", 2


def _weighted(weights: np.ndarray, size: int) -> Any:
    """The function (k, i) that gives this sum of the slopes of state i."""
    starts, nonzero, count = np.flatnonzero(weights) * size, weights[weights != 0], np.count_nonzero(weights)

    @numba.njit(inline="always")
    def weighted(k: Any, i: int) -> float:
        total = 0.0
        for j in range(count):
            total += nonzero[j] * k[starts[j] + i]
        return total

    return weighted


def _stages(last: int, size: int, rates: Any) -> Any:
    """The function that takes the stages up to this one."""
    if not last:
        return jit(lambda y, h, k, stage, model: None)
    before, weighted = _stages(last - 1, size, rates), _weighted(A[last], size)

    @jit
    def take(y: Any, h: float, k: Any, stage: Any, model: Any) -> None:
        before(y, h, k, stage, model)
        for i in range(size):
            stage[i] = y[i] + h * weighted(k, i)
        rates(stage, k[last * size : (last + 1) * size], model)

    return take


def _integrator(workload: AgeGroups, block: int) -> Any:
    """States are (compartment, point, age), flattened."""
    groups, sigma, omega = len(workload.sizes), workload.fixed["sigma"], workload.fixed["omega"]
    m, size, end = groups * block, 4 * groups * block, float(workload.t_end)

    @jit
    def rates(y: Any, slope: Any, model: Any) -> None:
        transposed, beta, gamma, force = model
        np.dot(y[2 * m : 3 * m].reshape(block, groups), transposed, force.reshape(block, groups))
        for i in range(m):
            new, onset = beta[i] * force[i] * y[i], sigma * y[m + i]
            recovery, waning = gamma[i] * y[2 * m + i], omega * y[3 * m + i]
            slope[i], slope[m + i] = waning - new, new - onset
            slope[2 * m + i], slope[3 * m + i] = onset - recovery, recovery - waning

    stages, (fifth, third) = _stages(12, size, rates), (_weighted(row, size) for row in ERRORS)

    @jit
    def integrate(y: Any, model: Any, tolerance: float, k: Any, stage: Any) -> None:
        t, h = 0.0, 0.01 * end
        rates(y, k[:size], model)
        while t < end:
            h = min(h, end - t)
            stages(y, h, k, stage, model)
            fine = rough = 1e-300
            for i in range(size):
                weight = 1 / (1 + abs(stage[i]))
                fine += (fifth(k, i) * weight) ** 2
                rough += (third(k, i) * weight) ** 2
            error = h / tolerance * fine / np.sqrt((fine + 0.01 * rough) * size)
            if error <= 1:
                t += h
                for i in range(size):
                    y[i], k[i] = stage[i], k[12 * size + i]
            h *= min(10.0, max(0.2, 0.9 * (error + 1e-30) ** -0.125)) if error < 1e300 else 0.2

    @jit
    def integrate_all(states: Any, transposed: Any, beta: Any, gamma: Any, tolerance: float) -> None:
        k, stage, force = np.empty(13 * size), np.empty(size), np.empty(m)
        for i in range(len(states)):
            integrate(states[i], (transposed, beta[i], gamma[i], force), tolerance, k, stage)

    return integrate_all


def forms(workload: AgeGroups) -> dict[str, Form]:
    groups, compiled = len(workload.sizes), cache(partial(_integrator, workload))

    def solve(block: int, part: AgeGroups, tolerance: float) -> np.ndarray:
        points = np.pad(part.points, [(0, -len(part.points) % block), (0, 0)], "edge")
        beta, gamma = (np.repeat(values, groups).reshape(-1, block * groups) for values in points.T)
        states = np.tile(np.reshape(part.initial, (4, 1, groups)), (len(beta), 1, block, 1))
        compiled(block)(states.reshape(len(beta), -1), np.ascontiguousarray(part.matrix.T), beta, gamma, tolerance)
        return states.transpose(0, 2, 1, 3).reshape(len(points), -1)[: len(part.points)]

    return {f"blocks of {block}": partial(solve, block) for block in (16, 64)}
