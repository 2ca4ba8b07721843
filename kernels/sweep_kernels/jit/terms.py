"""The terms of a Taylor series as lane instructions, in an order that spares loads."""

from collections.abc import Mapping

from ..graph import Node, ordered
from ..series import Series
from .lanes import Lane, Rows, barrier, memory_rows, splat
from .maths import OPERATIONS


def _schedule(series: Series, known: Mapping[Node, Rows]) -> dict[Node, int]:
    """The nodes in the order to compute them, each with the term that it is computed for."""
    when: dict[Node, int] = {}

    def add(node: Node, k: int) -> None:
        if node.args and node not in when and node not in known:
            for arg in node.args:
                add(arg, k)  # Only a product and a sum deep, as all else is there already.
            when[node] = k

    for k, roots in enumerate(series.terms[1:]):
        for node in ordered(roots, [*known, *when]):
            add(node, k)
            add(series.alongside.get(node, node), k)
    return when


def emit_terms(series: Series, sources: Mapping[Node, Rows]) -> Rows:
    """The states' terms from the first on, term by term.

    A value stays in a register for the next term. After that it is read from memory, or LLVM would spill it there.
    """
    when, roots = _schedule(series, sources), [root for row in series.terms[1:] for root in row]
    old = [arg for node, k in when.items() for arg in node.args if when.get(arg, k) < k - 1]
    rows = {node: row for row, node in enumerate(roots)}
    others = [node for node in dict.fromkeys(old) if node not in rows]
    rows |= {node: row for row, node in enumerate(others, len(roots))}
    memory, now = memory_rows(len(roots) + len(others)), 0
    values: dict[Node, Lane] = {}

    def value(node: Node) -> Lane:
        if node in when:
            return values[node] if when[node] >= now - 1 else memory[rows[node]]
        return sources[node][0] if node in sources else splat(node.value)

    for node, k in when.items():
        barrier(k > now)
        now = k
        values[node] = OPERATIONS[node.op](*map(value, node.args))
        if node in rows:
            memory[rows[node]] = values[node]
    for row, root in enumerate(roots):
        if root not in when or rows[root] != row:
            memory[row] = value(root)
    barrier(True)
    return memory
