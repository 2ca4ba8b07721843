"""The spectral radius of F V^-1 at many points, from graphs of the entries of F and V.

Each class takes `x` (state, point) and `context` (symbol, point). It gives the radius, and where each condition on F
and V is broken, all (point,). With `checks_only`, the radius may be left out.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.structure.force_of_infection import ForcesOfInfection
from sweep._dynamics.vector_field import VectorField, flatten
from sweep_kernels.expressions.derivatives import Row, dense, entries
from sweep_kernels.expressions.graph import symbols_in
from sweep_kernels.linalg import perron
from sweep_kernels.linalg.matrices import matmul, solve, spectrum
from sweep_kernels.linalg.sparse import Elimination, Pattern
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import WIDTH

NEGATIVE_INFECTION = "F has a negative entry"
FAULTS = (
    NEGATIVE_INFECTION,
    "V has a positive entry off its diagonal",
    "the infected would multiply even with no new infections",
)
NO_EXIT = 1e-150  # Added to V's diagonal, so that an infection that never ends gives R0 = inf rather than NaN.
ENDLESS = 1e-50 / NO_EXIT
SLACK = 1e-13  # Of F's size. V may be F minus the Jacobian, up to rounding.
MOST_ENTRIES = 2**18  # In the points that are iterated together, so that they stay in cache.
Result = tuple[np.ndarray, dict[str, np.ndarray]]


class DenseRadius:
    def __init__(self, field: VectorField, F: Sequence[Row], V: Sequence[Row]) -> None:
        self._m = len(F)
        # The eigenvalues of F V^-1 that are not zero all belong to the states that infections start in.
        self.entered = [i for i, row in enumerate(F) if row]
        self._program = field.program(flatten(dense([*(F[i] for i in self.entered), *V], self._m)))

    def __call__(self, x: np.ndarray, context: np.ndarray, checks_only: bool = False) -> Result:
        m, k, count = self._m, len(self.entered), x.shape[1]
        F, V = np.split(self._program(x, context).reshape(k + m, m, count), [k])
        diagonal = np.eye(m, dtype=bool)
        V[diagonal] += NO_EXIT
        units = np.column_stack([np.eye(m)[:, self.entered], np.ones(m)])
        stays = solve(V, np.broadcast_to(units[:, :, None], (m, k + 1, count)))
        slack = SLACK * np.abs(F).sum(axis=(0, 1))
        faults = np.array(
            [(F < 0).any(axis=(0, 1)), (V[~diagonal] > slack).any(axis=0), (stays[:, k] <= 0).any(axis=0)]
        )
        radius = np.zeros(count)
        if k and not checks_only:
            matrix = matmul(F, stays[:, :k])
            radius = np.abs(spectrum(matrix)[0].max(axis=0))  # Perron: the radius is itself an eigenvalue.
            radius[(radius > ENDLESS) | np.isposinf(F).any(axis=(0, 1))] = np.inf
        radius[np.logical_or.reduce([np.isnan(x[0]), np.isnan(stays[0, k]), *faults])] = np.nan
        return radius, dict(zip(FAULTS, faults, strict=True))


class SparseRadius:
    """Neither F nor the inverse of V is formed: the power method only applies them to vectors.

    The columns of `F` are the infected states and then the `forces`. The rows of `bases` say how each of the forces'
    bases follows from the infected states.
    """

    def __init__(
        self, field: VectorField, F: Sequence[Row], V: Sequence[Row], forces: ForcesOfInfection, bases: Sequence[Row]
    ) -> None:
        self._m, self._forces = len(F), forces
        self.entered = [i for i, row in enumerate(F) if row]
        F = [F[i] for i in self.entered]
        self._F, self._V = Pattern(F, self._m + len(forces.symbols)), Pattern(V, self._m)
        self._bases, self._elimination = Pattern(bases, self._m), Elimination(self._V)
        outputs = entries([*F, *bases, *V])
        held = not set(forces.symbols).isdisjoint(symbols_in(outputs))
        self._base_values = field.program(field.without_tallies(forces.bases)) if held else None
        self._program = Program([*field.states, *(forces.symbols if held else ()), *field.context_symbols], outputs)
        self._block = max(MOST_ENTRIES // (len(outputs) + self._elimination.size) // WIDTH, 1) * WIDTH

    def __call__(self, x: np.ndarray, context: np.ndarray, checks_only: bool = False) -> Result:
        radius, faults = np.empty(x.shape[1]), np.empty((len(FAULTS), x.shape[1]), bool)
        for first in range(0, x.shape[1], self._block):
            part = slice(first, first + self._block)
            radius[part], faults[:, part] = self._evaluate(x[:, part], context[:, part], checks_only)
        return radius, dict(zip(FAULTS, faults, strict=True))

    def _evaluate(self, x: np.ndarray, context: np.ndarray, checks_only: bool) -> tuple[np.ndarray, np.ndarray]:
        if self._base_values:
            x = np.vstack([x, self._forces.pattern.times(self._forces.weights, self._base_values(x, context))])
        F, bases, V = np.split(self._program(x, context), np.cumsum([self._F.size, self._bases.size]))
        factors = self._elimination.factorise(V, NO_EXIT)
        data, ones = [F, bases, factors], np.ones((self._m, x.shape[1]))
        sizes = self._infections([np.abs(F), np.abs(bases)], ones).max(axis=0, initial=0)
        negative = np.array((F < 0).any(axis=0) | (bases < 0).any(axis=0))
        for point in np.flatnonzero(negative).tolist():  # A term may only lessen another, as when schools close.
            negative[point] = self._matrix(self._infections, data, point, self._m).min() < -SLACK * sizes[point]
        rising = (V[self._V.rows != self._V.columns] > SLACK * sizes).any(axis=0)
        faults = np.array([negative, rising, (self._elimination.pivots(factors) <= 0).any(axis=0)])
        valid = ~faults.any(axis=0) & ~np.isnan(x[0]) & ~np.isnan(factors).any(axis=0)
        valid &= ~np.isnan(F).any(axis=0) & ~np.isnan(bases).any(axis=0)
        unbounded = np.isposinf(F).any(axis=0) | np.isposinf(bases).any(axis=0)
        radius = np.where(valid, np.where(unbounded, np.inf, 0), np.nan)
        if self.entered and not checks_only and (live := np.flatnonzero(valid & ~unbounded)).size:
            radius[live] = perron.by_powers(self._offspring, [a.take(live, axis=1) for a in data], len(self.entered))
            for point in live[np.isnan(radius[live])]:
                matrix = self._matrix(self._offspring, data, point, len(self.entered))
                radius[point] = perron.of_matrix(matrix, components(matrix != 0))
        return np.where(radius > ENDLESS, np.inf, radius), faults

    def _infections(self, data: Sequence[np.ndarray], infected: np.ndarray) -> np.ndarray:
        """F times `infected`, in the states that are entered."""
        forces = self._forces.pattern.times(self._forces.weights, self._bases.times(data[1], infected))
        return self._F.times(data[0], np.vstack([infected, forces]))

    def _offspring(self, data: Sequence[np.ndarray], cases: np.ndarray) -> np.ndarray:
        """F V^-1 times `cases`. Both are (entered state, point)."""
        right = np.zeros((self._m, cases.shape[1]))
        right[self.entered] = cases
        return self._infections(data, self._elimination.solve(data[2], right))

    def _matrix(self, times: Callable[..., np.ndarray], data: list[np.ndarray], point: int, n: int) -> np.ndarray:
        """The n columns of a product's matrix at one point."""
        block = min(self._block, n)
        copies = [np.repeat(each[:, point, None], block, axis=1) for each in data]
        return np.hstack([times(copies, np.eye(n, block, -first)) for first in range(0, n, block)])[:, :n]
