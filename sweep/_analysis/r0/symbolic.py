"""Graphs as SymPy expressions and back, with limits that keep SymPy quick."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from sweep._dynamics.structure.modular import as_typed
from sweep._model.notation import as_call, multiple_of_pi
from sweep_kernels.expressions.graph import Node, apply, const, fold, product, symbol, total

LARGEST_TREE, LONGEST_FORMULA = 600, 160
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


def positive(name: str) -> Any:
    return sympy.Symbol(name, positive=True)


def _number(value: float) -> Any:
    if ratio := multiple_of_pi(value):
        return sympy.Rational(ratio) * sympy.pi
    fraction = as_typed(value)
    return sympy.Rational(fraction) if fraction.denominator <= 1000 else sympy.Float(value, 10)


def to_sympy(roots: Sequence[Node], names: Mapping[Node, str] | None = None) -> list[Any] | None:
    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "const":
            return _number(node.value)
        if node.op == "symbol":
            return positive(node.name)
        if (call := as_call(node)) and call[1] in done:
            return sympy.Function(call[0])(done[call[1]])
        return _FUNCTIONS.get(node.op, sympy.Function(node.op))(*args)

    def size(node: Node, sizes: list[float]) -> float:
        infinite = not sizes and not abs(node.value) < float("inf")
        return LARGEST_TREE if infinite or node.op in ("where", "mod") else 1 + sum(sizes)

    known = {node: positive(name) for node, name in (names or {}).items()}
    if sum(fold(roots, size, dict.fromkeys(known, 1.0))) >= LARGEST_TREE:
        return None
    done = dict(known)
    return fold(roots, lambda node, args: done.setdefault(node, visit(node, args)), known)


class _Printer(StrPrinter):
    def _as_ordered_terms(self, expr: Any, order: str | None = None) -> list[Any]:
        """What is subtracted comes last."""
        return sorted(super()._as_ordered_terms(expr, order), key=lambda term: term.could_extract_minus_sign())


def as_text(expression: Any) -> str | None:
    text = _Printer({"full_prec": False}).doprint(expression).replace("**", "^")
    undefined = expression.has(sympy.zoo, sympy.nan, sympy.Function("pow")) or any(
        power.base == 0 for power in expression.atoms(sympy.Pow)
    )
    return text if len(text) <= LONGEST_FORMULA and not undefined else None


def tidy(expression: Any) -> Any:
    """Factored, if that is quick and shorter."""
    if sympy.count_ops(expression) > 60 or len(expression.free_symbols) > 14:
        return expression
    if _degree(expression) > HIGHEST_DEGREE or _expansion(expression) > LARGEST_EXPANSION:
        return expression
    factored = _without_minus(sympy.factor(expression))
    # Factoring rescales decimals, so with those it has to gain something.
    return min([expression, factored] if expression.has(sympy.Float) else [factored, expression], key=sympy.count_ops)


def with_positive_sums(expression: Any) -> Any:
    """-a/(b + c), where solving a linear system gives a/(-b - c)."""
    if not expression.args:
        return expression
    args = [with_positive_sums(arg) for arg in expression.args]
    if expression.is_Pow and args[1].is_Integer and args[0].is_Add and args[0].is_negative:
        return (-1) ** args[1] * (-args[0]) ** args[1]
    return expression.func(*args)


def _without_minus(product: Any) -> Any:
    """b*(1 - e), where SymPy has -b*(e - 1)."""
    number, factors = product.as_coeff_mul()
    difference = next((f for f in factors if f.is_Add and not f.is_positive), None)
    if number > 0 or difference is None:
        return product
    return sympy.Mul(-number, *(-f if f is difference else f for f in factors))


def length(text: str) -> int:
    return len(re.findall(r"\w+", text))


def to_graph(expression: Any, names: Mapping[str, Node]) -> Node:
    """`names` are the graphs that some of its symbols stand for."""
    if expression.is_Symbol:
        return names[expression.name] if expression.name in names else symbol(expression.name)
    if expression.is_Atom:
        return const(float(expression) if expression.is_real else math.nan)
    args = [to_graph(arg, names) for arg in expression.args]
    if expression.is_Add or expression.is_Mul:
        return total(args) if expression.is_Add else product(args)
    name = expression.func.__name__.lower()
    if name == "max":
        return reduce(lambda a, b: apply("max", a, b), args)
    if name == "ceil":
        return -apply("floor", -args[0])
    return apply("lt", 0, args[0]) - apply("lt", args[0], 0) if name == "sign" else apply(name, *args)
