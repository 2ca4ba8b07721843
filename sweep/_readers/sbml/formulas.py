"""Formulas as trees that keep their names, so that they can be rewritten and then printed for a person to read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from sweep._support.errors import InputError

MAX_SIZE = 400_000  # More would not fit in the equations' text.
COMPARISONS = ("<", "<=", ">", ">=", "==")
CONDITIONS = (*COMPARISONS, "and", "or", "not")
NOT_FINITE = frozenset(["infinity", "nan"])


@dataclass(frozen=True)
class Formula:
    """`op` is a sign, a keyword or a function of the equation language, or one of these.

    A `number` has a `value`. A `name` has a `name`, and `initial` is the value of its `name` at the start.
    A `choice` has values and conditions in turn, then a last value, which is `undefined` if the file gives none.
    """

    op: str
    args: tuple[Formula, ...] = ()
    value: float = 0.0
    name: str = ""
    size: int = field(default=1, compare=False)  # as printed, with every repeat
    names: frozenset[str] = field(default=frozenset(), compare=False)
    ops: frozenset[str] = field(default=frozenset(), compare=False)


def apply(op: str, *args: Formula) -> Formula:
    size = 1 + sum(arg.size for arg in args)
    check_size(size)
    names, ops = frozenset().union(*(x.names for x in args)), frozenset([op]).union(*(x.ops for x in args))
    return Formula(op, args, size=size, names=names, ops=ops)


def check_size(size: int) -> None:
    if size > MAX_SIZE:
        raise InputError(f"written out, the formulas have more than {MAX_SIZE:,} terms. Use a smaller model.")


def named(name: str, op: str = "name") -> Formula:
    """Names that are not the file's own ids have a '.', which prints as '_' or, if it comes first, as nothing."""
    return Formula(op, name=name, names=frozenset([name]), ops=frozenset([op]))


def number(value: float) -> Formula:
    if math.isfinite(value):
        return Formula("number", value=float(value))
    return apply("nan") if math.isnan(value) else apply("infinity") if value > 0 else negative(apply("infinity"))


TIME, ZERO, ONE = named(".t"), number(0), number(1)
TRUE, FALSE = apply("<", ZERO, ONE), apply("<", ONE, ZERO)


def negative(x: Formula) -> Formula:
    return number(-x.value) if x.op == "number" else x.args[0] if x.op == "negative" else apply("negative", x)


def total(terms: Iterable[Formula]) -> Formula:
    return _chain("+", [term for term in terms if term != ZERO], ZERO)


def product(*factors: Formula) -> Formula:
    return _chain("*", [factor for factor in factors if factor != ONE], ONE)


def quotient(a: Formula, b: Formula) -> Formula:
    if b == ZERO:  # The language refuses a division by the number 0.
        return apply("nan") if a == ZERO else product(a, apply("infinity"))
    return a if b == ONE else apply("/", a, b)


def all_of(*conditions: Formula) -> Formula:
    return _chain("and", list(map(truth, conditions)), TRUE)


def any_of(*conditions: Formula) -> Formula:
    return _chain("or", list(map(truth, conditions)), FALSE)


def opposite(x: Formula) -> Formula:
    return x.args[0] if x.op == "not" else apply("not", truth(x))


def truth(x: Formula) -> Formula:
    """A number as a condition."""
    if x.op in CONDITIONS:
        return x
    if x.op == "number":
        return TRUE if x.value else FALSE
    if x.op == "choice":
        return apply("choice", *map(truth, x.args))
    return FALSE if x.op == "undefined" else apply("or", apply("<", x, ZERO), apply(">", x, ZERO))


def _chain(op: str, items: list[Formula], empty: Formula) -> Formula:
    if len(items) < 2:
        return items[0] if items else empty
    return apply(op, *(items[0].args if items[0].op == op else items[:1]), *items[1:])


def rewrite(root: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """With `change` applied to each part, from the leaves up."""
    done: dict[int, Formula] = {}

    def visit(x: Formula) -> Formula:
        if id(x) not in done:
            args = [visit(arg) for arg in x.args]
            same = all(new is old for new, old in zip(args, x.args, strict=True))
            done[id(x)] = change(x if same else apply(x.op, *args))
        return done[id(x)]

    return visit(root)


def substitute(root: Formula, values: Mapping[str, Formula]) -> Formula:
    if not any(name in values for name in root.names):
        return root
    return rewrite(root, lambda x: values.get(x.name, x) if x.op == "name" else x)
