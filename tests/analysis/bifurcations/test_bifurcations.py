"""Located bifurcation points, against closed forms and published values."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import running
import sweep
from sweep._cli import main

SEIS = {"name": "seis_saturated"}
CRITICAL_BETA = 0.09 * 0.34 / (0.25 * 0.74)
# With b = d + epsilon and c = d + alpha + gamma, the fold is at 4*d*b*c*(b*c - epsilon*gamma)/(A*epsilon)^2.
QUADRATIC_FOLD = 4 * 0.2 * 2.59 * (2.59 - 0.48) / 144
# The A -> B reaction of AUTO-07p's tutorial.
REACTION = """
    u1' = -u1 + p1*(1 - u1)*exp(u2)
    u2' = -u2 + 14*p1*(1 - u1)*exp(u2) - 2*u2
"""
LORENZ = "x' = 10*(y - x)\ny' = x*(rho - z) - y\nz' = x*y - b*z"
ROTOR = "x' = (p - 0.3)*x - 2*y + c*x*(x^2 + y^2)\ny' = 2*x + (p - 0.3)*y + c*y*(x^2 + y^2)"


run = partial(running.run, t_end=1, variables=["n_equilibria"])


def locate(*args):
    return sweep.bifurcations(run(*args))


def boxed(equations, **bounds):
    return {"equations": equations, "bounds": {state: list(ends) for state, ends in bounds.items()}}


def labels(table):
    return [f"{kind} {direction}".strip() for kind, direction in table[["kind", "direction"]].fillna("").values]


def assert_points(table, name, *expected):
    """The table has these labels and values, and no others. Returns it by rising value."""
    table = table.sort_values(name)
    assert labels(table) == [label for label, _ in expected], table
    assert_allclose(table[name], [value for _, value in expected], rtol=1e-8)
    return table


@pytest.mark.parametrize(
    "beta",
    [
        pytest.param(np.linspace(0.01, 1.5, 20), id="even"),
        pytest.param([1.5, 0.01, 0.7, 0.1, 0.3], id="unsorted"),
        pytest.param([1.5, 0.01], id="falling"),
        pytest.param({"start": 1e-6, "stop": 1e3, "num": 7, "scale": "log"}, id="log"),
        pytest.param([0.1, CRITICAL_BETA, 0.3], id="on the grid"),
        pytest.param([0, 1], id="from zero"),
    ],
)
def test_forward_threshold_on_any_axis(beta):
    table = assert_points(locate(SEIS, {"beta": beta}), "beta", ("transcritical forward", CRITICAL_BETA))
    assert list(table) == ["kind", "direction", "beta", "S", "E", "I"]
    assert_allclose(table[["S", "E", "I"]], [[0.74 / 0.09, 0, 0]], rtol=1e-8, atol=1e-10)


def test_direction_follows_r0_and_not_the_parameter():
    critical = 0.25 * 0.87 * 0.74 / (0.09 * 0.34) - 0.1
    assert_points(locate(SEIS, {"gamma": [1, 4, 9]}), "gamma", ("transcritical forward", critical))


def test_backward_threshold_with_its_fold_and_hopf_point():
    """Zhou and Fan's model, with the values in florinav/EpidCRNmodels."""
    # Endemic states have alpha = (6 + I)*(0.16/u - 0.44) with u = 0.12 + 0.01012*I. The fold is the maximum.
    u = np.sqrt(0.16 * (0.12 - 6 * 0.01012) / 0.44)
    infected = (u - 0.12) / 0.01012
    table = locate({"name": "sir_treatment"}, {"alpha": np.linspace(4, 6.5, 6)}).sort_values("alpha")
    assert table.kind.tolist() == ["hopf", "transcritical", "fold"]
    assert table.direction.iloc[1] == "backward"
    assert_allclose(table.alpha, [5.0062540042, 5.36, (6 + infected) * (0.16 / u - 0.44)], rtol=1e-8)
    assert_allclose(table.I.iloc[2], infected, rtol=1e-6)


