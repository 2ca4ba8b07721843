"""Flows per infected individual: a graph f as c_1*x_1 + c_2*x_2 + ..., where the x are the infected states.

The c are not derivatives. Whatever else changes with the infected, such as a denominator or the pool N - I, stays in
them at its present value. As the infected go to 0, they tend to the derivatives.
"""

from collections.abc import Sequence

from sweep_kernels.expressions.derivatives import Row, directional, linear_rows, magnitudes
from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, ordered, rebuild, substitute, total

CANCELLED = 1e-5  # Of a sum's terms. Below this, a slope is nearer the truth than a quotient.


def scaled(row: Row, factor: Node) -> Row:
    return {j: entry * factor for j, entry in row.items()}


def added(rows: Sequence[Row]) -> Row:
    result: Row = {}
    for row in rows:
        for j, entry in row.items():
            result[j] = result.get(j, ZERO) + entry
    return result


def _is_rounded_away(value: Node) -> Node:
    """As 1 - (1 - p)^I is for a small I."""
    return apply("lt", apply("abs", value), CANCELLED * magnitudes([value])[0])


def _slopes_at(value: Node, variables: list[Node], share: float) -> list[Node]:
    """The derivatives by each of the `variables`, where all have this share of their values."""
    still = dict.fromkeys(variables, ZERO)
    slopes = [directional([value], still | {x: ONE})[0] for x in variables]
    return substitute(slopes, {x: share * x for x in variables})


def quotient(value: Node, x: Node) -> Node:
    """`value`/`x`, for a `value` that is 0 where `x` is. There and nearby it is the slope half way."""
    (slope,) = _slopes_at(value, [x], 0.5)
    return apply("where", x, apply("where", _is_rounded_away(value), slope, value / x), slope)


class PerCapita:
    """For the nodes under `roots`. Those that are `carried` are 0 when all the `carriers` are."""

    def __init__(self, roots: Sequence[Node], carriers: Sequence[Node]) -> None:
        self._carriers, self.carried = carriers, set(carriers)
        rest = dict.fromkeys(carriers, ZERO)
        for node in ordered(roots, carriers):
            rest[node] = rebuild(node, [rest[arg] for arg in node.args])
            if self._is_carried(node, rest[node]):
                rest[node] = ZERO
                self.carried.add(node)

    def _is_carried(self, node: Node, at_rest: Node) -> bool:
        held = [arg in self.carried or arg is ZERO for arg in node.args]
        match node.op:
            case "mul" | "min":  # The other is a capacity, and not negative.
                return any(held)
            case "div" | "neg":
                return held[0]
            case "pow":
                return held[0] and node.args[1].value >= 0
            case "where":
                return held[1] and held[2]
            case "lt" | "le":
                return False
        return at_rest is ZERO and bool(self._arguments(node))

    def _arguments(self, node: Node) -> list[Node]:
        """The outermost carried nodes below `node`, conditions apart."""
        found, seen, stack = [], set(), list(node.args)
        while stack:
            if (below := stack.pop()) in self.carried:
                found.append(below)
            elif below not in seen and below.op not in ("lt", "le"):
                seen.add(below)
                stack += below.args
        return list(dict.fromkeys(found))

    def rows(self, roots: Sequence[Node]) -> list[Row]:
        """The c of each root, which is carried or ZERO."""
        wanted = [node for node in ordered(roots) if node in self.carried and node.args and self._is_function(node)]
        known: dict[Node, Row] = {}
        for node in wanted:  # Inner functions come first.
            inner = self._arguments(node)
            known[node] = self._shared_out(node, inner, self._rows(inner, known))
        return self._rows(roots, known)

    def _is_function(self, node: Node) -> bool:
        """As against a sum, a multiple or a choice of carried nodes."""
        if node.op in ("add", "sub"):
            return not self.carried.issuperset(node.args)
        return node.op not in ("mul", "div", "neg", "where")

    def _rows(self, roots: Sequence[Node], known: dict[Node, Row]) -> list[Row]:
        def rule(node: Node, parts: list[Row]) -> Row:
            if node not in self.carried:
                return {}
            a, b = node.args[0], node.args[-1]
            match node.op:
                case "neg":
                    return {j: -entry for j, entry in parts[0].items()}
                case "div":
                    return {j: entry / b for j, entry in parts[0].items()}
                case "where":
                    columns = parts[1].keys() | parts[2].keys()
                    return {j: apply("where", a, parts[1].get(j, ZERO), parts[2].get(j, ZERO)) for j in columns}
            # Two infected states that must meet share the credit.
            shares = [scaled(part, y) for part, x, y in zip(parts, (a, b), (b, a), strict=True) if x in self.carried]
            return shares[0] if len(shares) == 1 else scaled(added(shares), ONE / 2)

        return linear_rows(roots, self._carriers, rule, known)

    def _shared_out(self, node: Node, inner: list[Node], rows: list[Row]) -> Row:
        """A function such as 1 - exp(-a*I - b*A) is credited to the states in proportion to their parts in it."""
        if len(inner) == 1:
            return scaled(rows[0], quotient(node, inner[0]))
        first, halfway = _slopes_at(node, inner, 0), _slopes_at(node, inner, 0.5)
        linear, is_small = total(slope * x for slope, x in zip(first, inner, strict=True)), _is_rounded_away(node)
        factor = apply("where", node, node / linear, ONE)
        weights = [apply("where", is_small, near, far * factor) for near, far in zip(halfway, first, strict=True)]
        return added([scaled(row, weight) for weight, row in zip(weights, rows, strict=True)])
