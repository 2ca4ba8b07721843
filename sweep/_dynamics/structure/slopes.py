"""Sparse symbolic Jacobians, in a time that grows with their entries rather than with the square of the states."""

from collections import Counter
from collections.abc import Callable, Sequence

from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import ONE, ZERO, Node, ordered, substitute
from sweep_kernels.expressions.signs import vanishing

Row = dict[int, Node]  # The entries that are not always zero, by column.


def linear_rows(
    roots: Sequence[Node],
    variables: Sequence[Node],
    rule: Callable[[Node, list[Row]], Row],
    known: dict[Node, Row] | None = None,
) -> list[Row]:
    """A row for each root. That of a sum is the sum of its terms' rows, and `rule` gives those of other nodes."""
    given = {x: {j: ONE} for j, x in enumerate(variables)} | (known or {})
    rows, nodes = dict(given), ordered(roots, given)
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    for node in nodes:
        parts = [rows[arg] for arg in node.args]
        if not any(parts):
            rows[node] = {}
        elif node.op in ("add", "sub"):
            first = node.args[0]
            row = rows[node] = parts[0] if uses[first] == 1 and first not in given else dict(parts[0])
            for j, entry in parts[1].items():
                row[j] = row.get(j, ZERO) + entry if node.op == "add" else row.get(j, ZERO) - entry
        else:
            rows[node] = rule(node, parts)
    return [{j: entry for j, entry in sorted(rows[root].items()) if entry is not ZERO} for root in roots]


def slopes(roots: Sequence[Node], variables: Sequence[Node], absent: Sequence[Node] = ()) -> list[Row]:
    """The derivatives of each root where the symbols `absent` are 0."""
    zero = vanishing(ordered(roots), absent)

    def chain(node: Node, parts: list[Row]) -> Row:
        a, b = node.args[0], node.args[-1]
        # What multiplies a zero has no slope that counts. A whole population's size would bring one for every state.
        if node.op == "mul":
            parts = [{} if b in zero else parts[0], {} if a in zero else parts[1]]
        elif node.op == "div" and a in zero:
            parts = [parts[0], {}]
        if node.op in ("mul", "div") and not parts[1]:
            return {j: entry * b if node.op == "mul" else entry / b for j, entry in parts[0].items()}
        if node.op == "mul" and not parts[0]:
            return {j: entry * a for j, entry in parts[1].items()}
        pairs = list(zip(node.args, parts, strict=True))
        return {j: directional([node], {x: part.get(j, ZERO) for x, part in pairs})[0] for j in set().union(*parts)}

    return substituted(linear_rows(roots, variables, chain), dict.fromkeys(absent, ZERO))


def entries(rows: Sequence[Row]) -> list[Node]:
    return [entry for row in rows for entry in row.values()]


def substituted(rows: list[Row], replacements: dict[Node, Node]) -> list[Row]:
    values = iter(substitute(entries(rows), replacements))
    return [{j: value for j in row if (value := next(values)) is not ZERO} for row in rows]


def sparse(matrix: Sequence[Sequence[Node]]) -> list[Row]:
    return [{j: entry for j, entry in enumerate(row) if entry is not ZERO} for row in matrix]


def dense(rows: Sequence[Row], width: int) -> list[list[Node]]:
    return [[row.get(j, ZERO) for j in range(width)] for row in rows]
