"""The Jacobian of a large system, in a form that stays sparse.

A force of infection or a total ties many states to each other. So each long sum, and each of its terms, is an unknown
of its own, with the equation that defines it. Eliminating those unknowns would give the Jacobian itself.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from sweep_kernels.expressions.derivatives import directional, sparse_jacobian
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, const, ordered, substitute, symbol
from sweep_kernels.expressions.matrix_products import Dot, find_products
from sweep_kernels.expressions.rewrites import lower
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .breakpoints import SEGMENT
from .linearisation import Linearisation

MOST_DENSE_STATES = 64
POWERS, POWERS_AVERAGED = 24, 8


class SparseJacobian:
    def __init__(self, rates: Sequence[Node], states: Sequence[Node], inputs: Sequence[Node]) -> None:
        self._rates, self._states, self._inputs = rates, states, inputs

    @cached_property
    def entries(self) -> dict[tuple[int, int], Node]:
        """Those that are not always zero, and the diagonal. The states come first among the unknowns."""
        rates = find_products(self._rates, self._states, fewest=0)
        sums = {node: symbol(f"#sum{k}") for k, node in enumerate(x for x in ordered(rates) if isinstance(x.op, Dot))}
        number = {
            node: j for j, node in enumerate(dict.fromkeys([*self._states, *sums, *(x for y in sums for x in y.args)]))
        }
        n, first_term = len(self._states), len(self._states) + len(sums)
        defined = substitute([*rates, *list(number)[first_term:]], sums)
        rows = zip(
            [*range(n), *range(first_term, len(number))],
            sparse_jacobian(defined, [*self._states, *sums.values()]),
            strict=True,
        )
        found = {(i, j): entry for i, row in rows for j, entry in row.items()}
        values = lower(substitute(list(found.values()), {name: node for node, name in sums.items()}))
        entries = {(i, i): ZERO if i < n else -ONE for i in number.values()} | dict(zip(found, values, strict=True))
        for node in sums:
            for term, weight in zip(node.args, cast(Dot, node.op).weights.tolist(), strict=True):
                place = number[node], number[term]
                entries[place] = entries[place] + weight if place in entries else const(weight)
        return entries

    @cached_property
    def linearisation(self) -> Linearisation:
        by_time = find_products(lower(directional(self._rates, {TIME: ONE})), self._states)
        return Linearisation(self.entries, by_time, sparse=True)

    @property
    def extra_cost(self) -> float:
        """Roughly what a factorisation costs, in explicit steps."""
        return self.linearisation.products / (len(self.entries) + 10 * len(self._states))

    @cached_property
    def _times_vector(self) -> Program:
        vector = {x: symbol(f"#direction{i}") for i, x in enumerate(self._states)}
        inputs = [*vector.values(), SEGMENT, TIME, *self._states, *self._inputs]
        return Program(inputs, directional(self._rates, vector))

    def radius(self, t: np.ndarray, y: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Roughly the size of the largest eigenvalue, by the power method. From (row, point) to (point,)."""
        place, growth = table(t, t, y, inputs), np.ones(len(t))
        vector = np.repeat(np.cos(np.arange(len(y))[:, None] ** 2.0), len(t), axis=1)
        with np.errstate(all="ignore"):
            for power in range(POWERS):
                vector = self._times_vector(vector, place)
                size = np.abs(vector).max(axis=0)
                vector /= size
                if power >= POWERS - POWERS_AVERAGED:
                    growth *= size
            return growth ** (1 / POWERS_AVERAGED)
