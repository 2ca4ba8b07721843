"""Tallies and conserved totals: what the equations leave out of the dynamics.

Both are identities, so they are tested exactly, by arithmetic modulo a large prime at random points. Floating
point could not tell a conserved total from one that leaks at a rate of 1e-17.
"""

from collections.abc import Mapping, Sequence

import flint
import numpy as np

from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, Node, symbol, symbols_in
from sweep_kernels.ode.symbolic.events import Event

from .force_of_infection import forces_of
from .modular import PRIME, Residue, fraction, residue, residues

# In a larger model each force of infection counts as a state of its own. That misses only a total whose flows hold
# the same force written as different sums.
MOST_EXACT = 200


def _table(roots: Sequence[Node], point: Mapping[Node, Residue], count: int) -> np.ndarray:
    """Shape (root, point)."""
    result = np.empty((len(roots), count), np.uint64)
    for row, values in zip(result, residues(roots, point), strict=True):
        row[:] = values
    return result


class Conservation:
    """Fixed parameters count at their values, so that a death rate of 0 closes a population.

    `dynamic` lists the states that are not tallies. `totals` has a row of weights over those for each conserved
    total; the total's `pivot`, a place in `dynamic`, has weight 1 there and 0 in the other rows.

    `totals` is (total, dynamic state): the left null space of the rates, and of the jumps that `events` make.
    """

    def __init__(self, spec: Spec, events: Sequence[Event] = ()) -> None:
        self._spec, self._events, self._random = spec, events, np.random.default_rng(0)
        self._states = [symbol(name) for name in spec.model.states]
        self._forces = forces_of(spec.model, condensed=len(self._states) > MOST_EXACT)
        self._rates = self._forces.roots[: len(self._states)]
        self.dynamic = self._without_tallies()
        self.tallies = sorted(set(range(len(self._states))) - set(self.dynamic))
        self.totals, self.pivots = self._conserved()

    def _random_points(self, count: int | None = None) -> dict[Node, Residue]:
        """Arrays of `count` points, or ints for a single one."""

        def draw() -> Residue:
            drawn = self._random.integers(PRIME, size=count, dtype=np.uint64)
            return drawn if count else int(drawn)

        spec = self._spec
        given = {symbol(name): draw() for name in spec.varying}
        given |= {symbol(name): residue(value) for name, value in spec.fixed.items()}
        parameters = zip(map(symbol, spec.model.parameters), residues(spec.parameters, given), strict=True)
        changed = [x for event in spec.model.events for x in event.changes]
        return dict(parameters) | {
            x: draw() for x in dict.fromkeys([TIME, *self._states, *self._forces.symbols, *changed])
        }

    def _uses(self, roots: Sequence[Node]) -> np.ndarray:
        """[i, k] says whether root k changes with state i. Point i has that state moved, and the last has none."""
        point, n = self._random_points(), len(self._states)
        for i, x in enumerate(self._states):
            point[x] = np.full(n + 1, point[x], np.uint64)
            point[x][i] = 12345
        values = _table(roots, point, n + 1)
        return (values[:, :n] != values[:, n:]).T

    def _without_tallies(self) -> list[int]:
        model, place = self._spec.model, {x: i for i, x in enumerate(self._states)}
        uses, in_forces = np.split(self._uses([*self._rates, *self._forces.bases]), [len(place)], axis=1)
        needed = np.isin(model.states, model.infected) | uses.diagonal() | in_forces.any(axis=1)

        def read_by(roots: list[Node]) -> list[int]:
            return [place[x] for x in symbols_in(roots) if x in place]

        for event in self._events:
            controls = [value for x, value in event.changes.items() if x not in place]
            needed[read_by(controls if event.when is None else [event.when, *controls])] = True
            for x in event.changes.keys() & place.keys():
                uses[[i for i in read_by([event.changes[x]]) if i != place[x]], place[x]] = True
        dynamic, users = np.ones(len(uses), bool), uses.sum(axis=1)
        while (unused := dynamic & ~needed & (users == 0)).any():
            dynamic &= ~unused
            users -= uses[:, unused].sum(axis=1)
        return np.flatnonzero(dynamic).tolist() or list(range(len(uses)))

    def _conserved(self) -> tuple[np.ndarray, list[int]]:
        model, n, infected = self._spec.model, len(self.dynamic), set(self._spec.model.infected)
        # Pivots are eliminated from the Jacobian, so uninfected states are offered first: elimination frees the last.
        order = sorted(range(n), key=lambda i: model.states[self.dynamic[i]] in infected)[::-1]
        states = [self._states[self.dynamic[i]] for i in order]
        flows = [[self._rates[self.dynamic[i]] for i in order]]
        flows += [[event.changes.get(x, x) - x for x in states] for event in self._events]
        # A total that is not conserved by one of these changes under a random mixture of them too.
        weights = [symbol(f"#weight{k}") for k in range(len(flows) - 1)]
        mixed = [sum(map(Node.__mul__, weights, jumps), rate) for rate, *jumps in zip(*flows, strict=True)]
        points = self._random_points(n) | {w: self._random.integers(PRIME, size=n, dtype=np.uint64) for w in weights}
        echelon, rank = flint.nmod_mat(_table(mixed, points, n).T.tolist(), PRIME).rref()
        leading: list[int] = []
        totals, pivots = [], []
        for column in range(n):
            if len(leading) < rank and int(echelon[len(leading), column]):
                leading.append(column)
                continue
            entries = ((order[k], int(echelon[row, column])) for row, k in enumerate(leading))
            total = {i: -fraction(entry) for i, entry in entries if entry}
            # A weight with no small fraction comes from a function of the parameters, and cannot be used.
            if all(abs(w.numerator) * w.denominator < 10**14 for w in total.values()):
                totals.append(np.zeros(n))
                totals[-1][[order[column], *total]] = [1, *map(float, total.values())]
                pivots.append(order[column])
        return np.array(totals[::-1]).reshape(-1, n), pivots[::-1]
