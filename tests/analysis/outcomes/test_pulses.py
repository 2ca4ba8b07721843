"""R0 and outcomes under events that repeat, against closed forms and SciPy."""

from itertools import accumulate

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import brentq

import sweep
from analysis.outcomes.event_loops import LATE, pulsed, run
from running import words

SIS = "S' = g*I - b*S*I; I' = b*S*I - g*I"
SIRS = "new = b*(1 + a*cos(2*pi*t))*S*I; S' = w*R - new; I' = new - 6*I; R' = 6*I - w*R"
VACCINATE = {"S": "(1 - p)*S", "R": "R + p*S"}
YEARLY = {"forcing_period": 1}


def test_pulse_vaccination_has_its_closed_form_and_its_threshold():
    rng = np.random.default_rng(0)
    values = {"p": rng.uniform(0.2, 0.9, 5), "T": rng.uniform(0.5, 4, 4)}
    ds = sweep.run(
        {"model": {"name": "sir_pulse"}}, parameters=values, output={"variables": ["R0", "outcome"]}, quiet=True
    )
    growth = np.exp(0.02 * ds["T"])
    expected = 1800 / 100.02 * (1 - ds.p * (growth - 1) / (0.02 * ds["T"] * (ds.p - 1 + growth)))
    assert_allclose(ds.R0, expected, rtol=1e-8)
    assert ((np.array(words(ds.outcome)) == "disease_free") == (expected < 1)).all()


def test_treatment_in_pulses_is_exact_in_the_deepest_trough():
    """Between pulses I is logistic, so its least value on the cycle is known."""
    events = {"treat": {"every": "T", "set": {"I": "I*c", "S": "S + I*(1 - c)"}}}
    c = np.array([0, 1e-250, 1e-200, 0.5, 1])
    ds = run(
        SIS,
        {"b": 3, "g": 1, "c": c, "T": 250},
        {"S": 0.9, "I": 0.1},
        infected="I",
        events=events,
        variables=["R0", *LATE, "lyapunov"],
    )
    assert words(ds.outcome) == ["disease_free", "disease_free", "periodic", "periodic", "endemic"]
    assert_allclose(ds.R0[1:], 3 / (1 - np.log(c[1:]) / 250), rtol=1e-8)
    assert ds.R0[0] == 0
    assert_allclose(ds.cycle_min.sel(state="I")[2:4], c[2:4] * 2 / 3, rtol=1e-7)
    assert_allclose(ds.lyapunov[1], 2 + np.log(1e-250) / 250, rtol=1e-2)


def test_school_terms_set_a_parameter_from_a_late_start():
    equations = "S' = 0.02*(1 - S) - b*S*I; E' = b*S*I - 12*E; I' = 12*E - 6*I"
    events = {
        "holiday": {"every": 1, "start": 40.7, "set": {"b": "b/4"}},
        "term": {"every": 1, "start": 41, "set": {"b": "b*4"}},
    }
    ds = run(
        equations,
        {"b": [5, 9]},
        {"S": 1, "I": 1e-3},
        infected="E I",
        events=events,
        variables=["R0", "outcome"],
        t_end=5,
    )

    def growth(divisor, b):
        term, holiday = (np.array([[-12, rate / divisor], [12, -6]]) for rate in (b, b / 4))
        return np.log(np.abs(np.linalg.eigvals(expm(0.3 * holiday) @ expm(0.7 * term))).max())

    assert_allclose(ds.R0, [brentq(growth, 0.1, 10, (b,), 1e-12) for b in (5, 9)], rtol=1e-8)
    assert words(ds.outcome) == ["disease_free", "periodic"]


def test_a_toggle_repeats_every_other_pulse():
    ds = run(
        SIS,
        {"b": 1, "g": [1.5, 2.5]},
        {"S": 0.9, "I": 0.1},
        infected="I",
        events={"swap": {"every": 1, "set": {"b": "4 - b"}}},
        variables=["R0", *LATE],
        states=["b"],
    )
    assert_allclose(ds.R0, 2 / ds.g, rtol=1e-8)
    assert words(ds.outcome) == ["periodic", "disease_free"]
    assert_allclose([ds.period[0], ds.cycle_min[0, 0], ds.cycle_max[0, 0]], [2, 1, 3])