def test_conserved_total_sets_the_threshold_and_its_direction():
    """Endemic states have beta*(N - I)*(1 + k*I) = 1, which turns back where k*N > 1."""
    model = {"equations": "f = beta*S*I*(1 + k*I)\nS' = I - f\nI' = f - I\nC' = f", "infected": ["I"]}
    table = locate(model, {"beta": [0.001, 0.2], "k": 0.02}, {"S": [9, 45, 54, 199], "I": 1})
    for total in 10, 46, 55, 200:
        points = [("transcritical forward", 1 / total)]
        if total > 50:
            points = [("fold", 0.08 / (1 + 0.02 * total) ** 2), ("transcritical backward", 1 / total)]
        rows = assert_points(table[table.initial_S == total - 1], "beta", *points)
        assert_allclose(rows.S + rows.I, total, rtol=1e-8)
    assert table.C.isna().all()


@pytest.mark.parametrize("beta", [np.linspace(0.01, 0.3, 100), [0.01, 0.3], [0.001, 100]], ids=["fine", "cell", "vast"])
def test_fold_and_hopf_point_of_quadratic_incidence(beta):
    table = locate({"name": "seis_quadratic"}, {"beta": beta})
    assert_points(table, "beta", ("fold", QUADRATIC_FOLD), ("hopf subcritical", 0.0384835534147))


def test_hopf_point_without_a_disease_free_state():
    table = locate({"name": "seir_linear_contact"}, {"nu": [0.01, 0.5]})
    assert_points(table, "nu", ("hopf supercritical", 0.232124598286))
    assert_allclose(table[["S", "E", "I"]], [[10 / 1.232124598286, 1, 1]], rtol=1e-8)


@pytest.mark.parametrize("num", [2, 60])
def test_reaction_of_the_auto_tutorial(num):
    """The trace also vanishes on the middle branch, at a neutral saddle."""
    table = locate(boxed(REACTION, u1=(0, 1), u2=(0, 6)), {"p1": np.linspace(0.01, 0.2, num)})
    u = np.array([(1 + 7**-0.5) / 2, (1 - 7**-0.5) / 2, (17 + 65**0.5) / 28])
    exact = u / (1 - u) * np.exp(-14 / 3 * u)
    table = assert_points(table, "p1", *zip(["fold", "fold", "hopf supercritical"], exact, strict=True))
    assert_allclose(table.p1, [0.08893185, 0.1057390, 0.1308998], rtol=5e-6)  # As the tutorial prints them.
    assert_allclose(table.u1, u, rtol=1e-6)


@pytest.mark.parametrize("width", [1, 0.1, 0.01])
def test_two_folds_in_one_cell(width):
    table = locate(boxed("x' = p - 1.3 + 3*w^2*x - x^3", x=(-4, 4)), {"p": [-2, 5], "w": width})
    assert_points(table, "p", ("fold", 1.3 - 2 * width**3), ("fold", 1.3 + 2 * width**3))


def test_closed_branch_inside_one_cell():
    table = locate(boxed("x' = 0.04 - (x - 1)^2 - (p - 2)^2", x=(-4, 4)), {"p": [1, 4]})
    assert_points(table, "p", ("fold", 1.8), ("fold", 2.2))


@pytest.mark.parametrize("p", [[0.1, 1], [0.1, 0.3, 1]], ids=["between", "on the grid"])
@pytest.mark.parametrize(
    ("rate", "kind", "x"),
    [
        ("p - 0.3 - (x - 1)^2", "fold", 1),
        ("(p - 0.3)*x - x^3", "branch_point", 0),
        ("(p - 0.3)*(x - 1) + (x - 1)^3", "branch_point", 1),
        ("(x - 1 - p)*(1.9 - 2*p - x)", "branch_point", 1.3),
    ],
)
def test_normal_forms_in_one_state(rate, kind, x, p):
    table = assert_points(locate(boxed(f"x' = {rate}", x=(-3, 3)), {"p": p}), "p", (kind, 0.3))
    assert_allclose(table.x, x, atol=1e-6)


@pytest.mark.parametrize("p", [[0.1, 1], [0.1, 0.3, 1]], ids=["between", "on the grid"])
@pytest.mark.parametrize(("c", "label"), [(-1, "hopf supercritical"), (1, "hopf subcritical"), (0, "hopf")])
def test_hopf_normal_form(c, label, p):
    assert_points(locate(boxed(ROTOR, x=(-2, 2), y=(-2, 2)), {"p": p, "c": c}), "p", (label, 0.3))


