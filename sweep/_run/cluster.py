"""Running tiles on a dask.distributed cluster, whose workers write straight to the store."""

import contextlib
import errno
import queue
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from importlib.metadata import version
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from sweep._errors import InputError
from sweep._run.worker import Assignment, check_version, probe, sweep_tile, unseen
from sweep._spec import Spec
from sweep._store.bucket import Bucket
from sweep._store.disk import DiskStore
from sweep._store.files import Folder
from sweep._store.tiling import Tiling

_TILES_A_THREAD = 3  # in flight, so that a thread has its next tile while its last is reported
_RECOUNT_SECONDS = 1.0  # between looks at the cluster's size
_RECALL_SECONDS = 1.0  # that a stopped run waits for its workers, some of which may be dead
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
    try:
        own = Client(client, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"scheduler: '{client}' is not an address ({error}). Write it like tcp://host:8786.") from None
    except OSError as error:
        raise ConnectionError(
            f"scheduler: nothing answers at {client}. Check the address, and that the scheduler is running."
        ) from error
    try:
        yield own
    finally:
        with contextlib.suppress(OSError):
            own.close(timeout=2)


class Cluster:
    """Making one waits for a worker, and checks the version of all that are there."""

    def __init__(self, client: Client, quiet: bool) -> None:
        self._client, self._name = client, f"episweep-{uuid.uuid4().hex}"
        # A store ignores files that end like this.
        self._marker = f"{self._name}.sweep-partial"
        if not self.threads():
            if not quiet:
                print("Waiting for the cluster's first worker.", file=sys.stderr, flush=True)
            client.wait_for_workers(1)
        # A function of the standard library, which a worker without episweep can still unpickle.
        for address, theirs in self._ask(version, "episweep").items():
            check_version(address, theirs, version("episweep"))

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
        """Pass what `sweep_tile` returns for each tile to `on_result`, in the calling thread."""
        flying: dict[Future, int] = {}
        try:
            self._client.register_plugin(Assignment(spec, tiling, store, self._marker), name=self._name)
            self._feed(indices, flying, on_result)
        except KilledWorker as error:
            raise ChildProcessError(
                f"scheduler: one tile's workers died again and again. If they ran out of memory, give them more, "
                f"or start again with a smaller --tile. {_RESUME}"
            ) from error
        except (CancelledError, CommClosedError) as error:
            raise ConnectionError(f"scheduler: it was lost, or it cancelled the run. {_RESUME}") from error
        finally:
            recall = threading.Thread(target=self._recall, args=(list(flying),), daemon=True)
            recall.start()
            recall.join(_RECALL_SECONDS)

    def _feed(self, indices: Iterator[int], flying: dict[Future, int], on_result: Callable[[int, Any], None]) -> None:
        landed: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        loop, window, recount = self._client.loop, 0, 0.0
        assert loop
        while True:
            if self._client.status != "running":
                raise CommClosedError
            if time.monotonic() >= recount:
                window, recount = _TILES_A_THREAD * max(self.threads(), 1), time.monotonic() + _RECOUNT_SECONDS
            if batch := list(islice(indices, max(window - len(flying), 0))):
                futures = self._client.map(sweep_tile, batch, name=self._name, pure=False)
                flying.update(zip(futures, batch, strict=True))
                for future in futures:
                    loop.add_callback(_fetch, future, landed)
            if not flying:
                return
            try:
                done = [landed.get(timeout=_RECOUNT_SECONDS)]
            except queue.Empty:
                continue
            done += [landed.get() for _ in range(landed.qsize())]
            for future, result in done:
                if isinstance(result, BaseException):
                    raise result
                on_result(flying.pop(future), result)
                future.release()

    def _recall(self, futures: list[Future]) -> None:
        """Cancel the tiles that wait, and stop the kernels that run."""
        # With the scheduler gone, this fails in many ways, and none matters beside the error on its way out.
        with contextlib.suppress(Exception):
            self._client.cancel(futures)
            self._client.unregister_worker_plugin(self._name)

    def _ask(self, function: Callable[..., object], *arguments: object) -> dict[str, object]:
        """Each worker's answer or error. One that has just died is left out."""
        answers = self._client.run(function, *arguments, on_error="return")
        return {address: answer for address, answer in answers.items() if not isinstance(answer, OSError)}


async def _fetch(future: Future, landed: queue.SimpleQueue[tuple[Future, Any]]) -> None:
    """Results are awaited apart, since Dask spends half a minute on one whose worker has just died."""
    try:
        landed.put((future, await future))
    except Exception as error:
        landed.put((future, error))
