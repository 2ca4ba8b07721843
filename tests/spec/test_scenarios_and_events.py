"""The tables of scenarios, events and inputs, dates, and `[output] states`."""

import json
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep._dynamics.points import PointValues
from sweep._spec import load
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import symbol

SIR = {
    "model": {"equations": "cases = beta*S*I\nS' = -cases\nI' = cases - gamma*I", "infected": ["I"]},
    "parameters": {"R0": 3, "gamma": 0.25, "beta": "R0*gamma"},
    "initial": {"I": 0.1, "S": "1 - I"},
    "solver": {"t_end": 50},
}
RAMP = {"time": [0, 10], "values": [0, 10]}


def by_scenario(spec, **swept):
    """Rows of beta, gamma, S and I."""
    count = len(spec.axes[-1].labels)
    swept = {name: np.full(count, value) for name, value in swept.items()} | {"scenario": spec.axes[-1].values}
    return np.vstack(PointValues(spec).at(swept, count)).T


def test_derived_values_follow_and_a_name_means_its_own_baseline():
    scenarios = {
        "none": {},
        "fast": {"gamma": 0.5},
        "both": {"beta": "beta/2", "gamma": "4*gamma"},
        "seeded": {"initial_I": "2*initial_I", "R0": "k"},
        "again": {},
    }
    spec = load(SIR, parameters={"R0": [3, 4], "k": 8}, scenarios=scenarios)
    expected = [[1, 0.25, 0.9, 0.1], [2, 0.5, 0.9, 0.1], [2, 1, 0.9, 0.1], [2, 0.25, 0.8, 0.2], [1, 0.25, 0.9, 0.1]]
    for each in spec, load(json.loads(json.dumps(spec.data))):
        assert each.axes[-1].labels == tuple(scenarios)
        assert_allclose(by_scenario(each, R0=4), expected)


def test_a_value_that_every_scenario_gives_needs_no_baseline():
    spec = load(SIR, parameters={"gamma": None}, scenarios={"a": {"gamma": 1}, "b": {"gamma": 2}})
    assert_allclose(by_scenario(spec)[:, :2], [[3, 1], [6, 2]])


def test_new_tables_are_stored_only_when_used():
    assert list(load(SIR, events={}, scenarios={"a": None}).data) == [
        "model",
        "parameters",
        "initial",
        "solver",
        "output",
    ]


def test_a_state_that_is_left_out_is_stored_as_zero_unless_it_is_sampled():
    assert load(SIR, initial={"I": None}).data["initial"] == {"S": "1 - I", "I": 0}
    assert load(SIR, initial={"I": None}, samples={"initial_I": [0.1]}).data["initial"] == {"S": "1 - I"}


def test_a_named_expression_that_nothing_uses_gets_a_note():
    model = {"equations": SIR["model"]["equations"] + "\ndR = gamma*I"}
    (note,) = load(SIR, model=model).notes
    assert "equation 4: nothing uses 'dR'" in note and "dS/dt" in note
    assert not load(SIR, model=model, output={"states": ["dR"]}).notes
    assert not load(SIR, model=model, events={"seen": {"when": "dR > 1"}}).notes


def test_what_only_events_or_outputs_use_is_a_parameter_of_the_model():
    events = {"pulse": {"every": "T", "set": {"S": "p*S"}}}
    spec = load(SIR, parameters={"T": 2, "p": 0.5}, events=events, output={"states": ["R0", "cases"]})
    assert spec.model.parameters == ("beta", "gamma", "T", "p", "R0")
    assert spec.reported == {"R0": symbol("R0"), "cases": spec.model.named["cases"]}


def test_dates_become_days():
    spec = load(
        SIR,
        model={"start_date": date(2020, 2, 28)},
        parameters={"t1": [date(2020, 3, 1), "2020-03-03"]},
        events={"a": {"at": [date(2020, 3, 1), "15 March 2020", "t1"]}, "b": {"every": 7, "start": "2020-03-02"}},
        scenarios={"late": {"t1": date(2020, 4, 1)}, "swept": {}},
        solver={"t_start": date(2020, 2, 27), "t_end": "2021-02-28"},
        output={"times": {"start": date(2020, 3, 1), "stop": date(2020, 3, 15), "step": 7}},
    )
    assert (spec.solver.t_start, spec.solver.t_end, *spec.output.times) == (-1, 366, 2, 9, 16)
    assert spec.data["events"] == {"a": {"at": [2, 16, "t1"]}, "b": {"every": 7, "start": 3}}
    assert (list(spec.axes[0].values), spec.data["scenarios"]["late"]) == ([2, 4], {"t1": 33})
    assert load(json.loads(json.dumps(spec.data))).data == spec.data


