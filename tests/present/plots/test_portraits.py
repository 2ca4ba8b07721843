"""Phase portraits and basins, against closed forms."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import colours, draw, legend, lines
from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts.maps import UNDEFINED


def wells(t_end=30, equations="x' = a*x - x^3\ny' = -y", **tables):
    """Stable at x = ±√a with a saddle between, so the sign of x decides the end."""
    tables = {"parameters": {"a": 4}, "initial": {"x": [-3, -1e-4, 0.5, 1], "y": [1, 2]}} | tables
    return sweep.run(model={"equations": equations}, solver={"t_end": t_end}, quiet=True, **tables)


@pytest.fixture(scope="module")
def ds():
    return wells(parameters={"a": [1, 4, 9]})


def test_a_portrait_has_the_orbits_and_equilibria_of_one_flow(ds):
    ax = draw(ds, kind="phase")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("x", "y", "a = 4, 8 points")
    orbits = lines(ax, "steady")
    assert len(orbits) == 8
    for x, y in (orbit.T for orbit in orbits):
        assert_allclose(x, np.sign(x[0]) * (0.25 + (x[0] ** -2 - 0.25) * (y / y[0]) ** 8) ** -0.5, rtol=1e-4)
    assert_allclose(lines(ax, "stable")[0], [[-2, 0], [2, 0]], atol=1e-9)
    assert_allclose(lines(ax, "unstable")[0], [[0, 0]], atol=1e-9)
    assert list(map(to_hex, colours(ax, (2, 0), (0, 0)))) == ["#000000", "#ffffff"]
    assert [arrow.xy[1] < arrow.xyann[1] for arrow in ax.texts] == [True] * 8


def test_the_plane_is_named_or_selected(ds):
    for ax in (draw(ds, kind="phase", of="y, x", at={"a": 9}), draw(ds.sel(state=["y", "x"], a=9), kind="phase")):
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("y", "x")
        assert_allclose(lines(ax, "steady")[0][[0, -1]], [[1, -3], [0, -3]], atol=1e-6)
        assert_allclose(lines(ax, "stable")[0], [[0, -3], [0, 3]], atol=1e-9)


def test_stored_trajectories_are_drawn_from_first_uninfected_to_last_infected():
    tables = {"parameters": {"beta": 0.3, "gamma": 0.7}, "output": {"times": [0, 1, 2], "variables": ["trajectory"]}}
    ds = sweep.run("seir", quiet=True, **tables)
    ax = draw(ds, kind="phase")
    stored, (path,) = ds.trajectory.sel(state=["S", "I"]), lines(ax, "trajectory")
    assert_allclose(path[[0, -1]], stored[[0, -1]], rtol=1e-6)
    assert np.abs(np.diff(path, axis=0)).max() < 1e-3
    for changed in (ds.assign(trajectory=2 * ds.trajectory), ds.drop_attrs()):  # The spec cannot give these.
        assert_allclose(
            lines(draw(changed, kind="phase", of="S,I"), "trajectory")[0], changed.trajectory.sel(state=["S", "I"])
        )
    assert "equilibria not stored" in ax.get_title()


def test_gaps_in_a_portrait_are_declared(ds):
    ds = ds.sel(a=4).copy(deep=True)
    ds.status[0], ds.status[1, 0], ds.n_equilibria[2, 0] = 0, 2, -1
    ax = draw(ds, kind="phase")
    assert ax.get_title().replace("\n", " ").endswith("2 not computed, 1 failed, equilibria may be missing")
    assert (len(lines(ax, "steady")), len(lines(ax, "integration failed"))) == (5, 1)


def test_a_parameter_that_only_moves_the_start_is_not_held():
    ds = wells(parameters={"a": 4, "x0": [-1, 1]}, initial={"x": "x0", "y": 1})
    assert len(lines(draw(ds, kind="phase"), "steady")) == 2
    assert legend(draw(ds, kind="basin")) == ["x = -2, y = 0", "x = 2, y = 0"]


def test_basins_tell_equilibria_apart(ds):
    ax = draw(ds, kind="basin")
    assert legend(ax) == ["x = -2, y = 0", "x = 2, y = 0"]
    left, right = (to_hex(handle.get_facecolor()) for handle in ax.get_legend().legend_handles)
    assert left != right
    assert list(map(to_hex, colours(ax, (-3, 1), (0, 2), (0.5, 1), (1, 2)))) == [left, left, right, right]


def test_a_run_that_has_not_arrived_is_given_to_no_basin():
    ax = draw(wells(t_end=2, initial={"x": [-3, -1e-4, 0.5], "y": [1e-3, 2e-3]}))
    assert legend(ax) == ["x = -2, y = 0", "x = 2, y = 0", "equilibrium not identified"]
    assert to_hex(colours(ax, (-0.5, 1e-3))[0]) == UNDEFINED


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.drop_vars("final"),
        lambda ds: ds.sel(state=["x"]),
        lambda ds: ds.isel(initial_y=0),
        lambda ds: ds.isel(branch=[0, 1]),
    ],
)
def test_without_whole_states_and_common_equilibria_basins_are_outcomes(ds, change):
    ax = draw(change(ds), kind="basin")
    assert legend(ax) == ["steady"]
    assert to_hex(ax.get_legend().legend_handles[0].get_facecolor()) == COLOURS["steady"]


def test_a_map_of_equilibria_takes_the_last_branch(ds):
    ax = draw(ds, of="equilibrium:x", at={"initial_x": 1, "initial_y": 1})
    assert_allclose(ax.lines[0].get_xydata(), [[1, 1], [4, 2], [9, 3]])
    assert ax.get_ylabel() == "equilibrium x, main branch"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "phase", "of": "x"}, "two different states"),
        ({"kind": "phase", "of": "x,z"}, "'z' is not one"),
        ({"kind": "phase", "of": ["x", "y"]}, "as text"),
        ({"kind": "basin", "at": {"initial_x": 1, "initial_y": 1}}, "none is swept"),
        ({"kind": "basin", "of": "final:x"}, "its own output"),
    ],
)
def test_what_cannot_be_drawn_is_explained(ds, options, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(ds, **options)


@pytest.mark.parametrize(("births", "scale"), [(0.02, "log"), (0, "linear")])
@pytest.mark.parametrize("kind", ["phase", "series"])
def test_troughs_get_a_logarithmic_axis_and_dying_out_does_not(kind, births, scale):
    model = {"equations": "S' = m - 300*S*I - m*S\nI' = 300*S*I - 20*I", "infected": ["I"]}
    tables = {"initial": {"S": 0.15, "I": 1e-4}, "solver": {"t_end": 20}, "output": {"times": np.linspace(0, 20, 400)}}
    ds = sweep.run(model=model, parameters={"m": births}, quiet=True, **tables)
    ax = draw(ds, kind=kind)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", scale)
    assert ax.get_ylim()[0] < ds.trajectory.sel(state="I").min()


def test_a_series_marks_an_event_that_all_points_share():
    events = {"lockdown": {"at": 3, "set": {"k": 2}}, "low": {"when": "x < 0.5", "set": {"x": 1}}}
    tables = {
        "initial": {"x": 1},
        "solver": {"t_end": 5},
        "output": {"times": [0, 5], "variables": ["trajectory", "event_time"]},
        "events": events,
    }
    ax = draw(
        sweep.run(model={"equations": "x' = -k*r*x"}, parameters={"k": 1, "r": [1, 2]}, quiet=True, **tables),
        kind="series",
    )
    assert (legend(ax), ax.lines[-1].get_xdata()[0]) == (["r = 1", "r = 2", "lockdown"], 3)
