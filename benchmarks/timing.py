"""Clocks, cores and commands, for all the benchmarks."""

import contextlib
import os
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROUNDS = 5
SWEEP = Path(sysconfig.get_path("scripts"), "sweep")  # The PATH may have another environment's, or none.


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def best_times(*runs: Callable[[], object], rounds: int = ROUNDS, store: Path | None = None) -> list[float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike.

    `store` is removed before each, so that none pays for removing another's results.
    """

    def timed(run: Callable[[], object]) -> float:
        if store:
            shutil.rmtree(store, ignore_errors=True)
        return seconds(run)

    return [min(times) for times in zip(*([timed(run) for run in runs] for _ in range(rounds)), strict=True)]


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Pin every thread of this process, and those it starts, where the system allows that."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()

    def pin(allowed: set[int]) -> None:
        for thread in Path("/proc/self/task").glob("*"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), allowed)

    pin({max(cores, default=0)})
    try:
        yield
    finally:
        pin(cores)


def command(*arguments: object, **environment: str) -> float:
    """Run a program to its end, and return its peak memory in megabytes."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, arguments)), stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return usage.ru_maxrss / 1e3
