"""How a Rosenbrock step keeps its Jacobian: as a dense matrix, or as a sparse one with room for its factors."""

import math
from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.graph import ZERO, Node
from sweep_kernels.linalg.sparse import Elimination, Pattern


class Linearisation:
    """There are `size` rows: those of the matrix, and from `by_time` on the rates' derivatives by time.

    `slots` has the graph for each row that is not always zero, and `diagonal` the row of each state's own entry.
    """

    def __init__(self, entries: Mapping[tuple[int, int], Node], by_time: Sequence[Node], sparse: bool) -> None:
        """`entries` must include the diagonal. A sparse matrix may have further unknowns after the states."""
        n, places = len(by_time), sorted(entries)
        self.elimination, self.products = None, math.inf  # Of a sparse factorisation.
        if sparse:
            columns: list[list[int]] = [[] for _ in range(places[-1][0] + 1)]
            for i, j in places:
                columns[i].append(j)
            self.elimination = Elimination(Pattern(columns, len(columns)))
            slots, self.by_time = self.elimination.slots.tolist(), self.elimination.size
            self.products = self.elimination.products
        else:
            slots, self.by_time = [i * n + j for i, j in places], n * n
        self.size, slot_of = self.by_time + n, dict(zip(places, slots, strict=True))
        self.diagonal = [slot_of[i, i] for i in range(n)]
        graphs = {slot_of[place]: entry for place, entry in entries.items()} | dict(enumerate(by_time, self.by_time))
        self.slots = {slot: node for slot, node in graphs.items() if node is not ZERO}