def test_seasons_and_pulses_share_a_period():
    values, events = (
        {"b": 15, "a": [0.3, 0], "w": 1, "p": 0.3, "T": [1.5, 2**0.5]},
        {"pulse": {"every": "T", "set": VACCINATE}},
    )
    with pytest.warns(UserWarning, match="no common multiple"):
        ds = run(
            SIRS,
            values,
            {"S": 0.9, "I": 0.1},
            infected="I",
            events=events,
            variables=["R0", *LATE, "lyapunov", "section"],
            t_end=60,
            states=["new", "I"],
            **YEARLY,
        )

    def rates(t, y):
        new = 15 * (1 + 0.3 * np.cos(2 * np.pi * t)) * y[0] * y[1]
        return [1 - y[0] - y[1] - new, new - 6 * y[1]]

    def vaccinate(y):
        return [0.7 * y[0], y[1]]

    ends, path = pulsed(rates, [0.9, 0.1], [(1.5, vaccinate), (3, vaccinate)], 12)
    t = np.concatenate([np.linspace(0, 1.5, 20001), np.linspace(1.5, 3, 20001)])
    season = 15 * (1 + 0.3 * np.cos(2 * np.pi * t))
    found, seen = ds.isel(a=0, T=0), np.array([season * path[0] * path[1], path[1]])
    assert_allclose([found.cycle_min, found.cycle_max], [seen.min(axis=1), seen.max(axis=1)], rtol=1e-6)
    assert_allclose(found.section[-1], [15 * 1.3 * ends[-1].prod(), ends[-1, 1]], rtol=1e-6)
    free = pulsed(rates, [1, 0], [(1.5, vaccinate), (3, vaccinate)], 9)[1][0]
    assert_allclose(found.R0, np.trapezoid(season * free, t) / 3 / 6, rtol=1e-7)
    assert_allclose(ds.period[:, 0], [3, 1.5])
    assert np.isnan(ds.R0[:, 1]).all()
    assert words(ds.undecided_reason[:, 1]) == ["no_common_period"] * 2


def test_without_a_stated_season_r0_is_refused():
    with pytest.raises(sweep.InputError, match="forcing_period"):
        run(
            SIRS,
            {"b": 15, "a": 0.3, "w": 1, "p": 0.3},
            {"S": 1},
            infected="I",
            events={"pulse": {"every": 1, "set": VACCINATE}},
            variables=["R0"],
        )


def test_the_tangent_passes_through_pulses():
    """With no flow, the pulses are the logistic map."""
    events = {"breed": {"every": 0.5, "set": {"x": "r*x*(1 - x)"}}}
    ds = run("x' = -k*x", {"k": 1e-9, "r": [2.8, 3.2, 3.9]}, {"x": 0.3}, events=events, variables=[*LATE, "lyapunov"])
    assert words(ds.outcome) == ["steady", "periodic", "chaotic"]
    assert_allclose(ds.period[1], 1)
    orbit = np.array(list(accumulate(range(100_000), lambda x, _: 3.9 * x * (1 - x), initial=0.3)))
    assert_allclose(
        ds.lyapunov / 2,
        [np.log(0.8), np.log(abs(4 + 2 * 3.2 - 3.2**2)) / 2, np.log(np.abs(3.9 * (1 - 2 * orbit))).mean()],
        rtol=0.02,
    )


def test_pulses_seed_an_empty_infection_and_a_campaign_may_end():
    events = {"visit": {"every": 3, "set": {"I": "I + seed*(t < stop)*S", "S": "S - seed*(t < stop)*S"}}}
    values = {"b": [0.5, 2], "g": 1, "seed": [0, 0.01], "stop": 500}
    ds = run(SIS, values, {"S": 1}, infected="I", events=events, variables=["R0", *LATE])
    assert words(ds.outcome) == [["disease_free", "disease_free"], ["disease_free", "endemic"]]
    assert_allclose(ds.R0, [[0.5, np.nan], [2, np.nan]], rtol=1e-8)


