"""A store's arrays as lazy ones that read its chunks directly.

Zarr reads a chunk that is not there as NaN, even if its tile is finished, and takes ten times as long over each.
"""

import itertools
import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from zarr.buffer.cpu import Buffer
from zarr.storage import MemoryStore

from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.layout import SAMPLE, Array
from sweep._store.metadata import ROOT, Root, Seal
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError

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
    seal: Seal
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
        wanted = [
            range(length)[each] if isinstance(each, slice) else range(each % length, each % length + 1)
            for length, each in zip(self.shape, key, strict=True)
        ]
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
                self._check_seal()
                raise damaged(self.folder.label)
            result[target] = values[source]
        self._check_seal()
        return result[tuple(slice(None) if isinstance(each, slice) else 0 for each in key)]

    def _check_seal(self) -> None:
        """Another sweep's chunks would pass for results at this one's coordinates."""
        if not self.seal.holds(self.folder):
            raise InputError(
                f"{self.folder.label}: the store was removed or replaced after it was opened. Open it again."
            )


def _pieces(indices: range, side: int) -> Iterator[tuple[int, slice, slice]]:
    """Each chunk that the indices meet, with their slice of it and its slice of them."""
    start, step = 0, indices.step
    while start < len(indices):
        number, first = divmod(indices[start], side)
        count = min(len(range(first, side if step > 0 else -1, step)), len(indices) - start)
        beyond = first + count * step
        yield number, slice(first, beyond if beyond >= 0 else None, step), slice(start, start + count)
        start += count


def _lazy(folder: Folder, seal: Seal, root: Root, name: str, merged: bool) -> dask.array.Array:
    """With `merged`, a task reads many tiles of an array of labels."""
    tiling, array = root.tiling(name), Array(name, (), (), root.arrays[name]["data_type"], {})
    status = root.status if name in root.results and name != root.status else None
    reader = _Reader(folder, seal, array, tiling, (status, len(root.tiling(status).shape)) if status else None)
    sides = list(tiling.tile)
    for axis in reversed(range(len(sides) * (merged and reader.dtype.itemsize < 4))):
        sides[axis] *= min(max(_POINTS_A_TASK // math.prod(sides), 1), tiling.grid[axis])
    meta = np.empty((0,) * reader.ndim, reader.dtype)
    return dask.array.from_array(reader, tuple(sides), f"{name}-{uuid.uuid4().hex}", fancy=False, meta=meta)


def read_directly(folder: Folder, seal: Seal, root: Root, merged: bool) -> xr.Dataset:
    """The results and any draws are lazy. Zarr decodes the other coordinates, from copies in memory."""
    draws = [name for name, array in root.arrays.items() if array.get("dimension_names") == [SAMPLE] and name != SAMPLE]
    names = [name for name in (*root.results, *draws) if is_readable(root, name)]
    direct = {name: _lazy(folder, seal, root, name, merged) for name in names}
    keys = [key for name in root.arrays if name not in direct for key in chunks.keys(name, root.tiling(name))]
    stored = folder.read_each([ROOT, *keys], _READS)
    files: dict[str, Any] = {key: Buffer.from_bytes(data) for key, data in stored if data is not None}
    dataset = xr.open_zarr(MemoryStore(files, read_only=True), chunks=None, zarr_format=3, consolidated=True)
    for name, variable in dataset.variables.items():
        if name in direct:
            variable.data = direct[str(name)]
        else:
            variable.load()
    return dataset
