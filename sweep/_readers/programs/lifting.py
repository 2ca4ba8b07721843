"""A copy of a Python function in which `math`, NumPy and the helpers all take symbolic values."""

import builtins
import functools
import inspect
import math
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from .library import BUILTINS, FUNCTIONS, refuse_noise
from .terms import Term, Terms, cells, wrapped
from .translation import Symbols

_LIBRARIES = ("numpy", "scipy", "math", "numba")
_UNREPEATABLE = ("random", "numpy.random", "time", "secrets")


class _Proxy:
    """A module or an object, whose attributes are lifted as they are read. What is set on it stays here."""

    def __init__(self, target: object, lift: Callable[..., Any]) -> None:
        self._target, self._lift = target, lift

    def __getattr__(self, name: str) -> Any:
        if isinstance(found := inspect.getattr_static(self._target, name, None), property):
            return self._lift(found.fget)(self)
        setattr(self, name, value := self._lift(getattr(self._target, name)))
        return value

    def __call__(self, *arguments: Any, **keys: Any) -> Any:
        return self.__getattr__("__call__")(*arguments, **keys)

    def __getitem__(self, key: object) -> Any:
        return self._lift(self._target[key])  # type: ignore[index]


def _is_symbolic(value: object) -> bool:
    if isinstance(value, list | tuple | Terms):
        return any(map(_is_symbolic, value.flat if isinstance(value, Terms) else value))
    return isinstance(value, Term)


def _numeric(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_numeric, value))
    return cells(value).astype(float) if isinstance(value, Terms) else _TYPES_BACK.get(id(value), value)


def _of_library(function: Callable[..., Any], ours: Callable[..., Any] | None) -> Callable[..., Any]:
    """The library's own on plain numbers. NumPy's ways to arrange an array work on terms as they are."""

    def call(*arguments: Any, **keys: Any) -> Any:
        if not _is_symbolic([*arguments, *keys.values()]):
            result = function(*_numeric(arguments), **{key: _numeric(value) for key, value in keys.items()})
        else:
            result = (ours or function)(*arguments, **{key: value for key, value in keys.items() if key != "dtype"})
        return type(result)(map(wrapped, result)) if type(result) in (list, tuple) else wrapped(result)

    return call


_TYPES: dict[type, Any] = {
    kind: _of_library(kind, BUILTINS["int" if kind is int else "float"]) for kind in (int, float, np.float64)
}
for _kind, _lifted in _TYPES.items():
    _lifted.dtype = np.dtype(_kind)  # With this, NumPy takes it for the type.
_TYPES_BACK = {id(lifted): kind for kind, lifted in _TYPES.items()}


def _is_instance(value: object, kinds: Any) -> bool:
    return isinstance(1.0 if type(value) is Term else value, _numeric(kinds))


class Lifter:
    """Nothing of the user's is changed: containers are copied, and objects are reached through proxies."""

    def __init__(self, symbols: Symbols) -> None:
        self.codes: set[types.CodeType] = set()  # of the user's functions
        self._done: dict[int, tuple[object, Any]] = {}
        self._globals: dict[int, dict[str, Any]] = {}
        self._functions = FUNCTIONS | {"interp": symbols.interpolated}
        self._builtins = vars(builtins) | {
            **{name: _of_library(getattr(builtins, name), BUILTINS[name]) for name in ("max", "min")},
            **{"int": _TYPES[int], "float": _TYPES[float], "isinstance": _is_instance, "print": lambda *_, **__: None},
            "__import__": lambda *arguments, **keys: self(builtins.__import__(*arguments, **keys)),
        }

    def __call__(self, value: Any) -> Any:
        if id(value) not in self._done:
            self._done[id(value)] = value, value  # for a container that holds itself
            self._done[id(value)] = value, self._lifted(value)
        return self._done[id(value)][1]

    def _lifted(self, value: Any) -> Any:
        owner = getattr(value, "__self__", None)
        home = getattr(value, "__module__", None) or type(value if owner is None else owner).__module__
        if isinstance(value, type | np.ufunc):
            return _TYPES.get(value, value) if isinstance(value, type) else value
        if isinstance(value, np.ndarray):
            return wrapped(value.copy())
        if type(value) in (list, tuple, dict):
            return {k: self(x) for k, x in value.items()} if type(value) is dict else type(value)(map(self, value))
        if isinstance(value, types.ModuleType):
            return _Proxy(value, self)
        if isinstance(value, functools.partial):
            return functools.partial(self(value.func), *self(value.args), **self(value.keywords))
        if type(value).__module__.startswith("numba") and hasattr(value, "py_func"):
            return self(value.py_func)
        if isinstance(value, np.vectorize):
            return np.vectorize(self(value.pyfunc), [object])
        if callable(value) and home.lstrip("_").removesuffix(".mtrand").removesuffix("._generator") in _UNREPEATABLE:
            return refuse_noise
        if type(value).__name__ == "interp1d" and getattr(value, "_kind", "") == "linear":
            return lambda time: self._functions["interp"](time, value.x, value.y)
        if callable(value) and home.partition(".")[0] in _LIBRARIES:
            name = getattr(value, "__name__", "")
            is_math = getattr(math, name, None) is value
            return _of_library(value, self._functions.get(f"math.{name}" * is_math) or self._functions.get(name))
        if isinstance(value, types.MethodType):
            return types.MethodType(self(value.__func__), self(owner))
        if home.partition(".")[0] in (*sys.stdlib_module_names, "pandas"):
            return value
        if isinstance(value, types.FunctionType):
            return self._function(value)
        return value if isinstance(value, tuple | dict | float | int | str | np.generic) else _Proxy(value, self)

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        own = self._globals.setdefault(id(function.__globals__), {"__builtins__": self._builtins})
        closure = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, own, function.__name__, self(function.__defaults__), closure)
        copy.__kwdefaults__ = self(function.__kwdefaults__)
        self._done[id(function)] = function, copy
        for cell, original in zip(closure, function.__closure__ or (), strict=True):
            cell.cell_contents = self(original.cell_contents)
        codes = [function.__code__]
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
            for name in code.co_names:
                if name in function.__globals__ and name not in own:
                    own[name] = self(function.__globals__[name])
        self.codes.update(codes)
        return copy
