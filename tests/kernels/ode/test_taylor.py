"""Taylor steps: the terms against SymPy, and the solutions against closed forms and SciPy."""

from functools import partial

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import running
import sweep
from sweep._dynamics.integration import Integrator
from sweep._spec import load
from sweep_kernels.expressions.graph import TIME, const, fold, meaning, symbol
from sweep_kernels.ode.taylor.expansion import Expansion
from sweep_kernels.ode.taylor.recurrence import STEP
from sweep_kernels.simd.graphs.instruction_order import instructions, interleaved, loads

# One of each recurrence. Each keeps x positive and bounded.
RATES = [
    "1 - x*y",
    "y - x^2",
    "y/(1 + x^2) - x",
    "1 - 3*x*y/(1 + 2*y)",
    "sqrt(y) - x",
    "log(1 + y) - x",
    "log(2 + y) - x",
    "y^0.7 - x^1.3",
    "y^a - x",
    "2 + sin(y) - x",
    "2 + cos(3*t + 1) - x",
    "1/(1 + t) - x^3",
]


def system_of(equations):
    return Integrator(
        load({"model": {"equations": equations}, "parameters": {"a": 0.6}, "solver": {"t_end": 1}})
    ).system


def ring(rates):
    """Each state has one of these rates, in which y is the next state."""
    names = [f"u{i}" for i in range(len(rates))]
    x, y = sympy.symbols("x y")
    pairs = zip(rates, names, np.roll(names, -1), strict=True)
    return {own: sympy.sympify(rate).subs({x: sympy.Symbol(own), y: sympy.Symbol(other)}) for rate, own, other in pairs}


solve = partial(running.run, variables=["trajectory"])


def evaluate(roots, known):
    return fold(roots, lambda node, args: meaning(node.op)(*args) if args else node.value, known)


@pytest.mark.parametrize("rate", RATES)
def test_terms_are_the_scaled_derivatives(rate):
    system, h, order = system_of(f"x' = {rate}\ny' = a*x - y"), 0.3, 5
    x, y, t, a = names = sympy.symbols("x y t a")
    at = dict(zip(names, (0.8, 1.7, 0.4, 0.6), strict=True))
    known = {symbol(name.name): value for name, value in at.items()}
    recurrence = system.recurrence
    starts = evaluate([*system.rates, *recurrence.carried.values()], known | {STEP: 1.0})
    known |= dict(zip([*recurrence.slopes, *recurrence.carried], starts, strict=True)) | {STEP: h}
    derivative, field = x, sympy.sympify(rate)
    for k, terms in enumerate(Expansion(recurrence, order).terms, 1):
        derivative = derivative.diff(x) * field + derivative.diff(y) * (a * x - y) + derivative.diff(t)
        expected = float(derivative.xreplace(at)) * h**k / float(sympy.factorial(k))
        assert evaluate(terms[:1], known)[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("rates", "rtol"),
    [(RATES[:3], 1e-3), (RATES[3:7], 1e-6), (RATES[7:9], 1e-8), (RATES[9:], 1e-8), (RATES, 1e-5), (RATES, 1e-12)],
    ids=lambda value: len(value) if isinstance(value, list) else value,
)
def test_small_and_large_systems_meet_the_tolerance_between_steps(rates, rtol):
    field, times = ring([*rates, "a*y - x"]), np.linspace(0, 12, 49)
    equations = "\n".join(f"{name}' = {rate}" for name, rate in field.items())
    assert system_of(equations).suits_series
    start = np.random.default_rng(len(rates)).uniform(0.5, 2, len(field))
    ds = solve(equations, {"a": [0.4, 1.1]}, dict(zip(field, start, strict=True)), times=times, rtol=rtol)
    function = sympy.lambdify([sympy.Symbol("t"), sympy.symbols(list(field)), sympy.Symbol("a")], list(field.values()))
    for a, found in zip(ds.a.values, ds.trajectory, strict=True):
        peer = solve_ivp(function, (0, 12), start, "DOP853", times, args=(a,), rtol=3e-14, atol=1e-16, max_step=0.02)
        assert_allclose(found, peer.y.T, rtol=5 * rtol)


