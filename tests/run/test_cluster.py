"""Real dask.distributed workers, in processes of their own on 127.0.0.1."""

import asyncio
import os
import signal
import socket
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, Security, Worker

import grouped
import sweep
from sweep._cli import main
from sweep._run import backlog, cluster, worker
from sweep._store.layout import RULES_REVISION
from sweep._support import progress as progress

# Killed workers and refused connections leave sockets for the collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")

SPEC = {
    "model": {"name": "seis_saturated"},
    "parameters": {"beta": np.linspace(0.01, 1.5, 40), "gamma": np.linspace(0.1, 2, 10)},
    "output": {"variables": ["R0", "final"]},
}
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        # Dask keeps calling a dead worker for this long.
        dask.config.set({"distributed.comm.timeouts.connect": "4s"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as local,
        Client(local, set_as_default=False) as own,
    ):
        yield own


@pytest.fixture(scope="module")
def whole():
    return sweep.run(SPEC, quiet=True)


def after_each_tile(monkeypatch, action):
    monkeypatch.setattr(progress.Lines, "update", lambda lines, points: action())


@contextmanager
def patched_on_workers(client, target, value):
    def start(dask_worker):
        from unittest import mock

        dask_worker.patch = mock.patch(target, return_value=value)
        dask_worker.patch.start()

    client.run(start)
    try:
        yield
    finally:
        client.run(lambda dask_worker: dask_worker.patch.stop() and None)


def test_a_cluster_gives_what_threads_give_stored_or_not(client, whole, tmp_path):
    xr.testing.assert_identical(sweep.run(SPEC, client=client, tile=50), whole)
    xr.testing.assert_identical(sweep.run(SPEC, tmp_path, client=client.scheduler.address, tile=50), whole)
    assert not list(tmp_path.rglob("*.sweep-partial"))


def test_draws_reach_workers_without_their_file(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("draws.csv").write_text("beta,initial_I\n" + "".join(f"{i / 20},{i / 99}\n" for i in range(1, 30)))
    spec = SPEC | {"parameters": {"gamma": [0.5, 1]}, "samples": {"file": "draws.csv"}}
    xr.testing.assert_identical(sweep.run(spec, client=client, tile=7), sweep.run(spec))


def test_a_killed_worker_costs_only_its_tiles_and_few_are_in_flight(client, whole, tmp_path, monkeypatch):
    victim, flying = min(client.run(os.getpid).values()), []

    def watch():
        flying.append(len(client.cluster.scheduler.tasks))
        if len(flying) == 5:
            os.kill(victim, signal.SIGKILL)

    after_each_tile(monkeypatch, watch)
    monkeypatch.setattr(backlog, "_MOST_BYTES", 0)  # which leaves one tile in a task
    xr.testing.assert_identical(sweep.run(SPEC, tmp_path, client=client, tile=5), whole)
    assert len(flying) == 80
    assert max(flying) <= 18  # The scheduler hears of releases a little late.
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


def test_cheap_tiles_share_tasks_and_a_task_that_overruns_hands_tiles_back(client, whole, tmp_path, monkeypatch):
    def tasks(store):
        before = client.cluster.scheduler.n_tasks
        xr.testing.assert_identical(sweep.run(SPEC, store, client=client, tile=5), whole)
        return client.cluster.scheduler.n_tasks - before

    monkeypatch.setattr(backlog, "_SHORTEST_SECONDS", 1000)
    assert tasks(None) < 40
    assert tasks(tmp_path / "shared") < 40
    monkeypatch.setattr(cluster, "_OVERRUN", 0)
    assert tasks(tmp_path / "handed_back") == 80


@contextmanager
def fragile_cluster(monkeypatch, on_tile):
    """One worker in this process, replaced once the run has seen it go. Dask allows no failures."""

    async def start():
        workers.append(await Worker(local.scheduler_address, nthreads=1, host="127.0.0.1", dashboard_address=own))

    def tile(engine, tiling, indices, stop):
        on_tile(*indices, stop)
        return compute_tiles(engine, tiling, indices, stop)

    workers, own, compute_tiles = [], LOCAL["dashboard_address"], worker.compute_tiles
    monkeypatch.setattr(worker, "compute_tiles", tile)
    # A write in progress holds a closing worker up, for long enough to report that its tile was stopped.
    monkeypatch.setattr(worker.Writer, "close", lambda _: time.sleep(0.1))
    monkeypatch.setattr(cluster, "_LULL_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "_RECOUNT_SECONDS", 0.02)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0, "distributed.comm.timeouts.connect": "1s"}),
        LocalCluster(n_workers=0, **LOCAL) as local,
        Client(local, set_as_default=False) as client,
    ):
        threads = cluster.Cluster.threads

        def count_then_replace(self):
            if not (found := threads(self)):
                client.sync(start)
            return found

        async def close():
            await asyncio.gather(*(each.close() for each in workers))

        monkeypatch.setattr(cluster.Cluster, "threads", count_then_replace)
        try:
            yield client
        finally:
            client.sync(close)


def end_this_worker(stop):
    """As at a wall time: the worker closes under a running tile."""
    ending = worker.get_worker()
    ending.loop.add_callback(ending.close, executor_wait=False)
    while not stop.flag[0]:
        time.sleep(0.005)
    stop.check()


def test_a_quiet_run_outlasts_workers_that_keep_ending_and_says_so(whole, tmp_path, monkeypatch, capsys):
    fatal = {5, 15, 25, 35}

    def on_tile(index, stop):
        if index in fatal:
            fatal.remove(index)
            end_this_worker(stop)

    monkeypatch.setattr(backlog, "_MOST_BYTES", 0)
    with fragile_cluster(monkeypatch, on_tile) as client:
        xr.testing.assert_identical(sweep.run(SPEC, tmp_path, client=client, tile=10, quiet=True), whole)
    said = [line.split(".")[0] for line in capsys.readouterr().err.splitlines() if line.startswith("The cluster")]
    assert said == ["The cluster has no workers left", "The cluster has a worker again"] * 4


def test_a_tile_that_ends_every_worker_ends_the_run(tmp_path, monkeypatch):
    with (
        fragile_cluster(monkeypatch, lambda index, stop: index == 1 and end_this_worker(stop)) as client,
        pytest.raises(ChildProcessError, match="again and again"),
    ):
        sweep.run(SPEC, tmp_path, client=client, tile=100)


def test_ctrl_c_stops_kernels_that_would_never_end(client, monkeypatch):
    def busy():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

    def interrupt_once_busy(self):
        if busy():
            raise KeyboardInterrupt
        return 2

    endless = {"method": "rk4", "dt": 1e-7, "max_steps": 10**10}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cluster.Cluster, "threads", interrupt_once_busy)
        sweep.run(SPEC, client=client, solver=endless, tile=100)
    for _ in range(1200):
        if not busy():
            break
        time.sleep(0.05)
    assert not busy()


def test_workers_that_cannot_see_the_store_are_refused_before_it_is_made(client, tmp_path):
    with (
        patched_on_workers(client, "sweep._store.files.Folder.exists", False),
        pytest.raises(sweep.InputError, match=r"127\.0\.0\.1.*does not see"),
    ):
        sweep.run(SPEC, tmp_path / "runs/out.zarr", client=client)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("late", [False, True])
def test_workers_of_the_same_version_with_other_rules_are_refused(client, tmp_path, monkeypatch, late):
    monkeypatch.setattr(worker, "RELEASE", ours := worker.RELEASE.replace(f"revision {RULES_REVISION}", "revision 0"))
    monkeypatch.setattr(cluster, "RELEASE", ours)
    if late:
        monkeypatch.setattr(cluster.Cluster, "_ask", lambda *arguments: {})
    with pytest.raises(sweep.InputError, match=f"has .* revision {RULES_REVISION} .* this is .* revision 0"):
        sweep.run(SPEC, tmp_path / "out.zarr", client=client, tile=100)
    assert not list(tmp_path.glob("*/R0/c" if late else "*"))


def test_workers_that_record_no_revision_are_refused(client, tmp_path):
    client.run(exec, "from sweep._run import worker; worker.HIDDEN = vars(worker).pop('RELEASE')", {})
    try:
        with pytest.raises(sweep.InputError, match="an older episweep, or none"):
            sweep.run(SPEC, tmp_path / "out.zarr", client=client)
    finally:
        client.run(exec, "from sweep._run import worker; worker.RELEASE = vars(worker).pop('HIDDEN')", {})
    assert not list(tmp_path.iterdir())


def test_a_worker_that_missed_the_first_checks_makes_its_own(client, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster.Cluster, "_ask", lambda *arguments: {})
    with (
        patched_on_workers(client, f"{worker.__name__}.probe", "no such mount"),
        pytest.raises(sweep.InputError, match="no such mount"),
    ):
        sweep.run(SPEC, tmp_path, client=client, tile=100)
    assert not (tmp_path / "R0/c").exists()


def test_an_unreachable_scheduler_is_named(tmp_path, capsys):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["run", "sir", "-o", str(tmp_path / "out.zarr"), "--scheduler", address]) == 1
    assert f"nothing answers at {address}" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_scheduler_with_tls_serves_only_those_with_its_certificate(whole, tmp_path):
    def settings(security):
        client = {"cert": security.tls_client_cert, "key": security.tls_client_key}
        tls = {"ca-file": ours.tls_ca_file, **{f"client.{name}": value for name, value in client.items()}}
        return dask.config.set({f"distributed.comm.tls.{name}": value for name, value in tls.items()})

    ours = Security.temporary()
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tls://", security=ours, **LOCAL) as local,
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
    ):
        for address in local.scheduler_address, "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port":
            with pytest.raises(sweep.InputError, match="its certificate") as caught:
                sweep.run(SPEC, client=address)
            assert caught.traceback[-1].locals["own"].status != "connecting"
        with settings(Security.temporary()), pytest.raises(ConnectionError, match="its certificate"):
            sweep.run(SPEC, client=local.scheduler_address)
        with settings(ours), dask.config.set({"distributed.comm.timeouts.connect": "30s"}):
            xr.testing.assert_identical(sweep.run(SPEC, tmp_path, client=local.scheduler_address, tile=100), whole)


def test_a_missing_extra_is_named(client, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(sweep.InputError, match=r"\.\[cluster\]"):
        patch.setitem(sys.modules, "distributed", None)
        sweep.run(SPEC, client=client)


def test_workers_need_no_input_files(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers stay where they were, so these paths lead nowhere for them.
    Path("m.csv").write_text("date,m\n2020-03-01,0.5\n2020-03-05,0.2\n")
    Path("start.csv").write_text("1,2\n3,4\n")
    spec = grouped.tables(
        parameters={"k": 1, "u": 1},
        inputs={"m": {"file": "m.csv"}},
        initial={"I": {"file": "start.csv"}},
        samples={"method": "sobol", "num": 8, "ranges": {"u[65+]": {"distribution": "expon"}}},
    )
    found = sweep.run(spec, tmp_path / "s", client=client, tile=5, quiet=True)
    xr.testing.assert_identical(found, sweep.run(spec, quiet=True))
