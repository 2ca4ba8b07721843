"""Zarr chunks as bytes, made without Zarr, whose asynchronous layer costs more than the compression.

`codecs` tells Zarr what `encode` does, so the two change together.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc

from sweep._store.layout import Array
from sweep._store.tiling import Tiling

# On trajectories, shuffled LZ4 is six times faster than Zarr's default, zstd, and compresses better.
# A store resumes only with the codecs that it began with.
_COMPRESSOR, _LEVEL = "lz4", 5
_BLOSC = Blosc(_COMPRESSOR, _LEVEL, Blosc.SHUFFLE)


def codecs(dtype: str) -> list[dict[str, Any]]:
    """The codecs that follow Zarr's little-endian `bytes`."""
    blosc = {"cname": _COMPRESSOR, "clevel": _LEVEL, "shuffle": "shuffle", "typesize": np.dtype(dtype).itemsize}
    return [{"name": "blosc", "configuration": {**blosc, "blocksize": 0}}, {"name": "crc32c"}]


def key(array: Array, position: tuple[int, ...]) -> str:
    """That of the tile at `position`, which holds all of the array's own dimensions."""
    return key_of(array.name, position + (0,) * len(array.dims))


def key_of(name: str, position: tuple[int, ...]) -> str:
    return "/".join([name, "c", *map(str, position)])


def keys(name: str, tiling: Tiling) -> Iterator[str]:
    """Those of all the chunks that an array can have, in the order of their indices."""
    return (key_of(name, tiling.position(index)) for index in range(tiling.count))


def position(key: str, grid: Sequence[int]) -> tuple[int, ...] | None:
    """Where a key lies in an array's grid of chunks, or None if it is not one of those chunks."""
    if not (match := re.fullmatch("[^/]+/c" + "/(0|[1-9][0-9]*)" * len(grid), key)):
        return None
    found = tuple(map(int, match.groups()))
    return found if all(place < length for place, length in zip(found, grid, strict=True)) else None


def encode(array: Array, block: np.ndarray, tile: tuple[int, ...]) -> tuple[bytes, bytes]:
    """The chunk that holds `block`, as data and checksum, left apart to save a copy."""
    shape, dtype = tile + array.shape, np.dtype(array.dtype).newbyteorder("<")
    if block.shape == shape:
        chunk = np.ascontiguousarray(block, dtype)
    else:
        chunk = np.full(shape, array.fill, dtype)
        chunk[tuple(map(slice, block.shape))] = block
    data = _BLOSC.encode(chunk)
    return data, _checksum(data)


def decode(array: Array, stored: bytes, tile: tuple[int, ...]) -> np.ndarray | None:
    """A whole chunk, padding included, or None if it is damaged."""
    if not intact(stored):
        return None
    values = np.frombuffer(_BLOSC.decode(stored[:-4]), np.dtype(array.dtype).newbyteorder("<"))
    return values.reshape(tile + array.shape) if values.size == math.prod(tile + array.shape) else None


def intact(stored: bytes | None) -> bool:
    return stored is not None and len(stored) > 4 and _checksum(stored[:-4]) == stored[-4:]


def _checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")
