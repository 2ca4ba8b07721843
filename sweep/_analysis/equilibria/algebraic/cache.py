"""Eliminations kept in the cache folder, so that another process need not repeat one that was costly or failed.

A file is JSON with a checksum. One that is damaged, or that answers another question, is ignored.
"""

import contextlib
import functools
import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import flint
import platformdirs

from .budget import Intractable
from .elimination import Chain, Elimination, Link
from .polynomials import Polynomial, Ring

WORTH_KEEPING = 50_000  # Operations.
System = tuple[list[Polynomial], list[Polynomial]]  # What is zero, and what is not.


def decompose(
    ring: Ring, systems: Sequence[System], positive: bool, redundant: Callable[[frozenset[int]], bool], degree: int
) -> tuple[list[Chain], list[Polynomial]]:
    """The chains of all the systems and the assumptions behind them, as `Elimination` gives, or `Intractable`."""
    budget, asked = ring.budget, dict[frozenset[int], bool]()
    question = repr((_version(), len(ring.nodes), ring.unknowns, positive, degree, vars(budget), systems))
    name = hashlib.sha256(question.encode()).hexdigest()[:40]
    record = _read(name)
    if record and all(redundant(frozenset(zeros)) == answer for zeros, answer in record["asked"]):
        if record["chains"] is None:
            raise Intractable
        chains = [
            Chain(tuple(Link(v, [ring.from_terms(part) for part in parts]) for v, parts in links), ())
            for links in record["chains"]
        ]
        return chains, [ring.from_terms(terms) for terms in record["assumptions"]]

    def ask(zeros: frozenset[int]) -> bool:
        return asked.setdefault(zeros, redundant(zeros))

    def keep(chains: list[Chain] | None, assumptions: list[Polynomial]) -> None:
        if budget.spent > WORTH_KEEPING:
            links = [[(v, [*map(ring.to_terms, parts)]) for v, parts in chain.links] for chain in chains or ()]
            answers = [(sorted(zeros), answer) for zeros, answer in asked.items()]
            assumed = [*map(ring.to_terms, assumptions)]
            _write(name, {"asked": answers, "chains": None if chains is None else links, "assumptions": assumed})

    elimination = Elimination(ring, positive, ask, degree)
    try:
        chains = [chain for zero, nonzero in systems for chain in elimination.solve(zero, Chain((), tuple(nonzero)))]
    except Intractable:
        keep(None, [])
        raise
    keep(chains, elimination.assumptions)
    return chains, elimination.assumptions


@functools.cache
def _version() -> str:
    sources = [Path(__file__).with_name(f"{name}.py") for name in ("budget", "elimination", "polynomials", "cache")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources) + flint.__version__.encode()).hexdigest()


def _folder() -> Path:
    """Raises `OSError`. Labels rest on these files, so a folder that others can write to is not used."""
    folder = Path(os.environ.get("EPISWEEP_CACHE") or platformdirs.user_cache_dir("episweep")) / "algebra"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = folder.stat()
    if hasattr(os, "geteuid") and (found.st_uid != os.geteuid() or found.st_mode & 0o022):
        raise PermissionError(folder)
    return folder


def _checksum(name: str, text: bytes) -> bytes:
    return hashlib.sha256(name.encode() + text).hexdigest().encode()


def _read(name: str) -> Any:
    with contextlib.suppress(OSError):
        checksum, _, text = (_folder() / name).read_bytes().partition(b"\n")
        if checksum == _checksum(name, text):
            return json.loads(text)
    return None


def _write(name: str, record: Any) -> None:
    text = json.dumps(record, separators=(",", ":")).encode()
    with contextlib.suppress(OSError):  # A full or read-only cache costs time, not the run.
        handle, partial = tempfile.mkstemp(dir=_folder(), suffix=".partial")
        try:
            with open(handle, "wb") as file:
                file.write(_checksum(name, text) + b"\n" + text)
            os.replace(partial, Path(partial).with_name(name))
        finally:
            Path(partial).unlink(missing_ok=True)
