"""The colours and dashes that tell lines apart."""

from itertools import cycle, islice, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

# Okabe and Ito's colour-blind-safe palette, less the yellow that marks failures.
COLOURS = ("#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#000000")
# The lines of scenarios lie close together, so the two oranges are kept apart.
SCENARIO_COLOURS = tuple(COLOURS[i] for i in (0, 1, 3, 4, 6, 5, 2))
DASHES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.")
# For lines that have an order. The palest part of the map would be lost on white.
GRADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))

Style = dict[str, Any]


def distinct(count: int, colours: tuple[str, ...] = COLOURS) -> list[Style]:
    return [{"color": colour, "ls": dashes} for dashes, colour in islice(cycle(product(DASHES, colours)), count)]


def graded(count: int) -> list[Style]:
    """For lines that have an order, such as ages."""
    return [{"color": tuple(colour), "ls": "-"} for colour in GRADES(np.linspace(0, 1, count))]


def graded_fills(count: int) -> tuple[str, ...]:
    return tuple(map(to_hex, colormaps["turbo"](np.linspace(0.35, 0.95, count))))


def star(ax: Axes, x: float, y: float) -> Line2D:
    """The mark of the best fit."""
    return ax.plot(x, y, "*", ms=11, mfc="white", mec="black", mew=0.8, zorder=4, clip_on=False)[0]
