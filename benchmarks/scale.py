"""How time and memory grow with the points, and speed with the workers. Run `python -m benchmarks.scale`."""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import Any

import sweep
from benchmarks.timing import SWEEP, best_times, command

SPEC = """
[model]
name = "seis_saturated"
[parameters]
beta = {{ start = 0.01, stop = 1.5, num = {0} }}
gamma = {{ start = 0.1, stop = 2, num = {0} }}
[output]
variables = ["R0", "final"]
"""
LOOPBACK: dict[str, Any] = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


def spec_file(folder: Path, points: float) -> Path:
    path = folder / f"{points:.0e}.toml"
    path.write_text(SPEC.format(round(math.sqrt(points))))
    return path


def growth(folder: Path, largest: int) -> None:
    store = folder / "store"
    command(SWEEP, "run", spec_file(folder, 100), "-o", store)  # Compiles.
    print("| Points | µs a point | Peak MB |\n|---|---|---|")
    for power in range(6, largest + 1):
        start = time.perf_counter()
        megabytes = command(SWEEP, "run", spec_file(folder, 10**power), "-o", store, "--overwrite")
        seconds = time.perf_counter() - start
        print(f"| 1e{power} | {seconds * 1e6 / 10**power:.2f} | {megabytes:.0f} |", flush=True)
    (seconds,) = best_times(lambda: sweep.estimate(spec_file(folder, 1e10)), rounds=1)
    print(f"\nPlanning and estimating 1e10 points: {seconds:.1f} s")


def workers(folder: Path) -> None:
    from distributed import Client, LocalCluster

    spec, few = spec_file(folder, 4e6), spec_file(folder, 2500)

    def seconds(path: Path = spec, **options: Any) -> float:
        return best_times(lambda: sweep.run(path, folder / "shared", overwrite=True, quiet=True, **options), rounds=3)[
            0
        ]

    print(f"Two threads against one: {seconds(workers=1) / seconds(workers=2):.2f}", flush=True)
    times = []
    for count in 1, 2:
        # The scheduler runs in this process, so this process's CPU time bounds what a task costs it.
        with LocalCluster(n_workers=count, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
            times.append(seconds(client=client))
            start = time.process_time()
            sweep.run(few, folder / "shared", overwrite=True, quiet=True, client=client, tile=2)
            cost = (time.process_time() - start) / 1250
    print(f"Two distributed workers against one: {times[0] / times[1]:.2f}")
    print(f"Scheduler and client CPU for a task: {cost * 1e3:.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--largest", type=int, default=8, help="the power of ten of the largest sweep")
    largest = parser.parse_args().largest
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder), largest)
        workers(Path(folder))


if __name__ == "__main__":
    main()
