"""What `sweep model` prints."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import sweep
from sweep._model.notation import show
from sweep._readers.equations.reader import parse_model

OPEN_SIR = "S' = A - b*S*I - m*S; I' = b*S*I - (g + m)*I"
VALUES = {"A": 2, "b": 0.6, "g": 0.2, "m": 0.1}


def described(equations, infected, parameters, initial=None, **model):
    model |= {"equations": equations.replace("; ", "\n"), "infected": infected.split()}
    return sweep.model(model=model, parameters=parameters, initial=initial or {}, solver={"t_end": 1})


def formula(text):
    return re.search(r"^R0 = (.*)", text, re.MULTILINE)[1]


def test_a_closed_population_cancels_its_total():
    text = sweep.model("sir")
    assert formula(text) == "beta/gamma"
    assert "total = S + I + R" in text
    assert "F = [ beta ]" in text


def test_named_expressions_stay_whole():
    text = sweep.model("seir_latent_infectious")
    assert "contact*S*(E + I)/N" in text
    assert "F = [ contact   contact ]" in text
    assert "contact = S/(1 + b*S + sqrt(1 + 2*b*S))" in text
    assert max(map(len, text.splitlines())) < 100


def test_a_forced_model_has_matrices_but_no_formula():
    text = sweep.model("sir_forced")
    assert "cos(2*pi*t)" in text
    assert "V = [ gamma + mu ]" in text
    assert "periodic system" in text
    assert "R0 = " not in text


def test_forced_births_give_no_fixed_disease_free_state():
    text = described(OPEN_SIR.replace("A -", "A*(1 + sin(2*pi*t)) -"), "I", VALUES, forcing_period=1)
    assert "S = periodic in t" in text


@pytest.mark.parametrize(
    ("equations", "infected", "extra", "expected"),
    [
        (OPEN_SIR, "I", {}, "A*b/(m*(g + m))"),
        (OPEN_SIR.replace("b*", "b*(1 - e)*"), "I", {"e": 0.3}, "A*b*(1 - e)/(m*(g + m))"),
        (OPEN_SIR.replace("b*", "(b if t < 30 else 0)*"), "I", {}, "A*b/(m*(g + m))"),
        (OPEN_SIR.replace("A -", "A*exp(-S) -"), "I", {}, "S*b/(g + m)"),
        (OPEN_SIR.replace("A -", "A*S -"), "I", {"A": 0.1}, "S*b/(g + m)"),
        ("x' = A*y*(1 - x) - g*x; y' = b*x*(1 - y) - m*y", "x y", {}, "sqrt(A*b/(g*m))"),
        ("x' = A*x*(1 - x - y) - g*x; y' = b*y*(1 - x - y) - m*y", "x y", {}, "max(A/g, b/m)"),
    ],
)
def test_formulas(equations, infected, extra, expected):
    initial = {"S": 3} if infected == "I" else {}
    assert formula(described(equations, infected, VALUES | extra, initial)) == expected


def test_vectors_have_a_closed_form_beside_hosts_that_have_none():
    equations = "S' = -b*S*Z/(S + I + R); I' = b*S*Z/(S + I + R) - g*I; R' = g*I; X' = A - X*I - m*X; Z' = X*I - m*Z"
    assert "X = A/m = 20" in described(equations, "I Z", VALUES, {"S": 5})


def test_doubts_and_conventions_are_stated():
    assert "could be a new infection" in described(OPEN_SIR + " + g*I/2", "I", VALUES)
    assert "read as vertical transmission" in described(OPEN_SIR + " + p*m*I", "I", VALUES | {"p": 0.5})
    assert "Add it to infected" in described(OPEN_SIR + " + R; R' = g*I - 2*R", "I", VALUES)
    assert "counts as a transition" in described(OPEN_SIR.replace("S*I", "S*W") + "; W' = 9*I - W", "I W", VALUES)
    assert "Disease-free state: none" in sweep.model("seir_linear_contact")
    assert "part of the sweep has no" in described(OPEN_SIR, "I", VALUES | {"m": [0, 1]})
    assert "not an equilibrium" in described(OPEN_SIR, "I", VALUES, disease_free={"S": "A"})
    assert "not an equilibrium" not in described(OPEN_SIR, "I", VALUES, disease_free={"S": "A/m"})


@pytest.mark.parametrize(
    "text", ["a - (b - x)", "a/(b*x)", "(a^b)^x", "-(a + x)", "sin(2*pi/365*x)", "x/(2*pi)", "a if t < 3 else x"]
)
def test_expressions_are_shown_as_typed(text):
    assert show(parse_model(f"x' = {text}").rates[0]) == text


def test_a_reciprocal_is_shown_as_a_division():
    assert show(parse_model("x' = 1/a*x").rates[0]) == "x/a"


def test_ordinary_numbers_are_not_taken_for_multiples_of_pi():
    for value in np.random.default_rng(0).uniform(0, 100, 300).round(4):
        assert "pi" not in show(parse_model(f"x' = {value}*x").rates[0])


@pytest.mark.parametrize(("num", "extent"), [(100, "the sweep"), (1000, "50,000 points of the sweep")])
def test_a_range_reaches_the_corners_of_the_sweep(num, extent):
    axes = {"b": np.linspace(0.03, 0.6, num), "A": np.linspace(2, 0.5, num)}
    assert f"= 0.5 to 40 over {extent}\n" in described(OPEN_SIR, "I", VALUES | axes)


def test_a_formula_that_fails_at_one_end_of_an_axis_is_not_shown():
    equations = "S' = -b*S*I - v*S; V' = v*S - b*V*I/10; I' = b*I*(S + V/10) - I"
    text = described(equations, "I", {"b": 2, "v": np.linspace(0, 1, 5000)}, {"S": 1})
    assert "  S = 0 to 1 over the sweep" in text


def test_advice_on_new_infections_uses_the_models_own_terms():
    equations = "S' = 1 - a*B*S - S; I' = a*B*S - I; B' = n*B - m*B + I"
    assert 'new_infections = { I = "a*B*S" }' in described(equations, "I B", {"a": 1, "n": 0.5, "m": 0.6})


def test_a_notebook_shows_the_text_and_not_its_quoted_form():
    shown = []
    text = sweep.model("sir")
    text._repr_pretty_(SimpleNamespace(text=shown.append), False)
    assert isinstance(text, str)
    assert shown == [text]
