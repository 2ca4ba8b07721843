"""Where each label occurs, from every point of a map, however few of them its pixels can show."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sweep._present.plots.parts.selection import Selection

_POINTS_AT_ONCE = 2**22
MOST_COUNTED, _SAMPLED = 10**8, 10**6  # In a larger map, only `status` is read at every point.


def count(
    selection: Selection, codes: xr.DataArray, kinds: int, edges: Sequence[np.ndarray] = (), exact: bool = False
) -> np.ndarray:
    """How many points have each code, as (code, cell across, cell up). The last of the `kinds` takes all higher ones.

    `edges` bounds the cells along the first two axes of the selection. Any other axis, of any number, is one cell.
    """
    names = list(selection.axes)
    if selection.size > MOST_COUNTED and not exact:
        stride = math.ceil((selection.size / _SAMPLED) ** (1 / len(names)))
        kept = dict.fromkeys(names, slice(None, None, stride))
        selection, codes = selection.select(kept), codes.isel(kept)
    lengths = [*(selection.axes[name] for name in names), 1, 1]
    cells, shape = [np.zeros(length, np.intp) for length in lengths[:2]], [kinds, 1, 1]
    for axis, (name, bounds) in enumerate(zip(names, edges, strict=False)):
        cells[axis] = np.searchsorted(bounds[1:-1], selection.dataset[name].values)
        shape[axis + 1] = len(bounds) - 1
    across, up = cells
    codes, depth = codes.transpose(*names), math.prod(lengths[2:])
    counts = np.zeros(shape, np.int64)
    # In slabs, so that a map larger than memory can be read.
    rows = max(1, _POINTS_AT_ONCE // (len(up) * depth))
    for start in range(0, len(across), rows):
        part = slice(start, start + rows)
        slab, here = selection.load(codes.isel(dict.fromkeys(names[:1], part))), across[part]
        if (code := int(slab.min())) == slab.max():
            counts[min(code, kinds - 1)] += depth * np.outer(
                np.bincount(here, minlength=shape[1]), np.bincount(up, minlength=shape[2])
            )
        else:
            slab = slab.astype(np.intp).reshape(len(here), len(up), depth)
            index = np.ravel_multi_index((slab, here[:, None, None], up[:, None]), shape, mode="clip")
            counts += np.bincount(index.ravel(), minlength=counts.size).reshape(shape)
    return counts
