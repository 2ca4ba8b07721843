"""Expressions other than the rates, on lanes: their values at any place in a step, and their extremes within it."""

from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.graph import TIME, Node, symbols_in
from sweep_kernels.simd.control_flow import call_shared, each, loop
from sweep_kernels.simd.emission import emit_into, rows_of
from sweep_kernels.simd.indexing import each_of
from sweep_kernels.simd.lanes import Lane, Mask, Number, equal, horner, larger, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .breakpoints import SEGMENT, TIE
from .rows import MOMENT, SPAN
from .variant import Variant

SAMPLES, ZOOMS = 8, 4  # Even samples of a step, and then parabolas through ever closer ones.
NUDGE = 2.0**-16  # The share of a step over which a tangent is taken.


def places(variant: Variant, work: Rows) -> dict[Node, Rows]:
    """Where a lane keeps its segment, parameters and memory."""
    return {SEGMENT: work + variant.rows["segment"]} | rows_of(variant.system.inputs, work + variant.rows["parameters"])


def assign(values: Mapping[Node, Node], sources: Mapping[Node, Rows], mask: Mask) -> None:
    """Give symbols new values in the lanes of `mask`, all from the old ones."""
    new = local_rows(len(values))
    emit_into(new, list(values.values()), sources)
    for k, target in enumerate(values):
        sources[target].update(0, mask, new[k])


class Readings:
    """The graphs `nodes`, as one function that is compiled once under `name`."""

    def __init__(self, name: str, nodes: Sequence[Node], variant: Variant, work: Rows) -> None:
        self.count, self._name, self._nodes, self._variant, self._work = len(nodes), name, nodes, variant, work
        states, used = variant.system.states, set(symbols_in(nodes))
        self._n, self._used = len(states), [i for i, state in enumerate(states) if state in used]
        self._polynomial, self._ties = work + variant.rows["polynomial"], TIE in used

    def at(self, t: Lane, y: Rows) -> Rows:
        def body(t: Rows, y: Rows, work: Rows, values: Rows) -> None:
            sources = {TIME: t} | rows_of(self._variant.system.states, y) | places(self._variant, work)
            if self._ties:
                sources[TIE] = variable((abs(t[0]) + work[SPAN]) * MOMENT)
            emit_into(values, self._nodes, sources)

        result = local_rows(self.count)
        call_shared(self._name, body, variable(t), y, self._work, result)
        return result

    def tangents(self, t: Lane, y: Rows, slope: Rows, reach: Lane) -> tuple[Rows, Rows]:
        """The values here, and those that their tangents have a time `reach` later."""
        nudged, step = local_rows(self._n), (reach * (2 * NUDGE)).rounded()
        for i in each_of(self._used):
            nudged[i] = y[i] + step * slope[i]
        here, ahead = self.at(t, y), self.at(t + step, nudged)
        for k in each(self.count):
            ahead[k] = here[k] + (ahead[k] - here[k]) * (0.5 / NUDGE)
        return here, ahead

    def within(self, t: Lane, h: Lane, theta: Lane) -> Rows:
        """At the share `theta` of the step from t, whose polynomial must have been stored."""
        y, theta = local_rows(self._n), theta.rounded()
        for i in each_of(self._used):
            y[i] = horner([self._polynomial[power * self._n + i] for power in range(self._variant.degree + 1)], theta)
        return self.at(t + theta * h, y)

    def summit(self, k: int, sense: Number, t: Lane, h: Lane, near: Lane) -> tuple[Lane, Lane]:
        """The share of the step at which `sense` times value k is highest, close to `near`, and that height."""
        theta, spacing, heights = variable(near), variable(1 / SAMPLES), local_rows(3)
        for _ in loop(ZOOMS):
            centre = smaller(1.0 - spacing[0], larger(spacing[0], theta[0]))
            for j in loop(3):
                heights[j] = sense * self.within(t, h, centre + (splat(j) - 1.0) * spacing[0])[k]
            bend = heights[0] - 2.0 * heights[1] + heights[2]
            shift = smaller(2.0, larger(-2.0, 0.5 * (heights[0] - heights[2]) / bend))
            theta[0] = where(bend < 0.0, smaller(1.0, larger(0.0, centre + shift * spacing[0])), theta[0])
            spacing[0] = spacing[0] * (1 / SAMPLES)
        return theta[0], (sense * self.within(t, h, theta[0])[k]).rounded()


class Survey:
    """The highest that `sense` times each reading is known to be in a step, and whether it may be higher still."""

    def __init__(self, readings: Readings, sense: Number, start: tuple[Rows, Rows], end: tuple[Rows, Rows]) -> None:
        """`start` and `end` are the `tangents` from each end to the middle."""
        self._readings, self._sense, self._ends = readings, sense, (start, end)
        self.best, self.theta, self.reach = (local_rows(readings.count) for _ in range(3))
        for k in each(readings.count):
            first, last = ((sense * here[k]).rounded() for here, _ in self._ends)
            self.best[k], self.theta[k] = larger(first, last), where(first >= last, 0.0, 1.0)
            self.reach[k] = larger(larger(sense * start[1][k], sense * end[1][k]), self.best[k])

    def add(self, theta: Lane, values: Rows) -> None:
        for k in each(self._readings.count):
            value = (self._sense * values[k]).rounded()
            higher = value > self.best[k]
            self.theta.update(k, higher, theta)
            self.best.update(k, higher, value)

    def is_inside(self, k: int) -> Mask:
        """False if the best is at an end, and the tangent there leads away from it."""
        first, last = (self._sense * ahead[k] <= self._sense * here[k] for here, ahead in self._ends)
        return ~((equal(self.theta[k], 0.0) & first) | (equal(self.theta[k], 1.0) & last))