def test_births_in_pulses_keep_a_population_that_the_equations_would_empty():
    equations = "S' = -b*S*I - S/2; I' = b*S*I - 2*I"
    events = {"births": {"every": 1, "set": {"S": "S + 3*(S + I)*exp(-S - I)"}}}
    ds = run(equations, {"b": [1, 1.5]}, {"S": 1, "I": 0.1}, infected="I", events=events, variables=["R0", "outcome"])
    before = -np.log((np.exp(0.5) - 1) / 3)
    assert_allclose(ds.R0, ds.b * before * (np.exp(0.5) - 1) / 0.5 / 2, rtol=1e-8)
    assert words(ds.outcome) == ["disease_free", "periodic"]


def test_imports_fill_an_empty_chain_of_infected_states():
    equations = "S' = R/100 - b*S*I; E' = b*S*I - E/3; I' = E/3 - I/5; R' = I/5 - R/100"
    events = {"visit": {"every": 365, "set": {"I": "I + S/1e4", "S": "S - S/1e4"}}}
    ds = run(equations, {"b": [0.02, 0.1]}, {"S": 1}, infected="E I", events=events)

    def rates(t, y):
        return [(1 - sum(y)) / 100 - y[0] * y[2] / 10, y[0] * y[2] / 10 - y[1] / 3, y[1] / 3 - y[2] / 5]

    _, path = pulsed(rates, [1, 0, 0], [(365, lambda y: y + np.array([-1, 0, 1]) * y[0] / 1e4)], 8)
    assert words(ds.outcome) == ["periodic"] * 2
    assert_allclose(ds.cycle_max[1, :3], path.max(axis=1), rtol=1e-5)


def test_seasons_are_followed_past_a_late_change():
    equations = "f = (5 if t > 5000 else 1)*(1 + cos(2*pi*t/10)/10)*S*I/10; S' = (1 - S)/50 - f; I' = f - 0.22*I"
    assert words(run(equations, {}, {"S": 1, "I": 0.01}, infected="I", forcing_period=10).outcome) == "periodic"


def test_a_pulsed_oscillator_is_a_torus_only_if_the_pulses_act():
    equations = "x' = x*(1 - x^2 - y^2) - y; y' = y*(1 - x^2 - y^2) + x"
    ds = run(equations, {"kick": [0, 0.05]}, {"x": 1}, events={"push": {"every": 2.4, "set": {"x": "x + kick"}}})
    assert words(ds.outcome) == ["periodic", "quasi_periodic"]
    assert_allclose(ds.period[0], 2 * np.pi, rtol=1e-8)


def test_a_weekly_review_ends_on_the_cycle_that_its_orbit_reaches_or_at_rest():
    """The orbit of the last value passes close to a stable cycle of two weeks. The others stay below the threshold."""
    equations = "S' = R/100 - c*b*S*I; I' = c*b*S*I - I/5; R' = I/5 - R/100"
    events = {"review": {"every": 7, "set": {"c": "0.3 if I > 0.02 else 1"}}}
    b = [*np.linspace(0.22, 0.28, 40), 0.4396482412060302]
    ds = run(equations, {"b": b, "c": 1}, {"S": 1 - 1e-5, "I": 1e-5}, infected="I", events=events)

    def rates(t, y):
        new = y[2] * b[-1] * y[0] * y[1]
        return [(1 - y[0] - y[1]) / 100 - new, new - y[1] / 5, 0]

    ends, _ = pulsed(rates, [1 - 1e-5, 1e-5, 1], [(7, lambda y: [*y[:2], 0.3 if y[1] > 0.02 else 1])], 400)
    assert words(ds.outcome) == ["endemic"] * 40 + ["periodic"]
    assert ds.period[-1] == 7 * next(k for k in range(1, 20) if np.allclose(ends[-1 - k], ends[-1], 1e-6))
    assert_allclose(ds.cycle_max.sel(state="I")[-1], ends[-20:, 1].max(), rtol=1e-6)
