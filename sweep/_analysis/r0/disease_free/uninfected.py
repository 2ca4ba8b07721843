"""The equations of the uninfected when nobody is infected, with the linear algebra that finds where they settle.

`x` is (dynamic state, point), `context` (symbol, point) and a `matrix` the Jacobian over the `unknown` states.
Infinity in `x` stands for exponential growth.
"""

from collections.abc import Callable

import numpy as np

from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.vector_field import VectorField, flatten, has_jumps
from sweep_kernels.expressions.derivatives import entries, jacobian, magnitudes, sparse_jacobian
from sweep_kernels.expressions.graph import ZERO, Node, dependents, substitute, symbols_in, total
from sweep_kernels.linalg.matrices import solve, spectrum
from sweep_kernels.linalg.sparse import Elimination, Pattern

ROUNDING = 16 * np.finfo(float).eps
REPELS = 1e-7  # A growth rate, relative to the rates that make it up.
MOST_HALVINGS = 60
Solver = Callable[[np.ndarray], np.ndarray]


class DenseUninfected:
    """`regulated` are the states whose rates depend on themselves, and `symbols` are all that matter."""

    trace = 1e-18  # Of the start. A state that settles below this is empty.

    def __init__(self, field: VectorField, unknown: list[int], rates: list[Node]) -> None:
        self._unknown, self.size = unknown, 1
        unknowns, given = [field.states[i] for i in unknown], len(unknown) < len(field.uninfected)
        matrix = jacobian(rates, unknowns)
        moving = [*rates, *flatten(matrix), *magnitudes(rates)]
        self._rates = field.program(moving)
        self.regulated = [i for k, i in enumerate(unknown) if matrix[k][k] is not ZERO]

        # Most models are linear without the infection, and one solve gives the answer.
        residuals = rates if given else field.without_infection(field.with_totals(field.at_rest, unknown))
        self.equations = [*residuals, *flatten(jacobian(residuals, unknowns))]
        self.linear = dependents(self.equations, unknowns).isdisjoint(self.equations[len(unknowns) :])
        self.linear &= not has_jumps(rates, unknowns)
        at_zero = substitute(self.equations, dict.fromkeys(unknowns, ZERO))
        self._linear = field.program(at_zero) if self.linear else None

        # The pivots follow from the totals.
        pivots = [] if given else zip(field.pivots, field.totals.tolist(), strict=True)
        laws = [(unknown.index(pivot), weights) for pivot, weights in pivots if pivot in unknown]
        self._free = [k for k, i in enumerate(unknown) if given or i not in field.pivots]
        decay = [
            matrix[i][j] - total(matrix[i][pivot] * w[unknown[j]] for pivot, w in laws if w[unknown[j]])
            for i in self._free
            for j in self._free
        ]
        self._decay = field.program([*decay, total(magnitudes(decay[:: len(self._free) + 1]))])
        self.symbols = set(symbols_in([*moving, *decay]))

    def solve_at_once(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Fill in the points that have one attracting solution or plainly none, and return the others."""
        if not self._linear:
            return np.arange(x.shape[1])
        u = len(self._unknown)
        constant, matrix = np.split(self._linear(x, context), [u])
        matrix = matrix.reshape(u, u, -1)
        solution = -solve(matrix, constant[:, None])[:, 0]
        solved = np.isfinite(solution).all(axis=0)
        if self._free:
            growth = self._growth(x, context)
            solution[:, growth > REPELS] = np.inf
            solved = (solved & (growth < -ROUNDING)) | (growth > REPELS)
        if not solved.all():
            drifting = ((constant != 0) & ~matrix.any(axis=1)).any(axis=0)
            solution[:, drifting] = np.nan
            solved |= drifting
        x[self._unknown] = np.where(solved, solution, x[self._unknown])
        return np.flatnonzero(~solved)

    def solve_distinct(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """The same, for work that is worth doing only once for points that are alike."""
        return np.arange(x.shape[1])

    def _growth(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """How fast a disturbance grows, relative to the rates that make it up."""
        f, values = len(self._free), self._decay(x, context)
        real, _, norm = spectrum(values[:-1].reshape(f, f, -1))
        return real.max(axis=0) / (norm + values[-1])

    def repels(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return self._growth(x, context) > REPELS if self._free else np.zeros(x.shape[1], bool)

    def evaluate(self, x: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rates, the matrix, and the size of the rates' terms."""
        u = len(self._unknown)
        rates, matrix, sizes = np.split(self._rates(x, context), [u, u + u * u])
        return rates, matrix.reshape(u, u, -1), sizes

    def row_sums(self, matrix: np.ndarray) -> np.ndarray:
        return np.abs(matrix).sum(axis=1)

    def implicit(self, matrix: np.ndarray, dt: np.ndarray) -> tuple[np.ndarray, Solver]:
        """A step of at most `dt`, or a first one where that is 0, and the solver of (1/dt - matrix)."""
        real, _, norm = spectrum(matrix)
        dt = np.where(dt > 0, dt, 0.1 / np.where(norm > 0, norm, 1))
        dt = np.minimum(dt, 0.5 / np.maximum(real.max(axis=0), 1e-300))  # A longer step would run against a growth.
        shifted = np.eye(len(matrix))[:, :, None] / dt - matrix
        return dt, lambda right: solve(shifted, right[:, None])[:, 0]


class SparseUninfected:
    """The same for many states, with matrices as (entry, point).

    Flows between compartments put no negative entry off the diagonal. Then nothing grows faster than a rate r exactly
    when r - matrix has positive pivots, so no eigenvalue is needed.
    """

    trace = 1e-14  # Slow decay through many groups ends further from 0.

    def __init__(self, field: VectorField, unknown: list[int], rates: list[Node]) -> None:
        self._unknown, unknowns = unknown, [field.states[i] for i in unknown]
        rows = sparse_jacobian(rates, unknowns)
        self._pattern, matrix = Pattern(rows, len(rows)), entries(rows)
        self._elimination = Elimination(self._pattern)
        self.size, self._off = self._elimination.size, self._pattern.rows != self._pattern.columns
        self._rates = field.program([*rates, *matrix, *magnitudes(rates)])
        self.regulated = [i for k, i in enumerate(unknown) if k in rows[k]]
        self.symbols = set(symbols_in(rates))
        self.linear = set(unknowns).isdisjoint(symbols_in(matrix)) and not has_jumps(rates, unknowns)
        self.equations = rates

    def solve_at_once(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return np.arange(x.shape[1])

    def solve_distinct(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        if not self.linear:
            return np.arange(x.shape[1])
        empty = x.copy()
        empty[self._unknown] = 0
        constant, matrix, _ = self.evaluate(empty, context)
        solution = self._elimination.solve(self._elimination.factorise(-matrix, 0.0), constant)
        # Rounding leaves a conserved total a small rate of its own, which grows with the number of states.
        solved = self._is_slower(matrix, -len(constant) * ROUNDING * self._norm(matrix))
        growing, drifting = self.repels(empty, context), ((constant != 0) & (self.row_sums(matrix) == 0)).any(axis=0)
        x[self._unknown] = np.select([drifting, growing, solved], [np.nan, np.inf, solution], x[self._unknown])
        return np.flatnonzero(~(solved | growing | drifting))

    def _norm(self, matrix: np.ndarray) -> np.ndarray:
        return self.row_sums(matrix).max(axis=0)

    def _has_positive_pivots(self, matrix: np.ndarray, rate: np.ndarray) -> np.ndarray:
        return self._elimination.pivots(self._elimination.factorise(-matrix, rate)).min(axis=0) > 0

    def _is_slower(self, matrix: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """Where every disturbance surely grows more slowly than `rate`. A negative link counts as a positive one."""
        return self._has_positive_pivots(np.where(self._off[:, None], np.abs(matrix), matrix), rate)

    def repels(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        matrix = self.evaluate(x, context)[1]
        least = REPELS * self._norm(matrix) + 1e-300
        result = ~self._is_slower(matrix, least) & np.isfinite(matrix).all(axis=0)
        for point in np.flatnonzero(result & (matrix[self._off] < 0).any(axis=0)):
            whole = self._pattern.dense(matrix[:, point])
            blocks = (whole[np.ix_(block, block)] for block in components(whole != 0))
            result[point] = any(np.linalg.eigvals(block).real.max() > least[point] for block in blocks)
        return result

    def evaluate(self, x: np.ndarray, context: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u = len(self._unknown)
        rates, matrix, sizes = np.split(self._rates(x, context), [u, u + self._pattern.size])
        return rates, matrix, sizes

    def row_sums(self, matrix: np.ndarray) -> np.ndarray:
        return self._pattern.times(np.abs(matrix), np.ones((len(self._unknown), matrix.shape[1])))

    def implicit(self, matrix: np.ndarray, dt: np.ndarray) -> tuple[np.ndarray, Solver]:
        norm = self._norm(matrix)
        dt = np.where(dt > 0, dt, 0.1 / np.where(norm > 0, norm, 1))
        for _ in range(MOST_HALVINGS):
            if not (too_long := ~self._has_positive_pivots(matrix, 0.8 / dt) & np.isfinite(norm)).any():
                break
            dt = np.where(too_long, dt / 2, dt)
        factors = self._elimination.factorise(-matrix, 1 / dt)
        return dt, lambda right: self._elimination.solve(factors, right)
