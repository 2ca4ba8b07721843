"""Any sweep gives a figure or a refusal, and each count in a title is that of the dataset."""

import re

import numpy as np
import pytest

import sweep
from present.random_sweeps import random_sweep
from sweep._present.plots.figure import draw
from sweep._present.plots.parts.request import Request
from sweep._store.reading import Results

ASKED = [
    (None, {}),
    ("series", {}),
    ("rt", {}),
    ("threshold", {}),
    ("outcome", {}),
    ("map", {"of": "final:I"}),
    ("critical", {"along": "beta"}),
    ("correlations", {}),
    ("series", {"of": "I", "baseline": "usual"}),
]


def titles(ax):
    """For each panel that has a title, that and the figure's."""
    shared = ax.figure.get_suptitle()
    own = [each.get_title() for each in ax.figure.axes if each.get_title()] or [""]
    return [f"{shared}, {words}".replace("\n", " ") for words in own]


def check(title, ds, kind):
    status = ds.status
    if "scenario" in ds.dims and (named := [each for each in ds.scenario.values if each in title]):
        status = status.sel(scenario=named[0])
    for name, symbol in {"beta": "β", "gamma": "γ", "mu": "μ", "fault": "fault"}.items():
        if name in status.dims and (held := re.search(rf"{symbol} = ([-\d.]+)", title)):
            status = status.sel({name: float(held[1])}, method="nearest")
    kept, scenarios = status.notnull(), status.sizes.get("scenario", 1)
    checks = {
        r"(\d+) (?:selected )?points? a scenario": [int(kept.sum()) / scenarios],
        r"(\d+) (?:selected )?points?(?: in all)?(?:,|$)": [int(kept.sum())],
        r"(\d+) not computed": [int((status == 0).sum())],
        r"(\d+) samples?": [ds.sizes.get("sample")],
    }
    if kind != "correlations":
        checks[r"(\d+) failed"] = [int((status > 1).sum())]
    for pattern, allowed in checks.items():
        assert all(int(found) in allowed for found in re.findall(pattern, title)), (title, pattern, allowed)
    assert "the first" not in title  # These sweeps are small enough to be shown whole.
    if kind == "series":
        assert ("failed" in title) == bool((status > 1).any()), title
    if found := re.search(r"(\d+) points? used(?:; left out: (\d+))?(?:.* and (\d+))?", title):
        assert sum(int(each or 0) for each in found.groups()) == ds.sizes["sample"], title
    if kind != "critical" and (found := re.search(r"(\d+) selected samples?", title)):
        assert int(found[1]) in kept.sum("sample").values, title


@pytest.mark.parametrize("seed", range(24))
def test_a_figure_or_a_refusal(seed, tmp_path):
    ds = random_sweep(seed, tmp_path / "s.zarr")
    if seed % 3 == 2 and ds.status.ndim:
        kept = np.random.default_rng(seed).random(ds.status.shape) < 0.7
        ds = ds.where(ds.status.copy(data=kept))
    for kind, options in ASKED:
        try:
            ax = draw(Results.open(ds), None, kind, {}, None, Request(**options), hidden=True)
        except sweep.InputError:
            continue
        if "baseline" not in options:  # A difference counts the failures of two scenarios.
            for title in titles(ax):
                check(title, ds, kind or ("correlations" if "used" in title else None))
