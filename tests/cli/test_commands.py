"""The commands, called in this process."""

import errno
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import sweep
from sweep._cli import main
from sweep._store.files import Folder

SPEC = """
[model]
name = "seis_saturated"
[parameters]
beta = { start = 0.01, stop = 1.5, num = 10 }
gamma = [0.1, 0.5, 1, 2]
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line beside seis.toml, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    Path("seis.toml").write_text(SPEC)

    def call(line, expect=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == expect, printed
        return printed.err if expect else printed.out

    return call


def test_from_a_builtin_to_a_figure(command):
    assert "seis_saturated" in command("new")
    text = command("new seis_saturated")
    assert tomllib.loads(text)["model"]["infected"] == ["E", "I"]
    Path("mine.toml").write_text(text.replace("num = 200", "num = 5"), encoding="utf-8")
    assert "R0" in command("model mine.toml")
    assert "25 points done" in command("run mine.toml -o runs/out.zarr")
    command("plot runs/out.zarr -o figures/line.svg --at gamma=1")
    assert "<svg" in Path("figures/line.svg").read_text(encoding="utf-8")


def test_a_partial_store_is_reported_and_resumed(command):
    command("run seis.toml -o out.zarr --tile 8")
    Path("out.zarr/status/c/3/0").unlink()
    words = " ".join(command("info out.zarr").split())
    assert "32 of 40 (80.0%)" in words
    assert "not_computed 8 20.0% ok 32 80.0%" in words
    assert "32 from an earlier run" in command("run seis.toml -o out.zarr")
    assert "40 of 40 (100%)" in command("info out.zarr")


def test_failed_points_are_counted_even_from_an_earlier_run(command):
    Path("seis.toml").write_text(SPEC + "[solver]\nmax_steps = 2")
    for _ in range(2):
        assert "40 of 40 points failed: 40 max_steps" in command("run seis.toml -o out.zarr")


def test_info_counts_any_label_and_never_rounds_a_point_away():
    def label(values, meanings):
        return "x", values, {"flag_values": [0, 1, 2], "flag_meanings": meanings}

    variables = {
        "status": label([1] * 2000, "not_computed ok max_steps"),
        "colour": label([1] * 1999 + [2], "none red blue"),
    }
    words = " ".join(sweep.info(xr.Dataset(variables).chunk(300)).split())
    assert words.endswith("status ok 2,000 100% colour red 1,999 >99.9% blue 1 <0.1%")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "usage"),
        ("run seis.toml", "-o"),
        ("run absent.toml -o out.zarr", "absent.toml"),
        ("run seis.toml -o out.zarr --workers 0", "workers"),
        ("run seis.toml -o out.zarr --tile many", "--tile"),
        ("run seis.toml -o seis.toml", "is a file"),
        ("new seis_saturate", "Did you mean 'seis_saturated'"),
        ("info out.zarr", "no store"),
        ("plot . -o map.png", "no store"),
        ("plot out.zarr -o map.png --at beta", "NAME=VALUE"),
        ("plot out.zarr -o map.png --at beta=1 --at beta=2", "twice"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(command, tmp_path, line, named):
    assert named in command(line, expect=2)
    assert [path.name for path in tmp_path.iterdir()] == ["seis.toml"]


def test_a_damaged_chunk_is_reported(command):
    command("run seis.toml -o out.zarr")
    Path("out.zarr/R0/c/0/0").write_bytes(b"not a chunk")
    assert "damaged" in command("plot out.zarr -o map.png", expect=2)


def test_a_full_disk_exits_with_1(command, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Folder, "write", full)
    assert "No space" in command("run seis.toml -o out.zarr", expect=1)


def test_a_part_reports_its_own_points(command):
    assert "part 1 of 2, 24 points done in" in command("run seis.toml -o out.zarr --tile 8 --part 1/2")
    assert "part 2 of 2, 16 points done in" in command("run seis.toml -o out.zarr --part 2/2")
    assert "3/16" in command("run seis.toml -o out.zarr --part 3", expect=2)


def test_only_a_dry_run_needs_no_store(command):
    assert "Points: 40, in 1 tile" in command("run seis.toml --dry-run")
    assert "free" in command("run seis.toml -o out.zarr --dry-run")
    assert "-o" in command("run seis.toml", expect=2)
    assert not Path("out.zarr").exists()
