"""From a request to a figure: its kind, its panels, and its file."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep._present.plots import defaults
from sweep._present.plots.kinds import (
    basins,
    critical,
    fit,
    likelihood,
    orbit,
    phase,
    strains,
    threshold,
    time_series,
    values,
)
from sweep._present.plots.kinds.bifurcation import Diagram
from sweep._present.plots.kinds.correlations import Correlations
from sweep._present.plots.kinds.labels import OUTCOME, REGIME, Labels
from sweep._present.plots.kinds.pairs import Pairs
from sweep._present.plots.kinds.sobol import Sobol
from sweep._present.plots.kinds.threshold import Threshold
from sweep._present.plots.kinds.time_series import Series
from sweep._present.plots.parts import baseline, scenarios, states, subsets, text
from sweep._present.plots.parts.numbers import Numbers
from sweep._present.plots.parts.panels import MOST_PANELS, Grid
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Panels, Selection
from sweep._store.layout import SAMPLE
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest
from sweep._support.output import output_path, write_output


class _Kind(Protocol):
    def check(self, selection: Selection) -> None:
        """Raise InputError if data is lacking."""

    def draw(self, selection: Selection, ax: Axes) -> None: ...


_Prepared = tuple[Selection, _Kind]


class _Entry(NamedTuple):
    """A kind: what turns a selection into the one that is drawn, and the keywords that it has a use for."""

    prepare: Callable[[Selection, Request], _Prepared]
    options: tuple[str, ...] = ()


def _of_labels(selection: Selection, labels: Labels) -> _Prepared:
    return labels.summarised(selection) if SAMPLE in selection.axes and selection.grid else (selection, labels)


def _of_states(kind: str, chosen: _Kind) -> _Entry:
    def prepare(selection: Selection, request: Request) -> _Prepared:
        return selection if request.of is None else states.named(selection, kind, request.of), chosen

    return _Entry(prepare, ("of",))


_OF_NUMBERS = "of", "level", "summary", "baseline"
_KINDS = {
    "threshold": _Entry(
        lambda shown, request: threshold.prepare(shown.at_instant(end=False), request), _OF_NUMBERS[1:]
    ),
    "regime": _Entry(lambda shown, _: _of_labels(shown.at_instant(end=True), REGIME)),
    "outcome": _Entry(lambda shown, _: _of_labels(shown, OUTCOME)),
    "strains": _Entry(lambda shown, _: _of_labels(*strains.prepare(shown))),
    "basin": _Entry(lambda shown, _: (shown, basins)),
    "map": _Entry(values.prepare, _OF_NUMBERS),
    "critical": _Entry(critical.prepare, (*_OF_NUMBERS, "along")),
    "series": _Entry(partial(time_series.prepare, output="trajectory"), ("of", "level", "baseline")),
    "rt": _Entry(partial(time_series.prepare, output="Rt"), ("level", "baseline")),
    "phase": _of_states("phase", phase),
    "bifurcation": _of_states("bifurcation", Diagram(against_r0=False)),
    "bifurcation_r0": _of_states("bifurcation_r0", Diagram(against_r0=True)),
    "orbit": _of_states("orbit", orbit),
    "correlations": _Entry(lambda shown, request: (shown, Correlations(request.of)), ("of",)),
    "sobol": _Entry(lambda shown, request: (shown, Sobol(request.of)), ("of",)),
    "likelihood": _Entry(likelihood.prepare, ("level",)),
    "pairs": _Entry(lambda shown, request: (shown, Pairs.of(shown, request.of)), ("of",)),
    "fit": _Entry(lambda shown, request: (fit.named(shown, request), fit), ("of",)),
}
_OWN_MAPS = {
    "R0": "threshold",
    "regime": "regime",
    "outcome": "outcome",
    "persistence": "strains",
    "log_likelihood": "likelihood",
}
_ACROSS_DRAWS = "correlations", "sobol", "series", "rt", "phase", "pairs", "fit", "map"
_OF_ONE_DRAW = "basin", "bifurcation", "bifurcation_r0", "orbit"
_FORMATS = (".png", ".svg", ".pdf")
_INCHES, _STRIP_INCHES, _DOTS_PER_INCH = (6.4, 5.0), (6.4, 2.6), 200
_DIAGRAM_INCHES = 6.4, 5.8  # Its legend is long.


def draw(
    results: Results,
    file: str | os.PathLike[str] | None,
    kind: str | None,
    at: Mapping[str, float | str],
    ax: Axes | None,
    request: Request | None,
    hidden: bool = False,
) -> Axes:
    """A `hidden` figure is not one of pyplot's, even with no `file`."""
    path, request = None if file is None else _checked_path(file), request or Request()
    if ax is not None and request.size:
        raise InputError("size: the figure of `ax` has a size already. Leave out one of the two.")
    selection = _held(results, at, request)
    kind, request = _resolved(selection, kind, request)
    selection, chosen = _KINDS[kind].prepare(_with_draws(selection, kind, request), request)
    if isinstance(chosen, Diagram):
        selection = selection.at_instant(end=True)
    one_axes = ax is not None
    rows = (
        chosen.panels(selection, one_axes)
        if isinstance(chosen, Series)
        else [_side_by_side(selection, chosen, one_axes)]
    )
    parts = [part for row in rows for part in row]
    for part in parts:
        chosen.check(part)

    def figure(inches: tuple[float, float]) -> Figure:
        return _new_figure(request.size or inches, shown=not (path or hidden))

    strip = (isinstance(chosen, Labels) or chosen is basins) and len(selection.sides) == len(selection.grid) == 1
    if isinstance(chosen, Pairs) and len(chosen.names) > 1 and ax is None:
        axes = chosen.fill(figure(chosen.inches))
    elif len(parts) > 1:
        grid = Grid(len(parts), strip, len(rows[0]) if min(len(rows), len(rows[0])) > 1 else 0)
        axes = _draw_panels(selection, parts, chosen, grid, figure(grid.inches))
    else:
        inches = _STRIP_INCHES if strip else _DIAGRAM_INCHES if isinstance(chosen, Diagram) else _INCHES
        axes = [ax or figure(inches).add_subplot()]
        chosen.draw(parts[0], axes[0])
    text.reword(axes, request.title, request.xlabel, request.ylabel)
    if path is not None:
        write_output(path, image_of(axes[0], path.suffix[1:].lower()), "figure")
    return axes[0]


