"""The values that the page draws: read from the store, or computed afresh for a window."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts.scales import wants_log
from sweep._run.engine import Engine
from sweep._run.variables import VARIABLES
from sweep._run.variables.rising import YES
from sweep._store.layout import SAMPLE, free_name
from sweep._store.words import meanings
from sweep._support.errors import InputError
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.ode.status import NOT_COMPUTED, OK
from sweep_kernels.simd.stop import Stop

from .explorer import Explorer
from .views import View

_TASKS, _MOST_BYTES = 16, 100_000_000
_DECLARED = {each.name: each for each in VARIABLES}
_UNFINISHED_IF_RISING = "peak", "peak_time", "total"
_THRESHOLDS = "R0", "Rt", "strain_R0", "invasion"  # whose colours part at 1
# For the words that the figures give no colour, by their codes. Paul Tol's "muted" scheme, and then darker ones.
_PALETTE = "#88ccee", "#cc6677", "#ddcc77", "#332288", "#117733", "#aa4499", "#999933", "#882255", "#ee8866", "#000000"


def describe_map(explorer: Explorer, view: View) -> dict[str, Any]:
    """The arrays of values are flat, with the first of `view.dims` varying fastest."""
    results, began, name = explorer.results, time.perf_counter(), view.variable.rstrip("_")
    flags = ["status", *["still_rising"] * (name in _UNFINISHED_IF_RISING and "still_rising" in results)]
    values, status, *rising = (
        each.ravel("F") for each in (_computed if view.fresh else _stored)(explorer, view, flags)
    )

    def words_of(variable: str) -> dict[int, str]:
        """A window follows this release's rules, which may have labels that the store's lacked."""
        return dict(enumerate(_DECLARED[variable].meanings or ())) if view.fresh else meanings(results[variable])

    words, is_known = words_of(name if view.fresh else view.variable), status != NOT_COMPUTED
    if name in _DECLARED and not words and results.dataset[view.variable].dtype.kind in "iu":
        is_known = (status == OK) & (values >= 0)  # A count has no NaN to mark a failure or a search that gave up.
    values = np.where(is_known, values, np.nan)
    held = results.dataset.isel(view.held)
    return {
        "sides": [_side(explorer, view, side) for side in view.sides],
        "draws": view.stored.get(SAMPLE),
        "held": [[each, held[each].values] for each in explorer.spec.swept if not held[each].ndim],
        "values": values,
        "status": status,
        "statuses": list(words_of("status").items()),
        "rising": np.flatnonzero(rising[0] == YES) if rising else [],
        "labels": [
            [code, word, COLOURS.get(word, _PALETTE[(code - 1) % len(_PALETTE)])] for code, word in words.items()
        ],
        "scale": "labels" if words else _scale(name, values),
        "isFresh": bool(view.fresh),
        "inStore": math.prod(results.axes[dim] for dim in view.dims),
        "missing": int((status == NOT_COMPUTED).sum()),
        "failed": int((status > OK).sum()),
        "seconds": time.perf_counter() - began,
    }


def _side(explorer: Explorer, view: View, name: str) -> dict[str, Any]:
    """A point's tick is at its index, divided by `stride`, modulo the number of ticks."""
    results, dim = explorer.results, explorer.dims[name]
    return {
        "name": name,
        "ticks": view.fresh[name] if name in view.fresh else results.dataset[name].values[view.stored[dim]],
        "stride": math.prod(view.shape[: view.dims.index(dim)]),
        "log": name != results.scenario and results.is_log(name),
    }


def _scale(name: str, values: np.ndarray) -> str:
    if name in _THRESHOLDS:
        return "threshold"
    return "likelihood" if name == "log_likelihood" else "log" if wants_log(values[np.isfinite(values)]) else "linear"


def _stored(explorer: Explorer, view: View, flags: list[str]) -> list[np.ndarray]:
    """The variable and then the flags, each of `view.shape`."""
    results = explorer.results
    if 0 in view.shape:
        return [np.empty(view.shape, int)] * (1 + len(flags))
    values = results.dataset[view.variable].isel(view.own).sum(list(view.own), skipna=False)
    values = values.broadcast_like(results["status"])
    # `status` is read first, so that a tile which a run finishes meanwhile is not shown empty.
    *found, last = (
        results.load(each.isel(view.held).isel(view.stored).transpose(*view.dims))
        for each in (*(results[name] for name in flags), values)
    )
    return [last, *found]


def _computed(explorer: Explorer, view: View, flags: list[str]) -> list[np.ndarray]:
    """Like `_stored`."""
    name = view.variable.rstrip("_")
    if name not in _DECLARED:
        raise InputError(f"'{view.variable}' was added to the dataset, so a window of it cannot be computed.")
    timed = {} if any(dim.name == "time" for dim in _DECLARED[name].dims) else {"times": None}
    engine = explorer.engine(name, variables=list(dict.fromkeys([name, *flags])), **timed)
    positions = _positions(explorer, engine, name, view.own)
    grids = dict(zip(view.dims, np.ix_(*((view.stored | view.fresh)[dim] for dim in view.dims)), strict=True))
    swept = explorer.swept(view.held | grids, {dim: grids[dim] for dim in view.fresh})
    found = np.empty((1 + len(flags), count := math.prod(view.shape)))
    tasks, stop = min(max(_TASKS, count * engine.bytes_per_point // _MOST_BYTES), count), explorer.supersede()

    def work(task: int, _: Stop) -> None:
        part = {key: each[task::tasks] for key, each in swept.items()}
        computed = engine.compute(part, len(range(task, count, tasks)), stop)
        values = computed[name]
        for along in positions:
            values = values[:, along].sum(axis=1)
        found[:, task::tasks] = values, *(computed[flag] for flag in flags)

    run_on_threads(work, range(tasks), usable_cores(), lambda _: None)
    return list(found.reshape(-1, *view.shape))


def _positions(explorer: Explorer, engine: Engine, name: str, own: Mapping[str, list[int]]) -> list[list[int]]:
    """`own` as positions in the engine's arrays, of which the dataset may hold a selection."""
    dataset, spec, found = explorer.results.dataset, engine.spec, []
    for dim, length in zip(_DECLARED[name].dims, _DECLARED[name].shape(spec), strict=True):
        key = free_name(dim.name, spec.swept)
        if dim.coordinate and key in dataset.coords:
            labels = np.atleast_1d(dataset[key].values)[own.get(key, [0])].tolist()
            found.append(list(map(dim.coordinate(spec).tolist().index, labels)))
        elif key in own and dataset.sizes[key] == length:
            found.append(own[key])
        else:
            raise InputError(f"The selection does not say which {dim.name} it holds. For a window, view all of them.")
    return found
