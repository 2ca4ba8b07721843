"""The value of one axis at which an output crosses a level, over the other axes or the draws."""

from dataclasses import replace

import numpy as np

from sweep._present.plots.parts import draws, text
from sweep._present.plots.parts.maps import INFINITE, UNDEFINED
from sweep._present.plots.parts.numbers import RISING, SHOWN, Numbers, rising_flag
from sweep._present.plots.parts.request import MEAN, Request
from sweep._present.plots.parts.selection import KEPT, Selection
from sweep._run.thresholds import locate_threshold
from sweep._store.layout import SAMPLE
from sweep._store.outputs import pick_output
from sweep._support.errors import InputError

_MOST_VALUES, _MOST_LINES = 400, 2 * 10**6  # Along a side, and in all. Each line costs several further points.
_CROSS_AT_ONE = ("R0", "strain_R0", "invasion")
_STAYS_BELOW = "#c2a5cf"


def prepare(selection: Selection, request: Request) -> tuple[Selection, Numbers]:
    along, of, level = _question(selection, request)
    selection = selection.keep_grid(2 + (along in selection.grid), first=[along])
    selection = _affordable(selection, [name for name in selection.grid if name != along])
    found = locate_threshold(selection, along, of, level)
    draws.require_same_weights(selection, along, "threshold")
    values, axis = pick_output(selection, of, selection.groups), selection.symbol(along)
    output, number = text.output(str(values.name)), text.number(level)
    name = f"{axis} at which {output} {'=' if output == text.R0 else 'crosses'} {number}"
    if not found.dims:
        answer = f"The {name} is {float(found):.6g}" if found.notnull() else "There is no crossing"
        raise InputError(
            f"{selection.place}: a critical value is drawn over another axis, scenarios or samples, and "
            f"{selection.typed_name(along)} is the only axis here. {answer}. "
            "Sweep a second parameter, or draw the kind map with the same --of and --level."
        )

    above, below = (found.copy(data=selection.load(each.all(along))) for each in (values > level, values < level))
    marks = (INFINITE, f"{output} > {number} at every {axis}"), (_STAYS_BELOW, f"{output} < {number} at every {axis}")
    shown = Numbers(name, missing=(UNDEFINED, "not located"), above=marks[0], below=marks[1])
    lowest = values.isel({along: int(selection.dataset[along].values.argmin())})
    starts_above = selection.load(lowest > level)[found.notnull().values]
    if not starts_above.any():  # So +inf is always on the side from which the other lines cross.
        above, below, shown = below, above, replace(shown, above=marks[1], below=marks[0])
    status = draws.status_along(selection["status"], [along], found.notnull() | above | below)
    sampled, ordered = SAMPLE in selection.axes, starts_above.all() or not starts_above.any()
    if request.baseline is None and (ordered or not sampled):
        # A draw that does not cross must count as beyond the axis, or the quantiles would be of the mild draws alone.
        found = found.where(~above, np.inf).where(~below, -np.inf)
    if (sampled and found.ndim > 1) or request.baseline is not None:
        shown = _of_several(shown, request)

    variables = {SHOWN: found}
    if (rising := rising_flag(selection, of)) is not None:
        variables[RISING] = (rising & (values < level)).any(along)
        shown = replace(shown, rising=f"under {number}, but still rising")
    if KEPT in selection:
        variables[KEPT] = selection[KEPT].any(along)
    if sampled and "log_likelihood" in selection:
        variables["log_likelihood"] = selection["log_likelihood"].isel({along: 0}, drop=True)
    return shown.compared(selection.with_only(status, variables).loaded(), request)


def _affordable(selection: Selection, sides: list[str]) -> Selection:
    per_cell = selection.axes.get(SAMPLE, 1) * max(len(selection.scenarios), 1)
    most = int(np.clip((_MOST_LINES / per_cell) ** (1 / max(len(sides), 1)), 2, _MOST_VALUES))
    is_thinned = any(selection.axes[name] > most for name in sides)
    return selection.in_order(most, sides).noting(*["on a coarser grid"] * is_thinned)


def _of_several(shown: Numbers, request: Request) -> Numbers:
    """With the words for a gap in what rests on several lines."""
    missing = UNDEFINED, "not every one crosses"
    if request.summary == MEAN or request.baseline is not None:
        return replace(shown, missing=missing, above=missing, below=missing)
    above, below = ((colour, f"{words} (many draws)") for colour, words in (shown.above, shown.below))
    return replace(shown, above=above, below=below)


def _question(selection: Selection, request: Request) -> tuple[str, str, float]:
    of = "R0" if request.of is None else request.of
    if request.along is None:
        example = f", as in --along {selection.typed_name(selection.grid[0])}" if selection.grid else ""
        raise InputError(f"along: the kind critical needs the axis to search. Name it{example} (along= in Python).")
    if not isinstance(of, str):
        raise InputError("of: the kind critical computes further points, so it needs a name. Give one, like 'peak:H'.")
    if len(request.levels) > 1 or not (request.levels or of.partition(":")[0].strip() in _CROSS_AT_ONE):
        raise InputError(f"level: the kind critical needs the one level that {of} is to cross. Give it with --level.")
    return selection.axis_named(request.along), of, request.levels[0] if request.levels else 1
