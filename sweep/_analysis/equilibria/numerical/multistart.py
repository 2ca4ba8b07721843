"""Equilibria of equations that algebra cannot reduce, by Newton's method from many starts."""

from functools import cached_property

import numpy as np

from sweep._analysis.equilibria.equilibrium_set import EquilibriumSet
from sweep._analysis.equilibria.faces import Face
from sweep._analysis.equilibria.network import Network, Support
from sweep._dynamics.partition import pick
from sweep._dynamics.structure.terms import expand
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import Node, const
from sweep_kernels.linalg.roots import Newton
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

# Levels of one infected state, as shares of the population.
LEVELS = np.concatenate([10.0 ** np.arange(-13, -6), 2.0 ** np.arange(-20, -7), 2.0 ** np.arange(-7, 2.1, 0.5)])
STEPS, LEVEL_STEPS = 60, 25
LONGEST_STEP = 12.0  # In the logarithms.
BOX_BATCH, MOST_BOX_BATCHES = 24, 12


def scattered(dimensions: int, start: int, stop: int) -> np.ndarray:
    """Points that fill the unit cube evenly, by the additive recurrence of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(start, stop)[:, None] * ratio ** -np.arange(1.0, dimensions + 1)) % 1


def scattered_shares(states: int, starts: range) -> np.ndarray:
    """Shape (state, start): the whole population for start 0, and then random shares of it, down to 1e-6."""
    return 1e-6 ** (scattered(states, starts.start, starts.stop).T ** 2 * np.minimum(starts, 1))


class Positive:
    """The equilibria at which just the states of a face are positive.

    It solves log(gains/losses) = 0 in the logarithms of the states. That has no scale, and is close to linear
    however many orders of magnitude the start is off.
    """

    def __init__(self, network: Network, support: Support) -> None:
        field = network.field
        self.face = face = Face(field, support)
        terms = network.terms(support)
        laws = {i: expand([law], field.states)[0] for i, law in face.laws.items()}
        self._network, self._terms = network, [laws.get(i, terms[i]) for i in face.members]
        self.possible = all(network.can_balance(terms[i]) or not terms[i] for i in face.members)
        self.isolated = all(map(network.can_balance, self._terms))
        self._unmet = Program(field.context_symbols, [*face.unmet, *magnitudes(face.unmet)])
        self._lead = next((k for k, i in enumerate(face.members) if i in field.infected), None)

    @cached_property
    def _balances(self) -> list[Node]:
        return [self._network.balance(terms) for terms in self._terms]

    def _newton(self, unknowns: list[Node], given: list[Node], balances: list[Node], error: float) -> Newton:
        context = [*given, *self.face.field.context_symbols]
        return Newton(unknowns, context, balances, [const(error)] * len(balances), by_factors=True)

    @cached_property
    def _whole(self) -> Newton:
        return self._newton(self.face.states, [], self._balances, 1e-9)

    @cached_property
    def _held(self) -> tuple[Newton, Program]:
        """The other equations with the leading state held, and the imbalance of its own."""
        states, balances = list(self.face.states), list(self._balances)
        held, own = states.pop(self._lead or 0), balances.pop(self._lead or 0)
        imbalance = Program([*self.face.states, *self.face.field.context_symbols], [own])
        return self._newton(states, [held], balances, 1e-7), imbalance

    def usable(self, which: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Those of the points whose totals allow this face."""
        values, sizes = np.split(self._unmet(pick(context, which)), 2)
        return which[(np.abs(values) <= 1e-13 * sizes).all(axis=0)]

    def solve_from(self, equilibria: EquilibriumSet, which: np.ndarray, start: np.ndarray, context: np.ndarray) -> None:
        """`start` has a column for each of `which`, and `context` for every point."""
        if which.size and len(start):
            self.face.add_near(
                equilibria, which, self._whole(start, pick(context, which), STEPS, LONGEST_STEP), context
            )
        elif which.size:
            self.face.add_new(equilibria, which, start, context)

    def scatter(
        self,
        equilibria: EquilibriumSet,
        which: np.ndarray,
        scale: np.ndarray,
        context: np.ndarray,
        starts: range,
        stop: Stop,
    ) -> None:
        for shares in scattered_shares(len(self.face.states), starts).T:
            stop.check()
            self.solve_from(equilibria, which, shares[:, None] * scale[which], context)

    def scan_levels(
        self, equilibria: EquilibriumSet, which: np.ndarray, scale: np.ndarray, context: np.ndarray, stop: Stop
    ) -> None:
        """Hold one infected state at rising levels, and start wherever its own rate is near balance."""
        if self._lead is None:
            return
        (others, imbalance), given, scale = self._held, pick(context, which), scale[which]
        rest = np.tile(scale * 1e-3, (len(self.face.states) - 1, 1))
        window = [(np.full((len(rest) + 1, len(which)), np.nan), np.full(len(which), np.nan))] * 2
        for index, level in enumerate([*LEVELS, np.nan]):
            stop.check()
            solved = others(rest, table(level * scale, given), LEVEL_STEPS, LONGEST_STEP) if len(rest) else rest
            rest = np.where(np.isnan(solved), rest, solved)
            x = np.insert(solved, self._lead, level * scale, axis=0)
            gap = imbalance(x, given)[0]
            (first, before), (second, middle) = window
            crossing = middle * gap <= 0
            nearer = [np.abs(middle) < np.abs(side) - 1e-5 for side in (before, gap)]
            ends = [np.isnan(before), np.isnan(gap)]
            dip = (nearer[0] | nearer[1]) & ~(np.abs(middle) > np.fmin(np.abs(before), np.abs(gap)))
            dip &= ~crossing & ~(before * middle <= 0)
            lone = ends[0] & ends[1] & ~np.isnan(middle) & (index > 0)
            inner = dip & ~ends[0] & ~ends[1]
            for wanted, start in (inner, first), (crossing | (dip & ~inner) | lone, second), (crossing | inner, x):
                self.solve_from(equilibria, which[wanted], start[:, wanted], context)
            window = [window[1], (x, gap)]

    def beside(self, equilibria: EquilibriumSet, which: np.ndarray, context: np.ndarray) -> None:
        """Start on each side of the known equilibria. A jump in the rates can hide a root just short of it."""
        for known in equilibria.x[:, self.face.members][:, :, which]:
            present = (known > 0).all(axis=0)
            for factor in 0.999, 1.001:
                self.solve_from(equilibria, which[present], factor * known[:, present], context)

    def between(self, equilibria: EquilibriumSet, which: np.ndarray, context: np.ndarray) -> None:
        """Start between each two known equilibria, where a third often separates them."""
        known = equilibria.x[:, self.face.members][:, :, which]
        for i, one in enumerate(known):
            for other in known[:i]:
                start = np.sqrt(one) * np.sqrt(other)
                both = (start > 0).all(axis=0)
                self.solve_from(equilibria, which[both], start[:, both], context)


def search_box(
    field: VectorField, face: Face, equilibria: EquilibriumSet, which: np.ndarray, context: np.ndarray, stop: Stop
) -> None:
    """Batches of starts within the bounds, until one finds nothing new."""
    low, high = np.array([field.model.bounds[name] for name in field.names]).T[:, :, None]
    for batch in range(MOST_BOX_BATCHES):
        given, fruitful = pick(context, which), np.full(len(which), batch == 0)
        for point in scattered(field.n, batch * BOX_BATCH, (batch + 1) * BOX_BATCH):
            start = np.broadcast_to(low + (high - low) * point[:, None], (field.n, len(which)))
            stop.check()
            x = face.newton(start, given, STEPS // 2, 0.25 * (high - low).max())
            fruitful |= face.add_new(equilibria, which, x, context)
        which = which[fruitful]
        if not which.size:
            return
    equilibria.unsure[which] = True
