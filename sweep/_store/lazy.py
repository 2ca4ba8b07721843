"""A store's arrays as lazy ones that read its chunks directly.

Zarr reads a chunk that is not there as NaN, even if its tile is finished, and takes ten times as long over each.
"""

import itertools
import math
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np

from sweep._errors import InputError
from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.layout import Array
from sweep._store.metadata import Root
from sweep._store.tiling import Tiling

_POINTS_A_TASK = 2**22  # Of labels, which are counted whole.
_READS = 8  # at once


def damaged(place: str) -> InputError:
    return InputError(
        f"{place}: a chunk is damaged or missing. The same `sweep run` command repairs it, "
        "and `sweep info --verify` lists every fault."
    )


def is_readable(root: Root, name: str) -> bool:
    """Whether it holds numbers, as we write them."""
    array = root.arrays[name]
    known = array["data_type"] in ("float64", "float32", "uint8", "int8", "int16", "int32", "int64")
    little = [{"name": "bytes", "configuration": {"endian": "little"}}], [{"name": "bytes"}]
    return known and array["codecs"][:1] in little and array["codecs"][1:] == chunks.codecs(array["data_type"])


@dataclass(frozen=True)
class _Reader:
    folder: Folder
    array: Array
    tiling: Tiling
    record: tuple[str, int] | None  # the array that says which tiles are finished, and its number of dimensions

    @property
    def shape(self) -> tuple[int, ...]:
        return self.tiling.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.array.dtype)

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        """`key` has a slice or an index for each of the first dimensions."""
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        wanted = [np.atleast_1d(range(length)[each]).astype(int) for length, each in zip(self.shape, key, strict=True)]
        result = np.full([len(each) for each in wanted], self.array.fill, self.dtype)
        sides = [list(_pieces(each, side)) for each, side in zip(wanted, self.tiling.tile, strict=True)]
        parts = [tuple(zip(*each, strict=True)) or ((), (), ()) for each in itertools.product(*sides)]
        keys = (chunks.key_of(self.array.name, position) for position, _, _ in parts)
        for (position, source, target), (name, stored) in zip(parts, self.folder.read_each(keys, _READS), strict=True):
            if stored is None:
                if not (self.record and self.folder.exists(chunks.key_of(self.record[0], position[: self.record[1]]))):
                    continue
                stored = self.folder.read(name)  # A run may have finished the tile just now.
            if (values := chunks.decode(self.array, stored or b"", self.tiling.tile)) is None:
                raise damaged(self.folder.label)
            result[target] = values[source]
        return result[tuple(slice(None) if isinstance(each, slice) else 0 for each in key)]


def _pieces(indices: np.ndarray, side: int) -> Any:
    """For evenly spaced indices: each chunk that they meet, with their slice of it and its slice of them."""
    step = int(indices[1] - indices[0]) if len(indices) > 1 else 1
    bounds = [0, *(np.flatnonzero(np.diff(indices // side)) + 1), len(indices)] if len(indices) else []
    for start, stop in itertools.pairwise(bounds):
        (number, first), beyond = divmod(int(indices[start]), side), int(indices[stop - 1]) % side + np.sign(step)
        yield number, slice(first, beyond if beyond >= 0 else None, step), slice(start, stop)


def lazy(folder: Folder, root: Root, name: str, is_result: bool, merged: bool) -> dask.array.Array:
    """With `merged`, a task reads many tiles of an array of labels."""
    tiling, array = root.tiling(name), Array(name, (), (), root.arrays[name]["data_type"], {})
    status = root.status if is_result and name != root.status else None
    reader = _Reader(folder, array, tiling, (status, len(root.tiling(status).shape)) if status else None)
    sides = list(tiling.tile)
    for axis in reversed(range(len(sides) * (merged and reader.dtype.itemsize < 4))):
        sides[axis] *= min(max(_POINTS_A_TASK // math.prod(sides), 1), tiling.grid[axis])
    meta = np.empty((0,) * reader.ndim, reader.dtype)
    return dask.array.from_array(reader, tuple(sides), f"{name}-{uuid.uuid4().hex}", fancy=False, meta=meta)
