"""Running numbered tasks on this machine, under Dask's threaded scheduler."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import dask.system
import dask.threaded

from sweep_kernels.simd.stop import Stop

Result = TypeVar("Result")

# Tasks for each worker in one graph. Workers idle for part of a task as a graph ends, so about 0.2% is lost.
_BATCH = 256
# Kernels stop at once when told to, but compiling cannot, and is left to end by itself.
_DRAIN_SECONDS = 1.0


def usable_cores() -> int:
    """The cores that a container's quota and a batch system's affinity leave to this process."""
    cores = dask.system.cpu_count()
    return min(cores, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cores


def run_on_threads(
    work: Callable[[int, Stop], Result], indices: Iterable[int], workers: int, on_result: Callable[[Result], None]
) -> None:
    """Do `work` on every index. `on_result` runs in the calling thread. However this ends, the work is stopped."""

    def after_task(key: Any, result: Result, *_: Any) -> None:
        on_result(result)

    stop, pending = Stop(), iter(indices)
    # Our own pool, because on an error or Ctrl-C Dask returns while its tasks are still writing.
    pool = ThreadPoolExecutor(workers, thread_name_prefix="sweep")
    try:
        while batch := list(islice(pending, _BATCH * workers)):
            graph = {("task", index): (partial(work, index, stop),) for index in batch}
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[(None, None, None, after_task, None)])
    finally:
        stop.set()
        drain = threading.Thread(target=pool.shutdown, kwargs={"cancel_futures": True})
        drain.start()
        drain.join(_DRAIN_SECONDS)
