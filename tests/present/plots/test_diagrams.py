"""Bifurcation and orbit diagrams, against closed forms."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose

import running
import sweep
from present.plots.pictures import colours, draw, legend, lines
from sweep._analysis.bifurcations.continuation import arclength
from sweep._analysis.bifurcations.continuation.line import TOO_MANY, Line
from sweep._analysis.bifurcations.grid.points import BifurcationPoints
from sweep._analysis.bifurcations.joining import neighbours
from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts import points

run = partial(running.run, t_end=50, variables=["equilibrium", "regime"])


def backward(beta):
    """Endemic where beta (1 + 4 I)(1 - I) = 2. R0 is beta/2, and the fold is at R0 = 0.64, I = 3/8."""
    equations = "S' = 1 - S - beta*(1 + 4*I)*S*I + I\nI' = beta*(1 + 4*I)*S*I - 2*I"
    return run(equations, {"beta": beta}, {"S": 1, "I": 0.1}, variables=("equilibrium", "R0"), infected=["I"])


@pytest.mark.parametrize("values", [[-1, 1], np.linspace(-1, 1, 7), [1, -1, 0.1]])
def test_an_s_curve_is_joined_through_its_folds_on_any_grid(values):
    ax = draw(run("x' = a + x - x^3", {"a": values}))
    fold = np.array([2 / 27**0.5, -(3**-0.5)])
    (middle,), (lower, upper) = lines(ax, "unstable"), lines(ax, "stable")
    assert_allclose([upper[0], middle[0], middle[-1], lower[-1]], [-fold, -fold, fold, fold], rtol=1e-6)
    for a, x in (lower.T, middle.T, upper.T):
        assert_allclose(a + x - x**3, 0, atol=1e-7)
        assert np.abs(np.diff(x)).max() < 0.02
    assert (lower[0, 0], upper[-1, 0], legend(ax)) == (-1, 1, ["stable", "unstable", "fold (LP)"])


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


HOPF = "x' = a*x - y - x*(x^2 + y^2)\ny' = x + a*y - y*(x^2 + y^2)"


def test_a_model_too_large_to_continue_shows_the_cycles_that_the_sweep_reached(monkeypatch):
    monkeypatch.setattr(points, "MOST_STATES", 1)
    ax = draw(run(HOPF, {"a": [-1, 0.25, 1]}, {"x": 0.1}, variables=("equilibrium", "cycle_min", "cycle_max")))
    (band,) = (each for each in ax.collections if each.get_label() == "cycle")
    corners = np.unique(band.get_paths()[0].vertices, axis=0)
    assert_allclose(corners, [[0.25, -0.5], [0.25, 0.5], [1, -1], [1, 1]], rtol=1e-4)
    assert ax.get_title() == "cycles not continued"


def test_a_cycle_is_drawn_from_its_hopf_point_which_is_named():
    ax = draw(run(HOPF, {"a": [-1, 0.25, 1]}, initial={"x": 0.1}))
    for sign, (a, x) in zip((-1, 1), (line.T for line in lines(ax, "stable cycle")), strict=True):
        assert_allclose(sign * x * np.abs(x), a, atol=1e-7)
        assert_allclose(a[[0, -1]], [0, 1], atol=1e-6)
    assert legend(ax) == ["stable", "unstable", "stable cycle", "Hopf, supercritical (H)"]
    assert [each.get_text() for each in ax.texts] == ["H"]


def test_a_lost_branch_is_marked(monkeypatch):
    monkeypatch.setattr(arclength, "MOST_STEPS", 8)
    ax = draw(run(HOPF, {"a": [-1, -0.5, 1e-2, 0.5]}, {"x": 0}, variables=("equilibrium", "outcome", "period")))
    assert_allclose(lines(ax, "not followed further"), [lines(ax, "stable cycle")[1][-1:]])


def test_the_regions_of_a_coarse_map_end_at_the_curves():
    ax = draw(run("x' = a + b*x - x^3", {"a": np.linspace(-1, 1.1, 6), "b": np.linspace(-0.5, 1.5, 5)}))
    ((a, b),) = (line.T for line in lines(ax, "fold"))
    assert_allclose(27 * a**2, 4 * b**3, atol=2e-4)
    assert_allclose(lines(ax, "cusp"), [[[0, 0]]], atol=1e-7)
    heights = np.linspace(0.35, 1.4, 12)
    for side, word in (-0.035, "bistable"), (0.035, "monostable"):
        beside = np.transpose([(4 * heights**3 / 27) ** 0.5 + side, heights])
        assert_allclose(colours(ax, *beside), [to_rgb(COLOURS[word])] * 12, atol=0.01)


def test_the_periods_of_a_forced_model_are_told_apart():
    ds = sweep.run(model={"name": "sir_forced"}, parameters={"R0": [14, 15, 17, 18]}, quiet=True)
    assert legend(draw(ds, kind="outcome")) == ["period 1", "period 2"]
    ax = draw(ds)
    assert_allclose(lines(ax, "period doubling")[0][:, 0], [15.8101527])
    assert {"period 1", "period 2", "period 3"} <= set(legend(ax))


@pytest.mark.parametrize(
    ("states", "pairs"),
    [([[1], [2], [1.1], [2.1]], [[0, 2], [1, 3]]), ([[1]] * 4, []), ([[0], [0.01], [0], [0.01]], [[0, 2], [1, 3]])],
)
def test_curves_in_one_cell_are_joined_only_when_their_states_tell_them_apart(states, pairs):
    places, kinds = np.array([[0.4, 0], [0.5, 0], [0.4, 1], [0.5, 1]]), np.array(["fold"] * 4)
    assert neighbours(BifurcationPoints(kinds, kinds, places, np.array(states)), [np.arange(2)] * 2).tolist() == pairs


def test_a_curve_runs_on_through_a_corner_that_was_found_twice():
    places, kinds = np.array([[0, 0.5], [1, 1 + 1e-7], [1 - 2e-7, 1], [2, 1.5]]), np.array(["fold"] * 4)
    bifurcations = BifurcationPoints(kinds, kinds, places, np.ones((4, 1)))
    assert neighbours(bifurcations, [np.arange(3)] * 2).tolist() == [[0, 1], [1, 2], [1, 3]]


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


def test_what_a_diagram_lacks_is_a_warning_that_says_where(monkeypatch):
    finish = Line.finish

    def doubtful(line):
        finish(line)
        line.doubts.append((TOO_MANY, np.zeros(1)))

    monkeypatch.setattr(Line, "finish", doubtful)
    ds = sweep.run("sir_treatment", parameters={"alpha": [4, 4.5]}, quiet=True)
    with pytest.warns(UserWarning, match="too many cycles.* at alpha = 4"):
        assert draw(ds).get_title() == "sir_treatment"
