"""One run of a sweep: compute every tile of its share that the store lacks."""

import contextlib
import math
import numbers
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep._run.batches import Batches
from sweep._run.engine import Engine
from sweep._run.estimate import Estimate, check_disk, check_memory, estimate, raw_bytes, surely_fits
from sweep._run.plan import Share, lay_out, tiles_at_once
from sweep._run.tiles import Writer, compute_tiles, count_statuses, spare_threads
from sweep._spec import Spec
from sweep._store import chunks
from sweep._store.disk import DiskStore
from sweep._store.files import Folder
from sweep._store.metadata import Root, read_root
from sweep._store.other_rules import OtherRules
from sweep._support.errors import InputError
from sweep._support.progress import progress
from sweep._support.text import counted
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.ode import status
from sweep_kernels.simd.stop import Stop

if TYPE_CHECKING:
    from sweep._run.cluster import Cluster
    from sweep._store.memory import MemoryStore


@dataclass(frozen=True)
class Summary:
    """Of the run's share, which is the whole sweep unless it is one part."""

    points: int
    resumed: int  # points that an earlier run had finished
    failures: dict[str, int]  # by status, earlier runs included

    @classmethod
    def of(cls, share: Share, resumed: int, counts: np.ndarray) -> "Summary":
        """`counts` has the number of points with each status."""
        failures = {status.MEANINGS[code]: int(n) for code, n in enumerate(counts) if n and code > status.OK}
        return cls(share.points, resumed, failures)

    def describe_failures(self) -> str:
        causes = ", ".join(f"{count:,} {meaning}" for meaning, count in self.failures.items())
        return f"{sum(self.failures.values()):,} of {self.points:,} points failed: {causes}."


