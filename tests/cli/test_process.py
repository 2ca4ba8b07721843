"""What only a process of its own can show: imports and signals."""

import os
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr

PYTHON = [sys.executable, "-c"]

LIST_IMPORTS = """
import atexit, sys
from sweep._cli import main
atexit.register(lambda: print(*sys.modules))
sys.exit(main())
"""

# A shell ignores SIGINT in background jobs, and Python would inherit that.
INTERRUPTIBLE = """
import signal, sys
from sweep._cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""

STUCK = """
import os, signal, sys, threading
from sweep._run.engine import Engine
from sweep._cli import main
def compile_for_ever(*_):
    os.kill(os.getpid(), signal.SIGTERM)
    threading.Event().wait()
Engine.compute = compile_for_ever
sys.exit(main())
"""

ENDLESS = """
[model]
name = "seis_saturated"
[parameters]
beta = { start = 0.01, stop = 1.5, num = 1000 }
gamma = { start = 0.1, stop = 2, num = 1000 }
"""


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numpy", "numba", "xarray", "zarr", "dask"}),
        ("run seis_saturated -o out.zarr", {"xarray", "matplotlib", "dask.array"}),
    ],
)
def test_a_command_imports_only_what_it_needs(tmp_path, line, unwanted):
    printed = subprocess.check_output([*PYTHON, LIST_IMPORTS, *line.split()], cwd=tmp_path, text=True)
    modules = set(printed.splitlines()[-1].split())
    assert "sweep._cli" in modules
    assert not modules & unwanted


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_exits_with_130_and_keeps_finished_tiles(tmp_path, stop):
    (tmp_path / "spec.toml").write_text(ENDLESS)
    command = [*PYTHON, INTERRUPTIBLE, "run", "spec.toml", "-o", "out.zarr", "--tile", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None and not (tmp_path / "out.zarr/status/c").exists():
                time.sleep(0.02)
            process.send_signal(stop)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "resumes" in errors
    assert "Traceback" not in errors
    assert not list(tmp_path.rglob("*.sweep-partial"))
    ds = xr.open_zarr(tmp_path / "out.zarr", chunks=None)
    *_, row, column = next(tmp_path.glob("out.zarr/status/c/*/*")).parts
    point = ds.isel(beta=int(row), gamma=int(column))
    assert point.status == 1
    assert point.final.notnull().all()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send a signal to one process")
def test_a_signal_does_not_wait_for_a_thread_that_cannot_stop(tmp_path):
    command = [*PYTHON, STUCK, "run", "sir", "-o", "out.zarr"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 130
    assert ended.stderr.count("interrupted") == 1
