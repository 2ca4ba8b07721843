"""What the report says, section by section."""

import json
import math
import os
import re
import textwrap
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from sweep._analysis.bifurcations import locate
from sweep._model.notation import show
from sweep._present.description import describe
from sweep._present.info import count_labels, describe_axis, share, why_too_many_events
from sweep._present.plots.figure import draw, image_of
from sweep._spec import Spec, load_stored
from sweep._spec.spec_text import spec_text
from sweep._store.layout import SAMPLE, SPEC_KEY, VERSION_KEY
from sweep._store.reading import Results, spread
from sweep._support.errors import InputError
from sweep._support.output import output_path, write_output

from . import mathml
from .findings import sentences, why_not
from .page import Page, add, add_table, data_uri

_MOST_ROWS_OF_A_KIND, _MOST_SEARCHED, _MOST_DRAWN_NUMBERS = 12, 40_000, 250_000
_WIDE_INCHES = 8  # of a figure with panels, which gets a row to itself
_MOST_TYPESET = 40  # equations
_DRAWS = "draws.csv"
_CAPTIONS = {
    "threshold": "R0 and its threshold",
    "bifurcation": "Bifurcations",
    "basin": "Basins of attraction",
    "regime": "What the parameters allow, whatever the start",
    "outcome": "Where each start ends up",
    "orbit": "Late states",
    "series": "Trajectories",
    "rt": "The reproduction number over time",
    "phase": "Phase portrait",
    "correlations": "Partial rank correlations",
}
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
}


def write_report(results: Results, file: str | os.PathLike[str]) -> None:
    if output_path(file, "report").suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{file}: a report is a web page. End its name in .html.")
    if 0 in results.axes.values():
        raise InputError(f"{results.place}: the selection has no points. Select some to report on.")
    write_output(file, _build(results).encode(), "report")


def _build(results: Results) -> Page:
    # The page is passed on to others, and the store's path is no business of theirs.
    counts, with_draws, results = count_labels(results), results.tables(), replace(results, place="")
    stored, statuses = json.loads(results.dataset.attrs[SPEC_KEY]), counts[str(results["status"].name)]
    own_draws = with_draws["samples"] if "digests" in stored.get("samples", {}) else None
    spec = load_stored(with_draws if own_draws else stored)
    page = Page(results.model.get("name") or "Parameter sweep")
    _overview(page, results, statuses, math.prod(len(axis.values) for axis in (*spec.axes, *spec.samples[:1])))
    searched, points = _thinned(results), None
    try:
        points, refusal = locate(searched), ""
    except InputError as error:
        refusal = _reason(error)
    found = add(page.section("What was found"), "ul")
    for sentence in sentences(results, counts, points):
        add(found, "li", sentence)
    if not len(found):
        add(found, "li", "No R0 or label has been stored.")
    _figures(page, results, points)
    _model(page, spec, results.model["equations"])
    _labels(page, counts)
    if points is None:
        add(page.section("Bifurcation points"), "p", f"None were sought. {refusal}")
    else:
        _bifurcations(page, results, searched, points)
    _failures(page, results, statuses)
    _spec(page, stored, own_draws)
    return page


def _overview(page: Page, results: Results, statuses: dict[str, int], in_spec: int) -> None:
    dataset, total = results.dataset, results["status"].size
    done = total - statuses.get("not_computed", 0)
    made_by = f" Computed by episweep {dataset.attrs[VERSION_KEY]}." if VERSION_KEY in dataset.attrs else ""
    unit = f" Unit of time: {results.model['time_unit']}." if "time_unit" in results.model else ""
    add(page.header, "p", f"Points done: {done:,} of {total:,} ({share(done, total)}).{unit}{made_by}")
    if done < total:
        add(page.header, "p", "This sweep is unfinished. The same sweep run command finishes the rest.", "warning")
    if total != in_spec:
        remark = f"This is a selection. The model and the spec below are those of all {in_spec:,} points."
        add(page.header, "p", remark, "warning")
    rows = [(name, describe_axis(dataset[name])) for name in results.axes if name != SAMPLE]
    rows += [(f"{name} (sampled)", describe_axis(dataset[name])) for name in results.sampled]
    if rows:
        add_table(page.header, ("swept", "values"), rows)


