"""A folder in S3 or a service like it. The endpoint and credentials come from AWS's usual settings."""

import contextlib
import hashlib
import random
import re
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

from sweep._store.files import PARTIAL, Folder, counts
from sweep._support.errors import InputError

if TYPE_CHECKING:
    from sweep._store.s3.requests import Requests

_SCHEME = "s3://"
_MOST_DELETED = 1000  # objects in one request, which is S3's limit
_STALE_SECONDS = 10.0  # after which a claim is taken for that of a killed process


class Bucket(Folder):
    """An object appears whole or not at all, so nothing is staged. A pickle holds no credentials."""

    def __init__(self, location: str) -> None:
        # These messages do not quote the URL, which may hold a secret.
        if not location.startswith(_SCHEME):
            raise InputError("store: this kind of URL cannot be a store. Give a folder's path, or s3://bucket/name.")
        if not re.fullmatch(r"[\w.-]+(/[^@?#*\[]*)?", location.removeprefix(_SCHEME)):
            raise InputError(
                "store: the URL must be like s3://bucket/name, with none of @ ? # * [ in it. "
                "Credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or in an AWS profile."
            )
        self.label = location.rstrip("/")
        self._bucket, _, path = self.label.removeprefix(_SCHEME).partition("/")
        self._prefix = f"{path}/" if path else ""
        self._under_way = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_requests"}

    def for_zarr(self) -> dict[str, Any]:
        return {"store": self.label, "storage_options": {"use_listings_cache": False}}

    def read(self, key: str) -> bytes | None:
        reply = self._requests.one("get_object", Key=self._prefix + key)
        return reply["Body"] if reply else None

    def read_each(self, keys: Iterable[str], at_once: int) -> Iterator[tuple[str, bytes | None]]:
        pending = iter(keys)
        while batch := list(islice(pending, at_once)):
            replies = self._requests.each("get_object", ({"Key": self._prefix + key} for key in batch))
            yield from zip(batch, (reply["Body"] if reply else None for reply in replies), strict=True)

    def exists(self, key: str) -> bool:
        return self._requests.one("head_object", Key=self._prefix + key) is not None

    def stamp(self, key: str) -> object:
        # Only an open store is stamped. A worker that gets this folder from now on may have joined during an outage,
        # and waits. One that got it earlier, to check its settings, does not.
        self._under_way = True
        return (self._requests.one("head_object", Key=self._prefix + key) or {}).get("ETag")

    def write(self, key: str, *parts: bytes, sync: bool = False) -> None:
        self.write_together({key: parts})

    def write_together(self, files: Mapping[str, Sequence[bytes]], shared: bool = False) -> None:
        uploads = ({"Key": self._prefix + key, "Body": b"".join(parts)} for key, parts in files.items())
        self._requests.each("put_object", uploads)

    def create(self, key: str, data: bytes) -> None:
        # Some services refuse the condition and some ignore it, so a claim guards the write as well.
        with self._claim(key, data):
            if self.exists(key):
                return
            try:
                self._requests.one("put_object", brief=True, Key=self._prefix + key, Body=data, IfNoneMatch="*")
            except (OSError, InputError):
                # Services differ in how they refuse, and in what they tell a loser. Any other fault comes up again.
                if not self.exists(key):
                    self.write(key, data)

    def entries(self) -> list[str]:
        names = {key.rstrip("/") for page in self._pages("", Delimiter="/") for key in page}
        # A web console makes an empty object to stand for a new folder.
        return sorted(name for name in names if name and counts(name))

    def keys_under(self, entry: str) -> Iterator[str]:
        return (key for page in self._pages(f"{entry}/") for key in page if not key.endswith("/"))

    def remove(self, entry: str, keys: Iterable[str] = ()) -> None:
        # A service can list a full folder as empty, as SeaweedFS does while it restarts.
        self._remove_each(keys)
        self._remove_each(key for page in self._pages(f"{entry}/") for key in page)
        self._requests.one("delete_object", Key=self._prefix + entry)

    def _remove_each(self, keys: Iterable[str]) -> None:
        pending = iter(keys)
        while objects := [{"Key": self._prefix + key} for key in islice(pending, _MOST_DELETED)]:
            # Some services lack this request, and it succeeds even if each object is denied. Singly, causes show.
            with contextlib.suppress(OSError):
                reply = self._requests.one("delete_objects", brief=True, Delete={"Objects": objects, "Quiet": True})
                objects = [{"Key": failed["Key"]} for failed in (reply or {}).get("Errors", ())]
            self._requests.each("delete_object", objects)

    def free_bytes(self) -> None:
        return None

    def abandon(self) -> None:
        """End the requests that other threads are waiting for, since Ctrl-C reaches only the main one."""
        self._requests.abandon()

    @contextlib.contextmanager
    def _claim(self, key: str, data: bytes) -> Iterator[None]:
        """Keep out processes that would write other data. Each leaves a claim and then looks, so one sees the other."""
        alike = f"{key}.{hashlib.sha256(data).hexdigest()[:16]}."
        first_seen: dict[str, float] = {}
        while True:
            claim = f"{alike}{uuid.uuid4().hex}{PARTIAL}"
            self.write(claim, b"")
            try:
                claims = [name for page in self._pages(f"{key}.") for name in page if not counts(name)]
                now = time.monotonic()
                ages = [now - first_seen.setdefault(name, now) for name in claims if not name.startswith(alike)]
                if all(age > _STALE_SECONDS for age in ages) or self.exists(key):
                    yield
                    return
            finally:
                # A claim that stays is only litter.
                with contextlib.suppress(OSError, InputError):
                    self._requests.one("delete_object", brief=True, Key=self._prefix + claim)
            time.sleep(random.uniform(0, 0.25 * len(claims)))

    def _pages(self, start: str, **options: Any) -> Iterator[list[str]]:
        """The keys that begin with `start`, up to a thousand at a time."""
        while True:
            page = self._requests.one("list_objects_v2", Prefix=self._prefix + start, **options) or {}
            keys = [each["Key"] for each in page.get("Contents", ())]
            keys += [each["Prefix"] for each in page.get("CommonPrefixes", ())]
            yield [key.removeprefix(self._prefix) for key in keys]
            if not page.get("IsTruncated"):
                return
            options["ContinuationToken"] = page["NextContinuationToken"]

    @cached_property
    def _requests(self) -> "Requests":
        try:
            import s3fs  # noqa: F401
        except ImportError:
            raise InputError(f"{self.label}: S3 needs an extra. In the checkout, run: pip install '.[s3]'") from None
        from sweep._store.s3.requests import Requests

        return Requests(self._bucket, self.label, patient=self._under_way)
