"""LU decomposition on lanes of a large sparse matrix, in loops over its compressed rows.

The pivots are on the diagonal and fixed beforehand, so the caller must check the result, as a step's error estimate
does. Rows are eliminated one at a time in a full vector (Saad, Iterative Methods for Sparse Linear Systems, 10.3).
"""

from collections.abc import Sequence
from itertools import accumulate

from sweep_kernels.simd.control_flow import loop
from sweep_kernels.simd.indexing import row_at, whole_at
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .sparsity import Pivot


class CompressedLU:
    """A matrix is `size` rows: its entries and their fill, at the places that `slots` gives."""

    def __init__(self, pivots: Sequence[Pivot]) -> None:
        self.n, self._order = len(pivots), [pivot.place for pivot in pivots]
        left: dict[int, list[int]] = {k: [] for k in self._order}
        for k, below, _ in pivots:
            for i in below:
                left[i].append(k)
        rows = {k: [*left[k], k, *right] for k, _, right in pivots}
        self.slots = {entry: slot for slot, entry in enumerate((i, j) for i, row in rows.items() for j in row)}
        self.size, self._columns = len(self.slots), [j for _, j in self.slots]
        ends = dict(zip(rows, accumulate(map(len, rows.values())), strict=True))
        self.diagonal = [self.slots[k, k] for k in range(self.n)]
        self._ends = [ends[k] for k in range(self.n)]
        self._starts = [ends[k] - len(rows[k]) for k in range(self.n)]
        self.products = sum(len(below) * len(right) for _, below, right in pivots)

    def _row(self, i: int) -> tuple[int, int, int]:
        return whole_at(self._starts, i), whole_at(self.diagonal, i), whole_at(self._ends, i)

    def factorise(self, a: Rows) -> None:
        """In place, leaving reciprocals on the diagonal."""
        full = local_rows(self.n)
        for turn in loop(self.n):
            start, diagonal, end = self._row(whole_at(self._order, turn))
            for slot in loop(end, start):
                row_at(full, self._columns, slot)[0] = a[slot]
            for slot in loop(diagonal, start):
                k = whole_at(self._columns, slot)
                _, pivot, stop = self._row(k)
                full[k] = multiplier = (full[k] * a[pivot]).rounded()
                for above in loop(stop, pivot + 1):
                    entry = row_at(full, self._columns, above)
                    entry[0] = entry[0] - multiplier * a[above]
            for slot in loop(end, start):
                a[slot] = row_at(full, self._columns, slot)[0]
            a[diagonal] = 1.0 / a[diagonal]

    def substitute(self, a: Rows, b: Rows) -> None:
        """Overwrite the n rows of `b` with the solution, given the result of `factorise`."""
        for backward in False, True:
            for turn in loop(self.n):
                i = whole_at(self._order[:: -1 if backward else 1], turn)
                start, diagonal, end = self._row(i)
                rest = variable(b[i])
                for slot in loop(end, diagonal + 1) if backward else loop(diagonal, start):
                    rest[0] = rest[0] - a[slot] * row_at(b, self._columns, slot)[0]
                b[i] = rest[0] * a[diagonal] if backward else rest[0]
