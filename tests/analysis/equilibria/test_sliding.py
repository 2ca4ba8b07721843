"""Equilibria on the boundary of a condition, against closed forms and against orbits that SciPy follows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import sweep
from benchmarks.accuracy.scores import flat
from sweep._analysis.analysis import Analysis
from sweep._spec import load

VARIABLES = ["n_equilibria", "equilibrium", "stability", "growth_rate", "frequency", "regime"]
POLICY = "b = k*beta if I > c else beta; "
SIRS = "S' = -b*S*I + w*R; I' = b*S*I - g*I; R' = g*I - w*R"
DOSES = "v = d if S > 0 else 0; S' = w*(R + V) - S*f - v; V' = v - w*V - e*V*f; I' = (S + e*V)*f - g*I; R' = g*I - w*R"
RATES = {"g": 0.2, "w": 0.01}


def tables(equations, parameters, infected="I", initial=None):
    model = {"equations": equations.replace("; ", "\n")} | ({"infected": infected.split()} if infected else {})
    start = initial or {"S": 0.99, "I": 0.01}
    output = {"variables": VARIABLES}
    return {"model": model, "parameters": parameters, "initial": start, "solver": {"t_end": 1}, "output": output}


def solve(*arguments, tile=None, **options):
    return sweep.run(tables(*arguments, **options), quiet=True, tile=tile)


@pytest.mark.parametrize("incidence", ["b*S*I", "b*S*I*exp(-0*I*z)"], ids=["algebra", "numerical"])
def test_a_threshold_policy_over_random_parameters(incidence):
    rng = np.random.default_rng(3)
    beta, k, c = rng.uniform(0.05, 1, 400), 10 ** rng.uniform(-1, 0.7, 400), rng.uniform(0, 0.045, 400)
    numerical = "z" in incidence
    equations = POLICY + SIRS.replace("b*S*I", incidence.replace("0*I*z", "z*I"))
    spec = tables(equations, RATES | ({"z": 1e-13} if numerical else {}))
    ds = sweep.run(spec, samples={"beta": beta, "k": k, "c": c}, quiet=True)
    low, high = ((1 - 0.2 / b) / 21 for b in (beta, k * beta))
    attracting, repelling = (low > c) & (high < c), (low < c) & (high > c)
    levels = np.array([0 * c, np.where((low > 0) & (low < c), low, np.nan), np.where(high > c, high, np.nan)])
    levels = np.sort(np.vstack([levels, np.where(attracting | repelling, c, np.nan)]), axis=0)
    assert min(attracting.sum(), repelling.sum()) > 30
    assert_allclose(ds.equilibrium.sel(state="I"), levels.T, rtol=1e-9)
    expected = np.select([repelling, beta > 0.2], ["bistable", "endemic"], "disease_free")
    assert_array_equal(flat(ds.regime), expected)
    assert_allclose(ds.growth_rate[attracting, 1], -0.01)  # Along the boundary, R' = g*c - w*R.
    assert np.isposinf(ds.growth_rate[repelling]).sum("branch").values.tolist() == [1] * repelling.sum()


@pytest.mark.parametrize("force", ["beta*I", "beta*(1 - exp(-z*I))/z"], ids=["algebra", "numerical"])
def test_doses_while_anyone_is_left(force):
    parameters = RATES | {"beta": 0.4, "e": [0.2, 0.8], "d": [0, 0.001, 0.02]} | ({"z": 1e-11} if "z" in force else {})
    ds = solve(f"f = {force}; {DOSES}", parameters)
    assert flat(ds.regime).tolist() == ["endemic", "endemic", "disease_free", "endemic", "endemic", "endemic"]
    assert ds.n_equilibria.values.tolist() == [[2, 2, 1], [2, 2, 2]]
    assert_allclose(ds.equilibrium.sel(e=0.2, d=0.001)[0], [0.9, 0.1, 0, 0])
    assert_allclose(ds.equilibrium.sel(e=0.8, d=0.02)[:2], [[0, 1, 0, 0], [0, 0.625, 0.375 / 21, 7.5 / 21]], rtol=1e-9)
    # With S held at 0, what is left is SIRS with V as the susceptibles.
    force = 0.32 * 0.375 / 21
    leading = np.linalg.eigvals([[-0.01 - force, -0.21], [force, 0]])[0]
    point = ds.sel(e=0.8, d=0.02).isel(branch=1)
    assert_allclose([point.growth_rate, point.frequency], [leading.real, abs(leading.imag)], rtol=1e-8)


def test_doses_in_a_closed_population_leave_it_free_of_disease():
    ds = solve("S' = -0.4*S*I - (d if S > 0 else 0); I' = 0.4*S*I - 0.2*I", {"d": [0, 0.01]})
    assert flat(ds.regime).tolist() == ["disease_free"] * 2


def test_constant_removal_makes_the_disease_free_state_stable():
    ds = solve("S' = 1 - 0.2*S*I - 0.1*S; I' = 0.2*S*I - 0.5*I - (r if I > 0 else 0)", {"r": [0, 0.05, 1]})
    assert flat(ds.regime).tolist() == ["endemic", "bistable", "disease_free"]
    assert_allclose(ds.equilibrium.sel(r=0.05, state="I")[1:3], np.sort(np.roots([0.1, -0.14, 0.005])))


def test_a_guard_on_the_infected_does_not_hide_an_invasion():
    ds = solve("f = b*S*I if I > 0 else 0; S' = 1 - f - 0.1*S; I' = f - 0.5*I", {"b": [0.01, 0.2]})
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


def test_a_relay_on_a_second_derivative_decays_as_its_orbit_does():
    ds = solve("x' = v; v' = a*v - (1 if x > 0 else -2)", {"a": [-0.3, 0.3]}, "", {"x": 1})
    assert flat(ds.regime).tolist() == ["monostable", "unstable"]

    def crossing(t, y):
        return y[0] - 1e-300 * (t == 0) * -np.sign(y[1])

    crossing.terminal, speed, time = True, 1e-2, 0.0
    for _ in range(20):
        push = -1 if speed > 0 else 2
        crossing.direction = push
        half = solve_ivp(
            lambda t, y, push=push: [y[1], push - 0.3 * y[1]],
            (0, 1),
            [0, speed],
            events=crossing,
            rtol=1e-11,
            atol=1e-16,
        )
        speed, time = half.y[1, -1], time + half.t[-1]
    assert_allclose(ds.growth_rate[0, 0], np.log(speed / 1e-2) / time, rtol=1e-3)


@pytest.mark.parametrize(("watched", "regime"), [("E + I", "endemic"), ("I", "endemic"), ("H", "unstable")])
def test_a_policy_that_watches_too_late_a_stage_oscillates(watched, regime):
    equations = "S' = w*R - b*S*I; E' = b*S*I - 0.3*E; I' = 0.3*E - g*I; H' = g*I - 0.1*H; R' = 0.1*H - w*R"
    ds = solve(POLICY.replace("I", watched) + equations, RATES | {"beta": 0.4, "k": 0.2, "c": 0.005}, "E I")
    assert flat(ds.regime).tolist() == [regime]
    assert_allclose(ds.equilibrium[1].sel(state=watched.split(" + ")).sum(), 0.005)


def patches(count):
    force = " + ".join(f"I{j}" for j in range(count))
    lines = [
        f"v{i} = {i + 1}*d if S{i} > 0 else 0; S{i}' = w*(1 - S{i}) - 0.1*S{i}*({force}) - v{i}; "
        f"I{i}' = 0.1*S{i}*({force}) - I{i}"
        for i in range(count)
    ]
    infected = " ".join(f"I{i}" for i in range(count))
    return tables("; ".join(lines), {"w": 0.01, "d": 0.004}, infected, {"S0": 1, "I0": 0.1})


def test_switches_slide_together():
    ds = sweep.run(patches(3), parameters={"d": [0.004, 0.006, 0.02]}, quiet=True)
    assert flat(ds.regime).tolist() == ["disease_free"] * 3
    assert_allclose(ds.equilibrium[:, 0, ::2], [[0.6, 0.2, 0], [0.4, 0, 0], [0, 0, 0]])


def test_many_switches_are_undecided_but_a_nearby_equilibrium_is_found():
    with pytest.warns(UserWarning, match="too many conditions"):
        assert flat(sweep.run(patches(6), quiet=True).regime).tolist() == ["undecided"]
    analysis, expected = Analysis(load(patches(6))), np.array([[0.6, 0, 0.2] + [0] * 9]).T
    context = analysis.context(analysis.values.at({}, 1))
    with np.errstate(all="ignore"):
        x = analysis.search.nearby(1.01 * expected + 1e-20, context)
        assert analysis.stability(x, context).leading()[0] == pytest.approx(-0.01)
    assert_allclose(x, expected)


def test_sliding_does_not_depend_on_the_tiles():
    parameters = RATES | {"beta": np.linspace(0.11, 2, 9), "k": [0.2, 3], "c": [0, 0.005]}
    assert solve(POLICY + SIRS, parameters).equals(solve(POLICY + SIRS, parameters, tile=5))


def test_reaching_the_boundary_is_no_bifurcation():
    ds = solve(POLICY + SIRS, RATES | {"beta": np.linspace(0.1, 2, 9), "k": 0.2, "c": 0.005})
    table = sweep.bifurcations(ds)
    assert list(table.kind) == ["transcritical"]
    assert_allclose(table.beta, 0.2)


def test_a_repelling_boundary_ends_in_folds():
    table = sweep.bifurcations(solve(POLICY + SIRS, RATES | {"beta": np.linspace(0.05, 1, 9), "k": 3, "c": 0.005}))
    assert list(table.kind) == ["fold", "transcritical", "fold"]
    assert_allclose(table.beta, [0.2 / 0.895 / 3, 0.2, 0.2 / 0.895], rtol=1e-6)


def test_infection_invades_a_sliding_state():
    ds = solve(f"f = beta*I; {DOSES}", RATES | {"beta": np.linspace(0.1, 1, 5), "e": 0.8, "d": 0.02})
    table = sweep.bifurcations(ds)
    assert table[["kind", "direction"]].values.tolist() == [["transcritical", "forward"]]
    assert_allclose(table.beta, 0.25)
