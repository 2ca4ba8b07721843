"""Small tiles, computed several at a time on this machine's threads.

A batch of points costs some milliseconds of Python whatever its size, and a small sweep has small tiles so that it can
use many cores. No point's result depends on its batch.
"""

import math
import threading
from collections.abc import Iterable

MOST_SECONDS = 1.0  # So that progress shows, and a run that is stopped loses little.


class Batches:
    def __init__(self, tiles: Iterable[int], most_tiles: int, workers: int) -> None:
        self._waiting, self._lock = list(tiles)[::-1], threading.Lock()
        self.count = len(self._waiting)  # The most batches that there can be.
        self._most, self._size = min(most_tiles, math.ceil(self.count / workers / min(workers, 2))), 1

    def take(self) -> list[int]:
        """The tiles of the next batch, if any are left. Until one has been measured, each has one tile."""
        with self._lock:
            return [self._waiting.pop() for _ in range(min(self._size, len(self._waiting)))]

    def measure(self, tiles: int, seconds: float) -> None:
        self._size = max(min(self._most, int(tiles * MOST_SECONDS / (seconds + 1e-9))), 1)
