"""Kill sweeps at random moments, again and again, and compare each finished store with a clean run's, byte for byte.

    python scripts/kill_test.py --kills 1000 --seed 1

A sequence begins with no store, with another sweep's store to overwrite, or with a finished store that has lost a
chunk. Whole runs, or three parts at once, are then started and killed up to six times, and a last one finishes. One
kill in four is SIGTERM, and the rest are SIGKILL. The runs are forked with the imports done, so that the kills fall
where the store is being written.
"""

import argparse
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from multiprocessing.process import BaseProcess
from pathlib import Path

SPEC = """
[model]
equations = "x' = r*x*(1 - x/K)"
[parameters]
r = {{ start = 0.1, stop = 2, num = 24 }}
K = {{ start = 1, stop = 9, num = 100 }}
[initial]
x = {start}
[solver]
t_end = 10
method = "rk4"
dt = 0.01
[output]
times = [0, 5, 10]
variables = ["final", "trajectory"]
"""
TILES, PARTS = 24, 3  # A tile for each value of r.
CONTEXT = multiprocessing.get_context("forkserver")

Contents = dict[Path, bytes]


def command(arguments: list[str]) -> None:
    from sweep._cli import main

    for stream in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    sys.exit(main(arguments))


def contents(store: Path) -> Contents:
    files = (file for file in store.rglob("*") if file.is_file() and file.suffix != ".sweep-partial")
    return {file.relative_to(store): file.read_bytes() for file in files}


def of_tile(files: Contents, tile: int) -> Contents:
    return {name: data for name, data in files.items() if name.parts[1:3] == ("c", str(tile)) and len(name.parts) > 3}


class Trials:
    def __init__(self, folder: Path, seed: int) -> None:
        self.random, self.folder, self.store = random.Random(seed), folder, folder / "killed.zarr"
        self.left = Counter[str]()
        self.old = self._clean_run(0.02)
        shutil.copytree(self.store, folder / "old.zarr")
        self.whole = self._clean_run(0.01)
        shutil.copytree(self.store, folder / "whole.zarr")

    def _clean_run(self, start: float) -> Contents:
        (self.folder / "spec.toml").write_text(SPEC.format(start=start))
        shutil.rmtree(self.store, ignore_errors=True)
        began = time.monotonic()
        self._finish(self._launch(False, False))
        self.seconds = time.monotonic() - began
        return contents(self.store)

    def _launch(self, in_parts: bool, overwrite: bool) -> list[BaseProcess]:
        run = ["run", str(self.folder / "spec.toml"), "--tile", "100", "--quiet", "-o", str(self.store)]
        flags = [["--part", f"{k + 1}/{PARTS}"] for k in range(PARTS)] if in_parts else [["--overwrite"] * overwrite]
        processes: list[BaseProcess] = [CONTEXT.Process(target=command, args=([*run, *each],)) for each in flags]
        for process in processes:
            process.start()
        return processes

    def _finish(self, processes: list[BaseProcess]) -> None:
        for process in processes:
            process.join(300)
            assert process.exitcode == 0, f"a run ended with {process.exitcode}"

    def _is_old(self) -> bool:
        return contents(self.store).get(Path("zarr.json"), b"").rstrip() == self.old[Path("zarr.json")]

    def _kill(self, what: str, in_parts: bool, overwrite: bool) -> None:
        """Half of the kills wait for the store to change, as most of a short run is its start."""
        before, processes = self._records(), self._launch(in_parts, overwrite)
        if waits := self.random.random() < 0.5:
            while self._records() == before and any(each.is_alive() for each in processes):
                time.sleep(0.0005)
        for process in self.random.sample(processes, len(processes)):
            time.sleep(self.random.uniform(0, 0.01 if waits else self.seconds))
            (process.terminate if self.random.random() < 0.25 else process.kill)()
        for process in processes:
            process.join(300)
            assert process.exitcode in (0, 130, -signal.SIGKILL, -signal.SIGTERM), (
                f"a run ended with {process.exitcode}"
            )
            if process.exitcode:
                self.left[what] += 1

    def _records(self) -> tuple[bool, list[int]]:
        return self.store.exists(), [tile for tile in range(TILES) if (self.store / f"status/c/{tile}/0").exists()]

    def sequence(self) -> None:
        shutil.rmtree(self.store)
        begins, harmed = self.random.choice(["nothing"] * 4 + ["old", "whole"]), None
        if begins != "nothing":
            shutil.copytree(self.folder / f"{begins}.zarr", self.store)
        if begins == "whole":
            harmed = self.random.randrange(TILES)
            (self.store / f"final/c/{harmed}/0/0").unlink()
        stamps: dict[Path, int] = {}
        for _ in range(self.random.randint(1, 6)):
            old = self._is_old()
            in_parts = not old and self.random.random() < 0.5
            what = (
                "an overwrite"
                if old
                else "a repair"
                if harmed is not None
                else "a resume"
                if self.store.exists()
                else "a first run"
            )
            self._kill(what + " in parts" * in_parts, in_parts, old)
            files, truth = contents(self.store), self.old if self._is_old() else self.whole
            for tile in set(self._records()[1]) - {harmed}:
                assert of_tile(files, tile) == of_tile(truth, tile), "a tile that counts as done is not whole"
                if truth is self.whole:
                    stamps = {name: (self.store / name).stat().st_mtime_ns for name in of_tile(files, tile)} | stamps
        old = self._is_old()
        self._finish(self._launch(not old and self.random.random() < 0.3, old))
        assert contents(self.store) == self.whole, "the store differs from a clean run's"
        assert all((self.store / name).stat().st_mtime_ns == at for name, at in stamps.items()), "a tile was redone"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments, sequences = parser.parse_args(), 0
    CONTEXT.set_forkserver_preload(["sweep._cli", "sweep._run.job"])
    with tempfile.TemporaryDirectory() as folder:
        trials = Trials(Path(folder), arguments.seed)
        while trials.left.total() < arguments.kills:
            trials.sequence()
            sequences += 1
    print(f"{trials.left.total()} kills in {sequences} sequences: every store resumed to the same bytes.")
    print(*(f"  {count} stopped {what}" for what, count in trials.left.most_common()), sep="\n")


if __name__ == "__main__":
    main()
