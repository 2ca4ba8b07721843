"""What the report says, section by section."""

import json
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep._present.info import describe_axis, fit_findings, share, why_too_many_events
from sweep._spec import Spec, load_stored
from sweep._spec.spec_text import spec_text
from sweep._store.layout import SAMPLE, SPEC_KEY, VERSION_KEY
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep._support.output import output_path, write_output
from sweep._support.text import counted

from .bifurcations import Search, add_bifurcations
from .figures import add_figures
from .findings import sentences
from .model import add_model
from .page import Page, add, add_list, add_table, data_uri
from .tallies import Tally

_MOST_DRAWN_NUMBERS = 250_000
_DRAWS = "draws.csv"
_ADVICE = {
    "max_steps": (
        "A stiff point has an explicit method, or the run is very long.",
        'Use method = "auto", or raise max_steps in [solver].',
    ),
    "step_too_small": ("The solution blows up.", "Check the signs in the equations, or end the run sooner."),
    "not_finite": (
        "A division by zero, an overflow, or a root or logarithm of a negative number.",
        "Move the end of an axis off 0. With fixed steps, lower dt.",
    ),
    "too_many_events": (
        "Events undo each other at one threshold, or fire ever faster.",
        "Leave a gap between the thresholds that switch on and off.",
    ),
    "step_too_large": ("A fixed step took a population below zero.", "Lower dt in [solver], or leave it out."),
}


def write_report(results: Results, file: str | os.PathLike[str]) -> None:
    if output_path(file, "report").suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file}: a report is a web page. End its name in .html.")
    if 0 in results.axes.values():
        raise InputError(f"{results.place}: the selection has no points. Select some to report on.")
    write_output(file, _build(results).encode(), "report")


def _build(results: Results) -> Page:
    # The page is passed on to others, and the store's path is no business of theirs.
    with_draws, results = results.tables(), replace(results, place="")
    stored = json.loads(results.dataset.attrs[SPEC_KEY])
    own_draws = with_draws["samples"] if "digests" in stored.get("samples", {}) else None
    spec, whole = load_stored(with_draws if own_draws else stored), Tally.of(results)
    parts, search = whole.by_scenario(), Search.of(results)
    page = Page(results.model.get("name") or "Parameter sweep")
    _overview(page, whole, _as_selection(whole, spec, stored))
    _findings(page, whole, parts, search)
    add_figures(page, whole, search.points)
    add_model(page, spec)
    _labels(page, whole, parts)
    add_bifurcations(page, search)
    _failures(page, results, whole.found("status"))
    _spec(page, stored, own_draws)
    return page


def _as_selection(whole: Tally, spec: Spec, stored: dict[str, Any]) -> str:
    """A warning, unless the results are all of the sweep."""
    # The user's own draws are stored only as coordinates, so a selection keeps nothing of the rest but their digests.
    if stored.get("samples", {}).get("digests") != spec.data.get("samples", {}).get("digests"):
        draws = counted(len(spec.samples[0].values), "draw")
        return f"This is a selection of the sweep's draws. The page and its spec cover only the {draws} selected."
    in_spec = math.prod(len(axis.values) for axis in (*spec.axes, *spec.samples[:1]))
    if whole.total != in_spec:
        return f"This is a selection. The model and the spec below are those of all {in_spec:,} points."
    return ""


def _overview(page: Page, whole: Tally, as_selection: str) -> None:
    results, dataset = whole.results, whole.results.dataset
    fates = {"succeeded": whole.succeeded, "failed": whole.failed, "not computed": whole.waiting}
    progress = ", ".join(f"{count:,} {fate}" for fate, count in fates.items() if count)
    made_by = f" Computed by episweep {dataset.attrs[VERSION_KEY]}." if VERSION_KEY in dataset.attrs else ""
    unit = f" Unit of time: {results.model['time_unit']}." if "time_unit" in results.model else ""
    add(page.header, "p", f"{counted(whole.total, 'point')}: {progress}.{unit}{made_by}")
    warnings = [
        f"The integration failed {whole.at(whole.failed)}. See Failures, below." * bool(whole.failed),
        "This sweep is unfinished. The same sweep run command finishes the rest." * bool(whole.waiting),
        as_selection,
    ]
    for warning in filter(None, warnings):
        add(page.header, "p", warning, "warning")
    rows = [(name, describe_axis(dataset[name])) for name in results.axes if name != SAMPLE]
    rows += [(f"{name} (sampled)", describe_axis(dataset[name])) for name in results.sampled]
    held = {str(name): each for name, each in results["status"].coords.items() if not each.ndim}
    rows += [(f"{name} (held)", describe_axis(each.expand_dims("held"))) for name, each in held.items()]
    if rows:
        add_table(page.header, ("swept", "values"), rows)


def _findings(page: Page, whole: Tally, parts: list[Tally], search: Search) -> None:
    section = page.section("What was found")
    if fit := fit_findings(whole.results):
        add(section, "h3", "Fit to the observations")
        add_list(section, (f"{name}: {value}." for name, value in fit))
        add(section, "p", "The ranges and counts below are of all the points, however well or badly they fit.")
    for part in parts:
        if part.title:
            add(section, "h3", part.title)
        add_list(section, [*sentences(part), *search.sentences(part.scenario)] or ["No R0 or label has been stored."])


def _labels(page: Page, whole: Tally, parts: list[Tally]) -> None:
    row = add(page.section("Labels"), "div", style="row")
    for title, found in whole.counts.items():
        columns = [part.counts[title] for part in parts]
        cells = [
            (label, *(_with_share(column.get(label, 0), sum(column.values())) for column in columns))
            for label, count in found.items()
            if count
        ]
        if cells:
            head = (title, *(part.scenario or part.title or "count" for part in parts))
            add_table(row, head, cells, range(1, len(head)))


def _with_share(count: int, total: int) -> str:
    return f"{count:,} ({share(count, total)})" if count else "0"


def _failures(page: Page, results: Results, statuses: dict[str, int]) -> None:
    section = page.section("Failures")
    if rows := [(name, f"{statuses[name]:,}", *advice) for name, advice in _ADVICE.items() if statuses.get(name)]:
        add_table(section, ("status", "points", "usual cause", "what to try"), rows, range(1, 2))
    else:
        add(section, "p", "No point has failed.")
    if piled := statuses.get("too_many_events"):
        title, paragraphs = why_too_many_events(results, piled)
        for text in [f"{title}:", *paragraphs] * bool(paragraphs):
            add(section, "p", text)


def _spec(page: Page, stored: dict[str, Any], own_draws: dict[str, np.ndarray] | None) -> None:
    section = page.section("Spec")
    text = spec_text(stored | ({"samples": {"file": _DRAWS}} if own_draws else {}))
    line = add(section, "p", "To reproduce the sweep, save this as ")
    link = add(line, "a", "spec.toml", href=data_uri("application/toml", text.encode()), download="spec.toml")
    link.tail = " and give the command "
    add(line, "code", "sweep run spec.toml -o out.zarr").tail = "."
    if own_draws and sum(map(len, own_draws.values())) <= _MOST_DRAWN_NUMBERS:
        content = data_uri("text/csv", pd.DataFrame(own_draws).to_csv(index=False).encode())
        add(add(section, "p", "Put the draws beside it: "), "a", _DRAWS, href=content, download=_DRAWS)
    elif own_draws:
        code = f"pandas.DataFrame({{name: ds[name] for name in {list(own_draws)}}}).to_csv('{_DRAWS}', index=False)"
        add(add(section, "p", "The draws are too many for this page. Write them from the dataset: "), "code", code)
    add(section, "pre", text)
