"""A Python function as equations: it is called on symbols, and the result is checked against its own values."""

import contextlib
import dis
import functools
import inspect
import io
import linecache
import math
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sweep._model import Model
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, Node, const, substitute, symbol
from sweep_kernels.simd.bytecode import Program

from .branches import Branches, Results
from .lifting import Lifter
from .terms import Input, Term, Terms, Untranslatable, cells, node_of, wrapped
from .translation import Argument, Names, Symbols, Translation, members_of, name_for, tables_of

PLACE = "[model] function"
CHECKED_POINTS = 24
_OF_RATE, _OF_LARGEST = 1e-7, 1e-11  # The differences that rounding may make.


def translate_function(function: Any, names: Names) -> Translation:
    tracer = _Tracer(function, names)
    results = tracer.results(first=True)
    # A function that remembers an earlier call, as by a flag that stays on, gives other results in the other order.
    if tracer.has_branches and tracer.results(first=False, only_rates=True) != _rates(results):
        raise InputError(
            f"{PLACE}: {tracer.place(tracer.first_branch)}the function remembers something from one call to the next. "
            'Give a change that lasts to [events], as in when = "I > 0.1", set = { beta = 0.1 }.'
        )
    tables = tables_of(tracer.symbols, {symbol(name): name for name in tracer.states}, results)
    return Translation(tables, tracer.symbols.inlined, functools.partial(_check, tracer, results))


def _rates(results: Results) -> Results:
    return {key: node for key, node in results.items() if isinstance(key, int)}


def _with_rest_as_one(function: Any) -> Any:
    """The *args that a function unpacks are one argument that holds its parameters."""
    code = getattr(function, "__code__", None)
    if not isinstance(function, types.FunctionType) or not code or not code.co_flags & inspect.CO_VARARGS:
        return function
    if code.co_argcount < 2 or code.co_kwonlyargcount or function.__defaults__:
        return function
    code = code.replace(co_argcount=code.co_argcount + 1, co_flags=code.co_flags & ~inspect.CO_VARARGS)
    return types.FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


class _Unpackable(Argument):
    def __iter__(self) -> Iterator[Any]:
        """Only the caller's instruction says how many there are, in beta, gamma = p."""
        frame = sys._getframe(1)
        instruction = next(each for each in dis.get_instructions(frame.f_code) if each.offset == frame.f_lasti)
        return iter(self[: instruction.arg if instruction.opname == "UNPACK_SEQUENCE" else None])


class _Tracer:
    def __init__(self, function: Any, names: Names) -> None:
        self.function = _with_rest_as_one(getattr(function, "py_func", function))
        self.states = list(names.states or names.started)
        self.symbols, self.lines = Symbols(names, PLACE), dict[Node, tuple[types.CodeType, int]]()
        self.has_branches = False
        self.first_branch: Node | None = None
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except (TypeError, ValueError):
            raise InputError(f"{PLACE}: this is not a Python function. Text belongs under 'equations'.") from None
        if len(parameters) < 2:
            raise InputError(
                f"{PLACE}: the function must take the time and the states first, as in def rates(t, y, beta)."
            )
        if not self.states:
            raise InputError(f'{PLACE}: nothing names the states. List them in order, as in states = ["S", "I"].')
        self.is_odeint = parameters[1].name in ("t", "time")
        try:
            self.arguments = {name: x for each in parameters[2:] for name, x in self._arguments(each, parameters)}
        except Untranslatable as error:
            raise InputError(f"{PLACE}: {error}") from None
        self._by_position = [each.name for each in parameters[2:] if each.kind == each.POSITIONAL_ONLY]

    def _arguments(self, parameter: inspect.Parameter, others: list[inspect.Parameter]) -> Iterator[tuple[str, Any]]:
        name, default, symbols = parameter.name, parameter.default, self.symbols
        if parameter.kind == parameter.VAR_KEYWORD:
            rest = {*symbols.names.parameters, *symbols.names.inputs} - {name_for(each.name) for each in others}
            yield from ((each, symbols.named(each)) for each in sorted(rest))
        elif (
            symbols.is_given(name)
            or type(default) is float
            or (type(default) is int and name in symbols.names.mentioned)
        ):
            yield name, symbols.named(name, default)
        elif default is parameter.empty and parameter.kind != parameter.VAR_POSITIONAL:
            yield name, _Unpackable(symbols, symbols.named(name).node.name)

    def call(self, function: Callable[..., Any], time: Any, y: Any, arguments: dict[str, Any]) -> np.ndarray:
        keys = dict(arguments)
        leading = [keys.pop(name) for name in self._by_position if name in keys]
        result = function(*((y, time) if self.is_odeint else (time, y)), *leading, **keys)
        parts = result if isinstance(result, list | tuple) else [result]
        return np.concatenate([cells(part).ravel() for part in parts])

    def results(self, *, first: bool, only_rates: bool = False) -> Results:
        self._lifter, branches = Lifter(self.symbols), Branches(self._note, first)
        self._raised: BaseException | None = None
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                results = branches.results(functools.partial(self._path, self._lifter(self.function)))
            if results is None:
                raise self._raised or AssertionError
        except (Exception, Untranslatable) as error:
            raise InputError(f"{PLACE}: {self.explained(error)}") from None
        self.has_branches = branches.paths > 1
        return _rates(results) if only_rates else results

    def _path(self, function: Callable[..., Any]) -> Results | None:
        self._outermost: types.FrameType | None = None
        y = wrapped(cells([Term(symbol(name)) for name in self.states]))
        copies = {name: x.copy() if isinstance(x, Terms) else x for name, x in self.arguments.items()}
        try:
            rates = self.call(function, Term(TIME), y, copies)
        except Exception as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            if (
                frame.f_code not in self._lifter.codes
                or dis.opname[frame.f_code.co_code[frame.f_lasti]] != "RAISE_VARARGS"
            ):
                raise
            self._raised = error  # The function itself rules this branch out.
            return None
        if any(rate is None for rate in rates):
            raise Untranslatable("the function returns nothing. Return a list of the rates.")
        if len(rates) != len(self.states):
            raise Untranslatable(f"the function returns {len(rates)} rates. {self._about_states()}")
        local: dict[str, Any] = self._outermost.f_locals if self._outermost else {}
        for name, value in local.items():
            self.symbols.label(value, name)
        named: Results = {name: x.node for name, x in local.items() if isinstance(x, Term) and x.node.args}
        return named | dict(enumerate(map(node_of, rates)))

    def _note(self, node: Node) -> None:
        """Where each value is made, and what the function calls those that it takes by position."""
        is_positional = any(arg in self.symbols.labels for arg in node.args)
        if node in self.lines and self._outermost and not is_positional:
            return
        frames = [frame for frame, _ in traceback.walk_stack(sys._getframe()) if frame.f_code in self._lifter.codes]
        if frames:
            self._outermost = frames[-1]
            self.lines.setdefault(node, (frames[0].f_code, frames[0].f_lineno))
            self.first_branch = self.first_branch or (node if node.op in ("lt", "le") else None)
        for frame in reversed(frames) if is_positional else ():
            for name, value in frame.f_locals.items():
                self.symbols.label(value, name)

    def _about_states(self) -> str:
        return f"The states are {', '.join(self.states)}. List all of them, in order, in [model] states."

    def place(self, node: Node | None) -> str:
        return _quoted(*self.lines[node]) if node in self.lines else ""

    def explained(self, error: BaseException) -> str:
        frames = [
            (x.f_code, line) for x, line in traceback.walk_tb(error.__traceback__) if x.f_code in self._lifter.codes
        ]
        place = _quoted(*frames[-1]) if frames else ""
        if isinstance(error, Untranslatable):
            return f"{place}{error}"
        advice = "It must run on symbols in place of numbers, so keep to arithmetic, math, NumPy and 'if'."
        if isinstance(error, IndexError) or "unpack" in str(error):
            advice = f"{self._about_states()} Time comes first, unless the second argument is called t."
        return f"{place}this fails with {type(error).__name__}: {str(error).rstrip('.')}. {advice}"


