"""Figures, summaries and correlations of groups and scenarios."""

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from numpy.testing import assert_allclose

import sweep
from grouped import SCENARIOS, SPEEDS, ill, tables
from present.plots.pictures import draw, legend, lines
from sweep._cli import main

TIMES, AXIS = np.arange(9) / 2, np.linspace(0.1, 0.3, 5)
POINT = {"u[65+]": 0.2, "scenario": "usual"}


@pytest.fixture(scope="module")
def ds():
    return sweep.run(tables(), quiet=True)


@pytest.fixture(scope="module")
def sampled():
    ranges = {"u[65+]": {"distribution": "uniform", "loc": 0.1, "scale": 0.2}, "u[young]": {"low": 1, "high": 1.01}}
    samples = {"method": "lhs", "num": 400, "ranges": ranges}
    return sweep.run(tables(parameters={"k": 1}, samples=samples), quiet=True)


def heights(ax):
    return np.array([line.get_ydata() for line in ax.lines])


def test_a_series_shows_totals(ds):
    ax = draw(ds, at=POINT)
    assert legend(ax) == ["total I", "total R", "ill"]
    assert ax.get_title() == "usual, u[65+] = 0.2"
    assert_allclose(heights(ax)[[0, 2]], [ill(TIMES, 0.2, 1).sum(axis=(1, 2))] * 2, rtol=1e-7)


@pytest.mark.parametrize(
    ("of", "words", "weights"),
    [
        ("I[a]", ["total I[young]", "total I[65+]"], [[[1, 1], [0, 0]], [[0, 0], [1, 1]]]),
        ("I[north], I[65+, far south]", ["total I[north]", "I[65+,far south]"], [[[1, 0], [1, 0]], [[0, 0], [0, 1]]]),
        ("I[young,p]", ["I[young,north]", "I[young,far south]"], [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]),
    ],
)
def test_members_and_partial_totals_are_named(ds, of, words, weights):
    ax = draw(ds, of=of, at=POINT)
    assert legend(ax) == words
    assert_allclose(heights(ax), np.einsum("tap,qap->qt", ill(TIMES, 0.2, 1), weights), rtol=1e-7)


