"""A parameter that is set from a target R0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from tests.running import run, words

SIR = "S' = m - q*S*I - m*S; I' = q*S*I - (g + m)*I"
RATES, START = {"g": 0.4, "m": 0.1}, {"S": 0.9, "I": 0.01}
TARGETS = np.array([0.5, 1.5, 4])
SOLVED = {"target": TARGETS, "q": {"gives_R0": "target"}}


def solved(equations, parameters, initial=START, infected="I", **keys):
    keys = {"states": ["q"], "variables": ["R0", "final"]} | keys
    ds = run(equations, SOLVED | parameters, initial, infected=infected, t_end=1, **keys)
    return ds, ds.final.sel(state="q")


@pytest.mark.parametrize(
    ("equations", "infected", "expected"),
    [
        (SIR, "I", 0.5 * TARGETS),
        (SIR.replace("q*S*I", "1e9*q*S*I"), "I", 0.5e-9 * TARGETS),
        ("I' = q*V*(1 - I) - g*I; V' = 3*I*(1 - V) - m*V; S' = -S", "I V", TARGETS**2 * 0.04 / 3),
        (SIR.replace("q*S*I", "(q + 0.2)*S*I"), "I", 0.5 * TARGETS - 0.2),
        (SIR.replace("q*S*I", "3*(1 - q)*S*I"), "I", 1 - TARGETS / 6),
        (SIR.replace("q*S*I", "3*(0.7 - q)*S*I"), "I", 0.7 - TARGETS / 6),
        (SIR.replace("q*S*I", "3*S*I") + " - q*I", "I", 3 / TARGETS - 0.5),
    ],
)
def test_closed_forms(equations, infected, expected):
    ds, q = solved(equations, RATES, infected=infected)
    assert_allclose(q, expected, rtol=1e-12)
    assert_allclose(ds.R0, TARGETS, rtol=1e-12)


def test_a_point_with_no_such_value_fails():
    with pytest.warns(UserWarning, match="no single value"):
        ds, q = solved(SIR.replace("q*S*I", "(q + 0.5)*S*I"), RATES)
    assert words(ds.status) == ["not_finite", "ok", "ok"]
    assert_allclose(q, [np.nan, 0.25, 1.5])
    assert np.isnan(ds.R0[0])


@pytest.mark.filterwarnings("ignore:.*no single value")
def test_a_jump_or_a_plateau_is_no_solution():
    assert_allclose(solved(SIR.replace("q*S*I", "(q if q < 0.6 else 2*q)*S*I"), RATES)[1], [0.25, np.nan, 1])
    strains = "S' = m - q*S*I - 0.75*S*J - m*S; I' = q*S*I - (g + m)*I; J' = 0.75*S*J - (g + m)*J"
    assert_allclose(solved(strains, RATES, infected="I J")[1], [np.nan, np.nan, 2])


def test_values_and_starts_follow_the_solved_one():
    equations = "S' = -b*S*I; I' = b*S*I - I; R' = I + 0*q"
    _, q = solved(equations, {"b": "2*q"}, {"S": "q", "I": 0, "R": 0})
    assert_allclose(q, np.sqrt(TARGETS / 2), rtol=1e-12)


def test_a_matrix_follows_it_and_draws_set_the_target():
    equations = "S[a]' = -S[a]*sum(B[a,b]*I[b]); I[a]' = S[a]*sum(B[a,b]*I[b]) - I[a]"
    parameters = {"target": None, "B[a,b]": "q*C[a,b]", "C": [[4, 1], [2, 3]]}
    keys = {"indices": {"a": 2, "b": "a"}, "samples": {"target": TARGETS}}
    assert_allclose(solved(equations, parameters, {"S": 0.99, "I": 0.01}, **keys)[1], TARGETS / 5, rtol=1e-12)


def test_scenarios():
    scenarios = {"a": {}, "b": {"q": "q/2"}, "c": {"q": 0.1}, "d": {"g": 0.9}, "e": {"q": {"gives_R0": 7}}}
    ds, q = solved(SIR, RATES | {"target": 2}, scenarios=scenarios)
    assert_allclose(q, [1, 0.5, 0.1, 2, 3.5], rtol=1e-12)
    assert_allclose(ds.R0, [2, 1, 0.2, 2, 7], rtol=1e-12)


def test_scenarios_that_it_makes_up_for_get_a_note():
    with pytest.warns(UserWarning, match="solved in each scenario"):
        solved(SIR, RATES, scenarios={"usual": {}, "treated": {"g": 0.9}})


def test_events():
    events = {"closure": {"at": [0.5], "set": {"q": "q/2"}}, "early": {"at": [0], "set": {"g": "g + q"}}}
    _, q = solved(SIR, RATES | {"target": 0.5}, events=events)
    assert_allclose(q, 0.25, rtol=1e-12)


def test_the_periodic_r0_is_the_one_that_is_met():
    equations = SIR.replace("q*S*I", "q*(1 + 0.8*cos(2*pi*t))*S*I")
    assert_allclose(solved(equations, RATES, forcing_period=1)[1], 0.5 * TARGETS, rtol=1e-7)


def test_labels_are_those_of_the_same_values_given_directly():
    targets = np.array([0, 0.5, 3])
    found = run(SIR, {"g": 0.4, "m": [0, 0.1]} | SOLVED | {"target": targets}, START, infected="I")
    given = run(SIR, {"g": 0.4, "m": [0, 0.1], "target": targets, "q": "target*(g + m)"}, START, infected="I")
    for name in "status", "outcome", "regime":
        assert_array_equal(found[name][1], given[name][1])
    assert_array_equal(found.outcome[0, :2], given.outcome[0, :2])


def test_a_stored_sweep_gives_further_points(tmp_path):
    parameters = RATES | SOLVED | {"target": np.linspace(0.3, 3, 8)}
    run(SIR, parameters, START, infected="I", store=tmp_path / "s.zarr")
    ds = sweep.open(tmp_path / "s.zarr")
    assert_allclose(sweep.bifurcations(ds)["target"], [1], rtol=1e-8)
    sweep.plot(ds, kind="bifurcation")


def test_continuation_finds_the_fold_of_a_backward_bifurcation():
    equations = "I' = q*(1 + 5*I)*I*(1 - I) - g*I"
    ds = run(equations, {"g": 0.4} | SOLVED | {"target": np.linspace(0.2, 2, 9)}, {"I": 0.1}, infected="I")
    assert_allclose(sorted(sweep.bifurcations(ds, kinds="all")["target"]), [1 / 1.8, 1], rtol=1e-7)


def test_each_strain_keeps_the_value_that_was_solved_for_all():
    equations = "S' = m - q*S*(I + J/2) - m*S; I' = q*S*I - (g + m)*I; J' = q*S*J/2 - (g + m)*J"
    model = {"equations": equations.replace("; ", "\n"), "strains": {"a": ["I"], "b": ["J"]}}
    text = sweep.model(model=model, parameters=RATES | {"q": {"gives_R0": 3}}, solver={"t_end": 1})
    assert "R0_b is 1.5." in text
    assert "     = 1.5\n" in text


def test_elasticities_hold_the_solved_value():
    model = {"equations": SIR.replace("; ", "\n"), "infected": ["I"]}
    text = sweep.model(model=model, parameters=RATES | SOLVED | {"target": 2}, initial=START, solver={"t_end": 1})
    rows = [line.split() for line in text.splitlines()]
    assert ["q", "1", "+1", "0.5"] in rows
    assert ["g", "0.4", "-0.8", "0.9"] in rows


@pytest.mark.parametrize(
    ("equations", "changes", "keys", "message"),
    [
        (SIR, {}, {"infected": ""}, "Add infected"),
        (SIR, {"g": {"gives_R0": 2}}, {}, "only one value"),
        (SIR, {}, {"scenarios": {"a": {}, "b": {"g": {"gives_R0": 2}}}}, "only one value"),
        (SIR, {"q": {"gives_R0": [1, 2]}}, {}, "Sweep a new name"),
        (SIR, {"q": {"gives_r0": 2}}, {}, "spelled"),
        (SIR, {"q": {"gives_R0": "targt"}}, {}, "Did you mean 'target'"),
        (SIR, {"q": {"gives_R0": "target*q"}}, {}, "through itself"),
        (SIR, {"q": 1}, {"initial": {"S": {"gives_R0": "target"}}}, "sets a parameter"),
        (SIR.replace("q*S*I", "S*I") + " - q*I^2", {}, {}, "does not change with q"),
        (SIR.replace("q*S*I", "9*sqrt(q)*S*I") + " - q*I", {}, {}, "rises and falls"),
        (SIR + " + 0.01", {}, {}, "needs R0"),
    ],
)
def test_refusals(equations, changes, keys, message):
    with pytest.raises(sweep.InputError, match=message):
        solved(equations, RATES | changes, **keys)
