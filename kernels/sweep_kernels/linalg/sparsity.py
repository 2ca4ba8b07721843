"""The order and the fill of Gaussian elimination on the diagonal of a sparse matrix."""

from collections.abc import Collection
from typing import NamedTuple


class Pivot(NamedTuple):
    """The rows that are left with an entry in the pivot's column, and the columns with one in its row."""

    place: int
    rows: tuple[int, ...]
    columns: tuple[int, ...]


def diagonal_pivots(n: int, entries: Collection[tuple[int, int]], most_products: int) -> tuple[Pivot, ...] | None:
    """Markowitz's order (Management Science 3, 1957), or None if it takes more products than `most_products`."""
    rows: dict[int, set[int]] = {k: set() for k in range(n)}
    columns: dict[int, set[int]] = {k: set() for k in range(n)}
    for i, j in entries:
        if i != j:
            rows[j].add(i)
            columns[i].add(j)
    pivots = []
    while rows:
        k = min(rows, key=lambda k: len(rows[k]) * len(columns[k]))
        below, right = rows.pop(k), columns.pop(k)
        most_products -= len(below) * len(right) + len(below) + len(right)
        if most_products < 0:
            return None
        for i in below:
            columns[i] = (columns[i] | right) - {i, k}
        for j in right:
            rows[j] = (rows[j] | below) - {j, k}
        pivots.append(Pivot(k, tuple(sorted(below)), tuple(sorted(right))))
    return tuple(pivots)
