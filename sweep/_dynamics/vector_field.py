"""The model's rates at a fixed time, without its tallies: what R0, equilibria and stability are computed from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from sweep._model import Model
from sweep._spec import Spec
from sweep_kernels.expressions.derivatives import jacobian
from sweep_kernels.expressions.graph import TIME, ZERO, Node, dependents, substitute, symbol, symbols_in, total
from sweep_kernels.linalg.matrices import matmul
from sweep_kernels.linalg.sparse import Pattern
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .points import Points
from .structure.conservation import MOST_EXACT, Conservation
from .structure.force_of_infection import MOST_WRITTEN_OUT, forces_of
from .structure.guards import without_idle_conditions

MOST_FIELDS, MOST_SHARED = 8, 256  # That a process keeps, and the things that it keeps for each.
T = TypeVar("T")


def field_of(spec: Spec, events: Sequence[Event] = ()) -> "VectorField":
    """Specs of one model get the same field if their values give it the same tallies and totals."""
    if len(spec.model.states) <= MOST_EXACT:  # A condition hinders only labels, which larger models seldom get.
        spec = replace(spec, model=without_idle_conditions(spec.model))
    laws = Conservation(spec, events)
    totals = tuple(map(tuple, laws.totals.tolist()))
    build = VectorField if events else _kept_field
    return build(spec.model, tuple(events), tuple(laws.dynamic), totals, tuple(laws.pivots))


class VectorField:
    """States are numbered among the dynamic ones. A point's `context` is its parameters, time and totals.

    `events` are those that count as part of the dynamics, and so decide tallies and totals along with the rates.
    """

    def __init__(
        self,
        model: Model,
        events: tuple[Event, ...],
        dynamic: tuple[int, ...],
        totals: tuple[tuple[float, ...], ...],
        pivots: tuple[int, ...],
    ) -> None:
        self.model, self.events, self.dynamic, self.pivots = model, events, list(dynamic), list(pivots)
        self.tallies = sorted(set(range(len(model.states))) - set(dynamic))
        self.totals = np.array(totals).reshape(-1, len(dynamic))
        self.names = [model.states[i] for i in self.dynamic]
        self.states = [symbol(name) for name in self.names]
        self.n = len(self.states)
        infected = set(model.infected)
        self.infected = [i for i, name in enumerate(self.names) if name in infected]
        self.uninfected = [i for i, name in enumerate(self.names) if name not in infected]
        self.free = sorted(set(range(self.n)) - set(self.pivots))
        self._totals = Pattern([np.flatnonzero(row) for row in self.totals], self.n)
        self.parameters = [symbol(name) for name in model.parameters]
        self.total_symbols = [symbol(f"#total{k}") for k in range(len(self.pivots))]
        self.context_symbols = [*self.parameters, TIME, *self.total_symbols]

    def shared(self, build: Callable[..., T], *arguments: Hashable) -> T:
        """`build(*arguments)`, made once for all the runs that have this field, as those of an optimiser do.

        Whatever the result depends on must be among the arguments, so that no run depends on an earlier one.
        """
        return self._shared(build, *arguments)

    @cached_property
    def _shared(self) -> Callable[..., Any]:
        return lru_cache(MOST_SHARED)(lambda build, *arguments: build(*arguments))

    @cached_property
    def rates(self) -> list[Node]:
        rates, forces = [self.model.rates[i] for i in self.dynamic], forces_of(self.model)
        used = set(symbols_in([*(forces.roots[i] for i in self.dynamic), *forces.bases]))
        return self.without_tallies(rates) if any(symbol(self.model.states[i]) in used for i in self.tallies) else rates

    @cached_property
    def resting_rates(self) -> list[Node]:
        """The rate of each of the model's states, tallies too, when nobody is infected."""
        forces = forces_of(self.model)
        absent = [*(self.states[i] for i in self.infected), *forces.symbols]
        return substitute(forces.roots[: len(self.model.states)], dict.fromkeys(absent, ZERO))

    @cached_property
    def at_rest(self) -> list[Node]:
        """The `rates` when nobody is infected."""
        return self.without_tallies([self.resting_rates[i] for i in self.dynamic])

    def without_tallies(self, roots: Sequence[Node]) -> list[Node]:
        """A tally can appear in a rate only where it has no effect, as behind a parameter that is 0."""
        return substitute(roots, {symbol(self.model.states[i]): ZERO for i in self.tallies})

    def without_infection(self, roots: Sequence[Node]) -> list[Node]:
        return substitute(roots, {self.states[i]: ZERO for i in self.infected})

    def context(self, points: Points, time: float | np.ndarray) -> np.ndarray:
        """Shape (context symbol, point). `time` is a number or (point,)."""
        x = points.initial[self.dynamic]
        if self.n <= MOST_WRITTEN_OUT:
            totals = matmul(self.totals[:, :, None], x[:, None])[:, 0]
        else:
            totals = self._totals.times(self.totals[self._totals.rows, self._totals.columns], x)
        return table(points.parameters, np.full(x.shape[1], time), totals)

    def program(self, outputs: Sequence[Node]) -> Program:
        """A function of the states and the context."""
        return self.shared(Program, (*self.states, *self.context_symbols), tuple(outputs))

    def scale_free(self, context: np.ndarray) -> np.ndarray:
        """Where doubling every state doubles every rate, shape (point,). Nothing sets the population's size there."""
        return is_homogeneous(self.rates_at, list(range(self.n)), self.n, context)

    @cached_property
    def rates_at(self) -> Program:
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
        return self.with_totals(self.rates, range(self.n))

    def with_totals(self, rates: Sequence[Node], states: Sequence[int]) -> list[Node]:
        """The same from other `rates`, for some of the states."""
        residuals = list(rates)
        for weights, pivot, value in zip(self.totals, self.pivots, self.total_symbols, strict=True):
            residuals[pivot] = value - total(self.states[i] * float(weights[i]) for i in np.flatnonzero(weights))
        return [residuals[i] for i in states]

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


_kept_field = lru_cache(MOST_FIELDS)(VectorField)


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
    """Whether some rate has a condition on a state, or a whole part or remainder of one."""
    return any(node.op in ("lt", "le", "floor", "mod") for node in dependents(rates, states))


def flatten(matrix: Sequence[Sequence[Node]]) -> list[Node]:
    return [entry for row in matrix for entry in row]
