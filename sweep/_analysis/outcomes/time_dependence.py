"""Whether equations that use time have reached their final form."""

from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from sweep._dynamics.forcing import seasonal_parts
from sweep._dynamics.impulses import expressions
from sweep._dynamics.partition import partition
from sweep._dynamics.settling import Settling
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ZERO, Node, substitute, symbol
from sweep_kernels.expressions.signs import at_zero
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.tables import table

DOUBLINGS = range(-6, 20)  # Of the length of the run, at which to look whether the equations have settled.


class TimeDependence(Settling):
    """What events do counts too."""

    def __init__(
        self, field: VectorField, events: Sequence[Event], zeros: Collection[Node] = (), seasons: bool = True
    ) -> None:
        """For the points at which the parameters `zeros` are 0. Without `seasons`, what repeats is no change."""
        self._field, self._events, self.zeros = field, events, zeros
        roots = substitute([*field.rates, *expressions(events)], dict.fromkeys(zeros, ZERO))
        others = {} if seasons else {part: symbol(f"#season{k}") for k, part in enumerate(seasonal_parts(roots))}
        super().__init__(field, substitute(roots, others), list(others.values()))

    def never_fed(self, empty: np.ndarray) -> np.ndarray:
        """The points at which no term or event, at any time, can fill their `empty` states."""
        return (self.stay_empty(empty) == empty).all(axis=0)

    def stay_empty(self, empty: np.ndarray) -> np.ndarray:
        """Those of the `empty` states (state, point) that nothing can fill, whatever the parameters are."""
        field, result = self._field, empty.copy()
        for key, which in partition(empty):
            left, kept = list[int](), list(compress(range(field.n), key))
            while kept != left:
                left, states = kept, [field.states[i] for i in kept]
                sources = [
                    [field.rates[i] for i in left],
                    *([e.changes.get(x, x) for x in states] for e in self._events),
                ]
                gains = zip(*(at_zero(each, states) for each in sources), strict=True)
                kept = [i for i, own in zip(left, gains, strict=True) if all(gain is ZERO for gain in own)]
            result[:, which] = np.isin(np.arange(field.n), kept)[:, None]
        return result

    def varies(self, times: list[np.ndarray], parameters: np.ndarray) -> np.ndarray:
        """Whether the equations are seen to differ among these times, each (point,)."""
        first, *others = (self.drivers(table(time), parameters) for time in times)
        return (np.array(others) != first).any(axis=(0, 1))

    def settling_time(self, start: np.ndarray, span: float, parameters: np.ndarray) -> np.ndarray:
        """A time, not before `start` (point,), by which the equations have settled. NaN if there is none."""
        result, live = np.full(len(start), np.nan), np.arange(len(start))
        for length in 0, *(span * 2.0**power for power in DOUBLINGS):
            done = self.has_settled(start[live] + length, parameters[:, live])
            result[live[done]], live = start[live[done]] + length, live[~done]
            if not live.size:
                break
        return result
