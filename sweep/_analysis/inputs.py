"""From swept values to each point's parameters and initial state."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep_kernels.graph import symbol
from sweep_kernels.program import Program

from .._spec import Spec

PROBES = 64


class Points(NamedTuple):
    """A row for each parameter or state, and a column for each point."""

    parameters: np.ndarray
    initial: np.ndarray

    @property
    def finite(self) -> np.ndarray:
        return np.isfinite(self.parameters).all(axis=0) & np.isfinite(self.initial).all(axis=0)

    def take(self, which: np.ndarray) -> "Points":
        return Points(self.parameters.take(which, axis=1), self.initial.take(which, axis=1))


class Inputs:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.swept = spec.swept
        self._program = Program(
            [symbol(name) for name in (*self.swept, *spec.fixed)], [*spec.parameters, *spec.initial]
        )

    def at(self, swept: Mapping[str, np.ndarray], count: int) -> Points:
        values = np.empty((self._program.inputs, count))
        for row, name in enumerate(self.swept):
            values[row] = swept[name]
        values[len(self.swept) :] = np.array([*self.spec.fixed.values()])[:, None]
        return Points(*np.split(self._program(values), [len(self.spec.parameters)]))

    def probes(self) -> Points:
        """The same few points of the sweep every time, to learn what holds throughout it."""
        rng = np.random.default_rng(0)
        swept = {axis.name: rng.choice(axis.values, PROBES) for axis in self.spec.axes}
        if samples := self.spec.samples:
            rows = rng.integers(len(samples[0].values), size=PROBES)
            swept |= {draws.name: draws.values[rows] for draws in samples}
        return self.at(swept, PROBES)
