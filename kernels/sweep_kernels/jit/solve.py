"""Linear systems, one for each point of a table."""

from ..program import WIDTH
from .binding import compile_kernel
from .linalg import factorise, substitute
from .memory import Rows, Table
from .tables import load_block, points, store_block


def _solve(n: int, sides: int, matrices: Table, right: Table, work: Rows) -> None:
    pivots, b = work + n * n, work + n * (n + 1)
    for column in range(0, points(right), WIDTH):
        load_block(work, matrices, n * n, column)
        load_block(b, right, sides * n, column)
        factorise(work, pivots, n)
        for side in range(sides):
            substitute(work, pivots, b + side * n, n)
        store_block(b, right, sides * n, column)


def build() -> bytes:
    return compile_kernel(_solve, WIDTH)
