import copy
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sweep._spec import Solver, load
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import ZERO, const, symbol

SIS = {
    "model": {"equations": "cases = beta*S*I\nS' = gamma*I - cases\nI' = cases - gamma*I", "infected": ["I"]},
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "initial": {"S": 1},
    "solver": {"t_end": 10},
}
DECAY = '[model]\nequations = "y\' = -k*y"\n[parameters]\nk = 2\n[solver]\nt_end = 1\n'


def span(start, stop, num, **more):
    return {"start": start, "stop": stop, "num": num, **more}


def test_defaults():
    spec = load(SIS)
    assert (spec.axes, spec.fixed) == ((), {"beta": 0.5, "gamma": 0.25})
    assert spec.initial == (const(1), ZERO)
    assert spec.solver == Solver(0, 10, "auto", None, None, None, None, None)
    assert vars(spec.output) == {"times": None, "dtype": "float64", "variables": None, "branches": 4, "crossings": 50}


def test_expressions_are_inlined_down_to_axes_and_fixed_numbers():
    parameters = {"beta": "R0*gamma/N", "gamma": "1/4", "R0": [1, 2], "N": 100}
    spec = load(SIS, initial={"S": "N - I", "I": [1, 5]}, parameters=parameters)
    assert ([axis.name for axis in spec.axes], spec.fixed) == (["R0", "initial_I"], {"N": 100})
    assert spec.parameters == (symbol("R0") * 0.25 / symbol("N"), const(0.25))
    assert spec.initial == (symbol("N") - symbol("initial_I"), symbol("initial_I"))


@pytest.mark.parametrize(
    ("value", "expected", "log"),
    [
        (span(1, "1/2", 3), [1, 0.75, 0.5], False),
        (span(0.01, 1, 3.0, scale="log"), [0.01, 0.1, 1], True),
        ([3, "1/2", np.float32(1)], [3, 0.5, 1], False),
        ((7,), [7], False),
        (range(1, 4), [1, 2, 3], False),
        (np.arange(3), [0, 1, 2], False),
        (np.geomspace(1, 100, 3), [1, 10, 100], True),
    ],
)
def test_forms_of_an_axis(value, expected, log):
    (axis,) = load(SIS, parameters={"beta": value}).axes
    assert_allclose(axis.values, expected, rtol=1e-15)
    assert (axis.values.dtype, axis.log) == (np.float64, log)


def test_data_survives_json_and_loads_to_the_same_spec():
    spec = load(
        SIS,
        model={"name": "mine", "disease_free": {"S": np.int64(1)}, "bounds": {"S": (0, 2)}, "forcing_period": "T"},
        parameters={"beta": np.linspace(0.1, 1, 7), "gamma": span(0.1, 2, 5, scale="log"), "T": np.array(2.0)},
        initial={"I": range(3)},
        solver={"t_end": "2*pi", "max_steps": 1e6, "rtol": np.float32(1e-6)},
        output={"times": np.arange(5), "dtype": np.float32, "variables": ("final",)},
    )
    again = load(json.loads(json.dumps(spec.data, allow_nan=False)))
    assert json.dumps(again.data) == json.dumps(spec.data)
    assert vars(again.model) == vars(spec.model)
    assert (again.solver, again.parameters, again.initial) == (spec.solver, spec.parameters, spec.initial)
    for first, second in zip(spec.axes, again.axes, strict=True):
        assert (first.name, first.log) == (second.name, second.log)
        assert_array_equal(first.values, second.values)


def test_the_callers_values_are_left_alone():
    before, values = copy.deepcopy(SIS), np.array([1.0, 2.0])
    spec = load(SIS, parameters={"beta": values})
    values[0] = 9
    assert before == SIS
    assert list(spec.axes[0].values) == [1, 2]


def test_none_removes_a_key():
    assert load(SIS, model={"infected": None}, initial={"S": -1}, output=None).model.infected == ()


