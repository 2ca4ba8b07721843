"""Compiled kernels: built once, kept on disk as machine code, and called without the GIL.

A file's name is a hash of everything that shapes the code, it appears by atomic rename, and it carries a checksum.
A warm start loads the machine code and never imports Numba. The two stages that `linking` passes on the way are kept
too, so a new model does not import Numba either.

Numba's own `cache=True` is no substitute. It misses an edit to a function in another file, raises on a file that was
cut short, can keep the wrong code when processes compile at once, and needs Numba imported, which costs 0.7 s.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.metadata
import logging
import os
import pkgutil
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from .assembly import SCRATCH_SIZE
from .cpu import ENTRY, cpu_features, cpu_name, target_machine
from .tables import CALL_WORDS, WIDTH, address, workspace

_CHECKSUM_BYTES = 32
MOST_LOADED = 64  # Kernels of particular models. The oldest gives way, and is read from disk if it is needed again.
# These are in the key as the processor, or say only how Numba runs other code.
_SETTINGS_LEFT_OUT = "NUMBA_CPU_", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER", "NUMBA_CACHE_DIR"
_general: dict[object, "Kernel"] = {}  # Never dropped, because a `Program` holds the interpreter's address.
_specialised: dict[object, "Kernel"] = {}
_lock = threading.Lock()


class Kernel:
    """Machine code that takes ints, floats, 1-D arrays (as pointers) and 2-D float64 arrays (as tables)."""

    def __init__(self, compiled: bytes) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(compiled))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)
        if not self.address:
            raise RuntimeError("The compiled kernel has no entry point.")
        self.function: Callable[..., int] | None = None  # It learns the kinds of its arguments at the first call.
        self._scratch = ctypes.c_int64.from_address(self._engine.get_global_value_address(SCRATCH_SIZE)).value

    def prepared(self, *arguments: np.ndarray | int | float) -> "Call":
        return Call(self, (*arguments, workspace(self._scratch // 8, 1) if self._scratch else 0))

    def __call__(self, *arguments: np.ndarray | int | float) -> None:
        self.prepared(*arguments)()


class Call:
    """A kernel with its arguments, which Python or another kernel can run any number of times."""

    def __init__(self, kernel: Kernel, arguments: tuple[np.ndarray | int | float, ...]) -> None:
        self._kernel, self._arguments, self._words = kernel, arguments, list[int | float]()  # These point into those.
        for argument in arguments:
            self._words += _words(argument) if isinstance(argument, np.ndarray) else [argument]

    def __call__(self) -> None:
        if not self._kernel.function:
            kinds = (ctypes.c_double if isinstance(word, float) else ctypes.c_int64 for word in self._words)
            self._kernel.function = ctypes.CFUNCTYPE(ctypes.c_int64, *kinds)(self._kernel.address)
        if self._kernel.function(*self._words):
            raise RuntimeError("A kernel raised an exception.")

    @property
    def words(self) -> np.ndarray:
        """The kernel's address and then its arguments, none of which may be a float, for `transfer.invoke`."""
        return np.array([self._kernel.address, *self._words, *[0] * (CALL_WORDS - 1 - len(self._words))], np.int64)


def _words(array: np.ndarray) -> tuple[int, ...]:
    shape, strides = array.shape, array.strides
    if strides[-1] != array.itemsize and shape[-1] > 1 and array.size:
        raise ValueError("A kernel needs contiguous rows.")
    if len(shape) == 1:
        return (address(array),)
    if len(shape) != 2 or array.dtype.char != "d":
        raise ValueError("A table is a 2-D float64 array.")
    return address(array), strides[0] // 8, shape[1]


@functools.cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    versions = importlib.metadata.version("numba"), llvmlite.__version__, llvm.llvm_version_info, sys.version_info[:2]
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    tools = versions, sorted(item for item in settings.items() if not item[0].startswith(_SETTINGS_LEFT_OUT))
    return hashlib.sha256(b"".join(sources) + repr(tools).encode()).hexdigest()


def _folder() -> Path | None:
    """The cache holds code that we run, so a folder that others can write to is not used."""
    folder = Path(os.environ.get("EPISWEEP_CACHE") or platformdirs.user_cache_dir("episweep")) / "kernels"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
    except OSError:
        return None
    if hasattr(os, "geteuid") and (found.st_uid != os.geteuid() or found.st_mode & 0o022):
        return None
    return folder


def _checksum(path: Path, compiled: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + compiled).digest()


def _read(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if content[:_CHECKSUM_BYTES] == _checksum(path, content[_CHECKSUM_BYTES:]):
            return content[_CHECKSUM_BYTES:]
    return None


def _write(path: Path, compiled: bytes) -> None:
    with contextlib.suppress(OSError):  # A full or read-only cache costs time, not the run.
        handle, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
        try:
            with open(handle, "wb") as file:
                file.write(_checksum(path, compiled) + compiled)
            os.replace(partial, path)
        finally:
            Path(partial).unlink(missing_ok=True)


def _cached(name: str, kind: str, key: object, make: Callable[[], bytes]) -> bytes:
    folder, digest = _folder(), hashlib.sha256(repr((_toolchain(), name, key)).encode()).hexdigest()[:40]
    path = folder / f"{name.partition(':')[2]}-{digest}.{kind}" if folder else None
    if path and (found := _read(path)):
        return found
    made = make()
    if path:
        _write(path, made)
    return made


@functools.cache
def _announce() -> None:
    """As a warning, which `logging` prints on standard error even if nothing has been set up."""
    line = "Compiling the kernels with Numba. This takes some seconds, and is done once on each machine."
    logging.getLogger("sweep_kernels").warning(line)


def _lowered(name: str) -> bytes:
    def make() -> bytes:
        from . import linking

        _announce()
        return linking.lower(pkgutil.resolve_name(f"sweep_kernels.{name}"))

    return _cached(name, "ir", None, make)


def _machine_code(name: str, width: int, subject: object) -> bytes:
    processor = llvm.get_process_triple(), cpu_name(), cpu_features()

    def make() -> bytes:
        from . import linking

        generic = _cached(name, "bitcode", (processor, width), lambda: linking.for_width(_lowered(name), width))
        return linking.machine_code(generic, width, subject)

    return _cached(name, "bin", (processor, width, subject), make)


def kernel(name: str, width: int = WIDTH, subject: object = None) -> Kernel:
    """The `njit` function "module:function" of this package, on `width` lanes. A subject's `repr` must identify it."""
    key, loaded = (name, width, repr(subject)), _general if subject is None else _specialised
    if (found := loaded.get(key)) is None:
        with _lock:
            if (found := loaded.get(key)) is None:
                found = loaded[key] = Kernel(_machine_code(name, width, subject))
            if len(_specialised) > MOST_LOADED:
                del _specialised[next(iter(_specialised))]
    return found
