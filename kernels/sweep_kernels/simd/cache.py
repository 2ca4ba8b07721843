"""Compiled kernels: built once, kept on disk as machine code, and called without the GIL.

A file's name is a hash of everything that shapes the code, it appears by atomic rename, and it carries a checksum.
A warm start loads the machine code and never imports the compiler.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib
import os
import tempfile
import threading
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from .assembly import SCRATCH_SIZE
from .cpu import ENTRY, cpu_features, cpu_name, target_machine
from .tables import workspace

_CHECKSUM_BYTES = 32
_kernels: dict[tuple[str, Hashable], "Kernel"] = {}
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
        self._scratch = ctypes.c_int64.from_address(self._engine.get_global_value_address(SCRATCH_SIZE)).value

    def __call__(self, *arguments: np.ndarray | int | float) -> None:
        if self._scratch:
            arguments = *arguments, workspace(self._scratch // 8, 1)
        words = [word for argument in arguments for word in _words(argument)]
        ctypes.CFUNCTYPE(None, *map(type, words))(self.address)(*words)


def _words(argument: np.ndarray | int | float) -> list[Any]:
    if isinstance(argument, float):
        return [ctypes.c_double(argument)]
    if not isinstance(argument, np.ndarray):
        return [ctypes.c_int64(argument)]
    if argument.size and argument.shape[-1] > 1 and argument.strides[-1] != argument.itemsize:
        raise ValueError("A kernel needs contiguous rows.")
    pointer = ctypes.c_void_p(argument.ctypes.data)
    if argument.ndim == 1:
        return [pointer]
    if argument.ndim != 2 or argument.dtype != np.float64:
        raise ValueError("A table is a 2-D float64 array.")
    return [pointer, ctypes.c_int64(argument.strides[0] // 8), ctypes.c_int64(argument.shape[1])]


@functools.cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    tools = llvmlite.__version__, llvm.llvm_version_info, llvm.get_process_triple(), cpu_name(), cpu_features()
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


def _read(path: Path) -> Kernel | None:
    with contextlib.suppress(OSError, RuntimeError):
        content = path.read_bytes()
        if content[:_CHECKSUM_BYTES] == _checksum(path, content[_CHECKSUM_BYTES:]):
            return Kernel(content[_CHECKSUM_BYTES:])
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


def kernel(module: str, *options: Hashable) -> Kernel:
    """The kernel that `<module>_kernel.build(*options)` compiles. The `repr` of the options must identify it."""
    key = module, repr(options)
    if key not in _kernels:
        with _lock:
            if key not in _kernels:
                _kernels[key] = _load_or_compile(module, options)
    return _kernels[key]


def _load_or_compile(module: str, options: tuple[Hashable, ...]) -> Kernel:
    folder = _folder()
    digest = hashlib.sha256(repr((_toolchain(), options)).encode()).hexdigest()[:40]
    path = folder / f"{module}-{digest}.bin" if folder else None
    if path and (found := _read(path)):
        return found
    compiled = importlib.import_module(f"sweep_kernels.{module}_kernel").build(*options)
    if path:
        _write(path, compiled)
    return Kernel(compiled)
