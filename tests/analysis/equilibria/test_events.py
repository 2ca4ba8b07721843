"""Equilibria after events, beside scenarios, and as `[output] states` reports them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from benchmarks.accuracy.scores import flat

SIS = {
    "model": {
        "equations": "new = b*S*I\nS' = g*I - new\nI' = new - g*I\ncases' = new\nshare = cases/(S + I)",
        "infected": ["I"],
    },
    "parameters": {"b": 0.5, "g": 0.2},
    "initial": {"S": 0.99, "I": 0.01},
    "solver": {"t_end": 50},
    "output": {"variables": ["regime", "equilibrium"]},
}

pytestmark = pytest.mark.filterwarnings("ignore:.*share")


def run(**tables):
    return sweep.run(SIS, quiet=True, **tables)


def test_parameters_are_those_that_the_events_have_left_in_order():
    events = {"halve": {"at": [10, "T"], "set": {"b": "b/2"}}, "reset": {"at": 20, "set": {"b": 0.6}}}
    ds = run(events=events, parameters={"T": [15, 20, 30, 50, 60]})
    assert_allclose(ds.equilibrium.sel(state="S")[:, 1], 0.2 / np.array([0.6, 0.6, 0.3, 0.3, 0.3]))


def test_totals_and_parameters_that_depend_on_the_run():
    events = {"leave": {"at": 10, "set": {"S": "S/2", "I": "I/2", "g": "k*(S + I)"}}}
    ds = run(events=events, parameters={"k": [0.1, 0.3]})
    assert flat(ds.regime).tolist() == ["endemic", "disease_free"]
    assert_allclose(ds.equilibrium[0, :2, :2], [[0.5, 0], [0.2, 0.3]])
    assert_allclose(sweep.bifurcations(ds).k, [0.25], rtol=1e-7)
    early = run(events=events, parameters={"k": [0.1, 0.3]}, solver={"t_end": 5})
    assert_allclose(early.equilibrium, ds.equilibrium)


def test_an_event_that_moves_past_the_end_is_no_bifurcation():
    ds = run(events={"cut": {"at": "T", "set": {"b": "b/5"}}}, parameters={"T": [11, 70], "b": [0.5, 1.3]})
    table = sweep.bifurcations(ds)
    assert_allclose(table[["b", "T"]], [[1, 11], [1, 70]])


def test_an_event_on_a_condition_leaves_the_equilibria_out():
    events = {"close": {"when": "I > 0.1", "set": {"b": 0.1}}}
    with pytest.raises(sweep.InputError, match="'close' fires on a condition"):
        run(events=events)
    ds = run(events=events, parameters={"g": [0.1, 0.2]}, output={"variables": ["R0"]})
    with pytest.raises(sweep.InputError, match="'close' fires on a condition"):
        sweep.bifurcations(ds)


def test_reported_names_are_evaluated_at_the_equilibria():
    ds = run(output={"states": ["new", "g", "I", "share"]}, parameters={"b": [0.1, 0.5]})
    assert_allclose(ds.equilibrium[1, :2], [[0, 0.2, 0, np.nan], [0.12, 0.2, 0.6, np.nan]])
    assert ds.equilibrium[0, 1:].isnull().all()
    assert list(sweep.bifurcations(ds)) == ["kind", "direction", "b", "S", "I", "cases"]


def test_each_scenario_has_its_own_rows(tmp_path):
    ds = run(parameters={"b": [0.1, 0.5]}, scenarios={"usual": {}, "-care": {"g": 0.3}})
    table = sweep.bifurcations(ds, tmp_path / "points.csv")
    assert list(table.scenario) == ["usual", "-care"]
    assert_allclose(table.b, [0.2, 0.3])
    assert list(pd.read_csv(tmp_path / "points.csv").scenario) == ["usual", "'-care"]
    assert_allclose(sweep.bifurcations(ds.sel(scenario="-care")).b, [0.3])
