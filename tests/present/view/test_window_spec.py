"""The spec for a window runs, and gives what is shown."""

import json
import tomllib

import numpy as np
import pytest
import xarray as xr

import grouped
import sweep
from present.view.serving import check_spec, check_sweeps, get, served
from sweep._present.view.explorer import Explorer
from sweep._present.view.views import read_view
from sweep._present.view.window_spec import spec_of_window
from sweep._spec import load
from sweep._spec.builtins import builtin_names
from sweep._store.layout import SPEC_KEY
from sweep._store.reading import Results


def window_of(spec, query):
    """The view of a sweep that has not been run, so that nothing compiles, and the text of its spec."""
    coordinates = {axis.name: np.array(axis.labels or axis.values) for axis in spec.axes}
    status = list(coordinates), np.zeros(list(map(len, coordinates.values())), np.uint8)
    dataset = xr.Dataset({"status": status}, coordinates, {SPEC_KEY: json.dumps(spec.data)})
    explorer = Explorer(Results.open(dataset))
    view = read_view(explorer, {"variable": "status", **query})
    sides = view.fresh | {name: coordinates[name][each] for name, each in view.stored.items()}
    held = {name: coordinates[name][index] for name, index in view.held.items()}
    return sides, held, spec_of_window(explorer, view)["text"]


@pytest.mark.parametrize("name", builtin_names())
def test_every_built_in(name):
    spec = load(name)
    names = [axis.name for axis in spec.axes]
    window = [[axis.name, np.quantile(axis.values, [0.2, 0.7])] for axis in spec.axes[:2]]
    held = {"sides": names[-1:], "indices": [[each, 1] for each in names]}
    for query in {"sides": names[:2]}, {"sides": names[:2], "window": window, "count": 301}, held:
        sides, fixed, text = window_of(spec, query)
        again = load(tomllib.loads(text))
        check_sweeps(again, sides, fixed)
        assert (again.model.rates, again.solver) == (spec.model.rates, spec.solver)
        assert "window" not in query or {len(axis.values) for axis in again.axes} == {301}


def test_a_thinned_axis_that_all_members_share():
    spec = load("seir_ages", parameters={"coverage": {"start": 0, "stop": 1, "num": 1000}})
    sides, _, text = window_of(spec, {"sides": ["coverage"]})
    (axis,) = load(tomllib.loads(text)).axes
    assert axis.values.tolist() == sides["coverage"].tolist()


def test_a_scenario_that_leaves_an_axis_unused():
    spec = load("sir", parameters={"cut": [0.1, 0.2]}, scenarios={"masks": {"beta": "cut*beta"}, "usual": {}})
    again = load(tomllib.loads(window_of(spec, {"sides": ["cut"], "indices": [["scenario", 1]]})[2]))
    assert again.axes[-1].labels[0] == "usual"


def test_a_window_over_a_member_and_a_start_with_a_held_draw():
    tables = grouped.tables()
    tables["parameters"] = {"u": 1, "u[65+]": [2, 1, 3]}
    tables["initial"] |= {"I[young,north]": [0.1, 1]}
    tables["samples"] = {"k": [0.5, 0.7]}
    del tables["scenarios"]
    ds = sweep.run(tables, quiet=True)
    first, second, _ = ds.status.dims[-3:]
    query = {"variable": "final", "sides": [first, second], "indices": [["sample", 1], ["state", 2]]}
    zoomed = query | {"window": [[first, [1, 3]], [second, [0.1, 1]]], "count": 3}
    with served(ds) as server:
        stored, (computed, text) = get(server, "/map", query), check_spec(server, zoomed)
        point = get(server, "/point", zoomed | {"clicked": {"at": [[first, 1.5], [second, 0.3]]}})
        draws, _ = check_spec(server, {"variable": "final", "sides": ["k"]})
    np.testing.assert_allclose(computed["values"][:3] + computed["values"][6:], stored["values"], 1e-12)
    again = sweep.run(tomllib.loads(text), quiet=True).final.isel(state=2).squeeze()
    np.testing.assert_allclose(again.T.values.ravel(), computed["values"], 1e-12)
    assert dict(point["at"]) == {first: 1.5, second: 0.3, "k": 0.7}
    assert "total I" in [each["name"] for each in point["states"]]
    assert draws["sides"][0]["ticks"] == [0.5, 0.7]
