"""R0 as the spectral radius of the next-generation matrix.

Diekmann, Heesterbeek and Metz, Journal of Mathematical Biology 28 (1990); van den Driessche and Watmough,
Mathematical Biosciences 180, 2002.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sweep._dynamics.structure.force_of_infection import MOST_WRITTEN_OUT
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import Row, dense, sparse_jacobian
from sweep_kernels.expressions.graph import Node

from .new_infections.split import Split
from .radius import NEGATIVE_INFECTION, DenseRadius, SparseRadius

__all__ = ["NEGATIVE_INFECTION", "NextGeneration"]


def _linearise(field: VectorField, rates: Sequence[Node]) -> list[Row]:
    infected = [field.states[i] for i in field.infected]
    return sparse_jacobian(rates, infected, infected)


def _dense_radius(field: VectorField, new: Sequence[Node], transitions: Sequence[Node]) -> DenseRadius:
    return DenseRadius(field, _linearise(field, new), _linearise(field, transitions))


class NextGeneration:
    """`F` and `V` are graphs in the uninfected states. A large model's R0 is computed without writing them out."""

    def __init__(self, field: VectorField, split: Split) -> None:
        self._split, self.m = split, len(field.infected)
        self._radius: DenseRadius | SparseRadius
        if self.m <= MOST_WRITTEN_OUT:
            self._radius = field.shared(_dense_radius, field, tuple(split.new), tuple(split.transitions))
        else:
            carriers, infected = split.carriers, split.carriers[: self.m]
            V = sparse_jacobian(split.first_moves, carriers, carriers)
            if any(j >= self.m for row in V for j in row):
                V = sparse_jacobian(split.transitions, infected, infected)
            bases = sparse_jacobian(split.one_sided(field.without_tallies(split.forces.bases)), infected, infected)
            self._radius = SparseRadius(
                field, sparse_jacobian(split.first_gains, carriers, carriers), V, split.forces, bases
            )
        self.entered = self._radius.entered

    @cached_property
    def F(self) -> list[list[Node]]:
        return dense(_linearise(self._split.field, self._split.new), self.m)

    @cached_property
    def V(self) -> list[list[Node]]:
        return dense(_linearise(self._split.field, self._split.transitions), self.m)

    def evaluate(self, x: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """R0 at the disease-free states `x`, and where each condition on F and V is broken.

        `x` is (state, point) and `context` (symbol, point). R0 and each fault are (point,).
        """
        return self._radius(x, context)

    def faults(self, x: np.ndarray, context: np.ndarray) -> dict[str, np.ndarray]:
        return self._radius(x, context, checks_only=True)[1]

    def __call__(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return self.evaluate(x, context)[0]
