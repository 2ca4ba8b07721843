"""Kill `sweep run` at random moments, resume it, and compare the store with an uninterrupted run's, byte for byte.

    python scripts/kill_test.py --kills 50 --seed 1

The kills take turns: at a random time from the launch, which is mostly start-up; as the store is being created; among
the tiles; and as `--overwrite` is replacing a finished store. One in three is SIGTERM, and the rest are SIGKILL.
"""

import argparse
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import xarray as xr

SPEC = """
[model]
equations = "x' = r*x*(1 - x/K)"
[parameters]
r = { start = 0.1, stop = 2, num = 40 }
K = { start = 1, stop = 9, num = 100 }
[initial]
x = 0.01
[solver]
t_end = 10
method = "rk4"
dt = 0.002
[output]
times = [0, 5, 10]
variables = ["final", "trajectory"]
"""
TILES = 40  # one for each value of r
MOMENTS = ("launch", "creation", "tiles", "overwrite")
RUN = [sys.executable, "-c", "import sys, sweep._cli; sys.exit(sweep._cli.main())", "run"]


class Trials:
    def __init__(self, folder: Path, seed: int) -> None:
        self.random, self.whole, self.store = random.Random(seed), folder / "whole.zarr", folder / "killed.zarr"
        (folder / "spec.toml").write_text(SPEC)
        self.command = [*RUN, str(folder / "spec.toml"), "--tile", "100", "--quiet", "-o"]
        start = time.monotonic()
        self.run(self.whole)
        self.seconds = time.monotonic() - start

    def run(self, store: Path) -> None:
        subprocess.run([*self.command, store], check=True, stdout=subprocess.DEVNULL, timeout=300)

    def done(self) -> list[int]:
        return [tile for tile in range(TILES) if (self.store / f"status/c/{tile}/0").exists()]

    def kill(self, moment: str, stop: signal.Signals) -> bool:
        """Whether the run was still going when the signal was sent."""
        shutil.rmtree(self.store, ignore_errors=True)
        if moment == "overwrite":
            shutil.copytree(self.whole, self.store)
        tiles, deadline = self.random.randrange(1, TILES), time.monotonic() + self.random.uniform(0, self.seconds)
        reached: Callable[[], bool] = {
            "launch": lambda: time.monotonic() > deadline,
            "creation": self.store.exists,
            "tiles": lambda: len(self.done()) >= tiles,
            "overwrite": lambda: len(self.done()) < TILES,
        }[moment]
        command = [*self.command, str(self.store), *["--overwrite"] * (moment == "overwrite")]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not reached():
                time.sleep(0.0002)
            time.sleep(self.random.uniform(0, 0.004))
            running = process.poll() is None
            process.send_signal(stop)
        return running

    def state(self) -> str:
        if not (self.store / "zarr.json").exists():
            return "no store"
        return {0: "a store with no tile done", TILES: "every tile done"}.get(len(self.done()), "some tiles done")

    def check(self) -> None:
        """Raise unless the stopped store claims only right values, and a resume adds just what it lacks."""
        if done := self.done():
            partial, whole = (xr.open_zarr(store, chunks=None).isel(r=done) for store in (self.store, self.whole))
            xr.testing.assert_identical(partial, whole)
        elif (self.store / "zarr.json").exists():
            assert not xr.open_zarr(self.store).load().status.any(), "a point is claimed without its tile"
        kept = [file for tile in done for file in files(self.store) if file.parts[1:3] == ("c", str(tile))]
        before = self.stamps(kept)
        self.run(self.store)
        assert self.stamps(kept) == before, "a finished tile was written again"
        assert contents(self.store) == contents(self.whole), "the store differs from an uninterrupted run's"

    def stamps(self, names: list[Path]) -> list[tuple[int, int]]:
        return [(found.st_ino, found.st_mtime_ns) for found in ((self.store / name).stat() for name in names)]


def files(store: Path) -> list[Path]:
    return [file.relative_to(store) for file in store.rglob("*") if file.is_file() and file.suffix != ".sweep-partial"]


def contents(store: Path) -> dict[Path, bytes]:
    return {file: (store / file).read_bytes() for file in files(store)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    left = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        trials = Trials(Path(folder), arguments.seed)
        while (number := left.total()) < arguments.kills:
            moment, stop = MOMENTS[number % len(MOMENTS)], signal.SIGTERM if number % 3 == 2 else signal.SIGKILL
            if trials.kill(moment, stop):
                state = trials.state()
                left[state] += 1
                print(f"{number + 1}: {stop.name} ({moment}) left {state}", flush=True)
                trials.check()
    print(f"{left.total()} kills: every store resumed to the same bytes, and no finished tile was redone.")
    print(*(f"  {count} left {state}" for state, count in left.most_common()), sep="\n")


if __name__ == "__main__":
    main()
