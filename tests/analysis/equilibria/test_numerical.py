"""The numerical search, against exact elimination, SciPy and closed forms."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import running
import sweep
from benchmarks import states
from benchmarks.accuracy.scores import flat
from sweep._analysis.equilibria import cases
from sweep._analysis.equilibria.algebraic.budget import Effort
from sweep._analysis.equilibria.numerical import multistart

LITERATURE = Path(__file__).parents[3] / "benchmarks" / "literature"
OUTPUT = {"variables": ["n_equilibria", "equilibrium", "regime"], "branches": 9}
ALGEBRAIC = {
    "reinfection": (
        "N = S + E + I + T; f = a*I/N; S' = 417 - f*S - 0.016*S; E' = f*(S + 0.9*T) - b/10*f*E - 0.021*E; "
        "I' = b/10*f*E + 0.005*E - 2.116*I; T' = 2*I - 0.9*f*T - 0.016*T",
        "E I",
    ),
    "leaky vaccine": (
        "f = 4*a*I/(S + I + V); S' = 3*I + 0.1*V - (f + b)*S; I' = f*(S + 0.1*V) - 3*I; V' = b*S - 0.1*(f + 1)*V",
        "I",
    ),
    "crowded hosts": ("N = S + I; S' = b*N - N*S - a*S*I; I' = a*S*I - (1 + N)*I", "I"),
    "no equation for S": ("E' = a*(1 - E - I - R)*I - E; I' = E - b*I; R' = b*I - 0.1*R; S' = 1 - S", "E I"),
    "larvae": (
        "M = U + V; L' = 3*b*M*(1 - L/50) - L; U' = L/2 - a*U*I/9 - U; V' = a*U*I/9 - V; "
        "S' = 1 - a*S*V/9 - S/9; I' = a*S*V/9 - I",
        "I V",
    ),
    "secondary infection": (
        "f = a*(I + 2*K); g = b*(J + L); S' = 0.1 - (f + g + 0.1)*S; I' = f*S - I; J' = g*S - J; "
        "P' = 0.9*I - (g + 0.1)*P; Q' = 0.8*J - (f + 0.2)*Q; K' = f*Q - 3*K; L' = g*P - 2*L",
        "I J K L",
    ),
    "superinfection": ("S' = 1 - S - a*S*I - b*S*J; I' = a*S*I - 2*I + 9*I*J; J' = b*S*J - 2*J - 9*I*J", "I J"),
}


solve = partial(running.run, initial={"S": 1, "I": 0.1}, t_end=1, output=OUTPUT)


@pytest.fixture
def without_algebra(monkeypatch):
    """Call it, and from then on no elimination succeeds."""

    def switch():
        for name in "QUICK", "LAST_RESORT":
            monkeypatch.setattr(cases, name, Effort(0, 0))

    return switch


@pytest.fixture
def slow_points(monkeypatch):
    """How many points each call of the thorough search got."""
    counts, scan = [], multistart.Positive.scan_levels

    def counted(self, found, which, *others):
        counts.extend([len(which)] if self.face.members else [])
        scan(self, found, which, *others)

    monkeypatch.setattr(multistart.Positive, "scan_levels", counted)
    return counts


@pytest.mark.parametrize("name", ALGEBRAIC)
def test_it_finds_what_elimination_finds(name, without_algebra, slow_points):
    a, b = np.exp(np.random.default_rng(3).uniform(-1.5, 2.7, (2, 16)))
    equations, infected = ALGEBRAIC[name]
    exact = solve(equations, {"a": a, "b": b}, infected=infected)
    without_algebra()
    found = solve(equations, {"a": a, "b": b}, infected=infected)
    assert exact.n_equilibria.max() > exact.n_equilibria.min() > 0
    assert_array_equal(found.n_equilibria, exact.n_equilibria)
    assert_array_equal(found.regime, exact.regime)
    assert_allclose(found.equilibrium, exact.equilibrium, rtol=1e-8)
    assert sum(slow_points) <= 0.02 * exact.regime.size


@pytest.mark.parametrize("distance", [1e-2, 1e-5, 1e-9])
def test_the_close_pair_just_past_a_fold(distance):
    p = 2.7
    top = (p - 1) / (2 * p)
    b = 2 / ((1 - 2 * top) * top ** (p - 1)) * np.array([1 - distance, 1 + distance])
    ds = solve("S' = 1 - b*S*I^p - S; I' = b*S*I^p - 2*I", {"b": b, "p": p}, infected="I")
    assert_array_equal(ds.n_equilibria, [1, 3])
    roots = [brentq(lambda I: b[1] * (1 - 2 * I) * I ** (p - 1) - 2, top, end, xtol=1e-17) for end in (0, 0.5)]
    assert_allclose(ds.equilibrium.sel(state="I")[1, 1:3] - top, np.array(roots) - top, rtol=1e-5)


def test_three_roots_near_a_cusp():
    """The balance is a cubic in log(I), with roots at -2 and a distance `w` on either side."""
    w = np.array([1, 0.1, 0.01])
    equations = "u = log(I + 1e-200) + 2; S' = 1 - S; I' = S*I*exp(-u*(u - w)*(u + w)/(1 + u^2)) - I"
    ds = solve(equations, {"w": w}, infected="I")
    assert_allclose(ds.equilibrium.sel(state="I")[:, 1:4], np.exp(-2 + np.outer(w, [-1, 0, 1])), rtol=1e-8)


def test_a_dose_response_keeps_its_disease_free_state():
    equations = "f = S*(1 - exp(-B/K)); S' = 1 - f - S; I' = f - 2*I; B' = e*K*I - B"
    ds = solve(equations, {"K": [1e-6, 1, 1e12], "e": [1, 8]}, infected="I B")
    I = brentq(lambda I: (1 - 2 * I) * -np.expm1(-8 * I) - 2 * I, 1e-3, 0.5, xtol=1e-16)
    assert_array_equal(ds.n_equilibria, [[1, 2]] * 3)
    assert_allclose(ds.equilibrium.sel(e=8, state="I")[:, :2], [[0, I]] * 3, rtol=1e-9)


def test_limited_treatment_keeps_its_disease_free_state():
    ds = solve("f = 2*S*I*exp(-I/100); S' = 1 - f - S; I' = f - 0.2*I - min(2*I, c)", {"c": [0.1, 9]}, infected="I")
    assert_array_equal(ds.n_equilibria, [3, 1])
    assert flat(ds.regime).tolist() == ["bistable", "disease_free"]


def test_hosts_with_two_steady_sizes_have_endemic_states_at_both():
    equations = "N = S + I; f = 5*S*I^1.1; S' = 1.1*N^2 - S*(0.1 + N^2) - f; I' = f - I*(0.12 + N^2)"

    def imbalance(N):
        I = N * (1.1 * N - 0.1 - N * N) / 0.02
        return 5 * (N - I) * I**0.1 - 0.12 - N * N

    N = 0.55 + 0.45 * np.tanh(np.linspace(-17, 17, 4001))
    crossings = np.count_nonzero(np.diff(np.sign(imbalance(N))))
    assert crossings == 4
    assert solve(equations, {}, infected="I").n_equilibria == 3 + crossings


def test_two_bistable_patches_have_nine_equilibria():
    patch = "S{0}' = 1 - f{0} - S{0}; I{0}' = f{0} - 2*I{0}; f{0} = 200*S{0}*(I{0} + 1e-4*I{1})^2.5"
    ds = solve(f"{patch.format('', '2')}; {patch.format('2', '')}", {}, infected="I I2")
    assert ds.n_equilibria == 9


@pytest.mark.parametrize("name", ["malaria", "ageing_seir"])
def test_published_models_need_no_slow_search_and_ignore_the_tiles(name, slow_points):
    tables = tomllib.loads((LITERATURE / f"{name}.toml").read_text())
    for axis in tables["parameters"].values():
        if isinstance(axis, dict):
            axis["num"] = 6
    output = OUTPUT | {"variables": [*OUTPUT["variables"], "R0"]}
    whole, pieces = (sweep.run(tables, output=output, tile=tile, quiet=True) for tile in (None, 5))
    assert whole.equals(pieces)
    assert not slow_points
    assert (flat(whole.regime)[whole.R0.values.ravel() > 1] == "endemic").all()


def test_a_scale_free_population_has_only_the_empty_state(without_algebra, slow_points):
    equations = "N = S + I; f = 2*S*I/N*exp(-I/N); S' = b*N - f - 0.1*S; I' = f - 0.5*I"
    ds = solve(equations, {"b": [0.05, 0.3]}, infected="I")
    assert_array_equal(ds.n_equilibria, 1)
    assert not slow_points


def test_more_closed_groups_than_algebra_takes_are_a_continuum():
    force = " + ".join(f"I{a}" for a in ["", *range(41)])
    lines = [f"S{a}' = -f*S{a}; I{a}' = f*S{a} - I{a}" for a in ["", *range(41)]]
    ds = solve("; ".join([f"f = {force}", *lines]), {}, infected=force.replace("+", ""))
    assert flat(ds.regime).tolist() == ["disease_free"]


@pytest.mark.parametrize("kind", states.KINDS)
def test_the_scaling_benchmark_crosses_its_threshold(kind):
    ds = sweep.run(states.KINDS[kind](12), output={"variables": ["R0", "regime"]}, quiet=True)
    assert ds.R0[0] < 1 < ds.R0[1]
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]
