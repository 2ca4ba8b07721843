"""An SBML file under a spec, and printed as one."""

import json
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sbml_files import event, reaction, saved, species
from sweep._spec import load

ODD_NAME = "a &quot;&quot;&quot; \\ b&#10;[solver]&#10;t_end = 1 &#x2028; S' = 0"
SETTINGS = {"solver": {"t_end": 50}, "output": {"variables": ["final"]}}


@pytest.fixture
def path(tmp_path):
    return saved(
        tmp_path,
        size=2,
        species=[species("S", 990, name=ODD_NAME), species("I", 10), species("R", 0), species("air", 1, constant=True)],
        parameters={"beta": 0.5, "gamma": 0.25, "N": None, "spare": 3, "share": None, "first": None, "flag": 0},
        initial={"N": "S + I + R", "first": "beta"},
        rules={"share": "I/N"},
        reactions=[reaction("infection", "S", "I", "V*air*beta*S*I/N"), reaction("recovery", "I", "R", "V*gamma*I")],
        events=[event("lockdown", "time > 20", {"beta": "first/2", "flag": 1})],
        model={"name": ODD_NAME},
    )


def test_the_printed_spec_is_the_same_model(path):
    text = sweep.new(path)
    assert '# infected = ["I"]' in text
    assert tomllib.loads(text)["solver"] == {"t_end": 100}
    (printed := path.with_suffix(".toml")).write_text(text, encoding="utf-8")
    assert load(printed).notes == load(path, **SETTINGS).notes == ()
    assert_allclose(sweep.run(printed, **SETTINGS).final, sweep.run(path, **SETTINGS).final, rtol=1e-7)
    assert list(load(printed, output={"states": ["spare", "share", "air", "V", "recovery"]}).reported)[1] == "share"


def test_the_file_lies_beside_the_spec_and_a_store_does_without_it(path):
    (spec := path.with_suffix(".toml")).write_text('[model]\nfile = "model.xml"\n[solver]\nt_end = 5\n')
    data = load(spec).data
    path.unlink()
    assert load(json.loads(json.dumps(data))).data == data


def test_overrides_and_sweeps(path):
    dataset = sweep.run(
        model={"file": path, "infected": ["I"]},
        parameters={"gamma": [0.1, 0.2]},
        initial={"S": [100, 500, 900], "air": [1, 2]},
        events={"lockdown": None},
        solver={"t_end": 5},
        output={"variables": ["R0"]},
    )
    assert set(dataset.R0.dims) == {"gamma", "initial_S", "initial_air"}
    assert_allclose(dataset.R0 * dataset.gamma / dataset.initial_air, 0.5)  # N follows the initial state.


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"parameters": {"gama": 1}}, "Did you mean 'gamma'"),
        ({"parameters": {"spare": [1, 2]}}, "nothing uses 'spare'"),
        ({"parameters": {"share": 1}}, "works 'share' out by a formula"),
        ({"parameters": {"air": 1}, "initial": {"air": 2}}, "also given under"),
        ({"solver": {}}, "sweep new model.xml"),
        ({"model": {"file": 3}}, "path of an SBML file"),
    ],
)
def test_bad_overrides(path, tables, message):
    with pytest.raises(sweep.InputError, match=message):
        load(path, **SETTINGS | tables)


def test_a_missing_value_is_asked_for(tmp_path):
    path = saved(tmp_path, parameters={"x": None, "k": None, "idle": None}, rates={"x": "k"})
    for tables, name in ({"initial": {"x": 1}}, "k"), ({"parameters": {"k": 1}}, "x"):
        with pytest.raises(sweep.InputError, match=f"no value for '{name}'"):
            load(path, **SETTINGS, **tables)
    with pytest.raises(sweep.InputError, match="x: this is empty"):
        load(tomllib.loads(sweep.new(path)))
    assert_allclose(sweep.run(path, **SETTINGS, initial={"x": 1}, parameters={"k": 2}).final, [101])


@pytest.mark.parametrize(
    "tables",
    [
        {"initial": {"x": [1, 2]}},
        {"initial": {"x": 1}, "scenarios": {"a": {}, "b": {"initial_x": 2}}},
        {"samples": {"initial_x": [1, 2]}},
    ],
)
def test_a_parameter_follows_an_initial_value(tables):
    dataset = sweep.run(model={"equations": "x' = -k*x"}, parameters={"k": "initial_x/50"}, **SETTINGS, **tables)
    assert_allclose(dataset.final.squeeze(), [np.exp(-1), 2 * np.exp(-2)], rtol=1e-5)