def _model(page: Page, spec: Spec, typed: str) -> None:
    """A model with many groups is shorter as it was typed."""
    model, section, text = spec.model, page.section("Model"), describe(spec)
    names = {node: name for name, node in (model.named | model.inputs).items() if node.args}
    rows = [(mathml.name(name), node) for name, node in model.named.items() if names.get(node) == name]
    spelled = [
        (left, show(node, {other: word for other, word in names.items() if other is not node}))
        for left, node in rows[:_MOST_TYPESET]
    ]
    spelled += [
        (mathml.derivative(x), show(rate, names))
        for x, rate in zip(model.states[:_MOST_TYPESET], model.rates, strict=False)
    ]
    blocks = None if model.indices or len(rows) + len(model.states) > _MOST_TYPESET else mathml.equations(spelled)
    add(section, "div", style="scroll").extend(blocks or [])
    add(_folded(section, "The equations as typed") if blocks else section, "pre", textwrap.dedent(typed).strip("\n"))
    formula = re.search(r"^R0 = (?!the spectral)(.*)", text, re.MULTILINE)
    if formula and (blocks := mathml.equations([(mathml.name("R0"), formula[1])])):
        add(
            section,
            "p",
            "The basic reproduction number, with any states and named terms taken at the disease-free state:",
        )
        add(section, "div", style="scroll").extend(blocks)
    add(_folded(section, "The working, as sweep model prints it"), "pre", text)


def _folded(section: Element, title: str) -> Element:
    details = add(section, "details")
    add(details, "summary", title)
    return details


def _labels(page: Page, counts: dict[str, dict[str, int]]) -> None:
    row = add(page.section("Labels"), "div", style="row")
    for title, found in counts.items():
        if total := sum(found.values()):
            cells = [(label, f"{count:,}", share(count, total)) for label, count in found.items() if count]
            add_table(row, (title, "count", "share"), cells, range(1, 3))


def _reason(error: InputError) -> str:
    """The message, less the place, which is empty here."""
    cause = str(error).lstrip(":, ")
    return cause[0].upper() + cause[1:]


def _figures(page: Page, results: Results, points: pd.DataFrame | None) -> None:
    section, skipped, drawn = page.section("Figures"), [], list[str]()
    row = add(section, "div", style="row")
    for kind, caption in _CAPTIONS.items():
        try:
            if reason := why_not(kind, results, drawn, points):
                skipped.append((kind, reason))
                continue
            ax = draw(results, None, kind, {}, None, None, hidden=True)
        except InputError as error:
            skipped.append((kind, _reason(error)))
            continue
        drawn.append(kind)
        figure = add(row, "figure", style="wide" if ax.figure.figure.get_figwidth() > _WIDE_INCHES else "")
        add(figure, "img", src=data_uri("image/png", image_of(ax, "png")), alt=caption)
        add(add(figure, "figcaption", f"{caption}: "), "code", f"--kind {kind}")
    if not len(row):
        add(section, "p", "No figure applies to these results.")
    if skipped:
        add_table(_folded(section, "Figures that are not drawn"), ("kind", "why"), skipped)


def _thinned(results: Results) -> Results:
    """A coarser grid with the same ends, so that the search takes seconds whatever the size of the sweep."""
    sizes = {name: length for name, length in results.axes.items() if name != results.scenario}
    most = _MOST_SEARCHED // (len(results.scenarios) or 1)
    while math.prod(sizes.values()) > most and max(sizes.values(), default=0) > 2:
        longest = max(sizes, key=sizes.__getitem__)
        sizes[longest] = (sizes[longest] + 1) // 2
    kept = {
        name: np.argsort(results.dataset[name].values)[spread(length, sizes[name])]
        for name, length in results.axes.items()
        if sizes.get(name, length) < length
    }
    return replace(results, dataset=results.dataset.isel(kept))


def _bifurcations(page: Page, results: Results, searched: Results, table: pd.DataFrame) -> None:
    section = page.section("Bifurcation points")
    kinds = [rows for _, rows in table.groupby(list(table.columns[:2]), sort=False, dropna=False)]
    found = ", ".join(f"{len(rows):,} {' '.join(filter(None, rows.iloc[0, 1::-1]))}" for rows in kinds)
    grid = " × ".join(f"{length:,}" for length in searched.axes.values())
    lines = "the grid lines" if searched.axes == results.axes else f"the lines of a coarser grid ({grid})"
    add(section, "p", f"Located from the equations, along {lines}: {found or 'none'}.")
    if not kinds:
        return
    shown = pd.concat([rows.iloc[spread(len(rows), _MOST_ROWS_OF_A_KIND)] for rows in kinds])
    cells = [list(map(_cell, row)) for row in shown.itertuples(index=False)]
    add_table(section, list(table.columns), cells, range(2, table.shape[1]))
    if len(shown) < len(table):
        add(section, "p", f"These are {len(shown)} of {len(table):,}. The command sweep bifurcations lists them all.")


def _cell(value: str | float) -> str:
    return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.7g}"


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
