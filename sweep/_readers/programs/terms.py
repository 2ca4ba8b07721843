"""Symbolic numbers, and NumPy arrays of them. Their arithmetic builds expression graphs.

Besides the kernels' operations, these graphs have `eq`, `and`, `or`, `not`, `input`, and the language's functions.
"""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NoReturn, Protocol

import numpy as np

from sweep._readers.equations import MORE_FUNCTIONS
from sweep_kernels.expressions.graph import ZERO, Node, apply, const

MOST_CELLS = 2_000_000
_CONDITIONS = ("lt", "le", "eq", "and", "or", "not")


class Untranslatable(BaseException):
    """Gives the cause and the fix. It is no `Exception`, so that a function's own `except` cannot hide it."""


class Observer(Protocol):
    def decide(self, condition: Node) -> bool: ...
    def note(self, node: Node) -> None: ...


observer: ContextVar[Observer] = ContextVar("observer")


def is_condition(node: Node) -> bool:
    return node.op in _CONDITIONS


def _op(name: str) -> Callable[..., Node]:
    def build(*args: Node) -> Node:
        if name in MORE_FUNCTIONS and all(arg.op == "const" for arg in args):
            return MORE_FUNCTIONS[name].build(*args)
        return apply(name, *args)

    return build


def _not(x: Node) -> Node:
    if x.op == "const":
        return const(not x.value)
    return x.args[0] if x.op == "not" else apply("not", x) if is_condition(x) else apply("eq", x, ZERO)


def truth(x: Node) -> Node:
    return x if is_condition(x) else _not(_not(x))


def _logical(op: str, a: Node, b: Node) -> Node:
    for one, other in (a, b), (b, a):
        if one.op == "const":
            return truth(other if bool(one.value) == (op == "and") else one)
    return apply(op, truth(a), truth(b))


def _to_even(x: Node) -> Node:
    """Python, R and Julia round a half to the even side."""
    return _op("ceil")(x / 2 - 0.25) + apply("floor", x / 2 + 0.25)


