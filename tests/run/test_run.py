"""`sweep.run` from end to end."""

import json
import threading

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sweep
from sweep._run.tiles import Writer

SEIS = {
    "model": {"name": "seis_saturated", "time_unit": "days"},
    "parameters": {"gamma": [2, 0.1, 0.7], "beta": np.linspace(0.01, 1.5, 11)},
    "initial": {"I": [0.01, 0.3]},
    "output": {"times": [0, 3.3, 200], "dtype": "float32"},
}


@pytest.fixture(scope="module")
def whole():
    return sweep.run(SEIS, workers=1, quiet=True)


def test_each_point_lands_at_its_coordinates(whole):
    assert whole.trajectory.dims == ("gamma", "beta", "initial_I", "time", "state")
    assert whole.gamma.values.tolist() == [2, 0.1, 0.7]
    r0 = 0.25 * 0.74 * whole.beta / (0.09 * 0.34 * (0.1 + whole.gamma))
    assert_allclose(whole.R0, r0.broadcast_like(whole.R0), rtol=1e-10)
    start = whole.trajectory.sel(time=0, state="I")
    assert_allclose(start, whole.initial_I.broadcast_like(start), rtol=1e-6)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(tile=st.integers(1, 70), workers=st.integers(1, 3))
def test_results_are_identical_under_any_tiling_stored_or_not(whole, tmp_path_factory, tile, workers):
    for store in (None, tmp_path_factory.mktemp("store")):
        ds = sweep.run(SEIS, store, tile=tile, workers=workers, quiet=True)
        assert bool(ds.chunks) == (store is not None)
        xr.testing.assert_identical(ds, whole)
        assert {**ds.dtypes} == {**whole.dtypes}


def test_a_sweep_with_no_axes_is_one_point(tmp_path):
    tables = {"model": {"name": "seis_saturated"}, "output": SEIS["output"]}
    for _ in range(2):
        ds = sweep.run(store=tmp_path, **tables)
        assert ds.status.dims == ()
        assert_allclose(ds.R0, 0.25 * 0.74 * 0.87 / (0.09 * 0.34))
    xr.testing.assert_identical(ds, sweep.run(**tables))


def test_a_second_run_keeps_the_tiling_and_computes_only_what_is_missing(whole, tmp_path):
    sweep.run(SEIS, tmp_path, tile=22)
    (tmp_path / "status/c/1/0/0").unlink()
    before = {file: file.stat().st_ino for file in tmp_path.glob("R0/c/*/0/0")}
    xr.testing.assert_identical(sweep.run(SEIS, tmp_path, tile=5), whole)
    assert [file.parts[-3] for file, inode in before.items() if file.stat().st_ino != inode] == ["1"]


def test_the_same_axes_in_another_order_are_another_sweep(tmp_path):
    sweep.run(SEIS, tmp_path)
    swapped = SEIS | {"parameters": dict(reversed(SEIS["parameters"].items()))}
    with pytest.raises(sweep.InputError, match=r"\(gamma, beta, initial_I\) in the store"):
        sweep.run(swapped, tmp_path)
    assert sweep.run(swapped, tmp_path, overwrite=True).R0.dims == ("beta", "gamma", "initial_I")


def test_the_attributes_describe_and_reproduce_the_sweep(whole):
    assert whole.attrs["episweep_version"] == sweep.__version__
    assert whole.time.units == whole.peak_time.units == "day"
    assert whole.status.flag_meanings.split()[:2] == ["not_computed", "ok"]
    xr.testing.assert_identical(sweep.run(json.loads(whole.attrs["spec"])), whole)


def test_outputs_give_way_to_axes_of_their_names(tmp_path):
    ds = sweep.run(
        store=tmp_path,
        model={"equations": "S' = Status*(1 - S) - R0*S*I\nI' = R0*S*I - I", "infected": ["I"]},
        parameters={"R0": [0.5, 3], "Status": [1, 2]},
        initial={"S": 1, "I": 0.1},
        solver={"t_end": 1},
        output={"variables": ["R0"]},
    )
    assert set(ds.data_vars) == {"R0_", "status_"}
    assert_allclose(ds.R0_, [[0.5, 0.5], [3, 3]])
    assert "4 of 4" in sweep.info(tmp_path)
    assert sweep.plot(ds, tmp_path / "map.png").get_xlabel() == "R₀"


@pytest.mark.parametrize("option", [{"workers": 0}, {"tile": 2.5}, {"tile": True}, {"paramters": {}}])
def test_a_bad_option_is_named_and_leaves_no_store(tmp_path, option):
    with pytest.raises(sweep.InputError, match=next(iter(option))):
        sweep.run(SEIS, tmp_path / "out.zarr", **option)
    assert not list(tmp_path.iterdir())


def test_closing_a_writer_abandons_a_write_that_waits():
    begun, abandoned = threading.Event(), threading.Event()
    writer = Writer(lambda *_: begun.set() or abandoned.wait(60), abandoned.set)
    threading.Thread(target=writer, args=(0, {"status": np.ones(1, int)})).start()
    begun.wait(60)
    writer.close()
    assert abandoned.is_set()
