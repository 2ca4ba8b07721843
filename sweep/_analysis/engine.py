"""Everything that is computed for a batch of points."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from sweep_kernels import status
from sweep_kernels.stop import Stop

from .._errors import InputError, suggest
from .._spec import Spec
from .field import Field
from .inputs import Inputs, Points
from .solver import Solver
from .threshold import Threshold
from .variables import VARIABLES

INTEGRATED = {"final", "peak", "peak_time", "trajectory"}


class Engine:
    """Analyses the model once. `compute` may then be called from any number of threads."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.inputs, self.solver = spec, Inputs(spec), Solver(spec)
        self.notes: tuple[str, ...] = ()
        with np.errstate(all="ignore"):
            self.names = self._choose(spec.output.variables)
        if "R0" in self.names:
            self.notes += tuple(self.threshold.notes)
        declared = VARIABLES | {"trajectory": replace(VARIABLES["trajectory"], dtype=spec.output.dtype)}
        self.variables = tuple(declared[name] for name in self.names)
        n, times = len(spec.model.states), 0 if spec.output.times is None else len(spec.output.times)
        sizes = {"state": n, "time": times}
        self.sizes = {dim: sizes[dim] for variable in self.variables for dim in variable.dims}
        stored = sum(np.prod([sizes[dim] for dim in v.dims]) * np.dtype(v.dtype).itemsize for v in self.variables)
        working = 20 + 3 * len(spec.model.parameters) + 8 * n + n * n * ("R0" in self.names)
        self.bytes_per_point = int(stored + 8 * working)

    @cached_property
    def field(self) -> Field:
        return Field(self.spec)

    @cached_property
    def threshold(self) -> Threshold:
        return Threshold(self.spec, self.field, self.inputs.probes())

    def _obstacle(self, name: str) -> str | None:
        """Why this variable does not apply to the spec, and what would make it."""
        model = self.spec.model
        if name == "trajectory" and self.spec.output.times is None:
            return "it needs output times. Add times to [output]."
        if name == "R0" and not model.infected:
            return "it needs to know the infected states. Add infected to [model]."
        if name == "R0" and model.forcing_period is not None:
            return "it is not available for a forced model."
        if name == "R0" and self.threshold.doubt:
            self.notes += (f"R0 is left out: {self.threshold.doubt}. {self.threshold.advice}",)
            return f"{self.threshold.doubt}. {self.threshold.advice}"
        return None

    def _choose(self, wanted: tuple[str, ...] | None) -> list[str]:
        if wanted is None:
            return [name for name in VARIABLES if not self._obstacle(name)]
        place = f"{self.spec.label}, [output] variables"
        for name in wanted:
            if name not in VARIABLES:
                advice = suggest(name, VARIABLES) or f" The variables are {', '.join(VARIABLES)}."
                raise InputError(f"{place}: there is no variable '{name}'.{advice}")
            if obstacle := self._obstacle(name):
                raise InputError(f"{place}: '{name}' cannot be computed: {obstacle}")
        if self.spec.output.times is not None and "trajectory" not in wanted:
            self.notes += ("[output] times has no effect, as variables does not name trajectory.",)
        return [name for name in VARIABLES if name in wanted or name == "status"]

    def compute(self, swept: Mapping[str, np.ndarray], count: int, stop: Stop | None = None) -> dict[str, np.ndarray]:
        """Each variable with the point as its first dimension."""
        with np.errstate(all="ignore"):
            points = self.inputs.at(swept, count)
            valid = np.isfinite(points.parameters).all(axis=0) & np.isfinite(points.initial).all(axis=0)
            results = {"status": np.where(valid, status.OK, status.NOT_FINITE)}
            if INTEGRATED.intersection(self.names):
                results |= self._integrate(points, stop)
            if "R0" in self.names:
                results["R0"] = self.threshold(points)
        return {v.name: results[v.name].astype(v.dtype, copy=False) for v in self.variables}

    def _integrate(self, points: Points, stop: Stop | None) -> dict[str, np.ndarray]:
        run, output = self.solver.start(points, stop), self.spec.output
        if "peak" in self.names or "peak_time" in self.names:
            run.track_extremes(1)
        if output.times is not None and "trajectory" in self.names:
            run.save_at(output.times, output.dtype)
        run.advance(self.spec.solver.t_end, self.solver.max_steps)
        run.blank_failures()
        peak, peak_time = run.extremes
        return {
            "status": run.status,
            "final": run.y.T,
            "peak": peak.T,
            "peak_time": peak_time.T,
            "trajectory": run.trajectory,
        }
