"""Works through a script's tree on symbolic values. It can reach nothing but the functions of its `Language`."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep._support.errors import suggest
from sweep_kernels.expressions.graph import Node, symbol

from .control import STOPS, Blocked, Faults, Function, Jump, Scope, found, held_by, is_pure, only_stops
from .languages import JULIA, LIBRARIES, MATLAB, PYTHON, Language, R
from .library import NOISE, steps, whole
from .matrices import element, flat, matrix, settled, stacked, with_element
from .numpy_arrays import METHODS, asks_for_integers, attribute, position
from .syntax import Tree, assigned, names_in, within
from .syntax.trees import MEMORY, not_read
from .terms import Input, Term, Terms, Untranslatable, cells, elementwise, is_condition, wrapped
from .translation import Argument, Symbols, name_for

MOST_STEPS = 3_000_000
_GROWING = ("append", "extend")
_SIZES = ("length", "numel", "size", "shape", "nrow", "ncol", "seq_along", "eachindex", "zeros_like", "similar")
_BEYOND = "a position is beyond the end of its array. If that holds the states, list them all in [model] states."


class Interpreter:
    def __init__(self, language: Language, symbols: Symbols, by_name: Collection[str] = ()) -> None:
        """`by_name` are those that R's `with` may bring into scope, besides what the spec names."""
        self.language, self.symbols, self.by_name = language, symbols, by_name
        self.line, self.steps_left = 0, MOST_STEPS
        self.faults: Faults = {}  # of the lines whose effect is not known
        self.opened: list[Scope] = []
        self.positions, self.order = list[Node](), list[str]()  # of the states, and their names if those are known
        self._ends: list[float] = []  # what `end` means, within each index
        self._takes_views = False

    def attempt(self, tree: Tree, scope: Scope) -> Any:
        """The value, or why there is none."""
        try:
            return self.value(tree, scope)
        except Blocked as blocked:
            faults = blocked.faults
        except Untranslatable as error:
            faults = {self.line: str(error)}
        except IndexError:
            faults = {self.line: _BEYOND}
        except (ValueError, TypeError, ArithmeticError, LookupError, AttributeError, RecursionError, MemoryError):
            faults = {self.line: "the sizes or the kinds of the values here do not fit. Write it out for each state."}
        earlier = (scope.held(name) for name in names_in(tree))
        return Blocked({k: x for each in earlier if isinstance(each, Blocked) for k, x in each.faults.items()} | faults)

    def value(self, tree: Tree, scope: Scope) -> Any:
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Untranslatable("this takes too many steps to follow. Shorten its loops.")
        return getattr(self, f"_{tree[0]}")(scope, *tree[1:])

    def _block(self, scope: Scope, lines: list[Tree]) -> Any:
        self.define(lines, scope)
        value = None
        for line in lines:
            value = self.value(line, scope)
        return value

    def define(self, lines: list[Tree], scope: Scope) -> None:
        """A function may be defined below its use."""
        for line in lines:
            match line:
                case "line", _, ("assign", ("name", word), ("function", *_) as function) if word not in scope.values:
                    self._bind(scope, ("name", word), Function(self, function, scope))
                case "line", _, ("block", inner):
                    self.define(inner, scope)

    def _line(self, scope: Scope, number: int, tree: Tree) -> Any:
        outer, self.line = self.line, number
        try:
            value = self.attempt(tree, scope)
        finally:
            self.line = outer
        if isinstance(value, Blocked) and tree[0] != "block":
            parts = list(within(tree, enters_functions=False))
            if self.steps_left < 0 or any(part[0] == "return" or part == ("name", "return") for part in parts):
                raise value
            is_opened = ("name", "with") in parts
            scope.values |= dict.fromkeys(() if is_opened else assigned(tree), value)
            self.faults |= {} if assigned(tree) and not is_opened else value.faults
        return value

    def _const(self, _: Scope, value: Any) -> Any:
        return value

    def _unread(self, _: Scope, reason: str, *__: object) -> None:
        raise Untranslatable(reason)

    def _name(self, scope: Scope | None, word: str, *, is_called: bool = False) -> Any:
        names = self.symbols.names
        if word == "end" and self._ends:
            return self._ends[-1]
        while scope:
            value = scope.values.get(word, scope)
            # R passes over what is no function when it looks for one.
            if value is not scope and (not is_called or self.language is not R or _is_callable(value)):
                return found(value)
            is_named = self.symbols.is_given(word) or name_for(word) in (*names.started, *names.states, *self.by_name)
            if scope.is_open and is_named and not is_called:
                return self.symbols.named(word)
            scope = scope.outer
        if word.startswith("#"):
            return LIBRARIES.get(word[1:], {})
        known = self.language.known.get(word, self)
        if known is not self and word not in names.inputs:
            is_value = not callable(known) and not isinstance(known, Mapping)
            if is_called or not (self.symbols.is_given(word) or (not is_value and self.language is R)):
                return known
        if word in ("interp", "interp1", "approxfun") and is_called:
            return self._interpolator(word)
        return Term(symbol("#pi")) if name_for(word) == "pi" and not self.symbols.is_given(word) else self._free(word)

    def _free(self, word: str) -> Any:
        value = self.symbols.named(word)
        return settled(matrix(value)) if self.language is not PYTHON and isinstance(value, Terms) else value

    def _interpolator(self, word: str) -> Any:
        def matlab(times: Any, values: Any, time: Any) -> Any:
            return self.symbols.interpolated(time, flat(times), flat(values))

        def r(x: Any, y: Any, method: str = "linear", rule: float = 1) -> Any:
            if method != "linear":
                raise Untranslatable('give this series under [inputs], with interpolation = "step".')
            return lambda time: matlab(x, y, time)

        return {"interp1": matlab, "approxfun": r}.get(word, self.symbols.interpolated)

    def _op(self, scope: Scope, sign: str, *operands: Tree) -> Any:
        chain = []
        while len(operands) == 2 and operands[0][0] == "op" and sign in ("+", "-"):  # A long sum is deep on its left.
            chain.append((sign, operands[1]))
            sign, operands = operands[0][1], operands[0][2:]
        value = self._operation(scope, sign, operands)
        for sign, right in reversed(chain):
            value = self.language.operators[sign](value, found(self.value(right, scope)))
        return value

    def _operation(self, scope: Scope, sign: str, operands: tuple[Tree, ...]) -> Any:
        first = found(self.value(operands[0], scope))
        if sign == "update":  # Python's += changes an array in place.
            result = self.value(operands[1], scope)
            if not (isinstance(first, Terms) or type(first) is type(result) is list):
                return result
            first[:] = result
            return first
        if sign in ("and", "or", "&&", "||"):
            is_and = sign in ("and", "&&")
            if not (isinstance(first, Term) and self._is_pure(scope, operands[1])):
                return self.value(operands[1], scope) if bool(first) == is_and else first
            if sign.isalpha():
                second = self.value(operands[1], scope)
                if all(isinstance(x, Term) and is_condition(x.node) for x in (first, second)):
                    return first & second if is_and else first | second
                return elementwise("where", first, *((second, first) if is_and else (first, second)))
        if sign not in self.language.operators:
            self._unread(scope, *not_read(sign)[1:])
        return self.language.operators[sign](first, *(found(self.value(each, scope)) for each in operands[1:]))

    def _is_pure(self, scope: Scope, tree: Tree) -> bool:
        """Whether it is harmless to work it out on a path that does not reach it."""
        words = names_in(tree) if self.language in (PYTHON, JULIA) else ()  # Their calls can change an array.
        return is_pure(tree) and not any(x in _GROWING or isinstance(scope.held(x), Function) for x in words)

    def _items(self, scope: Scope, trees: list[Tree]) -> Iterator[Any]:
        for tree in trees:
            yield from (
                self._each_of(self.value(tree[1], scope)) if tree[0] == "star" else [found(self.value(tree, scope))]
            )

    def _each_of(self, value: Any) -> list[Any]:
        if isinstance(value, Argument):
            raise Untranslatable(f"the size of '{value.node.name}' is not known. Unpack it into names.")
        if self.language is PYTHON or isinstance(value, list):
            return list(value)
        return list(flat(value))

    def _call(self, scope: Scope, callee: Tree, arguments: list[Tree], keywords: dict[str, Tree]) -> Any:
        if self.language is R and callee == ("name", "with") and len(arguments) == 2:
            return self._with(scope, *arguments)
        if self.language is R and callee == ("name", "return"):
            raise Jump("return", self.value(arguments[0], scope))
        if callee in STOPS:
            raise Jump("raise")
        function = self._name(scope, callee[1], is_called=True) if callee[0] == "name" else self.value(callee, scope)
        if self.language is MATLAB and not _is_callable(function):
            return self._element(scope, function, arguments)
        if not _is_callable(function):
            word = callee[-1] if isinstance(callee[-1], str) else "this"
            advice = suggest(word, self.language.known) or " Define it in the script, or write out what it does."
            raise Untranslatable(
                f"the function '{word}' is not known.{advice} A series in time belongs under [inputs]."
            )
        if self.language is PYTHON and asks_for_integers(callee, arguments, keywords):
            raise Untranslatable(
                "an array of integers cuts off its fractions. Use floats, and np.floor if it is meant."
            )
        values = self._list(scope, arguments)
        if callee[-1] in _SIZES and isinstance(values[0], Argument):
            self._each_of(values[0])
        return function(*values, **{k: found(self.value(x, scope)) for k, x in keywords.items()})

    def _with(self, scope: Scope, data: Tree, body: Tree) -> Any:
        inner = Scope(scope, fixed=scope.fixed)
        for part in reversed(list(held_by(data))):  # Of two with one name, R takes the first.
            held = found(self.value(part, scope))
            is_global = part[0] == "name" and part[1] not in scope.values
            rest = [cell for cell in cells(held).flat if not isinstance(cell, Argument)]
            if not rest or self._is_state(wrapped(cells(rest))) or (isinstance(held, dict) and is_global):
                inner.is_open = True
            elif isinstance(held, dict) or self._has_names(held):
                words = [key for key in (held if isinstance(held, dict) else self.order) if isinstance(key, str)]
                inner.values |= {word: self._member(held, word) for word in words}
            else:
                raise Untranslatable(
                    "the names in this are not known. If it holds the states, list them in [model] states."
                )
        self.opened.append(inner)
        return Function(self, ("function", [], {}, [], body), scope).result(inner)  # A return leaves only `with`.

    def _is_state(self, value: Any) -> bool:
        """Whether this is the vector of states, as the solver passes it."""
        return isinstance(value, Terms) and [getattr(cell, "node", None) for cell in value.flat] == self.positions

    def _has_names(self, value: Any) -> bool:
        """R keeps the names of the states through arithmetic on all of them."""
        return self.language is R and isinstance(value, Terms) and value.shape == (len(self.order), 1)

    def _keys(self, scope: Scope, base: Any, trees: list[Tree]) -> list[Any]:
        keys = []
        is_sized = self.language is not PYTHON and isinstance(base, np.ndarray)
        for at, tree in enumerate(trees):
            self._ends.append(float(base.shape[at] if trees[1:] else base.size) if is_sized else 0.0)
            try:
                keys.append(found(self.value(tree, scope)))
            finally:
                self._ends.pop()
        if self.language is PYTHON:
            return [position(key) for key in keys]
        for key in keys:
            is_numbers = isinstance(key, Terms) and not any(isinstance(cell, Term) for cell in key.flat)
            if is_numbers and matrix(key).shape[1] > 1 and (self.language is not MATLAB or len(key) > 1):
                raise Untranslatable("a matrix of positions is not read. Give the rows and the columns apart.")
        return keys

    def _index(self, scope: Scope, base: Tree, positions: list[Tree]) -> Any:
        return self._element(scope, found(self.value(base, scope)), positions)

    def _element(self, scope: Scope, base: Any, positions: list[Tree]) -> Any:
        keys = self._keys(scope, base, positions)
        if isinstance(keys[0], str) and not keys[1:]:
            return self._member(base, keys[0])
        if isinstance(base, Argument):
            if len(keys) > 1 or any(isinstance(key, Term) for key in keys):
                raise Untranslatable(
                    f"'{base.node.name}' is not a known function, or an array that the script defines. Define it "
                    "there, give a matrix under [parameters], or give a series under [inputs]."
                )
            if isinstance(keys[0], np.ndarray):
                return wrapped(matrix([base[at] for at in whole(keys[0])]))
            return base[keys[0] if self.language is PYTHON else whole(keys[0])]
        if self.language is PYTHON:
            return wrapped(base[tuple(keys) if keys[1:] else keys[0]])
        return element(base, keys, keeps_rows=self.language is MATLAB, is_view=self._takes_views and any(
            not isinstance(key, float) for key in keys))  # fmt: skip

    def _member(self, base: Any, word: str) -> Any:
        if isinstance(base, Mapping):
            if word not in base:
                is_random = word in ("random", "normal", "uniform", "rand", "randn")
                raise Untranslatable(
                    NOISE if is_random else f"'{word}' is not known here. Write out what it stands for."
                )
            return base[word]
        if isinstance(base, Argument) or (self._is_state(base) and self.language is not PYTHON):
            return self._free(word)
        if self._has_names(base) and name_for(word) in self.order:
            return base[self.order.index(name_for(word)), 0]
        raise Untranslatable(f"'{word}' is not known here. Write out what it stands for.")

    def _field(self, scope: Scope, tree: Tree, word: str) -> Any:
        if tree == ("name", "self") and isinstance(method := scope.held(word), Function):
            return lambda *values, **keys: method(self.value(tree, scope), *values, **keys)
        base = found(self.value(tree, scope))
        if self.language is PYTHON:
            if word == "interp" and isinstance(base, Mapping):
                return self.symbols.interpolated
            if word == "get" and isinstance(base, Argument | dict):
                return base.get
            if isinstance(base, list) and word in _GROWING:
                return getattr(base, word)
            if isinstance(base, np.ndarray) or (type(base) is Term and word in METHODS):
                return attribute(base, word)
        return self._member(base, word)

    def _all(self, _: Scope) -> slice:
        return slice(None)

    def _slice(self, scope: Scope, *ends: Tree) -> slice:
        return slice(*(whole(found(self.value(end, scope))) for end in ends))

    def _range(self, scope: Scope, *ends: Tree) -> Any:
        start, stop, step = (found(self.value(end, scope)) for end in ends)
        step = -1.0 if self.language is R and float(stop) < float(start) else step
        column = matrix(steps(start, stop, step, is_closed=True))
        return wrapped(column.T if self.language is MATLAB else column)

    def _list(self, scope: Scope, items: list[Tree]) -> list[Any]:
        return list(self._items(scope, items))

    def _rows(self, scope: Scope, rows: list[list[Tree]]) -> Any:
        return settled(stacked([self._list(scope, row) for row in rows]))

    def _vector(self, scope: Scope, items: list[Tree]) -> Any:
        values = self._list(scope, items)
        if any(cells(value).size > 1 for value in values):
            raise Untranslatable("a vector of vectors is not read. Write a matrix, or join them as [a; b].")
        return settled(matrix(values))

    def _dict(self, scope: Scope, pairs: list[list[Tree]]) -> dict[Any, Any]:
        return dict(self._list(scope, pair) for pair in pairs)

    def _each(self, scope: Scope, target: Tree, items: Tree, test: Tree, value: Tree) -> list[Any]:
        inner, results = Scope(scope), []
        for item in self._each_of(self.value(items, scope)):
            self._bind(inner, target, item)
            results += [self.value(value, inner)] if self.value(test, inner) else []
        return results

    def _function(self, scope: Scope, words: list[str], defaults: Any, results: list[str], body: Tree) -> Function:
        # Python's defaults, and all of MATLAB's anonymous functions, keep the values that their names have now.
        if self.language is PYTHON:
            defaults = {word: ("const", self.attempt(tree, scope)) for word, tree in defaults.items()}
        home = Scope(scope, dict(scope.values)) if self.language is MATLAB and not results else scope
        return Function(self, ("function", words, defaults, results, body), home)

    def _views(self, scope: Scope, tree: Tree) -> Any:
        outer, self._takes_views = self._takes_views, True
        try:
            return self.value(tree, scope)
        finally:
            self._takes_views = outer

    def _if(self, scope: Scope, test: Tree, yes: Tree, no: Tree) -> Any:
        if only_stops(yes) and only_stops(no):  # A check on the arguments changes no rate.
            return None
        condition = found(self.value(test, scope))
        if isinstance(condition, Term) and self._is_pure(scope, yes) and self._is_pure(scope, no):
            values = [found(self.value(side, scope)) for side in (yes, no)]
            if all(isinstance(value, Term | float) for value in values):  # This needs no second path.
                return elementwise("where", condition, *values)
        return self.value(yes if condition else no, scope)

    def _for(self, scope: Scope, target: Tree, items: Tree, body: Tree) -> None:
        values = found(self.value(items, scope))
        if self.language is MATLAB and isinstance(values, np.ndarray):
            values = [settled(column[:, None]) for column in matrix(values).T]
        own = assigned(("assign", target)) if self.language is JULIA else ()  # Its loop's variables end with the loop.
        outer = {word: scope.values[word] for word in own if word in scope.values}
        for item in self._each_of(values):
            self._bind(scope, target, item)
            try:
                self.value(body, scope)
            except Jump as jump:
                if jump.kind == "break":
                    break
                if jump.kind != "continue":
                    raise
        scope.values |= outer

    def _return(self, scope: Scope, value: Tree | None) -> None:
        raise Jump("return", value and self.value(value, scope))

    def _break(self, _: Scope) -> None:
        raise Jump("break")

    def _continue(self, _: Scope) -> None:
        raise Jump("continue")

    def _raise(self, _: Scope) -> None:
        raise Jump("raise")

    def _global(self, scope: Scope, words: list[str]) -> None:
        scope.shared.update(words if scope.outer else ())

    def _assign(self, scope: Scope, target: Tree, tree: Tree) -> Any:
        value = self._outputs(scope, tree, len(target[1][0])) if target[0] == "rows" else found(self.value(tree, scope))
        if self.language is JULIA and any(map(scope.is_captured, assigned(("assign", target)))):
            raise Untranslatable("this changes a variable of the function around it. Return the new value instead.")
        if target[0] == "name" and target[1] in scope.fixed and isinstance(value, float | bool):
            is_default = self.symbols.is_given(target[1]) or not float(value).is_integer()
            with contextlib.suppress(Untranslatable):  # A name that the equations reserve stays a number.
                value = self.symbols.named(target[1], value) if is_default and np.isfinite(value) else value
        self._bind(scope, target, value)
        return value

    def _outputs(self, scope: Scope, tree: Tree, count: int) -> Any:
        """The right side of MATLAB's [a, b] = f(x)."""
        if count == 1:
            return [found(self.value(tree, scope))]
        match tree:
            case "call", ("name", word), arguments, _ if isinstance(function := scope.held(word), Function):
                return replace(function, outputs=count)(*self._list(scope, arguments))
            case "call", ("name", "deal" | "size"), *_:
                return found(self.value(tree, scope))
        raise Untranslatable("only deal, size and the script's own functions give several results. Take one at a time.")

    def _bind(self, scope: Scope, target: Tree, value: Any) -> None:
        match target:
            case "name", word:
                if word in scope.shared:
                    raise Untranslatable(MEMORY)
                self.symbols.label(value, word)
                is_series = isinstance(value, Function) and word in self.symbols.names.inputs
                scope.values[word] = self.symbols.named(word) if is_series else value
            case ("list", targets) | ("rows", [targets]):
                first, count = int(self.language is not PYTHON), len(targets)
                items = value[first : first + count] if isinstance(value, Argument) else self._each_of(value)
                if len(items) < count or (len(items) > count and self.language is not JULIA):
                    raise Untranslatable(
                        f"{len(items)} values are unpacked into {count} names. Give each state a name and a rate."
                    )
                for each, item in zip(targets, items, strict=False):
                    self._bind(scope, each, item)
            case "fields", words:
                scope.values |= {word: self._member(value, word) for word in words}
            case "call", ("name", "names"), [("name", word)], _ if isinstance(held := scope.held(word), dict):
                scope.values[word] = dict(zip(value, held.values(), strict=True))
            case "call", ("name", "names" | "dimnames"), *_:
                pass
            case "call", ("name", word), *_ if self.language is not MATLAB:
                raise Untranslatable(f"an assignment to {word}(...) is not read. Set the elements by their positions.")
            case "field", ("name", word), member if isinstance(scope.held(word), dict | None):
                scope.values[word] = (scope.held(word) or {}) | {member: value}
            case ("index", base, positions) | ("call", base, positions, _) if base[0] in ("name", "index"):
                self._store(scope, base, positions, value)
            case _:
                raise Untranslatable("only a name, or an element of an array, can be given a value here.")

    def _store(self, scope: Scope, base: Tree, positions: list[Tree], value: Any) -> None:
        array = found(scope.held(base[1]) if base[0] == "name" else self.value(base, scope))
        keys = self._keys(scope, array, positions)
        if isinstance(array, Argument):
            raise Untranslatable(MEMORY)
        if self.language is PYTHON:
            array[tuple(keys) if keys[1:] else keys[0]] = value
            return
        in_place, is_matlab = self.language is JULIA, self.language is MATLAB
        changed = with_element(array, keys, value, in_place=in_place, starts_as_row=is_matlab)
        if not in_place or not isinstance(array, np.ndarray):
            self._bind(scope, base, changed)


def _is_callable(value: Any) -> bool:
    return isinstance(value, Input | Blocked) or (callable(value) and not isinstance(value, Term))
