"""Checking every chunk of a store, and withdrawing the tiles that fail so that the next run computes them."""

from dataclasses import dataclass, field

from sweep._errors import InputError
from sweep._store import chunks
from sweep._store.files import Folder
from sweep._store.metadata import ROOT, Root, require_root

_READS = 4  # at once; a chunk may be tens of megabytes

_Position = tuple[int, ...]


@dataclass
class Findings:
    checked: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # "damaged" or "missing", by key
    tiles: set[_Position] = field(default_factory=set)  # those that no longer count as done
    coordinates_sound: bool = True
    complete: bool = False


def verify(folder: Folder) -> Findings:
    root = require_root(folder)
    root.check_ours(folder.label)
    if (status := root.status) is None:
        raise InputError(f"{folder.label}: it has no 'status'. Give the folder that `sweep run -o` wrote.")
    findings = Findings()
    # Status is read first, so a tile that a run finishes meanwhile is not taken for one with missing chunks.
    done, damaged = _scan(folder, root, status, findings)
    findings.tiles, findings.complete = set(damaged), len(done) == root.tiling(status).count
    axes = len(root.tiling(status).shape)
    spoilt = []
    for name in root.arrays:
        if not root.describes(name, document := folder.read(f"{name}/{ROOT}")):
            findings.faults[f"{name}/{ROOT}"] = "missing" if document is None else "damaged"
        if name == status:
            continue
        tiling = root.tiling(name)
        sound, damaged = _scan(folder, root, name, findings)
        if name in root.results:
            lost = {tile + (0,) * (len(tiling.shape) - axes) for tile in done} - sound
            findings.tiles |= {position[:axes] for position in lost}
            spoilt += [chunks.key_of(name, position) for position in damaged]
        else:
            lost = set(map(tiling.position, range(tiling.count))) - sound
            findings.coordinates_sound &= not lost
        findings.faults |= {chunks.key_of(name, position): "missing" for position in lost - damaged}
    # Status goes first here too. Damaged results go so that the rest of the store can be read.
    for key in [*(chunks.key_of(status, tile) for tile in findings.tiles), *spoilt]:
        folder.remove(key)
    return findings


def _scan(folder: Folder, root: Root, name: str, findings: Findings) -> tuple[set[_Position], set[_Position]]:
    """Where an array's chunks are sound, and where damaged."""
    grid, sound, damaged = root.tiling(name).grid, set(), set()
    for key, stored in folder.read_each(folder.keys_under(name), _READS):
        if (position := chunks.position(key, grid)) is None:
            continue
        findings.checked += 1
        if chunks.intact(stored):
            sound.add(position)
        else:
            damaged.add(position)
            findings.faults[key] = "damaged"
    return sound, damaged