@pytest.mark.parametrize(
    ("rate", "suits"),
    [
        ("a*x*(1 - x)", True),
        ("x^a", True),
        ("tanh(x) - a", False),
        ("exp(-x^2) - a", False),
        ("min(x, a)", False),
        ("abs(x - a)", False),
        ("a*x^2*(1 - x)*(2 - x)*(3 - x)", False),
    ],
)
def test_only_smooth_equations_with_few_products_take_series(rate, suits):
    assert system_of(f"x' = {rate}").suits_series is suits


@pytest.mark.parametrize("power", [12, 13, 20])
def test_terms_that_vanish_at_the_start_hide_nothing(power):
    """Up to the method's order, the series of x at t = 0 is that of a constant."""
    equations = f"x' = x*y^{power}\ny' = 1\n" + "".join(f"z{i}' = -z{i}\n" for i in range(2))
    times = np.linspace(0, 1.2, 7)
    ds = solve(equations, initial={"x": 1}, times=times, atol=1e-8)
    assert_allclose(ds.trajectory[:, 0], np.exp(times ** (power + 1) / (power + 1)), rtol=1e-7)


def test_a_root_of_zero_has_no_series_and_is_solved_all_the_same():
    times = np.linspace(0, 4, 9)
    ds = solve("x' = sqrt(y)\ny' = 1", initial={"y": [0, 1]}, times=times)
    y = np.array([[0], [1]])
    assert_array_equal(ds.status, 1)
    assert_allclose(ds.trajectory[..., 0], ((times + y) ** 1.5 - y**1.5) / 1.5, rtol=1e-6)


def test_dropping_a_fast_mode_keeps_the_slow_one_and_one_that_grows():
    """y follows x a few to a hundred times faster. z starts far below the tolerance of the others."""
    times, speeds = np.linspace(0, 60, 31), np.geomspace(0.3, 10, 25)
    ds = solve("x' = -0.1*x\ny' = k*(x - y)\nz' = 0.5*z", {"k": speeds}, {"x": 1, "y": 3, "z": 1e-14}, times=times)
    for k, found in zip(speeds, ds.trajectory, strict=True):
        matrix = np.array([[-0.1, 0, 0], [k, -k, 0], [0, 0, 0.5]])
        assert_allclose(found, [expm(t * matrix) @ [1, 3, 1e-14] for t in times], rtol=1e-7)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-12])
def test_a_long_step_loses_no_peak(rtol):
    """The damped oscillation exp(-d t) sin(t) is highest at its first turn."""
    d = np.geomspace(1e-3, 1, 40)
    equations = "x' = y - d*x\ny' = -x - d*y"
    ds = solve(
        equations,
        {"d": d},
        {"y": 1},
        times=np.array([0, 40.0]),
        variables=("trajectory", "peak", "peak_time"),
        rtol=rtol,
    )
    turn = np.arctan(1 / d)
    assert_allclose(ds.peak[:, 0], np.exp(-d * turn) * np.sin(turn), rtol=5 * rtol)
    assert_allclose(ds.peak_time[:, 0], turn, rtol=50 * rtol)


@pytest.mark.parametrize("registers", [3, 6, 1000])
def test_a_schedule_computes_each_value_before_its_use_and_reloads_only_when_it_must(registers):
    rng = np.random.default_rng(registers)
    nodes = [TIME, symbol("x"), const(2)]
    for _ in range(200):
        a, b = (nodes[i] for i in rng.integers(len(nodes), size=2))
        nodes.append(a * b if rng.random() < 0.5 else a + b)
    program, done = interleaved(instructions(nodes[-20:], [], {}), 4), {x for x in nodes if not x.args}
    inputs = {x for each in program for x in each.operands} & done
    for each in program:
        assert done.issuperset(each.operands)
        done.add(each.node)
    assert done.issuperset(nodes[-20:])
    reads = sum(map(len, loads(program, registers)))
    assert reads == len(inputs) if registers == 1000 else reads > len(inputs)


def test_rates_that_round_too_coarsely_for_the_series_are_left_to_stages():
    """Below 1e-16 the logarithm is 0, and its series says otherwise. Both agree that the infection dies out."""
    model = {"equations": "S' = 1 - S\nI' = 0.5*S*log((2 + 2*I)/2) - I", "infected": ["I"]}
    ds = sweep.run(model=model, initial={"S": 1, "I": 1e-18}, solver={"t_end": 50}, output={"variables": ["final"]})
    assert ds.status == 1
    assert_allclose(ds.final, [1, 0], atol=1e-25)