# By the names of NumPy's ufuncs.
_SAME = "exp log sqrt sin cos tan sinh cosh tanh floor ceil trunc sign log10 log2 log1p expm1 heaviside"
BUILDERS: dict[str, Callable[..., Node]] = {
    **{name: _op(name) for name in _SAME.split()},
    **{f"arc{name}": _op(f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"add": _op("add"), "subtract": _op("sub"), "multiply": _op("mul"), "divide": _op("div"), "power": _op("pow")},
    **{"negative": _op("neg"), "positive": lambda x: x, "conjugate": lambda x: x, "float_power": _op("pow")},
    **{"absolute": _op("abs"), "fabs": _op("abs"), "square": lambda x: x**2, "exp2": lambda x: const(2) ** x},
    **{"maximum": _op("max"), "fmax": _op("max"), "minimum": _op("min"), "fmin": _op("min"), "remainder": _op("mod")},
    **{"less": _op("lt"), "less_equal": _op("le"), "equal": _op("eq"), "logical_not": _not, "invert": _not},
    **{f"{kind}_{op}": functools.partial(_logical, op) for kind in ("logical", "bitwise") for op in ("and", "or")},
    "greater": lambda a, b: apply("lt", b, a),
    "greater_equal": lambda a, b: apply("le", b, a),
    "not_equal": lambda a, b: _not(apply("eq", a, b)),
    "floor_divide": lambda a, b: apply("floor", a / b),
    "fmod": lambda a, b: a - b * _op("trunc")(a / b),
    "rint": _to_even,
    "reciprocal": lambda x: 1 / x,
    "expit": lambda x: 1 / (1 + apply("exp", -x)),
    "clip": lambda x, low, high: apply("min", apply("max", x, low), high),
    "where": lambda condition, yes, no: apply("where", truth(condition), yes, no),
}


def node_of(value: Any) -> Node:
    if isinstance(value, Term):
        return value.node
    if isinstance(value, np.ndarray) and value.size == 1:
        return node_of(value.item())
    if isinstance(value, numbers.Real | np.bool_):
        return const(float(value))
    if isinstance(value, BaseException):  # A script's cell that holds the reason why it has no value.
        raise value
    raise Untranslatable(f"a number is needed here, and this is {'nothing' if value is None else 'something else'}.")


def value_of(node: Node) -> Term | float:
    if node.op == "const":
        return node.value
    observer.get().note(node)
    return Term(node)


def _scalar(name: str, *values: Any) -> Any:
    nodes = [node_of(value) for value in values]
    if name in ("maximum", "minimum", "clip") and any(math.isinf(node.value) for node in nodes):
        if name == "clip":
            return _scalar("minimum", _scalar("maximum", *values[:2]), values[2])
        nodes = [node for node in nodes if node.value != (math.inf if name == "minimum" else -math.inf)] or nodes
        return value_of(BUILDERS[name](nodes[0], nodes[-1]))
    if all(node.op == "const" for node in nodes) and name not in ("expit", "invert") and "bitwise" not in name:
        return getattr(np, name)(*(node.value for node in nodes)).item()
    return value_of(BUILDERS[name](*nodes))


def cells(value: Any) -> np.ndarray:
    """A plain array of objects, which shares its memory with `value` if that is `Terms`."""
    if isinstance(value, list | tuple) and any(isinstance(item, list | tuple | np.ndarray) for item in value):
        parts = [cells(item) for item in value]
        check_size([len(parts), parts[0].size])
        return np.stack(parts)
    if isinstance(value, Term):
        return np.fromiter([value], object).reshape(())
    return np.fromiter(value, object) if isinstance(value, list | tuple | range) else np.asarray(value, object)


def check_size(shape: Any) -> None:
    if math.prod(max(int(side), 1) for side in np.ravel(shape)) > MOST_CELLS:
        raise Untranslatable(f"this array has over {MOST_CELLS:,} cells, which is the limit.")


def wrapped(value: Any) -> Any:
    """An array of floats becomes one that can take terms too. Indices and masks stay as they are."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fO":
        return value
    if value.size and all(isinstance(cell, bool | np.bool_) for cell in value.flat):
        return np.asarray(value, bool)
    return np.asarray(value, object).view(Terms) if value.ndim else value.item()


def elementwise(name: str, *values: Any) -> Any:
    if not any(isinstance(value, np.ndarray | list | tuple | range) for value in values):
        return _scalar(name, *values)
    arrays = [cells(value) for value in values]
    check_size(np.broadcast_shapes(*(array.shape for array in arrays)))
    return wrapped(np.frompyfunc(functools.partial(_scalar, name), len(arrays), 1)(*arrays))


def _ufunc(_: object, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **keys: Any) -> Any:
    name, mask = ufunc.__name__, keys.pop("where", True)
    keys.pop("dtype", None)
    if name in ("isnan", "isinf", "isfinite"):  # A run ends where a value is not finite.
        result = np.full(np.shape(inputs[0]), name == "isfinite")[()]
    elif name == "matmul" or (name in ("add", "multiply") and method != "__call__"):
        result = wrapped(getattr(ufunc, method)(*map(cells, inputs), **keys))
    elif name not in BUILDERS:
        raise Untranslatable(f"the equations have no function like {name}. Write it out, or do without it.")
    elif method == "__call__":
        result = elementwise(name, *inputs)
    else:
        pairwise = np.frompyfunc(functools.partial(_scalar, name), 2, 1, identity=None)
        result = wrapped(getattr(pairwise, method)(*map(cells, inputs), **keys))
    if out is None or not isinstance(out[0], Terms):
        return result
    out[0][...] = result if mask is True else elementwise("where", mask, result, out[0])
    return out[0]


class Terms(np.ndarray):
    __array_ufunc__ = _ufunc

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Terms):  # as in y[y < 0] = 0
            key, value = ..., elementwise("where", key, value_of(node_of(value)), self)
        super().__setitem__(key, cells(value)[()])

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        if (kind := np.dtype(dtype).kind) == "b":
            return elementwise("not_equal", self, 0)
        return elementwise("trunc", self) if kind in "iu" else self.copy()


def _operator(name: str, *, is_reflected: bool = False) -> Callable[..., Any]:
    return lambda *values: elementwise(name, *(values[::-1] if is_reflected else values))


class Term:
    __array_ufunc__ = _ufunc
    __add__, __radd__ = _operator("add"), _operator("add", is_reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", is_reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", is_reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", is_reflected=True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", is_reflected=True)
    __mod__, __rmod__ = _operator("remainder"), _operator("remainder", is_reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", is_reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("less", "less_equal", "greater", "greater_equal"))
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __and__ = __rand__ = _operator("logical_and")
    __or__ = __ror__ = _operator("logical_or")
    __neg__, __pos__, __abs__, __invert__ = map(_operator, ("negative", "positive", "absolute", "logical_not"))
    __floor__, __ceil__, __trunc__ = map(_operator, ("floor", "ceil", "trunc"))

    def __init__(self, node: Node) -> None:
        self.node = node

    def __round__(self, digits: int = 0) -> Any:
        return elementwise("rint", self * 10**digits) / 10**digits

    def __bool__(self) -> bool:
        return observer.get().decide(truth(self.node))

    def __hash__(self) -> int:
        raise Untranslatable(
            "this looks for a value in a set or a dictionary, and the value changes with the time, a state or a "
            "parameter. Choose with 'if', or give a series in time under [inputs]."
        )

    def __format__(self, _: str) -> str:
        return "..."

    def __float__(self) -> NoReturn:
        raise Untranslatable(
            "this needs a plain number, and is given one that changes with the time, a state or a parameter. "
            "Use NumPy's arithmetic and functions on it. A series in time belongs under [inputs], or in np.interp."
        )

    __index__ = __int__ = __float__

    def __iter__(self) -> Iterator[Any]:
        raise TypeError("one number cannot be unpacked or looped over")


class Input(Term):
    """A series under [inputs], which may be taken at a time."""

    def __call__(self, time: Any) -> Term | float:
        return value_of(apply("input", self.node, node_of(time)))