def _held(results: Results, at: Mapping[str, float | str], request: Request) -> Selection:
    """The baseline stays beside a scenario that `at` chooses."""
    whole = Selection(results.dataset, results.place)
    if 0 not in whole.axes.values():
        whole = subsets.unmasked(whole)
    selection, dim = Selection.of(whole, at), str(results.scenario)
    if request.baseline is None:
        return subsets.following(selection, request.of)
    every = Selection.of(whole, {name: value for name, value in at.items() if name != dim})
    every = subsets.following(every, request.of)
    index = baseline.position(every, request.baseline)
    if dim not in at:
        return every
    if str(at[dim]) == request.baseline:
        raise InputError(f"{results.place}, at {dim}: '{at[dim]}' is the baseline itself. Choose another scenario.")
    return every.select({dim: np.array([index, every.scenarios.index(str(at[dim]))])})


def _resolved(selection: Selection, kind: str | None, request: Request) -> tuple[str, Request]:
    """The kind that draws what was asked for, which must have a use for all of it."""
    name = request.of if isinstance(request.of, str) else ""
    # Rt at one time is a number for each point, like any other output.
    is_number = "Rt" in selection and "time" not in selection["Rt"].dims
    if name == "Rt" and kind in (None, "series", "rt") and name not in selection.states and not is_number:
        kind, request = "rt", replace(request, of=None)
    if kind is None:
        kind, request = defaults.choose(selection, request)
    if not isinstance(kind, str) or kind not in _KINDS:
        hint = suggest(str(kind), list(_KINDS)).strip() or f"Choose one of {', '.join(_KINDS)}."
        raise InputError(f"kind: '{kind}' is not a kind of figure. {hint}")
    if kind == "map" and isinstance(request.of, str) and request.of in _OWN_MAPS:
        kind, request = _OWN_MAPS[request.of], replace(request, of=None)
    if request.of is not None and "of" not in _KINDS[kind].options:
        raise InputError(f"of: the kind {kind} has its own output. Leave out one of the two, or choose the kind map.")
    for option in request.options:
        if option not in _KINDS[kind].options:
            kinds = " or ".join(name for name, entry in _KINDS.items() if option in entry.options)
            raise InputError(f"{option}: the kind {kind} has no use for it. Leave it out, or choose the kind {kinds}.")
    # Neither a difference nor a probability has its threshold at 1.
    if kind == "threshold" and (request.baseline is not None or (request.summary and request.summary.is_probability)):
        return "map", replace(request, of="R0")
    return kind, request


