"""Equilibria, their stability and the regime, against closed forms and NumPy's eigenvalues."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from scipy.special import lambertw

import running
from benchmarks.accuracy.grids import points_of, random_grids
from benchmarks.accuracy.models import MODELS
from benchmarks.accuracy.scores import flat
from benchmarks.accuracy.theory import predict

VARIABLES = ["n_equilibria", "equilibrium", "stability", "growth_rate", "frequency", "regime"]
OPEN_SIR = "S' = A - b*S*I - m*S; I' = b*S*I - (g + m)*I"
SEIR = "S' = A - b*S*I - m*S; E' = b*S*I - (s + m)*E; I' = s*E - (g + m)*I; R' = g*I - m*R"
STRAINS = "S' = 1 - S - a*S*I - b*S*J; I' = a*S*I - 2*I + k*I*J; J' = b*S*J - 2*J - k*I*J"


solve = partial(running.run, t_end=1, variables=VARIABLES, branches=4)


def builtin(name, **tables):
    return running.run({"name": name}, variables=VARIABLES, **tables)


def assert_equilibria(point, expected, rtol=1e-9):
    """The point has these equilibria, in this order, and no others. Zeros are exact."""
    assert point.n_equilibria == len(expected)
    assert_allclose(point.equilibrium[: len(expected)], expected, rtol=rtol)
    assert point.equilibrium[len(expected) :].isnull().all()
    assert set(flat(point.stability[len(expected) :]).tolist()) <= {"none"}


def assert_leading(branch, jacobian):
    leading = max(np.linalg.eigvals(jacobian), key=np.real)
    assert_allclose(
        [branch.growth_rate, branch.frequency], [leading.real, abs(leading.imag)], atol=1e-7 * abs(leading), rtol=0
    )
    assert flat(branch.stability).tolist() == ["stable" if leading.real < 0 else "unstable"]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_builtin_models_over_wide_random_ranges(model):
    for tables in random_grids(model, 200, np.random.default_rng(1)):
        ds = builtin(model.name, **tables)
        theory = predict(model, points_of(tables))
        assert_array_equal(flat(ds.n_equilibria), theory.n_equilibria)
        assert_array_equal(flat(ds.regime), theory.regime)
        found = ds.equilibrium.sel(state=list(model.states)).values.reshape(-1, len(model.states))
        expected = theory.equilibria.transpose(2, 0, 1).reshape(-1, len(model.states)).astype(float)
        assert_allclose(found[~np.isnan(found[:, 0])], expected[(expected >= 0).all(axis=1)], rtol=1e-7)


def test_two_strains_exclude_each_other():
    ds = solve(STRAINS, {"a": [1, 3, 8], "b": 4, "k": 0}, {"S": 1, "I": 0.1, "J": 0.1}, infected="I J")
    free, second = [1, 0, 0], [0.5, 0, 0.25]
    assert_equilibria(ds.sel(a=1), [free, second])
    assert_equilibria(ds.sel(a=3), [free, [2 / 3, 1 / 6, 0], second])
    assert_equilibria(ds.sel(a=8), [free, second, [0.25, 0.375, 0]])
    assert flat(ds.stability.sel(a=8)).tolist() == ["unstable", "unstable", "stable", "none"]
    assert flat(ds.regime).tolist() == ["endemic"] * 3


def test_superinfection_lets_two_strains_coexist():
    a, b, k = 3, 8, 15
    ds = solve(STRAINS, {"a": a, "b": b, "k": k}, {"S": 1, "I": 0.1, "J": 0.1}, infected="I J")
    S = k / (k + 2 * (b - a))
    I, J = (b * S - 2) / k, (2 - a * S) / k
    assert_equilibria(ds, [[1, 0, 0], [2 / 3, 1 / 6, 0], [S, I, J], [0.25, 0, 0.375]])
    assert flat(ds.stability).tolist() == ["unstable", "unstable", "stable", "unstable"]
    assert_leading(ds.isel(branch=2), [[-1 / S, -a * S, -b * S], [a * I, 0, k * I], [b * J, -k * J, 0]])


def test_neutral_strains_are_not_counted_as_isolated_points():
    ds = solve(STRAINS, {"a": 4, "b": 4, "k": 0}, {"S": 1, "I": 0.1, "J": 0.1}, infected="I J")
    assert "stable" not in flat(ds.stability).tolist()
    assert flat(ds.regime).tolist() == ["undecided"]


def test_more_equilibria_than_branches_are_still_counted():
    ds = solve(STRAINS, {"a": 3, "b": 8, "k": 15}, {"S": 1, "I": 0.1}, infected="I J", branches=2)
    assert ds.n_equilibria == 4
    assert flat(ds.regime).tolist() == ["endemic"]


@pytest.mark.parametrize("distance", [1e-4, 1e-7, 1e-10])
def test_the_close_pair_just_past_a_fold(distance):
    A, d, alpha, epsilon, gamma = map(Fraction, (10, 0.2, 1.25, 1.2, 0.4))
    b, c = d + epsilon, d + alpha + gamma
    loss = b * c - epsilon * gamma
    fold = 4 * d * b * c * loss / (A * epsilon) ** 2
    before, after = float(fold) * (1 - distance), float(fold) * (1 + distance)
    ds = builtin("seis_quadratic", parameters={"beta": [before, after]})
    assert_array_equal(ds.n_equilibria, [1, 3])
    gap = float(1 - fold / Fraction(after)) ** 0.5
    pair = ds.equilibrium.sel(beta=after, state="I")[1:3] / float(A * epsilon / (2 * loss))
    assert_allclose(pair - 1, [-gap, gap], rtol=1e-3)
    assert flat(ds.regime).tolist() == ["disease_free"] * 2


def test_a_tiny_equilibrium_beside_a_large_population():
    ds = builtin("seis_quadratic", parameters={"A": 2e5, "beta": 2e3})
    assert ds.n_equilibria == 3
    assert_allclose(ds.equilibrium[1], [1e6, 1.85 / 1.2 * 2.59 / 2.4e9, 2.59 / 2.4e9], rtol=1e-9)
    assert flat(ds.stability).tolist() == ["stable", "unstable", "stable", "none"]


@pytest.mark.parametrize(("N", "unit"), [(1, 1), (1e9, 1), (1e9, 1e-3), (1e9, 1e-12), (1e-9, 1e6)])
def test_units_of_population_and_time_do_not_matter(N, unit):
    m, s, g, R0 = 4e-5 * unit, 0.125 * unit, 0.2 * unit, np.array([0.5, 1.001, 17])
    b = R0 * (s + m) * (g + m) / (s * N)
    ds = solve(SEIR, {"A": m * N, "m": m, "s": s, "g": g, "b": b}, {"S": N, "I": 1e-9 * N}, infected="E I")
    assert flat(ds.regime).tolist() == ["disease_free", "endemic", "endemic"]
    assert_equilibria(ds.isel(b=0), [[N, 0, 0, 0]])
    for k in (1, 2):
        S, I = N / R0[k], m * (R0[k] - 1) / b[k]
        assert_equilibria(ds.isel(b=k), [[N, 0, 0, 0], [S, (g + m) * I / s, I, g * I / m]])
        force, slope = b[k] * I, b[k] * S
        jacobian = [[-m - force, 0, -slope, 0], [force, -s - m, slope, 0], [0, s, -g - m, 0], [0, 0, g, -m]]
        assert_leading(ds.isel(b=k, branch=1), jacobian)


@pytest.mark.parametrize("n", [7, 19])
def test_stages_of_infection(n):
    stages = [f"I{k}" for k in range(n)]
    lines = [f"f = b*S*({' + '.join(stages)})", "S' = m - f - m*S", "I0' = f - (g + m)*I0"]
    lines += [f"I{k}' = g*I{k - 1} - (g + m)*I{k}" for k in range(1, n)]
    m, g, b = 0.02, n, 5
    ds = solve("; ".join(lines), {"m": m, "g": g, "b": [0.5, b]}, {"S": 1, "I0": 0.01}, infected=" ".join(stages))
    stay = (g / (g + m)) ** np.arange(n) / (g + m)
    S = 1 / (b * stay.sum())
    I = m * (1 - S) * stay
    assert_equilibria(ds.sel(b=b), [[1] + [0] * n, [S, *I]])
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]
    jacobian = np.diag([-m] + [-g - m] * n) + np.diag([0] + [g] * (n - 1), -1)
    jacobian[:2] += np.outer([-b, b], [I.sum()] + [S] * n)
    assert_leading(ds.sel(b=b, branch=1), jacobian)


@pytest.mark.parametrize("n", [4, 10])
def test_age_groups_with_a_full_contact_matrix(n):
    contacts = np.random.default_rng(n).uniform(0.1, 2, (n, n)).round(3)
    lines = []
    for i in range(n):
        force = " + ".join(f"{contacts[i, j]}*I{j}" for j in range(n))
        young = (f"a*S{i - 1}", f"a*I{i - 1}") if i else ("a", "0")
        lines += [f"f{i} = b*S{i}*({force})", f"S{i}' = {young[0]} - f{i} - a*S{i}"]
        lines += [f"I{i}' = {young[1]} + f{i} - (1 + a)*I{i}"]
    a, b = 0.05, 4 / n
    start = {f"S{i}": 1 for i in range(n)} | {"I0": 0.01}
    ds = solve("; ".join(lines), {"a": a, "b": [b / 10, b]}, start, infected=" ".join(f"I{i}" for i in range(n)))
    ageing = a * (np.eye(n) - np.eye(n, k=-1))
    I = np.full(n, 0.01)
    for _ in range(500):
        force = b * contacts @ I
        S = np.linalg.solve(ageing + np.diag(force), a * np.eye(n)[0])
        I = (I + np.linalg.solve(ageing + np.eye(n), force * S)) / 2
    assert_equilibria(ds.isel(b=0), [[1, 0] * n])
    assert_equilibria(ds.isel(b=1), [[1, 0] * n, np.column_stack([S, I]).ravel()])
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


@pytest.mark.parametrize("p", [0.5, 1.5, 2.7])
def test_power_law_incidence(p):
    ds = solve("S' = 1 - b*S*I^p - S; I' = b*S*I^p - 2*I", {"b": 200, "p": p}, {"S": 1, "I": 0.1}, infected="I")
    top = max(p - 1, 0) / (2 * p)
    brackets = [(1e-12, top), (top, 0.5)] if p > 1 else [(1e-12, 0.5)]
    roots = [brentq(lambda I: 100 * (1 - 2 * I) * I ** (p - 1) - 1, *ends, xtol=1e-18) for ends in brackets]
    assert_equilibria(ds, [[1 - 2 * I, I] for I in [0, *roots]])
    assert flat(ds.regime).tolist() == ["bistable" if p > 1 else "endemic"]


def test_incidence_that_falls_exponentially():
    a = np.array([0.1, 10, 1e4])
    ds = solve("f = 4*S*I*exp(-a*I); S' = 1 - f - S; I' = f - 2*I", {"a": a}, {"S": 1, "I": 0.1}, infected="I")
    for value in a:
        I = brentq(lambda I, a=value: np.log(2 - 4 * I) - a * I, 0, 0.4, xtol=1e-18)
        assert_equilibria(ds.sel(a=value), [[1, 0], [1 - 2 * I, I]])
    assert flat(ds.regime).tolist() == ["endemic"] * 3


def test_hosts_and_vectors():
    equations = "S' = g*I - a*S*V/H; I' = a*S*V/H - g*I; H = S + I; U' = L - a*U*I/H - m*U; V' = a*U*I/H - m*V"
    a, g, m, H, M = 0.3, 0.05, 0.1, 1e4, 2e4
    ds = solve(equations, {"a": [0.01, a], "g": g, "m": m, "L": m * M}, {"S": H - 1, "I": 1, "U": 5}, infected="I V")
    x = (a * a * M / H - g * m) / (a * a * M / H + a * g)
    V = M * a * x / (a * x + m)
    assert_equilibria(ds.sel(a=a), [[H, 0, M, 0], [H * (1 - x), H * x, M - V, V]])
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


def test_logistic_hosts_can_also_be_absent():
    equations = "S' = r*S*(1 - S/K) - b*S*I; I' = b*S*I - g*I"
    ds = solve(equations, {"r": 1, "K": 100, "g": 0.5, "b": [0.001, 0.02]}, {"S": 50, "I": 1}, infected="I")
    assert_equilibria(ds.isel(b=0), [[0, 0], [100, 0]])
    assert_equilibria(ds.isel(b=1), [[0, 0], [100, 0], [25, 37.5]])
    assert flat(ds.stability.isel(b=0)).tolist() == ["unstable", "stable", "none", "none"]
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


SIRS = "S' = w*R - b*S*I; I' = b*S*I - g*I; R' = g*I - w*R; C' = b*S*I"


def test_a_conserved_total_comes_from_each_start_and_a_tally_is_left_out():
    b, g, w = 0.002, 0.5, 0.1
    ds = solve(SIRS, {"b": b, "g": g, "w": w}, {"S": [90, 990], "I": 10, "C": 7}, infected="I")
    assert_equilibria(ds.isel(initial_S=0), [[100, 0, 0, np.nan]])
    assert_equilibria(ds.isel(initial_S=1), [[1000, 0, 0, np.nan], [250, 125, 625, np.nan]])
    assert_leading(ds.isel(initial_S=1, branch=1), [[-w - b * 125, -w - g], [b * 125, 0]])
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


def test_waning_swept_through_zero_gives_a_closed_epidemic():
    ds = solve(SIRS, {"b": 0.002, "g": 0.5, "w": [0, 1e-9, 0.1]}, {"S": 990, "I": 10}, infected="I")
    assert flat(ds.regime).tolist() == ["disease_free", "endemic", "endemic"]


@pytest.mark.parametrize("name", ["beta", "m", "alpha", "gamma", "epsilon", "A"])
def test_a_parameter_swept_through_zero(name):
    values = {"A": 0.74, "d": 0.09, "epsilon": 0.25, "alpha": 0.01, "m": 0.5, "beta": 0.87, "gamma": 0.9}
    ds = builtin("seis_saturated", parameters=values | {name: [0, values[name]]})
    spreads = name in ("m", "alpha", "gamma")
    assert_array_equal(ds.n_equilibria, [1 + spreads, 2])
    assert flat(ds.regime).tolist() == ["endemic" if spreads else "disease_free", "endemic"]
    assert_allclose(ds.equilibrium.sel(state="I")[1, 1], 1.13003901170, rtol=1e-10)


def test_the_start_does_not_change_the_equilibria():
    ds = solve(OPEN_SIR, {"A": 2, "b": 0.6, "g": 0.2, "m": 0.1}, {"S": [0, 1e-9, 1e9], "I": [0, 1e6]}, infected="I")
    assert set(flat(ds.regime).tolist()) == {"endemic"}
    assert_allclose(ds.equilibrium[..., :2, :], np.broadcast_to([[20, 0], [0.5, 6.5]], (3, 2, 2, 2)), rtol=1e-9)


@pytest.mark.parametrize(("A", "g", "m"), [(1, 0.75, 0.25), (0.7, 0.2, 0.1), (3e7, 1 / 3, 1 / 7)])
def test_the_threshold_is_marginal_and_its_neighbours_are_not(A, g, m):
    b = (g + m) * m / A * np.array([1 - 1e-9, 1, 1 + 1e-9])
    ds = solve(OPEN_SIR, {"A": A, "g": g, "m": m, "b": b}, {"S": 1, "I": 1}, infected="I")
    assert flat(ds.stability.isel(branch=0)).tolist() == ["stable", "marginal", "unstable"]
    assert flat(ds.regime).tolist() == ["disease_free", "undecided", "endemic"]


def test_a_centre_is_marginal():
    ds = solve("x' = a*x - x*y; y' = x*y - 0.3*y", {"a": 0.7}, {"x": 1, "y": 1}, bounds={"x": [0, 9], "y": [0, 9]})
    assert_equilibria(ds, [[0, 0], [0.3, 0.7]])
    assert flat(ds.stability).tolist()[:2] == ["unstable", "marginal"]
    assert flat(ds.regime).tolist() == ["undecided"]


def test_lorenz_pair_appears_at_1_and_loses_stability_at_470_over_19():
    equations = "x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z"
    bounds = {"x": [-30, 30], "y": [-30, 30], "z": [-10, 60]}
    r = [0.5, 10, 470 / 19 - 1e-6, 470 / 19 + 1e-6, 28]
    ds = solve(equations, {"r": r}, {"x": 1, "y": 1, "z": 1}, bounds=bounds)
    assert flat(ds.regime).tolist() == ["monostable", "bistable", "bistable", "unstable", "unstable"]
    assert_array_equal(ds.n_equilibria, [1, 3, 3, 3, 3])
    x = 72**0.5
    assert_allclose(ds.equilibrium.sel(r=28)[:3], [[-x, -x, 27], [0, 0, 0], [x, x, 27]], atol=1e-10)
    assert_leading(ds.sel(r=28, branch=2), [[-10, 10, 0], [1, -1, -x], [x, x, -8 / 3]])


def test_bounds_limit_the_search():
    ds = solve("x' = a - sin(x)", {"a": [0.5, 2]}, {"x": 0}, branches=8, bounds={"x": [-7, 7]})
    assert_equilibria(ds.sel(a=0.5), np.pi / 6 * np.array([[-11], [-7], [1], [5], [13]]))
    assert flat(ds.stability.sel(a=0.5)).tolist()[:5] == ["stable", "unstable", "stable", "unstable", "stable"]
    assert ds.n_equilibria.sel(a=2) == 0
    assert flat(ds.regime).tolist() == ["bistable", "undecided"]


def test_both_branches_of_lamberts_function():
    a = np.array([1e-6, 0.1, 0.3678])
    ds = solve("x' = a - x*exp(-x)", {"a": a}, {"x": 0}, bounds={"x": [0, 50]})
    assert_allclose(ds.equilibrium[:, :2, 0].T, [-lambertw(-a, k).real for k in (0, -1)], rtol=1e-9)
    assert flat(ds.regime).tolist() == ["monostable"] * 3


def test_equilibria_do_not_depend_on_the_tiles():
    axes = {"a": np.linspace(0, 9, 7), "b": np.linspace(0, 8, 5), "k": [0, 15]}
    whole, pieces = (solve(STRAINS, axes, {"S": 1, "I": 0.1}, infected="I J", tile=tile) for tile in (None, 3))
    assert whole.equals(pieces)
