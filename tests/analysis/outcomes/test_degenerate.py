"""Labels where rounding or underflow could pass for dynamics."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

import running
import sweep
from running import words

MEDIA = "cases = b*exp(-0.01*I)*S*I\nS' = 1 - 0.1*S - cases\nI' = cases - 0.6*I - 2*I/(1 + I)"  # R0 = b/0.26
HOSTS = "N = S + I\nS' = r*N*(1 - N/1e6) - b*S*I/N - 0.1*S\nI' = b*S*I/N - 0.8*I"


run = partial(running.run, infected="I")


def test_an_ill_conditioned_equilibrium_counts_once():
    ds = run(MEDIA, {"b": 0.26 + np.geomspace(1e-13, 1e-5, 200)}, {"S": 9, "I": 1}, variables=["regime"])
    assert set(words(ds.regime)) <= {"endemic", "undecided"}
    assert set(words(ds.regime.where(ds.b > 0.26 + 1e-8, drop=True).astype(int))) == {"endemic"}


def test_a_threshold_blurred_by_rounding_is_one_point():
    table = sweep.bifurcations(run(MEDIA, {"b": np.linspace(0, 0.28, 20)}, {"S": 9, "I": 1}, variables=["regime"]))
    assert table[["kind", "direction"]].values.tolist() == [["transcritical", "forward"]]
    assert_allclose(table.b, 0.26, rtol=1e-8)


def test_hosts_driven_to_extinction_do_not_cycle():
    """The hosts persist with the disease only if r - 0.1 exceeds 0.7 times the prevalence, 1 - 0.8/b."""
    ds = run(
        HOSTS,
        {"r": np.linspace(0.2, 1, 25), "b": np.linspace(1, 3, 21)},
        {"S": 1e5, "I": 3},
        variables=["regime", "outcome"],
    )
    margin = (ds.r - 0.1 - 0.7 * (1 - 0.8 / ds.b)).values
    outcome, regime = np.array([words(ds.outcome), words(ds.regime)])
    assert set(outcome[margin < -1e-9]) == {"extinct"}
    assert set(outcome[margin > 1e-9]) == set(regime[margin > 1e-9]) == {"endemic"}


def test_any_budget_gives_a_label_or_none():
    budgets = 1, 129, 200, 300, 10_000
    found = [
        words(running.run({"name": "seir_linear_contact"}, {"nu": 0.24}, outcome_steps=x).outcome) for x in budgets
    ]
    assert (found[0], found[-1]) == ("undecided", "periodic")
    assert set(found) == {"undecided", "periodic"}


def test_a_closed_epidemic_burns_out_under_a_weekly_pattern_unless_immunity_can_wane():
    equations = "cases = (0.1 if t % 7 >= 5 else 0.5)*S*I\nlost = (w if t > 500 else 0)*R\n"
    equations += "S' = lost - cases\nI' = cases - 0.2*I\nR' = 0.2*I - lost"
    assert words(run(equations, {"w": 0.1}, {"S": 0.99, "I": 0.01}, variables=["outcome"]).outcome) == "undecided"
    without = equations.replace("(w if t > 500 else 0)", "w")
    assert words(run(without, {"w": 0}, {"S": 0.99, "I": 0.01}, variables=["outcome"]).outcome) == "disease_free"
