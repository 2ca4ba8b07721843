"""On random sweeps, every count that a report states is the dataset's."""

import re

import pytest

import sweep
from present.random_sweeps import random_sweep
from present.report.report_pages import Report
from sweep._store.words import in_words

PLACES = re.compile(r"at (?:(the one) point|all (\d+) points|(\d+)(?: of the (\d+) points)? \(([\d.]+)%\))")


def counts_in(sentence, total):
    """Each count, with the words before it."""
    found, start = {}, 0
    for place in PLACES.finditer(sentence):
        count = 1 if place[1] else int(place[2] or place[3])
        assert int(place[4] or total) == total
        assert float(place[5] or 100) == pytest.approx(100 * count / total, abs=0.051)
        found[sentence[start : place.start()].strip()], start = count, place.end()
    return found


def expected_counts(ds):
    """By the last words before each count."""
    status = in_words(ds.status)
    waiting = status == "not_computed"
    masks = {
        "The integration failed": ~waiting & (status != "ok"),
        "Nothing has been computed yet": waiting & ~waiting.all(),
        "R0 has no value": ~waiting & ds.R0.isnull(),
        "still rising when the run ends": in_words(ds.still_rising) == "yes",
    }
    return {words: int(mask.sum()) for words, mask in masks.items()}


def check_findings(ds, sentences):
    total, expected = ds.status.size, expected_counts(ds)
    stated = dict.fromkeys(expected, 0)
    for sentence in sentences:
        counts = counts_in(sentence, total)
        if name := re.search("the (regime|outcome) is", sentence):
            labels = in_words(ds[name[1]])
            assert total == 1 or sum(counts.values()) == total
            for words, count in counts.items():
                label = re.sub("^.* is |^, |^and ", "", words)
                assert count == (labels == re.sub("[- ]", "_", label)).sum()
        elif sentence.startswith("R0 runs"):
            assert f"from {float(ds.R0.min()):.4g} to {float(ds.R0.max()):.4g}," in sentence
            assert sum(counts.values()) == (ds.R0 > 1).sum()
        elif sentence.startswith("R0 is"):
            assert f"R0 is {float(ds.R0.max()):.4g}" in sentence
            assert total == 1 or sum(counts.values()) == ds.R0.count()
        else:
            for words, count in counts.items():
                (key,) = (key for key in expected if words.endswith(key))
                stated[key] = count
    assert stated == expected


@pytest.mark.parametrize("seed", range(6))
def test_the_counts_of_a_random_sweep(seed, tmp_path):
    ds = random_sweep(seed, tmp_path / "out.zarr")
    sweep.report(tmp_path / "out.zarr", tmp_path / "report.html")
    text, status = Report(tmp_path / "report.html").text, in_words(ds.status)
    head = re.search(r"^(\d+) points?: (.*?)\.", text, re.MULTILINE)
    ok, waiting = int((status == "ok").sum()), int((status == "not_computed").sum())
    fates = {"succeeded": ok, "failed": status.size - ok - waiting, "not computed": waiting}
    assert (int(head[1]), head[2]) == (status.size, ", ".join(f"{n} {fate}" for fate, n in fates.items() if n))
    assert "selection" not in text

    findings = text.split("What was found\n")[-1].split("\nFigures\n")[0]
    if "scenario" not in ds.dims:
        check_findings(ds, findings.splitlines())
        return
    parts = [part.splitlines() for part in findings.split("Scenario: ")[1:]]
    assert [part[0] for part in parts] == ds.scenario.values.tolist()
    for label, *sentences in parts:
        check_findings(ds.sel(scenario=label), sentences)
