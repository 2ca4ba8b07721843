"""Maps of any variable and bands over a sweep, from datasets written out here."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize, TwoSlopeNorm, to_hex
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import colours, draw, legend
from sweep._present.plots.parts.maps import FAILED, INFINITE, UNDEFINED, UNFINISHED


def results(beta=(1, 2, 3, 4), gamma=(1, 2, 3)):
    """I is beta/gamma at its peak, and beta t along the way."""
    coordinates = {"beta": np.array(beta, float), "gamma": np.array(gamma, float)}
    ds = xr.Dataset(coords={**coordinates, "time": [0.0, 1, 2], "state": ["S", "I"]})
    ds["status"] = list(coordinates), np.ones((len(beta), len(gamma)), "uint8")
    ds["peak"] = (ds.beta / ds.gamma).where(ds.state == "I", 7)
    ds["trajectory"] = (ds.status * ds.beta * ds.time).where(ds.state == "I", 7)
    return ds


def test_a_map_shows_the_named_state_over_sorted_axes():
    ds = results(beta=(4, 1, 3, 2))
    for of in ("peak:I", ds.peak.sel(state="I").T.rename("peak I")):
        ax = draw(ds, of=of)
        assert_allclose(ax.collections[0].get_array(), np.outer([1, 1 / 2, 1 / 3], [1, 2, 3, 4]))
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.figure.axes[1].get_ylabel()) == ("β", "γ", "peak I")


@pytest.mark.parametrize(
    ("formula", "norm"),
    [
        (lambda x: x, Normalize),
        (lambda x: 0 * x + 0.1, Normalize),
        (lambda x: 10 ** (-1.5 * x), LogNorm),
        (lambda x: x - 1.2, TwoSlopeNorm),
        (lambda x: x > 1, BoundaryNorm),
        (lambda x: (x - 1.2).clip(-1e-12), Normalize),
        (lambda x: (x - 1.2).clip(1e-30), Normalize),
    ],
)
def test_the_scale_suits_the_values_and_ignores_noise_about_zero(formula, norm):
    ds = results(beta=(1, 2, 3, 4), gamma=(1, 1.1, 1.2))
    assert type(draw(ds, of=formula(ds.beta / ds.gamma)).collections[0].norm) is norm


def test_points_without_a_value_are_marked_and_leave_the_scale_alone():
    ds = results()
    ds.peak[0, 0], ds.peak[1, 0], ds.peak[3, 0] = np.nan, np.inf, 1e9
    ds.status[2, 0], ds.status[3, 0] = 0, 3
    ax, words = draw(ds, of="peak:I"), ["no value", "infinite", "not computed", "integration failed"]
    painted = colours(ax, (1, 1), (2, 1), (3, 1), (4, 1))
    assert list(map(to_hex, painted)) == [UNDEFINED, INFINITE, UNFINISHED, FAILED]
    assert (legend(ax), ax.collections[0].norm.vmax) == (words, 2)
    curve = draw(ds, of="peak:I", at={"gamma": 1})
    assert sorted(legend(curve)) == sorted(words)
    assert curve.get_xlim()[0] < 1 < 4 < curve.get_xlim()[1]


def test_one_axis_gives_a_curve():
    ax = draw(results(beta=(100, 1, 10, 1000)), kind="map", of="peak:I", at={"gamma": 2})
    assert_allclose(ax.lines[0].get_xydata(), [[1, 0.5], [10, 5], [100, 50], [1000, 500]])
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_title()) == ("log", "log", "γ = 2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "map"}, "needs an output"),
        ({"of": "peak"}, "Name one"),
        ({"of": "peek:I"}, "Did you mean 'peak'"),
        ({"of": "peak:I", "at": {"beta": 1, "gamma": 1}}, "one point"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_explained(options, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(results(), **options)


def band_ends(ax):
    """The 2.5%, 25%, 50%, 75% and 97.5% levels at the last time."""
    corners = np.concatenate([band.get_paths()[0].vertices for band in ax.collections])
    return np.unique([*corners[corners[:, 0] == 2, 1], ax.lines[0].get_ydata()[-1]])


def test_bands_are_the_quantiles_of_the_finished_points():
    ds = results(beta=[*range(101), 500, 600], gamma=[1])
    ds.status[-2:] = [[0], [2]]
    ax = draw(ds.rename(beta="sample"), kind="series", of="I")
    assert_allclose(band_ends(ax), [5, 50, 100, 150, 195])
    assert (ax.get_ylabel(), legend(ax)) == ("I", ["median", "middle 50%", "middle 95%"])
    assert ax.get_title().replace("\n", " ").endswith("103 points, 1 not computed and left out, 1 failed and left out")


def test_bands_over_a_large_sweep_come_from_a_fair_sample():
    ax = draw(results(np.linspace(0, 100, 300), np.arange(1, 101)).chunk(beta=64), of="I", kind="series")
    assert_allclose(band_ends(ax), [5, 50, 100, 150, 195], atol=5)
    assert ax.get_title() == "4,000 of 30,000 points"


def two_strains():
    equations = "S' = 0.1 - b*S*I - c*S*J - 0.1*S\nI' = b*S*I - 0.5*I\nJ' = c*S*J - 0.2*J"
    return sweep.run(
        model={"equations": equations, "infected": ["I", "J"]},
        parameters={"b": np.linspace(0.6, 2, 8), "c": np.linspace(0.25, 0.75, 6) + 1e-3},
        initial={"S": 0.98, "I": 0.01, "J": 0.01},
        solver={"t_end": 20},
        quiet=True,
    )


def test_an_equilibrium_is_mapped_on_the_branch_of_the_strain_that_wins():
    ds = two_strains()
    expected = (0.2 * (1 - 0.5 / ds.b)).where(ds.b / 0.5 > ds.c / 0.2, 0)
    assert_allclose(draw(ds, of="equilibrium:I").collections[0].get_array(), expected.T, atol=1e-12)


def test_a_peak_at_the_end_of_the_run_is_marked_and_kept_off_the_scale():
    ds = two_strains()
    rising = (ds.peak_time.sel(state="J") == 20).values.T
    ax = draw(ds, of="peak_time:J")
    assert 0 < rising.sum() < rising.size
    assert (np.ma.masked_invalid(ax.collections[0].get_array()).mask == rising).all()
    assert "highest at the end" in legend(ax)


def test_a_state_alone_is_answered_with_the_outputs_that_have_it():
    with pytest.raises(sweep.InputError, match="write peak:I"):
        draw(results(), of="I")


def test_bands_of_many_states_are_those_of_the_infected_unless_others_are_named():
    equations = "S' = -b*S*I\nE' = b*S*I - E\nI' = E - I/2\nR' = I/3\nD' = I/6"
    ds = sweep.run(
        model={"equations": equations, "infected": ["E", "I"]},
        samples={"b": np.linspace(1, 2, 40)},
        initial={"S": 0.99, "I": 0.01},
        solver={"t_end": 20},
        output={"times": np.linspace(0, 20, 11)},
        quiet=True,
    )
    assert len(draw(ds, kind="series").lines) == 2
    assert len(draw(ds, kind="series", of="S,E,I,R,D").lines) == 5


def test_r0_is_not_drawn_against_itself_by_default():
    ds = sweep.run("sir_forced", parameters={"R0": [2, 3, 4]}, solver={"t_end": 1}, quiet=True)
    assert "outcome" in draw(ds).get_title()