@pytest.mark.parametrize(("c", "label"), [(-0.34, "hopf supercritical"), (-0.33, "hopf subcritical")])
def test_quadratic_terms_count_in_the_hopf_direction(c, label):
    """The planar formula for the first Lyapunov coefficient gives (6*c + 2)/16."""
    model = boxed("x' = (p - 1)*x - y + x^2 + x*y + c*x^3\ny' = x + (p - 1)*y", x=(-0.3, 0.3), y=(-0.3, 0.3))
    assert_points(locate(model, {"p": [0.9, 1.13], "c": c}), "p", (label, 1))


def test_hopf_point_on_a_branch_that_is_already_unstable():
    table = locate(boxed(f"{ROTOR}\nz' = 3*z", x=(-2, 2), y=(-2, 2), z=(-2, 2)), {"p": [0.1, 1], "c": -1})
    assert table.kind.tolist() == ["hopf"]
    assert_allclose(table.p, 0.3, rtol=1e-8)


def test_neutral_saddle_is_not_a_hopf_point():
    table = locate(boxed("x' = y\ny' = x + p*y", x=(-1, 1), y=(-1, 1)), {"p": [-1, 0, 0.7]})
    assert table.empty
    assert list(table) == ["kind", "direction", "p", "x", "y"]


def test_branch_that_passes_through_infinity_has_no_point():
    assert locate(boxed("x' = 1 - (p - 1)*x", x=(-1e9, 1e9)), {"p": [0.1, 2]}).empty


def test_lorenz():
    model = boxed(LORENZ, x=(-30, 30), y=(-30, 30), z=(-5, 50))
    hopf = ("hopf subcritical", 470 / 19)
    table = assert_points(
        locate(model, {"rho": np.linspace(0.5, 30, 8), "b": 8 / 3}), "rho", ("branch_point", 1), hopf, hopf
    )
    assert_allclose(np.sort(table.x), np.array([-1, 0, 1]) * np.sqrt(8 / 3 * 451 / 19), rtol=1e-8, atol=1e-6)


@pytest.mark.parametrize("k", [0.8, 1])
def test_second_strain_invades_and_then_excludes_the_first(k):
    """J invades (S, I) = (1/2, 1/2) at b = 2 - k. At k = 1 it gains a hold on the disease-free state just then."""
    equations = "S' = 1 - S - 2*S*I - b*S*J\nI' = 2*S*I - I - k*I*J\nJ' = b*S*J - J + k*I*J"
    table = locate({"equations": equations, "infected": ["I", "J"]}, {"b": [0.5, 1.7], "k": k})
    last = (2 + k) / (1 + k)
    endemic = assert_points(table[table.I + table.J > 1e-6], "b", ("branch_point", 2 - k), ("branch_point", last))
    assert_allclose(endemic[["S", "I", "J"]], [[1 / 2, 1 / 2, 0], [1 / last, 0, 1 - 1 / last]], atol=1e-7)
    assert "transcritical" not in table.kind.values  # R0 is 2 throughout.


def test_mirrored_hopf_points_both_stay_on_a_map():
    table = locate(boxed(LORENZ, x=(-30, 30), y=(-30, 30), z=(-5, 50)), {"rho": [20, 30], "b": [2.5, 3]})
    assert_allclose(table.rho, 10 * (13 + table.b) / (9 - table.b), rtol=1e-8)
    assert sorted(np.sign(table.x)) == [-1, -1, 1, 1]


def test_threshold_curve_crosses_every_grid_line_once():
    beta, gamma = np.linspace(0.01, 1.5, 20), np.linspace(0.1, 2, 10)
    table = locate(SEIS, {"beta": beta, "gamma": gamma})
    assert set(labels(table)) == {"transcritical forward"}
    across = beta[(beta > CRITICAL_BETA * 0.2) & (beta < CRITICAL_BETA * 2.1)]
    assert_allclose(np.sort(table.beta), np.sort([*across, *CRITICAL_BETA * (0.1 + gamma)]), rtol=1e-8)
    assert_allclose(table.beta, CRITICAL_BETA * (0.1 + table.gamma), rtol=1e-8)


def test_hopf_curve_of_the_brusselator():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(0.5, 2, 7), rng.uniform(1, 6, 9)
    model = boxed("x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y", x=(0, 5), y=(0, 20))
    table = locate(model, {"a": a, "b": b})
    assert set(labels(table)) == {"hopf supercritical"}
    assert_allclose(table.b, 1 + table.a**2, rtol=1e-8)
    above = b > 1 + a[:, None] ** 2
    assert len(table) == sum((above.any(axis) & ~above.all(axis)).sum() for axis in (0, 1))


