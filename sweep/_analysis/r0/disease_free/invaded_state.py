"""The state at which R0 is taken: the disease-free one, or the start if the population has no size to settle at."""

import numpy as np

from sweep._analysis.r0.new_infections.split import Split
from sweep._dynamics.partition import pick
from sweep._dynamics.vector_field import is_homogeneous
from sweep_kernels.expressions.graph import symbols_in

from .state import DiseaseFree


class Invaded:
    """A population is unlimited if, with no infection, it grows exponentially or decays at rates free of its size.

    One that settles at 0 despite crowding, or that rises by constant births, is not.
    """

    def __init__(self, disease_free: DiseaseFree, split: Split) -> None:
        self._disease_free, field = disease_free, disease_free.field
        self._hosts = []
        tallied = set(symbols_in(field.resting_rates[i] for i in field.tallies))
        uninfected, sources = set(field.uninfected), set(split.source.values())
        for group in split.populations():
            members = [i for i in group if i in uninfected]
            # With no births, a loss that a tally counts is a move within a closed population, as by vaccination.
            closed = not split.gains_of(members) and any(field.states[i] in tallied for i in members)
            if not closed and not sources.isdisjoint(members):
                self._hosts.append((members, field.program([field.at_rest[i] for i in members])))

    def __call__(self, initial: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state (dynamic state, point), NaN where there is none, and where the population is unlimited (point,).

        `initial` is (model's state, point) and `context` (symbol, point).
        """
        return self.from_start(self._disease_free.start(initial, context), context)

    def from_start(self, start: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, unlimited = self._disease_free.settled(start, context)
        for members, rates in self._hosts:
            if (emptied := np.flatnonzero(~x[members].any(axis=0))).size:
                emptied = emptied[start[members][:, emptied].any(axis=0)]
                unlimited[emptied] |= is_homogeneous(rates, members, len(x), pick(context, emptied))
        if unlimited.any():
            unlimited &= start.any(axis=0) & (start >= 0).all(axis=0) & ~self._disease_free.imported(start, context)
            x = np.where(unlimited, start, x)
        return x, unlimited
