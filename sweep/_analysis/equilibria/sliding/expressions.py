"""Named expressions at equilibria. On a switch's boundary, they take the mixture that makes the rates zero."""

from collections.abc import Sequence

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.filippov import conditions_in, guarded_blend
from sweep_kernels.expressions.graph import ZERO, Node
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .switches import Switches

MOST_ROUNDS, SETTLED = 50, 1e-11


class AtEquilibria:
    def __init__(self, field: VectorField, roots: Sequence[Node]) -> None:
        self._switches = switches = Switches(field) if conditions_in(roots, field.states) else None
        inputs = [*field.states, *field.context_symbols, *(switch.share for switch in switches or ())]
        self._typed = field.program(roots)
        if switches:
            firsts = (next(iter(switch.conditions.items()), (ZERO, True)) for switch in switches)
            self._truths = field.program([x if agrees else 1 - x for x, agrees in firsts])
            mixed = (switches.mixed(range(len(switches)), guarded_blend, each) for each in (roots, field.rates))
            self._values, self._rates = (Program(inputs, each) for each in mixed)

    def __call__(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """From (dynamic state, point) and (context symbol, point) to (root, point)."""
        values = self._typed(x, context)
        if self._switches:
            sides = self._switches.sides(x, context)
            if (on := np.flatnonzero((sides == 0).any(axis=0))).size:
                x, context = x[:, on], context[:, on]
                values[:, on] = self._values(x, table(context, self._shares(x, context, sides[:, on])))
        return values

    def _shares(self, x: np.ndarray, context: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """By least squares, one switch at a time. Shape (switch, point), and NaN if they do not settle."""
        shares, moving = (sides + 1) / 2, np.ones(x.shape[1], bool)
        typed = self._truths(x, context)
        for _ in range(MOST_ROUNDS):
            before = shares.copy()
            for k in np.flatnonzero((sides == 0).any(axis=1)):
                rows = np.arange(len(shares))[:, None] == k
                no, yes = (self._rates(x, table(context, np.where(rows, side, shares))) for side in (0.0, 1.0))
                along, size = sum(no * (no - yes)), sum((no - yes) ** 2)
                # A switch that changes no rate here, as of a treatment with nobody infected, stays as typed.
                best = np.clip(np.divide(along, size, out=typed[k].copy(), where=size > 0), 0, 1)
                shares[k] = np.where(moving & (sides[k] == 0), best, shares[k])
            moving &= (np.abs(shares - before) > SETTLED).any(axis=0)
            if not moving.any():
                break
        return np.where(moving & (sides == 0), np.nan, shares)
