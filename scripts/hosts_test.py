"""Run a sweep on two hosts that share no disk, into SeaweedFS, and compare the store with a local run's, byte for byte.

    python scripts/hosts_test.py --weed /path/to/weed --outage 45

In mid-run a worker is killed, and then the server, which starts again after the outage. The hosts are network and mount
namespaces on a bridge. All of it lies inside namespaces that end with this script, so no port is open to the machine,
and no process, link or file is left. It needs Linux, root, `ip`, `unshare` and the extras `s3` and `cluster`.
"""

import argparse
import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import s3fs
from distributed import Client

SPEC = """
[model]
equations = "x' = r*x*(1 - x/K)"
[parameters]
r = { start = 0.1, stop = 2, num = 100 }
K = { start = 1, stop = 9, num = 2000 }
[initial]
x = 0.01
[solver]
t_end = 10
method = "rk4"
dt = 0.005
[output]
times = [0, 5, 10]
variables = ["final", "trajectory"]
"""
TILES = 100  # one for each value of r
HUB = "10.0.0.1"  # the scheduler and the command
HOSTS = {"server": "10.0.0.2", "worker1": "10.0.0.3", "worker2": "10.0.0.4"}
SCHEDULER, STORE = f"tcp://{HUB}:8786", "s3://trial/out.zarr"
WORK = Path("/run/trial")
HOME = WORK / "home"  # Every host mounts an empty disk of its own here.
KEY, SECRET = "trial-key", "trial-secret"
ENVIRONMENT = {
    **dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(HOME)),
    "EPISWEEP_CACHE": str(HOME / "kernels"),
    "AWS_ENDPOINT_URL": f"http://{HOSTS['server']}:8333",
    "AWS_ACCESS_KEY_ID": KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
SWEEP = [sys.executable, "-c", "import sys, sweep._cli; sys.exit(sweep._cli.main())"]
RUN = [*SWEEP, "run", str(WORK / "spec.toml"), "--tile", "2000", "--quiet", "-o"]
DASK = [sys.executable, "-m", "dask"]
START = time.monotonic()


def say(news: str) -> None:
    print(f"{time.monotonic() - START:4.0f} s  {news}", flush=True)


def call(command: str) -> None:
    subprocess.run(command.split(), check=True)


def wait_until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 180
    while time.monotonic() < deadline:
        with contextlib.suppress(Exception):  # A server that is starting fails in many ways.
            if condition():
                return
        time.sleep(0.5)
    raise TimeoutError(f"waited in vain for {what}")


def make_hosts() -> None:
    call("mount -t tmpfs none /run")
    HOME.mkdir(parents=True)
    for command in ("link set lo up", "link add hub type bridge", f"addr add {HUB}/24 dev hub", "link set hub up"):
        call(f"ip {command}")
    for host, address in HOSTS.items():
        call(f"ip netns add {host}")
        call(f"ip link add {host} type veth peer name eth0 netns {host}")
        call(f"ip link set {host} master hub up")
        for command in ("link set lo up", f"addr add {address}/24 dev eth0", "link set eth0 up"):
            call(f"ip -n {host} {command}")


def start(name: str, command: list[str], *disks: Path | str) -> subprocess.Popen[bytes]:
    """On the host of that name, if there is one, where an empty disk covers the home folder and each of `disks`."""
    if name in HOSTS:
        mounts = "".join(f"mount -t tmpfs -o X-mount.mkdir none {disk} && " for disk in (*disks, HOME))
        command = ["ip", "netns", "exec", name, "sh", "-c", f'{mounts}cd {HOME} && exec "$@"', "sh", *command]
    with (WORK / f"{name}.log").open("ab") as log:
        return subprocess.Popen(command, stdout=log, stderr=log, cwd=HOME)


def start_server() -> subprocess.Popen[bytes]:
    address = HOSTS["server"]
    options = f"-dir={WORK}/data -ip={address} -ip.bind={address} -master.telemetry=false -master.volumeSizeLimitMB=64"
    options += f" -volume.max=32 -s3 -s3.ip.bind={address} -s3.config={WORK}/s3.json"
    return start("server", [str(WORK / "weed"), "server", *options.split()], "/tmp")  # It leaves sockets in /tmp.


def look_around(leave: bool) -> tuple[str, list[str]]:
    """This host's network, and the marks in its working, temporary, home and cache folders, after leaving its own."""
    network = os.readlink("/proc/self/ns/net")
    folders = [Path.cwd(), Path(tempfile.gettempdir()), Path.home(), Path(os.environ["EPISWEEP_CACHE"])]
    for folder in folders * leave:
        folder.mkdir(mode=0o700, exist_ok=True)
        (folder / f"{network}.mark").touch()
    return network, sorted({mark.stem for folder in folders for mark in folder.glob("*.mark")})


