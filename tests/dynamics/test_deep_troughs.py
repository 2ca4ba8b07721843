"""Troughs far below the range of floats, against LSODA in logarithms and closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import odeint

import sweep
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.differences import without_cancellation
from sweep_kernels.expressions.graph import ZERO, apply, const, substitute, symbol
from sweep_kernels.simd.bytecode import Program

SEIR = """
b = R*(gamma + mu)*contact*(1 + a*cos(2*pi*t))
dS/dt = mu - b*S*I - mu*S
dE/dt = b*S*I - (sigma + mu)*E + imported*(arrival <= t < arrival + 1)
dI/dt = sigma*E - (gamma + mu)*I
depth = log(I)
ratio = E/I
"""
MU, SIGMA, GAMMA, END, QUARANTINE = 0.0125, 180.0, 110.0, 90, 15
KNOTS, CONTACT = [0, 10, 30, END], [1, 1, 0.7, 1.5]
TIMES = np.arange(END + 1.0)
RANDOM = np.random.default_rng(7)
DRAWS = {
    "R": RANDOM.uniform(3.5, 4.5, 6),
    "a": RANDOM.uniform(0, 0.2, 6),
    "arrival": RANDOM.integers(18, 40, 6).astype(float),
    "imported": np.array([0, 0, 0, 0, 1e-9, 1e-150]),
}


def swept(**options):
    return sweep.run(
        model={"equations": SEIR, "infected": ["E", "I"]},
        parameters={"mu": MU, "sigma": SIGMA, "gamma": GAMMA},
        samples=DRAWS,
        inputs={"contact": {"time": KNOTS, "values": CONTACT, "interpolation": "linear"}},
        events={
            "quarantine": {"at": QUARANTINE, "set": {"E": 0, "I": "I/1000"}},
            "alarm": {"when": "I > 1e-6", "set": {"S": "S"}},
        },
        initial={"S": 0.999, "I": 0.001},
        solver={"t_end": END},
        output={
            "variables": ["final", "trajectory", "peak", "event_count"],
            "times": TIMES,
            "states": ["S", "I", "depth", "ratio"],
        },
        quiet=True,
        **options,
    )


def by_lsoda(R, a, arrival, imported):
    """S, log I and E/I at each of the TIMES, and how often I rose past 1e-6."""

    def infections(t, S):
        return R * (GAMMA + MU) * np.interp(t, KNOTS, CONTACT) * (1 + a * math.cos(2 * math.pi * t)) * S

    def in_logarithms(y, t):
        S, depth, ratio = y
        force, growth = infections(t, S), SIGMA * ratio - GAMMA - MU
        return MU - force * math.exp(min(depth, 0)) - MU * S, growth, force - (SIGMA + MU + growth) * ratio

    def in_imports(y, t):
        S, E, I = y
        force = infections(t, S) * I
        return MU - force * imported - MU * S, force + 1 - (SIGMA + MU) * E, SIGMA * E - (GAMMA + MU) * I

    y, found, alarms = np.array([0.999, np.log(0.001), 0]), [], 1
    for year in TIMES:
        if year == QUARANTINE:
            y = np.array([y[0], y[1] - np.log(1000), 0])
        found.append(y)
        times, options = year + np.linspace(0, 1, 101), {"rtol": 1e-11, "atol": 1e-11, "mxstep": 10_000}
        if imported and year == arrival:
            I = np.exp(y[1] - np.log(imported))
            S, E, I = odeint(in_imports, [y[0], y[2] * I, I], times, **options)[-1]
            y = np.array([S, np.log(I * imported), E / I])
        elif year < END:
            path = odeint(in_logarithms, y, times, **options)
            y, alarms = path[-1], alarms + np.count_nonzero(np.diff(1 * (path[:, 1] > np.log(1e-6))) > 0)
    return *np.transpose(found), alarms


@pytest.fixture(scope="module")
def seir():
    return swept()


@pytest.mark.parametrize("draw", range(6))
def test_troughs_under_seasons_inputs_events_and_imports(seir, draw):
    S, depth, ratio, alarms = by_lsoda(*(values[draw] for values in DRAWS.values()))
    ds = seir.isel(sample=draw)
    assert depth.min() < np.log(5e-324) and alarms > 1
    assert_allclose(ds.trajectory.sel(state="depth"), depth, atol=1e-3)
    assert_allclose(ds.trajectory.sel(state="S"), S, rtol=1e-4)
    assert_allclose(ds.trajectory.sel(state="ratio"), ratio, rtol=1e-4)
    assert_allclose(ds.trajectory.sel(state="I"), np.exp(depth), rtol=1e-3, atol=1e-320)
    assert ds.event_count.sel(event="alarm") == alarms
    assert_array_equal(ds.final, ds.trajectory[-1])


def test_no_trough_depends_on_its_neighbours(seir):
    assert swept(tile=1).equals(seir)


@pytest.mark.parametrize("guard", ["", "*(I > 0)"])
def test_an_sir_with_births_has_its_later_waves(guard):
    """The values are LSODA's, in logarithms. I dips to 1e-256, 1e-339 and 1e-326."""
    ds = sweep.run(
        model={"equations": f"f = R*(g + mu)*S*I{guard}\nS' = mu - f - mu*S\nI' = f - (g + mu)*I", "infected": ["I"]},
        parameters={"mu": 0.0125, "g": 73, "R": [3, 2]},
        initial={"S": 0.999, "I": 0.001},
        solver={"t_end": 100},
        output={"variables": ["final"]},
        quiet=True,
    )
    assert_allclose(ds.final.sel(state="S"), [0.29947, 0.47076], rtol=1e-4)


