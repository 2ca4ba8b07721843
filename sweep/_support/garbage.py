"""Keeps Python's cycle collector away from large expression graphs while they are built."""

import contextlib
import gc
import threading
from collections.abc import Iterator

_YOUNG_OBJECTS = 200_000  # Python looks at every 700 or 2,000, which is a quarter of a large model's preparation.
_lock = threading.Lock()


@contextlib.contextmanager
def rarely_collected() -> Iterator[None]:
    """Not for a whole run, where a cycle may hold large arrays. The first thread to enter restores the setting."""
    if not _lock.acquire(blocking=False):
        yield
        return
    usual = gc.get_threshold()
    try:
        gc.set_threshold(usual[0] and max(usual[0], _YOUNG_OBJECTS))
        yield
    finally:
        gc.set_threshold(*usual)
        _lock.release()
