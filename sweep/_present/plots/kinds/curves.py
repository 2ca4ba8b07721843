"""A map of labels with its bifurcation curves as the boundaries: of `regime`, or under forcing of `outcome`."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from sweep._analysis.bifurcations.continuation.solutions import Curve
from sweep._analysis.bifurcations.continuation.window import Window
from sweep._present.plots.kinds.labels import OUTCOME, REGIME, paint
from sweep._present.plots.parts import periods
from sweep._present.plots.parts.cycles import shortfalls
from sweep._present.plots.parts.maps import Map
from sweep._present.plots.parts.points import STYLES, UNFINISHED, Marks, name_of, searched, solved
from sweep._present.plots.parts.regions import PIXELS, sharpened
from sweep._present.plots.parts.selection import Selection
from sweep._run.further_points import compute_further
from sweep_kernels.ode.status import NOT_COMPUTED

# Lines along a side: more would find no more curves, and finer cells need no sharpening.
_MOST_LINES = 300
_MANY = 16  # Curves, beyond which they are drawn thinner and their periods are not written on them.
_OF_EQUILIBRIA = "transcritical", "branch_point", "fold", "hopf"


def draw(selection: Selection, ax: Axes) -> None:
    diagrams, remarks = searched(selection.in_order(_MOST_LINES))
    diagram, labels = solved(diagrams), OUTCOME if diagrams.finder.forced else REGIME
    window, filled = diagram.window, labels.output in selection
    shown, key = labels.with_key(selection) if filled else (selection, {})
    cells, marks = Map(shown, ax), Marks(ax)
    walls = [each.places for each in diagram.curves if labels is OUTCOME or each.kind in _OF_EQUILIBRIA]
    if "R0" in selection and not any(curve.kind == "transcritical" for curve in diagram.curves):
        pieces = cells.threshold(cells.load(cells.selection["R0"]), inline=False)
        walls += [
            np.transpose([axis.places(row) for axis, row in zip(window.axes, each.T, strict=True)]) for each in pieces
        ]

    def fill(codes: np.ndarray, **style: Any) -> None:
        grids = [axis.places(axis.grid) for axis in window.axes]
        raster = sharpened(codes, grids, walls, lambda places: _labels_at(selection, window, labels.output, places))
        edges = [axis.values(np.linspace(0, 1, PIXELS + 1)) for axis in window.axes]
        ax.pcolormesh(*edges, raster.T, rasterized=True, **style)
        for code in np.setdiff1d(raster, [*np.unique(codes), NOT_COMPUTED]):  # Of a region too thin for the grid.
            cells.explain(*key[code])

    if filled:
        paint(cells, labels.output, key, fill if walls and max(selection.axes.values()) <= _MOST_LINES else None)
    _draw_curves(diagram.curves, window, cells, marks)
    for point in diagram.points:
        if np.isnan(point.period):
            marks.add(name_of(point.kind), *_values(window, point.place))
    for handle, words in marks.entries():
        cells.name(handle, words)
    ax.set(xlim=window.axes[0].grid[[0, -1]], ylim=window.axes[1].grid[[0, -1]])
    cells.finish([labels.output] * filled + remarks + shortfalls(diagram))
    marks.name_all()


def _values(window: Window, places: np.ndarray) -> list[Any]:
    return [axis.values(row) for axis, row in zip(window.axes, places.T, strict=True)]


def _labels_at(selection: Selection, window: Window, output: str, places: np.ndarray) -> np.ndarray:
    wanted, forcing = [output, "period"][: 1 + (output == "outcome")], window.analysis.forcing
    found = compute_further(selection, window.swept(places), places.shape[1], variables=wanted, times=None)
    if forcing and "period" in selection:
        return periods.codes(found[output], found["period"] / forcing.periods(window.points(places)))
    return found[output]


def _runs(curve: Curve) -> Iterator[tuple[str, np.ndarray]]:
    """The stretches of one direction. A vertex with none, such as the point where it changes, serves both sides."""
    words = [a or b for a, b in zip(curve.directions[:-1], curve.directions[1:], strict=True)] or [curve.directions[0]]
    start = 0
    for word, links in groupby(words):
        end = start + len(list(links))
        yield name_of(curve.kind, word), curve.places[start : end + 1]
        start = end


def _draw_curves(curves: list[Curve], window: Window, cells: Map, marks: Marks) -> None:
    ax, width, names = cells.ax, 1.6 if len(curves) <= _MANY else 0.8, set[str]()
    for curve in curves:
        for name, places in _runs(curve):
            line = _values(window, places)
            # A white casing keeps every colour visible on every label. It lies under all curves, as some run close.
            ax.plot(*line, color="white", lw=1.8 * width, zorder=2.1)
            ax.plot(*line, "-" if len(places) > 1 else ".", color=STYLES[name].colour, lw=width, label=name, zorder=2.2)
            names.add(name)
        for end, place in zip(curve.ends, curve.places[[0, -1]], strict=True):
            if end.unfinished:
                marks.add(UNFINISHED, *_values(window, place))
        if curve.turns and len(curves) <= _MANY and np.ptp(curve.places, axis=0).max() > 0.1:
            style: dict[str, Any] = {
                "ha": "center",
                "va": "center",
                "path_effects": [withStroke(linewidth=3, foreground="white")],
            }
            middle = curve.places[np.abs(curve.places - 0.5).max(axis=1).argmin()]
            x, y = _values(window, middle)
            ax.text(x, y, str(curve.turns), color=STYLES[name].colour, size="small", zorder=3, **style)
    for name in (each for each in STYLES if each in names):
        numbered = any(each.turns for each in curves) and len(curves) <= _MANY
        cells.name(Line2D([], [], color=STYLES[name].colour, lw=2), f"{name} of period n" if numbered else name)
