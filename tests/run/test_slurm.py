"""The two SLURM examples, with plain processes for jobs. scripts/slurm_test.py runs them under SLURM itself."""

import contextlib
import os
import re
import signal
import socket
import ssl
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sweep

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="SLURM's own system")

SCRIPTS = Path(__file__).parents[2] / "scripts"
# Enough points for tiles of the largest size, so that two parts and a whole run cut the grid alike.
SPEC = """
[model]
equations = "x' = r*x*(1 - x/K)"
[parameters]
r = { start = 0.1, stop = 2, num = 16 }
K = { start = 1, stop = 9, num = 65536 }
[initial]
x = 0.01
[solver]
t_end = 10
method = "rk4"
dt = 0.05
[output]
variables = ["final"]
"""
# A job's id is its process group's. The first job never starts, like one that is cancelled while it is pending.
SLURM = {
    "sbatch": """
        if [ -e jobs ]; then cp "$1" job.sh; else echo true > job.sh; fi
        setsid bash job.sh > /dev/null 2>&1 &
        echo $! | tee -a jobs
    """,
    # The jobs are in a hidden partition, and SQUEUE_PARTITION names another.
    "squeue": """
        [[ " $* " = *" --all "* && -z $SQUEUE_PARTITION ]] || exit 0
        for job in $(cat jobs); do if grep -qs "State:.[^Z]" /proc/$job/status; then echo $job; fi; done
    """,
    "scancel": "kill -KILL -- -$1",
}


def contents(store):
    return {path.relative_to(store): path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


def stored():
    return len(list(Path("out.zarr").glob("status/c/*/0")))


def wait_for_a_tile(process):
    before = stored()
    while stored() == before:
        assert process.poll() is None
        time.sleep(0.005)


def answers_without_a_certificate(port):
    """A Dask server speaks first, once it has accepted a connection."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with (
        socket.create_connection(("127.0.0.1", port), timeout=30) as plain,
        contextlib.suppress(ssl.SSLError, ConnectionResetError),
        context.wrap_socket(plain) as connection,
    ):
        return bool(connection.recv(1))
    return False


@pytest.fixture
def local(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]]))
    Path("spec.toml").write_text(SPEC)
    sweep.run("spec.toml", "local.zarr", quiet=True)
    return contents("local.zarr")


def array(task, tasks):
    """The environment that SLURM gives one of the `tasks`."""
    given = {"ID": task, "COUNT": len(tasks), "MIN": min(tasks), "MAX": max(tasks)}
    names = {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in given.items()}
    return os.environ | names | {"SLURM_CPUS_PER_TASK": "1"}


@pytest.mark.parametrize(
    ("tasks", "parts"),
    [([1, 2, 3], ["1/3", "2/3", "3/3"]), ([0, 1], ["1/2", "2/2"]), ([7], ["1/1"]), ([1, 3], [2, 2])],
)
def test_an_array_shares_out_the_whole_sweep_or_is_refused(tmp_path, monkeypatch, tasks, parts):
    (tmp_path / "sweep").write_text('#!/bin/sh\nprintf %s "$6"')
    (tmp_path / "sweep").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    command = ["bash", SCRIPTS / "slurm_array.sh", "spec.toml", "out.zarr"]
    done = [subprocess.run(command, env=array(task, tasks), capture_output=True, text=True) for task in tasks]
    assert [each.returncode or each.stdout for each in done] == parts


def test_an_array_task_that_is_cut_short_is_finished_by_submitting_it_again(local):
    def task(number):
        command = ["bash", SCRIPTS / "slurm_array.sh", "spec.toml", "out.zarr"]
        return subprocess.Popen(command, env=array(number, [1, 2]))

    with task(1) as first:
        wait_for_a_tile(first)
        first.terminate()
    assert first.returncode == 130
    assert [each.wait() for each in [task(1), task(2)]] == [0, 0]
    assert contents("out.zarr") == local


def test_jobqueue_admits_no_stranger_and_replaces_jobs_that_end_before_or_after_they_start(local):
    pytest.importorskip("dask_jobqueue")
    for name, script in SLURM.items():
        Path(name).write_text(f"#!/bin/bash\n{script}\n")
        Path(name).chmod(0o755)
    options = "--jobs=1", "--cores=1", "--interface=lo", "--poll=0.3"
    command = [sys.executable, SCRIPTS / "jobqueue.py", "spec.toml", "out.zarr", *options]
    quick = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s", "SQUEUE_PARTITION": "other"}
    # The limit only turns a run that waits for ever into a failure.
    with subprocess.Popen(["timeout", "120", *command], env=quick) as run:
        try:
            wait_for_a_tile(run)
            job = Path("job.sh").read_text()
            key = Path(re.search(r"--tls-key (\S+)", job)[1])
            assert stat.S_IMODE(key.stat().st_mode) == 0o600
            port = int(re.search(r"tls://127\.0\.0\.1:(\d+)", job)[1])
            os.killpg(int(Path("jobs").read_text().split()[-1]), signal.SIGKILL)
            assert not answers_without_a_certificate(port)
            assert run.wait() == 0
        finally:
            run.terminate()
            with contextlib.suppress(OSError):
                os.killpg(int(Path("jobs").read_text().split()[-1]), signal.SIGKILL)
    assert len(Path("jobs").read_text().split()) == 3
    assert not key.exists()
    assert contents("out.zarr") == local
