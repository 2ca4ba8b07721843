"""Whose members a gain is made of, where an infected and an uninfected state both lose terms of its form.

When the hosts of a resident infection meet those of an invader, either may catch the other's disease. Both flows are
products of the same two states, but only the first is a new infection of the invader.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sweep._dynamics.structure.terms import Term
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import Node

Entry = tuple[int, Term]  # A state, and a term that it gains or loses. Either has the sign 1.


class Encounters:
    """`gains` are all that were traced. Each became `flows` (from, to, term), or is `unclear`.

    `values` has each coefficient at the probes, and `rates_of` gives the products of parameters in a term.
    """

    def __init__(
        self, field: VectorField, values: Mapping[Node, np.ndarray], rates_of: Callable[[Term], list[frozenset[Node]]]
    ) -> None:
        self._field, self._values, self._rates_of = field, values, rates_of
        self._infected = set(field.infected)
        self.gains: set[Entry] = set()
        self.flows: list[tuple[int, int, Term]] = []
        self.unclear: list[Entry] = []

    def trace(self, gains: list[Entry], losses: list[Entry]) -> None:
        """All have one form. The surest evidence is used first, and a loss that it explains serves no other gain."""
        self.gains.update(gains)
        for fits, whole in (self._is_same, True), (self._is_part, False):
            unexplained = []
            for j, gain in gains:
                donors = [(k, loss) for k, loss in losses if k != j and fits(gain, loss)]
                donors = [(k, loss) for k, loss in donors if self._group(k) == self._group(j)] or donors
                if self._are_alike(donors):
                    self.flows.append((donors[0][0], j, gain))
                    losses = _without(losses, donors[0]) if whole else losses
                else:
                    unexplained.append((j, gain))
            gains = unexplained
        if gains:
            self._balance(gains, losses)

    def _balance(self, gains: list[Entry], losses: list[Entry]) -> None:
        """By the amounts alone, as where the rates are numbers, or are equal, or are gained as one sum."""
        gained, takers = self._amount(gains), {j for j, _ in gains}
        if len(takers) == 1 and self._agree(gained, self._amount(losses)):
            self.flows += [(k, gains[0][0], loss) for k, loss in losses]
            return
        sides = [[each for each in losses if (each[0] in self._infected) == side] for side in (False, True)]
        parts = [*sides, *([each] for each in losses)]
        donors = [part[0] for part in parts if part and self._agree(gained, self._amount(part))]
        if self._are_alike(donors):
            self.flows += [(donors[0][0], j, gain) for j, gain in gains]
        else:
            self.unclear += gains

    def _is_same(self, gain: Term, loss: Term) -> bool:
        return gain.coefficient is loss.coefficient

    def _is_part(self, gain: Term, loss: Term) -> bool:
        """True of p*beta and beta."""
        return all(any(lost and lost <= rate for lost in self._rates_of(loss)) for rate in self._rates_of(gain))

    def _are_alike(self, donors: list[Entry]) -> bool:
        return len({k in self._infected for k, _ in donors}) == 1

    def _group(self, k: int) -> dict[str, str]:
        member = self._field.model.members.get(self._field.names[k])
        return member.at if member else {}

    def _amount(self, entries: list[Entry]) -> np.ndarray:
        return np.sum([self._values[term.coefficient] for _, term in entries], axis=0)

    @staticmethod
    def _agree(a: np.ndarray, b: np.ndarray) -> bool:
        return np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True)


def _without(entries: list[Entry], one: Entry) -> list[Entry]:
    place = entries.index(one)
    return entries[:place] + entries[place + 1 :]
