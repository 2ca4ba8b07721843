"""Stores in S3, against a moto server on this machine, and a proxy that makes it fail."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from itertools import count

import fsspec
import pytest
import s3fs
import xarray as xr
from distributed import Client, LocalCluster
from moto.server import ThreadedMotoServer

import sweep
from faulty_proxy import Proxy
from sweep import InputError
from sweep._cli import main
from sweep._run import plan
from sweep._store.locations import folder_at
from sweep._store.s3 import bucket, requests

SECRET = "dummy-secret"
SPEC = """
model = { equations = "I' = beta*I*(1 - I) - gamma*I", infected = ["I"] }
parameters = { beta = [0.1, 0.2, 0.4, 0.8], gamma = [0.25, 0.5] }
initial = { I = 0.01 }
solver = { t_end = 1 }
output = { variables = ["R0", "final"] }
"""


@pytest.fixture(scope="module", autouse=True)
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    settings = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        # Set here too, where it outranks an endpoint in the user's own fsspec settings.
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
        files = s3fs.S3FileSystem(use_listings_cache=False)
        files.mkdir("bucket")
        yield files
    server.stop()


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "spec.toml").write_text(SPEC)
    return tmp_path / "spec.toml"


@pytest.fixture
def proxy(monkeypatch):
    proxy = Proxy(os.environ["AWS_ENDPOINT_URL"])
    monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.url)
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": proxy.url})
    yield proxy
    proxy.stop()


@pytest.fixture
def url(tmp_path):
    return f"s3://bucket/{tmp_path.name}"


@pytest.fixture
def hurried(monkeypatch):
    monkeypatch.setattr(requests, "BRIEF_SECONDS", 0.2)
    monkeypatch.setattr(requests, "PATIENT_SECONDS", 2)


def contents(s3, url):
    return {path.removeprefix(url.removeprefix("s3://") + "/"): data for path, data in s3.cat(s3.find(url)).items()}


def local_contents(spec, tmp_path, **options):
    sweep.run(spec, store := tmp_path / "local.zarr", **options)
    return {file.relative_to(store).as_posix(): file.read_bytes() for file in store.rglob("*") if file.is_file()}


def test_a_sweep_is_run_repaired_read_and_replaced(s3, spec, tmp_path):
    url, local = "s3://bucket/runs/one.zarr", sweep.run(spec)
    xr.testing.assert_identical(sweep.run(spec, url, tile=2).load(), local)
    assert not any(b"dummy" in data or b"127.0.0.1" in data for data in s3.cat(s3.find(url)).values())

    s3.pipe_file(f"{url}/R0/c/1/0", b"spoilt")
    s3.rm_file(f"{url}/final/c/2/0/0")
    with pytest.raises(InputError, match="--verify"):
        sweep.plot(url, tmp_path / "map.png")
    with pytest.raises(OSError, match="Damaged or missing files: 2"):
        sweep.info(url, verify=True)
    with pytest.warns(UserWarning, match="2 finished tiles"):
        xr.testing.assert_identical(sweep.run(spec, url).load(), local)

    assert sweep.plot(url, tmp_path / "map.png").collections
    assert sweep.bifurcations(url).equals(sweep.bifurcations(local))

    s3.pipe_file(f"{url}/final notes.txt", b"mine")
    with pytest.raises(InputError, match="t_end"):
        sweep.run(spec, url, solver={"t_end": 2})
    replaced = sweep.run(spec, url, overwrite=True, solver={"t_end": 2})
    xr.testing.assert_identical(replaced.load(), sweep.run(spec, solver={"t_end": 2}))
    assert s3.cat_file(f"{url}/final notes.txt") == b"mine"
    assert len(s3.find(f"{url}/final/c")) == 1


def test_parts_that_start_together_fill_one_store(spec):
    url = "s3://bucket/parts.zarr"
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda part: sweep.run(spec, url, tile=2, part=part), [(1, 3), (2, 3)]))
    assert "not_computed" in sweep.info(url)
    xr.testing.assert_identical(sweep.run(spec, url, part=(3, 3)).load(), sweep.run(spec))


def test_the_first_to_create_a_key_keeps_it_and_a_pickle_holds_no_secret():
    pickled = pickle.dumps(folder_at("s3://bucket/claimed/"))
    folder = pickle.loads(pickled)
    folder.create("key", b"first")
    folder.create("key", b"second")
    assert (folder.read("key"), folder.entries(), folder.free_bytes()) == (b"first", ["key"], None)
    folder.remove("key")
    assert not folder.exists("key")
    assert SECRET.encode() not in pickled


def test_other_objects_are_left_alone(s3, spec):
    s3.pipe_file("bucket/work/thesis.tex", b"years of work")
    with pytest.raises(InputError, match=r"thesis\.tex"):
        sweep.run(spec, "s3://bucket/work", overwrite=True)
    assert s3.find("bucket/work") == ["bucket/work/thesis.tex"]


def test_a_missing_bucket_is_bad_input(spec):
    with pytest.raises(InputError, match="no such bucket"):
        sweep.run(spec, "s3://absent/out.zarr")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(InputError, match=r"\.\[s3\]"):
        sweep.info("s3://bucket/out.zarr")


@pytest.mark.parametrize(
    "url",
    [
        "s3://key:{}@bucket/out",
        "s3://key:a/{}@bucket/out",
        "s3://bucket/out?token={}",
        "s3:/key:{}@bucket/out",
        "other://key:{}@bucket/out",
    ],
)
def test_a_url_with_credentials_is_refused_and_not_repeated(url, spec, capsys):
    url = url.format(SECRET)
    for command in (["run", str(spec), "-o", url], ["info", url], ["info", url, "--verify"]):
        assert main(command) == 2
        assert SECRET not in "".join(capsys.readouterr())


def test_listing_and_removal_pass_the_first_page_and_spare_neighbours(proxy, url):
    proxy.page_size = 2
    folder, keys = folder_at(url), [f"a/{number}" for number in range(5)]
    folder.write_together({key: [b"x", b"y"] for key in [*keys, "ab/0", "b", "c"]})
    assert (list(folder.keys_under("a")), folder.entries()) == (keys, ["a", "ab", "b", "c"])
    proxy.fault = lambda request: (501, "NotImplemented") if request.command == "POST" else None
    folder.remove("a")
    assert (folder.entries(), folder.read("ab/0")) == (["ab", "b", "c"], b"xy")
    proxy.fault = lambda request: (403, "AccessDenied") if request.command == "DELETE" else None
    with pytest.raises(InputError, match="denied"):
        folder.remove("b")


def empty_listings(request):
    return (200, "Empty") if "list-type" in request.path else None


def test_an_overwrite_keeps_no_old_tile_even_if_every_listing_is_empty(s3, proxy, spec, url, tmp_path):
    sweep.run(spec, url, tile=2)
    proxy.fault, other = empty_listings, {"parameters": {"beta": [1, 2, 3, 4]}, "tile": 4}
    sweep.run(spec, url, overwrite=True, **other)
    proxy.fault = lambda _: None
    assert contents(s3, url) == local_contents(spec, tmp_path, **other)


def test_parts_begin_a_store_of_other_rules_again_unless_it_is_finished(s3, proxy, spec, url, tmp_path, monkeypatch):
    sweep.run(spec, url, tile=2)
    monkeypatch.setattr(plan, "RULES_REVISION", plan.RULES_REVISION + 1)
    before, proxy.fault = contents(s3, url), empty_listings
    with pytest.warns(UserWarning, match="left as it is"):
        sweep.run(spec, url)
    proxy.fault = lambda _: None
    assert contents(s3, url) == before
    s3.rm_file(f"{url}/status/c/3/0")
    with pytest.warns(UserWarning, match="all of it is computed again"), ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda part: sweep.run(spec, url, tile=4, part=part), [(1, 2), (2, 2)]))
    assert contents(s3, url) == local_contents(spec, tmp_path, tile=4)


@pytest.mark.parametrize("refusal", [(501, "NotImplemented"), (400, "InvalidArgument"), (403, "AccessDenied")])
def test_parts_need_no_conditional_write(refusal, s3, proxy, spec, url, tmp_path):
    proxy.fault = lambda request: refusal if "If-None-Match" in request.headers else None
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda part: sweep.run(spec, url, tile=4, part=part), [(1, 2), (2, 2)]))
    assert proxy.faults
    assert contents(s3, url) == local_contents(spec, tmp_path, tile=4)


@pytest.mark.parametrize("ignored", [False, True])
def test_rivals_agree_on_who_created_a_key_without_conditional_writes(ignored, proxy, url):
    def fault(request):
        if "If-None-Match" in request.headers and not ignored:
            return 501, "NotImplemented"
        del request.headers["If-None-Match"]
        if request.command == "PUT" and request.path.endswith("/key"):
            time.sleep(0.3 * next(writes))  # A second write would land after the first was read back.

    def create(data):
        (folder := folder_at(url)).create("key", data)
        return folder.read("key")

    proxy.fault, writes = fault, count(1)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(create, [b"1", b"2", b"3"])) in ({b"1"}, {b"2"}, {b"3"})


def test_the_claim_of_a_killed_process_lapses(url, monkeypatch):
    monkeypatch.setattr(bucket, "_STALE_SECONDS", 0.2)
    (folder := folder_at(url)).write("key.other.sweep-partial", b"")
    folder.create("key", b"mine")
    assert folder.read("key") == b"mine"


@pytest.mark.parametrize(
    "fault", [(409, "ConditionalRequestConflict"), (500, "InternalError"), (503, "SlowDown"), "drop", "reset", "cut"]
)
def test_every_request_may_fail_twice(fault, s3, proxy, spec, url, tmp_path, monkeypatch):
    monkeypatch.setattr(requests, "_FIRST_PAUSE", 0.001)
    tries = {}
    # Two in three, since aiohttp repeats a dropped request once by itself.
    proxy.fault = lambda request: fault if next(tries.setdefault(request.requestline, count(1))) % 3 else None
    xr.testing.assert_identical(sweep.run(spec, url).load(), sweep.run(spec))
    assert contents(s3, url) == local_contents(spec, tmp_path)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ((400, "ExpiredToken"), "expired"),
        ((400, "InvalidToken"), "token is not valid"),
        ((403, "RequestTimeTooSkewed"), "clock"),
        ((403, "AccessDenied", formatdate(0, usegmt=True)), "clock"),
        ((403, "InvalidAccessKeyId"), "does not know this access key"),
        ((403, "SignatureDoesNotMatch"), "signature is wrong"),
        ((403, "AccessDenied"), "access is denied"),
        ((507, "XMinioStorageFull"), "no room"),
    ],
)
def test_refusals_are_told_apart_and_not_repeated(fault, words, proxy, url):
    proxy.fault, folder = lambda _: fault, folder_at(url)
    for request in (folder.read, folder.stamp, folder.write, folder.remove):
        with pytest.raises((InputError, OSError), match=words) as caught:
            request("key")
        assert "dummy" not in str(caught.value)
    assert proxy.faults <= 6  # GET follows a refused HEAD, and botocore may ask for the region.


@pytest.mark.parametrize("fault", ["reset", "cut", (500, "InternalError")])
def test_a_lasting_failure_in_a_read_is_one_line(fault, proxy, hurried, spec, url, tmp_path, capsys):
    sweep.run(spec, url)
    capsys.readouterr()
    proxy.fault = lambda request: fault if "/R0/c/" in request.path else None
    assert main(["plot", url, "-o", str(tmp_path / "map.png")]) == 1
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "HTTP/1.1" not in line]  # moto's log
    assert "kept failing" in line


def test_only_a_service_that_has_answered_is_waited_for(proxy, hurried, url):
    (folder := folder_at(url)).write("key", b"data")
    early = pickle.dumps(folder)
    folder.stamp("key")
    late = pickle.dumps(folder)
    proxy.stop()
    for fresh in (folder_at(url), pickle.loads(early)):
        with pytest.raises(OSError, match=r"for [01] s .*AWS_ENDPOINT_URL"):
            fresh.read("key")
    threading.Timer(0.8, proxy.start).start()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda each: each.read("key"), [folder, pickle.loads(late)])) == [b"data"] * 2


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_another_thread_can_end_the_waiting(proxy, url):
    proxy.fault, folder = lambda _: (503, "SlowDown"), folder_at(url)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(folder.write, "key", b"")
        wait_until(lambda: proxy.faults)
        folder.abandon()
        assert isinstance(waiting.exception(timeout=5), InterruptedError)


def test_ctrl_c_ends_the_waiting(proxy, spec, url):
    proxy.fault = lambda request: (503, "SlowDown") if request.command == "PUT" and "/R0/c/" in request.path else None
    code = "import signal, sys, sweep._cli; signal.signal(2, signal.default_int_handler); sys.exit(sweep._cli.main())"
    with subprocess.Popen([sys.executable, "-c", code, "run", spec, "-o", url], stderr=subprocess.PIPE) as process:
        wait_until(lambda: proxy.faults)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=10)[1]
    assert process.returncode == 130


def test_a_cluster_outlasts_a_killed_worker_and_a_restart(s3, proxy, spec, url, tmp_path):
    """A quick version of scripts/hosts_test.py."""

    def fault(request):
        if request.command == "PUT" and "/status/c/" in request.path and next(records) == 2:
            os.kill(pids[0], signal.SIGKILL)
            proxy.stop()
            threading.Timer(1.5, proxy.start).start()
            return "reset"

    records = count()
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pids, proxy.fault = list(client.run(os.getpid).values()), fault
        sweep.run(spec, url, tile=1, client=client)
        assert pids[0] not in client.run(os.getpid).values()
    assert contents(s3, url) == local_contents(spec, tmp_path, tile=1)
