"""Elasticities of R0 and critical values, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import sweep
from sweep._analysis.r0.sensitivity import find_sensitivities
from sweep._spec import load

OPEN_SIR = "S' = A - b*S*I - m*S; I' = b*S*I - (g + m)*I"


def tables(equations, parameters, infected="I", initial=None, **model):
    model |= {"equations": equations.replace("; ", "\n"), "infected": infected.split()}
    return {"model": model, "parameters": parameters, "initial": initial or {}, "solver": {"t_end": 1}}


def sensitivities(spec):
    with np.errstate(all="ignore"):
        found = find_sensitivities(load(spec))
    return found, {row.name: row.elasticity for row in found.rows}, {row.name: row.critical for row in found.rows}


def with_r0(formula, **parameters):
    """The elasticities and critical values of a model whose R0 is `formula`."""
    return sensitivities(tables(f"S' = 1 - S - ({formula})*S*I; I' = ({formula})*S*I - I", parameters))[1:]


@pytest.mark.parametrize("seed", range(4))
def test_open_sir(seed):
    A, b, g, m = 10 ** np.random.default_rng(seed).uniform(-3, 2, 4)
    found, elasticity, critical = sensitivities(tables(OPEN_SIR, {"A": A, "b": b, "g": g, "m": m}))
    r0 = A * b / (m * (g + m))
    assert found.r0 == approx(r0)
    assert elasticity == approx({"A": 1, "b": 1, "g": -g / (g + m), "m": -1 - m / (g + m)}, abs=1e-6)
    recovery = A * b / m - m
    death = 2 * A * b / (g + np.sqrt(g * g + 4 * A * b))
    assert critical.pop("g") == (approx(recovery, rel=1e-8) if recovery > 0 else None)
    assert critical == approx({"A": A / r0, "b": b / r0, "m": death}, rel=1e-8)


def test_derived_parameters_follow_and_a_fraction_is_a_number():
    _, elasticity, critical = sensitivities(
        tables(OPEN_SIR, {"A": "m", "b": "R*(g + m)", "R": 3, "g": "1/7", "m": 0.1})
    )
    assert elasticity == approx({"R": 1, "g": 0, "m": 0}, abs=1e-7)
    assert critical == approx({"R": 1, "g": None, "m": None})


def test_the_point_is_the_middle_of_each_range():
    spec = tables(OPEN_SIR, {"A": [1, 2, 7], "b": {"start": 0.01, "stop": 1, "num": 4, "scale": "log"}, "m": 0.1})
    spec["samples"] = {"method": "random", "num": 3, "ranges": {"g": {"low": 0.1, "high": 0.5}}}
    text = sweep.model(spec)
    assert "At the middle of the sweep (A=4, b=0.1, g=0.3), R0 is 10." in text
    assert ["g", "0.3", "-0.75", "3.9"] in [line.split() for line in text.splitlines()]


def test_initial_values_follow_in_a_closed_population():
    equations = "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I"
    spec = tables(equations, {"b": 2, "g": 0.5, "p": 0.2}, initial={"S": "1 - p", "R": "p"})
    _, elasticity, critical = sensitivities(spec)
    assert (elasticity["p"], critical["p"]) == approx((-0.25, 0.75))


def test_a_measure_that_is_switched_off_has_a_critical_value():
    equations = "S' = m - b*S*I - (m + v)*S; I' = b*S*I - (g + m)*I"
    _, elasticity, critical = sensitivities(tables(equations, {"b": 1.5, "g": 0.4, "m": 0.1, "v": 0}))
    assert (elasticity["v"], critical["v"]) == approx((0, 0.2))


def test_vector_and_host():
    equations = "x' = a*b*y*(1 - x) - g*x; y' = a*x*(1 - y) - m*y"
    _, elasticity, critical = sensitivities(tables(equations, {"a": 0.3, "b": 4, "g": 0.1, "m": 0.4}, "x y"))
    assert elasticity == approx({"a": 1, "b": 0.5, "g": -0.5, "m": -0.5})
    assert critical == approx({"a": 0.1, "b": 4 / 9, "g": 0.9, "m": 3.6})


@pytest.mark.parametrize(
    ("formula", "value", "elasticity", "critical"),
    [
        ("1e4*(1 - p)", 0.5, -1, 0.9999),  # just short of where R0 ends
        ("1e6*(1 - p)", 0.9999, -9999, 0.999999),
        ("3*exp(-(p - 298)^2/50)", 300, -24, 298 + np.sqrt(50 * np.log(3))),  # the nearer of two
        ("2 + 1/(p - 2)^2", 1, 2 / 3, None),  # a pole
        ("(3 if p < 2 else 0.5)", 1, 0, None),  # a jump
        ("1 + 1/p^2", 1, -1, None),  # an asymptote
        ("max(p, 2)", 2, np.nan, None),  # a kink
        ("2*exp(p)", -2, -2, -np.log(2)),
        ("exp(p)/2", -2, -2, np.log(2)),
        ("p/2", 2, 1, 2),
        ("p*1e9", 2, 1, 1e-9),
    ],
)
def test_awkward_responses(formula, value, elasticity, critical):
    slopes, roots = with_r0(formula, p=value)
    assert slopes["p"] == approx(elasticity, rel=1e-4, abs=1e-7, nan_ok=True)
    assert roots["p"] == (critical and approx(critical, rel=1e-8))


def test_nothing_is_said_without_an_r0():
    values = {"A": 2, "b": 0.6, "g": 0.2, "m": 0.1}
    assert "elasticity" in sweep.model(tables(OPEN_SIR, values))
    for equations, infected in (OPEN_SIR, ""), (OPEN_SIR + " + 1", "I"), (OPEN_SIR + " + g*I/2", "I"):
        assert "elasticity" not in sweep.model(tables(equations, values, infected))


def test_forced_sir_has_the_levers_of_its_mean():
    equations = OPEN_SIR.replace("b*", "b*(1 + a*cos(w*t))*")
    values = {"A": 0.1, "b": 3, "g": 0.9, "m": 0.1, "a": 0.5, "w": "2*pi"}
    found, elasticity, critical = sensitivities(tables(equations, values, forcing_period=1))
    assert found.r0 == approx(3)
    # Another w would not repeat with the given period.
    assert elasticity == approx({"A": 1, "b": 1, "g": -0.9, "m": -1.1, "a": 0, "w": np.nan}, abs=1e-5, nan_ok=True)
    death = (np.sqrt(0.81 + 1.2) - 0.9) / 2
    assert critical == approx({"A": 0.1 / 3, "b": 1, "g": 2.9, "m": death, "a": None, "w": np.nan}, nan_ok=True)


def test_a_forced_critical_value_puts_the_multiplier_at_one():
    equations = "c = b*(1 + a*cos(2*pi*t))*(1 - E - I)*I; E' = c - s*E; I' = s*E - g*I"
    values = {"b": 8, "a": 0.8, "s": 6, "g": 5}
    critical = sensitivities(tables(equations, values, "E I", forcing_period=1))[2]

    def multiplier(b, a, s, g):
        def rates(t, y):
            return ([[-s, b * (1 + a * np.cos(2 * np.pi * t))], [s, -g]] @ y.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, 1), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        return np.abs(np.linalg.eigvals(end.reshape(2, 2))).max()

    for name in "bg":
        assert multiplier(**values | {name: critical[name]}) == approx(1, abs=1e-7)
    assert critical["a"] is None  # Beyond 1, transmission would be negative in winter.