VECTORS = """
dL/dt = (M + Y)*(1 - L/3) - (0.2 + k)*L
dM/dt = 0.1*L - (0.1 + k)*M - 0.2*M*I
dY/dt = 0.2*M*I - (0.1 + k)*Y
dI/dt = 0.2*Y*(1 - I) - 0.02*I
"""


def test_sprayed_vectors_come_back_however_long_the_spraying():
    ds = sweep.run(
        model={"equations": VECTORS, "infected": ["Y", "I"]},
        parameters={"k": 0, "D": [50, 90, 1500]},
        events={"on": {"at": 10, "set": {"k": 1}}, "off": {"at": "10 + D", "set": {"k": 0}}},
        initial={"L": 2, "M": 2, "I": 0.01},
        solver={"t_end": 20_000},
        output={"variables": ["final", "outcome"]},
        quiet=True,
    )
    assert_allclose(ds.final, [[2.4, 5 / 6, 47 / 30, 0.94]] * 3, rtol=1e-6)  # The endemic equilibrium.
    assert list(sweep.labels(ds.outcome)) == ["endemic"] * 3


def test_the_periodic_r0_of_vectors_that_nearly_vanish_each_winter():
    """The values are LSODA's, in logarithms."""
    equations = VECTORS.replace("(M + Y)", "3*(M + Y)") + "k = w*(t % 365 >= 275)"
    ds = sweep.run(
        model={"equations": equations, "infected": ["Y", "I"], "forcing_period": 365},
        parameters={"w": [0.7, 0.8]},
        initial={"L": 2, "M": 2, "I": 0.01},
        solver={"t_end": 3900},
        output={"variables": ["R0"]},
        quiet=True,
    )
    assert_allclose(ds.R0, [5.0038, 4.6194], rtol=1e-4)


def test_states_that_are_neither_infected_nor_declared_populations():
    """Each falls for a time and then rises, so its logarithm or its logit is known.

    Strain v is cut off from u where m is 0."""
    equations = """
    x' = (t - T)*x
    u' = u*(1 - u) + m*v
    v' = (t - T)*v + m*u
    w' = t*(1 - 1/(1 + w)) - T*w
    s' = (T - t)*(s - s^2)
    """
    ds = sweep.run(
        model={"equations": equations},
        parameters={"T": [10, 60], "m": [0, 1e-300]},
        initial={"x": -2, "u": 0.5, "v": 0.1, "w": 1e-20, "s": 0.3},
        solver={"t_end": 120},
        output={"variables": ["trajectory"], "times": [20, 120]},
        quiet=True,
    ).sel(m=0)
    for T in 10, 60:
        assert_allclose(
            ds.trajectory.sel(T=T, time=2 * T, state=["x", "v", "w", "s"]), [-2, 0.1, 1e-20, 0.3], rtol=1e-4
        )


def test_what_recovers_without_a_second_host_state_or_only_where_there_is_infection():
    """I is an SIS model of its own. J and A are the stages of a predator on it, and z is seeded by a trace."""
    equations = """
    I' = 2*(t < 1 or t > T)*I*(1 - I) - I
    J' = 8*I*A - (1 + k)*J
    A' = J - (1 + k)*A - A^2
    z' = z*(1 - z)/10 + 1e-30
    k = 2*(20 < t < 60)
    decades = log10(J + A)
    """
    ds = sweep.run(
        model={"equations": equations, "infected": ["I"]},
        parameters={"T": [0, 800]},
        initial={"I": 0.5, "J": 1, "A": 1},
        solver={"t_end": 2000},
        output={"variables": ["trajectory", "outcome"], "times": [80, 680, 2000], "states": ["I", "z", "decades"]},
        quiet=True,
    )
    assert_allclose(ds.trajectory.sel(state="I", time=2000), 0.5)
    assert list(sweep.labels(ds.outcome)) == ["endemic"] * 2
    assert_allclose(ds.trajectory.sel(state="z", time=680), 1 / (1 + 1e29 * np.exp(-68)), rtol=1e-5)

    def predator(y, t, k):
        J, A = y
        return 4 * np.exp(A - J) - 1 - k, np.exp(J - A) - 1 - k - np.exp(A)

    logs = [0, 0]
    for k, length in (0, 20), (2, 40), (0, 20):
        logs = odeint(predator, logs, [0, length], (k,), rtol=1e-11, atol=1e-11)[-1]
    assert_allclose(ds.trajectory.sel(T=0, state="decades", time=80), np.logaddexp(*logs) / np.log(10), atol=1e-5)
    assert -400 < ds.trajectory.sel(T=800, state="decades", time=680) < -280


