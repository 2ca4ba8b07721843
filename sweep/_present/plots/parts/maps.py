"""What all maps share: cells, marks for points with no result, and the R0 = 1 line; and such marks for curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.typing import LineStyleType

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
ACCENT = "#d55e00"  # shows on both ends of the sequential colours
HATCH: dict[str, Any] = {"hatch": "////", "facecolor": "none", "edgecolor": ACCENT, "linewidth": 0}
_LEVEL_DASHES: tuple[LineStyleType, ...] = ("--", "-.", ":")  # A solid line is R0 = 1.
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
        self.mark(counts[NOT_COMPUTED], UNFINISHED, self.whole.absent)
        self.mark(counts[OK + 1], FAILED, "integration failed")

    def hatch(self, counts: np.ndarray, meaning: str) -> None:
        """Like `mark`, but the colours still show."""
        across, up = self._mark_edges
        # A rectangle for each run of cells up the map, all in one path.
        column, row = np.nonzero(np.diff(np.pad(counts > 0, ((0, 0), (1, 1)))))
        if column.size:
            left, right, bottom, top = across[column[::2]], across[column[::2] + 1], up[row[::2]], up[row[1::2]]
            corners = np.transpose([[left, bottom], [right, bottom], [right, top], [left, top]], (2, 0, 1))
            self.ax.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), **HATCH))
            self.name(Patch(**HATCH), meaning)

    def threshold(self, r0: np.ndarray, *, inline: bool) -> list[np.ndarray]:
        return self.contour(r0, 1, f"{text.R0} = 1", inline=inline)

    def levels(self, values: np.ndarray, levels: Sequence[float], prefix: str = "") -> list[str]:
        """The contours that were asked for. Gives a remark for the title if some do not cross the map."""
        absent = []
        for level, dashes in zip(levels, cycle(_LEVEL_DASHES)):
            if not self.contour(values, level, prefix + text.number(level), inline=True, dashes=dashes, cased=True):
                absent.append(text.number(level))
        return [f"no contour at {' or '.join(absent)}"] * bool(absent)

    def contour(
        self,
        values: np.ndarray,
        level: float,
        words: str,
        *,
        inline: bool,
        dashes: LineStyleType = "-",
        colour: str = "black",
        cased: bool = False,
    ) -> list[np.ndarray]:
        """Draw it if it crosses the map, and name it on the line or in the legend. Gives its pieces.

        A line that is `cased` in white shows on the darkest colours.
        """
        if len(self._names) == 1:
            values = values.repeat(2, axis=1)
        if min(values.shape) < 2 or not ((values < level).any() and (values > level).any()):
            return []
        # Clipped because contouring would leave out the cells beside an infinite value.
        heights = np.clip(values.T.astype(float), -1e100, 1e100)
        line = self.ax.contour(*self._centres, heights, [level], colors=colour, linewidths=1.3, linestyles=[dashes])
        self.ax.set(xlim=self._edges[0][[0, -1]], ylim=self._edges[1][[0, -1]])
        if not (pieces := [piece for piece in line.allsegs[0] if len(piece)]):
            return []
        if not (inline and self._label_inline(line, words)):
            self.name(Line2D([], [], color=colour, lw=1.3, ls=dashes), words)
        for each in (line, *line.labelTexts) if cased else ():
            each.set_path_effects([withStroke(linewidth=2.8, foreground="white")])
        return pieces

    def _label_inline(self, line: ContourSet, words: str) -> bool:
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
        # Matplotlib measures the words as mathtext, in which a lone dollar sign is safe but a pair is not.
        return bool(self.ax.clabel(line, fmt=lambda _: words.replace("$", r"\$"), inline_spacing=8, manual=[place]))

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


def level_lines(ax: Axes, levels: Mapping[float, str], upright: bool = False) -> list[tuple[Artist, str]]:
    """What contours are to a curve. `levels` has the words for each."""
    line, dashes = ax.axvline if upright else ax.axhline, cycle(_LEVEL_DASHES)
    return [(line(level, color="black", linewidth=1, linestyle=next(dashes)), words) for level, words in levels.items()]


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
    return [(x[status == NOT_COMPUTED], UNFINISHED, selection.absent), (x[status > OK], FAILED, "integration failed")]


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
