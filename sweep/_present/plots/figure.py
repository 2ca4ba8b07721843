"""Choosing a kind of figure, giving it axes, and saving it."""

import io
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep._analysis.correlations import default_output
from sweep._present.plots.kinds import basins, orbit, phase, threshold, time_series
from sweep._present.plots.kinds.bifurcation import Diagram
from sweep._present.plots.kinds.correlations import Correlations
from sweep._present.plots.kinds.labels import OUTCOME, REGIME, Labels
from sweep._present.plots.kinds.values import Values
from sweep._present.plots.parts import periods, scenarios, states
from sweep._present.plots.parts.label_counts import MOST_COUNTED
from sweep._present.plots.parts.maps import MOST_CELLS
from sweep._present.plots.parts.panels import MOST_PANELS, Grid
from sweep._present.plots.parts.points import can_continue
from sweep._present.plots.parts.selection import Panels, Selection
from sweep._present.plots.parts.styles import DASHES
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output
from sweep._store.reading import Results
from sweep._support.errors import InputError, suggest
from sweep._support.output import output_path, write_output
from sweep_kernels.ode.status import NOT_COMPUTED


class _Kind(Protocol):
    def check(self, selection: Selection) -> None:
        """Raise InputError if data is lacking."""

    def draw(self, selection: Selection, ax: Axes) -> None: ...


_FEW_CELLS = 50  # Along each side.
_KINDS: dict[str, _Kind] = {
    "threshold": threshold,
    "regime": REGIME,
    "outcome": OUTCOME,
    "basin": basins,
    "map": Values(),
    "series": time_series.STATES,
    "rt": time_series.RT,
    "phase": phase,
    "bifurcation": Diagram(against_r0=False),
    "bifurcation_r0": Diagram(against_r0=True),
    "orbit": orbit,
    "correlations": Correlations(),
}
_NEEDS = {
    "threshold": "R0",
    "regime": "regime",
    "outcome": "outcome",
    "basin": "outcome",
    "series": "trajectory",
    "rt": "Rt",
}
_OF_STATES = ("series", "phase", "bifurcation", "bifurcation_r0", "orbit")
_OWN_MAPS: dict[str, _Kind] = {"R0": threshold, "regime": REGIME, "outcome": OUTCOME}
_MOST_STATE_PANELS = 9
_FORMATS = (".png", ".svg", ".pdf")
_INCHES, _STRIP_INCHES, _DOTS_PER_INCH = (6.4, 5.0), (6.4, 2.6), 200
_DIAGRAM_INCHES = 6.4, 5.8  # Its legend is long.


def draw(
    results: Results,
    file: str | os.PathLike[str] | None,
    kind: str | None,
    at: Mapping[str, float | str],
    ax: Axes | None,
    of: Output | None,
    hidden: bool = False,
) -> Axes:
    """A `hidden` figure is not one of pyplot's, even with no `file`."""
    path = None if file is None else _checked_path(file)
    selection = Selection.of(results, at)
    if isinstance(of, str) and of == "Rt" and kind in (None, "series", "rt") and of not in selection.states:
        # Rt at one time is a number for each point, like any other output.
        kind, of = (kind, of) if "Rt" in selection and "time" not in selection["Rt"].dims else ("rt", None)
    if kind is None and isinstance(of, str) and states.are_named(selection, of) and not selection.sides:
        kind = "series"
    if kind is None and of is None:
        kind = _with_bifurcations(selection, _default_kind(selection))
    elif kind is None:
        kind = "correlations" if SAMPLE in selection.axes else "map"
    if kind not in _KINDS:
        hint = suggest(str(kind), list(_KINDS)).strip() or f"Choose one of {', '.join(_KINDS)}."
        raise InputError(f"kind: '{kind}' is not a kind of figure. {hint}")
    chosen = _KINDS[kind]
    if of is not None and kind in _OF_STATES:
        selection = states.named(selection, kind, of)
    elif of is not None:
        chosen = _of_output(kind, of)
    elif kind == "series":
        selection = time_series.legible(selection)
    in_rows = scenarios.are_alone(selection) and _compares(chosen)
    if SAMPLE in selection.axes and kind not in ("correlations", "series", "rt", "phase") and not in_rows:
        selection = _one_draw(selection, kind)
    if chosen is threshold or chosen is REGIME or isinstance(chosen, Diagram):
        selection = selection.at_instant(end=chosen is not threshold)
    parts = _side_by_side(selection, chosen, one_axes=ax is not None)
    for part in parts:
        chosen.check(part)
    strip = (isinstance(chosen, Labels) or chosen is basins) and len(selection.sides) == 1 and not in_rows
    if len(parts) > 1:
        ax = _draw_panels(selection, parts, chosen, strip, shown=not (path or hidden))
    else:
        inches = _STRIP_INCHES if strip else _DIAGRAM_INCHES if isinstance(chosen, Diagram) else _INCHES
        ax = ax or _new_figure(inches, shown=not (path or hidden)).add_subplot()
        chosen.draw(parts[0], ax)
    if path is not None:
        write_output(path, image_of(ax, path.suffix[1:].lower()), "figure")
    return ax


def _compares(chosen: _Kind) -> bool:
    """Whether it can give each scenario a row."""
    return chosen is threshold or isinstance(chosen, Values | Labels)


