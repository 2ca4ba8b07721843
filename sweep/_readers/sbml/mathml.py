"""From libsbml's MathML trees to formulas, with function definitions written out."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Any

import libsbml

from sweep._support.errors import InputError

from .formulas import (
    FALSE,
    ONE,
    TIME,
    TRUE,
    ZERO,
    Formula,
    all_of,
    any_of,
    apply,
    check_size,
    named,
    negative,
    number,
    opposite,
    product,
    quotient,
    substitute,
    total,
    truth,
)

AVOGADRO = 6.02214179e23  # The value that SBML level 3 fixes.
NO_DELAYS = "delays are not supported. Replace the delay by a chain of stages."
# Older levels lack rateOf and random numbers. There, an annotation gives a function definition such a meaning.
_DERIVATIVE = re.compile(r"""definition\s*=\s*["']https?://en\.wikipedia\.org/wiki/Derivative["']""")
_RANDOM = "sbml.org/annotations/distribution"

_Build = Callable[..., Formula]


def _call(function: str) -> _Build:
    return functools.partial(apply, function)


def _one_over(function: str) -> _Build:
    return lambda x: quotient(ONE, apply(function, x))


def _of_inverse(function: str) -> _Build:
    return lambda x: apply(function, quotient(ONE, x))


def _chained(sign: str) -> _Build:
    return lambda *args: all_of(*(apply(sign, a, b) for a, b in itertools.pairwise(args)))


def _extreme(function: str) -> _Build:
    return lambda *args: apply(function, *args) if len(args) > 1 else args[0]


def _minus(*args: Formula) -> Formula:
    return total([*args[:-1], negative(args[-1])])


def _root(*args: Formula) -> Formula:
    degree = args[0] if len(args) > 1 else number(2)
    return apply("sqrt", args[-1]) if degree == number(2) else apply("^", args[-1], quotient(ONE, degree))


def _log(*args: Formula) -> Formula:
    base = args[0] if len(args) > 1 else number(10)
    if base in (number(2), number(10)):
        return apply(f"log{base.value:g}", args[-1])
    return quotient(apply("log", args[-1]), apply("log", base))


def _whole_part(a: Formula, b: Formula) -> Formula:
    return apply("trunc", quotient(a, b))


def _xor(*args: Formula) -> Formula:
    if len(args) < 2:
        return any_of(*args)
    a, b = _xor(*args[: len(args) // 2]), _xor(*args[len(args) // 2 :])
    return any_of(all_of(a, opposite(b)), all_of(opposite(a), b))


def _piecewise(*args: Formula) -> Formula:
    parts = [truth(arg) if i % 2 else arg for i, arg in enumerate(args)]
    parts += [] if len(args) % 2 else [apply("undefined")]
    return apply("choice", *parts) if len(parts) > 1 else parts[0]


_ARCS = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSES = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_OF_ONE: dict[str, _Build] = {
    **{name: _call(name) for name in ("abs", "exp", "floor", "factorial", *_ARCS)},
    **{f"arc{name}": _call(f"a{name}") for name in _ARCS},
    **{name: _one_over(other) for name, other in _INVERSES.items()},
    **{f"arc{name}": _of_inverse(f"a{other}") for name, other in _INVERSES.items()},
    "arccot": lambda x: quotient(apply("pi"), number(2)) if x == ZERO else apply("atan", quotient(ONE, x)),
    "ceiling": _call("ceil"),
    "ln": _call("log"),
}
_SIGNS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "=="}
# The fewest and the most arguments, and the formula, under libsbml's names.
_OPERATORS: dict[str, tuple[int, float, _Build]] = {
    **{f"FUNCTION_{name.upper()}": (1, 1, build) for name, build in _OF_ONE.items()},
    **{f"RELATIONAL_{name}": (0, math.inf, _chained(sign)) for name, sign in _SIGNS.items()},
    "RELATIONAL_NEQ": (2, 2, lambda a, b: opposite(apply("==", a, b))),
    "PLUS": (0, math.inf, lambda *args: total(args)),
    "TIMES": (0, math.inf, product),
    "MINUS": (1, 2, _minus),
    "DIVIDE": (2, 2, quotient),
    "POWER": (2, 2, _call("^")),
    "FUNCTION_POWER": (2, 2, _call("^")),
    "FUNCTION_ROOT": (1, 2, _root),
    "FUNCTION_LOG": (1, 2, _log),
    "FUNCTION_MIN": (1, math.inf, _extreme("min")),
    "FUNCTION_MAX": (1, math.inf, _extreme("max")),
    "FUNCTION_QUOTIENT": (2, 2, _whole_part),
    "FUNCTION_REM": (2, 2, lambda a, b: _minus(a, product(b, _whole_part(a, b)))),
    "FUNCTION_PIECEWISE": (0, math.inf, _piecewise),
    "FUNCTION_RATE_OF": (1, 1, _call("rate")),
    "LOGICAL_AND": (0, math.inf, all_of),
    "LOGICAL_OR": (0, math.inf, any_of),
    "LOGICAL_XOR": (0, math.inf, _xor),
    "LOGICAL_NOT": (1, 1, opposite),
    "LOGICAL_IMPLIES": (2, 2, lambda a, b: any_of(opposite(a), b)),
    "CONSTANT_TRUE": (0, 0, lambda: TRUE),
    "CONSTANT_FALSE": (0, 0, lambda: FALSE),
    "CONSTANT_PI": (0, 0, _call("pi")),
    "CONSTANT_E": (0, 0, lambda: apply("exp", ONE)),
    "NAME_TIME": (0, 0, lambda: TIME),
    "NAME_AVOGADRO": (0, 0, lambda: number(AVOGADRO)),
}
_BY_TYPE = {getattr(libsbml, f"AST_{name}"): operator for name, operator in _OPERATORS.items()}


class MathReader:
    """`ids` are the names that any formula outside a function definition may use."""

    def __init__(self, model: Any, ids: Collection[str]) -> None:
        self._definitions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._ids = ids
        self._bodies: dict[str, Formula | None] = {}  # None while it is being read
        self._expanded = 0

    def read(self, element: Any, what: str, local: Mapping[str, Formula] | None = None) -> Formula | None:
        """The math of an element, which `what` names in messages. None if either is missing."""
        if element is None or not element.isSetMath():
            return None
        try:
            return self._formula(element.getMath(), local or {}, self._ids)
        except InputError as error:
            raise InputError(f"line {element.getLine()}, {what}: {error}") from None

    def _formula(self, node: Any, local: Mapping[str, Formula], ids: Collection[str]) -> Formula:
        kind, name = node.getType(), node.getName()
        if node.isNumber():
            return _number(node)
        if kind == libsbml.AST_NAME:
            if name not in local and name not in ids:
                raise InputError(f"{name!r} is not defined. Add it to the model, or correct the formula.")
            return local.get(name) or named(name)
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise InputError(NO_DELAYS)
        args = [self._formula(child, local, ids) for child in _operands(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._expand(name, args)
        if kind not in _BY_TYPE:
            raise InputError(f"{name or 'this MathML'!r} is not supported. Write it with core SBML's functions.")
        fewest, most, build = _BY_TYPE[kind]
        if not fewest <= len(args) <= most:
            raise InputError(f"'{name or node.getCharacter()}' cannot take {len(args)} arguments. Correct the formula.")
        return build(*args)

    def _expand(self, name: str, args: list[Formula]) -> Formula:
        definition = self._definitions.get(name)
        if definition is None or definition.getBody() is None:
            raise InputError(f"the function {name!r} has no definition. Add one.")
        if (count := definition.getNumArguments()) != len(args):
            raise InputError(f"the function '{name}' takes {count} arguments, not {len(args)}. Correct the call.")
        annotation = definition.getAnnotationString()
        if count == 1 and _DERIVATIVE.search(annotation):
            return apply("rate", *args)
        if _RANDOM in annotation:
            raise InputError(
                f"the function '{name}' draws a random number, and its formula only stands in for that. Replace the "
                "call by a parameter, and draw that under [samples]."
            )
        if name not in self._bodies:
            self._bodies[name] = None
            own = {definition.getArgument(i).getName(): named(f".{i}") for i in range(count)}
            self._bodies[name] = self._formula(definition.getBody(), own, ())
        if (body := self._bodies[name]) is None:
            raise InputError(f"the function '{name}' calls itself, which SBML does not allow. Write it without that.")
        if body.op == "nan":
            raise InputError(
                f"the function '{name}' has no formula but NaN, so it stands for something that another program knows. "
                "Write its formula out or, if it is rateOf, export the model as SBML level 3 version 2."
            )
        self._expanded += body.size
        check_size(self._expanded)
        return substitute(body, {f".{i}": arg for i, arg in enumerate(args)})


def _operands(node: Any) -> list[Any]:
    """libsbml nests a long sum or product to the left."""
    kind, found = node.getType(), list[Any]()
    while True:
        children = [node.getChild(i) for i in range(node.getNumChildren())]
        if kind not in (libsbml.AST_PLUS, libsbml.AST_TIMES) or not children or children[0].getType() != kind:
            return children + found[::-1]
        node = children[0]
        found += children[:0:-1]


def _number(node: Any) -> Formula:
    if node.isRational():
        return quotient(number(node.getNumerator()), number(node.getDenominator()))
    if node.getType() == libsbml.AST_REAL_E and abs(node.getExponent()) < 1000:  # libsbml would round twice.
        return number(float(Decimal(repr(node.getMantissa())).scaleb(node.getExponent())))
    return number(node.getInteger() if node.isInteger() else node.getReal())
