"""Stores in S3, against a moto server on this machine."""

import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest
import s3fs
import xarray as xr
from moto.server import ThreadedMotoServer

import sweep
from sweep import InputError
from sweep._cli import main
from sweep._store.locations import folder_at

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


def test_a_sweep_is_run_repaired_read_and_replaced(s3, spec, tmp_path):
    url, local = "s3://bucket/runs/one.zarr", sweep.run(spec)
    xr.testing.assert_identical(sweep.run(spec, url, tile=2).load(), local)
    assert not any(b"dummy" in data or b"127.0.0.1" in data for data in s3.cat(s3.find(url)).values())

    s3.pipe_file(f"{url}/R0/c/1/0", b"spoilt")
    s3.rm_file(f"{url}/final/c/2/0/0")
    with pytest.raises(InputError, match="--verify"):
        sweep.plot(url, tmp_path / "map.png")
    assert "Points done: 4 of 8" in sweep.info(url, verify=True)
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
