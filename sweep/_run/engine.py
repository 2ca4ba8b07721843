"""Chooses a spec's variables, orders the stages that they need, and computes them for batches of points."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from graphlib import TopologicalSorter

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import MOST_NAMED_STATES, Obstacle, too_large
from sweep._dynamics.points import Points
from sweep._run.variables import VARIABLES
from sweep._run.variables.declaration import STATE, Batch, Stage, Variable
from sweep._run.variables.integrated import save_times
from sweep._spec import Spec
from sweep._support.errors import InputError, suggest
from sweep._support.garbage import rarely_collected
from sweep_kernels.simd.stop import Stop

_SPARSE_WIDTH = 24  # Numbers for each state that a sparse matrix and its factors take.
_MOST_POINTS, _MOST_BYTES = 65_536, 100_000_000  # Beyond these, more points at once gain nothing.


def points_at_once(bytes_per_point: int) -> int:
    return max(min(_MOST_POINTS, _MOST_BYTES // max(bytes_per_point, 1)), 1)


class Engine:
    """Analyses the model once. `compute` may then be called from any number of threads."""

    def __init__(self, spec: Spec) -> None:
        with np.errstate(all="ignore"), rarely_collected():
            self.spec, self._is_prepared = spec, False
            self._check_named(self._too_large)  # This needs no analysis.
            self.analysis = Analysis(spec)
            self.variables = tuple(self._defaults() if spec.output.variables is None else self._named())
            self._has_labels = any(variable.most_states for variable in self.variables)
            self.notes = tuple(dict.fromkeys(self._notes()))
            self._stages = self._ordered_stages(self.analysis)
        stored = sum(math.prod(v.shape(spec)) * np.dtype(v.stored_type(spec)).itemsize for v in self.variables)
        self.bytes_per_point = stored + 8 * self._working_numbers()

    def _working_numbers(self) -> int:
        """About how many a point needs while it is computed."""
        model, times = self.spec.model, self.spec.output.times
        n, matrices = len(model.states), max((stage.matrices for stage in self._stages), default=0)
        # What works on models of any size keeps its matrices sparse, unless it follows them through a period.
        is_dense = self._has_labels or (matrices and self.analysis.forcing)
        numbers = 20 + 3 * len(model.parameters) + 8 * n + matrices * n * (n if is_dense else min(n, _SPARSE_WIDTH))
        if times is not None and any(v.observe is save_times and STATE not in v.dims for v in self.variables):
            numbers += len(times) * (n + sum(len(event.changes) for event in model.events))
        return numbers + sum(stage.numbers(self.analysis) for stage in self._stages)

    def _defaults(self) -> Iterator[Variable]:
        return (variable for variable in VARIABLES if variable.by_default and not self._obstacle(variable))

    def _too_large(self, variable: Variable) -> Obstacle | None:
        is_named = variable.name in (self.spec.output.variables or ())
        return too_large(self.spec, MOST_NAMED_STATES if is_named and variable.most_states else variable.most_states)

    def _obstacle(self, variable: Variable) -> Obstacle | None:
        return self._too_large(variable) or variable.obstacle(self.analysis)

    def _check_named(self, check: Callable[[Variable], Obstacle | None]) -> None:
        wanted, place = self.spec.output.variables or (), f"{self.spec.label}, [output] variables"
        known = {variable.name: variable for variable in VARIABLES}
        for name in wanted:
            if name not in known:
                advice = suggest(name, known) or f" The variables are {', '.join(known)}."
                raise InputError(f"{place}: there is no variable '{name}'.{advice}")
            if obstacle := check(known[name]):
                raise InputError(f"{place}: '{name}' cannot be computed: {obstacle.cause}")

    def _named(self) -> Iterator[Variable]:
        self._check_named(self._obstacle)
        wanted = self.spec.output.variables or ()
        return (variable for variable in VARIABLES if variable.name in wanted or variable.always)

    def _notes(self) -> Iterator[str]:
        yield from self.spec.notes
        if self.spec.output.variables is None:
            yield from self._notes_on_size()
        for variable in VARIABLES:
            if variable in self.variables or not variable.by_default:
                continue
            if self.spec.output.variables is not None:
                yield from variable.notes_if_unnamed(self.spec)
            elif (obstacle := self._obstacle(variable)) and obstacle.note:
                yield obstacle.note
        for variable in self.variables:
            yield from variable.notes(self.analysis)

    def _notes_on_size(self) -> Iterator[str]:
        """One note for all the default variables that the model is too large for."""
        names: dict[int | None, list[str]] = {}
        for variable in VARIABLES:
            applies = variable.by_default and all(variable.shape(self.spec) if variable.most_states else ())
            if applies and too_large(self.spec, variable.most_states):
                names.setdefault(variable.most_states, []).append(variable.name)
        if names:
            limits = "; ".join(f"{', '.join(each)} (up to {most:,} states)" for most, each in names.items())
            may_name = len(self.spec.model.states) <= MOST_NAMED_STATES
            advice = " To compute them all the same, which is slow, name them in [output] variables." * may_name
            yield f"The model has {len(self.spec.model.states):,} states, so these are left out: {limits}.{advice}"

    def _ordered_stages(self, analysis: Analysis) -> list[Stage]:
        needs: dict[Stage, tuple[Stage, ...]] = {}
        waiting = [variable.stage for variable in self.variables if variable.stage]
        for stage in waiting:
            if stage not in needs:
                needs[stage] = stage.needs(analysis)
                waiting += needs[stage]
        return list(TopologicalSorter(needs).static_order())

    def compute(self, swept: Mapping[str, np.ndarray], count: int, stop: Stop | None = None) -> dict[str, np.ndarray]:
        """Each variable, with shape (point, *its dimensions). `swept` has `count` values for each swept name."""
        # The first batch builds what the analysis has left until it is needed.
        with np.errstate(all="ignore"), contextlib.nullcontext() if self._is_prepared else rarely_collected():
            self._is_prepared = True
            points = self.analysis.values.at(swept, count)
            most, everyone = points_at_once(self.bytes_per_point), [(self.analysis, np.arange(count))]
            parts = [
                (analysis, which[first : first + most])
                for analysis, which in (self.analysis.by_structure(swept, count) if self._has_labels else everyone)
                for first in range(0, len(which), most)
            ]
            if len(parts) <= 1:
                return self._compute(parts[0][0] if parts else self.analysis, points, stop)
            results: dict[str, np.ndarray] = {}
            for analysis, which in parts:
                for name, values in self._compute(analysis, points.take(which), stop).items():
                    if name not in results:
                        results[name] = np.empty((count, *values.shape[1:]), values.dtype)
                    results[name][which] = values
            return results

    def _compute(self, analysis: Analysis, points: Points, stop: Stop | None) -> dict[str, np.ndarray]:
        batch = Batch(analysis, self.variables, points, stop)
        for stage in self._stages if analysis is self.analysis else self._ordered_stages(analysis):
            batch.results[stage] = stage.compute(batch)
        return {v.name: v.compute(batch).astype(v.stored_type(self.spec), copy=False) for v in self.variables}
