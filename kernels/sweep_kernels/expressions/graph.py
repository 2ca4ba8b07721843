"""Expression graphs: the form in which equations travel from the parser to the kernels.

Equal expressions are one object, so a named expression costs the same however often it is used.
Graphs can be thousands of nodes deep, so nothing here recurses.
"""

from __future__ import annotations

import functools
import math
import operator
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from . import series

T = TypeVar("T")
LOWEST_EXPONENT, HIGHEST_EXPONENT = -400.0, 300.0  # Of `exp_clamped`, so that a product of two stays finite.
FEWEST_CLEARED = 50_000  # Entries in the table of nodes, before its dead ones are looked for.

# What each operation means on plain numbers, but for those in `functions`. A condition is 1 or 0.
# `clip` is max(x, 0) for an x that is negative only by integration error, so it is no kink.
# `logsize` is the logarithm of such an x, and finite at 0, so that exp(0*logsize(0)) is 1.
# `exp_clamped` is exp of a value that is kept in range, and changes as its second argument does.
# `search` and `lookup` read the column of `series` whose number is their first argument, always a constant.
_MEANING: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "log10p1": lambda x: math.log1p(x) / math.log(10),
    "log2p1": lambda x: math.log1p(x) / math.log(2),
    "factorial": lambda x: series.lookup(series.FACTORIALS, x) if x >= 0 and x % 1 == 0 else math.nan,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "mod": operator.mod,
    "lt": operator.lt,
    "le": operator.le,
    "where": lambda condition, yes, no: yes if condition else no,
    "clip": lambda x: max(x, 0.0),
    "exp_clamped": lambda value, original: math.exp(min(max(value, LOWEST_EXPONENT), HIGHEST_EXPONENT)),
    "logsize": lambda x: math.log(x) if x else -1e300,
    "search": series.search,
    "lookup": series.lookup,
}


def meaning(op: str) -> Callable[..., float]:
    return _MEANING.get(op) or getattr(math, op)


OPERATORS = tuple(_MEANING)


class Node:
    """A `const` (with `value`), a `symbol` (with `name`) or an operation on `args`. Compare with `is`."""

    __slots__ = ("__weakref__", "args", "name", "op", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: float, name: str) -> None:
        self.op, self.args, self.value, self.name = op, args, value, name

    def __repr__(self) -> str:
        return self.name or (repr(self.value) if self.op == "const" else f"<{self.op}>")

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Node:
        return apply("mul", other, self)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)


# Bare weak references, with the dead cleared out in bulk. A WeakValueDictionary takes three times as long.
_nodes: dict[object, weakref.ref[Node]] = {}
_lock, _clear_at = threading.Lock(), FEWEST_CLEARED


def _intern(op: str, args: tuple[Node, ...] = (), value: float = 0.0, name: str = "") -> Node:
    global _nodes, _clear_at
    key = (op, *map(id, args)) if args else (op, value.hex(), name)
    if (known := _nodes.get(key)) and (node := known()):
        return node
    with _lock:
        if (known := _nodes.get(key)) and (node := known()):  # Another thread has just made it.
            return node
        _nodes[key] = weakref.ref(node := Node(op, args, value, name))
        if len(_nodes) > _clear_at:
            _nodes = {key: each for key, each in _nodes.items() if each()}
            _clear_at = max(2 * len(_nodes), FEWEST_CLEARED)
        return node


def const(value: float) -> Node:
    return _intern("const", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    """Names of our own start with '#', which no user can type."""
    return _intern("symbol", name=name)


ZERO, ONE, TIME = const(0), const(1), symbol("t")


def apply(op: str, *operands: Node | float) -> Node:
    """The operation `op`, with constants folded and zeros and ones dropped."""
    args: tuple[Node, ...] = operands  # type: ignore[assignment]
    if len(args) > 2 or type(args[0]) is not Node or type(args[-1]) is not Node:
        args = tuple([a if type(a) is Node else const(a) for a in operands])  # type: ignore[arg-type]
    if args[0].op == "const" == args[-1].op and all(a.op == "const" for a in args):
        try:
            return const(meaning(op)(*(a.value for a in args)))
        except (ArithmeticError, ValueError):
            return _intern(op, args)  # The kernels give the infinity or NaN that Python refuses to.
    return _shortcut(op, args) or _intern(op, args)


def _shortcut(op: str, args: tuple[Node, ...]) -> Node | None:
    a, b = args[0], args[-1]
    if op in ("add", "mul") and a.op != "const" != b.op:  # The usual case.
        return None
    if op in ("add", "sub") and b is ZERO:
        return a
    if op in ("add", "sub") and a is ZERO:
        return b if op == "add" else -b
    if (op == "sub" and a is b) or (op == "mul" and ZERO in args) or (op == "div" and a is ZERO):
        return ZERO
    if op in ("mul", "div", "pow") and b is ONE:
        return a
    if op == "mul" and a is ONE:
        return b
    if op == "pow" and b is ZERO:
        return ONE
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op == "where" and (a.op == "const" or args[1] is b):
        return args[1] if a.value else b
    return None


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def product(factors: Iterable[Node]) -> Node:
    return math.prod(factors, start=ONE)


def ordered(roots: Iterable[Node], leaves: Iterable[Node] = ()) -> list[Node]:
    """Every node under `roots`, each after its arguments. `leaves` are neither entered nor listed."""
    if leaves := set(leaves):
        return _walk(roots, leaves)
    return list(_whole_walk(tuple(roots)))


@functools.lru_cache(maxsize=8)
def _whole_walk(roots: tuple[Node, ...]) -> list[Node]:
    """A model's rates are walked dozens of times while it is prepared."""
    return _walk(roots, set())


def _walk(roots: Iterable[Node], seen: set[Node]) -> list[Node]:
    order = list[Node]()
    path, waiting = list[Node](), [iter(roots)]  # The nodes that have been entered, and the arguments left of each.
    while waiting:
        for node in waiting[-1]:
            if node not in seen:
                seen.add(node)
                if node.args:
                    path.append(node)
                    waiting.append(iter(node.args))
                    break
                order.append(node)
        else:
            waiting.pop()
            if path:
                order.append(path.pop())
    return order


def fold(roots: Sequence[Node], visit: Callable[[Node, list[T]], T], known: Mapping[Node, T] | None = None) -> list[T]:
    """The value of each root, where `visit` gives a node's value from those of its arguments."""
    values = dict(known or {})
    for node in ordered(roots, values):
        values[node] = visit(node, [values[arg] for arg in node.args])
    return [values[root] for root in roots]


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    return node if tuple(args) == node.args else apply(node.op, *args)


def substitute(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    new = dict(replacements)
    for node in ordered(roots, new):
        if not new.keys().isdisjoint(node.args):
            new[node] = rebuild(node, [new.get(arg, arg) for arg in node.args])
    return [new.get(root, root) for root in roots]


def symbols_in(roots: Iterable[Node]) -> list[Node]:
    """In order of first use."""
    return [node for node in ordered(roots) if node.op == "symbol"]


def dependents(roots: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """`sources`, and the nodes under `roots` that depend on any of them."""
    found = set(sources)
    for node in ordered(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found
