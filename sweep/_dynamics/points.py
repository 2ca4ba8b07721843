"""From swept values to each point's parameters and initial state."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._spec import Spec
from sweep._spec.sections.target_r0 import SOLVED
from sweep_kernels.expressions.graph import symbol
from sweep_kernels.simd.bytecode import Program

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


class PointValues:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.swept = spec.swept
        self._program = Program(
            [symbol(name) for name in (*spec.varying, *spec.fixed)], [*spec.parameters, *spec.initial]
        )

    def completed(self, swept: Mapping[str, np.ndarray], count: int) -> Mapping[str, np.ndarray]:
        """With the value that gives the target R0, if the spec has one."""
        if not (calibration := self.spec.calibration):
            return swept
        assert calibration.solve, "only the spec of an Analysis can solve for a target R0"
        return {**swept, SOLVED: calibration.solve(swept, count)}

    def at(self, swept: Mapping[str, np.ndarray], count: int) -> Points:
        """The points at which each swept name has these `count` values."""
        return self._at(self.completed(swept, count), count)

    def _at(self, varying: Mapping[str, np.ndarray], count: int) -> Points:
        values, names = np.empty((self._program.inputs, count)), self.spec.varying
        for row, name in enumerate(names):
            values[row] = varying[name]
        values[len(names) :] = np.array([*self.spec.fixed.values()])[:, None]
        results, parameters = self._program(values), len(self.spec.parameters)
        if self.spec.calibration:  # A condition on the missing value would hide it.
            results[:, np.isnan(varying[SOLVED])] = np.nan
        return Points(results[:parameters], results[parameters:])

    def survey(self, most: int) -> tuple[Points, bool]:
        """Every point if there are at most `most`, else that many, often at the ends of axes; and which of the two."""
        swept, count, whole = self.surveyed(most)
        return self.at(swept, count), whole

    def surveyed(self, most: int) -> tuple[dict[str, np.ndarray], int, bool]:
        """The swept values of those points, their count, and whether they are all."""
        spec, rng = self.spec, np.random.default_rng(0)
        dims = [*([axis] for axis in spec.axes), *([spec.samples] if spec.samples else [])]
        shape = [len(dim[0].values) for dim in dims]
        count = min(math.prod(shape), most)
        if whole := math.prod(shape) <= most:
            indices = list(np.indices(shape).reshape(len(shape), count))
        else:
            indices = [rng.integers(length, size=count) for length in shape]
            for axis, index in zip(spec.axes, indices, strict=False):
                # The first third are corners, the second lie on edges and faces, and the last anywhere.
                at_end = rng.random(count) < 1 - np.arange(count) * 3 // count / 2
                index[at_end] = rng.choice([axis.values.argmin(), axis.values.argmax()], at_end.sum())
        swept = {each.name: each.values[index] for dim, index in zip(dims, indices, strict=True) for each in dim}
        return swept, count, whole

    @cached_property
    def probes(self) -> Points:
        """The same few points of the sweep every time, to learn what holds throughout it."""
        return self._at(self.probed, PROBES)

    @cached_property
    def probed(self) -> Mapping[str, np.ndarray]:
        """The varying values of the probes. One that misses its target R0 borrows a value, to be of use."""
        rng = np.random.default_rng(0)
        swept = {axis.name: rng.choice(axis.values, PROBES) for axis in self.spec.axes}
        if samples := self.spec.samples:
            rows = rng.integers(len(samples[0].values), size=PROBES)
            swept |= {draws.name: draws.values[rows] for draws in samples}
        varying = dict(self.completed(swept, PROBES))
        if self.spec.calibration:
            varying[SOLVED] = np.nan_to_num(varying[SOLVED], nan=np.nan_to_num(np.fmax.reduce(varying[SOLVED]), nan=1))
        return varying


def incommensurate(count: int) -> np.ndarray:
    """Weights of about 1, in proportions that no symmetry of a model can cancel."""
    return np.sqrt(np.arange(2, count + 2))
