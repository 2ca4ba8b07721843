"""All of a store's access to files. Keys are relative and use `/`, as in Zarr."""

import contextlib
import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep._support.errors import InputError, is_url

# Ends the name of a file that is still being written. A killed run may leave some, and they mean nothing.
PARTIAL = ".sweep-partial"
_LITTER = (".DS_Store", "Thumbs.db")
_WINDOWS_TRIES = 100


class Folder:
    """Every write is atomic, so a reader or a later run sees a whole file or none."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            given = "an empty string" if location == "" else f"a value of type {type(location).__name__}"
            raise InputError(f"store: {given} is not a path. Give a folder's path, such as 'out.zarr'.")
        self.label = os.fspath(location)
        if is_url(self.label):
            raise InputError("store: this looks like a URL that has lost a slash. Give s3://bucket/name, as a string.")
        # Absolute, so that a lazy dataset survives a change of working directory.
        self.path = Path(os.path.expanduser(self.label)).absolute()
        if self.path.exists() and not self.path.is_dir():
            fix = "Give the folder after -o in `sweep run`" if self.path.suffix == ".toml" else "Give another path"
            raise InputError(f"{self.label}: this is a file, and a store is a folder. {fix}.")

    def for_zarr(self) -> dict[str, Any]:
        """The arguments with which xarray opens the folder."""
        return {"store": self.path}

    def read(self, key: str) -> bytes | None:
        try:
            return _read(self.path / key)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def read_each(self, keys: Iterable[str], at_once: int) -> Iterator[tuple[str, bytes | None]]:
        """Each key and its contents. Where requests are slow, `at_once` of them are made together."""
        return ((key, self.read(key)) for key in keys)

    def stamp(self, key: str) -> object:
        """A value that is cheap to get, and changes when the file is replaced."""
        try:
            found = (self.path / key).stat()
        except FileNotFoundError:
            return None
        return found.st_size, found.st_mtime_ns

    def exists(self, key: str) -> bool:
        return (self.path / key).exists()

    def write(self, key: str, *parts: bytes, sync: bool = False) -> None:
        """With `sync`, the file is whole or absent even after a power cut."""
        with self._staged(key, parts, sync) as staged:
            _replace(staged, self.path / key)

    def write_together(self, files: Mapping[str, Sequence[bytes]], shared: bool = False) -> None:
        """Once this returns, the files survive a power cut. All are begun before any is synced, which is faster.

        With `shared`, other runs write the same bytes, and a file that is there is kept. On NFS, replacing it would
        fail those who are reading it.
        """
        with contextlib.ExitStack() as stack:
            staged = {key: stack.enter_context(self._staged(key, parts, False)) for key, parts in files.items()}
            for path in staged.values():
                _sync(path)
            for key, path in staged.items():
                (_link if shared else _replace)(path, self.path / key)
            for folder in {folder for key in files for folder in Path(key).parents}:
                _sync(self.path / folder)

    def create(self, key: str, data: bytes) -> None:
        """Write unless the key exists. Of several processes that try at once, one writes."""
        with self._staged(key, (data,), sync=True) as staged:
            _link(staged, self.path / key)

    def entries(self) -> list[str]:
        """The names at the top of the folder."""
        names = os.listdir(self.path) if self.path.is_dir() else []
        return sorted(name for name in names if counts(name))

    def keys_under(self, entry: str) -> Iterator[str]:
        for folder, _, names in os.walk(self.path / entry):
            prefix = Path(folder).relative_to(self.path).as_posix()
            yield from (f"{prefix}/{name}" for name in names if counts(name))

    def remove(self, entry: str, keys: Iterable[str] = ()) -> None:
        """Remove a file or a whole sub-folder, if it is there. Its `keys` go even where a listing may omit some."""
        path = self.path / entry
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
        with contextlib.suppress(FileNotFoundError):
            _sync(path.parent)

    def bytes_under(self, entry: str) -> int:
        """The room that removing a sub-folder would free."""
        total = 0
        for key in self.keys_under(entry):
            with contextlib.suppress(FileNotFoundError):  # Another part may be removing it.
                found = (self.path / key).stat()
                total += max(found.st_size, 512 * getattr(found, "st_blocks", 0))
        return total

    def abandon(self) -> None:
        """End the requests that other threads are waiting for. A disk has none."""

    def free_bytes(self) -> int | None:
        """The room left on the disk, whether or not the folder exists yet. None if no limit is known."""
        try:
            usage = shutil.disk_usage(next(path for path in (self.path, *self.path.parents) if path.exists()))
        except OSError:
            return None
        # Some network and FUSE mounts report no size at all.
        return usage.free if usage.total else None

    @contextlib.contextmanager
    def _staged(self, key: str, parts: Sequence[bytes], sync: bool) -> Iterator[Path]:
        staged = self.path / f"{key}.{uuid.uuid4().hex}{PARTIAL}"
        try:
            staged.parent.mkdir(parents=True, exist_ok=True)
            with staged.open("wb") as file:
                file.writelines(parts)
            if sync:
                _sync(staged, drive=True)
            yield staged
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                error.filename, error.filename2 = self.label, None
            raise
        finally:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                staged.unlink()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
    # On NFS, another machine has replaced the file since we opened it, as when a store is repaired or begun again.
    return path.read_bytes()


def _link(staged: Path, path: Path) -> None:
    """Put the file in place, unless one is there."""
    try:
        os.link(staged, path)
    except FileExistsError:
        pass  # `exists` is not asked, since NFS may answer it from a cache.
    except OSError:
        # Some file systems have no hard links. There, a narrow race is the best on offer.
        if not path.exists():
            _replace(staged, path)


def _replace(staged: Path, path: Path) -> None:
    """Windows refuses while another process is reading the file, which takes only a moment."""
    for _ in range(_WINDOWS_TRIES * (sys.platform == "win32")):
        with contextlib.suppress(PermissionError):
            staged.replace(path)
            return
        time.sleep(0.05)
    staged.replace(path)


def _sync(path: Path, drive: bool = False) -> None:
    """Of a file or a folder. macOS empties the `drive`'s own cache only when asked, and then for every file."""
    if sys.platform == "win32" and path.is_dir():
        return
    handle = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(handle)
        if sys.platform == "darwin" and drive:
            import fcntl

            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network file systems cannot.
            raise
    finally:
        os.close(handle)


def counts(name: str) -> bool:
    """Whether a file is more than litter. NFS keeps a deleted file that is still open as `.nfs...`."""
    return not name.endswith(PARTIAL) and not name.startswith(".nfs") and name not in _LITTER
