"""Fixed points of a return map, by Newton's method for many points at once.

This is single shooting (Kuznetsov, Elements of Applied Bifurcation Theory, 10.3). A Jacobian costs several times as
much as a step, so each is kept for as long as it serves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep_kernels.linalg.matrices import solve, spectrum

from .return_maps import ReturnMap

NOISE = 1e-8  # What is left of the integration's error in a return, after any magnification on the way.
NEUTRAL = 1e-4  # A multiplier this near to the unit circle may be on either side of it.
ROUGH_ERROR = 2e-3  # Of a rough Jacobian.
SLOW = 0.15  # If a step is more than this share of the one before, the Jacobian is taken again.
SAFETY = 20.0  # So it is if the multipliers are not this many times its error from the unit circle.
MOST_ITERATIONS = 10


class FixedPoints(NamedTuple):
    """The last axis of each is the point. Steps and Jacobians are in the weighted states."""

    u: np.ndarray
    converged: np.ndarray
    jacobian: np.ndarray
    spectral_radius: np.ndarray  # the size of the largest multiplier
    last_step: np.ndarray  # its size
    first_step: np.ndarray
    first_spectral_radius: np.ndarray


def newton_step(jacobian: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Towards the fixed point of a map that moves a state by `shift`."""
    return solve(np.eye(len(shift))[:, :, None] - jacobian, shift[:, None])[:, 0]


def shoot(
    return_map: ReturnMap,
    which: np.ndarray,
    start: np.ndarray,
    weights: np.ndarray,
    count: int,
    tolerance: float,
    step_fraction: Callable[[np.ndarray, np.ndarray], np.ndarray],
    rough: np.ndarray | None = None,
) -> FixedPoints:
    """States near `start` (state, len(which)) that come back after `count` returns, to within `tolerance`.

    From a step and the spectral radius, `step_fraction` says how much of it to take, or 0 to give up. Where `rough`,
    the first Jacobian comes from implicit steps.
    """
    (n, points), u, scale = start.shape, start.copy(), np.where(weights > 0, 1 / weights, 0)
    live, stale, converged = np.arange(points), np.ones(points, bool), np.zeros(points, bool)
    jacobian = np.zeros((n, n, points))
    spectral_radius, last, error = np.full((3, points), np.inf)  # `error` is the Jacobian's.
    first = None
    for _ in range(MOST_ITERATIONS):
        if (new := live[stale[live]]).size:
            jacobian[..., new] = return_map.derivative(which[new], u[:, new], weights[:, new], count, rough)
            spectral_radius[new] = np.hypot(*spectrum(jacobian[..., new])[:2]).max(axis=0)
            error[new] = 0 if rough is None else ROUGH_ERROR * rough
            rough = None  # Any later Jacobian is exact.
        own, here, own_weights = which[live], u[:, live], weights[:, live]
        shift = (return_map.flow.normalised(own, return_map(own, here, count).states[-1], here) - here) * own_weights
        step, closed = newton_step(jacobian[..., live], shift), np.abs(shift).max(axis=0) < NOISE
        step[:, closed & (spectral_radius[live] > 1 - NEUTRAL)] = 0  # On a continuum of fixed points, any one will do.
        first = first or (step, spectral_radius.copy())
        size, margin = np.abs(step).max(axis=0), np.minimum(np.abs(1 - spectral_radius[live]), 1)
        taken = step_fraction(step, spectral_radius[live])
        u[:, live] += taken * step * scale[:, live]

        doubtful = SAFETY * error[live] > margin
        error[live] += size
        # A step leaves a share of itself that is about the Jacobian's error, over the margin.
        left = size * np.fmin(np.where(last[live] < np.inf, size / last[live], 1), error[live] / margin)
        converged[live] = (closed | (left < tolerance)) & ~doubtful & (taken == 1)
        slow = return_map.distance(own, here, own_weights, step) > SLOW * last[live] + NOISE
        stale[live], last[live] = doubtful | slow | (taken < 1), size
        if not (live := live[~converged[live] & (taken > 0) & np.isfinite(size)]).size:
            break
    assert first
    return FixedPoints(u, converged, jacobian, spectral_radius, last, *first)
