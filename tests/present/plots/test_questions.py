"""Thresholds, strains, summaries of draws and fits, as drawn and as the dataset or a closed form has them."""

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import imread
from numpy.testing import assert_allclose

import sweep
from present.plots.pictures import draw, legend
from sweep._cli import main
from sweep._present.plots.parts import draws

MODEL = {"equations": "cases = beta*(1 - v)*S*I\nS' = -cases\nI' = cases - gamma*I", "infected": ["I"]}
SIR = {"model": MODEL, "initial": {"S": 1 - 1e-4, "I": 1e-4}, "solver": {"t_end": 80}, "quiet": True}
GRID = {"beta": np.linspace(0.1, 1, 7), "v": np.linspace(0, 0.7, 6)}
FLOWS = {"flows": ["cases"], "times": [0, 20, 40]}
GAMMAS = np.linspace(0.15, 0.3, 41)
DATA = {
    "ill": {"time": [10, 20, 30], "values": [0.005, np.nan, 0.15], "value": "I", "distribution": "normal", "sd": 0.05}
}


@pytest.fixture(scope="module")
def closed():
    return sweep.run(**SIR, parameters=GRID | {"gamma": 0.2}, output=FLOWS)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path, scenarios = tmp_path_factory.mktemp("draws") / "out.zarr", {"none": {}, "masks": {"beta": "0.7*beta"}}
    sweep.run(
        None, path, **SIR, parameters=GRID, samples={"gamma": GAMMAS}, scenarios=scenarios, output=FLOWS, tile=500
    )
    return path


@pytest.fixture(scope="module")
def uncertain(store):
    return sweep.open(store).load()


@pytest.fixture(scope="module")
def fitted():
    samples = dict(
        zip(("beta", "gamma"), np.random.default_rng(1).uniform([0.4, 0.1], [0.8, 0.3], (600, 2)).T, strict=True)
    )
    return sweep.run(**SIR, parameters={"v": 0}, samples=samples, observations=DATA, output={"times": [10, 20, 30]})


def cells(ax):
    return np.ma.filled(ax.collections[0].get_array().astype(float), np.nan).T


def contours(ax):
    return [each.get_paths()[0].vertices for each in ax.collections if isinstance(each, ContourSet)]


def test_a_closed_epidemic_leads_with_its_size_and_hatches_what_is_still_rising(closed):
    ax = draw(closed)
    assert_allclose(cells(ax), closed.total.sel(flow="cases"))
    rising = (sweep.labels(closed.still_rising) == "yes").values
    hatched = [[ax.patches[0].get_path().contains_point((x, y)) for y in GRID["v"]] for x in GRID["beta"]]
    assert 0 < rising.sum() < rising.size
    assert (hatched == rising).all()
    assert "still rising at the end" in legend(ax)


def test_contours_lie_at_their_levels(closed):
    ax = draw(closed, kind="threshold", level=[2, 50])
    beta, v = contours(ax)[1].T
    assert_allclose(beta * (1 - v) / 0.2, 2, rtol=0.02)
    assert "R₀ = 2" in [each.get_text() for each in ax.texts]
    assert ax.get_title() == "no contour at 50"


def test_a_critical_curve_says_on_which_side_the_rest_stays(closed):
    ax = draw(closed, along="v")
    beta, v = ax.lines[0].get_data()
    exact = 1 - 0.2 / beta
    assert_allclose(v, np.where((exact > 0) & (exact < 0.7), exact, np.nan), rtol=1e-6)
    assert legend(ax) == ["R₀ > 1 at every v", "R₀ < 1 at every v"]


def test_draws_that_never_cross_count_in_the_median(uncertain):
    beta, v = draw(uncertain, along="v", at={"scenario": "none"}).lines[0].get_data()
    exact = 1 - np.median(GAMMAS) / beta
    assert_allclose(v, np.where((exact > 0) & (exact < 0.7), exact, np.nan), rtol=1e-6)


@pytest.mark.parametrize(
    ("summary", "reduce", "words"),
    [
        (None, lambda x: x.median("sample"), "median of peak I"),
        ("mean", lambda x: x.mean("sample"), "mean of peak I"),
        (0.95, lambda x: x.quantile(0.95, "sample"), "95% quantile of peak I"),
        (">0.1", lambda x: (x > 0.1).mean("sample"), "probability that peak I > 0.1"),
    ],
)
def test_summaries_of_a_store_are_read_in_slabs(store, uncertain, monkeypatch, summary, reduce, words):
    monkeypatch.setattr(draws, "SLAB_POINTS", 600)
    ax = draw(store, of="peak:I", summary=summary, at={"scenario": "masks"})
    assert_allclose(cells(ax), reduce(uncertain.peak.sel(state="I", scenario="masks")))
    assert (ax.get_title(), ax.figure.axes[1].get_ylabel()) == ("masks, 41 samples", words)


def test_a_baseline_is_subtracted_draw_by_draw(uncertain):
    total = uncertain.total.sel(flow="cases")
    ax = draw(uncertain, of="total:cases", baseline="none", at={"scenario": "masks"})
    assert_allclose(cells(ax), (total.sel(scenario="masks") - total.sel(scenario="none")).median("sample"))
    ax = draw(uncertain.isel(beta=4, v=0, sample=0), of="incidence:cases", baseline="none")
    incidence = uncertain.incidence.isel(beta=4, v=0, sample=0, flow=0)
    assert_allclose(ax.lines[0].get_xydata().T, [[20, 40], incidence.diff("scenario")[0, 1:]])


