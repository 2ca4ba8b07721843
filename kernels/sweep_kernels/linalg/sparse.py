"""Large sparse matrices in bulk. All points share one pattern, and the entries are (entry, point)."""

from collections.abc import Collection, Sequence

import numpy as np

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
        kernel("linalg.sparse", name)(*self.shape, self.starts, self.columns, entries, table(x), result, work)
        return result

    def dense(self, entries: np.ndarray) -> np.ndarray:
        """From (entry, ...) to (row, column, ...)."""
        matrix = np.zeros((*self.shape, *entries.shape[1:]))
        matrix[self.rows, self.columns] = entries
        return matrix


def _markowitz(filled: np.ndarray) -> np.ndarray:
    """An order of pivots that keeps the fill small (Management Science 3, 1957). The fill is added to `filled`."""
    left = np.ones(len(filled), bool)
    in_row, in_column, order = filled.sum(axis=1) - 1, filled.sum(axis=0) - 1, []
    for _ in range(len(filled)):
        k = np.where(left, in_row * in_column, filled.size).argmin()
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

    def __init__(self, pattern: Pattern) -> None:
        n = self._n = pattern.shape[0]
        filled = np.eye(n, dtype=bool)
        filled[pattern.rows, pattern.columns] = True
        self._order = _markowitz(filled)
        rank, places = self._order.argsort(), np.flatnonzero(filled[np.ix_(self._order, self._order)])
        self.size, columns = len(places), places % n
        self._entries = places.searchsorted(rank[pattern.rows] * n + rank[pattern.columns])
        self._diagonal = places.searchsorted(np.arange(n) * (n + 1))
        self._layout = places.searchsorted(np.arange(n + 1) * n), columns, self._diagonal

    def factorise(self, entries: np.ndarray, shift: float | np.ndarray) -> np.ndarray:
        """The factors (entry, point) of the matrix with `shift`, a number or (point,), added to its diagonal."""
        factors = np.zeros((self.size, entries.shape[1]))
        factors[self._entries] = entries
        factors[self._diagonal] += shift
        kernel("linalg.sparse", "factorise")(self._n, *self._layout, factors, workspace(self._n + self.size))
        return factors

    def pivots(self, factors: np.ndarray) -> np.ndarray:
        return factors[self._diagonal]

    def solve(self, factors: np.ndarray, right: np.ndarray) -> np.ndarray:
        """`right` and the result are (row, point)."""
        result, substitute = np.empty(right.shape), kernel("linalg.sparse", "substitute")
        substitute(self._n, *self._layout, self._order, table(factors), table(right), result, workspace(self._n))
        return result
