"""The tiles that a cluster has yet to be sent, cut into tasks by what the last ones cost."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice

TASKS_A_THREAD = 2  # in flight, so that a thread has its next task while its last is reported
_SCHEDULER_SECONDS = 0.004  # of CPU for a task, with the client's, from benchmarks/cluster.py
_HEADROOM = 5  # so the scheduler is busy for a fifth of the time
_SHORTEST_SECONDS = 1.0  # on a small cluster, whose workers may share their cores with the scheduler
_MOST_BYTES = 16_000_000  # of a task's results, unless one tile has more
_MEMORY = 0.75  # the weight that earlier tasks keep when one is measured
_MOST_LOSSES = 3


def task_seconds(threads: int) -> float:
    return max(_HEADROOM * _SCHEDULER_SECONDS * threads, _SHORTEST_SECONDS)


class Backlog:
    def __init__(self, indices: Iterator[int]) -> None:
        self._indices = indices
        self._next: deque[int] = deque()
        self._losses: Counter[int] = Counter()
        self._tiles = self._seconds = self._bytes = 0.0

    def cut(self, threads: int, flying: int) -> list[list[int]]:
        """The tasks to add to those in flight."""
        if self._tiles:
            window, rate = TASKS_A_THREAD * threads, self._tiles / max(self._seconds, 1e-6)
            most = max(int(min(task_seconds(threads) * rate, _MOST_BYTES * self._tiles / max(self._bytes, 1))), 1)
            # With shorter tasks than this, threads would wait for the scheduler.
            fewest = max(int(_SCHEDULER_SECONDS * threads * rate), 1)
        else:
            window, most, fewest = threads, 1, 1
        tasks: list[list[int]] = []
        while len(tasks) + flying < window:
            self._next.extend(islice(self._indices, max(most * window - len(self._next), 0)))
            if not self._next:
                break
            # A share of what is left, so that tasks shrink and threads end together (guided self-scheduling).
            size = min(max(math.ceil(len(self._next) / window), fewest), most, len(self._next))
            tasks.append([self._next.popleft() for _ in range(size)])
        return tasks

    def measure(self, tiles: int, seconds: float, nbytes: int) -> None:
        self._tiles = _MEMORY * self._tiles + tiles
        self._seconds = _MEMORY * self._seconds + seconds
        self._bytes = _MEMORY * self._bytes + nbytes

    def put_back(self, tiles: Sequence[int]) -> None:
        self._next.extendleft(reversed(tiles))

    def forgive(self, tiles: Sequence[int]) -> bool:
        """Count that Dask gave these up. False if that has happened so often that one of them must be the cause."""
        self._losses.update(tiles)
        return max(self._losses[index] for index in tiles) < _MOST_LOSSES
