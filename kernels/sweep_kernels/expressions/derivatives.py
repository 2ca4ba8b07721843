"""Symbolic derivatives and rounding-error bounds of expression graphs."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from .functions import FUNCTIONS
from .graph import ONE, ZERO, Node, apply, const, fold, ordered, substitute
from .signs import vanishing

Row = dict[int, Node]  # The entries of a matrix's row that are not always zero, by column.


def _partial(node: Node, index: int, change: Node) -> Node:
    """How `node` changes when its argument number `index` changes by `change`."""
    a, b = node.args[0], node.args[-1]
    match node.op, index:
        case ("add", _) | ("sub" | "mod", 0):
            return change
        case ("sub", 1) | ("neg", _):
            return -change
        case "mul", _:
            return change * node.args[1 - index]
        case "div", 0:
            return change / b
        case "div", 1:
            return -(node / b) * change
        case "pow", 0:
            return b * a ** (b - 1) * change
        case "pow", 1:
            return apply("where", node, node * apply("log", a), 0) * change
        case "factorial", _:  # It has values at whole numbers only.
            return const(math.nan) * change
        case "mod", 1:
            return -apply("floor", a / b) * change
        case "abs", _:
            return apply("where", apply("lt", a, 0), -change, change)
        case "clip", _:
            return apply("where", apply("lt", a, 0), 0, change)
    return FUNCTIONS[node.op].slope(a) * change if node.op in FUNCTIONS else ZERO


def _chain(node: Node, changes: Sequence[Node]) -> Node:
    a, b = node.args[0], node.args[-1]
    match node.op:
        case "where":
            return apply("where", a, *changes[1:])
        case "min":
            return apply("where", apply("le", a, b), *changes)
        case "max":
            return apply("where", apply("le", b, a), *changes)
        case "sub":
            return changes[0] - changes[1]
        case "exp_clamped":
            return node * changes[1]
    return sum((_partial(node, i, change) for i, change in enumerate(changes) if change is not ZERO), ZERO)


def directional(roots: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
    """The derivative of each root as every symbol in `direction` moves at its given rate.

    Forward mode (Griewank and Walther, Evaluating Derivatives, chapter 3).
    """
    return fold(roots, lambda node, changes: _chain(node, changes) if changes else ZERO, direction)


def linear_rows(
    roots: Sequence[Node],
    variables: Sequence[Node],
    rule: Callable[[Node, list[Row]], Row],
    known: dict[Node, Row] | None = None,
) -> list[Row]:
    """A row for each root. That of a sum is the sum of its terms' rows, and `rule` gives those of other nodes.

    The time grows with the number of entries, rather than with the square of the variables.
    """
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


def sparse_jacobian(roots: Sequence[Node], variables: Sequence[Node], absent: Sequence[Node] = ()) -> list[Row]:
    """The derivatives of each root, where the symbols `absent` are 0."""
    zero = vanishing(ordered(roots), absent) if absent else ()

    def gradient(node: Node, parts: list[Row]) -> Row:
        # What multiplies a zero has no slope that counts. A whole population's size would bring one for every state.
        if node.op == "mul":
            parts = [{} if node.args[1] in zero else parts[0], {} if node.args[0] in zero else parts[1]]
        elif node.op == "div" and node.args[0] in zero:
            parts = [parts[0], {}]
        return {j: _chain(node, [part.get(j, ZERO) for part in parts]) for j in set().union(*parts)}

    rows = linear_rows(roots, variables, gradient)
    if not absent:
        return rows
    values = iter(substitute(entries(rows), dict.fromkeys(absent, ZERO)))
    return [{j: value for j in row if (value := next(values)) is not ZERO} for row in rows]


def entries(rows: Sequence[Row]) -> list[Node]:
    return [entry for row in rows for entry in row.values()]


def dense(rows: Sequence[Row], width: int) -> list[list[Node]]:
    return [[row.get(j, ZERO) for j in range(width)] for row in rows]


def jacobian(roots: Sequence[Node], variables: Sequence[Node]) -> list[list[Node]]:
    """Row i holds all the derivatives of root i. An entry that is always zero is `ZERO`."""
    return dense(sparse_jacobian(roots, variables), len(variables))


def magnitudes(roots: Sequence[Node]) -> list[Node]:
    """The size of each root had none of its terms cancelled: its rounding error is a few ulps of this.

    A running error bound (Higham, Accuracy and Stability of Numerical Algorithms, 3.3).
    """

    def size(node: Node, sizes: list[Node]) -> Node:
        match node.op:
            case "add" | "sub":
                return sizes[0] + sizes[1]
            case "mul":
                return sizes[0] * sizes[1]
            case "neg" | "abs" | "clip":
                return sizes[0]
            case "div":
                return sizes[0] / apply("abs", node.args[1])
            case "where":
                return apply("where", node.args[0], *sizes[1:])
            case "min" | "max":
                return _chain(node, sizes)
            case op if op in FUNCTIONS and FUNCTIONS[op].partial:  # An infinite slope would excuse any error.
                return apply("abs", node) + apply("min", sizes[0], 1)
            case op if op in FUNCTIONS:
                return apply("abs", node) + apply("abs", _partial(node, 0, sizes[0]))
        return apply("abs", node)

    return fold(roots, size)
