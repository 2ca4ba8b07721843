"""Trajectories against time, a colour for each state."""

import math
from itertools import cycle, product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from sweep._errors import InputError
from sweep._plots import text
from sweep._plots.view import View, spread
from sweep_kernels.status import NOT_COMPUTED, OK

# Okabe and Ito's colour-blind-safe palette, less the yellow that marks failures.
_COLOURS = ("#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#000000")
_DASHES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.")
_MOST_POINTS = 36
_MOST_LEGEND_ENTRIES = len(_COLOURS) * len(_DASHES)


def check(view: View) -> None:
    if "trajectory" not in view or "time" not in view["trajectory"].dims:
        raise InputError(
            f"{view.place}: a time series needs trajectories, which are not stored. Set [output] times, "
            "name trajectory in [output] variables if the spec lists any, and run it again."
        )


def draw(view: View, ax: Axes) -> None:
    total = math.prod(view.axes.values())
    sample = _sample(view)
    status = view.load(view["status"].isel(sample)).ravel()
    trajectory = view["trajectory"].isel(sample)
    if "state" not in trajectory.dims:  # the user has selected one
        trajectory = trajectory.expand_dims("state")
    times, states = trajectory["time"], trajectory["state"].values
    values = view.load(trajectory.transpose("time", ..., "state")).reshape(times.size, status.size, states.size)

    width, alpha = (1.8, 1.0) if status.size == 1 else (0.9, 0.6)
    marker = "o" if times.size == 1 else ""
    entries: list[tuple[Artist, str]] = []
    for (number, name), (dashes, colour) in zip(enumerate(states), cycle(product(_DASHES, _COLOURS))):
        ax.plot(times.values, values[:, :, number], marker=marker, color=colour, ls=dashes, lw=width, alpha=alpha)
        entries.append((Line2D([], [], color=colour, linestyle=dashes), text.symbol(str(name))))
    ax.margins(x=0)

    remarks = (
        [] if total == 1 else [f"{total} points" if status.size == total else f"{status.size} of {total:,} points"]
    )
    for count, meaning in (((status == NOT_COMPUTED).sum(), "not computed"), ((status > OK).sum(), "failed")):
        if count:
            remarks.append(meaning if total == 1 else f"{count} {meaning}")
    text.label(ax, text.with_units("time", times), "value", view.title + remarks)
    text.legend(ax, entries if len(entries) <= _MOST_LEGEND_ENTRIES else [])


def _sample(view: View) -> dict[str, np.ndarray]:
    """Indices along each axis of a coarser grid, of few enough points to tell apart."""
    counts = {name: min(length, _MOST_POINTS) for name, length in view.axes.items()}
    while math.prod(counts.values()) > _MOST_POINTS:
        counts[max(counts, key=counts.__getitem__)] -= 1
    return {name: spread(view.axes[name], count) for name, count in counts.items()}
