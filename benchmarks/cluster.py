"""What a task costs the scheduler, how many threads it feeds, and two workers against one.

Run `python -m benchmarks.cluster`. The scheduler and the client share this process, whose CPU time is their cost.
"""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import dask
import numpy as np
from distributed import Client, LocalCluster

import sweep
from benchmarks.timing import best_times
from sweep._run import backlog, worker
from sweep._run.cluster import Cluster
from sweep._spec import load
from sweep._store.tiling import Tiling

LOOPBACK: dict[str, Any] = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}
TILE_SECONDS = 0.25  # Any shorter, and waking a thousand threads would itself fill two cores.
SLEEPERS = 4  # processes


def seis(side: int) -> dict[str, Any]:
    axes = {"beta": {"start": 0.01, "stop": 1.5, "num": side}, "gamma": {"start": 0.1, "stop": 2, "num": side}}
    return {"model": {"name": "seis_saturated"}, "parameters": axes, "output": {"variables": ["R0", "final"]}}


@contextlib.contextmanager
def cluster_of(workers: int, threads: int) -> Iterator[Client]:
    with LocalCluster(n_workers=workers, threads_per_worker=threads, **LOOPBACK) as local, Client(local) as client:
        yield client


def only_sleep(dask_worker: Any) -> None:
    """On a worker, so that two cores can stand in for a thousand."""
    blocks = {"status": np.ones(1, np.uint8)}
    dask_worker.woken = []

    def tile(*_: object) -> list[dict[str, np.ndarray]]:
        time.sleep(TILE_SECONDS)
        dask_worker.woken.append(time.time())
        return [blocks]

    mock.patch.object(worker, "compute_tiles", tile).start()
    mock.patch.object(worker.Assignment, "_build", lambda _: True).start()


def feed(client: Client, tiles: int) -> tuple[float, float, np.ndarray]:
    """The wall and CPU seconds for sleeping tiles, and the length of each task."""
    lengths, measure = [], backlog.Backlog.measure
    nowhere: Any = SimpleNamespace(write=lambda *_: None, folder=SimpleNamespace(abandon=lambda: None))
    cluster, spec, seen = Cluster(client, quiet=True), load(seis(2)), np.zeros(tiles, int)

    def record(self: backlog.Backlog, tiles: int, seconds: float, nbytes: int) -> None:
        lengths.append(seconds)
        measure(self, tiles, seconds, nbytes)

    def tally(index: int, _: object) -> None:
        seen[index] += 1

    with mock.patch.object(backlog.Backlog, "measure", record):
        wall, cpu = time.perf_counter(), time.process_time()
        cluster.run(spec, Tiling((tiles,), (1,)), nowhere, iter(range(tiles)), tally)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    assert (seen == 1).all()
    return wall, cpu, np.array(lengths)


def many_threads(threads: int, seconds: float) -> None:
    # A worker's profiler walks every thread's stack a hundred times a second.
    unprofiled = dask.config.set({"distributed.worker.profile.enabled": False})
    with unprofiled, cluster_of(SLEEPERS, threads // SLEEPERS) as client:
        client.run(only_sleep)
        with mock.patch.object(backlog, "_MOST_BYTES", 0):  # which leaves one tile in a task
            _, cpu, lengths = feed(client, 1000)
        cost = cpu / len(lengths)
        print(f"Scheduler and client CPU for a task: {cost * 1e3:.1f} ms", flush=True)
        tiles = round(threads * seconds / TILE_SECONDS)
        start = time.time()
        wall, cpu, lengths = feed(client, tiles)
        woken = np.concatenate(list(client.run(lambda dask_worker: dask_worker.woken).values())) - start
    middle = np.count_nonzero(abs(woken - wall / 2) < wall / 4) * TILE_SECONDS / (wall / 2)
    typical = np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf")
    print(f"{threads:,} threads, {tiles:,} tiles that sleep for {TILE_SECONDS} s: {len(lengths):,} tasks, {wall:.1f} s")
    print(f"  Half the work is in tasks of {typical:.1f} s or more, which would feed {typical / cost:,.0f} threads")
    print(f"  The longest task: {lengths.max():.1f} s")
    print(f"  Threads in a tile: {middle:,.0f} in the run's middle half, {tiles * TILE_SECONDS / wall:,.0f} over all")
    print(f"  Scheduler and client: {cpu / wall:.0%} of a core", flush=True)


def two_workers(points: float) -> None:
    def timed(workers: int) -> float:
        with tempfile.TemporaryDirectory() as folder, cluster_of(workers, 1) as client:
            store, spec = Path(folder, "store"), seis(round(points**0.5))
            sweep.run(seis(100), store, quiet=True, client=client)  # Compiles.
            return best_times(lambda: sweep.run(spec, store, quiet=True, client=client), rounds=2, store=store)[0]

    one, two = timed(1), timed(2)
    print(f"Two workers against one, on {points:,.0f} points: {one / two:.2f} ({one:.1f} s and {two:.1f} s)")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("--threads", type=int, default=1000, help="that sleep; 0 leaves this part out")
    parser.add_argument("--seconds", type=float, default=40, help="of sleep for each thread")
    parser.add_argument("--points", type=float, default=1e7, help="for two workers; 0 leaves this part out")
    options = parser.parse_args()
    if options.threads:
        many_threads(options.threads, options.seconds)
    if options.points:
        two_workers(options.points)


if __name__ == "__main__":
    main()
