"""The `[samples]` table: a design, a file, or the user's own arrays."""

import functools
import hashlib
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep._spec import fields
from sweep._spec.data.columns import chosen_titles, match_name, read_columns, read_draws
from sweep._spec.data.sheets import TABLE_KEYS, Sheet
from sweep._support.errors import InputError

from .axes import Axis, read_list
from .designs import read_design

_FILE_KEYS = (*TABLE_KEYS, "columns")
SAMPLE_KEYS = ("method", "num", "seed", "ranges", *_FILE_KEYS)
_DIGESTS = "digests"  # stands for the user's own draws in a stored spec


def is_settings(value: object) -> bool:
    """Whether this says how to get draws, rather than holding them. A parameter may be called `seed` or `num`."""
    if not isinstance(value, Mapping) or hasattr(value, "data_vars"):
        return False
    arrays = [key for key, item in value.items() if fields.is_sequence(item)]
    return not arrays or any(key in value and key not in arrays for key in ("method", "ranges", "file"))


def merge_samples(base: Any, over: Any, folder: Path) -> Any:
    """Only a design is changed key by key. The file of `base` is found from `folder`."""
    if any(is_settings(table) and "://" in str(table.get("file")) for table in (base, over)):
        # Not quoted, as a URL may hold a password.
        raise InputError("[samples] file: this is a URL. Download the file, and give its path.")
    if over is None:
        if is_settings(base) and isinstance(base.get("file"), str | os.PathLike):
            base = {**base, "file": folder / os.path.expanduser(base["file"])}
        over = base
    elif is_settings(base) and is_settings(over) and "ranges" in base and over.get("file") is None:
        over = {**base, **over}
    return DrawsFile(over) if is_settings(over) and over.get("file") is not None else over


def read_samples(given: Any, known: Collection[str]) -> tuple[list[Axis], fields.Table]:
    """The draws of each name, and plain data that tells them from any others."""
    if not is_settings(given):
        return _own(_arrays(given, known), known)
    if _DIGESTS in given:
        raise InputError(
            "[samples]: a stored spec does not hold the draws. "
            "Pass them from the dataset's coordinates, as in samples=ds[['beta', 'gamma']]."
        )
    table = {key: value for key, value in fields.table(given, "[samples]", SAMPLE_KEYS).items() if value is not None}
    if "file" not in table:
        return read_design(fields.table(table, "[samples]", SAMPLE_KEYS[:4]), known)
    if others := [key for key in table if key not in _FILE_KEYS]:
        raise InputError(f"[samples]: '{others[0]}' belongs to a design, and a file brings its own draws. Remove one.")
    sheet, titles = given.opened
    return _own(read_columns(sheet, titles, known), known)


class DrawsFile(dict[str, Any]):
    """The table of a file of draws. Its titles are needed before the equations are read, and its numbers after."""

    @functools.cached_property
    def opened(self) -> tuple[Sheet, dict[int, str]]:
        sheet, columns = read_draws(self), self.get("columns")
        return sheet, chosen_titles(sheet, columns and fields.texts(columns, "[samples] columns", '["beta", "gamma"]'))


def _arrays(given: Any, known: Collection[str]) -> Mapping[Any, Any]:
    """pandas and xarray are recognised by their attributes, since importing them is slow."""
    if hasattr(given, "data_vars"):
        # An index only numbers the draws, unless it has a parameter's name.
        names = [*given.data_vars, *(name for name in given.coords if name in known)]
        if len({frozenset(given[name].dims) for name in names}) > 1:
            raise InputError("samples: the variables have different dimensions. Select those that make the draws.")
        return {name: given[name].transpose(*given[names[0]].dims).values.ravel() for name in names}
    if hasattr(given, "iloc") and hasattr(given, "columns"):
        if given.columns.has_duplicates:
            raise InputError(f"samples: '{given.columns[given.columns.duplicated()][0]}' heads two columns. Drop one.")
        levels = {name: given.index.get_level_values(name) for name in given.index.names if name in known}
        return {name: np.asarray(column) for name, column in (levels | dict(given.items())).items()}
    if not isinstance(given, Mapping):
        raise fields.wrong(
            given, "samples", "a table such as {'file': 'draws.csv'}, a DataFrame, a Dataset or a dict of named arrays"
        )
    return given


def _own(arrays: Mapping[Any, Any], known: Collection[str]) -> tuple[list[Axis], fields.Table]:
    draws: dict[str, Axis] = {}
    for key, array in arrays.items():
        place = f"[samples] {key}"
        if (name := match_name(str(key), known, place)) in draws:
            raise InputError(f"{place}: '{name}' is given twice. Remove one.")
        if not fields.is_sequence(array):
            raise fields.wrong(array, place, "an array with a value for each draw")
        # Adding 0 makes -0 and 0 the same draw.
        values = read_list(array if np.ma.isMaskedArray(array) else getattr(array, "values", array), place) + 0.0
        values.flags.writeable = False
        draws[name] = Axis(name, values, log=False)
    if not draws:
        raise InputError("samples: there are no columns. Give an array for at least one name.")
    first, *rest = draws.values()
    for other in rest:
        if len(other.values) != len(first.values):
            raise InputError(
                f"[samples] {other.name}: there are {len(other.values):,} values, and {first.name} has "
                f"{len(first.values):,}. Give every name one value for each draw."
            )
    digests = {name: hashlib.sha256(each.values.astype("<f8").tobytes()).hexdigest() for name, each in draws.items()}
    return list(draws.values()), {"num": len(first.values), _DIGESTS: digests}
