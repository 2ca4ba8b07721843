"""What a user's `where`, `sel` or reduction has done to a sweep, made explicit so that a figure can say it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sweep._present.plots.parts.draws import status_along
from sweep._present.plots.parts.selection import ABSENT, KEPT, Selection
from sweep._store.layout import SAMPLE
from sweep._store.outputs import Output
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED, OK


def unmasked(selection: Selection) -> Selection:
    """With whole codes again, after xarray has made floats of them. Points that `where` blanked are not `KEPT`."""
    status, dataset = selection["status"], selection.dataset
    if status.dtype.kind != "f":
        return selection
    for name, each in selection.dataset.items():
        if "flag_meanings" in each.attrs and each.dtype.kind == "f" and name != status.name:
            is_averaged = selection.load((each % 1 > 0).any())  # A mean of labels is no label.
            dataset = dataset.drop_vars([name]) if is_averaged else dataset.assign({name: _codes(each)})
    # A mean of statuses is OK only if it is exactly that.
    rounded = status.where((status <= OK) | (status >= OK + 1), OK + 1).where(status >= OK)
    dataset = dataset.assign({status.name: _codes(rounded)})
    if selection.load(status.isnull().all()):
        raise InputError(f"{selection.place}: the selection has no points. Select some before plotting.")
    if selection.load(status.isnull().any()):
        words = "not selected" + " or not computed" * bool(selection.load((status < OK).any()))
        dataset = dataset.assign({KEPT: status.notnull()}).assign_attrs({ABSENT: words})
    return replace(selection, dataset=dataset)


def _codes(values: xr.DataArray) -> xr.DataArray:
    return values.fillna(NOT_COMPUTED).astype(np.uint8).assign_attrs(values.attrs)


def following(selection: Selection, of: Output | None) -> Selection:
    """Without the axes that an array lacks. It was either taken at one of their values, or reduced over them."""
    if not isinstance(of, xr.DataArray):
        return selection
    lacking = [name for name in selection.axes if name not in of.dims]
    held = {name: of[name].item() for name in lacking if name in of.coords and not of[name].ndim}
    selection = selection.at(held)
    if not (reduced := [name for name in lacking if name not in held]):
        return selection
    status = selection["status"]
    known = (status == OK).any(reduced) & ((status != NOT_COMPUTED) | ~selection.kept).all(reduced)
    names = [f"{selection.axes[name]:,} samples" if name == SAMPLE else selection.symbol(name) for name in reduced]
    return selection.with_only(status_along(status, reduced, known), {}).noting(f"over {' and '.join(names)}")
