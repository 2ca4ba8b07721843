"""The wall time of `sweep bifurcations --kinds all` on maps over two parameters."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import sweep
from benchmarks.literature.specs import Tables, load
from benchmarks.report import table
from benchmarks.timing import SWEEP

BUILT_IN: dict[str, dict[str, tuple[float, float]]] = {
    "sir_treatment": {"omega": (5, 9), "alpha": (4, 8)},
    "sir_forced": {"R0": (2, 30), "a": (0.01, 0.3)},
    "sir_pulse": {"p": (0.2, 0.9), "T": (0.5, 4)},
}
MAPS = (*BUILT_IN, "fox_rabies", "pertussis_boosting", "imitation", "infected_prey", "seasonal_measles")
CHAOTIC = {"seasonal_measles"}  # Labelling these takes over a minute, so their stores hold only cheap variables.


@dataclass(frozen=True)
class Map:
    name: str
    states: int
    cold: float  # seconds, with an empty cache of kernels
    warm: float
    kinds: Counter[str]
    notes: int


def report(names: list[str], side: int) -> str:
    maps = []
    for name in names:
        maps.append(measure(name, side))
        print(maps[-1], file=sys.stderr, flush=True)
    kinds = sorted({kind for each in maps for kind in each.kinds})
    rows = [
        [
            f"`{each.name}`",
            str(each.states),
            f"{each.cold:.1f}",
            f"{each.warm:.1f}",
            *(f"{each.kinds[kind]:,}" for kind in kinds),
            str(each.notes),
        ]
        for each in maps
    ]
    return table(["Model", "States", "Cold, s", "Warm, s", *(f"`{kind}`" for kind in kinds), "Notes"], rows)


def measure(name: str, side: int) -> Map:
    with tempfile.TemporaryDirectory() as folder:
        store, file, cache = (Path(folder, part) for part in ("store", "points.csv", "cache"))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            states = sweep.run(_spec(name, side), store, quiet=True).sizes["state"]
        cold, _ = _locate(store, file, cache)
        file.unlink()
        warm, notes = _locate(store, file, cache)
        return Map(name, states, cold, warm, Counter(pd.read_csv(file)["kind"]), notes)


def _spec(name: str, side: int) -> Tables:
    if name in BUILT_IN:
        axes = {axis: {"start": start, "stop": stop, "num": side} for axis, (start, stop) in BUILT_IN[name].items()}
        return {"model": {"name": name}, "parameters": axes}
    return load(name, side) | ({"output": {"variables": ["R0", "final"]}} if name in CHAOTIC else {})


def _locate(store: Path, file: Path, cache: Path) -> tuple[float, int]:
    """The command's seconds, and how many notes it printed."""
    command: list[str | Path] = [SWEEP, "bifurcations", store, "-o", file, "--kinds", "all"]
    environment = os.environ | {"EPISWEEP_CACHE": str(cache)}
    start = time.perf_counter()
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if run.returncode:
        raise RuntimeError(f"sweep bifurcations failed:\n{run.stderr}")
    return seconds, run.stderr.count("sweep: note:")
