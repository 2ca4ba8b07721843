"""Curves that can be told apart, and words that are true of a user's own selection."""

from datetime import datetime

import numpy as np
import pytest
from matplotlib import dates
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import draw, legend, lines
from present.plots.test_plots import results
from sweep._present.plots.figure import draw as draw_figure
from sweep._store.reading import Results

MODEL = {"equations": "S' = -beta*(1 - v)*S*I\nI' = beta*(1 - v)*S*I - 0.2*I", "infected": ["I"]}
BETAS = np.linspace(0.115, 1.105, 100)


def run(model=MODEL, **tables):
    fixed = {"initial": {"S": 0.99, "I": 0.01}, "solver": {"t_end": 90}, "output": {"times": np.arange(0, 91, 10)}}
    return sweep.run(model=model, quiet=True, **fixed, **tables)


def panels(ds):
    return draw_figure(Results.open(ds), None, "series", {}, None, None, hidden=True).figure


@pytest.fixture(scope="module")
def sampled():
    return run(parameters={"v": [0, 0.3, 0.6]}, samples={"beta": BETAS}, scenarios={"a": {}, "b": {"beta": "beta/2"}})


def test_each_of_a_few_curves_has_the_colour_of_its_value():
    ax = draw(results(beta=[3, 1.00001, 1], gamma=[1]), kind="series", of="_I")
    assert legend(ax) == ["β = 1", "β = 1.00001", "β = 3"]
    slopes = {to_hex(line.get_color()): line.get_ydata()[1] for line in ax.lines}
    assert [slopes[to_hex(each.get_color())] for each in ax.get_legend().legend_handles] == [1, 1.00001, 3]


def test_many_curves_have_a_colour_bar_and_a_second_axis_has_dashes():
    ax = draw(results(beta=np.arange(1, 11), gamma=[1, 2]), kind="series", of="_I")
    bar = ax.figure.axes[1]
    assert (bar.get_ylabel(), bar.get_ylim(), legend(ax)) == ("β", (1, 10), ["γ = 1", "γ = 2"])
    for line in ax.lines:
        beta = line.get_ydata()[1] * (1 if line.get_linestyle() == "-" else 2)
        assert to_hex(line.get_color()) == to_hex(bar.collections[-1].to_rgba(beta))


def test_states_and_scenarios_have_their_own_bands(sampled):
    ds = sampled.sel(v=0)
    axes = np.reshape(panels(ds).axes, (2, 2))
    for (row, column), ax in np.ndenumerate(axes):
        median = ds.trajectory.isel(state=row, scenario=column).median("sample")
        assert_allclose(ax.lines[0].get_ydata(), median)
        assert ax.get_ylim() == axes[row, 0].get_ylim()
    assert [ax.get_title() for ax in axes[0]] == ["a, 100 points", "b, 100 points"]


def test_the_values_of_a_short_axis_are_not_pooled_with_the_samples(sampled):
    figure = panels(sampled.sel(scenario="a"))
    assert [ax.get_title() for ax in figure.axes[:3]] == [f"v = {v}, 100 points" for v in (0, 0.3, 0.6)]
    assert figure.get_suptitle() == "a"


def test_the_infected_of_one_run_have_their_own_panel(sampled):
    assert [ax.get_ylabel() for ax in panels(sampled.isel(v=0, sample=50, scenario=0)).axes] == ["I", "S"]


def test_days_are_dates_and_weeks_are_not():
    dated = MODEL | {"start_date": "2020-03-01"}
    ax = draw(run(dated, parameters={"beta": 0.5, "v": 0}))
    assert dates.num2date(ax.lines[0].get_xdata()[-1]).replace(tzinfo=None) == datetime(2020, 5, 30)
    assert "Apr\n2020" in " ".join(each.get_text() for each in ax.get_xticklabels())
    ax = draw(run(dated | {"time_unit": "week"}, parameters={"beta": 0.5, "v": 0}))
    assert (ax.lines[0].get_xdata()[-1], ax.get_xlabel()) == (90, "time (week) since 2020-03-01")


def test_points_that_where_blanked_are_not_counted(sampled):
    ds = sampled.sel(scenario="a")
    kept = ds.R0 > 1
    ax = draw(ds.where(kept), kind="series", of="I")
    assert ax.get_title() == f"a, {int(kept.sum())} selected points"
    assert_allclose(ax.lines[0].get_ydata(), ds.trajectory.sel(state="I").where(kept).median(["v", "sample"]))
    ax = draw(ds.where(kept), of="peak:I", summary="mean")
    assert ax.get_title() == f"a, {int(kept.sum('sample').min())} to {int(kept.sum('sample').max())} selected samples"
    assert_allclose(ax.lines[0].get_ydata(), ds.peak.sel(state="I").where(kept).mean("sample"))
    assert "not selected" in legend(draw(ds.where(kept).isel(sample=20), kind="outcome"))


def test_an_array_is_titled_by_what_it_was_taken_over(sampled):
    mean = sampled.peak.sel(state="I", scenario="b").mean("sample").rename("mean peak")
    ax = draw(sampled, of=mean)
    assert (ax.get_title(), ax.get_ylabel()) == ("b, over 100 samples", "mean peak")
    assert_allclose(ax.lines[0].get_ydata(), mean)


def test_a_critical_value_over_samples_alone_is_a_histogram(sampled):
    ax = draw(sampled, along="v", at={"scenario": "a"})
    exact = 1 - 0.2 / BETAS
    heights, edges, _ = ax.patches[0].get_data()
    inside = exact[(exact > 0) & (exact < 0.6)]
    assert_allclose([heights.sum(), *edges[[0, -1]]], [len(inside) / 100, inside.min(), inside.max()], rtol=1e-6)
    assert not lines(ax, "median")  # Most draws lie beyond the axis, and so does their median.
    assert f"R₀ > 1 at every v: {(exact > 0.6).sum()} samples" in legend(ax)
