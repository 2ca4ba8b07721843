"""Closed forms for people to read. Nothing is computed from these, so each may give up when it would be long."""

from collections.abc import Sequence
from typing import Any

import sympy

from sweep_kernels.graph import ZERO, Node, fold, substitute

from .structure import as_typed
from .threshold import Threshold

MOST_STATES, LARGEST_TREE, LONGEST_FORMULA = 6, 600, 300
_FUNCTIONS = {
    "add": sympy.Add,
    "sub": lambda a, b: a - b,
    "mul": sympy.Mul,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": lambda a, b: a**b if not b.is_number or abs(b) < 20 else sympy.Function("pow")(a, b),
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
}


def _to_sympy(roots: Sequence[Node]) -> list[Any] | None:
    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "const":
            return sympy.Rational(as_typed(node.value))
        if node.op == "symbol":
            return sympy.Symbol(node.name, positive=True)
        return _FUNCTIONS.get(node.op, sympy.Function(node.op))(*args)

    def size(node: Node, sizes: list[float]) -> float:
        infinite = not sizes and not abs(node.value) < float("inf")
        return LARGEST_TREE if infinite or node.op in ("where", "mod") else 1 + sum(sizes)

    return fold(roots, visit) if sum(fold(roots, size)) < LARGEST_TREE else None


def _text(expression: Any) -> str | None:
    text = str(expression).replace("**", "^")
    return text if len(text) <= LONGEST_FORMULA and not expression.has(sympy.zoo, sympy.nan) else None


def _tidy(expression: Any) -> Any:
    """Factored, if that is quick and shorter."""
    if sympy.count_ops(expression) > 60 or len(expression.free_symbols) > 14:
        return expression
    return min(expression, sympy.factor(expression), key=sympy.count_ops)


class Formulas:
    """`state` and `r0` are text. R0 is in terms of the disease-free states that have no closed form."""

    def __init__(self, threshold: Threshold) -> None:
        self._threshold = threshold
        self._values = self._disease_free()
        self.state = {str(name): text for name, value in self._values.items() if (text := _text(value))}
        self.r0 = None if threshold.doubt else self._r0()

    def _disease_free(self) -> dict[Any, Any]:
        free, field = self._threshold.disease_free, self._threshold.field
        names = _to_sympy(field.states) or []
        given = dict(zip((names[i] for i in free.given), _to_sympy(list(free.given.values())) or [], strict=False))
        u = len(free.unknown)
        if not (free.linear and 0 < u <= MOST_STATES):
            return given
        entries = _to_sympy(substitute(free.equations, {field.states[i]: ZERO for i in free.unknown}))
        if entries is None:
            return given
        try:
            solution = sympy.Matrix(u, u, entries[u:]).LUsolve(-sympy.Matrix(entries[:u])).subs(given)
        except ValueError:  # Singular: the initial state decides.
            return given
        totals = zip(_to_sympy(field.total_symbols) or [], total_names(len(field.pivots)), strict=True)
        solution = solution.subs({old: sympy.Symbol(new, positive=True) for old, new in totals})
        return given | {names[i]: _tidy(value) for i, value in zip(free.unknown, solution, strict=True)}

    def _r0(self) -> str | None:
        matrices = self._threshold.matrices
        m, entered = matrices.m, matrices.entered
        entries = (
            _to_sympy([entry for row in (*matrices.F, *matrices.V) for entry in row]) if m <= MOST_STATES else None
        )
        if entries is None or not entered:
            return None if entries is None else "0"
        F, V = (sympy.Matrix(m, m, part).subs(self._values) for part in (entries[: m * m], entries[m * m :]))
        try:
            K = (F * V.LUsolve(sympy.eye(m))).extract(entered, entered).applyfunc(_tidy)
        except ValueError:
            return None
        if K.is_lower or K.is_upper:
            parts = [_text(entry) for entry in K.diagonal() if entry != 0] or ["0"]
            if None in parts:
                return None
            return parts[0] if len(parts) == 1 else f"max({', '.join(map(str, parts))})"
        if K.shape != (2, 2) or sympy.count_ops(K) > 120:
            return None
        if _tidy(K.det(method="berkowitz")) == 0:
            return _text(_tidy(K.trace()))
        if K.trace() == 0:
            return (product := _text(_tidy(K[0, 1] * K[1, 0]))) and f"sqrt({product})"
        return _text((K.trace() + sympy.sqrt((K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0])) / 2)


def total_names(count: int) -> list[str]:
    return ["total"] if count == 1 else [f"total{k + 1}" for k in range(count)]
