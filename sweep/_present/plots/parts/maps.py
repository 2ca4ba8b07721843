"""What all maps share: cells, marks for points with no result, and the R0 = 1 line; and such marks for curves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.contour import ContourSet
from matplotlib.patches import Patch

from sweep._present.plots.parts import label_counts, styles, text
from sweep._present.plots.parts.selection import Selection
from sweep_kernels.ode.status import NOT_COMPUTED, OK

# More cells than this along a side would be smaller than pixels.
MOST_CELLS = 1200
# Shares of a side: the narrowest mark that is still seen, and the room that the line's label needs.
_NARROWEST_MARK = 1 / 240
_LABEL_MARGIN = 0.06

# Greys and yellow, which stand apart from red and blue with any colour vision.
UNFINISHED, UNDEFINED, FAILED = "#b4b4b4", "#4d4d4d", "#f0e442"
INFINITE = "#b2182b"
_MOST_MARKERS, _MOST_CURVE_POINTS = 40, 5000


class Map:
    """The first axis runs across and the second up. Arrays are indexed in that order. One axis makes a strip."""

    def __init__(self, selection: Selection, ax: Axes) -> None:
        self.whole, self.selection, self.ax = selection, selection.in_order(MOST_CELLS), ax
        self._names = list(selection.axes)
        self._centres = [self.selection.dataset[name].values for name in self._names]
        self._edges, self._mark_edges = [], []
        for name, centres, set_scale in zip(self._names, self._centres, (ax.set_xscale, ax.set_yscale), strict=False):
            log = selection.is_log(name)
            set_scale("log" if log else "linear")
            self._edges.append(_edges(centres, log))
            self._mark_edges.append(_widened(self._edges[-1], log))
        if len(self._names) == 1:
            for each in (self._centres, self._edges, self._mark_edges):
                each.append(np.array([0.0, 1.0]))
            ax.set_yticks([])
        self._legend: list[tuple[Artist, str]] = []

    def load(self, values: xr.DataArray) -> np.ndarray:
        """A variable of `selection`, which has a point for each cell."""
        return self.selection.load(values.transpose(*self._names)).reshape(len(self._centres[0]), -1)

    def count(self, codes: xr.DataArray, kinds: int, exact: bool = False) -> np.ndarray:
        """For each code in a variable of `whole`, how many points have it under each possible mark."""
        return label_counts.count(self.whole, codes, kinds, self._mark_edges, exact)

    def count_missing(self, name: str, values: np.ndarray) -> np.ndarray:
        """The same for the finished points that have no value. `values` are those that `load` gave.

        They stand for a map that is too large to count, which saves reading it again.
        """
        if self.whole.size <= label_counts.MOST_COUNTED:
            return self.count(self.whole[name].isnull() & (self.whole["status"] == OK), 2)[1]
        missing = xr.DataArray(np.isnan(values), dims=self._names)
        if missing.any():
            missing &= self.load(self.selection["status"]) == OK
        return label_counts.count(self.selection, missing, 2, self._mark_edges)[1]

    def fill(self, values: np.ndarray, **style: Any) -> QuadMesh:
        # Rasterized, or an SVG or PDF would hold a million rectangles.
        return self.ax.pcolormesh(*self._edges, values.T, rasterized=True, **style)

    def colour_bar(self, mesh: QuadMesh, **style: Any) -> Colorbar | None:
        """Panels share one, which the first of them makes."""
        axes = self.whole.panels.axes if self.whole.panels else [self.ax]
        return self.ax.figure.colorbar(mesh, ax=axes if axes[1:] else self.ax, **style) if self.ax is axes[0] else None

    def explain(self, colour: str, meaning: str) -> None:
        self.name(Patch(facecolor=colour, edgecolor="black", linewidth=0.5), meaning)

    def name(self, handle: Artist, meaning: str) -> None:
        self._legend.append((handle, meaning))

    def mark(self, counts: np.ndarray, colour: str, meaning: str) -> None:
        """Paint over some points, given by `count`, large enough that a lone one is seen."""
        if total := int(counts.sum()):
            where = np.ma.masked_equal(counts.T, 0)
            self.ax.pcolormesh(*self._mark_edges, where, cmap=ListedColormap([colour]), rasterized=True)
            enlarged = counts.size < self.whole["status"].size
            # Panels have one legend, but each its own count.
            number = "" if self.whole.panels or self.whole.size > label_counts.MOST_COUNTED else f"{total:,}, "
            self.explain(colour, f"{meaning} ({number}enlarged)" if enlarged else meaning)

    def mark_gaps(self) -> None:
        counts = self.count(self.whole["status"], OK + 2, exact=True)
        self.mark(counts[NOT_COMPUTED], UNFINISHED, "not computed")
        self.mark(counts[OK + 1], FAILED, "integration failed")

    def threshold(self, r0: np.ndarray, *, inline: bool) -> list[np.ndarray]:
        """Draw the line R0 = 1, if it crosses the map, and name it on the line or in the legend. Gives its pieces."""
        if len(self._names) == 1:
            r0 = r0.repeat(2, axis=1)
        if min(r0.shape) < 2 or not ((r0 < 1).any() and (r0 > 1).any()):
            return []
        # Clipped because contouring would leave out the cells beside an infinite R0.
        line = self.ax.contour(*self._centres, np.minimum(r0.T, 1e100), levels=[1], colors="black", linewidths=1.3)
        self.ax.set(xlim=self._edges[0][[0, -1]], ylim=self._edges[1][[0, -1]])
        if not (inline and self._label_inline(line)):
            self.name(line.legend_elements()[0][0], f"{text.R0} = 1")
        return [piece for piece in line.allsegs[0] if len(piece)]

    def _label_inline(self, line: ContourSet) -> bool:
        """Label the line where it is furthest from the frame, unless it is too short or keeps too close."""
        to_axes = self.ax.transData + self.ax.transAxes.inverted()
        pieces = [to_axes.transform(piece) for piece in line.allsegs[0] if len(piece)]
        pieces = [piece for piece in pieces if np.ptp(piece, axis=0).max() > 4 * _LABEL_MARGIN]
        if not pieces:
            return False
        points = np.concatenate(pieces)
        room = np.minimum(points, 1 - points).min(axis=1)
        if room.max() < _LABEL_MARGIN:
            return False
        # A line that runs along the frame has as much room in many places.
        roomy = points[room > 0.9 * room.max()]
        place = to_axes.inverted().transform(roomy[len(roomy) // 2])
        return bool(self.ax.clabel(line, fmt={1: f"{text.R0} = 1"}, inline_spacing=8, manual=[place]))

    def finish(self, remarks: Sequence[str] = ()) -> None:
        x, y = [*map(self.whole.symbol, self._names), ""][:2]
        text.label(self.ax, x, y, [*self.selection.title, *remarks])
        text.legend(self.ax, self._legend)


def curves(ax: Axes, x: np.ndarray, y: np.ndarray, scenarios: list[str]) -> list[tuple[Artist, str]]:
    """A line over the whole of `x` for each scenario, with a dot at each of a few values, or else at any alone."""
    x, columns, lines = x.reshape(len(x), -1)[:, 0], y.reshape(len(x), -1).T, []
    for values, style in zip(columns, styles.distinct(len(columns), styles.SCENARIO_COLOURS), strict=True):
        known = np.pad(np.isfinite(values), 1)
        dotted = known[1:-1] & ((len(x) <= _MOST_MARKERS) | ~(known[:-2] | known[2:]))
        lines += ax.plot(x, values, marker="o", markersize=4, markevery=dotted.tolist(), **style)
    ax.update_datalim([(each, 1) for each in x[[0, -1]]], updatey=False)
    return list(zip(lines, scenarios, strict=False))


def scale_values(selection: Selection, values_of: Callable[[Selection], xr.DataArray]) -> np.ndarray:
    """The numbers that a map's colours must span: its own, and those of the panels beside it."""
    maps = (peer.keep_axes(2).in_order(MOST_CELLS) for peer in selection.peers)
    values = np.concatenate([each.load(values_of(each)).ravel() for each in maps])
    return values[~np.isnan(values)]


