"""Figures, from datasets written out here so that the right picture is known."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import colours, draw, legend
from sweep._present.plots.parts.maps import FAILED, UNDEFINED, UNFINISHED
from sweep._present.plots.parts.text import symbol


def results(beta=(0.5, 1, 2, 4), gamma=(1, 2, 3), **more):
    """R0 is beta/gamma, and the states are t and R0 t."""
    axes = {name: np.array(values, float) for name, values in {"beta": beta, "gamma": gamma, **more}.items()}
    ds = xr.Dataset(coords={**axes, "time": [0.0, 1, 2], "state": ["S", "_I"]})
    ds["status"] = list(axes), np.ones([len(values) for values in axes.values()], "uint8")
    ds["R0"] = ds.status * ds.beta / ds.gamma
    ds["trajectory"] = xr.where(ds.state == "S", 1, ds.R0) * ds.time
    return ds


def test_the_map_is_blue_below_the_threshold_and_red_above_it():
    ax = draw(results(np.linspace(0.1, 9, 60), np.linspace(1, 3, 50)))
    below, near, above = colours(ax, (0.5, 2.5), (1.45, 1.3), (8, 1.2))
    assert below[2] > below[0] + 0.3
    assert near.min() > 0.85
    assert above[0] > above[2] + 0.3
    (contour,) = ax.findobj(ContourSet)
    assert_allclose(*contour.get_paths()[0].vertices.T, rtol=1e-3)
    assert [text.get_text() for text in ax.texts] == ["R₀ = 1"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("β", "γ")


def test_unsorted_axes_give_the_same_picture_as_sorted_ones():
    points = (0.5, 3), (4, 1), (2, 3)
    assert_allclose(colours(draw(results((4, 0.5, 2, 1), (3, 1, 2))), *points), colours(draw(results()), *points))


def test_axes_are_logarithmic_when_made_so_or_listed_over_decades():
    ds = results(beta=[0.001, 0.02, 0.1, 3], gamma=np.linspace(0.01, 3, 5))
    assert (draw(ds).get_xscale(), draw(ds).get_yscale()) == ("log", "linear")
    ds.gamma.attrs["scale"] = "log"
    assert draw(ds).get_yscale() == "log"


def test_points_without_a_result_each_have_a_colour_and_a_legend_entry():
    ds = results()
    ds.R0[0, 1:] = np.nan
    ds.status[0, 1], ds.status[3, 0] = 0, 2
    ax = draw(ds)
    assert list(map(to_hex, colours(ax, (0.5, 3), (0.5, 2), (4, 1)))) == [UNDEFINED, UNFINISHED, FAILED]
    assert legend(ax)[:3] == ["no R₀", "not computed", "integration failed"]


def test_zero_and_infinity_take_the_ends_of_the_scale():
    ds = results()
    ds.R0[0, 2], ds.R0[3, 0] = 0, np.inf
    assert list(map(to_hex, colours(draw(ds), (0.5, 3), (4, 1)))) == ["#053061", "#67001f"]


@pytest.mark.parametrize(("r0", "title"), [(0, "R₀ < 1 throughout"), (1, ""), (7, "R₀ > 1 throughout"), (np.nan, "")])
def test_a_map_with_no_threshold_has_no_line(r0, title):
    ds = results()
    ds.R0[:] = r0
    ax = draw(ds, kind="threshold")
    assert ax.get_title() == title
    assert not ax.findobj(ContourSet)


def test_at_holds_the_nearest_value_and_says_which():
    ax = draw(results(beta=(4, 1, 2)), at={"gamma": 2.2})
    assert_allclose(ax.lines[0].get_xydata(), [[1, 0.5], [2, 1], [4, 2]])
    assert ax.get_title() == "γ = 2"


def test_further_axes_are_held_at_their_middles():
    ax = draw(results(initial_I=[5, 1, 2, 3, 4], m=[7]))
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("β", "γ", "initial I = 3, m = 7")


def test_one_point_gives_its_time_series():
    ax = draw(results(), at={"beta": 4, "gamma": 2})
    assert_allclose([line.get_ydata() for line in ax.lines], [[0, 1, 2], [0, 2, 4]])
    assert legend(ax) == ["S", "_I"]
    assert_allclose(draw(results().sel(beta=4, gamma=2, state="_I")).lines[0].get_ydata(), [0, 2, 4])


def test_without_r0_trajectories_are_drawn():
    ds = results(np.arange(1, 51), np.arange(1, 41))
    for without in (ds.drop_vars("R0"), ds.assign(R0=ds.R0 * np.nan)):
        ax = draw(without)
        assert (ax.get_title(), len(ax.lines), len(ax.collections)) == ("2,000 points", 2, 6)


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_each_format_is_written_and_a_name_is_never_mathtext(tmp_path, suffix, start):
    ds = results().assign_attrs(spec=json.dumps({"model": {"name": r"$\broken{$"}}))
    assert sweep.plot(ds, tmp_path / f"map.{suffix}").get_title() == r"$\broken{$"
    assert (tmp_path / f"map.{suffix}").read_bytes().startswith(start)


def test_names_are_printed_as_in_a_paper():
    names = ["lambda", "Lambda", "gamma1", "beta_0", "mu_h", "initial_I2", "betamax", "β"]
    assert list(map(symbol, names)) == ["λ", "Λ", "γ₁", "β₀", "μₕ", "initial I₂", "betamax", "β"]


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        ([], {"at": {"gama": 1}}, "Did you mean 'gamma'"),
        ([], {"at": {"beta": 40}}, "from 0.5 to 4"),
        ([], {"at": {"beta": np.nan}}, "finite"),
        ([], {"kind": "treshold"}, "Did you mean 'threshold'"),
        ([], {"file": "map.jpg"}, ".png"),
        (["R0"], {"kind": "threshold"}, "needs R0"),
        (["trajectory"], {"kind": "series"}, "times"),
        (["trajectory"], {"at": {"beta": 4, "gamma": 2}}, "R0 = 2"),
        (["R0", "trajectory"], {}, "nothing to draw"),
        (["status"], {}, "status"),
    ],
)
def test_what_cannot_be_drawn_is_explained(dropped, options, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(results().drop_vars(dropped), **options)
