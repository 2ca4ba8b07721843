import re
import tomllib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from sweep._spec import builtin_names, builtin_text, load
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import const, substitute, symbol

REFERENCE = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")


def axis_names(spec):
    return [axis.name for axis in spec.axes]


@pytest.mark.parametrize("name", builtin_names())
def test_the_name_alone_is_the_example_and_the_model_key_is_one_point(name):
    example, point = load(name), load(model={"name": name})
    assert example.axes and not point.axes
    assert example.model.name == load(point.data).model.name == name
    assert set(point.fixed) >= set(point.model.parameters)


@pytest.mark.parametrize("name", builtin_names())
def test_the_text_to_edit_is_the_example(name):
    text = builtin_text(name)
    assert load(tomllib.loads(text), model={"name": name}).data == load(name).data
    assert load(tomllib.loads(re.sub(r"# (\[output]|times =)", r"\1", text))).output.times.size == 51
    assert "# Source: " in text
    assert f"`{name}`" in REFERENCE


def test_the_default_seis_model_rests_at_its_closed_form_equilibrium():
    spec, I = load(model={"name": "seis_saturated"}), 1.13003901170
    point = {**spec.fixed, "S": 0.34 * (1 + 0.5 * I) / (0.25 * 0.87), "E": I / 0.25, "I": I}
    rates = substitute(spec.model.rates, {symbol(name): const(value) for name, value in point.items()})
    assert [rate.op for rate in rates] == ["const"] * 3
    assert_allclose([rate.value for rate in rates], 0, atol=1e-10)


def test_axes_follow_the_users_order():
    parameters = {"R0": [1, 2], "gamma": [1, 2], "beta": "R0*gamma", "A": [1, 2]}
    spec = load(model={"name": "seis_saturated"}, initial={"I": [1, 2], "S": [1, 2]}, parameters=parameters)
    assert axis_names(spec) == axis_names(load(spec.data)) == ["R0", "gamma", "A", "initial_I", "initial_S"]


def test_changing_one_axis_of_an_example_keeps_its_place():
    assert axis_names(load("seis_saturated", parameters={"beta": [1, 2]})) == ["beta", "gamma"]


def test_beside_equations_a_name_is_only_a_label():
    spec = load(model={"name": "sir", "equations": "S' = -S"}, solver={"t_end": 1})
    assert (spec.model.name, spec.model.infected, spec.fixed) == ("sir", (), {})


@pytest.mark.parametrize("source", ["seis_saturate", {"model": {"name": "seis_saturate"}}])
def test_a_misspelt_name(source):
    with pytest.raises(InputError, match="Did you mean 'seis_saturated'"):
        load(source)
