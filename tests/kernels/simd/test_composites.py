"""The rarer functions, in bytecode, in compiled steppers and as constants, against mpmath and NumPy."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.functions import FUNCTIONS, Sign
from sweep_kernels.expressions.graph import ONE, apply, symbol
from sweep_kernels.expressions.remainders import remainders
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.symbolic.system import System
from sweep_kernels.simd.bytecode import Program

X, Y, R = symbol("x"), symbol("y"), symbol("r")
SMOOTH = ["tan", "asin", "acos", "atan", "sinh", "cosh", "asinh", "acosh", "atanh", "log10", "log2"]


def lanes(node, x):
    return Program([X], [node])(np.array([x], float))[0]


def arguments():
    random = np.random.default_rng(0)
    near = 10 ** random.uniform(-16, 0, 100)
    sizes = [10 ** random.uniform(-320, 308, 300), random.uniform(0, 3, 400), random.uniform(0, 720, 50)]
    x = np.concatenate([*sizes, 1 + near, 1 - near, [0, 1, 710.4, 1.7e308, np.inf, np.nan]])
    return np.concatenate([x, -x])


def check(op, x, found):
    """Beyond 2^50, a sine has no value."""
    kept = np.abs(x) < 2.0**50 if op == "tan" else np.ones(len(x), bool)
    with np.errstate(all="ignore"):
        rough = getattr(np, op)(x)
    assert np.isnan(found[~kept]).all()
    assert_array_equal(found[kept & ~np.isfinite(rough)], rough[kept & ~np.isfinite(rough)])
    kept &= np.isfinite(rough)
    function = (lambda x: mpmath.log(x, 2)) if op == "log2" else getattr(mpmath, op)
    with mpmath.workprec(130):
        exact = np.array([float(function(value)) for value in x[kept].tolist()])
    assert np.max(np.abs(found[kept] - exact) / np.spacing(np.abs(exact))) <= 4


@pytest.mark.parametrize("op", SMOOTH)
def test_bytecode_and_constants(op):
    x = arguments()
    check(op, x, lanes(apply(op, X), x))
    x = x[np.abs(x) < 1e15][::10]
    check(op, x, Program([X], [apply(op, value) for value in x.tolist()])(np.zeros((1, 1)))[:, 0])


def test_compiled():
    x, observed = arguments(), [apply(op, X) for op in SMOOTH]
    system, y = System([Y], [X], [-Y], observed=observed), np.ones((1, len(x)))
    run = Ensemble(system, Settings("rk4", 1e-8, 0, 1, dt=1), 0, y, x[None], y)
    run.advance(1, 10)
    for op, found in zip(SMOOTH, run.observed, strict=True):
        check(op, x, found)


@pytest.mark.parametrize(("op", "base", "powers"), [("log10", 10, range(-307, 309)), ("log2", 2, range(-1022, 1024))])
def test_logarithms_are_whole_at_powers(op, base, powers):
    x = np.array([float(f"1e{n}") if base == 10 else 2.0**n for n in powers])
    assert_array_equal(lanes(apply(op, X), x), powers)
    assert (lanes(apply(op, X), np.nextafter(x, np.inf)) >= powers).all()


@pytest.mark.parametrize(("op", "base"), [("log10", 10), ("log2", 2)])
def test_logarithms_of_one_plus_keep_their_digits(op, base):
    x = np.array([1e-200, -1e-17, 0.2, -0.6, 40])
    assert_allclose(lanes(apply(op, 1 + X), x), np.log1p(x) / math.log(base), rtol=1e-15)
    assert lanes(apply(op, 1 + X), [base**3 - 1]) == 3


def test_factorial_is_right_or_has_no_value():
    x = [*range(171), 171, 1e9, -1, 2.5, np.nan]
    expected = [*(float(math.factorial(n)) for n in range(171)), np.inf, np.inf, np.nan, np.nan, np.nan]
    assert_array_equal(lanes(apply("factorial", X), x), expected)
    assert_array_equal([apply("factorial", value).value for value in x], expected)


@pytest.mark.parametrize("op", FUNCTIONS)
def test_slopes(op):
    x = np.random.default_rng(1).uniform(0.01, 0.99, 20) + (op == "acosh")
    expected = getattr(np, op)(x + 1e-30j).imag * 1e30 if op != "log1p" else 1 / (1 + x)
    assert_allclose(lanes(directional([apply(op, X)], {X: ONE})[0], x), expected, rtol=1e-13)


@pytest.mark.parametrize("op", [*FUNCTIONS, "floor", "mod"])
def test_remainders_bound_the_departure_from_the_tangent(op):
    random, node = np.random.default_rng(2), apply(op, X) if op != "mod" else apply(op, 3 * X, 1 + X * X)
    x, radius = random.uniform(-3, 3, 5000), 10 ** random.uniform(-3, 0.5, 5000)
    slope, bound = Program([X, R], [*directional([node], {X: ONE}), *remainders([node], {X: R})])(np.array([x, radius]))
    here = lanes(node, x)
    assert (np.isfinite(bound) & np.isfinite(here)).sum() > 1000
    for share in -1, -0.4, 0.7, 1:
        departure = np.abs(lanes(node, x + share * radius) - here - slope * share * radius)
        assert (departure <= bound + 1e-13)[np.isfinite(bound) & np.isfinite(here)].all()


@pytest.mark.parametrize("op", FUNCTIONS)
def test_what_the_table_says_of_a_function_is_true_of_numpys(op):
    function, x = FUNCTIONS[op], np.linspace(-4, 4, 801)
    with np.errstate(all="ignore"):
        y = getattr(np, op)(x)
    x, y, has_gaps = x[np.isfinite(y)], y[np.isfinite(y)], np.isnan(y).any()
    assert function.partial == has_gaps
    assert function.rising == (np.diff(y) > 0).all()
    assert function.sign is not Sign.POSITIVE or (y > 0).all()
    assert function.sign is not Sign.KEPT or (np.sign(y) == np.sign(x)).all()
