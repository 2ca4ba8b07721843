"""The median of many curves, and the bands that hold most of them."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep._present.plots.parts.styles import Style

SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
INNER, OUTER = "middle 50%", "middle 95%"
NEUTRAL = "#444444"
OPACITY = 0.16


def draw(ax: Axes, times: np.ndarray, values: np.ndarray, style: Style, outlined: bool = False) -> None:
    """`values` has a row for each point. Bands that share their axes are `outlined`, so that each can be followed."""
    if not len(values):
        ax.update_datalim([(time, 0) for time in times[[0, -1]]], updatey=False)
        return
    lowest, low, median, high, highest = np.quantile(values, SHARES, axis=0)
    for bounds in ((lowest, highest), (low, high)):
        if len(times) == 1:
            ax.vlines(times, *bounds, color=style["color"], alpha=OPACITY, lw=12)
        else:
            ax.fill_between(times, bounds[0], bounds[1], color=style["color"], alpha=OPACITY, lw=0)
    if outlined:
        edges = [np.column_stack([times, each]) for each in (lowest, highest)]
        ax.add_collection(LineCollection(edges, colors=style["color"], linestyles=style["ls"], linewidths=0.6))
    ax.plot(times, median, lw=1.8, **style)


def entries(colour: str) -> list[tuple[Artist, str]]:
    return [
        (Line2D([], [], color=colour, lw=1.8), "median"),
        (Patch(color=colour, alpha=1 - (1 - OPACITY) ** 2, lw=0), INNER),
        (Patch(color=colour, alpha=OPACITY, lw=0), OUTER),
    ]
