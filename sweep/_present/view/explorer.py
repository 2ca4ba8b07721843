"""The maps that the page shows: slices of the store, or windows that are computed afresh."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep._present.plots.kinds.labels import COLOURS
from sweep._present.plots.parts.maps import FAILED
from sweep._present.plots.parts.scales import wants_log
from sweep._present.plots.parts.selection import Selection
from sweep._run.engine import Engine
from sweep._run.further_points import engine_of
from sweep._run.variables import VARIABLES
from sweep._store.layout import SAMPLE
from sweep._store.reading import Results, spread
from sweep._store.words import meanings
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.ode.status import NOT_COMPUTED, OK
from sweep_kernels.simd.stop import Stop

MOST_CELLS = 400  # along a side, which is about one to a pixel
_MOST_LISTED = 20_000  # values of an axis that the page is told
_TASKS, _MOST_BYTES = 16, 100_000_000
_FIRST = "regime", "outcome", "R0", "peak", "final"
_OTHER_COLOURS = {"ok": "#44aa99", "stable": "#44aa99", "marginal": "#ddcc77", "none": "#ffffff"}


@dataclass(frozen=True)
class View:
    """What the page has chosen."""

    variable: str
    own: dict[str, int]  # an index on each of the variable's own dimensions
    sides: list[str]  # across, and then up
    held: dict[str, int]  # an index on each other axis
    window: dict[str, tuple[float, float]]  # for the sides that are zoomed


class Explorer:
    def __init__(self, results: Results) -> None:
        self.results = Selection(results.dataset, results.place)
        self.spec = self.results.spec
        self.numeric = [name for name in self.results.sides if name != SAMPLE]
        self.drawn = [each.name for each in self.spec.samples]
        self._engines: dict[str, Engine] = {}
        self._lock, self._latest = threading.Lock(), Stop()

    def contents(self) -> dict[str, Any]:
        results, dataset = self.results, self.results.dataset
        names = sorted(
            map(str, dataset.data_vars), key=lambda name: (*_FIRST, name.rstrip("_")).index(name.rstrip("_"))
        )
        own = {name: [str(dim) for dim in dataset[name].dims if dim not in results.axes] for name in names}
        return {
            "title": results.model.get("name") or results.place,
            "variables": [
                {"name": name, "dims": own[name], "about": dataset[name].attrs.get("long_name", name)} for name in names
            ],
            "dims": [[dim, dataset[dim].values] for dim in {dim for dims in own.values() for dim in dims}],
            "axes": [
                {
                    "name": name,
                    "size": size,
                    "numeric": name in self.numeric,
                    "values": dataset[name].values if size <= _MOST_LISTED else None,
                }
                for name, size in results.axes.items()
            ],
        }

    def view(self, query: Mapping[str, Any]) -> View:
        """A query that does not fit the store raises ValueError, TypeError or LookupError."""
        axes, values = self.results.axes, self.results.dataset.data_vars[str(query["variable"])]
        sides, indices = [str(name) for name in query["sides"]], dict(query.get("indices", ()))
        if len(sides) > 2 or len(set(sides) & set(axes)) < len(sides):
            raise ValueError
        chosen = {str(dim): range(size)[indices.get(dim, 0)] for dim, size in values.sizes.items() if dim not in sides}
        window = {str(name): (float(low), float(high)) for name, (low, high) in query.get("window", ())}
        if not (set(window) <= set(sides) & set(self.numeric) and np.isfinite([*window.values()]).all()):
            raise ValueError
        own, held = (
            {dim: index for dim, index in chosen.items() if (dim in axes) == is_axis} for is_axis in (False, True)
        )
        return View(str(values.name), own, sides, held, window)

    def engine(self, key: str, **output: Any) -> Engine:
        """One for each `key`, for the store's spec with other outputs."""
        with self._lock:
            if key not in self._engines:
                self._engines[key] = engine_of(self.results, **output)
            return self._engines[key]

    def swept(self, indices: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Every swept name, given `values` for some axes and `indices` on the rest, which broadcast together."""
        found = dict(values)
        for name in self.spec.swept:
            if name not in found:
                numbers = self.results.numbers(name)
                found[name] = numbers.values[tuple(indices[str(dim)] for dim in numbers.dims)]
        return dict(
            zip(found, (each.astype(float).ravel() for each in np.broadcast_arrays(*found.values())), strict=True)
        )

    def across(self, view: View, name: str, count: int) -> np.ndarray:
        """The values of a zoomed side."""
        low, high = sorted(view.window[name])
        return (
            np.geomspace(low, high, count) if self.results.is_log(name) and low > 0 else np.linspace(low, high, count)
        )

    def map(self, view: View, side: int | None) -> dict[str, Any]:
        """`side` is the count of values along each zoomed side."""
        dataset, began = self.results.dataset, time.perf_counter()
        # Scenarios keep their order.
        order = {
            name: np.argsort(dataset[name].values) if name in self.numeric else np.arange(dataset.sizes[name])
            for name in view.sides
        }
        indices = {name: each[spread(len(each), MOST_CELLS)] for name, each in order.items() if name not in view.window}
        zoomed = {name: self.across(view, name, min(max(int(side or 0), 2), MOST_CELLS)) for name in view.window}
        values, status = self._computed(view, indices, zoomed) if zoomed else self._stored(view, indices)
        ticks = [zoomed[name] if name in zoomed else dataset[name].values[indices[name]] for name in view.sides]
        shown = np.where(status == NOT_COMPUTED, np.nan, values)
        words = meanings(dataset[view.variable])
        if zoomed and words:
            # A window follows this release's rules, which may have labels that the store's lacked.
            words = dict(enumerate(next(each.meanings for each in VARIABLES if each.name == view.variable.rstrip("_"))))
        return {
            "ticks": ticks,
            "indices": [indices.get(name) for name in view.sides],
            "log": [name in self.numeric and self.results.is_log(name) for name in view.sides],
            "values": shown.T,
            "labels": [
                [code, word, COLOURS.get(word) or _OTHER_COLOURS.get(word, FAILED)] for code, word in words.items()
            ],
            "logValues": not words and wants_log(shown[np.isfinite(shown)]),
            "done": float((status != NOT_COMPUTED).mean()),
            "failed": int((status > OK).sum()),
            "seconds": time.perf_counter() - began,
        }

    def _stored(self, view: View, indices: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """`status` is read first, so that a tile which a run finishes meanwhile is not shown empty."""
        results = self.results
        status, values = (
            results.load(each.isel(view.held | view.own, missing_dims="ignore").isel(indices).transpose(*view.sides))
            for each in (results["status"], results.dataset[view.variable])
        )
        return values, status

    def _computed(
        self, view: View, indices: dict[str, np.ndarray], zoomed: dict[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        variable = view.variable.rstrip("_")
        timed = {} if variable in ("trajectory", "Rt") else {"times": None}
        engine = self.engine(variable, variables=[variable], **timed)
        grids = dict(zip(view.sides, np.ix_(*((indices | zoomed)[name] for name in view.sides)), strict=True))
        swept = self.swept(view.held | grids, {name: grids[name] for name in zoomed})
        shape = [each.size for each in grids.values()]
        found = np.empty((2, count := int(np.prod(shape))))
        tasks = min(max(_TASKS, count * engine.bytes_per_point // _MOST_BYTES), count)
        self._latest.set()  # The page no longer waits for the window before.
        stop = self._latest = Stop()

        def work(task: int, _: Stop) -> None:
            part = {name: each[task::tasks] for name, each in swept.items()}
            results = engine.compute(part, len(range(task, count, tasks)), stop)
            found[:, task::tasks] = np.moveaxis(results[variable], 0, -1)[tuple(view.own.values())], results["status"]

        run_on_threads(work, range(tasks), usable_cores(), lambda _: None)
        values, status = found.reshape(2, *shape)
        return values, status
