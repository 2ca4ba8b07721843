"""A store of the same sweep that another revision of the rules computed. No tile is ever added to it."""

from dataclasses import dataclass, replace

from sweep._store import chunks
from sweep._store.disk import DiskStore, check_spec, stored_tiling
from sweep._store.files import Folder
from sweep._store.layout import REVISION_KEY, VERSION_KEY, Layout
from sweep._store.metadata import ROOT, Root, Seal, documents
from sweep._store.replacing import replace_once
from sweep._store.verify import verify
from sweep._support.errors import InputError

OVERWRITE = "To compute it again by this release's rules, give --overwrite (overwrite=True in Python)."
_READS = 32  # at once


@dataclass(frozen=True)
class OtherRules:
    folder: Folder
    layout: Layout  # as this release would store the sweep
    finished: bool
    _root: Root
    _document: bytes
    _seal: Seal

    @classmethod
    def find(cls, folder: Folder, layout: Layout) -> "OtherRules | None":
        """None if there is no store, or it follows our rules. A store of another sweep is refused."""
        while folder.exists(ROOT):
            seal, document = Seal.read(folder)
            root = Root.parse(document, folder.label)
            if root.attrs.get(REVISION_KEY) == layout.attrs[REVISION_KEY]:
                break
            check_spec(root, layout, folder)
            root.check_ours(folder.label)
            # Each record is asked for by name, since a false listing would have a finished store erased.
            records = chunks.keys(layout.arrays["status"].name, stored_tiling(root, layout))
            finished = all(stored is not None for _, stored in folder.read_each(records, _READS))
            # Otherwise another part has begun the store again, and the records may have been its new ones.
            if seal.holds(folder):
                return cls(folder, layout, finished, root, document, seal)
        return None

    def describe(self) -> str:
        opening = f"{self.folder.label}: episweep {self._root.attrs.get(VERSION_KEY)}"
        if self.finished:
            return f"{opening} finished this store by other rules, and it is left as it is. {OVERWRITE}"
        return f"{opening} began this store by other rules, so all of it is computed again."

    def as_it_is(self) -> DiskStore:
        """The finished store, for reading its `status`. Its other variables may not be this release's."""
        if verify(self.folder, self._root).faults:
            raise InputError(
                f"{self.folder.label}: the store is damaged, as `sweep info --verify` shows, and a repair would mix "
                f"two sets of rules, so it is left as it is. {OVERWRITE}"
            )
        tiling, arrays = stored_tiling(self._root, self.layout), {"status": self.layout.arrays["status"]}
        return DiskStore(self.folder, replace(self.layout, tiling=tiling, arrays=arrays), self._seal)

    def begin_again(self) -> None:
        replace_once(self.folder, self._document, documents(self.layout)[ROOT])
