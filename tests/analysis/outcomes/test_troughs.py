"""Outcomes that lie beyond the range of floats or the end of a slow spiral, against closed forms and SciPy."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import expit

import running
import sweep
from benchmarks.accuracy.scores import flat
from benchmarks.literature.specs import load

OUTPUT = {"variables": ["outcome", "period", "cycle_min", "cycle_max", "undecided_reason"]}


def run(spec=None, tile=None, **tables):
    return sweep.run(spec, output=OUTPUT, quiet=True, tile=tile, **tables)


typed = partial(running.run, output=OUTPUT)


def test_measles_comes_back_from_any_trough():
    """The endemic state of SEIR attracts every start (Li and Muldowney 1995). Here I falls below 1e-1000."""
    rng = np.random.default_rng(1)
    beta, p = rng.uniform(0.1, 4, 300), rng.uniform(0, 0.99, 300)
    ds = run(load("measles", 2), parameters={"beta": None, "p": None}, samples={"beta": beta, "p": p})
    mu = 1 / (80 * 365)
    r0 = beta * (1 - p) / 8 / ((1 / 8 + mu) * (1 / 5 + mu))
    assert flat(ds.outcome).tolist() == np.where(r0 > 1, "endemic", "disease_free").tolist()


def test_a_share_that_comes_within_rounding_of_one_cycles_as_scipy_says():
    mu, kappa, omega = 1 / (50 * 365), 0.002, 10_000

    def rates(t, y):
        S, I, x = y[0], np.exp(min(y[1], 0)), expit(y[2])
        return mu * (1 - x) - S * I - mu * S, S - 0.1 - mu, kappa * (omega * I - 1)

    def peak(t, y):
        return y[0] - 0.1 - mu

    peak.direction = -1
    orbit = solve_ivp(rates, (0, 1e6), [0.05, np.log(1e-4), np.log(19)], "DOP853", events=peak, rtol=1e-10, atol=1e-12)
    ds = run(load("imitation", 2), parameters={"kappa": kappa, "omega": omega})
    assert flat(ds.outcome) == "periodic"
    assert_allclose(ds.period, np.diff(orbit.t_events[0])[-1], rtol=1e-5)
    assert_allclose(ds.cycle_max.sel(state="I"), np.exp(orbit.y_events[0][-1, 1]), rtol=1e-5)


def test_a_share_returns_from_far_within_rounding_of_one():
    """The logit rises to 500 while y is above 1, and then falls for ever. A share that starts at 1 stays there."""
    equations = "x' = x*(1 - x)*(y - 1)\ny' = -0.001*y\nI' = I*(2*(1 - x) - 1 - I)"
    ds = typed(equations, {}, {"x": [0.5, 1], "y": 2.5, "I": 0.1}, infected="I")
    assert flat(ds.outcome).tolist() == ["endemic", "disease_free"]


def test_a_seasonal_trough_below_the_range_of_floats():
    """log I swings by 3000/pi. As for any logistic equation, the mean of I is that of its rate of growth."""
    ds = typed("I' = I*(r + 3000*cos(2*pi*t) - I)", {"r": [-1, 1]}, {"I": 1}, infected="I", forcing_period=1)
    assert flat(ds.outcome).tolist() == ["disease_free", "periodic"]
    orbit = solve_ivp(
        lambda t, u: 1 + 3000 * np.cos(2 * np.pi * t) - np.exp(u),
        (0, 25),
        [0],
        "DOP853",
        rtol=1e-12,
        dense_output=True,
        max_step=0.01,
    )
    assert_allclose(ds.cycle_max[1], np.exp(orbit.sol(np.linspace(24.2, 24.3, 20001)).max()), rtol=1e-5)
    assert ds.cycle_min[1] == 0


def test_incidence_just_above_linear_does_not_come_back_from_a_deep_trough():
    """Once S has recovered, I grows only if 3 I^(p - 1) > 1. The trough is 2,500 e-folds deep."""
    equations = "S' = 1e-4*(1 - S) - 3*S*I^p\nI' = 3*S*I^p - I"
    found = flat(typed(equations, {"p": [1, 1.002]}, {"S": 0.01, "I": 1e-3}, infected="I").outcome)
    assert found.tolist() == ["endemic", "disease_free"]


def test_transmission_that_stops_altogether_and_starts_again():
    """Meanwhile E falls 1e-170 below I, and its logarithm then rises infinitely fast."""
    equations = "f = (0 if 20 <= t < 220 else 0.5)*S*I\nS' = 0.01*(1 - S) - f\nE' = f - 2*E\nI' = 2*E - 0.1*I"
    assert flat(typed(equations, {}, {"S": 0.99, "I": 0.01}, infected="E I").outcome) == "endemic"


def test_an_infection_that_arrives_after_t_end_unless_none_does():
    equations = "f = 3*S*I + (m if 50 <= t < 51 else 0)\nS' = 0.1*(1 - S) - f\nE' = f - E\nI' = E - I"
    never, later = flat(typed(equations, {"m": [0, 1e-6]}, {"S": 0.5}, infected="E I").outcome)
    assert never in ("disease_free", "undecided") and later == "endemic"


@pytest.mark.parametrize(("alpha", "period", "most"), [(10, 214.282, 1190.8), (30, None, None)])
def test_hosts_far_below_a_free_living_stage_keep_their_ratio_and_come_back(alpha, period, most):
    """Anderson and May (1981). The values are LSODA's in logarithms, where X and Y both fall below 1e-58."""
    equations = "X' = X + 4.3*Y - W*X/1e10\nY' = W*X/1e10 - (alpha + 3.3)*Y\nW' = 1e9*Y - (0.05 + (X + Y)/1e10)*W"
    ds = typed(equations, {"alpha": alpha}, {"X": 100, "Y": 1}, infected="Y W", t_end=50)
    assert flat(ds.outcome) == "periodic"
    if period:
        assert_allclose([ds.period, ds.cycle_max[0]], [period, most], rtol=5e-5)