def _quoted(code: types.CodeType, line: int) -> str:
    text = linecache.getline(code.co_filename, line).strip()
    return f"line {line}, in {code.co_name}" + (f", `{text}`: " if text else ": ")


class _Holder(dict[Any, Any]):
    __getattr__ = dict.__getitem__


class _Series(float):
    """An input's value now, which may also be taken at another time."""

    node: Node

    def __call__(self, time: float) -> float:
        return substitute([self.node], {TIME: const(time)})[0].value


def _concrete(value: Any, symbols: Symbols, numbers: dict[str, float], model: Model) -> Any:
    if isinstance(value, Terms):
        return cells(value).astype(float)
    if isinstance(value, Input):
        series = _Series(substitute([node := model.inputs[value.node.name]], {TIME: const(numbers["t"])})[0].value)
        series.node = node
        return series
    if not (isinstance(value, Argument) and members_of(value)):
        return numbers.get(symbols.name_of(value.node), 1.0)
    held = {key: _concrete(each, symbols, numbers, model) for key, each in members_of(value).items()}
    if all(isinstance(key, int) for key in held):
        return np.array([held.get(at, 1.0) for at in range(int(max(held)) + 1)])
    return _Holder(held)


def _check(
    tracer: _Tracer, results: Results, model: Model, example: Callable[[str], float], run: tuple[float, float]
) -> None:
    """At random points: each parameter near one of its values, and each state at any share of the population."""
    rng, names = np.random.default_rng(0), ["t", *model.states, *model.parameters]
    total = sum(abs(example(state)) for state in model.states)
    values = np.vstack(
        [
            rng.uniform(*run, CHECKED_POINTS),
            (total if 0 < total < math.inf else 1) * 1e-4 ** rng.random((len(model.states), CHECKED_POINTS)) ** 2,
            # Every other point keeps the value itself, which may be a flag.
            *(example(name) + np.resize([0, 0.1], CHECKED_POINTS) * rng.random(CHECKED_POINTS) * (example(name) or 1)
              for name in model.parameters),
        ]
    )  # fmt: skip
    failure, compared = None, 0
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), contextlib.redirect_stdout(io.StringIO()):
        translated = Program(list(map(symbol, names)), model.rates)(values)
        for point, ours in zip(values.T, translated.T, strict=True):
            numbers = dict(zip(names, point.tolist(), strict=True))
            arguments = {name: _concrete(x, tracer.symbols, numbers, model) for name, x in tracer.arguments.items()}
            try:
                theirs = tracer.call(tracer.function, numbers["t"], point[1 : 1 + len(ours)].copy(), arguments).astype(
                    float
                )
            except Exception as error:  # Such a point may be outside the function's domain.
                failure = error
                continue
            compared += 1
            allowed = _OF_RATE * np.abs(theirs) + _OF_LARGEST * np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
            for at in np.flatnonzero(np.isfinite(theirs) & ~(np.abs(ours - theirs) <= allowed))[:1]:
                raise InputError(
                    f"{PLACE}: {tracer.place(results[int(at)])}at a trial point, the function gives "
                    f"{theirs[at]:.9g} for the rate of {model.states[at]}, and its equations give {ours[at]:.9g}. "
                    "It may be random, remember earlier calls, or keep numbers in an array of integers."
                )
    if failure and not compared and not isinstance(failure, AssertionError):
        raise InputError(f"{PLACE}: on numbers, {tracer.explained(failure)}")
