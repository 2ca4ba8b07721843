"""Emptying a store and giving it a new root document, so that no old tile can pass for one of the new sweep."""

import contextlib
import hashlib
import itertools
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from functools import partial

from sweep._store import chunks
from sweep._store.files import PARTIAL, Folder
from sweep._store.metadata import ROOT, Root

_STALE_SECONDS = 30.0  # without a change to a lock, after which its holder is taken to have been killed
_BEAT_SECONDS, _POLL_SECONDS = 2.0, 0.25


def replace(folder: Folder, old: bytes, new: bytes) -> None:
    """`old` and `new` are root documents. No other run may be about to write the new sweep's tiles."""
    for step in _steps(folder, old, new):
        step()


def replace_once(folder: Folder, old: bytes, new: bytes) -> None:
    """Of the runs that call this together, one replaces the store while the others wait.

    If each did it, a slow one would remove the new tiles of a quick one. A lock is never broken, as two runs could
    both break it. When its holder has been killed, the others compete for the next lock in a numbered series.
    """
    token, series = uuid.uuid4().bytes, hashlib.sha256(old.rstrip()).hexdigest()[:16]

    def lock(turn: int) -> str:
        return f"replacing.{series}.{turn}{PARTIAL}"

    def replaced() -> bool:
        return (folder.read(ROOT) or b"").rstrip() != old.rstrip()

    for turn in itertools.count():
        folder.create(lock(turn), token)
        if folder.read(lock(turn)) == token:
            with _kept_fresh(folder, lock(turn)):
                for step in _steps(folder, old, new):
                    # This run may have come late, or have been suspended for so long that another took over.
                    if folder.exists(lock(turn + 1)) or replaced():
                        break
                    step()
        else:
            _wait(folder, lock(turn), replaced)
        if replaced():
            break
    for each in range(turn + 1):
        folder.remove(lock(each))


def _steps(folder: Folder, old: bytes, new: bytes) -> Iterator[Callable[[], None]]:
    """`status` goes first and the root last, so that a stop at any moment leaves a valid store of the old sweep."""
    root = Root.parse(old, folder.label)
    root.check_ours(folder.label)

    def remove(name: str) -> None:
        folder.remove(name, itertools.chain([f"{name}/{ROOT}"], chunks.keys(name, root.tiling(name))))

    names = sorted(root.arrays, key=lambda name: name != root.status)
    yield from (partial(remove, name) for name in names)
    # A forgotten run of the old sweep may still be storing tiles. Any change to the root stops it, and a space keeps
    # the document's meaning. This follows the removal because the disk may be full until then.
    yield partial(folder.write, ROOT, old + b" ", sync=True)
    yield from (partial(remove, name) for name in names if name == root.status)
    yield partial(folder.write, ROOT, new, sync=True)


@contextlib.contextmanager
def _kept_fresh(folder: Folder, lock: str) -> Iterator[None]:
    def beat() -> None:
        while not done.wait(_BEAT_SECONDS):
            with contextlib.suppress(OSError):  # If the fault lasts, the work itself reports it.
                folder.write(lock, uuid.uuid4().bytes)

    done, thread = threading.Event(), threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
    thread.join()


def _wait(folder: Folder, lock: str, replaced: Callable[[], bool]) -> None:
    """Until the store is replaced or the lock is stale. Only our own clock is used, as machines' clocks differ."""
    seen, since = None, time.monotonic()
    while not replaced() and time.monotonic() - since < _STALE_SECONDS:
        time.sleep(_POLL_SECONDS)
        if (beat := folder.read(lock)) != seen:
            seen, since = beat, time.monotonic()
