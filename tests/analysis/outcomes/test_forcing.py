"""Periodic R0, forced outcomes, chaos and sections, against SciPy, closed forms and published values."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import running
import sweep
from benchmarks.accuracy.scores import flat
from benchmarks.orbit import reference

LATE = ["outcome", "period", "cycle_min", "cycle_max", "lyapunov", "section"]
SIR = {"name": "sir_forced"}
SEASON = "beta0*(1 + a*cos(2*pi*t/T))"
LORENZ = {"equations": "x' = 10*(y - x)\ny' = x*(rho - z) - y\nz' = x*y - 8/3*z"}
# The radius settles at 1 if g > 0, and the angle turns at the rate w.
ROTOR = "x' = x*(g - x^2 - y^2) - w*y\ny' = y*(g - x^2 - y^2) + w*x"


run = partial(running.run, t_end=10)


def seir(beta=SEASON, births="0.02", period="T"):
    equations = f"f = ({beta})*S*I\nS' = {births} - 0.02*S - f\nE' = f - 12.02*E\nI' = 12*E - 6.02*I"
    return {"equations": equations, "infected": ["E", "I"], "forcing_period": period}


def r0(model, **parameters):
    return run(model, parameters, variables=["R0"]).R0.values


def floquet_r0(infections, transitions, edges):
    """The divisor of F(t) that puts the largest multiplier at 1. F is smooth between the edges, which span a period."""

    def growth(divisor):
        def rates(t, x):
            return ((np.array(infections(t)) / divisor - transitions) @ x.reshape(2, 2)).ravel()

        x = np.eye(2).ravel()
        for start, stop in pairwise(edges):
            x = solve_ivp(rates, (start + 1e-13, stop - 1e-13), x, "DOP853", rtol=1e-11, atol=1e-30).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(x.reshape(2, 2))).max())

    return brentq(growth, 0.3, 30, xtol=1e-10)


def seir_r0(force, edges=(0, 1)):
    return floquet_r0(lambda t: [[0, force(t)], [0, 0]], np.array([[12.02, 0], [-12, 6.02]]), edges)


def test_seasonal_sir_has_the_r0_of_its_average():
    found = run(SIR, {"R0": [0.5, 1, 17], "a": [0, 0.08, 1]}, {"S": 0.5, "I": 0.01}, variables=["R0"]).R0_
    assert_allclose(found / found.R0, 1, rtol=1e-6)


def test_seasonal_seir_does_not():
    assert_allclose(r0(seir(), beta0=20, a=[0, 0.8], T=1), [240 / 12.02 / 6.02, 3.0858691796], rtol=1e-6)


def test_r0_over_a_swept_period():
    periods = [0.01, 0.3, 1, 5]
    exact = [seir_r0(lambda t, T=T: 20 * (1 + 0.8 * np.cos(2 * np.pi * t / T)), (0, T)) for T in periods]
    assert_allclose(r0(seir(), beta0=20, a=0.8, T=periods), exact, rtol=1e-6)


def test_r0_with_seasonal_births():
    """The disease-free S cycles, and would take centuries to settle from a start at zero."""
    w = 2 * np.pi

    def force(t):
        susceptible = 1 + 0.02 * (0.02 * np.sin(w * t) - w * np.cos(w * t)) / (0.02**2 + w**2)
        return 20 * (1 + 0.8 * np.cos(w * t)) * susceptible

    found = r0(seir(births="0.02*(1 + sin(2*pi*t))"), beta0=20, a=0.8, T=1)
    assert_allclose(found, seir_r0(force), rtol=1e-6)


def test_r0_with_seasonal_vectors():
    equations = """
        H' = 8*(1 - H)*W - 4*H
        V' = 10*(1 + 0.9*cos(2*pi*t)) - 20*V*H - 10*V
        W' = 20*V*H - 10*W
    """
    w = 2 * np.pi

    def infections(t):
        return [[0, 8], [20 * (1 + 9 * (10 * np.cos(w * t) + w * np.sin(w * t)) / (100 + w**2)), 0]]

    found = r0({"equations": equations, "infected": ["H", "W"], "forcing_period": 1})
    assert_allclose(found, floquet_r0(infections, np.diag([4, 10]), (0, 1)), rtol=1e-6)


def test_r0_with_school_terms():
    ends = [0.13, 0.371, 0.9]
    exact = [seir_r0(lambda t, end=end: 30 if 0.1 <= t < end else 4, (0, 0.1, end, 1)) for end in ends]
    assert_allclose(r0(seir("30 if 0.1 <= t % 1 < end else 4", period=1), end=ends), exact, rtol=1e-6)


@pytest.mark.parametrize("period", [0.5, 1.01, [1, 1.5]])
def test_wrong_period_is_refused(period):
    with pytest.raises(sweep.InputError, match="forcing_period"):
        r0(seir(period="P"), beta0=20, a=0.8, T=1, P=period)


def test_multiple_of_the_period_gives_the_same_r0():
    assert_allclose(r0(seir(period="P"), beta0=20, a=0.8, T=1, P=2), 3.0858691796, rtol=1e-6)


def test_forced_sir_dies_out_or_doubles_its_period():
    """Krylova and Earn (2013): the annual cycle doubles at R0 = 15.81."""
    ds = run(SIR, {"R0": [0.9, 15, 17, 18]}, {"S": 0.06, "I": 0.0007}, variables=LATE, t_end=650)
    assert flat(ds.outcome).tolist() == ["disease_free", "periodic", "periodic", "periodic"]
    assert_allclose(ds.period, [np.nan, 1, 2, 2])
    assert (ds.lyapunov < 0).all()


@pytest.mark.parametrize(("r", "a", "start", "years"), [(17, 0.08, (0.06, 7e-4), 2), (17, 0.24, (0.06, 7e-4), 4)])
def test_forced_cycles_match_scipy(r, a, start, years):
    ds = run(SIR, {"R0": r, "a": a}, dict(zip("SI", start, strict=True)), variables=LATE, t_end=200)
    exact = reference(r, a, start, np.linspace(200 - years, 200, 4000 * years + 1))
    assert flat(ds.outcome).tolist() == ["periodic"]
    assert_allclose(ds.period, years)
    assert_allclose([ds.cycle_min, ds.cycle_max], [exact.min(0), exact.max(0)], rtol=1e-3)


def test_cycle_through_a_deep_trough_is_not_extinction():
    model = {"equations": "f = b*(1 + cos(2*pi*t))*S*I\nS' = 90*I - f\nI' = f - 90*I", "infected": ["I"]}
    ds = run(model | {"forcing_period": 1}, {"b": 93}, {"S": 0.99, "I": 0.01}, variables=LATE, t_end=100)

    def rate(t, log):
        return 93 * (1 + np.cos(2 * np.pi * t)) * (1 - np.exp(log)) - 90

    times = np.linspace(4, 5, 20001)
    exact = np.exp(solve_ivp(rate, (0, 5), [np.log(0.01)], "DOP853", times, rtol=1e-11, max_step=0.01).y)
    assert 1e-14 < exact.min() < 1e-11
    assert flat(ds.outcome).tolist() == ["periodic"]
    assert_allclose([ds.period, ds.cycle_min[1], ds.cycle_max[1]], [1, exact.min(), exact.max()], rtol=1e-4)


def test_chaos_through_deep_troughs_is_not_extinction():
    """In SciPy's orbit I falls to about 1e-12 between outbreaks."""
    ds = run(SIR, {"R0": 17, "a": 0.33}, variables=LATE, t_end=1500)
    assert flat(ds.outcome).tolist() == ["chaotic"]
    assert 0 < ds.section.sel(state="I").min() < 1e-7


