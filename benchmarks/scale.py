"""How time and memory grow with the points, up to a billion. Run `python -m benchmarks.scale`."""

import argparse
import math
import tempfile
import time
from pathlib import Path

import sweep
from benchmarks.timing import SWEEP, best_times, command

SPEC = """
[model]
name = "seis_saturated"
[parameters]
beta = {{ start = 0.01, stop = 1.5, num = {0} }}
gamma = {{ start = 0.1, stop = 2, num = {0} }}
[output]
variables = ["R0"]
"""


def spec_file(folder: Path, points: float) -> Path:
    path = folder / f"{points:.0e}.toml"
    path.write_text(SPEC.format(math.ceil(math.sqrt(points))))
    return path


def timed(label: str, *arguments: str | Path) -> None:
    start = time.perf_counter()
    megabytes = command(SWEEP, *arguments)
    print(f"| {label} | {time.perf_counter() - start:.1f} | {megabytes:.0f} |", flush=True)


def growth(folder: Path, largest: int) -> None:
    store = folder / "store"
    command(SWEEP, "run", spec_file(folder, 100), "-o", store)  # Compiles.
    print("| Command | Seconds | Peak MB |\n|---|---|---|")
    for power in range(6, largest + 1):
        timed(f"`run`, 1e{power} points", "run", spec := spec_file(folder, 10**power), "-o", store, "--overwrite")
    timed("`info` on that store", "info", store)
    timed("`plot`", "plot", store, "-o", folder / "map.png")
    (record := store / "status/c/0/0").unlink()
    with_one_left = time.time()
    timed("`run` again with one tile left, which checks all the others", "run", spec, "-o", store)
    print(f"\nThat tile was stored after {record.stat().st_mtime - with_one_left:.1f} s.")


def threads(folder: Path) -> None:
    spec, store = spec_file(folder, 4e7), folder / "threads"
    one, two = best_times(
        *(lambda n=n: sweep.run(spec, store, overwrite=True, quiet=True, workers=n) for n in (1, 2)),
        rounds=2,
    )
    print(f"Two threads against one: {one / two:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--largest", type=int, default=9, help="the power of ten of the largest sweep; 9 needs 6 GB")
    largest = parser.parse_args().largest
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder), largest)
        threads(Path(folder))
        (seconds,) = best_times(lambda: sweep.estimate(spec_file(Path(folder), 1e10)), rounds=1)
        print(f"Planning and estimating 1e10 points: {seconds:.1f} s")


if __name__ == "__main__":
    main()
