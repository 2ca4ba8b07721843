"""The files of a store that hold no results: Zarr's metadata and the coordinates."""

import hashlib
import json
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import zarr
from zarr.storage import MemoryStore

from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.layout import (
    FORMAT_KEY,
    FORMAT_VERSION,
    LABELS_KEY,
    SPEC_KEY,
    UNWRITTEN,
    Coordinate,
    Layout,
    stored_name,
)
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError

ROOT = "zarr.json"

# Zarr's metadata that says how an array's chunks are to be read.
STRUCTURE = ("shape", "data_type", "chunk_grid", "codecs")
# A store names its own decoders, and some that Zarr can load, such as pickle, run code.
_SAFE_CODECS = {"bytes", "vlen-utf8", "blosc", "crc32c", "zstd", "gzip", "transpose"}
# Values in one chunk of a coordinate.
_COORDINATE_CHUNK = 2**20
# Warning filters are global, so two threads must not save and restore them at once.
_WARNING_FILTERS = threading.Lock()


@dataclass(frozen=True)
class Root:
    """The root document, which describes the whole store."""

    attrs: dict[str, Any]
    spec: dict[str, Any]
    arrays: dict[str, dict[str, Any]]  # Zarr's metadata for each, coordinates included

    @classmethod
    def parse(cls, document: bytes, place: str) -> "Root":
        try:
            root = json.loads(document)
            attrs = root["attributes"]
            version = int(attrs[FORMAT_KEY])
            if version <= FORMAT_VERSION:
                arrays = dict(root["consolidated_metadata"]["metadata"])
                if not all(_is_plain_array(name, array) for name, array in arrays.items()):
                    raise ValueError
                return cls(attrs, dict(json.loads(attrs[SPEC_KEY])), arrays)
        except (ValueError, TypeError, KeyError, OverflowError):
            raise InputError(
                f"{place}: its {ROOT} was not written by sweep, or is damaged, so the folder is left alone. "
                "Give another path."
            ) from None
        raise InputError(
            f"{place}: the store has format {version}, and this release of episweep knows only up to "
            f"{FORMAT_VERSION}. Upgrade episweep, or give another path."
        )

    @property
    def status(self) -> str | None:
        # A swept name or an index may be `status` too, but its values are floats or text.
        return stored_name("status", [name for name, array in self.arrays.items() if array["data_type"] == "uint8"])

    @property
    def results(self) -> list[str]:
        """Every output has a description, and no coordinate has."""
        return [name for name, array in self.arrays.items() if "long_name" in array.get("attributes", {})]

    def tiling(self, name: str) -> Tiling:
        """How an array is cut into chunks, along all of its dimensions."""
        array = self.arrays[name]
        return Tiling(tuple(array["shape"]), tuple(array["chunk_grid"]["configuration"]["chunk_shape"]))

    def describes(self, name: str, document: bytes | None) -> bool:
        """Whether an array's own metadata agrees with the copy here."""
        try:
            array = json.loads(document or b"")
            return all(array[key] == self.arrays[name][key] for key in STRUCTURE)
        except (ValueError, TypeError, KeyError):
            return False

    @property
    def is_ours(self) -> bool:
        return all(map(_is_ours, self.arrays.values()))

    def check_ours(self, place: str) -> None:
        """A user's analysis, saved by xarray, keeps our attributes."""
        for name, array in self.arrays.items():
            if not _is_ours(array):
                raise InputError(
                    f"{place}: '{name}' was written by another program, so the folder is left alone. Give another path."
                )


@dataclass(frozen=True)
class Seal:
    """Tells whether a folder still holds the store that was opened."""

    _stamp: object
    _digest: bytes

    @classmethod
    def read(cls, folder: Folder) -> tuple["Seal", bytes]:
        """With the root document."""
        stamp, document = folder.stamp(ROOT), folder.read(ROOT) or b""
        return cls(stamp, hashlib.sha256(document).digest()), document

    def holds(self, folder: Folder) -> bool:
        return folder.stamp(ROOT) == self._stamp or Seal.read(folder)[0]._digest == self._digest


def _is_ours(array: dict[str, Any]) -> bool:
    return array["codecs"][-1]["name"] == "crc32c" and "_FillValue" not in array.get("attributes", {})


def _is_plain_array(name: str, array: dict[str, Any]) -> bool:
    inside = name.strip(".") != "" and not {"/", "\\"} & set(name)
    if not inside or array["zarr_format"] != 3 or not all(key in array for key in STRUCTURE):
        return False
    chunk, codecs = array["chunk_grid"]["configuration"]["chunk_shape"], {each["name"] for each in array["codecs"]}
    return len(chunk) == len(array["shape"]) and min(chunk, default=1) > 0 and set() < codecs <= _SAFE_CODECS


def read_root(folder: Folder) -> Root | None:
    document = folder.read(ROOT)
    return None if document is None else Root.parse(document, folder.label)


def require_root(folder: Folder) -> Root:
    if (root := read_root(folder)) is None:
        raise InputError(f"{folder.label}: there is no store here. Give the folder that `sweep run -o` wrote.")
    return root


def documents(layout: Layout) -> dict[str, bytes]:
    """The files of a store with no tile done, by key. Zarr makes them in memory, so we choose the order on disk."""
    files: dict[str, Any] = {}
    store = MemoryStore(files)
    with _WARNING_FILTERS, warnings.catch_warnings():
        # Zarr warns that this is an extension, but xarray warns every reader of a store without it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        # Some releases of Zarr are older than the specification of fixed_length_utf32.
        warnings.filterwarnings("ignore", r"The data type \(FixedLengthUTF32")
        _add_arrays(store, layout)
        zarr.consolidate_metadata(store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def _add_arrays(store: MemoryStore, layout: Layout) -> None:
    group = zarr.create_group(store, zarr_format=3, attributes=layout.attrs)
    for coordinate in layout.coordinates:
        # Draws are cut like the results, since xarray wants one chunking along a dimension.
        _add_coordinate(group, coordinate, layout.tiling.tile[-1] if coordinate.drawn else _COORDINATE_CHUNK)
    for array in layout.arrays.values():
        beside = " ".join(each.name for each in layout.coordinates if each.along in layout.axes + array.dims)
        compressors: Any = chunks.codecs(array.dtype)
        group.create_array(
            array.name,
            shape=layout.tiling.shape + array.shape,
            chunks=layout.tiling.tile + array.shape,
            dtype=array.dtype,
            fill_value=array.fill,
            compressors=compressors,
            dimension_names=layout.axes + array.dims,
            attributes=array.attrs | ({"coordinates": beside} if beside else {}),
        )


def _add_coordinate(group: zarr.Group, coordinate: Coordinate, chunk: int) -> None:
    values = coordinate.values
    numeric = values.dtype.kind in "fi"
    compressors: Any = chunks.codecs(values.dtype.name if numeric else "uint8")
    group.create_array(
        coordinate.name,
        shape=values.shape,
        chunks=(min(len(values), chunk),),
        dtype=str if values.dtype.kind == "T" else values.dtype,
        fill_value={"f": float("nan"), "i": -1, "U": UNWRITTEN}.get(values.dtype.kind, ""),
        compressors=compressors,
        dimension_names=(coordinate.dim,),
        attributes=coordinate.attrs | ({} if numeric else {LABELS_KEY: values.tolist()}),
    )[:] = values
