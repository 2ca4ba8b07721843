"""What has been found out about the end of each orbit."""

from typing import NamedTuple

import numpy as np

from sweep._dynamics.vector_field import VectorField

from .extremes import Extremes
from .labels import Outcome, Reason


class Cycles(NamedTuple):
    """Those that the points `which` end on. The last axis of each is the point."""

    which: np.ndarray
    period: np.ndarray
    exponent: np.ndarray  # the largest Lyapunov exponent, or NaN if the multipliers do not give it
    low: np.ndarray  # (dynamic state or observed graph, point)
    high: np.ndarray
    infected: np.ndarray  # whether an infection persists on it
    growth: np.ndarray  # of the logarithm of the population in a period; 0 unless only the shares repeat
    states: np.ndarray  # (dynamic state, point), at a return
    start: np.ndarray  # their coordinates
    weights: np.ndarray  # these make changes in the coordinates relative

    def take(self, part: np.ndarray) -> "Cycles":
        return Cycles(*(array[..., part] for array in self))


class Verdicts:
    """`low` and `high`, the extremes of a cycle, are (reported name, point). `on_cycle` is (dynamic state, point):
    a point of it, under forcing at whole periods after the classifier's start. The rest are (point,)."""

    def __init__(self, field: VectorField, extremes: Extremes, count: int) -> None:
        self._infected, self._names, self._extremes = field.infected, field.names, extremes
        self.outcome = np.full(count, Outcome.UNDECIDED, np.uint8)
        self.reason = np.zeros(count, np.uint8)
        self.period, self.exponent = np.full((2, count), np.nan)
        self.low, self.high = np.full((2, extremes.count, count), np.nan)
        self.infection = np.full((len(field.infected), count), np.nan)  # Each state's most, at rest or on a cycle.
        self.on_cycle = np.empty((field.n, count))  # Left as it is where there is no cycle, which costs nothing.

    def is_open(self, which: np.ndarray) -> np.ndarray:
        """Whether each of the points has no label, and has not been given up."""
        return (self.outcome[which] == Outcome.UNDECIDED.value) & (self.reason[which] == 0)

    def open(self, which: np.ndarray) -> np.ndarray:
        return which[self.is_open(which)]

    def give_up(self, which: np.ndarray, reason: Reason) -> None:
        self.reason[self.open(which)] = reason

    def rest(self, which: np.ndarray, x: np.ndarray, exponent: np.ndarray | float = np.nan) -> None:
        """Label points that end at the equilibria `x`, shape (state, len(which))."""
        label = np.where(x[self._infected].any(axis=0), Outcome.ENDEMIC, Outcome.DISEASE_FREE)
        self.outcome[which], self.exponent[which] = label if self._infected else Outcome.STEADY, exponent
        self.infection[:, which] = x[self._infected]

    def cycle(self, cycles: Cycles) -> None:
        which = cycles.which
        self.outcome[which], self.exponent[which], self.period[which] = Outcome.PERIODIC, cycles.exponent, cycles.period
        self.low[:, which], self.high[:, which] = map(self._extremes.reported, (cycles.low, cycles.high))
        self.on_cycle[:, which], self.infection[:, which] = cycles.states, cycles.high[self._infected]

    def put(self, which: np.ndarray, part: "Verdicts") -> None:
        for name in "outcome", "reason", "period", "exponent", "low", "high", "infection":
            getattr(self, name)[..., which] = getattr(part, name)
        # Once its events are over, a model may have fewer dynamic states.
        self.on_cycle[:, which] = part.on_cycle if part._names == self._names else np.nan
