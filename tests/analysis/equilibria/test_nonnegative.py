"""Populations in models with no `infected`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import running
import sweep
from benchmarks.accuracy.scores import flat

COMPETITORS = "x' = x*(1 - x - a*y - b*z); y' = y*(1 - b*x - y - a*z); z' = z*(1 - a*x - b*y - z)"
START = {"x": 0.2, "y": 0.3, "z": 0.4}


def run(equations, parameters, initial=START, variables=("n_equilibria", "equilibrium", "regime"), **model):
    return running.run(equations, parameters, initial, t_end=1, variables=variables, branches=8, **model)


def ring(hill):
    return f"x' = a/(1 + z^{hill}) - x; y' = a/(1 + x^{hill}) - y; z' = a/(1 + y^{hill}) - z"


def test_three_competitors_coexist_while_a_plus_b_is_below_2():
    b = np.array([0.9, 1.1, 1.3])
    ds = run(COMPETITORS, {"a": 0.8, "b": b}, nonnegative=True)
    assert_array_equal(ds.n_equilibria, [8, 5, 5])
    assert flat(ds.regime).tolist() == ["monostable", "monostable", "unstable"]
    assert_allclose(ds.equilibrium.min("state").max("branch"), 1 / (1.8 + b), rtol=1e-9)


def test_negative_equilibria_are_pointed_out_only_if_the_run_cannot_go_negative():
    with pytest.warns(UserWarning, match="nonnegative = true"):
        run(COMPETITORS, {"a": 0.8, "b": 1.1})
    run(COMPETITORS, {"a": 0.8, "b": 0.9})  # None is negative.
    run(COMPETITORS, {"a": 0.8, "b": 1.1}, START | {"x": -0.1})
    assert run("x' = a - x", {"a": -1}, {"x": 1}).equilibrium.min() == -1


@pytest.mark.parametrize("hill", [2.6, 3, 8])
def test_the_repressilator(hill):
    a = np.array([0.7, 2, 10])
    ds = run(ring(hill), {"a": a}, nonnegative=True)
    x = np.array([brentq(lambda x, a=a: x * (1 + x**hill) - a, 0, 10, xtol=1e-15) for a in a])
    assert_array_equal(ds.n_equilibria, 1)
    assert_allclose(ds.equilibrium[:, 0], np.tile(x[:, None], 3), rtol=1e-9)
    assert_array_equal(flat(ds.regime), np.where(hill * (1 - x / a) < 2, "monostable", "unstable"))


def test_the_repressilator_needs_neither_bounds_nor_the_key():
    with pytest.warns(UserWarning, match="nonnegative = true"):
        ds = run(ring(3), {"a": 2})
    assert abs(ds.equilibrium - 1).max("state").min() < 1e-12


def test_a_toggle_switch_is_bistable_beyond_its_pitchfork():
    n = 2.5
    critical = n * (n - 1) ** (-1 - 1 / n)
    a = critical * np.array([0.5, 0.999, 1.001, 30])
    ds = run(f"x' = a/(1 + y^{n}) - x; y' = a/(1 + x^{n}) - y", {"a": a}, {"x": 1}, nonnegative=True)
    assert_array_equal(ds.n_equilibria, [1, 1, 3, 3])
    assert flat(ds.regime).tolist() == ["monostable"] * 2 + ["bistable"] * 2


def test_a_predator_with_an_exponential_response_can_be_absent():
    equations = "f = y*(1 - exp(-x)); x' = x*(1 - x/K) - f; y' = f - 0.5*y"
    ds = run(equations, {"K": [0.5, 1]}, {"x": 1, "y": 1}, nonnegative=True)
    x = np.log(2)
    assert_array_equal(ds.n_equilibria, [2, 3])
    assert_allclose(ds.equilibrium[1, :3], [[0, 0], [x, 2 * x * (1 - x)], [1, 0]], rtol=1e-9)


def test_bifurcations_among_negative_states_are_left_out():
    def kinds(**model):
        ds = run("x' = x*(p - 2*x - x^2)", {"p": np.linspace(-2.05, 1, 12)}, {"x": -1 + len(model)}, **model)
        table = sweep.bifurcations(ds)
        return dict(zip(table.kind, table.p.round(6), strict=True))

    assert kinds() == {"fold": -1, "branch_point": 0}
    assert kinds(nonnegative=True) == {"branch_point": 0}


def test_a_species_that_starts_absent_cannot_invade():
    equations = "x' = x*(1 - x); y' = y*(x - y)"
    ds = run(equations, {}, {"x": 0.5, "y": 0}, ["outcome"], nonnegative=True)
    assert flat(ds.outcome).tolist() == ["steady"]