def test_selection_keeps_its_held_value():
    table = sweep.bifurcations(run(SEIS, {"beta": [0.01, 1], "gamma": [0.4, 1.9]}).sel(gamma=1.9))
    assert_points(table, "beta", ("transcritical forward", 2 * CRITICAL_BETA))
    assert table.gamma.tolist() == [1.9]


def test_command_writes_the_table_in_full_precision(tmp_path):
    store, file = tmp_path / "store.zarr", tmp_path / "points.csv"
    run({"name": "seis_quadratic"}, {"beta": [0.01, 0.3]}, store=store)
    assert main(["bifurcations", str(store), "-o", str(file)]) == 0
    assert file.read_text().startswith("kind,direction,beta,S,E,I\nfold,,0.03036055")
    written, table = pd.read_csv(file), sweep.bifurcations(store)
    assert labels(written) == labels(table)
    assert_allclose(written.iloc[:, 2:], table.iloc[:, 2:], rtol=1e-14)


@pytest.mark.parametrize(
    ("name", "parameters", "initial", "cause"),
    [
        ("sir_forced", {"R0": [2, 3]}, {}, "forc"),
        ("seis_saturated", {}, {}, "axis"),
        ("seis_saturated", {}, {"I": [0.1, 0.2]}, "axis"),
    ],
)
def test_sweeps_with_nothing_to_follow_are_refused(name, parameters, initial, cause, tmp_path):
    tables = {"model": {"name": name}, "parameters": parameters, "initial": initial, "solver": {"t_end": 1}}
    results = sweep.run(tables, output={"variables": ["final"]}, quiet=True)
    with pytest.raises(sweep.InputError, match=cause):
        sweep.bifurcations(results, tmp_path / "points.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rate", ["(0.6 if u > 0.37 else 0.1)", "(0.1 + 0.5*(u >= 0.37))"])
@pytest.mark.parametrize("in_parameters", [False, True])
def test_a_rate_that_jumps_past_the_threshold_is_no_bifurcation(rate, in_parameters):
    equations = "S' = 0.02 - beta*S*I - 0.02*S\nI' = beta*S*I - (0.2 + u/1000)*I"
    parameters = {"u": np.linspace(0.1, 0.7, 7)} | ({"beta": rate} if in_parameters else {})
    model = {"equations": equations if in_parameters else equations.replace("beta", rate), "infected": ["I"]}
    results = run(model, parameters, {"S": 0.9, "I": 0.1})
    assert results.n_equilibria.values.tolist() == [1, 1, 1, 2, 2, 2, 2]
    assert sweep.bifurcations(results).empty


def test_a_measure_that_starts_after_the_end_is_no_bifurcation():
    equations = "S' = 0.02 - b*S*I - 0.02*S\nI' = b*S*I - 0.2*I\nb = 0.1 if t > start else 0.6"
    results = run({"equations": equations, "infected": ["I"]}, {"start": [0.3, 1.9]}, {"S": 0.9, "I": 0.1})
    assert results.n_equilibria.values.tolist() == [1, 1]
    assert sweep.bifurcations(results).empty


def test_a_smooth_crossing_beside_a_jump_is_kept():
    equations = "S' = 0.02 - b*S*I - 0.02*S\nI' = b*S*I - 0.2*I\nb = u if u < 0.37 else 0.1"
    table = locate({"equations": equations, "infected": ["I"]}, {"u": [0.1, 0.7]}, {"S": 0.9, "I": 0.1})
    assert labels(table) == ["transcritical forward"]
    assert_allclose(table.u, 0.2, rtol=1e-8)


@pytest.mark.parametrize("slope", [0.2, 1.9])
def test_stability_that_jumps_at_a_kink_is_no_bifurcation(slope):
    # The one equilibrium has x = p, where the trace is -slope below 1 and slope above it.
    model = boxed(f"x' = {slope}*abs(x - 1) - y\ny' = x - p", x=(-5, 5), y=(-5, 5))
    results = run(model, {"p": [0.3, 1.9]}, {"x": 0, "y": 0})
    assert results.n_equilibria.values.tolist() == [1, 1]
    assert sweep.bifurcations(results).empty
