"""Requests to one S3 bucket, repeated while their failure may pass.

s3fs finds the settings and makes the client, which is then called directly. The retries of s3fs and botocore multiply
each other, cannot be cancelled, and miss a 409, and their errors merge causes that have different fixes.
"""

import asyncio
import contextlib
import functools
import os
import random
import time
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future
from typing import Any

import fsspec.asyn
import fsspec.config
import s3fs

from sweep._store.s3 import faults

PATIENT_SECONDS = 90.0  # for a server that is down for a minute, and then has to start
BRIEF_SECONDS = 4.0  # until the service has answered, since the endpoint may be wrong
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 3.0
_CONNECTIONS = 32
_SLOWEST_UPLOAD = 20_000  # bytes a second

Reply = dict[str, Any]


class Requests:
    """They run on fsspec's event loop, so many need no threads, and any can be cancelled."""

    def __init__(self, bucket: str, place: str, patient: bool) -> None:
        self._bucket, self._place, self._patient = bucket, place, patient
        self._pending: set[Future[list[Reply | None]]] = set()

    def one(self, method: str, brief: bool = False, **arguments: Any) -> Reply | None:
        """The reply to a method of botocore's client, or None if there is no such object."""
        return self.each(method, [arguments], brief)[0]

    def each(self, method: str, calls: Iterable[dict[str, Any]], brief: bool = False) -> list[Reply | None]:
        """Several at once. The first that fails for good ends the rest."""
        future = asyncio.run_coroutine_threadsafe(self._gather(method, list(calls), brief), fsspec.asyn.get_loop())
        try:
            self._pending.add(future)
            while not future.done():
                # On Windows, Ctrl-C does not end a wait that has no limit.
                with contextlib.suppress(TimeoutError):
                    future.exception(timeout=0.5)
            return future.result()
        except CancelledError:
            raise InterruptedError(f"{self._place}: the request was abandoned, because the run has stopped.") from None
        finally:
            future.cancel()
            self._pending.discard(future)

    def abandon(self) -> None:
        for future in self._pending.copy():
            future.cancel()

    async def _gather(self, method: str, calls: list[dict[str, Any]], brief: bool) -> list[Reply | None]:
        turns = asyncio.Semaphore(_CONNECTIONS)

        async def in_turn(arguments: dict[str, Any]) -> Reply | None:
            async with turns:
                return await self._persist(method, arguments, brief)

        tasks = [asyncio.ensure_future(in_turn(arguments)) for arguments in calls]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    async def _persist(self, method: str, arguments: dict[str, Any], brief: bool) -> Reply | None:
        start, pause, failing_since = time.monotonic(), _FIRST_PAUSE, 0.0
        while True:
            try:
                reply = await self._send(method, arguments)
                self._patient = True
                return reply
            except Exception as error:
                now = time.monotonic()
                # A long transfer that breaks near its end gets the whole allowance.
                failing_since = failing_since or (now if self._patient else start)
                self._patient |= faults.answer(error)[1] in faults.THROTTLED
                allowed = PATIENT_SECONDS if self._patient and not brief else BRIEF_SECONDS
                if not faults.passes(error) or now - failing_since >= allowed:
                    if not brief:
                        # Tidying up must not wait all over again, and credentials renewed in a file must be read.
                        self._patient = False
                        _file_system.cache_clear()
                    raise faults.reworded(error, self._place, now - start) from None
            # At random, or all workers would come back at the same moment.
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _send(self, method: str, arguments: dict[str, Any]) -> Reply | None:
        settings = sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))
        files = _file_system(os.getpid(), repr((settings, fsspec.config.conf.get("s3"))))
        client = await files.set_session()
        call, known = (
            getattr(client, method),
            client.meta.service_model.operation_model(client.meta.method_to_api_mapping[method]),
        )
        # The user's own settings for s3fs, such as encryption, where the method takes them.
        extra = {
            key: x for key, x in (files.s3_additional_kwargs | files.req_kw).items() if key in known.input_shape.members
        }
        try:
            # The client's timeouts do not cover a server that stops taking an upload.
            limit = PATIENT_SECONDS + len(arguments["Body"]) / _SLOWEST_UPLOAD if "Body" in arguments else None
            async with asyncio.timeout(limit):
                reply = await call(Bucket=self._bucket, **extra, **arguments)
        except Exception as error:
            status, code = faults.answer(error)
            if code in ("NoSuchKey", "404") and method in ("get_object", "head_object", "delete_object"):
                return None
            if method == "head_object" and status and not faults.passes(error):
                # The answer to HEAD has no body, and so no cause.
                return await self._send("get_object", arguments)
            raise
        if "Body" in reply:
            with contextlib.closing(reply["Body"]) as body:
                reply["Body"] = await body.read()
        return reply


@functools.lru_cache(maxsize=1)
def _file_system(process: int, settings: str) -> s3fs.S3FileSystem:
    """A client keeps its first settings and does not survive a fork, so the arguments call for a new one."""
    own = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
    config = {"max_pool_connections": _CONNECTIONS, **own, "retries": {"total_max_attempts": 1}}
    return s3fs.S3FileSystem(skip_instance_cache=True, config_kwargs=config)
