"""Flows, likelihoods and waves beyond the end of the run, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.integrate import solve_ivp

import sweep
from running import run, words

SIR, START = "cases = b*S*I/1e4; S' = -cases; I' = cases - 0.2*I", {"S": 9990, "I": 10}
WEEKS = np.arange(0, 71, 7.0)


def solved(b, times):
    def rates(t, y):
        return [-b * y[0] * y[1] / 1e4, (b * y[0] / 1e4 - 0.2) * y[1]]

    return solve_ivp(rates, (0, times[-1]), [9990, 10], "DOP853", times, rtol=1e-12, atol=1e-12).y


def test_incidence_and_its_total():
    ds = run(SIR, {"b": [0.3, 0.5]}, START, times=WEEKS, flows=["cases", "I"], infected="I").sel(b=0.5)
    S, I = solved(0.5, WEEKS)
    assert_allclose(ds.incidence.sel(flow="cases"), -np.diff(S, prepend=9990), rtol=1e-6)
    assert_allclose(ds.total, [9990 - S[-1], (1e4 - S[-1] - I[-1]) / 0.2], rtol=1e-7)
    assert list(ds.state.values) == ["S", "I"] and words(ds.outcome) == "disease_free"


def test_incidence_keeps_its_digits_long_after_the_wave():
    times = np.arange(20, 201, 20.0)
    ds = run(
        "loss[a] = k[a]*I[a]; I[a]' = -loss[a]",
        {"k": [0.001, 1]},
        {"I": 1},
        indices={"a": 2},
        times=times,
        flows=["loss"],
        infected="I",
        variables=["incidence"],
    )
    rates = np.array([0.001, 1])
    assert_allclose(ds.incidence, np.exp(-np.outer(times - 20, rates)) * -np.expm1(-20 * rates), rtol=1e-5)
    assert list(ds.flow.values) == ["loss[1]", "loss[2]"]


@pytest.mark.parametrize("slow", [0.01, 9])
def test_events_and_scenarios_act_on_a_flow(slow):
    events, scenarios = {"stop": {"at": "end", "set": {"v": 0}}}, {"early": {"end": 1.5}, "late": {"end": 3}}
    ds = run(
        "doses = v; x' = -k*x",
        {"v": 2, "k": slow},
        {"x": 1},
        events=events,
        scenarios=scenarios,
        times=[1, 2, 3, 4],
        flows=["doses"],
    )
    assert_allclose(ds.incidence.sel(flow="doses"), [[2, 1, 0, 0], [2, 2, 2, 0]], atol=1e-12)


def test_a_counter_that_would_store_only_zeros_is_refused():
    with pytest.raises(sweep.InputError, match=r'empties C at every output time.*flows = \["cases"\]'):
        run(SIR + "; C' = cases", {"b": 0.5}, START, times=WEEKS, events={"weekly": {"every": 7, "set": {"C": 0}}})


COUNTS = np.array([0, 150, np.nan, 1690, 1180, 410])
DENSITIES = {
    "poisson": ({}, lambda y, mean, k: stats.poisson.logpmf(y, mean)),
    "negative_binomial": ({"size": "k"}, lambda y, mean, k: stats.nbinom.logpmf(y, k, k / (k + mean))),
    "normal": ({"sd": "2*k"}, lambda y, mean, k: stats.norm.logpdf(y, mean, 2 * k)),
    "lognormal": ({"sd": "1/k"}, lambda y, mean, k: stats.lognorm.logpdf(y, 1 / k, scale=mean)),
}


@pytest.mark.parametrize("distribution", DENSITIES)
def test_the_likelihood_is_scipys(distribution, tmp_path):
    (spread, density), counts = DENSITIES[distribution], COUNTS + (distribution == "lognormal")
    observations = {
        "reported": {
            "time": WEEKS[1:7],
            "values": counts,
            "incidence": "k/10*cases",
            "distribution": distribution,
            **spread,
        },
        "ill": {"time": ["2020-03-21", "2020-04-10"], "values": [1100, 700], "value": "I", "distribution": "poisson"},
    }
    keys = {"observations": observations, "t_end": 70, "start_date": "2020-03-01", "variables": ["log_likelihood"]}
    ds = run(SIR, {"b": [0.4, 0.5], "k": [5, 50]}, START, store=tmp_path / "a", tile=1, **keys)
    means = -0.5 * np.diff(solved(0.5, WEEKS[:7])[0])
    expected = np.nansum(density(counts, means, 5)) + stats.poisson.logpmf([1100, 700], solved(0.5, [20, 40])[1]).sum()
    assert_allclose(ds.log_likelihood.sel(b=0.5, k=5), expected, rtol=1e-6)
    assert_array_equal(ds.log_likelihood, run(SIR, {"b": [0.4, 0.5], "k": [5, 50]}, START, **keys).log_likelihood)
    assert_allclose(sweep.weights(tmp_path / "a"), special.softmax(ds.log_likelihood.values), atol=1e-12)
    assert "b = 0.5, k = 5\n" in sweep.info(ds)


def test_weights_run_over_the_draws_and_give_a_failure_none():
    observations = {"x": {"time": [1], "values": [2], "value": "x", "distribution": "normal", "sd": "s"}}
    ds = run(
        "x' = sqrt(a)",
        {"s": [1, 2]},
        samples={"a": [4, 9, -1]},
        observations=observations,
        variables=["log_likelihood"],
    )
    assert_allclose(sweep.weights(ds), special.softmax([[0, -1 / 2, -np.inf], [0, -1 / 8, -np.inf]], axis=1), rtol=1e-7)
    assert np.isnan(ds.log_likelihood[:, 2]).all()


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("7,3\n14,-2\n", {}, r"y: a.csv, row 3: -2 is negative"),
        ("7,3\n14,2.5\n", {}, "row 3: 2.5 is not whole"),
        ("7,3\n140,2\n", {}, "row 3: t = 140 is outside the run"),
        ("3,3\n14,2\n", {}, "row 2: this row's interval starts at t = -8"),
        ("7,3\n", {}, "one row"),
        ("7,3\n14,0\n", {"distribution": "lognormal", "sd": 1}, "row 3: 0 has no logarithm"),
        ("7,3\n14,2\n", {"distribution": "normal"}, "needs 'sd'"),
        ("7,3\n14,2\n", {"distribution": "normal", "sd": "I"}, "sd: this depends on a state"),
        ("7,3\n14,2\n", {"distribution": "normal", "sd": "b - 1"}, "must be above 0"),
        ("7,3\n14,2\n", {"value": "I"}, "either 'value'"),
        ("7,3\n14,2\n", {"incidence": "casse"}, r"y.incidence: 'casse' has no value. Did you mean 'cases'"),
        ("2020-03-07,3\n2020-03-14,2\n", {}, "start_date"),
    ],
)
def test_bad_observations_get_their_row_and_cause(tmp_path, rows, keys, message):
    (tmp_path / "a.csv").write_text("day,count\n" + rows)
    given = {"file": tmp_path / "a.csv", "incidence": "cases", "distribution": "poisson"} | keys
    with pytest.raises(sweep.InputError, match=message):
        run(SIR, {"b": 0.5}, START, observations={"y": given}, t_end=70)


def test_a_wave_that_is_only_put_off_is_marked_and_counted():
    lockdown = SIR.replace("b*S", "(0.05 if 10 < t < end else b)*S")
    ds = run(lockdown, {"b": 0.5, "end": [20, 195, 300]}, START, t_end=200, infected="I")
    assert words(ds.still_rising) == ["no", "yes", "no"] and ds.peak.sel(state="I")[1] < 200
    text = " ".join(sweep.info(ds).split())
    assert "At 1 of the 3 points, infection is still rising" in text
    assert f"The peak of I ranges from {ds.peak[1, 1]:.3g} to {ds.peak[0, 1]:,.0f}." in text.partition("Axes")[0]


def test_infection_that_is_held_at_a_threshold_is_not_rising():
    policy = "f = b*(0.1 if I > 100 else 1)*S*I/1e4; S' = -f; I' = f - 0.2*I"
    ds = run(
        policy, {"b": np.linspace(0.5, 0.6, 16)}, START, t_end=40, infected="I", variables=["still_rising", "final"]
    )
    assert_allclose(ds.final.sel(state="I"), 100)
    assert set(words(ds.still_rising)) == {"no"}
