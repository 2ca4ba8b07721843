"""Curves in a plane of two parameters and their points of codimension two, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from analysis.bifurcations.continuation.models import RADIAL, axis, builtin, every_kind, found, typed
from sweep._cli import main


@pytest.fixture(scope="module")
def bautin():
    return typed(RADIAL, {"mu": axis(-0.6, 0.3), "a": axis(-1, 1.1)}, {"x": 0.1})


def test_the_fold_of_cycles_leaves_a_bautin_point_along_a_parabola(bautin):
    table = every_kind(bautin)
    assert_allclose(found(table, "bautin", "mu", "a"), [[0, 0]], atol=1e-8)
    mu, a = np.transpose(found(table, "cycle_fold", "mu", "a"))
    assert_allclose(mu, -(a**2) / 4, 1e-6, 1e-9)
    assert set(a) & set(bautin.a.values) == {each for each in bautin.a.values if each > 0}
    assert len(a) == (bautin.a > 0).sum() + ((bautin.mu < 0) & (bautin.mu > -(1.1**2) / 4)).sum()


def test_curves_as_arrays(bautin):
    curves = sweep.curves(bautin, quiet=True)
    assert curves.kind.values.tolist() == ["hopf", "cycle_fold"]
    assert [sorted(each) for each in curves.end.values.tolist()] == [["edge", "edge"], ["bautin", "edge"]]
    hopf = curves.isel(curve=0).dropna("point", subset=["a"])
    assert set(hopf.direction.values[hopf.a > 1e-6]) == {"subcritical"}
    assert set(hopf.direction.values[hopf.a < -1e-6]) == {"supercritical"}
    assert_allclose(hopf.a[hopf.bifurcation == "bautin"], [0], atol=1e-8)


@pytest.mark.filterwarnings("ignore:The states start non-negative")
@pytest.mark.filterwarnings("ignore:Along a, a line is left out")  # It passes through the triple root.
@pytest.mark.parametrize("seed", range(4))
def test_a_cusp_is_found_wherever_it_lies(seed):
    (a0, b0, x0), size = np.random.default_rng(seed).uniform(-0.4, 0.4, 3), 21 if seed else 5
    a0, b0 = (a0, b0) if seed else (0, 0)  # on a corner of the grid
    parameters = {"a": axis(-1, 1, size), "b": axis(-1, 1, size), "a0": a0, "b0": b0, "x0": x0}
    ds = typed("x' = a - a0 + (b - b0)*(x - x0) - (x - x0)^3", parameters, {"x": 0.1})
    assert_allclose(found(every_kind(ds), "cusp", "a", "b", "x"), [[a0, b0, x0]], atol=1e-7)


def test_the_normal_form_of_bogdanov_and_takens():
    """The homoclinic curve is a = -6/25 b^2 + o(b^2) (Kuznetsov, Elements of Applied Bifurcation Theory, 8.4)."""
    parameters = {"a": axis(-0.02, 0.011, 8), "b": axis(-0.2, 0.07, 8)}
    ds = typed("x' = y\ny' = a + b*x + x^2 - x*y", parameters, {"x": -0.05}, bounds=dict.fromkeys("xy", (-1, 1)))
    curves = sweep.curves(ds, quiet=True)
    assert curves.kind.values.tolist() == ["fold", "hopf", "homoclinic"]
    assert (curves.end == "bogdanov_takens").sum("side").values.tolist() == [0, 1, 1]
    at = (curves.bifurcation == "bogdanov_takens").values
    assert_allclose([curves.a.values[at], curves.b.values[at]], 0, atol=1e-8)
    loop = curves.isel(curve=2).where(lambda each: each.b < -0.01, drop=True)
    assert (np.abs(loop.a / loop.b**2 + 6 / 25) < -0.1 * loop.b).all()


def test_the_organising_points_of_the_treatment_model():
    """The values are roots of the model's own conditions, found in exact arithmetic."""
    table = sweep.bifurcations(
        builtin("sir_treatment", omega=axis(5, 9), alpha=axis(4, 8)), kinds="bogdanov_takens, backward_onset, cusp"
    )
    assert set(table.kind) == {"transcritical", "fold", "hopf", "bogdanov_takens", "backward_onset"}
    assert_allclose(found(table, "bogdanov_takens", "omega", "alpha"), [[6.8418295121, 6.2031926872]], 1e-8)
    assert_allclose(found(table, "backward_onset", "omega", "alpha"), [[7.9446640316, 7.0972332016]], 1e-8)


def test_a_leaky_vaccine_turns_the_threshold_backward_where_the_closed_form_says():
    """Kribs-Zaleta and Velasco-Hernandez, Mathematical Biosciences 164 (2000), in persons."""
    equations = """N = S + I + V
    S' = -beta*S*I/N - phi*S + c*I + theta*V
    I' = beta*(S + sigma*V)*I/N - c*I
    V' = phi*S - sigma*beta*V*I/N - theta*V"""
    parameters = {"beta": axis(0.5, 20), "phi": axis(0.001, 0.1), "sigma": 0.2, "theta": 0.05, "c": 1}
    table = every_kind(typed(equations, parameters, {"S": 5e7, "I": 10}, infected=["I"]))
    phi = np.roots([0.2**2, 2 * 0.05 * 0.2 - 0.2 * 0.8, 0.05**2]).min()
    assert_allclose(found(table, "backward_onset", "beta", "phi"), [[(0.05 + phi) / (0.05 + 0.2 * phi), phi]], 1e-7)
    assert "cusp" not in set(table.kind)


