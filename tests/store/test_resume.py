"""Whole sweeps that are killed, run out of room or are damaged."""

import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep import InputError
from sweep._cli import main

FORMAT_1 = Path(__file__).parent / "format_1"
SPEC = FORMAT_1 / "spec.toml"


def run(store, **options):
    return sweep.run(SPEC, store, tile=4, quiet=True, **options)


def contents(path):
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def inodes(path):
    return {key: (path / key).stat().st_ino for key in contents(path)}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole")
    run(path)
    return path


@pytest.fixture
def store(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "out.zarr")


def test_killed_runs_resume():
    script = Path(__file__).parents[2] / "scripts" / "kill_test.py"
    done = subprocess.run([sys.executable, script, "--kills", "12"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "every store resumed to the same bytes" in done.stdout


def test_a_disk_that_fills_at_any_write_loses_nothing(whole, tmp_path, monkeypatch):
    real = Path.open
    for room in range(len(contents(whole))):
        left, path = iter(range(room)), tmp_path / str(room)

        def cramped(file, mode="r", *arguments, left=left, **options):
            if mode == "wb" and tmp_path in file.parents and next(left, None) is None:
                with real(file, mode) as half:
                    half.write(b"half")
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(file, mode, *arguments, **options)

        with monkeypatch.context() as patch, pytest.raises(OSError, match=r"space|full"):
            patch.setattr(Path, "open", cramped)
            run(path, workers=1)
        run(path)
        assert contents(path) == contents(whole)


HARMS = {
    "flipped": lambda file: file.write_bytes(bytes([file.read_bytes()[0] ^ 1]) + file.read_bytes()[1:]),
    "emptied": lambda file: file.write_bytes(b""),
    "deleted": Path.unlink,
}


@pytest.mark.filterwarnings("ignore:.*will be computed again")
@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("key", ["final/c/1/0/0", "status/c/1/0", "a/c/0", "b/c/0", "state/c/0", "final/zarr.json"])
def test_verify_finds_a_fault_and_the_next_run_repairs_only_that(store, whole, key, harm):
    HARMS[harm](store / key)
    untouched = {name: inode for name, inode in inodes(store).items() if name != key and "/c/1/" not in name}
    harmed = contents(store)
    if (key, harm) == ("status/c/1/0", "deleted"):  # which is just a tile that is not done
        assert "Points done: 8 of 12" in sweep.info(store, verify=True)
    else:
        with pytest.raises(OSError, match=f"{key}  {'missing' if harm == 'deleted' else 'damaged'}"):
            sweep.info(store, verify=True)
    assert contents(store) == harmed
    run(store)
    assert contents(store) == contents(whole)
    assert untouched.items() <= inodes(store).items()


def test_verify_leaves_a_sound_store_alone(store, whole, capsys):
    assert main(["info", str(store), "--verify"]) == 0
    assert "Checked 10 chunks: all are sound" in capsys.readouterr().out
    assert contents(store) == contents(whole)


@pytest.mark.parametrize(
    ("key", "harm"),
    [
        ("status/c/1/0", "flipped"),
        ("final/c/1/0/0", "emptied"),
        *((key, harm) for key in ("a/c/0", "b/c/0", "state/c/0", "sample/c/0") for harm in HARMS),
    ],
)
def test_a_reader_that_meets_damage_points_to_verify(store, key, harm):
    HARMS[harm](store / key)
    with pytest.raises(InputError, match="sweep info --verify"):
        sweep.info(store)
    with pytest.raises(InputError, match="sweep info --verify"):
        sweep.open(store).load()


def test_an_opened_store_is_lazy_and_can_be_grouped_by_its_draws(whole):
    ds = sweep.open(whole)
    assert ds.final.chunks
    assert ds.final.groupby("b").mean().sizes["b"] == 4
    xr.testing.assert_identical(ds, sweep.run(SPEC, quiet=True))


def test_a_lazy_dataset_never_reads_the_sweep_that_replaced_it(store):
    ds = sweep.open(store)
    run(store, overwrite=True, solver={"t_end": 2})
    with pytest.raises(InputError, match="replaced after it was opened"):
        ds.final.load()


def test_importing_all_names_spares_the_builtin_open():
    exec("from sweep import *", names := {})
    assert "run" in names and "open" not in names


def test_a_changed_sample_file_is_refused_with_the_draw(tmp_path):
    draws, spec = tmp_path / "draws.csv", tmp_path / "spec.toml"
    spec.write_text(
        'model.equations = "x\' = -b*x"\nsamples.file = "draws.csv"\nsolver.t_end = 1\noutput.variables = ["final"]'
    )
    draws.write_text("b\n1\n2\n3\n")
    sweep.run(spec, tmp_path / "out", quiet=True)
    before = contents(tmp_path / "out")
    draws.write_text("b\n1\n2.5\n3\n")
    with pytest.raises(InputError, match=r"b, draw 2 is 2.0 in the store and 2.5 here"):
        sweep.run(spec, tmp_path / "out")
    assert contents(tmp_path / "out") == before


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
def test_an_analysis_that_kept_our_attributes_is_never_removed(whole, tmp_path):
    xr.open_zarr(whole).isel(a=[0]).to_zarr(tmp_path / "mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="another program"):
        run(tmp_path / "mine", overwrite=True)
    with pytest.raises(InputError, match="another program"):
        sweep.info(tmp_path / "mine", verify=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda root, arrays: root["attributes"].update(episweep_format=99), "Upgrade"),
        (lambda root, arrays: arrays["a"]["codecs"].append({"name": "numcodecs.pickle"}), "not written by sweep"),
        (lambda root, arrays: arrays["a"].update(zarr_format=2, filters=[{"id": "pickle"}]), "not written by sweep"),
        (lambda root, arrays: arrays.update({"../other": arrays["final"]}), "not written by sweep"),
    ],
)
def test_metadata_that_cannot_be_trusted_is_refused_by_every_command(store, edit, cause):
    root = json.loads((store / "zarr.json").read_text())
    edit(root, root["consolidated_metadata"]["metadata"])
    (store / "zarr.json").write_text(json.dumps(root))
    before = contents(store)
    for command in (
        run,
        lambda path: run(path, overwrite=True),
        sweep.info,
        lambda path: sweep.info(path, verify=True),
        sweep.open,
        sweep.plot,
        sweep.bifurcations,
    ):
        with pytest.raises(InputError, match=cause):
            command(store)
    assert contents(store) == before
