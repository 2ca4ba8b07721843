"""Whether the condition of some `when` event could still turn, by interval arithmetic."""

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import symbol
from sweep_kernels.expressions.intervals import enclose
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

HUGE = 1e100  # Stands for no bound. Unlike infinity, it can be multiplied by 0.


class Conditions:
    """Arrays are (dynamic state, point). The `counters` are tallies of the `flow` that some event reads."""

    def __init__(self, field: VectorField, flow: VectorField) -> None:
        self._field, self.counters = field, [i for i, x in enumerate(field.states) if x not in flow.states]
        self.flowing = [i for i in range(field.n) if i not in self.counters]
        box = {x: (symbol(f"#low{i}"), symbol(f"#high{i}")) for i, x in enumerate(field.states)}
        inputs = [*(ends[side] for side in (0, 1) for ends in box.values()), *field.context_symbols]
        truths = enclose([event.when for event in field.events if event.when], box)
        self._doubts = Program(inputs, [high - low for low, high in truths])
        gains = enclose([field.rates[i] for i in self.counters], box)
        self._gains = Program(inputs, [ends[side] for side in (0, 1) for ends in gains])

    def are_fixed(self, low: np.ndarray, high: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where every condition is true throughout the box, or false throughout it."""
        return np.asarray(~self._doubts(table(low, high), context).any(axis=0))

    def gains(self, low: np.ndarray, high: np.ndarray, context: np.ndarray) -> list[np.ndarray]:
        """The least and the greatest rate (counter, point) of each counter in the box."""
        return np.split(self._gains(table(low, high), context), 2)

    def are_spent(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where no state that the flow could reach from `x` turns a condition, as after a trigger that works once."""
        low, high = np.where((x >= 0) & self._field.model.populations, 0, -HUGE), np.full(x.shape, HUGE)
        low[self.counters] = -HUGE
        least, most = self.gains(low, high, context)
        low[:] = -HUGE  # A condition such as S < 0 may be what keeps a population from going negative.
        low[self.counters] = np.where(least >= 0, x[self.counters], -HUGE)
        high[self.counters] = np.where(most <= 0, x[self.counters], HUGE)
        return self.are_fixed(low, high, context)
