"""The values of an indexed name: from lists, arrays, pandas, xarray or a file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep._spec import fields
from sweep._support.errors import InputError, at

from .array_layouts import read_layout, read_lone_column
from .members import Index, arrange, wrong_shape
from .numerals import is_number
from .sheets import TABLE_KEYS, frame_sheet, is_default, read_sheet

MAX_ENTRIES = 2**20
SPARE_ROWS = 50_000  # A file with more rows than entries by this many is not read to learn its shape.
FILE_KEYS = (*TABLE_KEYS, "column", "order")


def read_array(value: Any, indices: Sequence[Index], place: str) -> np.ndarray:
    """Finite numbers, with a dimension for each of `indices`, in the order of their members."""
    if (size := math.prod(len(members) for _, members in indices)) > MAX_ENTRIES:
        raise InputError(f"{place}: this has {size:,} entries, and the limit is {MAX_ENTRIES:,}. Use fewer members.")
    # pandas and xarray are recognised by their attributes, since importing them is slow.
    if hasattr(value, "dims") and hasattr(value, "ndim"):
        return _from_xarray(value, indices, place)
    if hasattr(value, "iloc"):
        return _from_pandas(value, indices, place)
    if not isinstance(value, Mapping):
        return arrange(_numbers(value, indices, place), [None] * len(indices), indices, place)
    table = fields.table(value, place, FILE_KEYS)
    if table.get("file") is None:
        raise InputError(f'{place}: there is no file. Write {{ file = "values.csv" }}, or a list.')
    if by_position := table.get("order") is not None:
        fields.choice(table["order"], f"{place}.order", ("file",))
    with at(place):
        sheet, column = read_sheet(table, most_rows=size + SPARE_ROWS), table.get("column")
        if len(indices) == 1 and column is None and sheet.delimiter in ", ":
            sheet = read_lone_column(sheet, table, indices[0])
        return read_layout(replace(sheet, by_position=by_position), indices, column)


def _numbers(value: Any, indices: Sequence[Index], place: str) -> np.ndarray:
    """The shape is checked first, so that nothing large or deep is read only to be refused."""
    shape: list[int] = []
    first = value
    while isinstance(first, list | tuple | range) and len(shape) <= len(indices):
        shape.append(len(first))
        first = first[0] if first else None
    shape += getattr(first, "shape", ())
    if len(shape) != len(indices) or math.prod(shape) > MAX_ENTRIES:
        raise wrong_shape(shape, indices, place)
    return np.array(_entries(value, shape, place), np.float64).reshape(shape)


def _entries(value: Any, shape: Sequence[int], place: str) -> Any:
    if not shape:
        return value if type(value) is float and math.isfinite(value) else fields.number(value, place)
    if not fields.is_sequence(value) or len(value) != shape[0]:
        raise fields.wrong(value, place, f"a list of {shape[0]} entries, like the first")
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        if value.shape == tuple(shape) and np.isfinite(value).all() and not np.ma.is_masked(value):
            return value
        value = value.tolist()
    word = "entry" if len(shape) == 1 else "row"
    return [_entries(item, shape[1:], f"{place}, {word} {i}") for i, item in enumerate(value, 1)]


def _by_name(dimensions: Sequence[Any], indices: Sequence[Index]) -> list[int]:
    """The dimension of each index: the one of its name, or else the next that has no index's name."""
    names = [name for name, _ in indices]
    if len(dimensions) != len(names) or len(set(names)) < len(names):
        return list(range(len(dimensions)))
    others = (i for i, dimension in enumerate(dimensions) if dimension not in names)
    return [dimensions.index(name) if name in dimensions else next(others, i) for i, name in enumerate(names)]


def _from_xarray(array: Any, indices: Sequence[Index], place: str) -> np.ndarray:
    if array.ndim != len(indices) or array.size > MAX_ENTRIES:
        raise wrong_shape(array.shape, indices, place)
    array = array.transpose(*(array.dims[i] for i in _by_name(array.dims, indices)))
    labels = [list(map(str, array[name].values.tolist())) if name in array.coords else None for name in array.dims]
    return arrange(_numbers(array.values, indices, place), labels, indices, place)


def _has_stale_row_numbers(frame: Any, indices: Sequence[Index]) -> bool:
    """Filtering or sorting a table whose labels are in a column leaves its old row numbers as the index."""
    index = frame.index
    if frame.ndim != 2 or not frame.size or index.name is not None or index.dtype.kind not in "iu":
        return False
    are_members = set(map(str, index.tolist())) == set(indices[0][1])
    return not are_members and any(isinstance(cell, str) and not is_number(cell) for cell in frame.iloc[0])


def _from_pandas(frame: Any, indices: Sequence[Index], place: str) -> np.ndarray:
    if _has_stale_row_numbers(frame, indices):
        frame = frame.reset_index(drop=True)
    axes, shape = frame.axes, tuple(len(members) for _, members in indices)
    if any(axis.nlevels > 1 for axis in axes) or sorted(frame.shape) != sorted(shape):
        return read_layout(frame_sheet(frame, place), indices, None)
    order = _by_name([axis.name for axis in axes], indices)
    labels = [None if is_default(axes[i]) else list(map(str, axes[i].tolist())) for i in order]
    return arrange(_numbers(frame.to_numpy().transpose(order), indices, place), labels, indices, place)
