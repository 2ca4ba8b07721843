"""Closed forms for people to read. Nothing is computed from these, so each may give up when it would be long."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from sweep._dynamics.structure.modular import as_typed
from sweep._dynamics.vector_field import flatten
from sweep._model.notation import as_call, multiple_of_pi, show
from sweep_kernels.expressions.graph import TIME, ZERO, Node, const, fold, substitute

from .reproduction_number import ReproductionNumber

MOST_STATES, LARGEST_TREE, LONGEST_FORMULA = 6, 600, 160
HIGHEST_DEGREE, LARGEST_EXPANSION = 40, 2000


def _degree(expression: Any) -> float:
    """Bounds the degree of the polynomials that SymPy would see. To it, exp(900*x) is exp(x)^900."""
    if expression.is_Pow or isinstance(expression, sympy.exp):
        base, exponent = expression.as_base_exp()
        sizes = [max(abs(number.p), number.q) for number in exponent.atoms(sympy.Rational)]
        return _degree(base) * max(sizes, default=1)
    return max(map(_degree, expression.args), default=1)


def _power(base: Any, exponent: Any) -> Any:
    """Left unevaluated where exact arithmetic could run away, as in a tower or a power of a power of a power."""
    is_tower = exponent.has(sympy.exp) or any(not power.exp.is_number for power in exponent.atoms(sympy.Pow))
    if is_tower or (exponent.is_number and abs(exponent) * _degree(base) > HIGHEST_DEGREE):
        return sympy.Function("pow")(base, exponent)
    return base**exponent


def _expansion(expression: Any) -> int:
    """Bounds the number of terms that multiplying out gives."""
    sizes = [_expansion(arg) for arg in expression.args]
    if expression.is_Pow and expression.exp.is_Rational:
        return math.comb(sizes[0] - 1 + math.ceil(abs(expression.exp)), sizes[0] - 1)
    return sum(sizes) if expression.is_Add else math.prod(sizes)


_FUNCTIONS = {
    "add": sympy.Add,
    "sub": lambda a, b: a - b,
    "mul": sympy.Mul,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": _power,
    "sqrt": sympy.sqrt,
    "exp": lambda a: _power(sympy.E, a),
    "clip": lambda a: a,
}


def _symbol(name: str) -> Any:
    return sympy.Symbol(name, positive=True)


def _number(value: float) -> Any:
    if ratio := multiple_of_pi(value):
        return sympy.Rational(ratio) * sympy.pi
    fraction = as_typed(value)
    return sympy.Rational(fraction) if fraction.denominator <= 1000 else sympy.Float(value, 10)


def _to_sympy(roots: Sequence[Node], names: Mapping[Node, str] | None = None) -> list[Any] | None:
    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "const":
            return _number(node.value)
        if node.op == "symbol":
            return _symbol(node.name)
        if (call := as_call(node)) and call[1] in done:
            return sympy.Function(call[0])(done[call[1]])
        return _FUNCTIONS.get(node.op, sympy.Function(node.op))(*args)

    def size(node: Node, sizes: list[float]) -> float:
        infinite = not sizes and not abs(node.value) < float("inf")
        return LARGEST_TREE if infinite or node.op in ("where", "mod") else 1 + sum(sizes)

    known = {node: _symbol(name) for node, name in (names or {}).items()}
    if sum(fold(roots, size, dict.fromkeys(known, 1.0))) >= LARGEST_TREE:
        return None
    done = dict(known)
    return fold(roots, lambda node, args: done.setdefault(node, visit(node, args)), known)


def _text(expression: Any) -> str | None:
    text = sympy.sstr(expression, full_prec=False).replace("**", "^")
    undefined = expression.has(sympy.zoo, sympy.nan, sympy.Function("pow")) or any(
        power.base == 0 for power in expression.atoms(sympy.Pow)
    )
    return text if len(text) <= LONGEST_FORMULA and not undefined else None


def _tidy(expression: Any) -> Any:
    """Factored, if that is quick and shorter."""
    if sympy.count_ops(expression) > 60 or len(expression.free_symbols) > 14:
        return expression
    if _degree(expression) > HIGHEST_DEGREE or _expansion(expression) > LARGEST_EXPANSION:
        return expression
    return min(_without_minus(sympy.factor(expression)), expression, key=sympy.count_ops)


def _without_minus(product: Any) -> Any:
    """b*(1 - e), where SymPy has -b*(e - 1)."""
    number, factors = product.as_coeff_mul()
    difference = next((f for f in factors if f.is_Add and not f.is_positive), None)
    if number > 0 or difference is None:
        return product
    return sympy.Mul(-number, *(-f if f is difference else f for f in factors))


def _length(text: str) -> int:
    return len(re.findall(r"\w+", text))


class Formulas:
    """`state` and `r0` are text. R0 is in terms of the disease-free states that have no closed form.

    `x` holds disease-free states as computed in `context`: a closed form counts only if it agrees with them.
    `where` defines the user's named expressions, as they are without the infection.
    """

    def __init__(
        self, reproduction: ReproductionNumber, x: np.ndarray | None = None, context: np.ndarray | None = None
    ) -> None:
        self._reproduction, field = reproduction, reproduction.field
        self._values, empty = {}, list[int]()
        if x is not None and context is not None:
            self._values = self._confirmed(self._disease_free(), x, context)
            empty = np.flatnonzero(~x.any(axis=1)).tolist()
        self.state = {str(name): text for name, value in self._values.items() if (text := _text(value))}
        zero = [field.states[i] for i in empty if self.state.get(field.names[i], "0") == "0"]
        self._zeros = dict.fromkeys(zero, ZERO)
        named = zip(self._at_rest(list(field.model.named.values())), field.model.named, strict=True)
        self._names = {node: name for node, name in named if node.args}
        self._shown = self._names | {node: name for name, node in field.model.inputs.items() if node.args}
        self.where = {
            name: show(node, {other: text for other, text in self._shown.items() if other is not node})
            for node, name in self._names.items()
        }
        self.r0 = None
        if not reproduction.doubt and not field.events and field.model.forcing_period is None:
            # Names shorten a formula, unless they hide what would cancel.
            forms = [self._r0(names) for names in ([self._names, {}] if self._names else [{}])]
            self.r0 = min(filter(None, forms), key=_length, default=None)

    def _at_rest(self, roots: Sequence[Node]) -> list[Node]:
        field = self._reproduction.field
        return substitute(field.without_infection(field.without_tallies(roots)), self._zeros)

    def entry(self, node: Node) -> str:
        """An entry of F or V, as it was typed unless something cancels."""
        (node,) = self._at_rest([node])
        typed, converted = show(node, self._shown), _to_sympy([node], self._shown)
        tidied = (converted and _text(_tidy(converted[0]))) or typed
        return min(typed, tidied, key=_length)

    def _disease_free(self) -> dict[Any, Any]:
        free, field = self._reproduction.disease_free, self._reproduction.field
        names = [_symbol(name) for name in field.names]
        given = dict(zip((names[i] for i in free.given), _to_sympy(list(free.given.values())) or [], strict=False))
        u = len(free.unknown)
        if not (0 < u <= MOST_STATES and free.system.linear):
            return given
        entries = _to_sympy(substitute(free.system.equations, {field.states[i]: ZERO for i in free.unknown}))
        if entries is None:
            return given
        matrix, unknowns = sympy.Matrix(u, u, entries[u:]), [names[i] for i in free.unknown]
        # Where the initial state decides some of the states, the others may still follow from them.
        driven = [k for k, i in enumerate(free.unknown) if i not in field.pivots and matrix[k, k] != 0]
        for chosen in filter(None, (list(range(u)), driven)):
            held = sympy.Matrix([0 if k in chosen else unknowns[k] for k in range(u)])
            right = -(sympy.Matrix(entries[:u]) + matrix * held).extract(chosen, [0])
            with suppress(ValueError):  # Singular.
                solution = matrix.extract(chosen, chosen).LUsolve(right).subs(given)
                return given | {unknowns[k]: _tidy(value) for k, value in zip(chosen, solution, strict=True)}
        return given

    def _confirmed(self, forms: dict[Any, Any], x: np.ndarray, context: np.ndarray) -> dict[Any, Any]:
        """S' = (b - d)*S is solved by S = 0, but not in a sweep with b = d."""
        field = self._reproduction.field
        symbols = [_symbol(node.name) for node in (*field.states, *field.context_symbols)]
        for column in np.unique(np.vstack([x, context]), axis=1).T.tolist():
            point = dict(zip(symbols, map(sympy.Float, column), strict=True))
            slack = 1e-7 * max(column[: field.n])
            errors = {name: form.xreplace(point) - point[name] for name, form in forms.items()}
            forms = {name: forms[name] for name, error in errors.items() if error.is_real and abs(error) <= slack}
        totals = zip(field.total_symbols, total_names(len(field.pivots)), strict=True)
        renamed = {_symbol(old.name): _symbol(new) for old, new in totals}
        return {name: form.xreplace(renamed) for name, form in forms.items()}

    def _r0(self, names: Mapping[Node, str]) -> str | None:
        matrices = self._reproduction.matrices
        m, entered = matrices.m, matrices.entered
        if not entered:
            return "0"
        if m > MOST_STATES:
            return None
        nodes = substitute(self._at_rest(flatten([*matrices.F, *matrices.V])), {TIME: const(self._reproduction.time)})
        entries = _to_sympy(nodes, names)
        if entries is None:
            return None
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