@pytest.mark.parametrize("crossings", [None, 7])
def test_forced_section_is_the_state_once_a_period(crossings):
    ds = run(SIR, {"R0": [15, 17]}, variables=LATE, t_end=300, **{"crossings": crossings} if crossings else {})
    assert ds.section.dims == ("R0", "crossing", "state")
    for r in 15, 17:
        exact = reference(r, 0.08, (1 / r, 0.02 / 28.1 * (1 - 1 / r)), np.arange(301 - (crossings or 50), 301))
        assert_allclose(ds.section.sel(R0=r), exact, rtol=1e-4)


def test_forced_outcome_over_a_swept_period():
    model = {"equations": "x' = cos(2*pi*t/T) - x/2", "forcing_period": "T"}
    periods = np.array([0.3, 1, 7])
    ds, w = run(model, {"T": periods}, variables=LATE, t_end=600), 2 * np.pi / periods
    assert_allclose(ds.period, periods)
    assert_allclose(ds.cycle_max.squeeze(), 1 / np.hypot(0.5, w), rtol=1e-5)
    assert_allclose(ds.section.squeeze() / (0.5 / (0.25 + w**2))[:, None], 1, rtol=1e-4)
    assert_allclose(ds.lyapunov, -0.5, atol=0.005)


def test_quasi_periodic_orbit_is_neither_periodic_nor_chaotic():
    model = {"equations": f"{ROTOR}\nz' = x + cos(2*pi*t) - z", "forcing_period": 1}
    ds = run(
        model, {"g": 1, "w": 2 * np.pi * np.array([2**0.5, (5**0.5 - 1) / 2])}, {"x": 0.5}, variables=LATE, t_end=300
    )
    assert flat(ds.outcome).tolist() == ["quasi_periodic"] * 2
    assert_allclose(ds.lyapunov, 0, atol=0.01)


