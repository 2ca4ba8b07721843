"""Measures what a point costs, on made-up tiles whose points come from all over the grid."""

import math
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np

from sweep._run.engine import Engine
from sweep._run.resources import resident_memory
from sweep._run.tiles import swept_at
from sweep._store import chunks
from sweep._store.layout import Layout
from sweep._support.threads import run_on_threads
from sweep_kernels.simd.stop import Stop

_FIRST_BATCH, _GROWTH = 64, 4
_ENOUGH_SECONDS = 0.5
# Points come in runs of neighbours, because those share the lanes of a kernel and compress well, as in a real tile.
_SHORTEST_RUN, _RUNS = 16, 64
_TRACED_POINTS = 4096


@dataclass(frozen=True)
class Costs:
    """The first three are for one point, on one core."""

    seconds: float
    stored_bytes: float
    working_bytes: float
    compile_seconds: float
    resident_bytes: int  # of the process, with its kernels loaded


def measure(engine: Engine, layout: Layout) -> Costs:
    found: list[Costs] = []
    # On a thread, so that Ctrl-C is seen while a kernel runs.
    run_on_threads(lambda _, stop: _Pilot(engine, layout, stop).measure(), [0], 1, found.append)
    return found[0]


def spread(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The indices of `count` points, in runs whose starts make a Latin hypercube."""
    if not shape:
        return ()
    length = max(_SHORTEST_RUN, count // _RUNS)
    runs = -(-count // length)
    corners = [((rng.permutation(runs) + rng.random(runs)) * side / runs).astype(np.int64) for side in shape]
    starts = np.sort(np.ravel_multi_index(corners, shape, mode="clip"))
    return np.unravel_index((starts[:, None] + np.arange(length)).ravel()[:count] % math.prod(shape), shape)


class _Pilot:
    def __init__(self, engine: Engine, layout: Layout, stop: Stop) -> None:
        self._engine, self._layout, self._stop = engine, layout, stop
        self._rng = np.random.default_rng(0)
        self._compile_seconds = 0.0

    def measure(self) -> Costs:
        """Batches grow towards a tile's size, as a small one is mostly overhead, and repeat if they get there."""
        tiling = self._layout.tiling
        tile = math.prod(tiling.tile)
        count = min(_FIRST_BATCH, tile)
        seconds, stored = self._time(count)
        resident = resident_memory()
        while count < tile and seconds < _ENOUGH_SECONDS:
            count = min(count * _GROWTH, tile)
            seconds, stored = self._time(count)
        points = count
        while points < tiling.points and seconds < _ENOUGH_SECONDS:
            more_seconds, more_stored = self._time(count)
            points, seconds, stored = points + count, seconds + more_seconds, stored + more_stored
        working = self._trace(min(count, _TRACED_POINTS))
        return Costs(seconds / points, stored / points, working, self._compile_seconds, resident)

    def _time(self, count: int) -> tuple[float, int]:
        """A batch's seconds and stored bytes. It runs twice, since any point may be the first to need a kernel."""
        swept = self._draw(count)
        start = time.perf_counter()
        self._work(swept, count)
        middle = time.perf_counter()
        stored = self._work(swept, count)
        first, second = middle - start, time.perf_counter() - middle
        self._compile_seconds += max(first - second, 0)
        return min(first, second), stored

    def _trace(self, count: int) -> float:
        traced = tracemalloc.is_tracing()
        tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            self._work(self._draw(count), count)
            return (tracemalloc.get_traced_memory()[1] - before) / count
        finally:
            if not traced:
                tracemalloc.stop()

    def _draw(self, count: int) -> dict[str, np.ndarray]:
        return swept_at(self._engine.spec, spread(self._layout.tiling.shape, count, self._rng), (count,))

    def _work(self, swept: dict[str, np.ndarray], count: int) -> int:
        results = self._engine.compute(swept, count, self._stop)
        arrays = self._layout.arrays.items()
        return sum(len(part) for name, array in arrays for part in chunks.encode(array, results[name], (count,)))