def test_a_file_saved_on_windows(tmp_path):
    path = tmp_path / "decay.toml"
    path.write_bytes(DECAY.replace("\n", "\r\n").encode("utf-8-sig"))
    spec = load(path, solver={"t_end": 3})
    assert (spec.label, spec.fixed, spec.solver.t_end) == ("decay.toml", {"k": 2}, 3)
    assert tmp_path.name not in json.dumps(spec.data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DECAY.replace("k = 2", "kk = 2").encode(), "bad.toml, equation 1: 'k' has no value. Did you mean 'kk'?"),
        (DECAY.replace("k = 2", "k = 1/7").encode(), "line 4, column 6). Put text and expressions in quotes"),
        (DECAY.replace("k = 2", "k = 2\nk = 3").encode(), "each key once"),
        (DECAY.replace("[model]", "").encode(), "Put it under [model]"),
        (b"a = " + b"[" * 5000, "bad.toml: "),
        (b"", "there are no equations"),
    ],
    ids=range(6),
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(InputError) as error:
        load(tmp_path / "bad.toml")
    assert message in str(error.value)


def test_bad_sources(tmp_path):
    for source, message in (tmp_path, "a folder"), (tmp_path / "no.toml", "neither a file"), (3, "a file's path"):
        with pytest.raises(InputError, match=message):
            load(source)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("paramters", {}, "Did you mean 'parameters'?"),
        ("solver", 10, "[solver]: expected a table"),
        ("model", {"equation": ""}, "Did you mean 'equations'?"),
        ("model", {"equations": 1}, "expected text"),
        ("model", {"infected": "I"}, "expected a list of names"),
        ("model", {"bounds": {"S": [1, 0]}}, "low below high"),
        ("model", {"bounds": {"S": 1}}, "[low, high]"),
        ("model", {"forcing_period": "gamma - beta"}, "forcing_period: this is -0.25"),
        ("parameters", {"gama": 1}, "nothing uses 'gama'. Did you mean 'gamma'?"),
        ("parameters", {"beta": "gama"}, "[parameters] beta: 'gama' has no value. Did you mean 'gamma'?"),
        ("parameters", {"beta": "2 3"}, "an operator is missing"),
        ("parameters", {"beta": {"start": 0, "stop": 1, "by": 0.1}}, "keys are start, stop, num, step"),
        ("parameters", {"beta": True}, "expected a number, not true"),
        ("parameters", {"beta": np.array([True, False])}, "expected a number, not true"),
        ("parameters", {"beta": [0.5, True]}, "beta, value 2: expected a number"),
        ("parameters", {"beta": 1j}, "expected a number"),
        ("parameters", {"beta": 10**400}, "too large"),
        ("parameters", {"beta": np.array([1, np.nan])}, "value 2: expected a finite number"),
        ("parameters", {"beta": "1/0"}, "divides by zero"),
        ("parameters", {"beta": "1/gamma", "gamma": 0}, "beta: this is not a finite number"),
        ("parameters", {"beta": "gamma", "gamma": "beta"}, "beta -> gamma -> beta"),
        ("parameters", {"beta": "print(1)"}, "'print' is not a function"),
        ("parameters", {"beta": "sin(t)"}, "cannot depend on time"),
        ("parameters", {"beta": "S"}, "'S' is defined by the equations"),
        ("parameters", {"S": 1}, "'S' is a state"),
        ("parameters", {"cases": 1}, "also defined in the equations"),
        ("parameters", {"t": 3}, "'t' is time"),
        ("parameters", {"a b": 3}, "not a name"),
        ("parameters", {"\N{MICRO SIGN}": 1, "\N{GREEK SMALL LETTER MU}": 1}, "given twice"),
        ("parameters", {"beta": []}, "empty"),
        ("parameters", {"beta": [1, 2, 1]}, "1 comes more than once"),
        ("parameters", {"beta": ["gamma"]}, "'gamma' cannot be used here"),
        ("parameters", {"beta": np.eye(2)}, "2 dimensions"),
        ("parameters", {"beta": np.ma.masked_equal([1, 2], 1)}, "masked"),
        ("parameters", {"beta": range(10**30)}, "limit"),
        ("parameters", {"beta": {"start": 0, "stop": 1}}, "'num' is missing"),
        ("parameters", {"beta": span(0, 1, 2.5)}, "beta.num: expected a whole number"),
        ("parameters", {"beta": span(0, 1, 10**12)}, "beta.num: expected a whole number"),
        ("parameters", {"beta": span(0, 1, 1)}, "both ends"),
        ("parameters", {"beta": span(-1e308, 1e308, 3)}, "too wide"),
        ("parameters", {"beta": span(0, 1, 5, scale="log")}, "beta: a log scale"),
        ("parameters", {"beta": "time", "time": [1]}, "'time' is already a dimension"),
        ("parameters", {"beta": "n*N", "n": [1], "N": [1]}, "differs only by case from 'n'"),
        ("parameters", {"beta": "initial_I", "initial_I": [1]}, "kept for the axis"),
        ("parameters", {"beta": "a*b*c", **dict.fromkeys("abc", span(0, 1, 10**5))}, "1e+15 points"),
        ("initial", {"i": 1}, "Did you mean 'I'?"),
        ("initial", {"beta": 1}, "belongs under [parameters]"),
        ("initial", {"I": -1}, "cannot be negative"),
        ("initial", {"S": "1 - I", "I": [0.5, 2]}, "this is -1 at initial_I = 2"),
        ("solver", {"t_end": None}, "'t_end' is missing"),
        ("solver", {"t_start": 10}, "t_end: expected a finite time after"),
        ("solver", {"t_end": [1, 2]}, "t_end: expected a number"),
        ("solver", {"rtoll": 1e-6}, "Did you mean 'rtol'?"),
        ("solver", {"times": [1]}, "Put it under [output]"),
        ("solver", {"method": "rk44"}, "Did you mean 'rk4'?"),
        ("solver", {"method": "rk4"}, "Add dt"),
        ("solver", {"dt": 0.1, "atol": 1e-6}, "Remove dt or atol"),
        ("solver", {"dt": 1e-300}, "too small"),
        ("solver", {"rtol": 1e-20}, "rtol: expected at least"),
        ("solver", {"atol": -1}, "above 0"),
        ("solver", {"max_steps": 0}, "whole number"),
        ("output", {"times": 5}, "expected a list"),
        ("output", {"times": [0, 11]}, "times: 11.0 is outside the run"),
        ("output", {"times": [2, 1]}, "1 follows 2"),
        ("output", {"dtype": "float16"}, "not one of float32, float64"),
        ("output", {"variables": "R0"}, "a list of names"),
        ("output", {"branches": 0}, "whole number"),
    ],
)
def test_mistakes_are_explained(table, change, message):
    with pytest.raises(InputError, match=r"^spec, ") as error:
        load(SIS, **{table: change})
    assert message in str(error.value)


KEYS = {
    "model": ["name", "equations", "infected", "new_infections", "disease_free", "forcing_period", "bounds"],
    "parameters": ["beta"],
    "initial": ["I"],
    "solver": ["t_start", "t_end", "method", "rtol", "max_steps", "dt"],
    "output": ["times", "dtype", "variables", "branches"],
}
WORDS = st.sampled_from(["S", "I", "gamma", "start", "stop", "num", "scale", "log", "1/3", ""])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 30) | st.floats() | st.dates() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from([(table, key) for table, keys in KEYS.items() for key in keys]), ANYTHING)
def test_any_value_gives_a_spec_or_our_error(place, value):
    table, key = place
    try:
        spec = load(SIS, **{table: {key: value}})
    except InputError as error:
        assert str(error).startswith("spec, ")
    else:
        assert load(json.loads(json.dumps(spec.data, allow_nan=False))).data == spec.data


def test_loading_imports_nothing_heavy():
    code = "import sys, sweep._spec; sweep._spec.load('sir'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"sympy", "numba", "scipy", "pandas", "xarray"} & set(modules)