def _side_by_side(selection: Selection, chosen: _Kind, one_axes: bool) -> list[Selection]:
    """A selection for each panel. Scenarios share one where each can be a line or a row."""
    if not selection.scenarios or chosen is time_series.RT or (scenarios.are_alone(selection) and _compares(chosen)):
        return [selection]
    if (chosen is threshold or isinstance(chosen, Values)) and len(selection.sides) == 1:
        return [selection]
    if chosen is time_series.STATES:
        shown = selection.quantities
        if len(shown) <= (len(DASHES) if one_axes else 1):
            return [selection]
        if len(shown) <= _MOST_STATE_PANELS and not one_axes:
            return [replace(selection, named=(each,)) for each in shown]
    return selection.by_scenario()[: 1 if one_axes else MOST_PANELS]


def _draw_panels(selection: Selection, parts: list[Selection], chosen: _Kind, strips: bool, shown: bool) -> Axes:
    grid, of_scenarios = Grid(len(parts), strips), not parts[0].scenarios
    panels = Panels(parts, grid.add_to(_new_figure(grid.inches, shown)), selection.title)
    for part, ax in zip(parts, panels.axes, strict=True):
        chosen.draw(replace(part, panels=panels), ax)
    total = len(selection.scenarios)
    remarks = [f"the first {len(parts)} of {total:,} scenarios"] * (of_scenarios and len(parts) < total)
    grid.finish(panels.axes, panels.title + remarks, alike=of_scenarios)
    return panels.axes[0]


def _of_output(kind: str, of: Output) -> _Kind:
    if kind == "correlations":
        return Correlations(of)
    if kind != "map":
        raise InputError(f"of: the kind {kind} has its own output. Leave out one of the two, or choose the kind map.")
    return _OWN_MAPS[of] if isinstance(of, str) and of in _OWN_MAPS else Values(of)


def _one_draw(selection: Selection, kind: str) -> Selection:
    """Draws have no order, so they cannot be a side of a figure."""
    if len(selection.sides) == 1:
        raise InputError(
            f"{selection.place}: the kind {kind} is drawn over axes, and there are only samples here. "
            "Choose the kind correlations, series or phase, or cross the samples with an axis."
        )
    return selection.select({SAMPLE: 0})


def _default_kind(selection: Selection) -> str:
    compared, selection = bool(selection.scenarios), selection.by_scenario()[0]
    if SAMPLE in selection.axes:
        over_time = [kind for kind in ("series", "rt") if _NEEDS[kind] in selection]
        if default_output(selection.across_samples()) and not (compared and over_time):
            return "correlations"
        if over_time:
            return over_time[0]
        if len(selection.axes) == 1:
            return "correlations"
        selection = selection.select({SAMPLE: 0})
    if selection.axes and "section" in selection:
        return "orbit"
    # The model is needed to locate the points, and arithmetic on a dataset drops it.
    along_one = len(selection.axes) == 1 and selection.parameter_axes and not compared
    if along_one and "equilibrium" in selection and selection.model:
        return "bifurcation"
    for kind in (*_best_first(selection), "rt"):
        if _NEEDS[kind] in selection:
            return kind
    raise InputError(
        f"{selection.place}: no R0, regime, outcome or trajectory is stored, so there is nothing to draw. "
        "Set [output] times in the spec, or name one of them in [output] variables, and run it again."
    )


def _with_bifurcations(selection: Selection, kind: str) -> str:
    """A map of labels gives way to the figure that explains its boundaries, where that can be drawn."""
    if selection.scenarios or not selection.model or not 0 < len(selection.axes) == len(selection.parameter_axes):
        return kind
    if selection.is_periodic:
        wanted = kind in ("outcome", "threshold") and periods.has_subharmonics(selection.keep_axes(2))
    else:
        wanted = kind == "regime" and len(selection.axes) > 1
    return "bifurcation" if wanted and can_continue(selection) else kind


def _best_first(selection: Selection) -> tuple[str, ...]:
    if not selection.axes:
        return "series", "rt", "threshold", "regime", "outcome"
    if all(name.startswith("initial_") for name in selection.axes):
        return "basin", "series", "regime", "threshold"
    r0 = _computed_r0(selection)
    known = r0[~np.isnan(r0)]
    if "R0" not in selection or (r0.size and not known.size):
        return "regime", "outcome", "series", "threshold"
    if list(selection.axes) == ["R0"] or (known.size > 1 and np.allclose(known, known[0], rtol=1e-9, atol=0)):
        return "regime", "outcome", "threshold"
    if "regime" in selection:
        REGIME.check(selection)
        present = REGIME.present(selection)
        if present == {"unstable"}:  # As in a population that grows without limit.
            return "outcome", "threshold"
        if present & {"bistable", "unstable"}:
            return ("regime",)
    return ("threshold",)


def _computed_r0(selection: Selection) -> np.ndarray:
    """R0 at the finished points of the map that would be drawn, or at a few of them if that is very large."""
    if "R0" not in selection:
        return np.empty(0)
    shown = selection.keep_axes(2)
    shown = shown.in_order(MOST_CELLS if shown.size <= MOST_COUNTED else _FEW_CELLS)
    return shown.load(shown["R0"].transpose(*shown.axes))[shown.load(shown["status"]) != NOT_COMPUTED]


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
