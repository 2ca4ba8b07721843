"""The saddle that a cycle lingers beside, as it nears a homoclinic orbit."""

from typing import NamedTuple

import numpy as np

from sweep_kernels.simd.tables import table

from .shooting import Cycle

LINGERS = 0.2  # Of the greatest speed.


class Saddle(NamedTuple):
    u: np.ndarray
    x: np.ndarray
    inward: float  # the slowest rates of approach and of departure
    outward: float
    distance: float  # of the nearest node, as a share of the cycle's size


def size_of(cycle: Cycle) -> float:
    """In scaled coordinates."""
    n, (low, high, _) = cycle.chart.n, cycle.survey
    return float(((high - low)[:n] / cycle.mesh.scale).max())


def speeds(cycle: Cycle) -> np.ndarray:
    """At each node."""
    return np.linalg.norm(np.roll(cycle.segments.velocities, 1, axis=0) / cycle.mesh.scale, axis=1)


def saddle_of(cycle: Cycle) -> Saddle | None:
    speed = speeds(cycle)
    return _beside(cycle, int(speed.argmin())) if speed.min() < LINGERS * speed.max() else None


def has_other_saddle(cycle: Cycle, saddle: Saddle) -> bool:
    """Whether it lingers beside a second one, and so nears a heteroclinic loop."""
    far = np.abs((cycle.nodes - saddle.u) / cycle.mesh.scale).max(axis=1) > 0.2 * size_of(cycle)
    other = _beside(cycle, int(np.where(far, speeds(cycle), np.inf).argmin()))
    return other is not None and other.distance < 1e-2 and not np.allclose(other.u, saddle.u, 1e-6, 1e-9)


def _beside(cycle: Cycle, node: int) -> Saddle | None:
    chart, scale, u = cycle.chart, cycle.mesh.scale, cycle.nodes[node]
    for _ in range(12):
        given = table(np.zeros(1), u[:, None])
        matrix = chart.jacobian(given, cycle.parameters).reshape(chart.n, chart.n) * scale / scale[:, None]
        try:
            step = np.linalg.solve(matrix, -chart.velocities(given, cycle.parameters)[:, 0] / scale)
        except np.linalg.LinAlgError:
            return None
        if not np.abs(step).max() < 1:
            return None
        u = u + step * scale
        if np.abs(step).max() < 1e-10:
            real = np.linalg.eigvals(matrix).real
            if not real.min() < 0 < real.max():
                return None
            distance = np.abs((cycle.nodes - u) / scale).max(axis=1).min() / size_of(cycle)
            x = chart.states(u[:, None], cycle.parameters)[:, 0]
            return Saddle(u, x, -real[real < 0].max(), real[real > 0].min(), distance)
    return None
