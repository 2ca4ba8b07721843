"""A Zarr store that survives a stop at any moment.

The root document comes first and claims the folder. A tile is one chunk of every array, and its `status`
chunk comes last, once the others are safe from a power cut. That chunk is the record that the tile is done.
"""

import errno
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep._store import chunks, replacing
from sweep._store.difference import differences, first_other_draw
from sweep._store.files import Folder
from sweep._store.layout import REVISION_KEY, SPEC_KEY, VERSION_KEY, Array, Layout
from sweep._store.metadata import ROOT, STRUCTURE, Root, Seal, documents
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError

_START_AGAIN = "Give another path, or replace the store with --overwrite (overwrite=True in Python)."
_DIFFERENCES_SHOWN = 5
_SMALL_READS, _LARGE_READS = 32, 4  # at once
# The errors that another path would mend, unlike a full disk.
_BAD_PATH = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG)


@dataclass(frozen=True)
class DiskStore:
    folder: Folder
    layout: Layout
    _seal: Seal

    @classmethod
    def open(cls, folder: Folder, layout: Layout, overwrite: bool = False) -> "DiskStore":
        """Create the store, or join the one there if it holds the same sweep. That one keeps its tiling."""
        files = documents(layout)
        try:
            _claim(folder, files[ROOT], overwrite)
        except OSError as error:
            if error.errno not in _BAD_PATH:
                raise
            cause = error.strerror
            raise InputError(f"{folder.label}: a store cannot be made here ({cause}). Give another path.") from None
        seal, document = Seal.read(folder)
        root = Root.parse(document, folder.label)
        check_spec(root, layout, folder)
        if root.attrs.get(REVISION_KEY) != layout.attrs[REVISION_KEY]:
            raise OSError(f"{folder.label}: a release with other rules is writing this store. Stop it, and try again.")
        stored_layout = replace(layout, tiling=stored_tiling(root, layout))
        if stored_layout != layout:
            layout, files = stored_layout, documents(stored_layout)
        _check_arrays(root, Root.parse(files[ROOT], folder.label), folder.label)
        # Whoever claimed the folder may have been stopped before writing these, or they were damaged since.
        missing, damaged = {}, {}
        for key, stored in folder.read_each((key for key in files if key != ROOT), _SMALL_READS):
            name, _, rest = key.partition("/")
            if stored is None:
                missing[key] = [files[key]]
            elif not (root.describes(name, stored) if rest == ROOT else chunks.intact(stored)):
                damaged[key] = [files[key]]
        folder.write_together(missing, shared=True)
        folder.write_together(damaged)
        return cls(folder, layout, seal)

    def write(self, index: int, blocks: Mapping[str, np.ndarray]) -> None:
        tiling = self.layout.tiling
        # A forgotten run must not put its tiles into the sweep that has overwritten its own.
        if not self._seal.holds(self.folder):
            raise self._replaced()
        files = {
            chunks.key(array, tiling.position(index)): chunks.encode(array, blocks[name], tiling.tile)
            for name, array in self.layout.arrays.items()
        }
        record = files.pop(key := self._record(index))
        self.folder.write_together(files)
        self.folder.write(key, *record, sync=True)
        if not self._seal.holds(self.folder):
            self.folder.remove(key)
            raise self._replaced()

    def _replaced(self) -> OSError:
        return OSError(f"{self.folder.label}: the store was removed or replaced during this run, which has stopped.")

    def _record(self, index: int) -> str:
        return chunks.key(self.layout.arrays["status"], self.layout.tiling.position(index))

    def recorded(self) -> set[int]:
        """The tiles that claim to be done."""
        tiling = self.layout.tiling
        positions = (
            chunks.position(key, tiling.grid) for key in self.folder.keys_under(self.layout.arrays["status"].name)
        )
        return {tiling.index(position) for position in positions if position is not None}

    def check(self, index: int) -> np.ndarray | None:
        """The `status` of a recorded tile. It is None if any of its chunks is missing or damaged."""
        tiling, arrays = self.layout.tiling, self.layout.arrays
        status = chunks.decode(arrays["status"], self.folder.read(self._record(index)) or b"", tiling.tile)
        keys = (chunks.key(array, tiling.position(index)) for name, array in arrays.items() if name != "status")
        if status is None or not all(chunks.intact(stored) for _, stored in self.folder.read_each(keys, _LARGE_READS)):
            return None
        return status[tuple(map(slice, tiling.extent(index)))]


def _claim(folder: Folder, document: bytes, overwrite: bool) -> None:
    """Put `document` at the root unless a store is there to stay."""
    # Listed before the root is read, because another process may create the store between the two.
    entries = folder.entries()
    stored = folder.read(ROOT)
    if stored is None:
        if entries:
            raise InputError(
                f"{folder.label}: the folder is not a store and holds other files, such as '{entries[0]}', "
                "so it is left alone. Give a new or empty folder."
            )
        folder.create(ROOT, document)
    elif overwrite:
        replacing.replace(folder, stored, document)


def check_spec(root: Root, layout: Layout, folder: Folder) -> None:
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
        else:
            found += first_other_draw(name, _stored_draws(root, name, folder), values, exact=bool(digests))
    return found


def _stored_draws(root: Root, name: str, folder: Folder) -> np.ndarray:
    """NaN where a chunk is missing or damaged."""
    tiling, array = root.tiling(name), Array(name, (), (), "float64", {})
    draws = np.full(tiling.shape, np.nan)
    for index, (_, stored) in enumerate(folder.read_each(chunks.keys(name, tiling), _SMALL_READS)):
        if (values := chunks.decode(array, stored or b"", tiling.tile)) is not None:
            draws[tiling.region(index)] = values[tuple(map(slice, tiling.extent(index)))]
    return draws.ravel()


def stored_tiling(root: Root, layout: Layout) -> Tiling:
    status = root.arrays.get(layout.arrays["status"].name)
    if status is None:
        return layout.tiling
    return Tiling(layout.tiling.shape, tuple(status["chunk_grid"]["configuration"]["chunk_shape"]))


def _check_arrays(root: Root, wanted: Root, place: str) -> None:
    """The spec alone is not enough: a copy made by xarray keeps our attributes."""
    for name, array in wanted.arrays.items():
        stored = root.arrays.get(name, {})
        if any(stored.get(key) != array[key] for key in STRUCTURE):
            raise InputError(
                f"{place}: '{name}' is missing or laid out differently, so the sweep cannot go on in this store, "
                f"which episweep {root.attrs.get(VERSION_KEY)} began. {_START_AGAIN}"
            )
