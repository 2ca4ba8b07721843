"""DOP853 in NumPy on blocks of points that share their steps, so that contacts and stages are BLAS calls."""

from functools import partial

import numpy as np
from scipy.integrate import DOP853

from benchmarks.age_groups import AgeGroups
from benchmarks.solvers import Form

TITLE, THINNING = "NumPy matrix", 2
A = np.vstack([DOP853.A, DOP853.B])
ERRORS = np.stack([DOP853.E5, DOP853.E3])[:, :12]


def _integrate(part: AgeGroups, matrix: np.ndarray, points: np.ndarray, tolerance: float) -> np.ndarray:
    """The final states (state, point)."""
    beta, gamma = np.ascontiguousarray(points.T)
    shape = 4, len(matrix), len(points)
    speeds = np.stack(np.broadcast_arrays(part.fixed["sigma"], gamma, part.fixed["omega"]))[:, None]
    speeds = np.ascontiguousarray(np.broadcast_to(speeds, (3, *shape[1:])))
    k, flows = np.empty((14, np.prod(shape))), np.empty(shape)  # The state, and then the slopes.
    k[0], stage = np.repeat(part.initial, len(points)), np.empty(k.shape[1])

    def rates(y: np.ndarray, slope: np.ndarray) -> None:
        y, slope = y.reshape(shape), slope.reshape(shape)
        np.matmul(matrix, y[2], out=flows[0])
        flows[0] *= y[0]
        flows[0] *= beta
        np.multiply(speeds, y[1:], out=flows[1:])
        np.subtract(flows[3], flows[0], out=slope[0])
        np.subtract(flows[:3], flows[1:], out=slope[1:])

    rates(k[0], k[1])
    t, h, weights = 0.0, 0.01 * part.t_end, np.ones((13, 13))
    while t < part.t_end:
        h = min(h, part.t_end - t)
        weights[:, 1:] = h * A
        for s in range(1, 13):
            rates(np.dot(weights[s, : s + 1], k[: s + 1], out=stage), k[s + 1])
        errors = ((ERRORS @ k[1:13]) / (1 + np.abs(stage))).reshape(2, -1, len(points))
        fine, rough = np.einsum("eip,eip->ep", errors, errors)
        error = h / tolerance * (fine / np.sqrt((fine + 0.01 * rough + 1e-300) * len(part.initial))).max()
        if error <= 1:
            t, k[0], k[1] = t + h, stage, k[13]
        h *= min(10.0, max(0.2, 0.9 * (error + 1e-30) ** -0.125)) if np.isfinite(error) else 0.2
    return k[0].reshape(-1, len(points))


def _solve(block: int, part: AgeGroups, tolerance: float) -> np.ndarray:
    points, matrix = part.points, part.matrix
    with np.errstate(all="ignore"):
        blocks = [_integrate(part, matrix, points[i : i + block], tolerance) for i in range(0, len(points), block)]
    return np.hstack(blocks).T


def forms(_: AgeGroups) -> dict[str, Form]:
    return {f"blocks of {block}": partial(_solve, block) for block in (32, 128, 512)}
