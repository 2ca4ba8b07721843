"""The model's rates at a fixed time, without its tallies: what R0, equilibria and stability are computed from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sweep._spec import Spec
from sweep_kernels.expressions.derivatives import jacobian
from sweep_kernels.expressions.graph import TIME, ZERO, Node, dependents, substitute, symbol, total
from sweep_kernels.linalg.matrices import matmul
from sweep_kernels.ode.events import Event
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .conservation import Conservation
from .points import Points


class VectorField:
    """States are numbered among the dynamic ones. A point's `context` is its parameters, time and totals.

    `events` are those that count as part of the dynamics, and so decide tallies and totals along with the rates.
    """

    def __init__(self, spec: Spec, events: Sequence[Event] = ()) -> None:
        self.model = model = spec.model
        self.events = tuple(events)
        conservation = Conservation(spec, events)
        self.dynamic, self.tallies = conservation.dynamic, conservation.tallies
        self.totals, self.pivots = conservation.totals, conservation.pivots
        self.names = [model.states[i] for i in self.dynamic]
        self.states = [symbol(name) for name in self.names]
        self.n = len(self.states)
        self.rates = self.without_tallies([model.rates[i] for i in self.dynamic])
        self.infected = [i for i, name in enumerate(self.names) if name in model.infected]
        self.uninfected = [i for i in range(self.n) if i not in self.infected]
        self.free = [i for i in range(self.n) if i not in self.pivots]
        self.parameters = [symbol(name) for name in model.parameters]
        self.total_symbols = [symbol(f"#total{k}") for k in range(len(self.pivots))]
        self.context_symbols = [*self.parameters, TIME, *self.total_symbols]

    def without_tallies(self, roots: Sequence[Node]) -> list[Node]:
        """A tally can appear in a rate only where it has no effect, as behind a parameter that is 0."""
        return substitute(roots, {symbol(self.model.states[i]): ZERO for i in self.tallies})

    def without_infection(self, roots: Sequence[Node]) -> list[Node]:
        return substitute(roots, {self.states[i]: ZERO for i in self.infected})

    def context(self, points: Points, time: float | np.ndarray) -> np.ndarray:
        """Shape (context symbol, point). `time` is a number or (point,)."""
        x = points.initial[self.dynamic]
        totals = matmul(self.totals[:, :, None], x[:, None])[:, 0]
        return table(points.parameters, np.full(x.shape[1], time), totals)

    def program(self, outputs: Sequence[Node]) -> Program:
        """A function of the states and the context."""
        return Program([*self.states, *self.context_symbols], outputs)

    def scale_free(self, context: np.ndarray) -> np.ndarray:
        """Where doubling every state doubles every rate, shape (point,). Nothing sets the population's size there."""
        return is_homogeneous(self._rates, list(range(self.n)), self.n, context)

    @cached_property
    def _rates(self) -> Program:
        return self.program(self.rates)

    @cached_property
    def jumps(self) -> bool:
        return has_jumps(self.rates, self.states)

    @cached_property
    def basis(self) -> np.ndarray:
        """How each state moves with each free one, so that the totals stay as they are.

        Shape (state, free state).
        """
        basis = np.eye(self.n)[:, self.free]
        basis[self.pivots] = -self.totals[:, self.free]
        return basis

    @cached_property
    def residuals(self) -> list[Node]:
        """The rates, with each pivot's redundant one replaced by its conservation law."""
        residuals = list(self.rates)
        for weights, pivot, value in zip(self.totals, self.pivots, self.total_symbols, strict=True):
            residuals[pivot] = value - total(x * float(weight) for x, weight in zip(self.states, weights, strict=True))
        return residuals

    @cached_property
    def jacobian(self) -> list[list[Node]]:
        return jacobian(self.rates, self.states)

    @cached_property
    def reduced_jacobian(self) -> list[list[Node]]:
        """Over the `free` states, with the pivots following from the totals."""
        laws = list(zip(self.pivots, self.totals.tolist(), strict=True))
        rows = [self.jacobian[i] for i in self.free]
        return [
            [row[j] - total(row[pivot] * weights[j] for pivot, weights in laws if weights[j]) for j in self.free]
            for row in rows
        ]


def is_homogeneous(rates: Program, members: list[int], states: int, context: np.ndarray) -> np.ndarray:
    """Where the `rates` are of degree one in the states `members`, shape (point,).

    Powers of 2 scale without rounding. They are far apart, so that a ceiling on the population shows in any units.
    """
    x = np.repeat(1 + (np.arange(1, states + 1)[:, None] * 0.618034) % 1, context.shape[1], axis=1)
    usual, same = rates(x, context), np.ones(context.shape[1], bool)
    for factor in 2.0**-60, 2.0**60:
        scaled = x.copy()
        scaled[members] *= factor
        same &= (np.abs(rates(scaled, context) / factor - usual) <= 1e-10 * np.abs(usual)).all(axis=0)
        if not same.any():
            break
    return same


def has_jumps(rates: Sequence[Node], states: Sequence[Node]) -> bool:
    """Whether some rate has a condition on a state."""
    return any(node.op in ("lt", "le") for node in dependents(rates, states))


def flatten(matrix: Sequence[Sequence[Node]]) -> list[Node]:
    return [entry for row in matrix for entry in row]
