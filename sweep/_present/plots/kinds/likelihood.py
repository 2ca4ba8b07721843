"""The log-likelihood less its best value, coloured only where it is close to that."""

import numpy as np
from scipy.special import chdtri

from sweep._analysis.fit import best_point
from sweep._present.plots.parts import draws, scales, text
from sweep._present.plots.parts.numbers import SHOWN, Numbers
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Selection
from sweep._store.layout import SAMPLE
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED

NAME = "log-likelihood less the best"
DEPTH = 8.0  # A point this far down has under a thousandth of the best one's weight.
_IMPOSSIBLE = "#c2a5cf", "cannot give the data"


def best_of(selection: Selection) -> tuple[dict[str, int], float]:
    if not (best := best_point(selection)):
        raise InputError(
            f"{selection.place}: no finished point can have given the observations. See `sweep info` for failures, "
            "and check that the model is above zero wherever a count is."
        )
    return best


def prepare(selection: Selection, request: Request) -> tuple[Selection, Numbers]:
    """Further axes and the draws are profiled out, since a slice through their middles could miss the best region."""
    indices, best = best_of(selection)
    kept = selection.keep_grid(2).grid
    hidden = [name for name in selection.sides if name not in kept]
    status, logs = selection["status"], selection["log_likelihood"] - best
    place = {name: selection.dataset[name].values[index] for name, index in indices.items() if name not in hidden}
    if hidden:
        logs = logs.fillna(-np.inf).max(hidden).where(logs.notnull().any(hidden))
        status = draws.status_along(status, hidden, logs.notnull() & (status != NOT_COMPUTED).all(hidden))
        names = [f"{selection.axes[name]:,} samples" if name == SAMPLE else selection.symbol(name) for name in hidden]
        selection = selection.noting(f"the best over {' and '.join(names)}")
    selection = selection.with_only(status, {SHOWN: logs})
    # Wilks's theorem: twice the drop from the best is chi-squared, with a degree of freedom for each axis shown.
    drop = float(chdtri(len(kept), 0.05)) / 2
    bounds = {-drop: f"approximate 95% confidence ({text.number(round(-drop, 1))})"} if kept else {}
    shown = Numbers(NAME, request.levels, scales.below_best(DEPTH), below=_IMPOSSIBLE, bounds=bounds, best=place)
    return selection.loaded() if hidden else selection, shown