def test_each_strain_has_the_threshold_only_until_the_other_invades():
    equations = "S' = 1 - S - a*S*I - b*S*J\nI' = a*S*I - 2*I\nJ' = b*S*J - 3*J - J^2"
    ds = typed(equations, {"a": axis(1, 4, 6), "b": axis(1, 5.5, 6)}, {"S": 1, "I": 0.1, "J": 0.1}, infected=["I", "J"])
    curves = sweep.curves(ds, quiet=True)
    first = curves.isel(curve=curves.kind == "transcritical")
    assert [sorted(each) for each in first.end.values.tolist()] == [["edge", "invaded"]] * 2
    r0 = np.maximum(first.a / 2, first.b / 3).values
    assert_allclose(r0[np.isfinite(r0)], 1, 1e-7)


def test_a_torus_curve_of_a_forced_oscillator():
    """In the turning frame the cycle is at rest, with mu = 2 q and F^2 = q (q^2 + d^2) for its squared radius q."""
    equations = "g = mu - x^2 - y^2\nx' = g*x - 1.4*y + F*cos(t)\ny' = g*y + 1.4*x + F*sin(t)"
    ds = typed(equations, {"mu": axis(0.1, 0.5, 4), "F": axis(0.1, 0.2, 3)}, {"x": 0.1}, forcing_period="2*pi")
    mu, F, period = np.transpose(found(every_kind(ds), "torus", "mu", "F", "period"))
    assert len(mu) == 5
    assert_allclose(F**2, mu / 2 * (mu**2 / 4 + 0.4**2), 1e-6)
    assert_allclose(period, 2 * np.pi)


def test_each_scenario_has_its_own_rows():
    tables = {"parameters": {"mu": axis(-0.6, 0.3), "a": 1}, "scenarios": {"mild": {"a": 0.5}, "usual": {}}}
    ds = sweep.run(model={"equations": RADIAL}, initial={"x": 0.1}, solver={"t_end": 5}, quiet=True, **tables)
    table = every_kind(ds).query("kind == 'cycle_fold'")
    assert table.scenario.tolist() == ["mild", "usual"]
    assert_allclose(table.mu, [-1 / 16, -1 / 4], 1e-8)
    with pytest.raises(sweep.InputError, match="one parameter, and the axes here are mu, scenario"):
        sweep.branches(ds)


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [("cycle_fold", ["hopf", "cycle_fold"]), (["fold", "cycle_fold"], ["cycle_fold"]), ("torus,cusp", ["hopf"])],
)
def test_kinds_add_to_the_table_unless_they_name_its_own(bautin, kinds, expected):
    table = sweep.bifurcations(bautin.isel(a=-1), kinds=kinds, quiet=True)
    assert (table.kind.tolist(), table.columns[-1]) == (expected, "period")


def test_the_command_names_a_wrong_kind_and_points_a_forced_model_to_its_cycles(tmp_path, capsys):
    store, file = str(tmp_path / "s.zarr"), str(tmp_path / "t.csv")
    sweep.run(
        None, store, model={"name": "sir_forced"}, parameters={"R0": [15, 17]}, output={"variables": []}, quiet=True
    )
    assert main(["bifurcations", store, "-o", file, "--kinds", "period_dubling"]) == 2
    assert "Did you mean 'period_doubling'?" in capsys.readouterr().err
    assert main(["bifurcations", store, "-o", file]) == 2
    assert "--kinds all" in capsys.readouterr().err
    assert main(["bifurcations", store, "-o", file, "--kinds", "all", "--quiet"]) == 0
    assert capsys.readouterr().out.endswith("1 period_doubling.\n")


def test_a_homoclinic_curve_that_crosses_no_seed_line_is_found_from_its_bogdanov_takens_point():
    """Bazykin's predator and prey."""
    equations = "x' = x - x*y/(1 + a*x) - 0.01*x^2\ny' = -y + x*y/(1 + a*x) - d*y^2"
    ds = typed(equations, {"a": axis(0.02, 1), "d": axis(0.01, 0.8)}, {"x": 5, "y": 2}, nonnegative=True)
    with pytest.warns(UserWarning, match="homoclinic could not be followed further"):  # It meets the fold.
        curves = sweep.curves(ds, quiet=True)
    assert "bogdanov_takens" in curves.end[curves.kind == "homoclinic"]


def test_folds_on_a_kink_are_joined_in_one_curve():
    """Treatment up to a capacity (Wang 2006). The kink is at I = k/2."""
    equations = "S' = 10 - 0.1*S - b*S*I\nI' = b*S*I - 0.3*I - min(2*I, k)"
    ds = typed(equations, {"b": axis(0.025, 0.04, 5), "k": axis(0.8, 4, 5)}, {"S": 50, "I": 20}, infected=["I"])
    table = sweep.bifurcations(ds, kinds="cusp")
    kinked = table[np.isclose(table.I, table.k / 2, 1e-3)]
    assert_allclose(10 * kinked.b / (0.1 + kinked.b * kinked.k / 2), 2.3, 1e-6)
    assert len(kinked) > 4


def test_the_threshold_of_a_closed_epidemic_is_one_curve_through_the_corners_of_the_grid():
    curves = sweep.curves(builtin("sir", beta=axis(0.05, 1.5, 30), gamma=axis(0.05, 1, 20)), quiet=True)
    assert curves.end.values.tolist() == [["edge", "edge"]]
    assert_allclose(curves.beta, curves.gamma, 1e-7)
    assert (curves.direction == "").all()  # There is no endemic branch.