def test_some_of_the_members_make_no_total(ds):
    some = ds.isel(state=[0, 1, 2])
    assert legend(draw(some, at=POINT)) == some.state.values.tolist()
    with pytest.raises(sweep.InputError, match="no state 'I'"):
        draw(some, of="final:I")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": "peak:I"}, r"does not add up.*\[output\] states"),
        ({"of": "final:I[a]"}, r"as in 'final:I\[young\]'"),
        ({"of": "event_count:visti"}, "The events are visit"),
        ({"of": "I[south]", "kind": "series"}, "is not one"),
        ({"at": {"scenario": "usal"}}, "Did you mean 'usual'"),
        ({"at": {"u_65+": "high"}}, "not a finite number"),
        ({"at": {"u[64+]": 0.2}}, r"Did you mean 'u\[65\+\]'"),
        ({"kind": "rt"}, "name Rt in"),
    ],
)
def test_refusals(ds, options, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(ds, **options)


def test_the_description_spells_a_member_as_it_is_typed():
    assert "Swept: u[65+] (5 values)" in sweep.model(tables())


def test_scenarios_are_labelled_curves(ds):
    ax = draw(ds.transpose("scenario", ...).isel({"u_65+": [4, 0, 2, 1, 3]}), of="final:I")
    assert (legend(ax), ax.get_xlabel(), ax.get_ylabel()) == (SCENARIOS, "u[65+]", "final total I")
    assert not any(text.get_parse_math() for text in ax.get_legend().get_texts())
    assert_allclose(heights(ax), ill(4, AXIS, SPEEDS[:, None]).sum(axis=(2, 3)), rtol=1e-7)


def test_scenarios_alone_are_bars(ds):
    ax = draw(ds, of="final:ill", at={"u_65+": 0.1})
    assert [label.get_text() for label in ax.get_yticklabels()] == SCENARIOS
    assert_allclose([bar.get_width() for bar in ax.patches], ill(4, 0.1, SPEEDS).sum(axis=(1, 2)), rtol=1e-7)


def test_a_series_of_scenarios_has_a_panel_for_each_state(ds, tmp_path):
    figure = sweep.plot(ds, tmp_path / "f.svg", at={"u_65+": 0.3}).figure
    assert [ax.get_ylabel() for ax in figure.axes] == ["total I", "total R", "ill"]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == SCENARIOS
    assert_allclose(heights(figure.axes[2]), ill(TIMES, 0.3, SPEEDS[:, None]).sum(axis=(2, 3)), rtol=1e-7)


def test_maps_of_scenarios_share_their_colours(tmp_path):
    ds = sweep.run(tables(parameters={"k": 1, "u[young]": [1, 2], "u[65+]": [0.1, 0.2, 0.3]}), quiet=True)
    *panels, _ = sweep.plot(ds, tmp_path / "f.png", of="final:I").figure.axes
    assert [ax.get_title() for ax in panels] == SCENARIOS
    total = ds.final.sel(state="ill")
    for ax in panels:
        (mesh,) = ax.findobj(QuadMesh)
        assert_allclose(mesh.get_array(), total.sel(scenario=ax.get_title()).T)
        assert_allclose(mesh.get_clim(), [total.min(), total.max()])
    assert draw(ds, of="final:I").get_title() == "usual"


def test_a_portrait_is_integrated_in_the_selected_scenario(ds):
    ax = draw(ds.drop_vars("trajectory").sel(scenario=["2021", "usual"]), kind="phase", of="I,R")
    (path,) = lines(ax, "trajectory")
    left = ill(4, 0.2, 0.5).sum()
    assert_allclose(path[-1], [left, 12 - left], rtol=1e-7)


def test_the_command_line_takes_a_scenario_that_looks_like_a_number(tmp_path):
    sweep.run(tables(), store := tmp_path / "s", quiet=True)
    assert main(["plot", str(store), "-o", str(tmp_path / "f.png"), "--at", "scenario=2021", "--of", "final:R"]) == 0
    assert "usual; <b>$2, $3</b>; 2021" in sweep.info(store)


def test_samples_give_each_scenario_its_spread(sampled):
    ax = draw(sampled, kind="map", of="final:I[65+]")
    medians = np.concatenate(lines(ax, "median"))[:, 0]
    assert_allclose(medians, ill(4, 0.2, SPEEDS)[:, 1].sum(axis=1), rtol=2e-3)
    assert legend(draw(sampled, kind="series", of="ill"))[:4] == [*SCENARIOS, "median"]


def test_correlations_with_a_total_in_each_scenario(sampled):
    table = sweep.correlations(sampled, "final:I[65+]")["prcc"]
    assert_allclose(table.xs("u_65+", level="name")[SCENARIOS], -1)
    assert "with final:ill, in 2021 (400 points used)" in sweep.info(sampled)


def test_rt_is_drawn_with_a_line_at_one(tmp_path):
    output = {"times": [0, 10, 20, 40], "variables": ["Rt"]}
    ds = sweep.run(model={"name": "sir"}, scenarios={"a": {}, "b": {"beta": 0.3}}, output=output, quiet=True)
    for ax in (draw(ds), draw(ds, of="Rt")):
        assert legend(ax) == ["a", "b", "Rₜ = 1"]
        assert_allclose([line.get_ydata() for line in ax.lines[1:]], ds.Rt)
    assert_allclose([bar.get_width() for bar in draw(ds.sel(time=20), of="Rt").patches], ds.Rt.sel(time=20))


def test_a_diagram_draws_totals_and_expressions_in_a_scenario():
    equations = """
    new[a] = b*S[a]*sum(I[c])
    dS[a]/dt = g*I[a] - new[a]
    dI[a]/dt = new[a] - g*I[a]
    cases = sum(new[a])
    """
    ds = sweep.run(
        model={"equations": equations, "infected": ["I"]},
        indices={"a": 2, "c": "a"},
        parameters={"b": [0.5, 2, 4], "g": 1},
        initial={"S": 0.49, "I": 0.01},
        scenarios={"usual": {}, "treated": {"g": 1.5}},
        solver={"t_end": 1},
        output={"states": ["cases", "I"], "variables": ["equilibrium"]},
        quiet=True,
    )
    for of, factor, words in ((None, 1, "total I"), ("cases", 1.5, "cases")):
        ax = draw(ds, kind="bifurcation", of=of, at={"scenario": "treated"})
        b, height = np.concatenate(lines(ax, "stable")).T
        assert ax.get_ylabel() == words
        assert_allclose(height, factor * np.maximum(1 - 1.5 / b, 0), atol=1e-7)
