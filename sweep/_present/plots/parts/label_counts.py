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

    `edges` bounds the cells along each axis of the selection. An axis without them is one cell.
    """
    names = list(selection.axes)
    if selection.size > MOST_COUNTED and not exact:
        stride = math.ceil((selection.size / _SAMPLED) ** (1 / len(names)))
        kept = dict.fromkeys(names, slice(None, None, stride))
        selection, codes = selection.select(kept), codes.isel(kept)
    cells = [np.zeros(selection.axes[name], np.intp) for name in names] + [np.zeros(1, np.intp)]
    shape = [kinds, 1, 1]
    for axis, (name, bounds) in enumerate(zip(names, edges, strict=False)):
        cells[axis] = np.searchsorted(bounds[1:-1], selection.dataset[name].values)
        shape[axis + 1] = len(bounds) - 1
    across, up = cells[:2]
    codes = codes.transpose(*names)
    counts = np.zeros(shape, np.int64)
    # In slabs, so that a map larger than memory can be read.
    rows = max(1, _POINTS_AT_ONCE // len(up))
    for start in range(0, len(across), rows):
        slab, here = selection.load(codes[start : start + rows]).reshape(-1, len(up)), across[start : start + rows]
        if (code := int(slab.min())) == slab.max():
            counts[min(code, kinds - 1)] += np.outer(
                np.bincount(here, minlength=shape[1]), np.bincount(up, minlength=shape[2])
            )
        else:
            index = np.ravel_multi_index((slab.astype(np.intp), here[:, None], up), shape, mode="clip")
            counts += np.bincount(index.ravel(), minlength=counts.size).reshape(shape)
    return counts
