"""Stores of each format open, and one that mixes the rules of two says so."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from benchmarks.accuracy.scores import flat

HERE = Path(__file__).parent
SPEC = HERE / "format_1" / "labelled.toml"


def unpacked(format, folder):
    with zipfile.ZipFile(HERE / f"format_{format}" / "labelled.zip") as archive:
        archive.extractall(folder)
    return folder


def test_resuming_format_1_keeps_its_tiles_and_says_so_for_good(tmp_path):
    store = unpacked(1, tmp_path)
    old = xr.open_zarr(store).load()
    assert flat(old.outcome).tolist() == ["disease_free", "undecided", "not_computed", "not_computed"]
    assert "decided now" in sweep.info(store) and "earlier release" not in sweep.info(store)
    for _ in range(2):
        with pytest.warns(UserWarning, match="earlier release began"):
            ds = sweep.run(SPEC, store, quiet=True).load()
    assert flat(ds.outcome).tolist() == ["disease_free", "undecided", "endemic", "extinct"]
    assert ds.isel(b=slice(2)).equals(old.isel(b=slice(2)))
    assert (ds.episweep_format, ds.episweep_begun_as_format) == (2, 1)
    assert xr.open_zarr(store, consolidated=False).outcome.attrs == ds.outcome.attrs
    text = sweep.info(store, verify=True)
    assert "earlier release began" in text and "all are sound" in text
    fresh = sweep.run(SPEC, store, overwrite=True, quiet=True)
    assert flat(fresh.outcome)[1] == "extinct" and "episweep_begun_as_format" not in fresh.attrs


def test_a_finished_store_of_format_1_is_left_as_it_is(tmp_path):
    store = unpacked(1, tmp_path)
    for first in store.glob("*/c/0"):
        if first.parts[-3] not in ("b", "state"):
            (shutil.copytree if first.is_dir() else shutil.copy)(first, first.with_name("1"))
    before = (store / "zarr.json").read_bytes()
    assert sweep.run(SPEC, store, quiet=True).episweep_format == 1
    assert (store / "zarr.json").read_bytes() == before
    (store / "R0/c/1").unlink()
    with pytest.warns(UserWarning, match="An earlier release began|missing or damaged"):
        assert sweep.run(SPEC, store, quiet=True).episweep_begun_as_format == 1


def test_a_variable_that_did_not_apply_then_is_not_added(tmp_path):
    store = unpacked(1, tmp_path)
    root = json.loads((store / "zarr.json").read_text())
    del root["consolidated_metadata"]["metadata"]["regime"]
    (store / "zarr.json").write_text(json.dumps(root))
    shutil.rmtree(store / "regime")
    for _ in range(2):
        with pytest.warns(UserWarning, match="earlier release began"):
            ds = sweep.run(SPEC, store, quiet=True)
    assert "regime" not in ds and (ds.status == 1).all()


def test_a_store_of_format_2_opens_and_resumes(tmp_path):
    """It is the same sweep, as format 2 was first written, with the same tile missing."""
    store = unpacked(2, tmp_path)
    assert "Points done: 2 of 4" in sweep.info(store, verify=True)
    ds = sweep.run(SPEC, store, quiet=True)
    assert flat(ds.outcome).tolist() == ["disease_free", "extinct", "endemic", "extinct"]
    assert_allclose(ds.R0, np.array([0.5, 2, 1, 3]) / 0.8)
