"""Populations that grow or die out, against closed forms, and the reasons for undecided outcomes."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import running
import sweep
from benchmarks.accuracy.scores import flat

pytestmark = pytest.mark.filterwarnings("ignore:Nothing sets the size")

# In shares, i' = i (beta - alpha - gamma - b - (beta - alpha) i), and N' = (b - d - alpha i) N.
SIS = "N = S + I\nS' = b*N - d*S - beta*S*I/N + gamma*I\nI' = beta*S*I/N - (d + alpha + gamma)*I"
LOTKA_VOLTERRA = "x' = x*(1 - y)\ny' = y*(x - 1)"
MAY_LEONARD = "x' = x*(1 - x - 0.8*y - 1.5*z)\ny' = y*(1 - 1.5*x - y - 0.8*z)\nz' = z*(1 - 0.8*x - 1.5*y - z)"


run = partial(running.run, variables=["outcome"])


def test_the_growth_rate_at_the_steady_shares_decides():
    rng = np.random.default_rng(2)
    b, d, alpha, gamma, beta = 10 ** rng.uniform([-3, -3, -2, -2, -1.5], [-1, -1, 0, 0, 0.5], (500, 5)).T
    draws = {"b": b, "d": d, "alpha": alpha, "gamma": gamma, "beta": beta}
    found = flat(run(SIS, {}, {"S": 1e6, "I": 1}, infected="I", samples=draws).outcome)
    prevalence = np.where(beta > alpha + gamma + b, 1 - (gamma + b) / (beta - alpha), 0)
    expected = np.select([b - d - alpha * prevalence > 0, prevalence > 0], ["unbounded", "extinct"], "disease_free")
    assert min(np.unique(expected, return_counts=True)[1]) > 50
    assert found.tolist() == expected.tolist()


def test_an_infection_that_takes_long_to_spread_still_ends_the_growth():
    """The hosts grow by 1e100 before the seed matters."""
    values = {"b": 0.3, "d": 0.2, "alpha": 1, "gamma": 0, "beta": 1.6}
    assert flat(run(SIS, values, {"S": 1, "I": [0, 1e-270]}, infected="I").outcome).tolist() == ["unbounded", "extinct"]


def test_births_that_only_replace_natural_deaths():
    values = {"b": 0.01, "d": 0.01, "alpha": 0.1, "gamma": 0.2, "beta": [0.3, 0.32]}
    assert flat(run(SIS, values, {"S": 99, "I": 1}, infected="I").outcome).tolist() == ["disease_free", "extinct"]


def test_a_fatal_epidemic_in_a_closed_population_spares_none_unless_some_recover():
    equations = "f = beta*S*I/(S + I + R)\nS' = -f\nI' = f - (1 + g)*I\nR' = g*I"
    ds = run(equations, {"g": [0, 0.1], "beta": [0.5, 3]}, {"S": 99, "I": 1}, infected="I")
    assert flat(ds.outcome).tolist() == ["disease_free", "extinct", "disease_free", "disease_free"]


def test_an_infection_that_dies_out_among_hosts_with_no_equation_leaves_them_alive():
    ds = run("I' = beta*(1 - I - R)*I - I\nR' = I - 5*R", {"beta": [0.5, 2]}, {"I": 0.1}, infected="I")
    assert flat(ds.outcome).tolist() == ["disease_free", "endemic"]


def test_mass_action_checks_growth_only_if_it_kills_enough():
    """Anderson and May (1979): the condition is alpha > r (1 + v/(b + gamma)), which is 0.026 here."""
    equations = "X' = 0.016*(X + Y + Z) - 0.006*X - X*Y/200 + 0.019*Z\n"
    equations += "Y' = X*Y/200 - (0.046 + alpha)*Y\nZ' = 0.04*Y - 0.025*Z"
    ds = run(equations, {"alpha": [0.005, 0.025, 0.027, 0.2]}, {"X": 50, "Y": 1}, infected="Y")
    assert flat(ds.outcome).tolist() == ["unbounded", "unbounded", "endemic", "endemic"]


def test_a_seasonal_population_grows_or_dies_out_by_its_mean_rate():
    model = {"equations": SIS.replace("b*N", "b*(1 + cos(2*pi*t)/2)*N"), "infected": ["I"], "forcing_period": 1}
    values = {"b": 0.3, "d": 0.2, "alpha": [0.05, 1], "gamma": 0, "beta": 3}
    ds = sweep.run(
        model=model,
        parameters=values,
        initial={"S": 1, "I": 0.1},
        solver={"t_end": 5},
        output={"variables": ["outcome"]},
    )
    assert flat(ds.outcome).tolist() == ["unbounded", "extinct"]


def test_seasonal_births_that_only_replace_deaths_leave_a_cycle_of_the_true_size():
    """With no deaths from the disease, N = N(0) exp(0.05 sin(2 pi t)/(2 pi)). With any, the population dies out."""
    model = {"equations": SIS.replace("b*N", "d*(1 + cos(2*pi*t)/2)*N"), "infected": ["I"], "forcing_period": 1}
    values, output = {"d": 0.1, "alpha": [0, 1e-3], "gamma": 1, "beta": 3}, {"variables": ["outcome", "cycle_max"]}
    ds = sweep.run(model=model, parameters=values, initial={"S": 99, "I": 1}, solver={"t_end": 5}, output=output)
    assert flat(ds.outcome).tolist() == ["periodic", "extinct"]

    def rates(t, y):
        f, births = 3 * y[0] * y[1] / sum(y), 0.1 * (1 + np.cos(2 * np.pi * t) / 2) * sum(y)
        return births - 0.1 * y[0] - f + y[1], f - 1.1 * y[1]

    exact = solve_ivp(rates, (0, 30), [99, 1], "DOP853", np.linspace(29, 30, 2001), rtol=1e-11).y.max(axis=1)
    assert_allclose(ds.cycle_max[0], exact, rtol=1e-6)


def test_a_size_that_is_conserved_at_the_end_of_an_axis_alone():
    values = {"b": "d", "d": 0.01, "alpha": [0, 0.1], "gamma": 0.2, "beta": 1}
    assert flat(run(SIS, values, {"S": 99, "I": 1}, infected="I").outcome).tolist() == ["endemic", "extinct"]
    sirs = "N = S + I + R\nf = b*S*I/N\nS' = (N - S)/1000 - f + R/100\nI' = f - (0.201 + d)*I\nR' = I/5 - 0.011*R"
    ds = run(sirs, {"d": [0, 0.01], "b": np.linspace(0.3, 1.1, 5)}, {"S": 1e6, "I": 1}, infected="I")
    assert flat(ds.outcome).tolist() == ["endemic"] * 5 + ["extinct"] * 5


@pytest.mark.parametrize(
    ("equations", "infected", "initial", "reason", "advice"),
    [
        (LOTKA_VOLTERRA, "", {"x": 2, "y": 1}, "neutral_cycle", "conserved"),
        (MAY_LEONARD, "", {"x": 0.2, "y": 0.3, "z": 0.4}, "deepening_troughs", "heteroclinic"),
        ("I' = I*(1 - I) - I", "I", {"I": 0.5}, "marginal", "off the threshold"),
        ("x' = cos(t) - x", "", {"x": 1}, "never_settles", "forcing_period"),
        ("x' = -sqrt(x - 1)*(2 - x) - 1", "", {"x": 1.5}, "integration_failed", "finite"),
    ],
)
def test_each_undecided_outcome_has_its_reason(equations, infected, initial, reason, advice):
    ds = run(equations, {}, initial, infected=infected, variables=["outcome", "undecided_reason"])
    assert (flat(ds.outcome), flat(ds.undecided_reason)) == ("undecided", reason)
    text = " ".join(sweep.info(ds).partition("Why outcomes are undecided")[2].split())
    assert f"1 {reason}:" in text and advice in text


def test_info_counts_the_reasons_of_a_default_sweep(tmp_path):
    parameters = {"nu": np.linspace(0.2, 0.6, 10), "beta": np.linspace(0.09, 0.11, 9)}
    solver = {"t_end": 1, "outcome_steps": 3}
    ds = sweep.run("seir_linear_contact", tmp_path / "out", parameters=parameters, solver=solver, tile=7)
    assert "  90 out_of_steps: " in sweep.info(tmp_path / "out")
    assert "9 out_of_steps" in sweep.info(ds.isel(nu=3))
    assert "store undecided_reason" in sweep.info(ds.drop_vars("undecided_reason"))