class Job:
    """Making a job checks its input, and touches no store. `note` is told what the user should know."""

    def __init__(
        self,
        spec: Spec,
        note: Callable[[str], None],
        workers: int | None = None,
        tile: int | None = None,
        part: tuple[int, int] | None = None,
        client: object = None,
    ) -> None:
        if client is not None and workers is not None:
            raise InputError("workers: this counts local threads, and a cluster brings its own. Leave it out.")
        self.workers = _count("workers", workers) or usable_cores()
        self.part, self.parts = _part(part)
        self._client, self._note = client, note
        self.engine = Engine(spec)
        self._tile = _count("tile", tile)
        self.layout = lay_out(spec, self.engine, self._tile, self.parts)
        for each in self.engine.notes:
            note(each)

    def estimate(self, folder: Folder | None) -> Estimate:
        share = Share(self.layout.tiling, self.part, self.parts)
        at_once = tiles_at_once(self.layout.tiling, self.engine.bytes_per_point, self._tile)
        return estimate(self.engine, self.layout, share, self.workers, at_once, folder.free_bytes() if folder else None)

    def run(self, folder: Folder | None, overwrite: bool, quiet: bool) -> tuple["DiskStore | MemoryStore", Summary]:
        """With no folder, the results are kept in memory."""
        if self.parts > 1 and folder is None:
            raise InputError("part: the parts meet in a store, and there is none. Give one, such as store='out.zarr'.")
        if self.parts > 1 and overwrite:
            raise InputError(
                "part: with overwrite, each part would erase the work of the others. "
                "Remove the store before the parts start, or give another path."
            )
        other = OtherRules.find(folder, self.layout) if folder and not overwrite else None
        if other and other.finished:
            return self._left_as_it_is(other, quiet)
        with self._cluster(folder, quiet) as cluster:
            store = self._in_memory() if folder is None else self._on_disk(folder, overwrite, other)
            return store, self._fill(store, cluster, quiet)

    def _left_as_it_is(self, other: OtherRules, quiet: bool) -> tuple[DiskStore, Summary]:
        store = other.as_it_is()
        self._note(other.describe())
        share = Share(store.layout.tiling, self.part, self.parts)
        counts, _ = self._check(store, list(share.tiles), quiet)
        return store, Summary.of(share, share.points, counts)

    @contextlib.contextmanager
    def _cluster(self, folder: Folder | None, quiet: bool) -> Iterator["Cluster | None"]:
        if self._client is None:
            yield None
            return
        if find_spec("distributed") is None:
            raise InputError(
                "scheduler: a cluster needs dask.distributed. In the checkout, run: pip install '.[cluster]'"
            )
        from sweep._run.cluster import Cluster, connect

        with connect(self._client) as client:
            cluster = Cluster(client, quiet)
            with cluster.sharing(folder) if folder else contextlib.nullcontext():
                yield cluster

    def _in_memory(self) -> "MemoryStore":
        # Imported here, because it brings in xarray.
        from sweep._store.memory import MemoryStore

        check_memory(self.layout)
        return MemoryStore(self.layout)

    def _on_disk(self, folder: Folder, overwrite: bool, other: OtherRules | None) -> DiskStore:
        """The store, unless the points that are left would not fit."""
        layout, free = self.layout, folder.free_bytes()
        left = Share(layout.tiling, self.part, self.parts).points
        if free is not None and not surely_fits(layout, left, free):
            if (root := read_root(folder)) and (overwrite or other):
                free += sum(folder.bytes_under(name) for name in folder.entries() if name in root.arrays)
                # An estimate is too rough to refuse what is no larger than the sweep that it replaces.
                left *= _finished_bytes(folder, root) < left * raw_bytes(layout)
            elif root:
                store = DiskStore.open(folder, layout)
                layout, share = store.layout, Share(store.layout.tiling, self.part, self.parts)
                left = share.points - layout.tiling.points_in(i for i in store.recorded() if i in share.tiles)
            check_disk(self.engine, layout, left, free, folder.label)
        if other:
            self._note(other.describe())
            other.begin_again()
        return DiskStore.open(folder, self.layout, overwrite)

    def _fill(self, store: "DiskStore | MemoryStore", cluster: "Cluster | None", quiet: bool) -> Summary:
        tiling = store.layout.tiling
        share = Share(tiling, self.part, self.parts)
        self._note_idle(tiling.count, self.parts, "parts")
        if cluster:
            self._note_idle(len(share.tiles), min(cluster.threads(), share.points), "threads of the cluster")
        recorded = {index for index in store.recorded() if index in share.tiles}
        resumed, counts = tiling.points_in(recorded), np.zeros(len(status.MEANINGS), np.int64)
        with progress(share.points, resumed, quiet) as advance:
            counts += self._compute(store, cluster, (index for index in share.tiles if index not in recorded), advance)
        # The check comes second, so that a job with little time still gets further.
        if isinstance(store, DiskStore) and recorded:
            checked, faulty = self._check(store, sorted(recorded), quiet)
            counts += checked
            if faulty:
                tiles = counted(len(faulty), "finished tile")
                self._note(f"{store.folder.label}: {tiles} had a missing or damaged chunk, and will be computed again.")
                resumed -= tiling.points_in(faulty)
                with progress(tiling.points_in(faulty), 0, quiet) as advance:
                    counts += self._compute(store, cluster, iter(sorted(faulty)), advance)
        return Summary.of(share, resumed, counts)

    def _compute(
        self,
        store: "DiskStore | MemoryStore",
        cluster: "Cluster | None",
        indices: Iterator[int],
        advance: Callable[[int], object],
    ) -> np.ndarray:
        """Store these tiles, and count their points by status."""
        tiling, counts = store.layout.tiling, np.zeros(len(status.MEANINGS), np.int64)
        shared = store if isinstance(store, DiskStore) else None
        # Spare threads keep the cores busy while others wait for the disk.
        computing, spare = threading.Semaphore(self.workers), spare_threads(self.workers) if shared else 0
        with contextlib.closing(Writer(store.write, shared.folder.abandon if shared else lambda: None)) as write:

            def tally(tile_counts: np.ndarray) -> None:
                counts[:] += tile_counts
                advance(int(tile_counts.sum()))

            def on_thread(_: int, stop: Stop) -> np.ndarray:
                with computing:
                    tiles, begun = batches.take(), time.perf_counter()
                    results = compute_tiles(self.engine, tiling, tiles, stop) if tiles else []
                    batches.measure(len(tiles), time.perf_counter() - begun)
                return sum(map(write, tiles, results), np.zeros_like(counts))

            def from_cluster(index: int, result: Any) -> None:
                tally(result if shared else write(index, result))

            if cluster:
                cluster.run(self.engine.spec, tiling, shared, indices, from_cluster)
            else:
                batches = Batches(indices, tiles_at_once(tiling, self.engine.bytes_per_point, self._tile), self.workers)
                run_on_threads(on_thread, range(batches.count), self.workers + spare, tally)
        return counts

    def _check(self, store: DiskStore, indices: list[int], quiet: bool) -> tuple[np.ndarray, list[int]]:
        """Read what earlier runs stored. Gives the counts by status, and the tiles that were faulty."""
        counts, faulty = np.zeros(len(status.MEANINGS), np.int64), list[int]()

        def check(index: int, _: Stop) -> tuple[int, np.ndarray | None]:
            return index, None if (statuses := store.check(index)) is None else count_statuses(statuses)

        with progress(len(indices), 0, quiet, "earlier tiles checked") as advance:

            def tally(result: tuple[int, np.ndarray | None]) -> None:
                if result[1] is None:
                    faulty.append(result[0])
                else:
                    counts[:] += result[1]
                advance(1)

            run_on_threads(check, indices, self.workers, tally)
        return counts, faulty

    def _note_idle(self, tiles: int, takers: int, kind: str) -> None:
        if tiles < takers:
            self._note(
                f"{takers - tiles:,} of the {takers:,} {kind} get no tile, as there are only {tiles:,}. "
                "A smaller --tile, on a new store, makes more."
            )


def _finished_bytes(folder: Folder, root: Root) -> float:
    """The size of a store's finished results, uncompressed."""
    if (record := root.status) is None:
        return 0
    results = (root.arrays[name] for name in root.results)
    whole = sum(math.prod(array["shape"]) * np.dtype(array["data_type"]).itemsize for array in results)
    tiling = root.tiling(record)
    return (
        whole * sum(chunks.position(key, tiling.grid) is not None for key in folder.keys_under(record)) / tiling.count
    )


def _is_count(value: Any) -> bool:
    return not isinstance(value, bool) and isinstance(value, numbers.Integral) and int(value) >= 1


def _count(name: str, value: int | None) -> int | None:
    if value is None:
        return None
    if not _is_count(value):
        raise InputError(f"{name}: {value!r} is not a count. Give a whole number of at least 1, or leave it out.")
    return int(value)


def _part(part: tuple[int, int] | None) -> tuple[int, int]:
    match part:
        case None:
            return 1, 1
        case (number, count) if _is_count(number) and _is_count(count) and number <= count:
            return int(number), int(count)
    raise InputError(
        f"part: {part!r} is not one of the parts, which are counted from 1 up to their number. "
        "Write it like --part 3/16, or part=(3, 16) in Python."
    )
