"""Run slurm_array.sh and jobqueue.py under a private one-node SLURM, and compare their stores with a local run's.

    sudo .venv/bin/python scripts/slurm_test.py

It needs Linux, Debian's slurm-wlm, munge and iproute2, and dask-jobqueue, and takes about two minutes. In each trial,
one job is cancelled in mid-run, and one is frozen in mid-run until its wall time. The daemons have a temporary folder,
and namespaces of their own for the network and for processes, so none can be reached or outlive the script.
"""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parent
# Enough points for tiles of the largest size, so that three parts and a whole run cut the grid alike.
SPEC = """
[model]
equations = "x' = r*x*(1 - x/K)"
[parameters]
r = { start = 0.1, stop = 2, num = 30 }
K = { start = 1, stop = 9, num = 65536 }
[initial]
x = 0.01
[solver]
t_end = 10
method = "rk4"
dt = 0.02
[output]
variables = ["final"]
"""
TILES, PARTS = 30, 3
CONFIG = """
ClusterName=trial
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=2
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def call(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def start(log: str, *command: object) -> subprocess.Popen[bytes]:
    with open(log, "w") as output:
        return subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)


def wait(what: str, condition: Callable[[], object], pause: float = 0.5) -> None:
    deadline = time.monotonic() + 150
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(pause)


def start_slurm(folder: Path) -> None:
    call("ip", "link", "set", "lo", "up")
    # SLURM resolves no address at all on a host that has only 127.0.0.1.
    call("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    Path("slurm.conf").write_text(CONFIG.format(host=socket.gethostname().partition(".")[0], folder=folder))
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    call("mungekey", "--create", f"--keyfile={folder}/munge.key")
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    start("munged.log", "munged", "--foreground", f"--socket={folder}/munge.socket", *files)
    wait("munged to start", Path("munge.socket").exists)
    for name in "state", "spool":
        Path(name).mkdir()
    start("slurmctld.log", "slurmctld", "-D")
    start("slurmd.log", "slurmd", "-D")
    wait("the node to be idle", lambda: call("sinfo", "--noheader", "--format=%T") == "idle")


def field(job: str, name: str) -> str:
    return re.findall(rf"\b{name}=(\S+)", call("scontrol", "show", "job", job))[0]


def expect(job: str, state: str) -> None:
    wait(f"job {job} to end", lambda: field(job, "JobState") not in ("PENDING", "RUNNING", "COMPLETING"), pause=1)
    found = field(job, "JobState")
    print(f"{field(job, 'JobName')} {job}: {found} after {field(job, 'RunTime')}", flush=True)
    assert found == state, f"job {job} should be {state}"


def freeze(job: str) -> None:
    """SLURM still counts the job as running, and wakes it to end it."""
    for line in call("scontrol", "listpids", field(job, "JobId")).splitlines()[1:]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(int(line.split()[0]), signal.SIGSTOP)


def stored(store: str) -> set[int]:
    return {int(path.parent.name) for path in Path(store).glob("status/c/*/0")}


def array_trial() -> None:
    def submit(tasks: str) -> str:
        resources = f"--array={tasks}", "--cpus-per-task=1", "--mem=1G", "--time=1"
        return call("sbatch", "--parsable", *resources, SCRIPTS / "slurm_array.sh", "spec.toml", "array.zarr")

    def interrupt(part: int, action: Callable[[str], object], state: str) -> None:
        share = set(range(part - 1, TILES, PARTS))
        wait(f"part {part}'s first tile", lambda: share & stored("array.zarr"), pause=0.02)
        action(f"{job}_{part}")
        expect(f"{job}_{part}", state)
        assert share - stored("array.zarr"), f"part {part} had already finished"

    job = submit(f"1-{PARTS}")
    with ThreadPoolExecutor() as pool:
        list(pool.map(interrupt, (1, 2), (lambda task: call("scancel", task), freeze), ("CANCELLED", "TIMEOUT")))
    expect(f"{job}_3", "COMPLETED")
    job = submit("1-2")
    for part in 1, 2:
        expect(f"{job}_{part}", "COMPLETED")


def jobqueue_trial() -> None:
    """One job at a time, so that the run can finish only if both are replaced."""

    def working() -> str:
        before = stored("jobqueue.zarr")
        wait("a worker's first tile", lambda: stored("jobqueue.zarr") > before, pause=0.02)
        return call("squeue", "--noheader", "--name=dask-worker", "--states=RUNNING", "--format=%i")

    resources = "--jobs=1", "--cores=1", "--memory=2GB", "--walltime=00:01:00", "--interface=lo", "--poll=2"
    run = start("jobqueue.log", sys.executable, SCRIPTS / "jobqueue.py", "spec.toml", "jobqueue.zarr", *resources)
    call("scancel", job := working())
    expect(job, "CANCELLED")
    freeze(job := working())
    expect(job, "TIMEOUT")
    assert run.wait(150) == 0, "jobqueue.py failed"
    said = Path("jobqueue.log").read_text()
    assert said.count("no workers left") == said.count("a worker again") == 2, "the run kept silent"


def contents(store: str) -> dict[Path, bytes]:
    return {path.relative_to(store): path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


def main() -> None:
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    if os.getpid() != 1 or sys.argv[1:] != ["--inside"]:
        needed = "unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch"
        if os.geteuid() or not all(map(shutil.which, needed)):
            sys.exit(f"This needs root, and {', '.join(needed)}.")
        apart = "--net", "--pid", "--mount-proc", "--kill-child"
        os.execvp("unshare", ["unshare", *apart, sys.executable, __file__, "--inside"])
    folder = Path(tempfile.mkdtemp(prefix="slurm-"))
    folder.chmod(0o711)  # munged insists that everyone can reach its socket.
    os.chdir(folder)
    print(f"If this fails, the logs stay in {folder}", flush=True)
    Path("spec.toml").write_text(SPEC)
    start_slurm(folder)
    print(call("sbatch", "--version"), flush=True)
    call("sweep", "run", "spec.toml", "-o", "local.zarr", "--workers=1", "--quiet")
    with ThreadPoolExecutor() as pool:
        for trial in [pool.submit(array_trial), pool.submit(jobqueue_trial)]:
            trial.result()
    local = contents("local.zarr")
    for store in "array.zarr", "jobqueue.zarr":
        found = contents(store)
        differing = sorted(str(key) for key in found | local if found.get(key) != local.get(key))
        assert not differing, f"{store} differs from the local run's in {differing}"
        print(f"{store}: all {len(found)} files are the local run's, byte for byte")
    wait("the queue to empty", lambda: not call("squeue", "--noheader"))
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