def along_side(selection: Selection, ax: Axes) -> tuple[Selection, np.ndarray]:
    """For curves over the one side: the selection in order and with that axis first, and the place of each point."""
    (name,) = selection.sides
    ax.set_xscale("log" if selection.is_log(name) else "linear")
    selection = selection.in_order(_MOST_CURVE_POINTS)
    selection = replace(selection, dataset=selection.dataset.transpose(name, ...))
    return selection, selection.dataset[name].broadcast_like(selection["status"]).transpose(name, ...).values


def unfinished(selection: Selection, x: np.ndarray) -> list[tuple[np.ndarray, str, str]]:
    """For `foot_marks`, the places among `x` of the points with no result."""
    status = selection.load(selection["status"])
    return [(x[status == NOT_COMPUTED], UNFINISHED, "not computed"), (x[status > OK], FAILED, "integration failed")]


def foot_marks(ax: Axes, groups: Sequence[tuple[np.ndarray, str, str]]) -> list[tuple[Artist, str]]:
    """Mark points that may have no height along the foot of the axes. A group has places, a colour and a meaning."""
    entries: list[tuple[Artist, str]] = []
    for x, colour, meaning in groups:
        if x.size:
            (marks,) = ax.plot(x, np.full(x.size, 0.015), "s", color=colour, ms=5, transform=ax.get_xaxis_transform())
            entries.append((marks, meaning))
    return entries


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    """Cell boundaries: midway between values as the axis is drawn, and as far again beyond the ends."""
    if log:
        return np.exp(_edges(np.log(centres), False))
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _widened(edges: np.ndarray, log: bool) -> np.ndarray:
    """The edges that are left when each cell too narrow to see has joined its neighbours."""
    drawn = np.log(edges) if log else edges
    least = _NARROWEST_MARK * np.ptp(drawn)
    kept = [0]
    for index, place in enumerate(drawn):
        if place - drawn[kept[-1]] >= least and drawn[-1] - place >= least:
            kept.append(index)
    return edges[[*kept, -1]]
