"""Further points of a finished sweep, for thresholds, figures and the viewer: off its grid, or with other outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep._model import Model
from sweep._run.engine import Engine
from sweep._run.variables import VARIABLES
from sweep._run.variables.declaration import Dimension
from sweep._spec import load_stored
from sweep._store.layout import free_name
from sweep._store.outputs import NamedOutput, parse_output, pick_output
from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep_kernels.ode.status import NOT_COMPUTED, OK
from sweep_kernels.simd.stop import Stop


def engine_of(results: Results, **output: Any) -> Engine:
    """For the spec that `results` hold, with these keys of [output] in place of its own."""
    return Engine(load_stored(results.tables(), output=output))


def compute_further(
    results: Results, swept: Mapping[str, np.ndarray], count: int, **output: Any
) -> dict[str, np.ndarray]:
    """Each variable of that spec, as (point, *its dimensions). `swept` has `count` values of each swept name."""
    return engine_of(results, **output).compute(swept, count)


class FurtherOutput:
    """An output such as "peak:H", as one number a point, on the grid and off it. It is NaN where it is not known."""

    def __init__(self, results: Results, of: str, groups: Model | None) -> None:
        if not isinstance(of, str):
            raise InputError(
                f"of: the output is computed again between the points of the grid, which a {type(of).__name__} cannot "
                "be. Give a name such as 'R0' or 'peak:I'. To use an expression, name it in [output] states."
            )
        self._results, self._place = results, f"{results.place}, of {of}"
        self.stored = pick_output(results, of, groups).transpose(*results.axes)
        named = parse_output(results, of, groups)
        variable = next((each for each in VARIABLES if each.name == named.variable.rstrip("_")), None)
        if variable is None:
            raise InputError(
                f"{self._place}: '{named.variable}' was added to the dataset, so it cannot be computed at further "
                "points. Name one of the sweep's own outputs."
            )
        self._name = variable.name
        self.engine = engine_of(results, variables=[variable.name], dtype="float64")
        results.require_coordinates(self.engine.spec.swept)
        self._is_count = np.dtype(variable.stored_type(self.engine.spec)).kind == "i"
        self._positions = [self._chosen(dim, named) for dim in variable.dims]

    def read(self, region: Mapping[str, int | slice]) -> np.ndarray:
        """At these indices of the stored grid."""
        return self._known(*(self._results.load(each.isel(region)) for each in (self.stored, self._results["status"])))

    def compute(self, swept: Mapping[str, np.ndarray], count: int, stop: Stop | None = None) -> np.ndarray:
        """Where each swept name has these `count` values."""
        computed = self.engine.compute(swept, count, stop)
        values = computed[self._name]
        for positions in self._positions:
            values = values[:, positions].sum(axis=1)
        return self._known(values, computed["status"])

    def _chosen(self, dim: Dimension, named: NamedOutput) -> list[int]:
        """The positions along one of the variable's own dimensions that the name, or else the selection, adds up."""
        spec = self.engine.spec
        if dim.coordinate is None:
            raise InputError(
                f"{self._place}: a {dim.name} cannot be followed between the points of the grid. Choose an output "
                f"with no {dim.name}, or use sweep.bifurcations for equilibria."
            )
        name, labels = free_name(dim.name, spec.swept), dim.coordinate(spec).tolist()
        self._results.require_coordinates([name])
        wanted = named.quantity.parts if named.quantity and name == named.dim else self._results.labels(name)
        if missing := [each for each in wanted if each not in labels]:
            raise InputError(f"{self._place}: the spec has no {dim.name} {missing[0]}. Select one that was stored.")
        return list(map(labels.index, wanted))

    def _known(self, values: np.ndarray, status: np.ndarray) -> np.ndarray:
        """A failure blanks the floats that it spoils, and leaves others such as R0. It cannot blank a count."""
        values = values.astype(float)
        if self._name == "event_time":  # An event that never fires is later than any time.
            values = np.where(np.isnan(values) & (status == OK), np.inf, values)
        return np.where((status == OK) & (values >= 0) if self._is_count else status != NOT_COMPUTED, values, np.nan)
