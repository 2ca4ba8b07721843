"""Any output that has a number for each point."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sweep._analysis.equilibria.labels import Stable
from sweep._present.plots.parts import text
from sweep._present.plots.parts.numbers import RISING, SHOWN, UNPEAKED, Numbers, rising_flag
from sweep._present.plots.parts.request import Request
from sweep._present.plots.parts.selection import Selection
from sweep._store.outputs import Output, pick_output
from sweep._support.errors import InputError


def prepare(selection: Selection, request: Request) -> tuple[Selection, Numbers]:
    if request.of is None:
        raise InputError("of: the kind map needs an output to draw. Name one, as in --of peak:I (of= in Python).")
    selection = selection.keep_grid(2)
    values, name = _select(selection, request.of)
    shown = {SHOWN: values.astype(float)}
    if str(values.name).partition(":")[0].rstrip("_") == "peak_time" and selection.solver:
        # A peak time of t_end says only that the run stopped before any peak.
        shown[UNPEAKED] = values == selection.solver["t_end"]
        shown[SHOWN] = shown[SHOWN].where(~shown[UNPEAKED])
    if (rising := rising_flag(selection, str(values.name))) is not None:
        shown[RISING] = rising
    dataset = selection.dataset.assign({key: each.variable for key, each in shown.items()})
    return Numbers(name, request.levels).compared(replace(selection, dataset=dataset), request)


def _select(selection: Selection, of: Output) -> tuple[xr.DataArray, str]:
    """The number at each point, and the words for it."""
    dataset, remark = selection.dataset, ""
    if isinstance(of, str) and _has_branches(selection, name := of.partition(":")[0].strip()):
        dataset, remark = dataset.assign({str(selection[name].name): _main_branch(selection, name)}), ", main branch"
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
