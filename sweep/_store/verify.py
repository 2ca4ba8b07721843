"""Checking every file of a store, without changing any."""

from dataclasses import dataclass, field

from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.metadata import ROOT, Root
from sweep._support.errors import InputError

_READS = 4  # at once; a chunk may be tens of megabytes


@dataclass
class Findings:
    checked: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # "damaged" or "missing", by key
    complete: bool = False


def verify(folder: Folder, root: Root) -> Findings:
    root.check_ours(folder.label)
    if (status := root.status) is None:
        raise InputError(f"{folder.label}: it has no 'status'. Give the folder that `sweep run -o` wrote.")
    findings, done, results = Findings(), set[int](), root.results
    # Status is read first, so a tile that a run finishes meanwhile is not taken for one with missing chunks.
    for name in sorted(root.arrays, key=lambda name: name != status):
        if not root.describes(name, document := folder.read(f"{name}/{ROOT}")):
            findings.faults[f"{name}/{ROOT}"] = "missing" if document is None else "damaged"
        # A result has one chunk for each tile, so its chunks are numbered as the tiles are.
        for index, (key, stored) in enumerate(folder.read_each(chunks.keys(name, root.tiling(name)), _READS)):
            if stored is None:
                if index in done or name not in results:
                    findings.faults[key] = "missing"
                continue
            findings.checked += 1
            if not chunks.intact(stored):
                findings.faults[key] = "damaged"
            if name == status:
                done.add(index)
    findings.complete = len(done) == root.tiling(status).count
    return findings
