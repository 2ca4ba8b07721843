"""Where each start ends up, against closed forms and SciPy."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import ellipk

import running
import sweep
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.grids import demo
from benchmarks.accuracy.models import SATURATED
from benchmarks.accuracy.scores import flat, score

OUTPUT = {"variables": ["outcome", "period", "cycle_min", "cycle_max"]}
CONTACT = {"name": "seir_linear_contact"}
QUADRATIC = {"name": "seis_quadratic"}
SEIS = {"name": "seis_saturated"}
CRITICAL_BETA = 0.09 * 0.34 / (0.25 * 0.74)
HOPF_NU = 0.232124598286
PLANE = {"x": [-3, 3], "y": [-3, 3]}

# In polar form r' = r*(a + b*r^2 + c*r^4) and theta' = w - k*y.
ROTOR = {
    "equations": """
        q = x^2 + y^2
        growth = a + b*q + c*q^2
        x' = growth*x - (w - k*y)*y
        y' = growth*y + (w - k*y)*x
    """,
    "bounds": PLANE,
}
# Contact is cut by a share while t_on <= t < t_off.
SIRS = {
    "equations": """
        f = b*(1 - cut if t_on <= t < t_off else 1)*S*I/(S + I + R)
        S' = w*R - f
        I' = f - g*I
        R' = g*I - w*R
        C' = f
    """,
    "infected": ["I"],
}


run = partial(running.run, t_end=10, output=OUTPUT)


def outcomes(*args, **options):
    return flat(run(*args, **options).outcome).tolist()


def rotor(initial, **parameters):
    return run(ROTOR, {"a": 1, "b": -1, "c": 0, "w": 1, "k": 0} | parameters, initial)


def late_cycle(rates, start, t_end):
    """The period, minima and maxima of the last turn that SciPy makes. Each state must peak once a turn."""
    turns = [lambda t, y, k=k: rates(t, y)[k] for k in range(len(start))]
    orbit = solve_ivp(rates, (0, t_end), start, "DOP853", events=turns, rtol=1e-11, atol=1e-30)
    extremes = np.sort([states[-2:, k] for k, states in enumerate(orbit.y_events)])
    return orbit.t_events[0][-1] - orbit.t_events[0][-3], *extremes.T


def test_outcome_follows_r0_close_to_the_threshold():
    ratios = np.array([0, 0.5, 0.99, 0.999, 1.001, 1.01, 5])
    ds = run(SEIS, {"beta": CRITICAL_BETA * ratios})
    assert flat(ds.outcome).tolist() == ["disease_free"] * 4 + ["endemic"] * 3
    assert ds.period.isnull().all() and ds.cycle_min.isnull().all() and ds.cycle_max.isnull().all()


def test_no_infection_stays_so_but_a_trace_takes_off():
    assert outcomes(SEIS, {}, {"S": 0.74 / 0.09, "E": 0, "I": [0, 1e-30, 1e-12]}) == ["disease_free"] + ["endemic"] * 2


def test_infection_that_first_falls_far_comes_back():
    # S needs 700 time units to pass its threshold, and by then I is below 1e-100.
    parameters = {"A": 1e-3, "d": 1e-3, "beta": 2, "alpha": 0.1, "epsilon": 5}
    assert outcomes(SEIS, parameters, {"S": 0, "E": 0, "I": 1e-3}) == ["endemic"]


def test_a_basin_boundary_is_where_scipy_puts_it():
    def rates(t, y):
        S, E, I = y
        return 10 - 0.2 * S - S * I**2 + 0.4 * I, S * I**2 - 1.4 * E, 1.2 * E - 1.85 * I

    low, high = 0.01, 1
    while high - low > 1e-7:
        middle = (low + high) / 2
        takes_off = solve_ivp(rates, (0, 60), [50, 0, middle], "LSODA", rtol=1e-10, atol=1e-13).y[2, -1] > 1
        low, high = (low, middle) if takes_off else (middle, high)
    starts = low * np.array([0.01, 0.9, 0.9999, 1.0001, 1.1, 100])
    assert outcomes(QUADRATIC, {}, {"S": 50, "E": 0, "I": starts}) == ["disease_free"] * 3 + ["endemic"] * 3


@pytest.mark.parametrize("t_end", [1e-3, 7, 3000])
def test_t_end_does_not_matter(t_end):
    assert outcomes(QUADRATIC, {}, {"S": 50, "E": 0, "I": [0.01, 5]}, t_end=t_end) == ["disease_free", "endemic"]
    ds = run(CONTACT, {"nu": [0.1, 0.4]}, t_end=t_end)
    assert flat(ds.outcome).tolist() == ["endemic", "periodic"]
    assert_allclose(ds.period, [np.nan, 26.8252369], rtol=1e-5)


def test_tiles_do_not_matter():
    whole, pieces = (run(CONTACT, {"nu": np.linspace(0, 1, 23)}, tile=tile) for tile in (None, 3))
    assert set(flat(whole.outcome)) == {"endemic", "periodic"}
    assert whole.equals(pieces)


@pytest.mark.parametrize("nu", [0.3, 1, 3])
def test_a_cycle_has_scipys_period_and_extremes(nu):
    def rates(t, y):
        S, E, I = y
        incidence = 0.1 * (1 + nu * I) * S * I
        return 1 - incidence, incidence - E, E - I

    period, lowest, highest = late_cycle(rates, [8, 1, 1], 1500)
    ds = run(CONTACT, {"nu": nu})
    assert flat(ds.outcome) == "periodic"
    assert_allclose(ds.period, period, rtol=1e-5)
    assert_allclose(ds.cycle_min, [*lowest, np.nan], rtol=1e-4)
    assert_allclose(ds.cycle_max, [*highest, np.nan], rtol=1e-4)


def test_a_slow_spiral_is_not_a_cycle_nor_a_small_cycle_a_point():
    distances = np.geomspace(1e-2, 1e-9, 57)
    below, above = (outcomes(CONTACT, {"nu": HOPF_NU * (1 + side * distances)}) for side in (-1, 1))
    assert below[0] == "endemic" and set(below) <= {"endemic", "undecided"}
    assert above[0] == "periodic" and set(above) <= {"periodic", "undecided"}


@pytest.mark.parametrize("x", [1e-9, 0.5, 2.5])
def test_cycles_of_the_hopf_normal_form(x):
    a = np.array([0.01, 0.25, 4])
    ds = rotor({"x": x}, a=a, w=2)
    assert set(flat(ds.outcome)) == {"periodic"}
    assert_allclose(ds.period, np.pi, rtol=1e-5)
    assert_allclose(ds.cycle_max, np.sqrt([a, a]).T, rtol=1e-4)
    assert_allclose(ds.cycle_min, -np.sqrt([a, a]).T, rtol=1e-4)


def test_a_linear_spiral_that_barely_changes_is_not_periodic():
    found = flat(rotor({"x": 1}, a=[-1e-2, -1e-7, 1e-7, 1e-2], b=0).outcome)
    assert found[0] == "steady" and set(found[:2]) <= {"steady", "undecided"}
    assert found[3] == "unbounded" and set(found[2:]) <= {"unbounded", "undecided"}


def test_an_unstable_cycle_divides_a_point_from_a_stable_cycle():
    # The growth rate is -(q - 1)*(q - 4)/100.
    ds = rotor({"x": [0.5, 0.999, 1 - 1e-6, 1 + 1e-6, 1.001, 2.9]}, a=-0.04, b=0.05, c=-0.01)
    assert flat(ds.outcome).tolist() == ["steady"] * 3 + ["periodic"] * 3
    assert_allclose(ds.cycle_max[3:], 2, rtol=1e-4)


def test_the_ghost_of_a_cycle_is_not_periodic():
    # The growth rate is -(q - 1)^2 - gap: the orbit lingers near r = 1, then falls to the origin.
    found = flat(rotor({"x": 1.2}, a=-1 - np.array([1e-3, 1e-5, 1e-7]), b=2, c=-1).outcome)
    assert found[0] == "steady" and set(found) <= {"steady", "undecided"}


def test_a_cycle_through_a_bottleneck():
    w = 1 + np.array([1e-1, 1e-3, 1e-5])
    ds = rotor({"x": 1}, w=[0.999, *w], k=1)
    assert flat(ds.outcome).tolist() == ["steady"] + ["periodic"] * 3
    assert_allclose(ds.period[1:], 2 * np.pi / np.sqrt(w**2 - 1), rtol=1e-3)


def test_a_cycle_that_crawls_past_a_saddle():
    # Orbits settle on the level H = -h, and H = 0 is a loop through the saddle at the origin.
    model = {"equations": "H = y^2/2 - x^2/2 + x^3/3\nx' = y\ny' = x - x^2 - y*(H + h)", "bounds": PLANE}
    h = np.array([1e-2, 1e-4, 1e-6])
    ds = run(model, {"h": h}, {"x": 1.2}, rtol=1e-11, atol=1e-13)
    assert set(flat(ds.outcome)) == {"periodic"}
    left, low, high = np.transpose([np.sort(np.roots([1 / 3, -1 / 2, 0, level])) for level in h])
    assert_allclose(ds.period, 4 * ellipk((high - low) / (high - left)) / np.sqrt(2 / 3 * (high - left)), rtol=1e-3)
    assert_allclose(ds.cycle_min.sel(state="x"), low, rtol=1e-2)
    assert_allclose(ds.cycle_max.sel(state="x"), high, rtol=1e-5)


def test_a_doubled_cycle_has_its_whole_period_and_chaos_has_none():
    model = {
        "equations": "x' = -y - z\ny' = x + 0.2*y\nz' = 0.2 + z*(x - c)",
        "bounds": {"x": [-30, 30], "y": [-40, 40], "z": [-40, 40]},
    }
    ds = run(model, {"c": [2.5, 3.5, 5.7]}, {"x": 1, "y": 1})
    assert flat(ds.outcome).tolist() == ["periodic", "periodic", "chaotic"]
    for c, turns in [(2.5, 1), (3.5, 2)]:

        def rates(t, y, c=c):
            return -y[1] - y[2], y[0] + 0.2 * y[1], 0.2 + y[2] * (y[0] - c)

        times = solve_ivp(rates, (0, 400), [1, 1, 0], "DOP853", events=lambda t, y: y[1], rtol=1e-10).t_events[0]
        assert_allclose(ds.period.sel(c=c), times[-1] - times[-1 - 2 * turns], rtol=1e-4)


def test_growth_without_bound_is_told_from_growth_to_a_distant_limit():
    model = {"equations": "S' = r*S*(1 - c*S) - b*S*I/(S + I)\nI' = b*S*I/(S + I) - I", "infected": ["I"]}
    assert outcomes(model, {"r": 2, "b": 1.5, "c": [0, 1e-12]}, {"S": 10, "I": 1}) == ["unbounded", "endemic"]


def test_escape_in_finite_time_is_unbounded():
    assert flat(rotor({"x": [0.9, 1.1]}, a=-1, b=1, w=0).outcome).tolist() == ["steady", "unbounded"]


@pytest.mark.parametrize(("when", "expected"), [("5 <= t < 60", "endemic"), ("t >= 500", "disease_free")])
def test_a_lockdown_that_changes_after_t_end(when, expected):
    model = SIRS | {"equations": SIRS["equations"].replace("t_on <= t < t_off", when)}
    assert outcomes(model, {"b": 0.5, "g": 0.2, "w": 0.05, "cut": 0.9}, {"S": 990, "I": 10}, t_end=50) == [expected]


def test_growth_that_a_later_change_reverses_is_not_unbounded():
    assert outcomes({"equations": "x' = r*(1 - 2*(t > 100))*x"}, {"r": [1, 3]}, {"x": 1}) == ["steady"] * 2


def test_hosts_that_are_rescued_after_t_end_are_not_extinct():
    equations = "N = S + I\nS' = (0.5 + 3*(t > 200))*N - S - 5*S*I/N - 0.01*S*N\nI' = 5*S*I/N - 2*I - 0.01*I*N"
    assert outcomes({"equations": equations, "infected": ["I"]}, {}, {"S": 9, "I": 1}) == ["endemic"]


def test_a_cycle_is_measured_after_a_smooth_switch_in_a_divisor():
    equations = (
        "x' = x*(1 - x^2 - y^2) - y - y/(1 + exp((t - 50)/20))\ny' = y*(1 - x^2 - y^2) + x + x/(1 + exp((t - 50)/20))"
    )
    assert_allclose(run({"equations": equations}, {}, {"x": 0.5}).period, 2 * np.pi, rtol=1e-6)


def test_a_closed_epidemic_burns_out_unless_immunity_wanes():
    parameters = {"b": [0.1, 0.5], "w": [0, 0.05], "g": 0.2, "cut": 0.9, "t_on": 2, "t_off": 5}
    assert outcomes(SIRS, parameters, {"S": 1e9, "I": 1}) == ["disease_free"] * 3 + ["endemic"]


def test_a_tiny_budget_gives_undecided():
    ds = run(CONTACT, {"nu": [0.22, 0.4]}, t_end=1, outcome_steps=3)
    assert set(flat(ds.outcome)) == {"undecided"}
    assert ds.period.isnull().all()
    assert set(flat(ds.status)) == {"ok"}
    assert outcomes(CONTACT, {"nu": [0.22, 0.4]}, t_end=1) == ["endemic", "periodic"]


def test_the_accuracy_benchmark_finds_nothing_wrong(capsys):
    names = ["demo", "seis_quadratic", "seir_linear_contact"]
    assert main(["--points", "200", "--scipy", "0.02", *(f"--model={name}" for name in names)]) == 0
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[0] for row in rows] == names
    assert rows[0][2:5] == ["0 / 0%"] * 3
    assert int(rows[1][-1]) > 0


def test_the_accuracy_benchmark_notices_a_disagreement():
    never_endemic = replace(SATURATED, equilibria=lambda p: SATURATED.equilibria(p)[:1])
    result = score(never_endemic, demo(100), 0, np.random.default_rng(0))
    assert all(result.wrong[name] > 50 for name in ("n_equilibria", "regime", "outcome"))


def test_skipping_turns_does_not_leave_the_basin_of_a_slow_spiral():
    """An unstable cycle surrounds the endemic state. SciPy's DOP853 at 1e-12 ends there, at I = 2.728."""
    parameters = {"A": 12.9, "d": 0.13, "beta": 0.0377, "epsilon": 0.321, "alpha": 1.85, "gamma": 0.623}
    initial = {"S": 59.3, "E": 0.0751, "I": 7.93 * np.linspace(0.999, 1.001, 21)}
    ds = sweep.run(
        model={"name": "seis_quadratic"}, parameters=parameters, initial=initial, solver={"t_end": 1}, quiet=True
    )
    assert {ds.outcome.flag_meanings.split()[code] for code in ds.outcome.values} == {"endemic"}
