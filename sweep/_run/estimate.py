"""What a run will take, and the refusal of one that cannot fit."""

import math
from dataclasses import dataclass

import numpy as np

from sweep._run.engine import Engine
from sweep._run.pilot import measure
from sweep._run.plan import Share
from sweep._run.resources import usable_memory
from sweep._run.tiles import spare_threads
from sweep._store.layout import Layout
from sweep._support.errors import InputError
from sweep._support.text import as_printed, counted
from sweep._support.threads import usable_cores

_SECONDS_A_FILE = 3e-4  # to make a chunk's folders and file on a local disk, whatever its size
_BLOCK = 4096  # the least that a file takes of a disk
_METADATA_BYTES = 2500  # for each array
_SMALLER = "Sweep fewer points, or store less with [output] variables, times or dtype"


@dataclass(frozen=True)
class Estimate:
    """What a run from the start would take on this machine. Printing it gives a summary."""

    points: int
    tiles: int
    workers: int  # the threads that would have both a core and a tile
    seconds: float  # without compiling
    compile_seconds: float
    memory_bytes: int  # the process's peak, with a store
    dataset_bytes: int  # the results uncompressed, which a run with no store also holds
    disk_bytes: int
    files: int  # and folders, in a store on a disk
    free_bytes: int | None  # at the store, if one was given and its disk can tell

    _repr_pretty_ = as_printed

    def __str__(self) -> str:
        free = "" if self.free_bytes is None else f", with {_size(self.free_bytes)} free"
        verdict = ": it does not fit" if self.free_bytes is not None and self.disk_bytes > self.free_bytes else ""
        threads = f"{self.workers} thread{'s' * (self.workers != 1)}"
        compiling = f"{_duration(self.compile_seconds)} to compile"
        return (
            f"Points: {self.points:,}, in {counted(self.tiles, 'tile')}\n"
            f"Time:   about {_duration(self.seconds)} on {threads}, after {compiling}\n"
            f"Memory: about {_size(self.memory_bytes)}\n"
            f"Disk:   about {_size(self.disk_bytes)} ({_size(self.dataset_bytes)} uncompressed){free}{verdict}\n"
            f"Files:  {self.files:,}, counting folders"
        )


def estimate(engine: Engine, layout: Layout, share: Share, workers: int, at_once: int, free: int | None) -> Estimate:
    """Each of the `workers` computes up to `at_once` tiles as one batch."""
    costs, tiles, points = measure(engine, layout), len(share.tiles), share.points
    busy = max(min(workers, tiles, usable_cores()), 1)
    core_seconds = points * costs.seconds + tiles * len(layout.arrays) * _SECONDS_A_FILE
    held = min((workers + spare_threads(workers)) * at_once, tiles)
    working = held * math.prod(layout.tiling.tile) * costs.working_bytes
    return Estimate(
        points=points,
        tiles=tiles,
        workers=busy,
        seconds=core_seconds / max(tiles, 1) * math.ceil(tiles / busy),
        compile_seconds=costs.compile_seconds,
        memory_bytes=int(costs.resident_bytes + working),
        dataset_bytes=points * raw_bytes(layout),
        disk_bytes=int(points * costs.stored_bytes) + _description_bytes(layout),
        files=_files(layout, tiles),
        free_bytes=free,
    )


def _files(layout: Layout, tiles: int) -> int:
    """A chunk's path has a folder for each of its dimensions but the last, and tiles share the first of those."""
    count = 2 + 4 * len(layout.coordinates)
    for array in layout.arrays.values():
        grid = layout.tiling.grid + (1,) * len(array.dims)
        count += 3 + sum(min(math.prod(grid[: depth + 1]), tiles) for depth in range(len(grid)))
    return count


def check_memory(layout: Layout) -> None:
    needed, usable = layout.tiling.points * raw_bytes(layout), usable_memory()
    if usable is not None and needed > usable:
        raise InputError(
            f"store: the results of {layout.tiling.points:,} points do not fit in memory. They need {_size(needed)}, "
            f"and there is {_size(usable)}. Give a store, such as store='out.zarr'."
        )


def surely_fits(layout: Layout, points: int, free: int) -> bool:
    """Whether there is room even with no compression, so that no pilot is needed."""
    return _disk_needed(layout, points, raw_bytes(layout)) + _description_bytes(layout) <= free


def check_disk(engine: Engine, layout: Layout, points: int, free: int, place: str) -> None:
    if not points or surely_fits(layout, points, free):
        return
    if (needed := _disk_needed(layout, points, measure(engine, layout).stored_bytes)) > free:
        raise InputError(
            f"{place}: the results of {points:,} points do not fit on the disk. They need about {_size(needed)}, "
            f"and {_size(free)} is free. {_SMALLER}, or make room, or give a path on another disk."
        )


def _disk_needed(layout: Layout, points: int, bytes_a_point: float) -> int:
    files = math.ceil(points / math.prod(layout.tiling.tile)) * len(layout.arrays)
    return int(points * bytes_a_point) + files * _BLOCK


def raw_bytes(layout: Layout) -> int:
    return sum(math.prod(array.shape) * np.dtype(array.dtype).itemsize for array in layout.arrays.values())


def _description_bytes(layout: Layout) -> int:
    # The one integer coordinate counts the samples, and compresses to nothing.
    values = sum(each.values.nbytes for each in layout.coordinates if each.values.dtype.kind != "i")
    return values + _METADATA_BYTES * (len(layout.arrays) + len(layout.coordinates))


def _size(count: int) -> str:
    power = min((len(str(count)) - 1) // 3, 5)
    return f"{count / 1000**power:,.{min(power, 1)}f} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s"
