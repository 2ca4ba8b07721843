"""One opening of a store: what can be chosen in it, and the engines that compute further points."""

import hashlib
import threading
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from sweep._run.engine import Engine
from sweep._run.further_points import engine_of
from sweep._spec.stored import stored_spec
from sweep._store.layout import SAMPLE, SPEC_KEY
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep_kernels.simd.stop import Stop

from .variables import offered

_IN_MEMORY = "dataset"  # the place of results that did not come from a path


class Explorer:
    def __init__(self, results: Results) -> None:
        self.results, self.spec = results, stored_spec(results.tables())
        results.require_coordinates(self.spec.swept)
        self.variables = offered(results, self.spec)
        self.numeric = [name for name in results.axes if name not in (SAMPLE, results.scenario)]
        self.drawn = results.sampled
        # The dimension of each name that can be a side of the map. A draw's number means nothing, so it cannot.
        self.dims = {name: name for name in results.axes if name != SAMPLE} | dict.fromkeys(self.drawn, SAMPLE)
        # The page chooses by index, and an index means something else in another sweep.
        identity = results.dataset.attrs[SPEC_KEY], results.axes, list(self.variables)
        self.edition = hashlib.sha256(repr(identity).encode()).hexdigest()[:8]
        self._engines: dict[Hashable, Engine] = {}
        self._lock, self._latest = threading.Lock(), Stop()

    def current(self) -> "Explorer":
        """This one, or that of the sweep which has since replaced the store. Every read checks for that."""
        results = self.results
        try:
            results.load(results["status"].isel(dict.fromkeys(results.axes, 0)))
        except InputError:
            if results.place == _IN_MEMORY:
                raise
            return Explorer(Results.open(results.place))
        return self

    def engine(self, key: Hashable, **output: Any) -> Engine:
        """One for each `key`, for the store's spec with other outputs."""
        with self._lock:
            if key not in self._engines:
                self._engines[key] = engine_of(self.results, **output)
            return self._engines[key]

    def supersede(self) -> Stop:
        """Stops the window before, for which the page no longer waits, and gives the means to stop the next."""
        with self._lock:
            self._latest.set()
            self._latest = Stop()
            return self._latest

    def swept(self, indices: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Every swept name, given `values` for some axes and `indices` on the rest, which broadcast together."""
        found = {}
        for name in self.spec.swept:
            if name in values:
                found[name] = values[name]
            else:
                numbers = self.results.numbers(name)
                found[name] = numbers.values[tuple(indices[str(dim)] for dim in numbers.dims)]
        arrays = np.broadcast_arrays(*found.values())
        return {name: each.astype(float).ravel() for name, each in zip(found, arrays, strict=True)}
