"""Symbolic derivatives and rounding-error bounds of expression graphs."""

import math
from collections.abc import Callable, Mapping, Sequence

from .graph import ONE, ZERO, Node, apply, const, fold


def _hypotenuse(x: Node) -> Node:
    """sqrt(1 + x^2), without overflow."""
    return apply("cosh", apply("asinh", x))


# The derivative of each of the rarer functions.
SLOPES: dict[str, Callable[[Node], Node]] = {
    "tan": lambda x: 1 + apply("tan", x) * apply("tan", x),
    "asin": lambda x: 1 / apply("sqrt", (1 - x) * (1 + x)),
    "acos": lambda x: -1 / apply("sqrt", (1 - x) * (1 + x)),
    "atan": lambda x: 1 / (1 + x * x),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "asinh": lambda x: 1 / _hypotenuse(x),
    "acosh": lambda x: 1 / (apply("sqrt", x - 1) * apply("sqrt", x + 1)),
    "atanh": lambda x: 1 / ((1 - x) * (1 + x)),
    "log10": lambda x: (1 / math.log(10)) / x,
    "log2": lambda x: (1 / math.log(2)) / x,
    "log1p": lambda x: 1 / (1 + x),
    "expm1": lambda x: apply("exp", x),
    "factorial": lambda x: const(math.nan),  # It has values at whole numbers only.
}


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
        case "sqrt", _:
            return 0.5 / node * change
        case "exp", _:
            return node * change
        case "log", _:
            return change / a
        case "sin", _:
            return apply("cos", a) * change
        case "cos", _:
            return -apply("sin", a) * change
        case "tanh", _:
            return (1 - node * node) * change
        case "mod", 1:
            return -apply("floor", a / b) * change
        case "abs", _:
            return apply("where", apply("lt", a, 0), -change, change)
        case "clip", _:
            return apply("where", apply("lt", a, 0), 0, change)
    return SLOPES[node.op](a) * change if node.op in SLOPES else ZERO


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


def jacobian(roots: Sequence[Node], variables: Sequence[Node]) -> list[list[Node]]:
    """Row i holds the derivatives of root i. An entry that is always zero is `ZERO`."""

    def gradient(node: Node, parts: list[dict[int, Node]]) -> dict[int, Node]:
        return {j: _chain(node, [part.get(j, ZERO) for part in parts]) for j in sorted(set().union(*parts))}

    rows = fold(roots, gradient, {x: {j: ONE} for j, x in enumerate(variables)})
    return [[row.get(j, ZERO) for j in range(len(variables))] for row in rows]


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
            case "exp" | "tanh" | "sin" | "cos":
                return apply("abs", node) + apply("abs", _partial(node, 0, sizes[0]))
            case "log" | "log10" | "log2":
                return apply("abs", node) + 1
            case "tan" | "atan" | "sinh" | "cosh" | "asinh":
                return apply("abs", node) + apply("abs", _partial(node, 0, sizes[0]))
            case "asin" | "acos" | "acosh" | "atanh":  # Their slopes are infinite at the ends of their ranges.
                return apply("abs", node) + sizes[0]
        return apply("abs", node)

    return fold(roots, size)
