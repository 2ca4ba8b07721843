"""Running tiles on a dask.distributed cluster, whose workers write straight to the store."""

import contextlib
import errno
import queue
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from pkgutil import resolve_name
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError
from tqdm import tqdm

from sweep._run.backlog import Backlog, task_seconds
from sweep._run.worker import RELEASE, Assignment, check_version, probe, sweep_tiles, unseen
from sweep._spec import Spec
from sweep._store.disk import DiskStore
from sweep._store.files import PARTIAL, Folder
from sweep._store.s3.bucket import Bucket
from sweep._store.tiling import Tiling
from sweep._support.errors import InputError

_OVERRUN = 2  # times its intended length, after which a task hands back its other tiles
_LULL_SECONDS = 5.0  # before a lost task is sent again, so that jobs which end together count against it once
_RECOUNT_SECONDS = 1.0  # between looks at the cluster's size
_RECALL_SECONDS = 1.0  # that a stopped run waits for its workers, some of which may be dead
_CERTIFICATE = "with its certificate in Dask's settings under distributed.comm.tls"
_RESUME = "Finished tiles are kept in a store, and the same command resumes."


@contextlib.contextmanager
def connect(client: object) -> Iterator[Client]:
    """The user's client, which stays open, or one of our own for an address."""
    if isinstance(client, Client):
        if client.asynchronous or client.status != "running":
            raise InputError("client: it is closed or asynchronous. Give an open, ordinary distributed.Client.")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise InputError(
            f"client: {client!r} is not a Dask client. Give a distributed.Client or a scheduler's address."
        )
    # In two steps, so that it can be closed if it fails to start. Left open, it delays Python's exit by a minute.
    own = Client.__new__(Client)
    try:
        own.__init__(client, set_as_default=False)  # type: ignore[misc]
    except (ValueError, TypeError, RuntimeError) as error:
        own.close(timeout=2)
        raise InputError(
            f"scheduler: '{client}' cannot be used ({error}). Write it like tls://host:8786, {_CERTIFICATE}."
        ) from None
    except OSError as error:
        raise ConnectionError(
            f"scheduler: nothing answers at {client}, or it refused us ({error}). Check that the scheduler is "
            f"running at that address, {_CERTIFICATE}."
        ) from error
    try:
        yield own
    finally:
        with contextlib.suppress(OSError):
            own.close(timeout=2)


