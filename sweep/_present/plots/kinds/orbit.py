"""The orbit diagram: the late states in `section`, over one axis."""

import numpy as np
from matplotlib.axes import Axes

from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts import text
from sweep._present.plots.parts.maps import UNDEFINED, foot_marks, unfinished
from sweep._present.plots.parts.ordinate import Ordinate
from sweep._present.plots.parts.selection import Selection
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

_MOST_POINTS = 5000
# Values that span this factor get a log scale.
_DECADES = 100


def check(selection: Selection) -> None:
    if "section" not in selection:
        raise InputError(
            f"{selection.place}: an orbit diagram needs section, which is not stored. "
            "Name it in [output] variables and run the spec again."
        )
    if not selection.axes:
        raise InputError(
            f"{selection.place}: an orbit diagram needs an axis, and this is one point. Sweep a parameter."
        )


def draw(selection: Selection, ax: Axes) -> None:
    selection = selection.keep_axes(1).in_order(_MOST_POINTS)
    (axis,) = selection.axes
    height = Ordinate.of(selection, selection.quantities)
    x = selection.dataset[axis].values
    y = height.stored(selection, "section").reshape(len(x), -1)
    gaps = unfinished(selection, x)
    gaps.append((x[np.isnan(y).all(axis=1) & (selection.load(selection["status"]) == OK)], UNDEFINED, "no crossings"))

    # An infection that is dying out would stretch the scale over hundreds of decades.
    extinct = _extinct(selection) & bool(set(height.states) & set(selection.infected))
    lasting = y[~extinct[:, None] & np.isfinite(y)]
    positive = lasting[lasting > 0]
    if positive.size and lasting.min() >= 0 and positive.max() > _DECADES * positive.min():
        ax.set_yscale("log")
        gaps.append((x[extinct], COLOURS["disease_free"], "disease-free"))
        gaps.append((x[~extinct & (y == 0).any(axis=1)], "#000000", "zero"))
        y = np.where(extinct[:, None] | (y == 0), np.nan, y)

    ax.set_xscale("log" if selection.is_log(axis) else "linear")
    size = float(np.clip(500 / len(x), 1.0, 3))
    ax.plot(x.repeat(y.shape[1]), y.ravel(), "o", color="#222222", ms=size, mew=0, rasterized=True)
    entries = foot_marks(ax, gaps)
    ax.margins(x=0.01)
    when = "once a forcing period" if selection.is_periodic else "at each maximum"
    text.label(ax, selection.symbol(axis), height.label, [*selection.title, f"late states {when}"])
    text.legend(ax, entries)


def _extinct(selection: Selection) -> np.ndarray:
    if "outcome" not in selection:
        return np.zeros(selection["status"].shape, bool)
    codes = [code for code, word in meanings(selection["outcome"]).items() if word == "disease_free"]
    return np.isin(selection.load(selection["outcome"]), codes)