def test_a_few_failed_draws_are_counted_and_many_leave_no_summary(uncertain):
    ds = uncertain.sel(scenario="none").copy(deep=True)
    ds.status[0, 0, :2], ds.status[1, 0, :20], ds.status[2, 0, 0] = 2, 2, 0
    ax = draw(ds, of="peak:I")
    assert_allclose(cells(ax)[:3, 0], [ds.peak.sel(state="I")[0, 0, 2:].median(), np.nan, np.nan])
    assert ax.get_title() == "none, 41 samples, 2 points with no value left out"
    assert {"not computed", "integration failed"} <= set(legend(ax))


def test_labels_over_draws_are_the_commonest(uncertain):
    ds = uncertain.sel(scenario="none").copy(deep=True)
    ds.outcome[:] = 1
    ds.outcome[0, :, 1:] = ds.outcome[1, :, :5] = 2
    ax = draw(ds, kind="outcome")
    assert cells(ax)[:2, 0].tolist() == [2, 1]
    assert ax.get_title() == "none, 41 samples, commonest outcome"


def test_three_strains_have_their_regions_and_curves():
    equations = "A' = a*A*(1 - A) - A\nB' = b*B*(1 - B) - B\nC' = 2*C*(1 - C) - C"
    model = {"equations": equations, "strains": {name.lower(): [name] for name in "ABC"}}
    axis = [0.3, 0.7, 1.4, 2]
    ds = sweep.run(
        model=model, parameters={"a": axis, "b": axis}, initial=dict.fromkeys("ABC", 0.1), solver={"t_end": 200}
    )
    ax = draw(ds)
    assert legend(ax)[:4] == ["c alone", "a and c", "b and c", "all 3"]
    assert (np.unique(cells(ax), return_inverse=True)[1].reshape(4, 4)[::3, ::3] == [[0, 2], [1, 3]]).all()
    first, second = contours(ax)
    assert_allclose([first[:, 0], second[:, 1]], 1)
    assert legend(draw(ds, at={"b": 2})) == ["b and c", "all 3", "invasion number of a = 1"]


def test_a_likelihood_map_profiles_further_axes():
    ds = sweep.run(**SIR, parameters=GRID | {"gamma": [0.1, 0.2, 0.3]}, observations=DATA)
    ax, profile = draw(ds), ds.log_likelihood.max("gamma")
    assert_allclose(cells(ax), profile - profile.max())
    assert_allclose(ax.lines[0].get_xydata()[0], [profile[name][at] for name, at in profile.argmax(...).items()])
    assert ax.get_title() == "the best over γ"


def test_bands_and_marginals_are_weighted(fitted, tmp_path):
    weights = sweep.weights(fitted).values
    median = np.quantile(fitted.trajectory.sel(state="I"), 0.5, axis=0, weights=weights, method="inverted_cdf")
    ax = draw(fitted, kind="fit")
    assert_allclose(ax.lines[0].get_ydata(), median, rtol=0.03)
    assert_allclose(ax.lines[1].get_ydata(), DATA["ill"]["values"])
    assert_allclose(draw(fitted, kind="series", of="I").lines[0].get_ydata(), median, rtol=0.03)
    ax = sweep.plot(fitted, tmp_path / "pairs.png")
    assert ax.lines[0].get_xdata()[0] == np.quantile(fitted.beta, 0.5, weights=weights, method="inverted_cdf")


def test_few_effective_draws_get_no_band(fitted):
    with pytest.raises(sweep.InputError, match="effective sample size"):
        draw(fitted.isel(sample=slice(20)), kind="fit")
    assert "effective size only" in draw(fitted.isel(sample=slice(20))).get_title()


def test_the_command_takes_words_and_a_size(store, tmp_path):
    words = ["--title", r"$\nonsense$", "--xlabel", "$x^$", "--ylabel", "$_$", "--size", "6x4", "--level", "1.5"]
    assert main(["plot", str(store), "-o", str(tmp_path / "a.png"), "--of", "R0", *words]) == 0
    assert imread(tmp_path / "a.png").shape[:2] == (800, 1200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"summary": "95"}, "not a summary"),
        ({"summary": ">many"}, "not a summary"),
        ({"summary": "mean", "at": {"sample": 0}}, "none here"),
        ({"summary": "mean", "kind": "outcome"}, "no use for it"),
        ({"baseline": "nome"}, "Did you mean 'none'"),
        ({"baseline": "none", "at": {"scenario": "none"}}, "baseline itself"),
        ({"level": "high"}, "not a finite number"),
        ({"kind": "critical"}, "needs the axis"),
        ({"along": "v", "of": "peak:I"}, "one level"),
        ({"along": "w"}, "not an axis"),
        ({"size": (6, 0)}, "a width and a height"),
        ({"kind": "fit"}, "Add .observations"),
        ({"kind": "pairs"}, "no log_likelihood"),
        ({"kind": "strains"}, "needs persistence"),
        ({"of": "incidence:deaths"}, "no flow 'deaths'"),
    ],
)
def test_requests_that_cannot_be_met(uncertain, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plot(uncertain, ax=Figure().add_subplot(), **options)
