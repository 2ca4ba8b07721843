"""The report's figures and their captions."""

import shlex
import warnings
from contextlib import suppress
from xml.etree.ElementTree import Element

import pandas as pd
from matplotlib.axes import Axes

from sweep._analysis.outbreak import outbreak_size
from sweep._present.plots import defaults
from sweep._present.plots.figure import draw, image_of
from sweep._present.plots.parts import text
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._support.errors import InputError, Note

from .omissions import is_blank, why_not
from .page import Page, add, add_folded, add_table, data_uri
from .tallies import Tally
from .wording import cause_of

_REM_PER_INCH = 4.68  # so that two plain figures share a row, and all have letters of one size
_MOST_BYTES = 400_000  # of a figure whose curves are vectors
# A name and an explanation for each kind, in the order in which they follow the sweep's default figure.
_CAPTIONS = {
    "map": ("Size of the outbreak", "The {of}, within the time that was run."),
    "likelihood": ("Likelihood", "How far the log-likelihood of the observations lies below its best value."),
    "pairs": ("Draws by their fit", "The sampled values, and how well each draw fits the observations."),
    "fit": ("Fit to the observations", "The data, with what the model expects of them before observation noise."),
    "strains": ("Strains", "The strains that persist from the given start."),
    "threshold": ("R0 and its threshold", "Where R0 is above 1, a rare infection grows."),
    "sobol": ("Sobol indices", "The share of the variance that each sampled name explains, alone and with the others."),
    "correlations": (
        "Partial rank correlations",
        "How steadily the output rises (towards +1) or falls (towards −1) with each sampled name, given the others.",
    ),
    "bifurcation": ("Bifurcations", "How the model's long-run states change, as computed from the equations."),
    "basin": ("Basins of attraction", "Where each initial state ends up."),
    "regime": ("Regimes", "Which equilibria are stable, whatever the start."),
    "outcome": ("Outcomes", "Where the model ends up in the long run, from the given start."),
    "orbit": ("Late states", "The values that the orbit keeps returning to, late in the run."),
    "series": ("Trajectories", "The course of the run, at the stored times."),
    "rt": ("The reproduction number over time", "Its course at the stored times, against the threshold of 1."),
    "phase": ("Phase portrait", "The path of one state against another, from the given start."),
}
_SUMMARIES = {
    **dict.fromkeys(("map", "threshold"), "The draws are summarised by their median."),
    **dict.fromkeys(("regime", "outcome", "strains"), "The label shown is the commonest among the draws."),
}


def add_figures(page: Page, whole: Tally, points: pd.DataFrame | None) -> None:
    section, selection = page.section("Figures"), Selection.of(whole.results, {})
    if not whole.succeeded:
        add(section, "p", "No point has succeeded, so there is nothing to draw.")
        return
    row, skipped, drawn = add(section, "div", style="row"), [], list[str]()
    for kind, request in _candidates(selection).items():
        try:
            reason = why_not(kind, selection, drawn, points) or _add_figure(row, selection, kind, request)
        except InputError as error:
            reason = cause_of(error)
        if reason:
            skipped.append((kind, reason))
        else:
            drawn.append(kind)
    if not drawn:
        add(section, "p", "No figure applies to these results.")
    if skipped:
        add_table(add_folded(section, "Figures that are not drawn"), ("kind", "why"), skipped)


def _candidates(selection: Selection) -> dict[str, Request]:
    """The default figure, and then every other kind that the sweep has the makings of."""
    size = outbreak_size(selection)
    of_size = Request(None if size is None else str(size.name))
    has_draws, has_data = SAMPLE in selection.axes, "log_likelihood" in selection
    applies = {
        "map": size is not None,
        "likelihood": has_data and bool(selection.grid),
        "pairs": has_data and has_draws,
        "fit": has_data,
        "strains": "persistence" in selection,
        "sobol": has_draws,
        "correlations": has_draws,
    }
    found = {
        kind: of_size if kind in ("map", "sobol", "correlations") else Request()
        for kind in _CAPTIONS
        if applies.get(kind, True)
    }
    with suppress(InputError):  # Nothing that the default figure needs is stored.
        kind, request = defaults.choose(selection, Request())
        if kind in _CAPTIONS:
            return {kind: request} | {other: each for other, each in found.items() if other != kind}
    return found


def _add_figure(row: Element, selection: Selection, kind: str, request: Request) -> str | None:
    """Gives the reason if it is left out after all."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", Note)
        ax = draw(selection, None, kind, {}, None, request, hidden=True)
    canvas = ax.figure.figure
    if all(is_blank(each) for each in canvas.axes if each.get_label() != "<colorbar>"):
        return "It would be blank."
    name, explanation = _CAPTIONS[kind]
    words = [explanation.format(of=text.output(str(request.of)).replace(" ", " of ", 1))]
    if SAMPLE in selection.axes and selection.grid and kind in _SUMMARIES:
        words.append(_SUMMARIES[kind])
    # The title says what is held, and which points are drawn. That of one panel among several says so only of itself.
    titles = {each.get_title() for each in canvas.axes} - {""}
    title = " ".join((canvas.get_suptitle() or (titles.pop() if len(titles) == 1 else "")).split())
    if title := title.removeprefix(selection.model.get("name", "")).removeprefix(", "):
        words.append(f"Shown: {title}.")
    words += dict.fromkeys(cause_of(each.message) for each in doubts if each.category is Note)
    figure = add(row, "figure")
    figure.set("style", f"width: {canvas.get_figwidth() * _REM_PER_INCH:.1f}rem")
    add(figure, "img", src=data_uri("image/svg+xml", _svg(ax)), alt=name)
    caption = add(figure, "figcaption")
    add(caption, "b", f"{name}. ").tail = " ".join(words)
    options = ["--kind", kind, *(["--of", request.of] if isinstance(request.of, str) else [])]
    add(caption, "code", f"sweep plot {shlex.join(options)}")
    return None


def _svg(ax: Axes) -> bytes:
    """Very many curves become a raster, under axes and words that stay vectors."""
    if len(image := image_of(ax, "svg")) <= _MOST_BYTES:
        return image
    for each in ax.figure.figure.axes:
        for artist in (*each.lines, *each.collections):
            artist.set_rasterized(True)
    return min(image, image_of(ax, "svg"), key=len)
