"""Bifurcation and orbit diagrams, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from plots.pictures import draw, legend, lines
from sweep._bifurcations.joining import neighbours
from sweep._bifurcations.located import Located


def run(equations, parameters, variables=("equilibrium", "regime"), initial=None, **model):
    model = {"equations": equations, **model}
    tables = {"initial": initial or {}, "solver": {"t_end": 50}, "output": {"variables": list(variables)}}
    return sweep.run(model=model, parameters=parameters, quiet=True, **tables)


def backward(beta):
    """Endemic where beta (1 + 4 I)(1 - I) = 2. R0 is beta/2, and the fold is at R0 = 0.64, I = 3/8."""
    equations = "S' = 1 - S - beta*(1 + 4*I)*S*I + I\nI' = beta*(1 + 4*I)*S*I - 2*I"
    return run(equations, {"beta": beta}, ("equilibrium", "R0"), {"S": 1, "I": 0.1}, infected=["I"])


@pytest.mark.parametrize("values", [[-1, 1], np.linspace(-1, 1, 7), [1, -1, 0.1]])
def test_an_s_curve_is_joined_through_its_folds_on_any_grid(values):
    ax = draw(run("x' = a + x - x^3", {"a": values}))
    fold = np.array([2 / 27**0.5, -(3**-0.5)])
    (middle,), (lower, upper) = lines(ax, "unstable"), lines(ax, "stable")
    assert_allclose([upper[0], middle[0], middle[-1], lower[-1]], [-fold, -fold, fold, fold], rtol=1e-6)
    for a, x in (lower.T, middle.T, upper.T):
        assert_allclose(a + x - x**3, 0, atol=1e-7)
        assert np.abs(np.diff(x)).max() < 0.02
    assert (lower[0, 0], upper[-1, 0], legend(ax)) == (-1, 1, ["stable", "unstable", "fold"])


@pytest.mark.filterwarnings("ignore:The states start non-negative")  # The negative branch is wanted.
def test_a_pitchfork_on_a_grid_point_has_four_arms():
    ax = draw(run("x' = a*x - x^3", {"a": [-1, 0, 1]}))
    stable = [line.round(6).tolist() for line in lines(ax, "stable")]
    assert {tuple(line[end]) for line in stable for end in (0, -1)} - {(0, 0)} == {(-1, 0), (1, -1), (1, 1)}
    assert all([0, 0] in line for line in stable)
    assert_allclose(lines(ax, "unstable")[0][[0, -1]], [[0, 0], [1, 0]], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The states start non-negative")  # The negative branch is wanted.
def test_a_branch_is_not_joined_through_infinity():
    ax = draw(run("x' = 1 - a*x^3", {"a": [-1, 1.1]}))
    assert (lines(ax, "unstable")[0][:, 1] < 0).all()
    assert (lines(ax, "stable")[0][:, 1] > 0).all()


def test_a_backward_bifurcation_against_r0():
    ax = draw(backward(np.linspace(1, 3, 6)), kind="bifurcation_r0")
    assert_allclose(lines(ax, "transcritical, backward"), [[[1, 0]]], atol=1e-7)
    ends = [line[[0, -1]] for line in lines(ax, "unstable")]
    assert_allclose(ends, [[[0.64, 3 / 8], [1, 0]], [[1, 0], [1.5, 0]]], atol=1e-6)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("R₀", "I")


def test_a_selected_state_is_the_one_drawn():
    ax = draw(backward([1, 3]).sel(state="S"))
    assert_allclose(lines(ax, "fold"), [[[1.28, 5 / 8]]], rtol=1e-6)


def test_the_envelope_is_the_cycle_that_a_hopf_point_starts():
    equations = "x' = a*x - y - x*(x^2 + y^2)\ny' = x + a*y - y*(x^2 + y^2)"
    ax = draw(run(equations, {"a": [-1, 0.25, 1]}, ("equilibrium", "cycle_min", "cycle_max"), {"x": 0.1}))
    (band,) = (each for each in ax.collections if each.get_label() == "cycle")
    corners = np.unique(band.get_paths()[0].vertices, axis=0)
    assert_allclose(corners, [[0.25, -0.5], [0.25, 0.5], [1, -1], [1, 1]], rtol=1e-4)
    assert_allclose([lines(ax, "stable")[0][-1], lines(ax, "unstable")[0][0]], 0, atol=1e-8)
    assert legend(ax) == ["stable", "unstable", "cycle", "Hopf, supercritical"]


def test_the_two_folds_of_a_cusp_are_whole_and_separate():
    ax = draw(
        run("x' = a + b*x - x^3", {"a": np.linspace(-1, 1.1, 8), "b": np.linspace(0.3, 1.5, 13)}), kind="bifurcation"
    )
    (curve,) = (each for each in ax.collections if each.get_label() == "fold")
    halves = np.array(curve.get_segments())
    a, b = halves[:, 0].T
    assert_allclose(27 * a**2, 4 * b**3, rtol=1e-6)
    assert (a * halves[:, 1, 0] > 0).all()
    assert_allclose(np.abs(np.diff(halves[:, :, 1])).sum(), 2 * 1.2)


@pytest.mark.parametrize(
    ("states", "pairs"),
    [([[1], [2], [1.1], [2.1]], [[0, 2], [1, 3]]), ([[1]] * 4, []), ([[0], [0.01], [0], [0.01]], [[0, 2], [1, 3]])],
)
def test_curves_in_one_cell_are_joined_only_when_their_states_tell_them_apart(states, pairs):
    places, kinds = np.array([[0.4, 0], [0.5, 0], [0.4, 1], [0.5, 1]]), np.array(["fold"] * 4)
    assert neighbours(Located(kinds, kinds, places, np.array(states)), [np.arange(2)] * 2).tolist() == pairs


def test_a_curve_runs_on_through_a_corner_that_was_found_twice():
    places, kinds = np.array([[0, 0.5], [1, 1 + 1e-7], [1 - 2e-7, 1], [2, 1.5]]), np.array(["fold"] * 4)
    located = Located(kinds, kinds, places, np.ones((4, 1)))
    assert neighbours(located, [np.arange(3)] * 2).tolist() == [[0, 1], [1, 2], [1, 3]]


def sections(values):
    values = np.array(values, float)[:, :, None]
    variables = {"status": ("a", np.ones(len(values), "uint8")), "section": (("a", "crossing", "state"), values)}
    return xr.Dataset(variables, {"a": np.arange(len(values), dtype=float), "state": ["x"]})


@pytest.mark.parametrize(("low", "scale"), [(0.5, "linear"), (1e-9, "log"), (-1e-9, "linear")])
def test_an_orbit_diagram_shows_every_crossing(low, scale):
    ax = draw(sections([[1, np.nan], [low, 2], [np.nan, np.nan]]))
    dots = ax.lines[0].get_xydata()
    assert dots[np.isfinite(dots[:, 1])].tolist() == [[0, 1], [1, low], [1, 2]]
    assert (ax.get_yscale(), ax.lines[0].get_rasterized(), legend(ax)) == (scale, True, ["no crossings"])


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        (lambda ds: ds.drop_vars("R0"), "bifurcation_r0", "needs R0"),
        (lambda ds: ds.assign(R0=ds.R0 * 0), "bifurcation_r0", "R0 is 0 all along beta"),
        (lambda ds: ds.isel(beta=0), "bifurcation", "needs a parameter"),
        (lambda ds: ds, "orbit", "needs section"),
    ],
)
def test_a_diagram_that_cannot_be_drawn_is_explained(change, kind, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(change(backward([1, 3])), kind=kind)
