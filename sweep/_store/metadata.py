"""The files of a store that hold no results: Zarr's metadata and the coordinates."""

import json
import threading
import warnings
from dataclasses import dataclass
from typing import Any

import zarr
from zarr.storage import MemoryStore

from sweep._errors import InputError
from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.layout import FORMAT_KEY, FORMAT_VERSION, SPEC_KEY, Coordinate, Layout

ROOT = "zarr.json"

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
                return cls(attrs, dict(json.loads(attrs[SPEC_KEY])), dict(root["consolidated_metadata"]["metadata"]))
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{place}: its {ROOT} was not written by sweep, or is damaged, so the folder is left alone. "
                "Give another path."
            ) from None
        raise InputError(
            f"{place}: the store has format {version}, and this release of episweep knows only up to "
            f"{FORMAT_VERSION}. Upgrade episweep, or give another path."
        )


def read_root(folder: Folder) -> Root | None:
    document = folder.read(ROOT)
    return None if document is None else Root.parse(document, folder.label)


def documents(layout: Layout) -> dict[str, bytes]:
    """The files of a store with no tile done, by key. Zarr makes them in memory, so we choose the order on disk."""
    files: dict[str, Any] = {}
    store = MemoryStore(files)
    group = zarr.create_group(store, zarr_format=3, attributes=layout.attrs)
    for coordinate in layout.coordinates:
        # Draws are cut like the results, since xarray wants one chunking along a dimension.
        _add_coordinate(group, coordinate, layout.tiling.tile[-1] if coordinate.drawn else _COORDINATE_CHUNK)
    drawn = " ".join(coordinate.name for coordinate in layout.coordinates if coordinate.drawn)
    for array in layout.arrays.values():
        compressors: Any = chunks.codecs(array.dtype)
        group.create_array(
            array.name,
            shape=layout.tiling.shape + array.shape,
            chunks=layout.tiling.tile + array.shape,
            dtype=array.dtype,
            fill_value=array.fill,
            compressors=compressors,
            dimension_names=layout.axes + array.dims,
            attributes=array.attrs | ({"coordinates": drawn} if drawn else {}),
        )
    with _WARNING_FILTERS, warnings.catch_warnings():
        # Zarr warns that this is an extension, but xarray warns every reader of a store without it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def _add_coordinate(group: zarr.Group, coordinate: Coordinate, chunk: int) -> None:
    values = coordinate.values
    numeric = values.dtype.kind in "fi"
    compressors: Any = chunks.codecs(values.dtype.name if numeric else "uint8")
    group.create_array(
        coordinate.name,
        shape=values.shape,
        chunks=(min(len(values), chunk),),
        dtype=values.dtype if numeric else str,
        fill_value={"f": float("nan"), "i": -1}.get(values.dtype.kind, ""),
        compressors=compressors,
        dimension_names=(coordinate.dim,),
        attributes=coordinate.attrs,
    )[:] = values
