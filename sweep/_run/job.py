"""One run of a sweep: compute every tile that its store lacks."""

import math
import numbers
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep._analysis import Engine
from sweep._errors import InputError
from sweep._run.plan import lay_out
from sweep._run.progress import progress
from sweep._run.threads import run_tiles, usable_cores
from sweep._spec import Spec
from sweep._store.disk import DiskStore
from sweep_kernels import status
from sweep_kernels.stop import Stop

if TYPE_CHECKING:
    from sweep._store.memory import MemoryStore


@dataclass(frozen=True)
class Summary:
    points: int
    resumed: int  # points that an earlier run had finished
    failures: dict[str, int]  # by status, over the whole sweep

    def describe_failures(self) -> str:
        causes = ", ".join(f"{count:,} {meaning}" for meaning, count in self.failures.items())
        return f"{sum(self.failures.values()):,} of {self.points:,} points failed: {causes}."


class Job:
    """Making a job checks all of its input, and touches no store."""

    def __init__(self, spec: Spec, workers: int | None = None, tile: int | None = None) -> None:
        self.spec = spec
        self.workers = _count("workers", workers) or usable_cores()
        self.engine = Engine(spec)
        self.layout = lay_out(spec, self.engine, _count("tile", tile))

    def run(self, store: "DiskStore | MemoryStore", quiet: bool) -> Summary:
        tiling = store.layout.tiling
        done, counts = set(), np.zeros(len(status.MEANINGS), np.int64)
        for index, statuses in store.finished():
            done.add(index)
            counts += _count_statuses(statuses)
        resumed = int(counts.sum())

        with progress(tiling.points, resumed, quiet) as advance:

            def on_result(tile_counts: np.ndarray) -> None:
                counts[:] += tile_counts
                advance(int(tile_counts.sum()))

            pending = (index for index in range(tiling.count) if index not in done)
            run_tiles(partial(self._run_tile, store), pending, self.workers, on_result)

        failures = {status.MEANINGS[code]: int(n) for code, n in enumerate(counts) if n and code > status.OK}
        return Summary(tiling.points, resumed, failures)

    def _run_tile(self, store: "DiskStore | MemoryStore", index: int, stop: Stop) -> np.ndarray:
        """Compute and store a tile, and count its points by status. Doing so twice is harmless."""
        tiling = store.layout.tiling
        extent = tiling.extent(index)
        places = np.ix_(*(np.arange(side.start, side.stop) for side in tiling.region(index)))
        along = [*enumerate(self.spec.axes), *((-1, draws) for draws in self.spec.samples)]
        swept = {each.name: np.broadcast_to(each.values[places[dim]], extent).flatten() for dim, each in along}
        results = self.engine.compute(swept, math.prod(extent), stop)
        # Splitting the first dimension gives a view whatever the strides, so the store makes the only copy.
        store.write(index, {name: values.reshape(extent + values.shape[1:]) for name, values in results.items()})
        return _count_statuses(results["status"])


def _count_statuses(statuses: np.ndarray) -> np.ndarray:
    return np.bincount(np.ravel(statuses), minlength=len(status.MEANINGS))


def _count(name: str, value: int | None) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{name}: {value!r} is not a count. Give a whole number of at least 1, or leave it out.")
    return int(value)
