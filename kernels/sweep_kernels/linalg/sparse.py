"""Large sparse matrices in bulk. All points share one pattern, and the entries are (entry, point)."""

from collections.abc import Collection, Sequence

import numpy as np

from sweep_kernels.expressions.graph import ZERO, Node, total
from sweep_kernels.simd.cache import kernel
from sweep_kernels.simd.tables import table, workspace


class Pattern:
    """The places of a matrix's entries, which are numbered row by row."""

    def __init__(self, rows: Sequence[Collection[int]], width: int) -> None:
        """`rows` lists the columns of each row's entries."""
        lengths = np.array([len(row) for row in rows], np.int64)
        self.shape, self.size = (len(rows), width), int(lengths.sum())
        self.starts = np.append(0, lengths.cumsum())
        self.rows = np.repeat(np.arange(len(rows)), lengths)
        self.columns = np.fromiter((j for row in rows for j in row), np.int64, self.size)

    def times(self, entries: np.ndarray, x: np.ndarray) -> np.ndarray:
        """From `x` (column, point) to (row, point). `entries` may be (entry,), the same for every point."""
        name, entries = ("multiply", table(entries)) if entries.ndim == 2 else ("multiply_shared", entries)
        result, work = np.empty((self.shape[0], x.shape[1])), workspace(self.shape[1])
        kernel(f"linalg.sparse_kernel:{name}")(*self.shape, self.starts, self.columns, entries, table(x), result, work)
        return result

    def dense(self, entries: np.ndarray) -> np.ndarray:
        """From (entry, ...) to (row, column, ...)."""
        matrix = np.zeros((*self.shape, *entries.shape[1:]))
        matrix[self.rows, self.columns] = entries
        return matrix


def _markowitz(filled: np.ndarray, last: Collection[int] = ()) -> np.ndarray:
    """An order of pivots that keeps the fill small (Management Science 3, 1957). The fill is added to `filled`."""
    left, delay = np.ones(len(filled), bool), filled.size * np.isin(np.arange(len(filled)), list(last))
    in_row, in_column, order = filled.sum(axis=1) - 1, filled.sum(axis=0) - 1, []
    for _ in range(len(filled)):
        k = np.where(left, in_row * in_column + delay, 2 * filled.size).argmin()
        order.append(k)
        left[k] = False
        below, right = np.flatnonzero(filled[:, k] & left), np.flatnonzero(filled[k] & left)
        block = np.ix_(below, right)
        added = ~filled[block]
        filled[block] = True
        in_row[below] += added.sum(axis=1) - 1
        in_column[right] += added.sum(axis=0) - 1
    return np.array(order, np.int64)


class Elimination:
    """LU decomposition with pivots on the diagonal, which is stable for an M-matrix.

    A matrix with no positive entry off its diagonal is a nonsingular M-matrix exactly when all pivots are positive
    (Berman and Plemmons, Nonnegative Matrices in the Mathematical Sciences, chapter 6).
    """

    def __init__(self, pattern: Pattern, last: Collection[int] = ()) -> None:
        """`layout` has the order of elimination and the places of the factors' entries, as `sparse_lu` takes them.

        The factors have `size` entries, among which the pattern's own are at `slots`, and take `products` to find.
        The rows `last` wait for all the others.
        """
        n = self._n = pattern.shape[0]
        filled = np.eye(n, dtype=bool)
        filled[pattern.rows, pattern.columns] = True
        order = _markowitz(filled, last)
        rank, places = order.argsort(), np.flatnonzero(filled[:, order])
        self.size, (rows, turns) = len(places), np.divmod(places, n)
        self.slots = places.searchsorted(pattern.rows * n + rank[pattern.columns])
        starts, self._diagonal = (places.searchsorted(each) for each in (np.arange(n + 1) * n, np.arange(n) * n + rank))
        self.layout = order, starts, order[turns], self._diagonal
        self.products = int((starts[1:] - self._diagonal - 1)[order[turns[turns < rank[rows]]]].sum())

    def factorise(self, entries: np.ndarray, shift: float | np.ndarray) -> np.ndarray:
        """The factors (entry, point) of the matrix with `shift`, a number or (point,), added to its diagonal."""
        factors = np.zeros((self.size, entries.shape[1]))
        factors[self.slots] = entries
        factors[self._diagonal] += shift
        kernel("linalg.sparse_kernel:factorise")(self._n, *self.layout, factors, workspace(self._n + self.size))
        return factors

    @np.errstate(divide="ignore")
    def pivots(self, factors: np.ndarray) -> np.ndarray:
        return 1 / factors[self._diagonal]

    def solve_graphs(self, entries: Sequence[Node], right: Sequence[Node]) -> list[Node] | None:
        """The solution as graphs in the matrix's `entries`, or None if a pivot is always zero."""
        order, starts, columns, diagonal = (each.tolist() for each in self.layout)
        given, x = dict(zip(self.slots.tolist(), entries, strict=True)), list(right)
        upper: dict[int, dict[int, Node]] = {}  # Each eliminated row, over its pivot.
        for i in order:
            row = {columns[slot]: given.get(slot, ZERO) for slot in range(starts[i], starts[i + 1])}
            for k in columns[starts[i] : diagonal[i]]:
                weight = row.pop(k)
                row |= {j: row[j] - weight * entry for j, entry in upper[k].items()}
                x[i] -= weight * x[k]
            if row[i] is ZERO:
                return None
            inverse = 1 / row.pop(i)
            upper[i], x[i] = {j: entry * inverse for j, entry in row.items()}, x[i] * inverse
        for i in reversed(order):
            x[i] -= total(entry * x[j] for j, entry in upper[i].items())
        return x

    def solve(self, factors: np.ndarray, right: np.ndarray) -> np.ndarray:
        """`right` and the result are (row, point)."""
        result, substitute = np.empty(right.shape), kernel("linalg.sparse_kernel:substitute")
        substitute(self._n, *self.layout, table(factors), table(right), result, workspace(self._n))
        return result
