"""The terms of a Taylor series: written out for a small system, and in loops for a large one.

Written out, a large system's terms overflow the instruction cache, and the processor waits for its program.
"""

from collections.abc import Iterator, Mapping, Sequence

from sweep_kernels.expressions.graph import Node, ordered
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.simd.control_flow import loop
from sweep_kernels.simd.cpu import register_file
from sweep_kernels.simd.formulas import Target
from sweep_kernels.simd.graphs.emission import emit_factors, emit_scheduled, is_large, rows_of
from sweep_kernels.simd.graphs.rolling import emit_rolled
from sweep_kernels.simd.indexing import in_batches, number_at
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .expansion import Expansion
from .recurrence import NEXT_SHARE, SHARE, K, Recurrence

MOST_WRITTEN_OUT = 850  # Operations, in all the terms.
CHAINS = 12  # Registers of sums that one loop works on, so that none waits for its last addition.


class Coefficients:
    """A table with a row for each term from the first on, and a column for each state and each kept factor."""

    def __init__(self, recurrence: Recurrence, order: int) -> None:
        self._recurrence, self._order = recurrence, order
        self._large = is_large([*recurrence.following, *recurrence.factors])
        self._looped = self._large or order * len(ordered(recurrence.following)) > MOST_WRITTEN_OUT
        kept = dict.fromkeys([*recurrence.newest, *recurrence.factors * self._looped])
        self._columns = {node: column for column, node in enumerate(kept)}
        self.stride = len(kept) | 1  # Odd, so that a column does not fall in one set of the cache.

    def emit(self, table: Rows, sources: Mapping[Node, Rows]) -> None:
        self._table, self._sources = table, dict(sources)
        if self._looped:
            self._in_loop()
        else:
            self._written_out()

    def row(self, k: int) -> Rows:
        return self._table + (k - 1) * self.stride

    def _batches(self, items: Sequence[Sequence[int]]) -> Iterator[Sequence[Sequence[int]]]:
        registers = -(-Target.width // register_file()[1])
        if self._large:
            return in_batches(items, max(1, CHAINS // registers))
        count = min(len(items), -(-len(items) * registers // CHAINS))
        return (items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count))

    def _written_out(self) -> None:
        series = Expansion(self._recurrence, self._order)
        rows = enumerate(series.terms, 1)
        results = [(term, self.row(k) + i) for k, row in rows for i, term in enumerate(row[:-1])]
        emit_scheduled(results, self._sources, series.alongside)

    def _in_loop(self) -> None:
        recurrence = self._recurrence
        # What is the same for every term is computed with the first.
        moving = [K, SHARE, NEXT_SHARE, *recurrence.newest, *recurrence.middles]
        steady = [node for node in frontier([*recurrence.following, *recurrence.factors], moving) if node.args]
        kept = rows_of(steady, local_rows(len(steady)))
        first = [(term, self.row(1) + i) for i, term in enumerate(recurrence.first)]
        (emit_rolled if self._large else emit_scheduled)([*first, *kept.items()], self._sources)
        shares = [1 / k for k in range(1, self._order + 1)]
        for k in loop(self._order, 1):
            row, following = self.row(k), self.row(k + 1)
            sources = self._sources | kept | rows_of(recurrence.newest, row) | self._middles(k) | {K: variable(k)}
            sources |= {SHARE: variable(number_at(shares, k - 1)), NEXT_SHARE: variable(number_at(shares, k))}
            factors = {node: row + column for node, column in self._columns.items() if column >= len(recurrence.newest)}
            results = [(term, following + i) for i, term in enumerate(recurrence.following)]
            if self._large:
                emit_rolled([*factors.items(), *results], sources)
            else:
                emit_factors(factors, sources)
                emit_scheduled(results, sources | factors)

    def _middles(self, k: int) -> dict[Node, Rows]:
        middles = self._recurrence.middles
        rows = local_rows(len(middles))
        places = [(i, *(self._columns[factor] for factor in pair)) for i, pair in enumerate(middles.values())]
        for batch in self._batches(places):
            sums = [variable(0.0) for _ in batch]
            for j in loop(k, 1):
                early, late = self.row(j), self.row(k - j)
                for (_, left, right), total in zip(batch, sums, strict=True):
                    total[0] = total[0] + early[left] * late[right]
            for (i, _, _), total in zip(batch, sums, strict=True):
                rows[i] = total[0]
        return rows_of(list(middles), rows)
