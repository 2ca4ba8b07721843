"""A Zarr store that survives a stop at any moment.

The root document comes first and claims the folder. A tile is one chunk of every array, and its `status`
chunk comes last, once the others are safe from a power cut. That chunk is the record that the tile is done.
"""

import errno
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep._errors import InputError
from sweep._store import chunks, upgrade
from sweep._store.difference import differences, first_other_draw
from sweep._store.files import Folder
from sweep._store.layout import BEGUN_AS_KEY, SPEC_KEY, VERSION_KEY, Array, Layout
from sweep._store.metadata import ROOT, STRUCTURE, Root, documents
from sweep._store.tiling import Tiling

_START_AGAIN = "Give another path, or replace the store with --overwrite (overwrite=True in Python)."
_DIFFERENCES_SHOWN = 5
_SMALL_READS, _LARGE_READS = 32, 4  # at once
# The errors that another path would mend, unlike a full disk.
_BAD_PATH = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG)


@dataclass(frozen=True)
class DiskStore:
    folder: Folder
    layout: Layout
    # Of the root document when the store was opened.
    _stamp: object
    _digest: bytes
    mixed: bool = False  # Some of its tiles follow an earlier format's rules.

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
        stamp, document = folder.stamp(ROOT), folder.read(ROOT) or b""
        root = Root.parse(document, folder.label)
        _check_spec(root, layout, folder)
        stored_layout = replace(upgrade.as_begun(root, layout), tiling=_stored_tiling(root, layout))
        if stored_layout != layout:
            layout, files = stored_layout, documents(stored_layout)
        _check_arrays(root, Root.parse(files[ROOT], folder.label), folder.label)
        # Whoever claimed the folder may have been stopped before writing these, or they were damaged since.
        lacking = {}
        for key, stored in folder.read_each((key for key in files if key != ROOT), _SMALL_READS):
            name, _, rest = key.partition("/")
            if not (root.describes(name, stored) if rest == ROOT else chunks.intact(stored)):
                lacking[key] = [files[key]]
        folder.write_together(lacking)
        store = cls(folder, layout, stamp, hashlib.sha256(document).digest(), BEGUN_AS_KEY in root.attrs)
        if (revised := upgrade.revised(root, layout)) and len(store.recorded()) < layout.tiling.count:
            upgrade.mark_as_mixed(folder, document, revised)
            return cls.open(folder, layout)
        return store

    def write(self, index: int, blocks: Mapping[str, np.ndarray]) -> None:
        tiling = self.layout.tiling
        self._check_not_replaced()
        files = {
            chunks.key(array, tiling.position(index)): chunks.encode(array, blocks[name], tiling.tile)
            for name, array in self.layout.arrays.items()
        }
        record = files.pop(key := self._record(index))
        self.folder.write_together(files)
        self.folder.write(key, *record, sync=True)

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
        """The `status` of a recorded tile. If any of its chunks is missing or damaged, it is withdrawn, with None."""
        tiling, arrays = self.layout.tiling, self.layout.arrays
        status = chunks.decode(arrays["status"], self.folder.read(self._record(index)) or b"", tiling.tile)
        keys = (chunks.key(array, tiling.position(index)) for name, array in arrays.items() if name != "status")
        faulty = [key for key, stored in self.folder.read_each(keys, _LARGE_READS) if not chunks.intact(stored)]
        if status is not None and not faulty:
            return status[tuple(map(slice, tiling.extent(index)))]
        self._check_not_replaced()
        for key in self._record(index), *faulty:
            self.folder.remove(key)
        return None

    def _check_not_replaced(self) -> None:
        """A forgotten run must not put its tiles into the sweep that has overwritten its own."""
        if self.folder.stamp(ROOT) == self._stamp:
            return
        if hashlib.sha256(self.folder.read(ROOT) or b"").digest() != self._digest:
            raise OSError(f"{self.folder.label}: the store was removed or replaced during this run, which has stopped.")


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
        root = Root.parse(stored, folder.label)
        root.check_ours(folder.label)
        # Status goes first and the root last, so that a stop at any moment leaves a valid store of ours.
        ours = [entry for entry in entries if entry in root.arrays]
        for entry in sorted(ours, key=lambda entry: entry != root.status):
            folder.remove(entry)
        folder.write(ROOT, document, sync=True)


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
        else:
            found += first_other_draw(name, _stored_draws(root, name, folder), values, exact=bool(digests))
    return found


def _stored_draws(root: Root, name: str, folder: Folder) -> np.ndarray:
    """NaN where a chunk is missing or damaged."""
    tiling, array = root.tiling(name), Array(name, (), (), "float64", {})
    draws = np.full(tiling.shape, np.nan)
    keys = (chunks.key(array, tiling.position(index)) for index in range(tiling.count))
    for index, (_, stored) in enumerate(folder.read_each(keys, _SMALL_READS)):
        if (values := chunks.decode(array, stored or b"", tiling.tile)) is not None:
            draws[tiling.region(index)] = values[tuple(map(slice, tiling.extent(index)))]
    return draws.ravel()


def _stored_tiling(root: Root, layout: Layout) -> Tiling:
    status = root.arrays.get(layout.arrays["status"].name)
    if status is None:
        return layout.tiling
    return Tiling(layout.tiling.shape, tuple(status["chunk_grid"]["configuration"]["chunk_shape"]))


def _check_arrays(root: Root, wanted: Root, place: str) -> None:
    """The spec alone is not enough: another release may store more, and a copy made by xarray keeps our attributes."""
    for name, array in wanted.arrays.items():
        stored = root.arrays.get(name, {})
        if any(stored.get(key) != array[key] for key in STRUCTURE):
            raise InputError(
                f"{place}: '{name}' is missing or laid out differently, so the sweep cannot go on in this store, "
                f"which episweep {root.attrs.get(VERSION_KEY)} began. {_START_AGAIN}"
            )
