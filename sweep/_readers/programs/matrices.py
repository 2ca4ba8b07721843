"""Arrays as R, MATLAB and Julia have them: counted from 1, and laid out by columns.

All have two dimensions here, so that a vector is a column, or in MATLAB a row.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .library import filled, whole
from .terms import Term, Untranslatable, cells, check_size, elementwise, is_condition, node_of, value_of, wrapped


def matrix(value: Any) -> np.ndarray:
    if isinstance(value, dict | list | tuple):
        return stacked([[item] for item in (value.values() if isinstance(value, dict) else value)])
    array = cells(value) if value is not None else np.empty((0, 0), object)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def settled(array: Any) -> Any:
    """A matrix of one cell is a number."""
    return array.item() if isinstance(array, np.ndarray) and array.size == 1 else wrapped(array)


def flat(value: Any) -> np.ndarray:
    return matrix(value).ravel("F")


def stacked(rows: Sequence[Sequence[Any]]) -> np.ndarray:
    blocks = [kept for row in rows if (kept := [x for item in row if (x := matrix(item)).size])]
    check_size(sum(block.size for row in blocks for block in row))
    return np.vstack([np.hstack(row) for row in blocks]) if blocks else np.empty((0, 0), object)


def is_mask(key: Any) -> bool:
    return cells(key).size > 0 and all(isinstance(cell, bool | np.bool_) for cell in cells(key).flat)


def _places(key: Any, size: int) -> Any:
    """From 0."""
    if isinstance(key, slice):
        return np.arange(size)
    if is_mask(key):
        if cells(key).size != size:
            raise Untranslatable("these truth values are not one for each element. List the positions instead.")
        return np.flatnonzero(flat(key))
    places = np.array(whole(flat(key)), int)
    if places.size and places.min() < 1:
        raise Untranslatable("positions count from 1 in this language. To leave one out, list the others.")
    return places - 1


def element(base: Any, keys: Sequence[Any], *, keeps_rows: bool, is_view: bool = False) -> Any:
    if isinstance(base, dict | list | tuple) and len(keys) == 1 and isinstance(keys[0], float):
        return list(base.values() if isinstance(base, dict) else base)[_places(keys[0], 0)[0]]
    array = matrix(base)
    if len(keys) == 1:
        chosen = flat(array)[places := _places(keys[0], array.size)]
        is_vector = 1 in array.shape and array.size > 1
        is_row = not isinstance(keys[0], slice) and (array if is_vector else matrix(keys[0])).shape[0] == 1
        part = chosen[None] if keeps_rows and is_row else chosen[:, None]
        if is_view:
            return wrapped(array.T.reshape(-1, 1)[_as_slice(places)])
        return settled(part)
    rows, columns = (_places(key, size) for key, size in zip(keys, array.shape, strict=True))
    part = array[_as_slice(rows), _as_slice(columns)] if is_view else array[np.ix_(rows, columns)]
    return settled(part.T if not keeps_rows and isinstance(keys[0], float) else part)


def _as_slice(places: np.ndarray) -> slice:
    if (np.diff(places) != 1).any():
        raise Untranslatable("a view must be of positions that follow one another. Assign to the array itself.")
    return slice(places[0], places[-1] + 1)


def with_element(base: Any, keys: Sequence[Any], value: Any, *, in_place: bool, starts_as_row: bool) -> Any:
    """R and MATLAB copy an array that is changed, and lengthen it if need be."""
    array = matrix(base) if in_place else matrix(base).copy()
    if len(keys) == 1 and any(isinstance(cell, Term) for cell in flat(keys[0])):  # as in y[y < 0] <- 0
        if not all(is_condition(cell.node) for cell in flat(keys[0]) if isinstance(cell, Term)):
            raise Untranslatable("this position depends on the time, a state or a parameter. Choose it with 'if'.")
        array[...] = matrix(elementwise("where", matrix(keys[0]), value_of(node_of(value)), array))
        return settled(array)
    places = [_places(key, size) for key, size in zip(keys, array.shape if keys[1:] else [array.size], strict=True)]
    needed = [int(each.max(initial=-1)) + 1 for each in places]
    if not keys[1:]:
        is_row = array.shape[1] > 1 or (starts_as_row and array.size < 2)
        needed = [0, 0] if needed[0] <= array.size else [1, needed[0]] if is_row else [needed[0], 1]
    if (shape := tuple(np.maximum(array.shape, needed))) != array.shape and not in_place:
        longer = cells(filled(shape, 0.0 if starts_as_row else None))
        longer[: array.shape[0], : array.shape[1]] = array
        array = longer
    where = np.ix_(*places) if keys[1:] else np.unravel_index(places[0], array.shape, "F")
    values = flat(value)
    array[where] = values if values.size == 1 else values.reshape(array[where].shape, order="F")
    return wrapped(array)