def test_inputs_and_events_for_each_member(tmp_path):
    (tmp_path / "m.csv").write_text("date,north\n2020-03-01,0\n2020-03-11,10\n")
    (tmp_path / "spec.toml").write_text(
        """
        model.equations = "x[p]' = on[p]*m[p](t - lag)"
        indices.p = ["north", "south"]
        inputs = { m = { time = [0, 10], values = [2, 2] }, "m[north]" = { file = "m.csv" } }
        parameters = { on = 1, lag = 1 }
        events."stop[p]" = { when = "x[p] > 8", set = { "on[p]" = 0 } }
        solver = { t_end = 2020-03-10, rtol = 1e-10 }
        """
    )
    ds = sweep.run(tmp_path / "spec.toml", output={"variables": ["final", "event_time"]}, quiet=True)
    assert_allclose(ds.event_time.sel(event=["stop[north]", "stop[south]"]), [5, 4], rtol=1e-8)
    assert_allclose(ds.final, 8, rtol=1e-8)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"scenarios": {"a": {"bta": 1}}}, "'bta' is neither .* Did you mean 'beta'"),
        ({"scenarios": {"a": {"cases": 1}}}, "override a parameter that it is made from"),
        ({"scenarios": {"a": {"beta": [1, 2]}}}, "cannot hold an axis"),
        ({"scenarios": {"a": 3}}, "expected a table"),
        ({"scenarios": {"a": {"gamma": "beta"}}}, "defined through itself"),
        ({"scenarios": {"a": {}, "b": {"initial_I": 2}}}, "negative, and this is -1 in the scenario 'b'"),
        ({"scenarios": {"a": {}, "b": {"gamma": 1}}, "parameters": {"gamma": None}}, "'gamma' has no value"),
        ({"scenarios": {"a": {}}, "parameters": {"R0": "scenario", "scenario": 1}}, "also a name in the model"),
        ({"events": {"e": {"set": {"S": 1}}}}, "nothing says when it fires"),
        ({"events": {"e": {"at": 1, "when": "I > 1"}}}, "exclude each other"),
        ({"events": {"e": {"at": 1, "start": 1}}}, "'start' is the first time of 'every'"),
        ({"events": {"e": {"at": []}}}, "0 times"),
        ({"events": {"e": {"when": "I"}}}, "a number, not a condition"),
        ({"events": {"e": {"at": "I"}}}, "depends on a state"),
        ({"events": {"e": {"every": "R0 - 1"}}, "parameters": {"R0": [1, 2]}}, "every: this is 0 at R0 = 1"),
        ({"events": {"e": {"every": "gamma", "set": {"gamma": 1}}}}, "must be known from the start"),
        ({"events": {"e": {"at": 1, "set": {"cases": 1}}}}, "sets only states and parameters"),
        ({"events": {"e": {"at": 1, "set": {"gama": 1}}}}, "'gama' has no value. Did you mean 'gamma'"),
        ({"events": {"e": {"at": 1, "set": {"R0": "R0/2"}}}}, "'beta' is worked out from 'R0' once"),
        ({"events": {"e": {"at": 1, "set": {"t": 0}}}}, "'t' is time"),
        ({"events": {"e": {"at": "2020-03-01"}}}, "Set start_date"),
        ({"model": {"start_date": "2020-03-01", "time_unit": "year"}, "solver": {"t_end": date(2021, 1, 1)}}, "days"),
        ({"inputs": {"m": RAMP}}, "nothing uses 'm'"),
        ({"inputs": {"gamma": RAMP}}, r"also under \[inputs\]"),
        ({"inputs": {"m": RAMP}, "parameters": {"R0": "m"}}, "cannot depend on time"),
        ({"inputs": {"m": RAMP}, "events": {"e": {"when": "m(I) > 1"}}}, "an input takes a time"),
        ({"inputs": {"m": RAMP}, "events": {"e": {"when": "m(t*t) > 1"}}}, "an input takes a time"),
        ({"inputs": {"m": RAMP}, "events": {"e": {"at": 1, "set": {"m": 1}}}}, "sets only states and parameters"),
        ({"output": {"states": ["case"]}}, "'case' is not a state, .* Did you mean 'cases'"),
        ({"output": {"states": []}}, "the list is empty"),
    ],
)
def test_mistakes_are_explained(tables, message):
    with pytest.raises(InputError, match=message):
        load(SIR, **tables)
