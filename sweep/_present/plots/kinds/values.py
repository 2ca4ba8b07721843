"""Any number that each point has, as a map over two axes or a curve over one."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep._analysis.equilibria.labels import Stable
from sweep._present.plots.parts import scales, scenarios, text
from sweep._present.plots.parts.maps import (
    INFINITE,
    UNDEFINED,
    Map,
    along_side,
    curves,
    foot_marks,
    scale_values,
    unfinished,
)
from sweep._present.plots.parts.selection import Selection
from sweep._store.outputs import Output, pick_output
from sweep._support.errors import InputError
from sweep_kernels.ode.status import OK

_SHOWN, _RISING = "shown value", "still rising"  # no output has a space in its name


@dataclass(frozen=True, eq=False)
class Values:
    of: Output | None = None

    def check(self, selection: Selection) -> None:
        _, name = self._select(selection)
        if not selection.axes:
            raise InputError(
                f"{selection.place}: a map of {name} needs an axis, and this is one point. Sweep a parameter."
            )

    def draw(self, selection: Selection, ax: Axes) -> None:
        selection, name = self._with_values(selection.keep_axes(2))
        if scenarios.are_alone(selection):
            scenarios.draw_numbers(selection, ax, _usable(selection), name)
        elif len(selection.sides) == 1:
            _draw_curve(selection, ax, name)
        else:
            spanned = (
                scale_values(selection, lambda peer: _usable(self._with_values(peer)[0])) if selection.panels else None
            )
            _draw_map(selection, ax, name, spanned)

    def _with_values(self, selection: Selection) -> tuple[Selection, str]:
        values, name = self._select(selection)
        rising = _still_rising(selection, values)
        shown = {_SHOWN: values.astype(float).where(~rising).variable, _RISING: rising.variable}
        return replace(selection, dataset=selection.dataset.assign(shown)), name

    def _select(self, selection: Selection) -> tuple[xr.DataArray, str]:
        """The number at each point, and the words for it."""
        if self.of is None:
            raise InputError("of: the kind map needs an output to draw. Name one, as in --of peak:I (of= in Python).")
        dataset, of, remark = selection.dataset, self.of, ""
        if isinstance(of, str) and _has_branches(selection, name := of.partition(":")[0].strip()):
            dataset, remark = (
                dataset.assign({str(selection[name].name): _main_branch(selection, name)}),
                ", main branch",
            )
        values = pick_output(replace(selection, dataset=dataset), of, selection.groups)
        return values, text.with_units(text.output(str(values.name)) + remark, values)


def _has_branches(selection: Selection, name: str) -> bool:
    """Whether the output has a value for each equilibrium, with none selected away."""
    if not (
        name in selection
        and "branch" in selection[name].dims
        and "n_equilibria" in selection
        and "equations" in selection.model
    ):
        return False
    return selection[name].sizes["branch"] == selection.spec.output.branches


def _main_branch(selection: Selection, name: str) -> xr.DataArray:
    """The value on the last stable branch after the first, else on the last. NaN unless all are known and stored."""
    values, chosen = selection[name], selection["n_equilibria"]
    number = xr.DataArray(np.arange(1, values.sizes["branch"] + 1), dims="branch")
    if "stability" in selection:
        stable = (number * (selection["stability"] == Stable.STABLE)).max("branch")
        chosen = xr.where((stable > 1) & (chosen > 0) & (chosen <= len(number)), stable, chosen)
    return values.where(number == chosen).sum("branch", min_count=1).assign_attrs(values.attrs)


def _still_rising(selection: Selection, values: xr.DataArray) -> xr.DataArray:
    """A peak time of t_end says only that the run stopped before any peak."""
    is_peak_time = str(values.name).partition(":")[0].rstrip("_") == "peak_time"
    return values == selection.solver["t_end"] if is_peak_time and selection.solver else xr.zeros_like(values, bool)


def _gaps(selection: Selection) -> list[tuple[xr.DataArray, str, str]]:
    """The finished points that no scale has a place for."""
    values, finished = selection[_SHOWN], selection["status"] == OK
    return [
        (values.isnull() & finished & ~selection[_RISING], UNDEFINED, "no value"),
        (selection[_RISING] & finished, UNDEFINED, "highest at the end"),
        ((abs(values) == np.inf) & finished, INFINITE, "infinite"),
    ]


def _usable(selection: Selection) -> xr.DataArray:
    return selection[_SHOWN].where((selection["status"] == OK) & (abs(selection[_SHOWN]) < np.inf))


def _draw_map(selection: Selection, ax: Axes, name: str, spanned: np.ndarray | None) -> None:
    cells = Map(selection, ax)
    values = cells.load(_usable(cells.selection))
    known, remarks = values[~np.isnan(values)] if spanned is None else spanned, [name]
    if known.size:
        scale = scales.choose(known)
        mesh = cells.fill(values, cmap=scale.colours, norm=scale.norm)
        if bar := cells.colour_bar(mesh, ticks=scale.ticks, format=scale.format, extend=scale.extend):
            bar.set_label(name, parse_math=False, usetex=False)
            if scale.ticks is not None:
                bar.minorticks_off()
        remarks = []
    for where, colour, meaning in _gaps(selection):
        cells.mark(cells.count(where, 2)[1], colour, meaning)
    cells.mark_gaps()
    if "R0" in selection:
        cells.threshold(cells.load(cells.selection["R0"]), inline=False)
    cells.finish(remarks)


def _draw_curve(selection: Selection, ax: Axes, name: str) -> None:
    selection, x = along_side(selection, ax)
    y = selection.load(_usable(selection))
    if scales.wants_log(y[~np.isnan(y)]):
        ax.set_yscale("log")
    entries = curves(ax, x, y, selection.scenarios)
    gaps = [(x[selection.load(where)], colour, meaning) for where, colour, meaning in _gaps(selection)]
    text.label(ax, selection.symbol(selection.sides[0]), name, selection.title)
    text.legend(ax, entries + foot_marks(ax, [*unfinished(selection, x), *gaps]))