def check_apart(client: Client) -> list[int]:
    """Raise unless each host sees only its own marks. Gives the workers' process ids."""
    look_around(True)
    client.run(look_around, True)
    views = [look_around(False), *client.run(look_around, False).values()]
    assert len({network for network, _ in views}) == 3, "hosts share a network"
    assert all(marks == [network] for network, marks in views), "hosts share a folder"
    assert not any(client.run(os.path.exists, WORK / "spec.toml").values()), "a worker sees the command's files"
    say("the command and the two workers each have their own network, and see none of the others' files")
    return list(client.run(os.getpid).values())


def trial(outage: float, stop: signal.Signals) -> None:
    subprocess.run([*RUN, str(local := WORK / "local.zarr")], check=True, stdout=subprocess.DEVNULL)
    server = start_server()
    start("scheduler", [*DASK, "scheduler", "--host", HUB, "--no-dashboard", "--dashboard-address", f"{HUB}:8787"])
    for host in ("worker1", "worker2"):
        start(host, [*DASK, "worker", SCHEDULER, "--host", HOSTS[host], "--nthreads", "1", "--no-dashboard"], WORK)
    s3 = s3fs.S3FileSystem(use_listings_cache=False)
    wait_until("the server", lambda: s3.exists("trial") or s3.mkdir("trial"))
    with Client(SCHEDULER, timeout=60) as client:
        client.wait_for_workers(2, timeout=120)
        workers = check_apart(client)
    run = start("run", [*RUN, STORE, "--scheduler", SCHEDULER])

    def reach(tiles: int) -> int:
        wait_until(f"{tiles} tiles", lambda: run.poll() is not None or len(s3.find(f"{STORE}/status/c")) >= tiles)
        done = len(s3.find(f"{STORE}/status/c"))
        assert run.poll() is None and done < TILES, "the run ended too soon"
        return done

    say(f"killing a worker, with {reach(TILES // 5)} of {TILES} tiles done")
    os.kill(workers[0], signal.SIGKILL)
    say(f"sending the server {stop.name}, with {reach(2 * TILES // 5)} tiles done")
    server.send_signal(stop)
    server.wait()
    time.sleep(outage)
    assert run.poll() is None, "the run ended during the outage"
    say("starting the server again")
    start_server()
    assert run.wait(600) == 0, "the run failed"
    say("the run has finished")

    wanted = {file.relative_to(local).as_posix(): file.read_bytes() for file in local.rglob("*") if file.is_file()}
    stored = {path.partition(".zarr/")[2]: data for path, data in s3.cat(s3.find(STORE)).items()}
    wrong = sorted(key for key in wanted | stored if wanted.get(key) != stored.get(key))
    assert not wrong, f"{len(wrong)} files differ from a local run's, such as {wrong[:5]}"
    say(f"all {len(stored)} files ({sum(map(len, stored.values())) / 1e6:.1f} MB) are a local run's, byte for byte")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--weed", default="weed", help="SeaweedFS's program")
    parser.add_argument("--outage", type=float, default=10, help="seconds until the server is started again")
    parser.add_argument("--signal", choices=["KILL", "TERM"], default="KILL", help="what stops the server")
    arguments = parser.parse_args()
    if not (weed := shutil.which(arguments.weed)):
        parser.error(f"there is no program '{arguments.weed}'. Install SeaweedFS, and give its `weed` with --weed.")
    if os.getpid() != 1 or os.environ.get("HOME") != str(HOME):
        # When the first process of a namespace ends, the kernel ends all the others.
        inside = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child", sys.executable, *sys.argv]
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            sys.exit(subprocess.run(inside, env={"PATH": os.environ["PATH"], **ENVIRONMENT}).returncode)
        except KeyboardInterrupt:
            sys.exit(130)

    make_hosts()
    shutil.copy(weed, WORK / "weed")
    os.chdir(HOME)
    (WORK / "data").mkdir()
    (WORK / "spec.toml").write_text(SPEC)
    user = {"name": "trial", "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
    (WORK / "s3.json").write_text(json.dumps({"identities": [user]}))
    try:
        trial(arguments.outage, signal.Signals[f"SIG{arguments.signal}"])
    except Exception:
        for log in sorted(WORK.glob("*.log")):
            print(f"--- {log.name}", *log.read_text().splitlines()[-20:], sep="\n", file=sys.stderr)
        raise


if __name__ == "__main__":
    main()
