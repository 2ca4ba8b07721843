"""The equilibrium equations when only some states are not zero."""

from functools import cached_property

import numpy as np

from sweep._dynamics.partition import pick
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import Node, total
from sweep_kernels.linalg.roots import Newton
from sweep_kernels.simd.bytecode import Program

from .equilibrium_set import EquilibriumSet
from .network import Support
from .signs import absent


class Face:
    """`laws` replaces the redundant rate of some states by a conservation law; `unmet` are totals that must be 0."""

    def __init__(self, field: VectorField, support: Support) -> None:
        self.field, self.members = field, sorted(support)
        self.states = [field.states[i] for i in self.members]
        self.zeros = [x for x in field.states if x not in self.states]
        self.laws: dict[int, Node] = {}
        self.unmet: list[Node] = []
        weights, values = field.totals.copy(), list(field.total_symbols)
        for k, row in enumerate(weights):
            choices = [i for i in (*field.uninfected, *field.infected) if i in support and abs(row[i]) > 1e-12]
            if not choices:
                self.unmet.append(values[k])
                continue
            pivot = choices[0]
            self.laws[pivot] = values[k] - total(field.states[i] * float(row[i]) for i in choices)
            for later in range(k + 1, len(weights)):
                share = float(weights[later, pivot] / row[pivot])
                weights[later] -= share * row
                values[later] -= share * values[k]

    @cached_property
    def newton(self) -> Newton:
        rates = absent(self.field.rates, self.zeros, self.field)
        return Newton(self.states, self.field.context_symbols, [self.laws.get(i, rates[i]) for i in self.members])

    @cached_property
    def _others(self) -> Program:
        rates = absent(
            [rate for i, rate in enumerate(self.field.rates) if i not in self.members], self.zeros, self.field
        )
        return Program([*self.states, *self.field.context_symbols], [*rates, *magnitudes(rates)])

    def is_left(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where some absent state has a rate, at `x` (member, point)."""
        rates, sizes = np.split(self._others(x, context), 2)
        return (np.abs(rates) > 1e-10 * sizes).any(axis=0)

    def add_near(
        self, equilibria: EquilibriumSet, which: np.ndarray, rough: np.ndarray, context: np.ndarray
    ) -> np.ndarray:
        """Polish `rough` (member, len(which)) and add it. Says where it was close to a positive equilibrium."""
        rough = np.where((rough > 1e-280).all(axis=0), rough, np.nan)
        x = self.newton(rough, pick(context, which), 30)
        # A balance can be met in the limit alone, as it is by I -> 0 at R0 = 1.
        close = (np.abs(x - rough) < 0.5 * rough).all(axis=0)
        x[0, ~close] = np.nan
        self.add_new(equilibria, which, x, context)
        return close

    def add_new(self, equilibria: EquilibriumSet, which: np.ndarray, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Near a bifurcation, rounding lets Newton's method end anywhere in a wide patch. Two ends are one
        equilibrium if the state halfway between them is one too."""
        for known in pick(equilibria.x, which)[:, self.members]:
            near = np.flatnonzero((np.abs(known - x) <= 0.5 * np.abs(x)).all(axis=0))
            if near.size and len(x):
                same = ~np.isnan(self.newton((known + x)[:, near] / 2, context[:, which[near]], 0)[0])
                x[:, near[same]] = np.nan
        return equilibria.add(which, self.embed(x))

    def embed(self, members: np.ndarray) -> np.ndarray:
        """From (member, point) to (state, point)."""
        x = np.zeros((self.field.n, members.shape[1]))
        x[self.members] = members
        return x
