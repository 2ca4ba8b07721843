"""A folder in S3 or a service like it. The endpoint and credentials come from AWS's usual settings."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

from sweep._errors import InputError
from sweep._store.files import Folder, counts

_SCHEME = "s3://"
# An earlier listing would hide what other processes have written since.
_OPTIONS = {"use_listings_cache": False}


class Bucket(Folder):
    """An object appears whole or not at all, so nothing is staged. Only the URL is kept, and so pickled."""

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

    def for_zarr(self) -> dict[str, Any]:
        return {"store": self.label, "storage_options": dict(_OPTIONS)}

    def read(self, key: str) -> bytes | None:
        with self._service() as s3, contextlib.suppress(FileNotFoundError):
            return s3.cat_file(self._url(key))
        return None

    def read_each(self, keys: Iterable[str], at_once: int) -> Iterator[tuple[str, bytes | None]]:
        pending = iter(keys)
        with ThreadPoolExecutor(at_once) as pool:
            while batch := list(islice(pending, at_once)):
                yield from zip(batch, pool.map(self.read, batch), strict=True)

    def exists(self, key: str) -> bool:
        with self._service() as s3:
            return s3.exists(self._url(key))

    def stamp(self, key: str) -> object:
        with self._service() as s3, contextlib.suppress(FileNotFoundError):
            return s3.info(self._url(key)).get("ETag")
        return None

    def write(self, key: str, *parts: bytes, sync: bool = False) -> None:
        with self._service() as s3:
            s3.pipe_file(self._url(key), b"".join(parts))

    def create(self, key: str, data: bytes) -> None:
        with self._service() as s3:
            try:
                s3.pipe_file(self._url(key), data, mode="create")
            except OSError:
                # Services differ in the error that they give to the loser of a race.
                if not self.exists(key):
                    raise

    def entries(self) -> list[str]:
        with self._service() as s3, contextlib.suppress(FileNotFoundError):
            found = [self._key(path) for path in s3.ls(self.label)]
            # A web console makes an empty object to stand for a new folder.
            return sorted(name for name in found if name and counts(name))
        return []

    def keys_under(self, entry: str) -> Iterator[str]:
        with self._service() as s3:
            return map(self._key, s3.find(self._url(entry)))

    def remove(self, entry: str) -> None:
        with self._service() as s3:
            if paths := s3.find(self._url(entry)):
                s3.rm(paths)
            # A request to delete many objects succeeds even if it is denied for each of them.
            if s3.find(self._url(entry)):
                raise PermissionError

    def free_bytes(self) -> None:
        return None

    def _url(self, key: str) -> str:
        return f"{self.label}/{key}"

    def _key(self, path: str) -> str:
        return path.removeprefix(self.label.removeprefix(_SCHEME)).strip("/")

    @contextlib.contextmanager
    def _service(self) -> Iterator[Any]:
        """The file system. Its errors are reworded, since they may quote an endpoint or a key."""
        try:
            import s3fs
            from botocore.exceptions import BotoCoreError, NoCredentialsError, PartialCredentialsError
        except ImportError:
            raise InputError(f"{self.label}: S3 needs an extra. In the checkout, run: pip install '.[s3]'") from None
        try:
            yield s3fs.S3FileSystem(**_OPTIONS)
        except InputError:
            raise
        except (PermissionError, NoCredentialsError, PartialCredentialsError):
            raise InputError(
                f"{self.label}: access is denied. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
                "to credentials that may list, read, write and delete there."
            ) from None
        except FileNotFoundError:
            raise InputError(f"{self.label}: there is no such bucket. Create it first, or give another.") from None
        except (BotoCoreError, OSError, ValueError) as error:
            cause = getattr(error.__cause__, "response", {}).get("Error", {}).get("Code") or type(error).__name__
            advice = "Check the network and AWS_ENDPOINT_URL, and give the same command again."
            raise OSError(f"{self.label}: a request failed ({cause}). {advice}") from None
