"""Maps and counts of labels, from datasets written out here so that the right picture is known."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import colours, draw, legend
from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts import label_counts
from sweep._present.plots.parts.maps import FAILED, UNFINISHED

MEANINGS = {
    "status": ["not_computed", "ok", "max_steps", "step_too_small"],
    "regime": ["not_computed", "disease_free", "endemic", "monostable", "bistable", "unstable", "undecided"],
    "outcome": ["not_computed", "disease_free", "endemic", "steady", "periodic", "chaotic", "unbounded", "undecided"],
}


def flags(words):
    return {"flag_values": list(range(len(words))), "flag_meanings": " ".join(words)}


def results(beta=(0.5, 1.5, 2.5, 3.5), gamma=(1, 2, 3)):
    """R0 is beta/gamma, and both labels follow it."""
    ds = xr.Dataset(coords={"beta": np.array(beta, float), "gamma": np.array(gamma, float)})
    ds["R0"] = ds.beta / ds.gamma
    for name, words in MEANINGS.items():
        values = 1 + (ds.R0.values > 1) * (name != "status")
        ds[name] = ds.R0.dims, values.astype("uint8"), flags(words)
    return ds


def put(ds, name, index, meaning):
    ds[name][index] = MEANINGS[name].index(meaning)
    return ds


def painted(ax, *points):
    return list(map(to_hex, colours(ax, *points)))


@pytest.mark.parametrize("kind", ["regime", "outcome"])
def test_each_label_has_its_own_colour_whichever_others_occur(kind):
    words = MEANINGS[kind][1:]
    assert len({COLOURS[word] for word in words} - {FAILED, UNFINISHED}) == len(words)
    for word in words[2:]:
        ax = draw(put(results(), kind, (3, 0), word).drop_vars("R0"), kind=kind)
        assert painted(ax, (0.5, 3), (2.5, 1), (3.5, 1)) == [COLOURS[each] for each in (*words[:2], word)]
        assert legend(ax) == ["disease-free", "endemic", word]


@pytest.mark.parametrize(
    ("name", "meaning", "colour", "words"),
    [
        ("regime", "undecided", COLOURS["undecided"], "undecided"),
        ("regime", "bistable", COLOURS["bistable"], "bistable"),
        ("status", "step_too_small", FAILED, "integration failed"),
        ("status", "not_computed", UNFINISHED, "not computed"),
    ],
)
def test_a_lone_point_survives_thinning(monkeypatch, name, meaning, colour, words):
    monkeypatch.setattr(label_counts, "_POINTS_AT_ONCE", 1000)
    beta = np.random.default_rng(0).permutation(np.linspace(4, 9, 5000))
    index = np.argsort(beta)[2002]
    ax = draw(put(results(beta), name, (index, 1), meaning), kind="regime")
    assert legend(ax) == ["endemic", f"{words} (1, enlarged)"]
    assert colour in painted(ax, *[(beta[index] + shift, 2) for shift in (-0.01, 0, 0.01)])
    assert painted(ax, (beta[index] + 0.06, 2), (beta[index], 1)) == [COLOURS["endemic"]] * 2


def test_one_axis_gives_a_strip_with_the_threshold_across_it():
    ax = draw(results(), kind="outcome", at={"gamma": 2})
    assert painted(ax, (1.5, 0.5), (2.5, 0.5)) == [COLOURS["disease_free"], COLOURS["endemic"]]
    assert_allclose(ax.findobj(ContourSet)[0].get_paths()[0].vertices[:, 0], 2)
    assert (legend(ax), ax.get_title()) == (["disease-free", "endemic", "R₀ = 1"], "γ = 2, outcome")


def test_the_label_of_the_line_keeps_away_from_the_frame():
    gamma = np.linspace(1, 3, 50)
    ax = draw(results(np.linspace(0.1, 9, 90), gamma))
    (label,) = ax.texts
    assert_allclose(*label.get_position(), rtol=1e-2)
    assert 1.3 < label.get_position()[1] < 2.7
    hugging = draw(results(np.linspace(0.1, 90, 200), gamma))
    assert (list(hugging.texts), legend(hugging)[-1]) == ([], "R₀ = 1")


def unfinished(ds):
    ds.R0[1:], ds.status[1:], ds.regime[1:] = np.nan, 0, 0
    return ds


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda ds: ds, "threshold"),
        (unfinished, "threshold"),
        (lambda ds: put(ds, "regime", (0, 0), "undecided"), "threshold"),
        (lambda ds: put(ds, "regime", (0, 0), "bistable"), "regime"),
        (lambda ds: put(ds, "regime", (0, 0), "unstable"), "regime"),
        (lambda ds: ds.drop_vars("R0"), "regime"),
        (lambda ds: ds.assign(R0=ds.R0 * np.nan), "regime"),
        (lambda ds: unfinished(ds.assign(R0=ds.R0 * 0)), "regime"),
        (lambda ds: ds.drop_vars(["R0", "regime"]), "outcome"),
        (lambda ds: ds.rename(beta="initial_S", gamma="initial_I"), "outcome"),
    ],
)
def test_the_default_kind_shows_what_r0_cannot(change, kind):
    assert (draw(change(results())).get_title().replace("R₀ < 1 wherever known", "") or "threshold") == kind


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.drop_vars("regime"), "needs regime"),
        (lambda ds: ds.isel(beta=3, gamma=0), "regime is endemic"),
        (lambda ds: ds.assign(regime=ds.regime.drop_attrs()), "does not hold the labels"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_explained(change, message):
    with pytest.raises(sweep.InputError, match=message):
        draw(change(results()), kind="regime")


def test_info_counts_equilibria_but_not_padding_or_unfinished_points():
    stability = [[1, 0, 0], [2, 1, 0], [2, 1, 0], [0, 0, 0], [0, 0, 0]]
    variables = {
        "status": ("x", [1, 1, 1, 1, 0], flags(MEANINGS["status"])),
        "stability": (("x", "branch"), stability, flags(["none", "stable", "unstable", "marginal"])),
        "n_equilibria": ("x", np.array([1, 2, 2, -1, 0], "int16")),
    }
    words = " ".join(sweep.info(xr.Dataset(variables).chunk(2)).split())
    assert words.endswith(
        "stability, of all stored equilibria stable 3 60.0% unstable 2 40.0% "
        "n_equilibria not_computed 1 20.0% 1 equilibrium 1 20.0% 2 equilibria 2 40.0% inconclusive 1 20.0%"
    )
