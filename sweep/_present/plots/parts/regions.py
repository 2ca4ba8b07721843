"""Labels on a fine raster whose boundaries are given curves, from labels on a coarse grid."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import distance_transform_edt

from sweep._store.reading import spread

PIXELS, MOST_COMPUTED = 900, 400
_EMPTY, _WALL = -1, -2


def sharpened(
    labels: np.ndarray,
    grids: Sequence[np.ndarray],
    curves: Sequence[np.ndarray],
    label_at: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Each pixel takes the label of the nearest grid point that it can reach without crossing a curve.

    All places run from 0 to 1. A sliver that is far from any such point gets labels of its own, from `label_at`.
    """
    raster = np.full((PIXELS, PIXELS), _EMPTY, np.int16)
    rows, columns = (_pixels(grid) for grid in grids)
    raster[np.ix_(rows, columns)] = labels
    for curve in curves:
        lengths = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
        along = np.linspace(0, lengths[-1], int(8 * PIXELS * lengths[-1]) + 1)
        raster[tuple(_pixels(np.interp(along, lengths, each)) for each in curve.T)] = _WALL
    cell = sum(int(np.diff(each).max()) for each in (rows, columns))
    _spread(raster, cell)
    if (far := np.argwhere(raster == _EMPTY)).size:
        chosen = far[spread(len(far), min(MOST_COMPUTED, len(far) // 10 + 1))]
        raster[tuple(chosen.T)] = label_at((chosen.T + 0.5) / PIXELS)
        _spread(raster, cell)
    return raster[tuple(distance_transform_edt(raster < 0, return_distances=False, return_indices=True))]


def _pixels(places: np.ndarray) -> np.ndarray:
    return np.clip((places * PIXELS).astype(int), 0, PIXELS - 1)


def _spread(raster: np.ndarray, steps: int) -> None:
    """Sideways only, as a label could slip between two pixels of a curve that touch at a corner."""
    for _ in range(steps):
        before = raster.copy()
        for new, old in (raster, before), (raster.T, before.T):
            np.copyto(new[1:], old[:-1], where=(new[1:] == _EMPTY) & (old[:-1] >= 0))
            np.copyto(new[:-1], old[1:], where=(new[:-1] == _EMPTY) & (old[1:] >= 0))
        if (raster == before).all():
            return
