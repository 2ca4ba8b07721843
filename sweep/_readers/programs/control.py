"""The flow of control in a script: scopes, calls, jumps, and lines that could not be read."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from .syntax import Tree, within
from .terms import Untranslatable

STOPS = (("name", "stop"), ("name", "error"), ("name", "throw"))
Faults = dict[int, str]  # by line


class Blocked(BaseException):
    """Is also the value of a name whose line could not be read. That matters only if the rates need the name."""

    def __init__(self, faults: Faults) -> None:
        self.faults = faults


class Jump(BaseException):
    """A return, a break, a continue or a raise."""

    def __init__(self, kind: str, value: Any = None) -> None:
        self.kind, self.value = kind, value


@dataclass(eq=False)
class Scope:
    outer: Scope | None = None
    values: dict[str, Any] = field(default_factory=dict)
    fixed: Collection[str] = ()  # the names whose one assignment of a number is a default for the spec
    shared: set[str] = field(default_factory=set)  # declared global
    is_open: bool = False  # R's `with`, in which the states and the parameters go by their names

    def held(self, word: str) -> Any:
        """The value here or further out, or None."""
        return self.values[word] if word in self.values else self.outer.held(word) if self.outer else None

    def is_captured(self, word: str) -> bool:
        """Whether it is a variable of a function around this one."""
        outer = self.outer
        if word in self.values or not (outer and outer.outer):
            return False
        return word in outer.values or outer.is_captured(word)


class Evaluator(Protocol):
    def value(self, tree: Tree, scope: Scope) -> Any: ...
    def attempt(self, tree: Tree, scope: Scope) -> Any: ...


@dataclass
class Function:
    interpreter: Evaluator
    tree: Tree
    home: Scope
    outputs: int = 1  # how many of its results MATLAB asks for

    def __call__(self, *values: Any, **keys: Any) -> Any:
        _, words, defaults, _, _ = self.tree
        rest = [word for word in words if word not in keys]
        if "*" in defaults and len(values) >= (at := rest.index(defaults["*"][1])):
            values = (*values[:at], list(values[at:]))
        if len(values) > len(rest) or not keys.keys() <= {*words}:
            raise Untranslatable(f"the function takes {', '.join(words) or 'nothing'}, and is given other arguments.")
        scope = Scope(self.home, dict(zip(rest, values, strict=False)) | keys)
        for word in words:
            if word not in scope.values:
                lacking: Tree = ("unread", f"the argument '{word}' is not given.", [], [])
                scope.values[word] = self.interpreter.attempt(defaults.get(word, lacking), scope)
        return self.result(scope)

    def result(self, scope: Scope) -> Any:
        *_, results, body = self.tree
        try:
            value = self.interpreter.value(body, scope)
        except Jump as jump:
            if jump.kind != "return":
                raise
            value = jump.value
        values = [found(scope.values.get(word)) for word in results[: self.outputs]] or [found(value)]
        return values if self.outputs > 1 else values[0]


def found(value: Any) -> Any:
    if isinstance(value, Blocked):
        raise value
    return value


def is_pure(tree: Tree) -> bool:
    """Whether it only gives a value, so far as that shows without looking into the functions that it calls."""
    kinds, jumps = ("assign", "return", "break", "continue", "raise", "for", "unread"), (*STOPS, ("name", "return"))
    return tree != ("block", []) and not any(part[0] in kinds or part in jumps for part in within(tree))


def held_by(data: Tree) -> Iterator[Tree]:
    """The parts of as.list(c(state, parameters))."""
    if data[0] == "call" and data[1][-1] in ("as.list", "c", "unlist") and not data[3]:
        yield from (part for each in data[2] for part in held_by(each))
    else:
        yield data


def only_stops(tree: Tree) -> bool:
    if tree[0] in ("block", "line", "if"):
        return all(map(only_stops, tree[1] if tree[0] == "block" else tree[2:]))
    return tree == ("raise",) or (tree[0] == "call" and tree[1] in STOPS)
