"""The work of one tile, which is the same on a thread and on a cluster's worker."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from sweep._run.engine import Engine
from sweep._spec import Spec
from sweep._store.tiling import Tiling
from sweep_kernels.ode import status
from sweep_kernels.simd.stop import Stop

Blocks = Mapping[str, np.ndarray]

_PATIENCE_SECONDS = 1.0


def swept_at(spec: Spec, places: tuple[np.ndarray, ...], extent: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The swept values at `places`, an array of indices for each dimension, which broadcast to `extent`."""
    along = [*enumerate(spec.axes), *((-1, draws) for draws in spec.samples)]
    return {each.name: np.broadcast_to(each.values[places[dim]], extent).flatten() for dim, each in along}


def compute_tiles(engine: Engine, tiling: Tiling, indices: Sequence[int], stop: Stop) -> list[Blocks]:
    """As one batch of points."""
    extents, swept = [tiling.extent(index) for index in indices], []
    for index, extent in zip(indices, extents, strict=True):
        places = np.ix_(*(np.arange(side.start, side.stop) for side in tiling.region(index)))
        swept.append(swept_at(engine.spec, places, extent))
    ends = list(accumulate(map(math.prod, extents), initial=0))
    joined = {name: np.concatenate([each[name] for each in swept]) for name in swept[0]}
    results = engine.compute(joined, ends[-1], stop)
    # Splitting the first dimension gives a view whatever the strides, so the store makes the only copy.
    return [
        {name: values[first:end].reshape(extent + values.shape[1:]) for name, values in results.items()}
        for extent, (first, end) in zip(extents, pairwise(ends), strict=True)
    ]


def spare_threads(workers: int) -> int:
    """Those that may be storing a tile while all the workers compute."""
    return -(-workers // 2)


def count_statuses(statuses: np.ndarray) -> np.ndarray:
    statuses = np.ravel(statuses)
    if statuses.min(initial=status.OK) == statuses.max(initial=status.OK):  # As is usual, and far faster to see.
        return statuses.size * np.eye(len(status.MEANINGS), dtype=np.int64)[status.OK]
    return np.bincount(statuses, minlength=len(status.MEANINGS))


class Writer:
    """Stores tiles until it is closed. A thread that is compiling cannot be stopped, but it can be kept out."""

    def __init__(self, write: Callable[[int, Blocks], None], abandon: Callable[[], None] = lambda: None) -> None:
        """`abandon` ends writes that are waiting for a server."""
        self._abandon = abandon
        self._write, self._closed, self._writing, self._changed = write, Stop(), 0, threading.Condition()

    def __call__(self, index: int, blocks: Blocks) -> np.ndarray:
        """Store a tile, and count its points by status. Doing so twice is harmless."""
        with self._changed:
            self._closed.check()
            self._writing += 1
        try:
            self._write(index, blocks)
        finally:
            with self._changed:
                self._writing -= 1
                self._changed.notify_all()
        return count_statuses(blocks["status"])

    def close(self) -> None:
        """Refuse further tiles, and wait for those being written."""
        with self._changed:
            self._closed.set()
            while not self._changed.wait_for(lambda: not self._writing, _PATIENCE_SECONDS):
                self._abandon()
