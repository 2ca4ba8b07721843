"""The side of a run that lives on a cluster's workers."""

import asyncio
import threading
import time
from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np
from distributed import Reschedule, Status, Worker, WorkerPlugin, get_worker

from sweep._run.engine import Engine
from sweep._run.tiles import Blocks, Writer, compute_tiles
from sweep._spec import Spec, load_stored
from sweep._store.disk import DiskStore
from sweep._store.files import Folder
from sweep._store.layout import RULES_REVISION
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError
from sweep_kernels.simd.stop import Stop, Stopped

# What a worker must share with the run. Two checkouts can have one version and different rules.
RELEASE = f"episweep {version('episweep')} with revision {RULES_REVISION} of the rules"


@dataclass(frozen=True)
class Report:
    """Of a task's first tiles, which are all of them unless it ran out of time."""

    # For each tile, a row of counts by status once it is stored or, with no store, its results.
    results: np.ndarray | list[Blocks]
    seconds: float
    nbytes: int


class Assignment(WorkerPlugin):
    """A sweep as plain data. Dask hands a plugin once to each worker, including those that join or restart later."""

    def __init__(self, spec: Spec, tiling: Tiling, store: DiskStore | None, marker: str) -> None:
        # Graph nodes do not pickle, so a worker loads the tables again. Its arithmetic may round differently,
        # and it may lack the file of draws, so the swept values travel as they are.
        self._tables, self._axes, self._samples = spec.data, spec.axes, spec.samples
        self._tiling, self._store, self._marker, self._version = tiling, store, marker, RELEASE

    def setup(self, worker: Worker) -> None:
        self._address, self._stop, self._lock = worker.address, Stop(), threading.Lock()
        self._engine: Engine | None = None
        self._writer = Writer(self._store.write, self._store.folder.abandon) if self._store else None

    async def teardown(self, worker: Worker) -> None:
        self._stop.set()
        if self._writer:
            await asyncio.to_thread(self._writer.close)

    def run(self, tiles: list[int], seconds: float) -> Report:
        with self._lock:
            engine = self._engine = self._engine or self._build()
        start, counts, kept = time.perf_counter(), [], []
        for index in tiles:
            (blocks,) = compute_tiles(engine, self._tiling, [index], self._stop)
            if self._writer:
                counts.append(self._writer(index, blocks))
            else:
                kept.append(blocks)
            del blocks  # before the next tile's are made
            if (spent := time.perf_counter() - start) > seconds:
                break
        nbytes = sum(values.nbytes for blocks in kept for values in blocks.values())
        # One array, since each would be a frame of its own for the scheduler to pass on.
        return Report(kept or np.array(counts), spent, nbytes)

    def _build(self) -> Engine:
        # A worker that joined late has missed the checks at the start.
        check_version(self._address, RELEASE, self._version)
        if self._store and (cause := probe(self._store.folder, self._marker)):
            raise unseen(self._address, self._store.folder, cause)
        draws = {each.name: each.values[:1] for each in self._samples}
        spec = load_stored({**self._tables, "samples": draws or None})
        return Engine(replace(spec, axes=self._axes, samples=self._samples))


def sweep_tiles(tiles: np.ndarray, name: str, seconds: float) -> Report:
    """No tile is begun after `seconds`, so a task that meets a costly region leaves the rest to be shared out."""
    worker = get_worker()
    try:
        assignment = worker.plugins[name]
        assert isinstance(assignment, Assignment)
        return assignment.run(tiles.tolist(), seconds)
    except (KeyError, Stopped):
        # A worker that is closing removes its plugins while it can still report an error, which would end the run.
        if worker.status in (Status.closing, Status.closed):
            raise Reschedule from None
        raise


def probe(folder: Folder, marker: str) -> str | None:
    """Why this process cannot use the folder. The marker tells it from another of the same path on a local disk."""
    try:
        if not folder.exists(marker):
            return "it does not see the files there"
        folder.write_together({marker: []}, shared=True)
    except (OSError, ImportError, InputError) as error:
        return str(error)
    return None


def unseen(address: str, folder: Folder, cause: str) -> InputError:
    return InputError(
        f"{folder.label}: the worker at {address} cannot write to the store: {cause}. "
        "Give a path that all machines share under the same name, or an s3:// store."
    )


def check_version(address: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        found = theirs if isinstance(theirs, str) else "an older episweep, or none"
        raise InputError(
            f"scheduler: the worker at {address} has {found}, and this is {ours}. Install the same on all."
        )