def test_the_lyapunov_exponent_through_troughs_does_not_need_the_period():
    """With the period, it comes from the tangent in logarithms."""
    model = {
        "equations": "f = 180*(1 + 0.28*cos(2*pi*t))*S*I\nS' = 0.02 - f - 0.02*S\nI' = f - 100.02*I",
        "infected": ["I"],
    }
    tables = {"initial": {"S": 0.99, "I": 0.01}, "solver": {"t_end": 50}, "output": {"variables": ["lyapunov"]}}
    without, given = (sweep.run(model=model | more, **tables, quiet=True) for more in ({}, {"forcing_period": 1}))
    assert_allclose(without.lyapunov, given.lyapunov, rtol=0.2)


X, K = symbol("x"), symbol("k")
DIFFERENCES = [
    (1 - 1 / (1 + X), 1),
    (3 - 3 * K / (K + X), 1.5),
    (1 - (1 + X / K) ** -K, 1),
    (1 - (1 / K) ** X, np.log(2)),
    (apply("sqrt", K * K + X) - K, 0.25),
    (apply("log", K + X) - apply("log", K), 0.5),
    (apply("tanh", X - K) + apply("tanh", K), np.cosh(2) ** -2),
    (1 - apply("max", 0, 1 - K * X), 2),
    (1 / (1 + apply("exp", K - X)) - 1 / (1 + apply("exp", K)), 0.25 / np.cosh(1) ** 2),
]


@pytest.mark.parametrize(("typed", "slope"), DIFFERENCES)
def test_a_difference_keeps_the_digits_of_a_small_state(typed, slope):
    x = np.array([0, 1e-200, 1e-17, 1e-12, 1e-3, 0.3, 40])
    before, after = Program([X, K], [typed, *without_cancellation([typed], [{X}])])(np.array([x, 2 + 0 * x]))
    assert_allclose(after[:4], slope * x[:4], rtol=1e-10)
    assert_allclose(after[4:], before[4:], rtol=1e-10)


def random_function(random, depth):
    if depth == 0:
        return [X, X, K, K * X, X - 1000, const(1), const(-2), const(40)][random.integers(8)]
    op = str(random.choice(["add", "sub", "mul", "div", "pow", "exp", "tanh", "cos", "max", "neg"]))
    a, b = (random_function(random, random.integers(depth)) for _ in range(2))
    return (
        a ** random.integers(2, 4)
        if op == "pow"
        else apply(op, *(a, b)[: 1 + (op in ("add", "sub", "mul", "div", "max"))])
    )


def test_rewriting_changes_no_value_that_had_digits():
    random, functions = np.random.default_rng(0), [1 / (1 + apply("exp", c * (X - K))) for c in (-200, -1, 200)]
    functions += [1 / (1 + apply("exp", X - 1000)), *(random_function(random, 4) for _ in range(600))]
    typed = [each - base for each in functions for base in (*substitute([each], {X: ZERO}), 1)]
    rewritten = without_cancellation(typed, [{X}])
    assert sum(a is not b for a, b in zip(typed, rewritten, strict=True)) > 100
    points = np.array([(x, k) for x in (0.01, 0.7, 3, 50, 1001, 3000) for k in (0.02, 0.9, 2.5)]).T
    before, after, sizes = (Program([X, K], each)(points) for each in (typed, rewritten, magnitudes(typed)))
    with np.errstate(all="ignore"):
        assert not (np.isfinite(sizes) & ~(np.abs(after - before) <= 1e-9 * (sizes + 1))).any()


@pytest.mark.parametrize("method", ["rk4", "rosenbrock"])
def test_fixed_steps_that_make_a_population_negative_fail_unless_the_equations_do(method):
    ds = sweep.run(
        model={"equations": "S' = -b*S*I\nI' = b*S*I - 0.2*I\nR' = 0.2*I - harvest", "infected": ["I"]},
        parameters={"b": [0.3, 3], "harvest": [0, 1]},
        initial={"S": 0.999, "I": 0.001},
        solver={"t_end": 120, "method": method, "dt": 4},
        output={"variables": ["final"]},
        quiet=True,
    )
    assert sweep.labels(ds.status).values.tolist() == [["ok", "ok"], ["step_too_large"] * 2]
    assert_allclose(ds.final.sum("state", skipna=False), [[1, -119], [np.nan] * 2])
