"""Outcomes after events at given times, under events with conditions, and of orbits that slide."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from analysis.outcomes.event_loops import relay, run
from running import words

SIRS = "S' = w*R - c*b*S*I; I' = c*b*S*I - I/5; R' = I/5 - w*R; C' = c*b*S*I"
START = {"S": 0.999, "I": 0.001}
LOCKDOWN = {"close": {"when": "I > high", "set": {"c": "shut"}}, "open": {"when": "I < low", "set": {"c": 1}}}


def test_the_outcome_follows_events_after_the_end_of_the_run():
    events = {
        "policy": {"at": 300, "set": {"c": "late"}},
        "arrival": {"at": [10, 5000], "set": {"I": "I + seed", "R": "R + crowd"}},
    }
    values = {"b": 0.3, "w": 0.01, "c": 1, "late": [1, 0.5], "crowd": [0, 0.5], "seed": [0, 1e-3]}
    ds = run(SIRS, values, {"S": 1}, infected="I", events=events, variables=["R0", "outcome"])
    assert_allclose(ds.R0, 1.5)
    expected = (0.3 * ds.late * (1 + 2 * ds.crowd) > 0.2) & (ds.seed > 0)
    assert words(ds.outcome) == np.where(expected, "endemic", "disease_free").tolist()


def test_an_infection_that_underflows_comes_back_and_one_that_is_removed_does_not():
    events = {"cull": {"at": 5, "set": {"I": "I*left"}}, "lift": {"at": 2e4, "set": {"c": 1}}}
    ds = run(SIRS, {"b": 0.5, "w": 0.01, "c": 0.1, "left": [0, 0.5]}, START, infected="I", events=events)
    assert words(ds.outcome) == ["disease_free", "endemic"]


def test_lockdowns_cycle_end_or_stay():
    values = {"b": 0.5, "w": 0.02, "c": 1, "high": [0.02, 0.1], "low": 0.005, "shut": [0.2, 0.8]}
    ds = run(SIRS, values, START, infected="I", events=LOCKDOWN, states=["I", "S", "c", "C"])

    def rates(c):
        return lambda t, y: [0.02 * (1 - y[0] - y[1]) - c * 0.5 * y[0] * y[1], c * 0.5 * y[0] * y[1] - y[1] / 5]

    for high in values["high"]:
        for shut in values["shut"]:
            modes = (rates(1), lambda t, y, high=high: y[1] - high), (rates(shut), lambda t, y: y[1] - 0.005)
            (times, path), found = relay(modes, [0.999, 0.001], 100), ds.sel(high=high, shut=shut)
            assert words(found.outcome) == ("periodic" if len(times) == 100 else "endemic")
            if len(times) == 100:
                assert_allclose(found.period, times[-1] - times[-3], rtol=1e-6)
                assert_allclose(found.cycle_max, [high, path[0].max(), 1, np.nan], rtol=1e-6)
                assert_allclose(found.cycle_min, [0.005, path[0].min(), shut, np.nan], rtol=1e-6)
    assert {"periodic", "endemic"} == set(np.ravel(words(ds.outcome)))


def test_a_long_lockdown_is_not_taken_for_the_end():
    values = {"b": 0.5, "w": 0.02, "c": 1, "high": 0.02, "low": [1e-40, 0], "shut": 0.2}
    assert words(run(SIRS, values, START, infected="I", events=LOCKDOWN).outcome) == ["periodic", "disease_free"]


def test_lockdowns_in_a_closed_population_only_seem_to_repeat():
    values = {"b": 0.5, "w": [0, 1e-300], "c": 1, "high": [2e-7, 0.02], "low": 1e-7, "shut": 0.2}
    found = words(run(SIRS, values, {"S": 1, "I": 1.5e-7}, infected="I", events=LOCKDOWN).outcome)
    assert found[0] == ["disease_free"] * 2
    assert "periodic" not in found[1]


def test_a_tally_may_fire_an_event_long_after_the_orbit_has_settled():
    events = {"alarm": {"when": "C > limit", "set": {"c": "shut"}}}
    ds = run(
        SIRS, {"b": [0.1, 0.5], "w": 0.02, "c": 1, "limit": 1e4, "shut": [0.2, 3]}, START, infected="I", events=events
    )
    assert words(ds.outcome) == [["disease_free", "disease_free"], ["disease_free", "endemic"]]


def test_vaccination_at_a_threshold_ends_the_infection_or_cycles_with_it():
    equations = "S' = 0.1*(1 - S) - 4*S*I; I' = 4*S*I - I"
    ds = run(
        equations,
        {"top": [0.2, 0.9]},
        {"S": 0.1, "I": 0.01},
        infected="I",
        events={"jab": {"when": "S > top", "set": {"S": "S/2"}}},
    )
    assert words(ds.outcome) == ["disease_free", "endemic"]


def test_growth_is_not_unbounded_below_a_trigger():
    events = {"close": {"when": "I > high", "set": {"r": -0.1}}, "open": {"when": "I < 50", "set": {"r": 0.2}}}
    ds = run("I' = r*I", {"r": 0.2, "high": [400, 1e40]}, {"I": 100}, events=events)
    assert_allclose(ds.period, 15 * np.log(ds.high / 50), rtol=1e-7)
    with pytest.raises(sweep.InputError, match="event"):
        run("I' = r*I", {"r": 0.2, "high": 400}, {"I": 100}, events=events, variables=["lyapunov"])


def test_a_threshold_policy_ends_on_its_boundary():
    equations = "f = (0.2*b if I > top else b)*S*I; S' = 0.02*R - f; I' = f - I/5; R' = I/5 - 0.02*R"
    ds = run(equations, {"b": [0.1, 0.5, 3], "top": [0.01, 0.5]}, START, infected="I")
    assert words(ds.outcome) == [["disease_free"] * 2, ["endemic"] * 2, ["endemic"] * 2]


def test_doses_while_anyone_is_left():
    equations = "v = d if S > 0 else 0; S' = 0.01*R - S*I/2 - v; I' = S*I/2 - I/5; R' = I/5 + v - 0.01*R"
    assert words(run(equations, {"d": [0.002, 0.008, 0.05]}, START, infected="I").outcome) == [
        "endemic",
        *["disease_free"] * 2,
    ]


def test_treatment_at_a_fixed_rate_empties_the_infected():
    equations = "S' = 0.02*(1 - S) - S*I; I' = S*I - I/5 - r*(I > 0)"
    ds = run(equations, {"r": [0, 1e-5, 0.01]}, {"S": 0.2, "I": 0.07}, infected="I")
    assert words(ds.outcome) == ["endemic", "endemic", "disease_free"]


def test_a_campaign_stops_when_nobody_is_left():
    equations = "S' = R/100 - S*I/2 - d; I' = S*I/2 - I/5; R' = I/5 + d - R/100"
    ds = run(equations, {"d": 0.011}, START, infected="I", events={"stop": {"when": "S < 0", "set": {"d": 0}}})
    assert words(ds.outcome) == "endemic"


def test_doses_in_many_groups_end_an_infection_just_where_they_bring_r0_below_one():
    equations = """
    given[a] = doses*a if S[a] > 0 else 0
    S[a]' = R[a]/200 - sum(I[b])*S[a]/2 - given[a]
    I[a]' = sum(I[b])*S[a]/2 - I[a]/5
    R[a]' = I[a]/5 + given[a] - R[a]/200
    """
    doses = np.array([0, 1e-4, 2e-4, 4e-4, 1e-2])
    ds = sweep.run(
        model={"equations": equations, "infected": ["I"]},
        indices={"a": 6, "b": "a"},
        parameters={"doses": doses},
        initial={"S": 1 / 6 - 1e-3, "I": 1e-3},
        solver={"t_end": 100},
        output={"variables": ["outcome"]},
    )
    r0 = 2.5 * (1 / 6 - 200 * np.outer(doses, range(1, 7))).clip(0).sum(axis=1)
    assert words(ds.outcome) == np.where(r0 < 1, "disease_free", "endemic").tolist()
