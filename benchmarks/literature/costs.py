"""What a model's default job costs beside its integration alone."""

import functools
import shutil
import tempfile
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from xarray import Dataset

import sweep
from benchmarks.literature.specs import FILES, Tables, load
from benchmarks.timing import ROUNDS, SWEEP, best_times, command, one_core, seconds

FINAL = {"variables": ["final"]}
PATIENCE = 10  # seconds for a model's turns, beyond which it gets fewer, and a coarser grid
COARSEST = 16


@dataclass
class Cost:
    final: float  # microseconds a point
    default: float
    side: int = 0

    @property
    def ratio(self) -> float:
        return self.default / self.final


def _run(tables: Tables, **overrides: Tables) -> Dataset:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Notes on the models themselves.
        return sweep.run(tables | overrides, workers=1, quiet=True)


def warm(name: str, side: int) -> tuple[Cost, Dataset]:
    """The cost on one core, on a grid of at most `side` by `side`, and the default job's dataset."""
    with one_core():
        # A small grid compiles the kernels, so that a slow model's one full run can count.
        small = min(side, COARSEST)
        _run(load(name, small))
        pilot = seconds(partial(_run, load(name, small)))
        if pilot > 1:  # Less is mostly preparation.
            side = min(side, max(small, int(small * (2 * PATIENCE / pilot) ** 0.5)))
        tables, kept = load(name, side), []
        final, default = partial(_run, tables, output=FINAL), partial(_run, tables)
        final()
        first = seconds(lambda: kept.append(default()))
        rounds = min(ROUNDS, int(PATIENCE / first))
        times = best_times(final, default, rounds=rounds) if rounds else [*best_times(final, rounds=2), first]
    return Cost(1e6 * times[0] / side**2, 1e6 * min(times[1], first) / side**2, side), kept[0]


def cold(name: str) -> float:
    """Wall seconds of the command on the spec as it stands, on a machine that has run only a built-in model."""
    with tempfile.TemporaryDirectory() as folder:
        cache = shutil.copytree(Path(_used_cache().name), Path(folder, "cache"))
        return seconds(
            partial(command, SWEEP, "run", FILES[name], "-o", Path(folder, "store"), EPISWEEP_CACHE=str(cache))
        )


@functools.cache
def _used_cache() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    command(SWEEP, "run", "sir", "-o", Path(folder.name, "store"), EPISWEEP_CACHE=folder.name)
    return folder
