"""The functions of `math` and NumPy on symbolic values. Other languages' functions are made from these."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .terms import BUILDERS, Term, Untranslatable, cells, check_size, elementwise, wrapped

Functions = dict[str, Callable[..., Any]]
NOISE = (
    "this is random, and only deterministic equations are solved. To vary a parameter from run to run, draw it under "
    "[samples]."
)


def refuse_noise(*_: object, **__: object) -> None:
    raise Untranslatable(NOISE)


def each(name: str) -> Callable[..., Any]:
    return functools.partial(elementwise, name)


def whole(value: Any) -> Any:
    """A size or a position, or several."""
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(whole, cells(value).flat))
    if value is not None and not float(value).is_integer():
        raise Untranslatable(f"a size or a position must be a whole number, and this is {value:g}.")
    return None if value is None else int(value)


def filled(shape: Any, value: Any, *_: object, **__: object) -> Any:
    check_size(shape := whole(shape))
    array = np.empty(shape, object)
    array[...] = cells(value)
    return wrapped(array)


def arranged(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of NumPy's that takes an array, and then sizes or axes."""

    def call(array: Any, *sizes: Any, **keys: Any) -> Any:
        keys = {key: x if isinstance(x, str | bool) else whole(x) for key, x in keys.items() if key != "dtype"}
        if function in (np.tile, np.repeat, np.diag):
            check_size([cells(array).size, *np.ravel(whole([*sizes, *keys.values()])), *[len(array)] * (not sizes)])
        result = function(wrapped(cells(array)), *map(whole, sizes), **keys)
        return list(map(wrapped, result)) if isinstance(result, list) else wrapped(result)

    return call


def joined(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(parts: Iterable[Any], axis: Any = ...) -> Any:
        arrays = [cells(part) for part in parts]
        check_size(sum(array.size for array in arrays))
        return wrapped(function(arrays) if axis is ... else function(arrays, whole(axis)))

    return call


def product_of(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(a: Any, b: Any) -> Any:
        a, b = cells(a), cells(b)
        check_size([a.size, b.size if function is np.outer else b.shape[-1] if b.ndim > 1 else 1])
        return wrapped(function(a, b))

    return call


def steps(start: Any, stop: Any, step: Any, *, is_closed: bool) -> Any:
    span = (float(stop) - float(start)) / float(step)
    check_size(count := max(math.floor(span + 1e-10) + 1 if is_closed else math.ceil(span), 0))
    return wrapped(float(start) + float(step) * np.arange(count))


def _range(*ends: Any) -> Any:
    return steps(*{1: (0, *ends, 1), 2: (*ends, 1)}.get(len(ends), ends), is_closed=False)


def _extreme(name: str) -> Callable[..., Any]:
    return lambda *values: functools.reduce(each(name), values if len(values) > 1 else values[0])


def _clip(x: Any, a_min: Any = None, a_max: Any = None, **ends: Any) -> Any:
    low, high = ends.get("min", a_min), ends.get("max", a_max)
    return elementwise("clip", x, -math.inf if low is None else low, math.inf if high is None else high)


def _select(conditions: Any, choices: Any, default: Any = 0.0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = elementwise("where", condition, choice, default)
    return default


def _piecewise(x: Any, conditions: Any, choices: Any) -> Any:
    values = [choice(x) if callable(choice) else choice for choice in choices]
    return _select(conditions[::-1], values[: len(conditions)][::-1], *values[len(conditions) :])


def logarithm(x: Any, base: Any = None) -> Any:
    return elementwise("log", x) if base is None else elementwise("log", x) / elementwise("log", base)


def rounded(x: Any, digits: Any = 0) -> Any:
    return elementwise("rint", x * 10.0**digits) / 10.0**digits


def _array(value: Any, dtype: object = None, *, copy: object = None, order: object = None) -> Any:
    return wrapped(cells(value).copy())


_ARRANGING = (
    "sum prod mean cumsum max min amax amin any all diff reshape ravel transpose squeeze split tile repeat diag"
)
FUNCTIONS: Functions = {
    **{name: each(name) for name in BUILDERS},
    **{f"a{name[3:]}": each(name) for name in BUILDERS if name.startswith("arc")},
    **{name: arranged(getattr(np, name)) for name in (*_ARRANGING.split(), "roll", "flip", "atleast_1d")},
    **{name: joined(getattr(np, name)) for name in ("concatenate", "hstack", "vstack", "stack", "column_stack")},
    **{name: product_of(getattr(np, name)) for name in ("dot", "matmul", "outer", "inner")},
    **dict.fromkeys(("array", "copy", "float64"), _array),
    "asarray": lambda value, dtype=None: wrapped(cells(value)),
    **dict.fromkeys(("zeros", "empty"), lambda shape, *_, **__: filled(shape, 0.0)),
    **dict.fromkeys(("zeros_like", "empty_like"), lambda like, *_, **__: filled(cells(like).shape, 0.0)),
    **{"abs": each("absolute"), "pow": each("power"), "mod": each("remainder"), "true_divide": each("divide")},
    **{"clip": _clip, "select": _select, "piecewise": _piecewise, "round": rounded, "around": rounded},
    **{"full": filled, "arange": _range, "math.log": logarithm, "fsum": sum},
    "math.remainder": lambda a, b: a - b * elementwise("rint", a / b),
    "ones": lambda shape, *_, **__: filled(shape, 1.0),
    "ones_like": lambda like, *_, **__: filled(cells(like).shape, 1.0),
    "full_like": lambda like, value: filled(cells(like).shape, value),
    "eye": lambda size: arranged(np.diag)(filled(size, 1.0)),
    "append": lambda a, b: joined(np.concatenate)([cells(a).ravel(), cells(b).ravel()]),
    "shape": lambda array: cells(array).shape,
    "size": lambda array: cells(array).size,
    "isscalar": lambda value: isinstance(value, Term | float | int),
}
BUILTINS: Functions = {"max": _extreme("maximum"), "min": _extreme("minimum"), "abs": each("absolute"), "len": len}
BUILTINS |= {"float": each("positive"), "int": each("trunc"), "round": rounded, "range": _range, "pow": each("power")}
BUILTINS |= {"list": list, "tuple": list, "dict": dict, "sum": sum, "any": any, "all": all}
BUILTINS["zip"] = lambda *parts: list(zip(*parts, strict=False))
BUILTINS["enumerate"] = lambda items: list(enumerate(items))
