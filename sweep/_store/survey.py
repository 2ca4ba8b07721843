"""A few points from all over a sweep, for computing again."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from sweep._store.reading import Results


def spread_points(
    results: Results, wanted: xr.DataArray, swept: Iterable[str], most: int
) -> tuple[dict[str, np.ndarray], int]:
    """The `swept` values at up to `most` evenly spaced points among those `wanted`, and the number of those points."""
    results.require_coordinates(swept := list(swept))
    places = _places(results, wanted, most)
    indices = {dim: xr.Variable("#point", index) for dim, index in zip(wanted.dims, places.T, strict=True)}
    values = {name: results.numbers(name).variable.isel(indices, missing_dims="ignore").values for name in swept}
    return {name: np.broadcast_to(each, len(places)) for name, each in values.items()}, len(places)


def _places(results: Results, wanted: xr.DataArray, most: int) -> np.ndarray:
    """Their indices, as (point, dimension). `wanted` is read a chunk at a time."""
    data = (wanted if wanted.chunks else wanted.chunk()).data
    if not wanted.ndim:
        return np.empty((1, 0), int)
    each = data.map_blocks(lambda block: block.sum(keepdims=True), chunks=(1,) * data.ndim, dtype=np.int64)
    counts = results.load(each).ravel()
    total, ends = counts.sum(), counts.cumsum()
    ranks = ((np.arange(min(total, most)) + 0.5) * total / min(total, most)).astype(int)
    blocks, places = np.searchsorted(ends, ranks, "right"), []
    for block in np.unique(blocks):
        position = np.unravel_index(block, data.numblocks)
        corner = [sum(sizes[:index]) for sizes, index in zip(data.chunks, position, strict=True)]
        within = ranks[blocks == block] - (ends[block] - counts[block])
        places.append(corner + np.argwhere(results.load(data.blocks[position]))[within])
    return np.vstack(places)