class Cluster:
    """Making one waits for a worker, and checks the version and the rules of all that are there."""

    def __init__(self, client: Client, quiet: bool) -> None:
        self._client, self._deserted = client, False
        self._marker = _new_name() + PARTIAL  # A store ignores files that end like this.
        if not self.threads():
            if not quiet:
                print("Waiting for the cluster's first worker.", file=sys.stderr, flush=True)
            client.wait_for_workers(1)
        # A function of the standard library, which a worker without episweep can still unpickle.
        for address, theirs in self._ask(resolve_name, "sweep._run.worker:RELEASE").items():
            check_version(address, theirs, RELEASE)

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    @contextlib.contextmanager
    def sharing(self, folder: Folder) -> Iterator[None]:
        """Check that the workers can write to `folder`, and keep a marker there for those that join later."""
        local = [] if isinstance(folder, Bucket) else [folder.path, *folder.path.parents]
        made = [path for path in local if not path.exists()]
        try:
            folder.write(self._marker, b"")
        except OSError as error:
            if error.errno in (None, errno.ENOSPC, errno.EDQUOT):
                raise
            raise InputError(f"{folder.label}: it cannot be written ({error.strerror}). Give another path.") from None
        try:
            for address, cause in self._ask(probe, folder, self._marker).items():
                if cause:
                    raise unseen(address, folder, str(cause))
            yield
        finally:
            with contextlib.suppress(OSError):
                folder.remove(self._marker)
                for path in made:
                    path.rmdir()  # Only if it is empty, so a refused run leaves nothing.

    def run(
        self,
        spec: Spec,
        tiling: Tiling,
        store: DiskStore | None,
        indices: Iterator[int],
        on_result: Callable[[int, Any], None],
    ) -> None:
        """Pass each tile's counts by status or, with no store, its results to `on_result`, in the calling thread."""
        flying: dict[Future, list[int]] = {}
        name = _new_name()  # An earlier call's recall may still be on its way.
        try:
            self._client.register_plugin(Assignment(spec, tiling, store, self._marker), name=name)
            self._feed(name, Backlog(indices), flying, on_result)
        except KilledWorker as error:
            raise ChildProcessError(
                "scheduler: one tile's workers died again and again. If they ran out of memory or time, give them "
                f"more, or start again with a smaller --tile. {_RESUME}"
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise ConnectionError(f"scheduler: it was lost, or it cancelled the run. {_RESUME}") from error
        finally:
            recall = threading.Thread(target=self._recall, args=(name, list(flying)), daemon=True)
            recall.start()
            recall.join(_RECALL_SECONDS)

    def _feed(
        self, name: str, backlog: Backlog, flying: dict[Future, list[int]], on_result: Callable[[int, Any], None]
    ) -> None:
        landed: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        lost: deque[tuple[float, list[int]]] = deque()  # with the time to send them again
        loop, threads, recount = self._client.loop, 0, 0.0
        assert loop
        while True:
            if self._client.status != "running":
                raise CommClosedError
            if time.monotonic() >= recount:
                threads, recount = max(self._recount(), 1), time.monotonic() + _RECOUNT_SECONDS
            while lost and lost[0][0] <= time.monotonic():
                backlog.put_back(lost.popleft()[1])
            if tasks := backlog.cut(threads, len(flying)):
                # Arrays, because Dask would search a list for keys.
                arrays, seconds = [np.array(tiles) for tiles in tasks], _OVERRUN * task_seconds(threads)
                futures = self._client.map(sweep_tiles, arrays, name=name, seconds=seconds, pure=False)
                flying.update(zip(futures, tasks, strict=True))
                for future in futures:
                    loop.add_callback(_fetch, future, landed)
            if not flying and not lost:
                return
            try:
                done = [landed.get(timeout=_RECOUNT_SECONDS)]
            except queue.Empty:
                continue
            done += [landed.get() for _ in range(landed.qsize())]
            for future, report in done:
                tiles = flying.pop(future)
                future.release()
                # Dask blames a task for every worker that ends while holding it, even at a wall time.
                if isinstance(report, KilledWorker) and backlog.forgive(tiles):
                    lost.append((time.monotonic() + _LULL_SECONDS, tiles))
                elif isinstance(report, BaseException):
                    raise report
                else:
                    backlog.measure(len(report.results), report.seconds, report.nbytes)
                    backlog.put_back(tiles[len(report.results) :])
                    for index, result in zip(tiles, report.results, strict=False):
                        on_result(index, result)

    def _recount(self) -> int:
        """The threads. Having none is a problem rather than progress, so a quiet run tells of it too."""
        threads = self.threads()
        if self._deserted != (not threads):
            self._deserted = not threads
            gone = f"The cluster has no workers left. Waiting for one; Ctrl-C stops the run. {_RESUME}"
            tqdm.write("The cluster has a worker again." if threads else gone, file=sys.stderr)
        return threads

    def _recall(self, name: str, futures: list[Future]) -> None:
        """Cancel the tiles that wait, and stop the kernels that run."""
        # With the scheduler gone, this fails in many ways, and none matters beside the error on its way out.
        with contextlib.suppress(Exception):
            self._client.cancel(futures)
            self._client.unregister_worker_plugin(name)

    def _ask(self, function: Callable[..., object], *arguments: object) -> dict[str, object]:
        """Each worker's answer or error. One that has just died is left out."""
        answers = self._client.run(function, *arguments, on_error="return")
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}


def _new_name() -> str:
    return f"episweep-{uuid.uuid4().hex}"


async def _fetch(future: Future, landed: queue.SimpleQueue[tuple[Future, Any]]) -> None:
    """Results are awaited apart, since Dask spends half a minute on one whose worker has just died."""
    try:
        landed.put((future, await future))
    except Exception as error:
        landed.put((future, error))
