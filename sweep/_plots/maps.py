"""What all maps over two axes share: cells, marks for points with no result, and the R0 = 1 line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from sweep._plots import text
from sweep._plots.view import View
from sweep_kernels.status import NOT_COMPUTED, OK

# More cells than this along a side would be smaller than pixels.
_MOST_CELLS = 1200

# Greys and yellow, which stand apart from red and blue with any colour vision.
UNFINISHED, UNDEFINED, FAILED = "#b4b4b4", "#4d4d4d", "#f0e442"


class Map:
    """The first axis runs across and the second up. Arrays are indexed in that order."""

    def __init__(self, view: View, ax: Axes) -> None:
        self.view, self.ax = view.in_order(_MOST_CELLS), ax
        self._names = list(view.axes)
        self._centres = [self.view.dataset[name].values for name in self._names]
        logs = [view.is_log(name) for name in self._names]
        self._edges = [_edges(centres, log) for centres, log in zip(self._centres, logs, strict=True)]
        self._legend: list[tuple[Artist, str]] = []
        self.status = self.load("status")
        ax.set_xscale("log" if logs[0] else "linear")
        ax.set_yscale("log" if logs[1] else "linear")

    def load(self, output: str) -> np.ndarray:
        return self.view.load(self.view[output].transpose(*self._names))

    def fill(self, values: np.ndarray, **style: Any) -> QuadMesh:
        # Rasterized, or an SVG or PDF would hold a million rectangles.
        return self.ax.pcolormesh(*self._edges, values.T, rasterized=True, **style)

    def mark(self, where: np.ndarray, colour: str, meaning: str) -> None:
        """Paint some cells one colour, and explain it in the legend."""
        if where.any():
            self.fill(np.ma.masked_array(np.zeros(where.shape), ~where), cmap=ListedColormap([colour]))
            self._legend.append((Patch(color=colour), meaning))

    def mark_gaps(self) -> None:
        self.mark(self.status == NOT_COMPUTED, UNFINISHED, "not computed")
        self.mark(self.status > OK, FAILED, "integration failed")

    def threshold(self, r0: np.ndarray) -> None:
        """Draw and label the line R0 = 1, if it crosses the map."""
        if min(r0.shape) < 2 or not ((r0 < 1).any() and (r0 > 1).any()):
            return
        # Clipped because contouring would leave out the cells beside an infinite R0.
        line = self.ax.contour(*self._centres, np.minimum(r0.T, 1e100), levels=[1], colors="black", linewidths=1.3)
        self.ax.set(xlim=self._edges[0][[0, -1]], ylim=self._edges[1][[0, -1]])
        if not self.ax.clabel(line, fmt={1: f"{text.R0} = 1"}, inline_spacing=8):
            # The line is too short to carry its label.
            self._legend.append((line.legend_elements()[0][0], f"{text.R0} = 1"))

    def finish(self, remarks: Sequence[str] = ()) -> None:
        x, y = map(text.symbol, self._names)
        text.label(self.ax, x, y, [*self.view.title, *remarks])
        text.legend(self.ax, self._legend)


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    """Cell boundaries: midway between values as the axis is drawn, and as far again beyond the ends."""
    if log:
        return np.exp(_edges(np.log(centres), False))
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1)
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
