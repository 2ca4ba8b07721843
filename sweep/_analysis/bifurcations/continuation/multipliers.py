"""Floquet multipliers, from the derivative of each segment of a cycle."""

from functools import reduce

import numpy as np
from scipy.linalg import eigvals

MODERATE = 1e4  # A product no larger than this keeps the multipliers near the unit circle accurate.
LARGEST = 1e150


def across_flow(blocks: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """The `blocks` (segment, n, n) between hyperplanes across the flow, which removes the multiplier that is always 1.

    `velocities` (segment, n) is the flow at the start of each. Householder's reflections give the hyperplanes.
    """
    mirror = velocities / np.linalg.norm(velocities, axis=1, keepdims=True)
    mirror[:, 0] += np.copysign(1, mirror[:, 0])
    bases = (np.eye(velocities.shape[1]) - mirror[:, :, None] * mirror[:, None] / np.abs(mirror[:, :1, None]))[:, :, 1:]
    return np.roll(bases, -1, axis=0).transpose(0, 2, 1) @ blocks @ bases


def multipliers(blocks: np.ndarray) -> np.ndarray:
    """The eigenvalues of the product of `blocks` (segment, n, n), by falling size.

    A huge product would drown the rest in its rounding. Orthogonal eliminations then give them as those of a pencil
    (Fairgrieve and Jepson, SIAM Journal on Numerical Analysis 28, 1991).
    """
    n = blocks.shape[1]
    if not n or not np.abs(blocks).max() < LARGEST:
        return np.full(n, np.nan, complex)
    product = reduce(lambda sofar, block: _bounded(block @ sofar), blocks)
    values, size = _by_size(np.linalg.eigvals(product)), np.abs(product).max()
    if size < MODERATE or n == 1:
        return values
    first, last = blocks[0], np.eye(n)
    for block in blocks[1:]:
        rows = np.linalg.qr(np.vstack([last, -block]), mode="complete")[0][:, n:].T
        first, last = rows[:, :n] @ first, rows[:, n:]
    above, below = eigvals(first, last, homogeneous_eigvals=True)
    others = _by_size(above / np.where(np.abs(below) * LARGEST > np.abs(above), below, 1 / LARGEST))
    return np.where(np.abs(values) > max(MODERATE, 1e-8 * size), values, others)


def _bounded(matrix: np.ndarray) -> np.ndarray:
    size = np.abs(matrix).max()
    return matrix * (LARGEST / size) if size > LARGEST else matrix


def _by_size(values: np.ndarray) -> np.ndarray:
    return values[np.argsort(-np.abs(values), kind="stable")].astype(complex)
