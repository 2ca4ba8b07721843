"""A Zarr store that survives a stop at any moment.

The root document comes first and claims the folder. A tile is one chunk of every array, and its `status`
chunk comes last, so that chunk is the record that the tile is done.
"""

import errno
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import zarr

from sweep._errors import InputError
from sweep._store import chunks
from sweep._store.difference import differences, first_other_draw
from sweep._store.files import Folder
from sweep._store.layout import SPEC_KEY, VERSION_KEY, Layout, stored_name
from sweep._store.metadata import ROOT, Root, documents, read_root
from sweep._store.tiling import Tiling

_START_AGAIN = "Give another path, or replace the store with --overwrite (overwrite=True in Python)."
_DIFFERENCES_SHOWN = 5
# The errors that another path would mend, unlike a full disk.
_BAD_PATH = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG)


@dataclass(frozen=True)
class DiskStore:
    folder: Folder
    layout: Layout

    @classmethod
    def open(cls, folder: Folder, layout: Layout, overwrite: bool = False) -> "DiskStore":
        """Create the store, or join the one there if it holds the same sweep. That one keeps its tiling."""
        files = documents(layout)
        try:
            root = _claim(folder, files[ROOT], overwrite)
        except OSError as error:
            if error.errno not in _BAD_PATH:
                raise
            cause = error.strerror
            raise InputError(f"{folder.label}: a store cannot be made here ({cause}). Give another path.") from None
        _check_spec(root, layout, folder)
        tiling = _stored_tiling(root, layout)
        if tiling != layout.tiling:
            layout = replace(layout, tiling=tiling)
            files = documents(layout)
        _check_arrays(root, Root.parse(files[ROOT], folder.label), folder.label)
        # Whoever claimed the folder may have been stopped before writing these.
        for key, data in files.items():
            if not folder.exists(key):
                folder.write(key, data)
        return cls(folder, layout)

    def write(self, index: int, blocks: Mapping[str, np.ndarray]) -> None:
        tiling = self.layout.tiling
        for name in sorted(self.layout.arrays, key=lambda name: name == "status"):
            array = self.layout.arrays[name]
            key = chunks.key(array, tiling.position(index))
            self.folder.write(key, *chunks.encode(array, blocks[name], tiling.tile))

    def finished(self) -> Iterator[tuple[int, np.ndarray]]:
        """The index and `status` of each tile that is done. A tile whose record is damaged is not."""
        tiling, array = self.layout.tiling, self.layout.arrays["status"]
        chunk_key = re.compile(re.escape(array.name) + "/c" + r"/(\d+)" * len(tiling.shape))
        for key in self.folder.keys_under(array.name):
            if match := chunk_key.fullmatch(key):
                index = tiling.index(tuple(map(int, match.groups())))
                status = chunks.decode(array, self.folder.read(key) or b"", tiling.tile)
                if status is not None:
                    yield index, status[tuple(map(slice, tiling.extent(index)))]


def _claim(folder: Folder, document: bytes, overwrite: bool) -> Root:
    """Put `document` at the root unless a store is there to stay, and return the root that stands."""
    # Listed before the root is read, because another process may create the store between the two.
    entries = folder.entries()
    root = read_root(folder)
    if root is None:
        if entries:
            raise InputError(
                f"{folder.label}: the folder is not a store and holds other files, such as '{entries[0]}', "
                "so it is left alone. Give a new or empty folder."
            )
        folder.create(ROOT, document)
    elif overwrite:
        # Status goes first and the root last, so that a stop at any moment leaves a valid store of ours.
        ours = [entry for entry in entries if entry in root.arrays]
        # A swept name may be `status` too, but its values are floats.
        status = stored_name("status", [name for name in ours if root.arrays[name].get("data_type") != "float64"])
        for entry in sorted(ours, key=lambda entry: entry != status):
            folder.remove(entry)
        folder.write(ROOT, document)
    else:
        return root
    return Root.parse(folder.read(ROOT) or b"", folder.label)


def _check_spec(root: Root, layout: Layout, folder: Folder) -> None:
    found = list(differences(root.spec, json.loads(layout.attrs[SPEC_KEY])))
    # A digest says only that the draws differ, and the coordinates say where. A design's draws have no digest,
    # but another release of SciPy might make others from the same seed.
    hashed = [phrase for phrase in found if phrase.startswith("samples.digests.")]
    if hashed or not found:
        found = [phrase for phrase in found if phrase not in hashed] + (_other_draws(root, layout, folder) or hashed)
    axes = tuple(root.arrays.get(layout.arrays["status"].name, {}).get("dimension_names") or ())
    if not found and axes != layout.axes:
        found = [f"the axes are ({', '.join(axes)}) in the store and ({', '.join(layout.axes)}) here"]
    if len(found) > _DIFFERENCES_SHOWN:
        found[_DIFFERENCES_SHOWN:] = [f"and {len(found) - _DIFFERENCES_SHOWN} more"]
    if found:
        lines = [f"{folder.label}: the store holds a different sweep:", *found]
        raise InputError("\n  ".join(lines) + f"\n{_START_AGAIN}")


def _other_draws(root: Root, layout: Layout, folder: Folder) -> list[str]:
    given = {each.name: each.values for each in layout.coordinates if each.drawn}
    digests = root.spec.get("samples", {}).get("digests", {})
    found = [f"{name} is sampled in the store and not here" for name in digests if name not in given]
    for name, values in given.items():
        if name not in root.arrays:
            found.append(f"{name} is sampled here and not in the store")
        elif folder.exists(f"{name}/{ROOT}"):
            try:
                stored = np.asarray(zarr.open_array(folder.path / name, mode="r")[:])
            except (ValueError, RuntimeError):
                found.append(f"the draws of {name} are damaged in the store")
            else:
                found += first_other_draw(name, stored, values, exact=bool(digests))
    return found


def _stored_tiling(root: Root, layout: Layout) -> Tiling:
    status = root.arrays.get(layout.arrays["status"].name)
    if status is None:
        return layout.tiling
    return Tiling(layout.tiling.shape, tuple(status["chunk_grid"]["configuration"]["chunk_shape"]))


def _check_arrays(root: Root, wanted: Root, place: str) -> None:
    """The spec alone is not enough: another release may store more, and a copy made by xarray keeps our attributes."""
    for name, array in wanted.arrays.items():
        stored = root.arrays.get(name, {})
        if any(stored.get(key) != array[key] for key in ("shape", "data_type", "chunk_grid", "codecs")):
            raise InputError(
                f"{place}: '{name}' is missing or laid out differently, so the sweep cannot go on in this store, "
                f"which episweep {root.attrs.get(VERSION_KEY)} began. {_START_AGAIN}"
            )
