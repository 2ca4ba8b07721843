"""Formulas: the Python functions through which Numba code reaches lanes, memory and a model's equations.

A formula runs once, when a kernel is linked. Its arguments stand for values that the kernel will have, and arithmetic
on them writes instructions. So its own `for` and `if` cost nothing at run time, and cannot depend on those values.
"""

import pkgutil
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn, TypeVar

from .assembly import Function, Value

F = TypeVar("F", bound=Callable[..., Any])

FORMULAS: list[Callable[..., Any]] = []  # Those that Numba has still to be told of.


class Target:
    """Where instructions go. Kernels are linked under one lock, so one of these is enough."""

    builder: Function
    width = 0
    subject: Any = None  # What the kernel is specialised for, such as a model's equations.


class Operand:
    """A value that the kernel will have. `TYPE` is its type in LLVM, with W for the number of lanes."""

    TYPE: ClassVar[str]
    OF_SUBJECT: ClassVar[bool] = False  # Whether a formula that takes one depends on `Target.subject`.

    def __init__(self, value: Value) -> None:
        self.value = value

    def __bool__(self) -> NoReturn:
        raise TypeError(f"A {type(self).__name__} has no truth value until the kernel runs. Use `where` or `when`.")

    def __eq__(self, other: object) -> Any:
        raise TypeError(f"A {type(self).__name__} cannot be compared until the kernel runs.")

    @classmethod
    def received(cls, value: Value) -> Any:
        """What a formula gets for an argument of this class."""
        return cls(value)

    @classmethod
    def returned(cls, result: Any) -> Value:
        """What Numba code gets for a formula's result of this class."""
        return result.value


def formula(function: F) -> F:
    """Let Numba code call `function`, or use the operator that it defines. Its annotations give the types."""
    FORMULAS.append(function)
    return function


def symbol_of(*things: Any) -> str:
    """A name for a function and its types, from which another process can find them without importing Numba."""
    return " ".join(f"{each.__module__}:{each.__qualname__}" if each else "builtins:None" for each in things)


def things_in(symbol: str) -> list[Any]:
    return [pkgutil.resolve_name(name) for name in symbol.split()]


def at_width(text: str) -> str:
    return text.replace("<W x", f"<{Target.width} x")