def _with_draws(selection: Selection, kind: str, request: Request) -> Selection:
    """Draws have no order, so they cannot be a side of a figure. A kind that cannot summarise them shows the first."""
    if SAMPLE not in selection.axes:
        if request.summary:
            raise InputError(
                f"{selection.place}: a summary is taken over samples, and there are none here. Leave it out, or add "
                "[samples] to the spec and hold none of them."
            )
        return selection
    if kind not in _ACROSS_DRAWS and not selection.grid and (kind in _OF_ONE_DRAW or not selection.scenarios):
        raise InputError(
            f"{selection.place}: the kind {kind} is drawn over axes, and there are only samples here. "
            "Choose the kind map, correlations, pairs, series or phase, or cross the samples with an axis."
        )
    return selection.select({SAMPLE: 0}) if kind in _OF_ONE_DRAW else selection


def _side_by_side(selection: Selection, chosen: _Kind, one_axes: bool) -> list[Selection]:
    """A selection for each panel. Scenarios share one where each can be a line or a row."""
    if chosen is fit:
        return [replace(selection, named=(each,)) for each in selection.named[: 1 if one_axes else MOST_PANELS]]
    if (
        not selection.scenarios
        or isinstance(chosen, Pairs)
        or (isinstance(chosen, Labels) and scenarios.are_alone(selection))
    ):
        return [selection]
    if isinstance(chosen, Threshold | Numbers) and len(selection.grid) <= 1:
        return [selection]
    return selection.by_scenario()[: 1 if one_axes else MOST_PANELS]


def _draw_panels(selection: Selection, parts: list[Selection], chosen: _Kind, grid: Grid, figure: Figure) -> list[Axes]:
    panels = Panels(parts, grid.add_to(figure), selection.title)
    for part, ax in zip(parts, panels.axes, strict=True):
        chosen.draw(replace(part, panels=panels), ax)
    labels = {label for part in parts for label in part.labels(str(selection.scenario))}
    named = {each for part in parts for each in part.named}
    counts = (labels, selection.scenarios, " scenarios"), (named, selection.named, "")
    remarks = [
        f"the first {len(some)} of {len(every):,}{noun}" for some, every, noun in counts if len(some) < len(every)
    ]
    grid.finish(panels.axes, panels.title + remarks)
    return panels.axes


def _new_figure(inches: tuple[float, float], shown: bool) -> Figure:
    if not shown:
        return Figure(inches, layout="constrained")
    # Only pyplot's figures appear in a notebook or a window, but importing it may start a GUI toolkit.
    from matplotlib import pyplot

    return pyplot.figure(figsize=inches, layout="constrained")


def _checked_path(file: str | os.PathLike[str]) -> Path:
    if (path := output_path(file, "figure")).suffix.lower() not in _FORMATS:
        raise InputError(f"{file}: the name does not give a known format. End it in .png, .svg or .pdf.")
    return path


def image_of(ax: Axes, ending: str) -> bytes:
    image = io.BytesIO()
    ax.figure.figure.savefig(image, format=ending, dpi=_DOTS_PER_INCH)
    return image.getvalue()