def test_with_no_seasons_a_cycle_has_its_own_period():
    equations = "c = 0.1*(1 + e*cos(t))*(1 + 0.4*I)*S*I\nS' = 1 - c\nE' = c - E\nI' = E - I"
    ds = typed(equations, {"e": [0, 0.01]}, {"S": 8, "E": 1, "I": 1}, infected="E I", forcing_period="2*pi")
    assert flat(ds.outcome).tolist() == ["periodic", "quasi_periodic"]
    assert_allclose(ds.period[0], 26.8252369, rtol=1e-6)


def test_a_strain_that_loses_leaves_the_winners_cycle():
    one = "c = 0.1*(1 + 0.4*I)*S*I\nS' = 1 - c - b*S*J\nE' = c - E\nI' = E - I\nJ' = b*S*J - J"
    ds = typed(one, {"b": 0.05}, {"S": 8, "E": 1, "I": 1, "J": 0.1}, infected="E I J")
    assert flat(ds.outcome) == "periodic"
    assert_allclose(ds.period, 26.8252369, rtol=1e-6)  # As without J.
    assert ds.cycle_max.sel(state="J") == 0


def test_skipping_turns_passes_no_cycle():
    """log I and log S turn about (0, 0), and their radius squared q changes at the rate -e (q - 1)(q - 1.2) q."""
    equations = """
        a = log(S)
        b = log(I)
        q = a^2 + b^2
        g = -e*((q - 1)*(q - 1.2) + gap)
        S' = S*(g*a - b)
        I' = I*(g*b + a)
    """
    e, start = np.geomspace(1e-4, 1e-1, 7), {"S": 1, "I": np.exp([0.99, 1.01, 1.5, 2.2])}
    found = typed(equations, {"e": e, "gap": [0, 0.02]}, start, infected="I").transpose("gap", "initial_I", "e", ...)
    words = flat(found.outcome).reshape(2, 4, 7)
    assert set(words[0, 0]) == {"endemic"} and set(words[0, 1:].ravel()) == {"periodic"}
    assert set(words[1].ravel()) == {"endemic"}  # With the gap, the two cycles have merged and gone.
    assert_allclose(found.cycle_max.sel(state="I")[0, 1:], np.exp(1.2**0.5), rtol=1e-4)


@pytest.mark.parametrize("name", ["fox_rabies", "measles", "growing_hosts"])
@pytest.mark.filterwarnings("ignore:Nothing sets the size")
def test_tiles_do_not_matter(name):
    whole = run(load(name, 4))
    assert "undecided" not in flat(whole.outcome)
    assert whole.equals(run(load(name, 4), tile=1))


def test_the_deepest_point_of_a_rabies_cycle_is_scipys():
    K, sigma = 15, 13

    def rates(t, logs):
        X, H, Y = np.exp(logs)
        crowding = 0.5 * (X + H + Y) / K
        return 0.5 - crowding - 79.69 * Y, 79.69 * X * Y / H - sigma - 0.5 - crowding, sigma * H / Y - 73.5 - crowding

    start, turning = np.log([1, 0.01, 0.01]), lambda t, logs: rates(t, logs)[2]
    orbit = solve_ivp(rates, (0, 2000), start, "LSODA", events=turning, rtol=1e-11, atol=1e-11)
    ds = run(load("fox_rabies", 2), parameters={"K": K, "sigma": sigma})
    assert_allclose(ds.period, orbit.t_events[0][-1] - orbit.t_events[0][-3], rtol=1e-6)
    extremes = ds.cycle_min.sel(state="Y"), ds.cycle_max.sel(state="Y")
    assert_allclose(extremes, np.exp(np.sort(orbit.y_events[0][-2:, 2])), rtol=1e-5)


def test_a_cycle_of_forty_one_maxima():
    """An oscillator of period 2 pi drives a filter at 41 times its own frequency, through Chebyshev's polynomial."""
    equations = "x' = x*(1 - x^2 - y^2) - y\ny' = y*(1 - x^2 - y^2) + x\nz' = 50*(100*c41 - z)\nc0 = 1\nc1 = x\n"
    equations += "\n".join(f"c{k} = 2*x*c{k - 1} - c{k - 2}" for k in range(2, 42))
    ds = typed(equations, {}, {"x": 0.9}, t_end=30)
    assert flat(ds.outcome) == "periodic"
    assert_allclose(ds.period, 2 * np.pi, rtol=1e-6)


def test_two_unforced_oscillators_make_a_torus_unless_their_periods_share_a_multiple():
    equations = "\n".join(
        f"{x}' = {x}*(1 - {x}^2 - {y}^2) - {w}*{y}\n{y}' = {y}*(1 - {x}^2 - {y}^2) + {w}*{x}"
        for x, y, w in ("xyv", "abw")
    )
    ds = typed(equations, {"v": 1, "w": [2**0.5, 2]}, {"x": 0.5, "a": 0.3})
    assert flat(ds.outcome).tolist() == ["quasi_periodic", "undecided"]
    assert flat(ds.undecided_reason).tolist() == ["none", "neutral_cycle"]
