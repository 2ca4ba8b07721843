"""Chooses a spec's variables, orders the stages that they need, and computes them for batches of points."""

import math
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter

import numpy as np

from sweep._analysis import Analysis
from sweep._errors import InputError, suggest
from sweep._spec import Spec
from sweep._variables import VARIABLES
from sweep._variables.declaration import Batch, Obstacle, Stage, Variable
from sweep._variables.limits import too_large
from sweep_kernels.simd.stop import Stop


class Engine:
    """Analyses the model once. `compute` may then be called from any number of threads."""

    def __init__(self, spec: Spec) -> None:
        with np.errstate(all="ignore"):
            self.spec, self.analysis = spec, Analysis(spec)
            self.variables = tuple(self._defaults() if spec.output.variables is None else self._named())
            self.notes = tuple(dict.fromkeys(self._notes()))
            self._stages = self._ordered_stages()
        stored = sum(math.prod(v.shape(spec)) * np.dtype(v.stored_type(spec)).itemsize for v in self.variables)
        n, matrices = len(spec.model.states), max((stage.matrices for stage in self._stages), default=0)
        self.bytes_per_point = stored + 8 * (20 + 3 * len(spec.model.parameters) + 8 * n + matrices * n * n)

    def _defaults(self) -> Iterator[Variable]:
        return (variable for variable in VARIABLES if variable.by_default and not self._obstacle(variable))

    def _obstacle(self, variable: Variable) -> Obstacle | None:
        return too_large(variable, self.spec) or variable.obstacle(self.analysis)

    def _named(self) -> Iterator[Variable]:
        wanted, place = self.spec.output.variables or (), f"{self.spec.label}, [output] variables"
        known = {variable.name: variable for variable in VARIABLES}
        for name in wanted:
            if name not in known:
                advice = suggest(name, known) or f" The variables are {', '.join(known)}."
                raise InputError(f"{place}: there is no variable '{name}'.{advice}")
            if obstacle := self._obstacle(known[name]):
                raise InputError(f"{place}: '{name}' cannot be computed: {obstacle.cause}")
        return (variable for variable in VARIABLES if variable.name in wanted or variable.always)

    def _notes(self) -> Iterator[str]:
        yield from self.spec.notes
        for variable in VARIABLES:
            if variable in self.variables or not variable.by_default:
                continue
            if self.spec.output.variables is not None:
                yield from variable.notes_if_unnamed(self.spec)
            elif (obstacle := self._obstacle(variable)) and obstacle.note:
                yield obstacle.note
        for variable in self.variables:
            yield from variable.notes(self.analysis)

    def _ordered_stages(self) -> list[Stage]:
        needs: dict[Stage, tuple[Stage, ...]] = {}
        waiting = [variable.stage for variable in self.variables if variable.stage]
        for stage in waiting:
            if stage not in needs:
                needs[stage] = stage.needs(self.analysis)
                waiting += needs[stage]
        return list(TopologicalSorter(needs).static_order())

    def compute(self, swept: Mapping[str, np.ndarray], count: int, stop: Stop | None = None) -> dict[str, np.ndarray]:
        """Each variable, with shape (point, *its dimensions). `swept` has `count` values for each swept name."""
        with np.errstate(all="ignore"):
            batch = Batch(self.analysis, self.variables, self.analysis.values.at(swept, count), stop)
            for stage in self._stages:
                batch.results[stage] = stage.compute(batch)
            return {v.name: v.compute(batch).astype(v.stored_type(self.spec), copy=False) for v in self.variables}
