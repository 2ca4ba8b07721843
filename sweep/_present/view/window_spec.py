"""The spec of a sweep over just what the page shows."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep._readers.groups import split
from sweep._spec import load_stored
from sweep._spec.sections.axes import Axis
from sweep._spec.sections.swept_names import INITIAL
from sweep._spec.spec_text import spec_text
from sweep._store.layout import SAMPLE, SPEC_KEY, free_name
from sweep._support.errors import InputError

from .explorer import Explorer
from .views import View

Tables = dict[str, dict[str, Any]]
_OTHERS_STAY = "# The first scenario is the one shown. The others stay, as some values are used only by them.\n"


def spec_of_window(explorer: Explorer, view: View) -> dict[str, str]:
    results = explorer.results
    tables = json.loads(results.dataset.attrs[SPEC_KEY])
    shown = results.dataset.coords.to_dataset().isel(view.held | view.stored)
    axes = [axis for axis in explorer.spec.axes if not axis.labels]
    for axis, (table, key) in zip(axes, list(_axis_keys(tables, axes)), strict=True):
        values = view.fresh.get(axis.name, shown[axis.name].values)
        if not values.size:
            raise InputError("This window holds no points. Drag a larger one.")
        if axis.name in view.stored and np.array_equal(values, np.sort(axis.values)):
            continue
        tables[table][key] = value = _as_typed(values)
        if isinstance(value, list) and _has_members(tables, key):
            # A list would give each member a value, so the axis needs a name of its own.
            name = free_name(f"{axis.name}_value", [*tables["parameters"], *explorer.spec.model.parameters])
            tables["parameters"][name], tables[table][key] = value, name
    if explorer.spec.samples:
        if not shown[SAMPLE].size:
            raise InputError("This window holds no draws. Drag a larger one.")
        if not _is_whole_design(tables, shown[SAMPLE].values):
            tables["samples"] = {each.name: shown[each.name].values.ravel().tolist() for each in explorer.spec.samples}
    if not results.scenario:
        return {"text": spec_text(tables)}
    scenarios = {label: tables["scenarios"][label] for label in shown[results.scenario].values.ravel().tolist()}
    try:
        load_stored(alone := tables | {"scenarios": scenarios})
    except InputError:
        return {"text": _OTHERS_STAY + spec_text(tables | {"scenarios": scenarios | tables["scenarios"]})}
    return {"text": spec_text(alone)}


def _axis_keys(tables: Tables, axes: list[Axis]) -> Iterator[tuple[str, str]]:
    """The table and the key of each axis, in their order. A list for a name with an index holds its members' values."""
    names, indices = {axis.name for axis in axes}, tables.get("indices", {})
    for table, prefix in ("parameters", ""), ("initial", INITIAL):
        for key, value in tables.get(table, {}).items():
            is_one = not _is_over(key, indices) if "[" in key else prefix + key in names
            if "start" in value if isinstance(value, Mapping) else isinstance(value, list) and is_one:
                yield table, key


def _is_over(key: str, indices: Mapping[str, Any]) -> bool:
    return any(part.strip() in indices for part in split(key)[1])


def _has_members(tables: Tables, key: str) -> bool:
    is_subscripted = re.search(rf"(?<!\w){re.escape(key)}\s*\[", spec_text(tables))
    return bool(is_subscripted) or _is_over(key, tables.get("indices", {}))


def _as_typed(values: np.ndarray) -> float | list[float] | dict[str, Any]:
    """A number, a range if the values are one, or else a list."""
    if not values.ndim:
        return float(values)
    start, stop, num = float(values[0]), float(values[-1]), len(values)
    if np.allclose(values, np.linspace(start, stop, num), rtol=1e-14, atol=0):
        return {"start": start, "stop": stop, "num": num}
    if start > 0 and np.allclose(values, np.geomspace(start, stop, num), rtol=1e-14, atol=0):
        return {"start": start, "stop": stop, "num": num, "scale": "log"}
    return list(map(float, values))


def _is_whole_design(tables: Tables, numbers: np.ndarray) -> bool:
    """Whether the stored design gives just the draws with these numbers."""
    return "ranges" in tables["samples"] and np.array_equal(
        numbers, np.arange(len(load_stored(tables).samples[0].values))
    )