def test_lorenz_is_steady_chaotic_or_periodic():
    ds = run(LORENZ, {"rho": [10, 28, 160]}, {"x": 1, "y": 1, "z": 1}, variables=LATE, t_end=2000)
    assert flat(ds.outcome).tolist() == ["steady", "chaotic", "periodic"]
    focus = np.roots([1, 41 / 3, 8 / 3 * 20, 160 / 3 * 9]).real.max()
    assert_allclose(ds.lyapunov, [focus, 0.906, 0], atol=0.02)
    assert np.isnan(ds.period[:2]).all()


def test_a_close_return_by_chance_does_not_hide_chaos():
    ds = run(
        LORENZ, {"rho": np.linspace(28, 29, 300)}, {"x": 1, "y": 1, "z": 1}, variables=["outcome"], outcome_steps=20_000
    )
    assert (flat(ds.outcome) != "chaotic").sum() <= 1


def test_autonomous_section_is_the_state_at_each_maximum():
    """The first state of the van der Pol oscillator peaks once a turn."""
    ds = run({"equations": "x' = y\ny' = m*(1 - x^2)*y - x"}, {"m": [-0.5, 1]}, {"x": 0.5}, variables=LATE, t_end=800)

    def rates(t, u):
        return u[1], (1 - u[0] ** 2) * u[1] - u[0]

    turns = solve_ivp(rates, (0, 60), [0.5, 0], "DOP853", events=lambda t, u: u[1], rtol=1e-11, atol=1e-13).y_events[0]
    assert_allclose(ds.section[1], np.tile([turns[-2:, 0].max(), 0], (50, 1)), atol=1e-5)
    assert flat(ds.outcome).tolist() == ["steady", "periodic"]
    assert_allclose(ds.lyapunov, [-0.25, 0], atol=0.01)


def test_the_outcome_does_not_depend_on_what_else_is_stored():
    """A chaotic attractor and a four-year cycle coexist here, with interwoven basins."""
    start = {"S": 0.06, "I": np.linspace(7e-4, 7.1e-4, 16)}
    alone, beside = (
        run(SIR, {"R0": 17, "a": 0.25}, start, variables=names, t_end=650)
        for names in (["outcome"], ["outcome", "final", "period"])
    )
    assert flat(alone.outcome).tolist() == flat(beside.outcome).tolist()
    assert set(flat(alone.outcome)) == {"periodic", "chaotic"}
    assert_allclose(beside.period.values[flat(beside.outcome) == "periodic"], 4)


def test_transmission_that_turns_negative_has_no_r0():
    ds = sweep.run(model={"name": "sir_forced"}, parameters={"a": [1, 1.2]}, output={"variables": ["R0"]})
    assert_allclose(ds.R0, [17, np.nan], rtol=1e-8)


def test_weak_chaos_is_decided_by_gathering_more_evidence():
    """The Rossler attractor's exponent is 0.0714 (Sprott, Chaos and Time-Series Analysis, 2003). The fast state makes
    the steps so short that the first stretch of them holds too few e-folds."""
    model = {"equations": "x' = -y - z\ny' = x + 0.2*y\nz' = 0.2 + z*(x - 5.7)\nw' = k*(x - w)"}
    tables = {"parameters": {"k": 100}, "initial": {"x": 1, "y": 1}, "solver": {"t_end": 100}}
    ds = sweep.run(model=model, output={"variables": ["outcome", "lyapunov"]}, quiet=True, **tables)
    assert flat(ds.outcome).tolist() == ["chaotic"]
    assert 0.05 < ds.lyapunov < 0.09
