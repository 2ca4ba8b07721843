"""A pasted script as equations: what the arguments of its function are, and what the states are called."""

import copy
import re
from collections import Counter
from typing import Any

import numpy as np

from sweep._readers.equations import plain, state_of
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, Node

from .branches import Branches, Results
from .changes import Leftovers, aliased, passed, renamed
from .control import Blocked, Function, Jump, Scope, found
from .interpreter import MOST_STEPS, Interpreter
from .languages import JULIA, MATLAB, PYTHON, Language, R
from .matrices import flat, matrix
from .odin import is_odin, translate_odin
from .recognition import (
    Definition,
    arguments_of,
    definitions,
    least_size,
    rates_function,
    solver_calls,
    statements,
    taken_apart,
)
from .syntax import Tree, assigned, names_in, within
from .syntax.trees import MEMORY
from .terms import Term, Untranslatable, cells, node_of, wrapped
from .translation import TIMES, Names, Symbols, Translation, name_for, refusal, tables_of

_STEPS_OF_SETUP = 100_000  # for one line outside the function


def translate_script(text: str, name: str, names: Names) -> Translation:
    language = next(each for each in (PYTHON, R, MATLAB, JULIA) if each.name == name)
    code = re.sub(r"(?m)^\s*?```\w*$", lambda fence: "\n" * fence[0].count("\n"), text.replace("\xa0", " "))
    code = re.sub(
        "[^\0-\x7f]", lambda found: found[0] if found[0] in "≤≥≠÷⋅′" and language is JULIA else plain(found[0]), code
    )
    try:
        script = language.parse(code)
        if language is R and is_odin(script):
            return translate_odin(script, names)
        return _Script(script, language, Symbols(names)).translation()
    except SyntaxError as error:
        raise refusal({error.lineno or 1: error.msg}, text) from None
    except Blocked as blocked:
        raise refusal(blocked.faults, text) from None
    except (Untranslatable, RecursionError) as error:
        cause = error if isinstance(error, Untranslatable) else "the script is nested too deeply."
        raise InputError(f"[model] equations: {cause}") from None


class _Script:
    def __init__(self, script: Tree, language: Language, symbols: Symbols) -> None:
        self.script, self.language, self.symbols, self.names = script, language, symbols, symbols.names
        self.is_whole = bool(definition := rates_function(script, symbols.names))
        self.definition = definition or Definition("", 1, ("function", [], {}, [], script), [])
        self.body, self.uses = self.definition.tree[-1], taken_apart(self.definition.tree[-1])
        # The names in each of R's named vectors, in order.
        self.vectors = [
            list(map(name_for, x[3]))
            for x in within(script)
            if x[:2] in (("call", ("name", "c")), ("call", ("name", "list")))
        ]
        self.vectors += [
            [name_for(str(each[-1])) for each in x[2][2]]
            for x in within(script)
            if x[0] == "assign" and x[1][:2] == ("call", ("name", "names")) and x[2][0] == "call"
        ]
        rated = {state_of(name_for(name))[0] for part in within(self.body) for name in assigned(part)[:1]}
        self.interpreter = Interpreter(language, symbols, {*rated, *(name for each in self.vectors for name in each)})
        self.time, self.state, self.outputs = self._roles() if definition else self._roles_in_a_fragment()

    def _roles(self) -> tuple[str, str, list[str]]:
        """The arguments for the time, the states, and the rates if they are written in place."""
        words = arguments_of(self.definition.tree)
        if self.language is JULIA and len(words) in (3, 4) and words[0] not in TIMES[:3]:
            return words[-1], words[-3], words[:-3]
        first, second = words[:2]
        if self.language is JULIA:
            raise Blocked({self.definition.line: "the function must take (du, u, p, t) or (u, p, t)."})
        if first in self.uses and second in self.uses and "t" in words[2:]:
            return "t", first, []
        is_odeint = second in TIMES[:-2] if {first, second} & {*TIMES[:-2]} else first in self.uses or second in TIMES
        return (second, first, []) if is_odeint and first not in TIMES[:3] else (first, second, [])

    def _roles_in_a_fragment(self) -> tuple[str, str, list[str]]:
        whole = {part[1][1] for part in within(self.script) if part[0] == "assign" and part[1][0] == "name"}
        free = [word for word in self.uses if word not in (*whole, *self.language.known, *self.names.inputs)]
        outputs = [word for word in free if word in assigned(self.script)]
        states = {*self.names.started, *self.names.states, *(state_of(name)[0] for name in whole)}

        def likeness(word: str) -> tuple[bool, bool]:
            takers = [
                x for x in within(self.script) if x[0] == "assign" and (x in self.uses[word] or x[2] in self.uses[word])
            ]
            return not states.isdisjoint(assigned(takers)), word.lower() in ("y", "u", "x", "z", "state")

        holders = [word for word in free if word not in outputs and any(likeness(word))]
        is_other = "t" not in names_in(self.script) and not self.symbols.is_given("time")
        return "time" if is_other else "t", max(holders, key=likeness, default="#"), outputs[-1:]

    def translation(self) -> Translation:
        if solver_calls(self.script) and not self.names.started:
            raise InputError("[initial]: a script's starting values are not read. Give them here, as in S = 999.")
        if self.time != "t" and self.symbols.is_given(self.time):
            raise Untranslatable(
                f"'{self.time}' is the script's argument for time, and has a value too. Remove that value."
            )
        self.interpreter.by_name = {*self.interpreter.by_name} - {self.time}
        home = self._surroundings()
        returned = names_in([part for part in within(self.body) if part[0] == "return"]) | {*self.definition.tree[3]}
        counted = [self.state, *self.outputs, *returned.intersection(assigned(self.body))]
        count = len(self.names.states) or least_size(
            [x for word in counted for x in self.uses.get(word, ())], self._first
        )
        results = self._results(home, count)
        if (size := _count(results)) != count and not self.names.states:
            results = self._results(home, count := size)
        elif not self.names.states and self._grows(home, results):
            raise Untranslatable(f"the number of states is not clear. {_LIST_THEM}")
        if _count(results) != count:
            raise Untranslatable(f"the script has {count} states, and returns {_count(results)} rates. {_LIST_THEM}")
        tables = tables_of(self.symbols, self._states(results, count), results)
        return Translation(tables, self.symbols.inlined)

    @property
    def _first(self) -> int:
        return int(self.language is not PYTHON)

    def _grows(self, home: Scope, results: Results) -> bool:
        """Whether a state is taken from the end, and the number of rates only follows our guess of the states."""
        places = [use[2] for word in self.uses for use in self.uses[word] if use[0] != "assign"]
        if not any(x[:2] in (("op", "neg"), ("name", "end")) or x[:1] == ("slice",) for x in within(places)):
            return False
        labels = copy.deepcopy(list(self.symbols.labels.values()))
        try:
            return _count(self._results(home, _count(results) + 1)) > _count(results)
        except (Blocked, Untranslatable):
            return False
        finally:
            self.symbols.labels = dict(zip(self.symbols.labels, labels, strict=False))

    def _position(self, at: int) -> Term:
        return self.symbols.by_position(self.state, at + self._first)

    def _surroundings(self) -> Scope:
        """The values that are set outside the function, so far as it may need them."""
        definition, scope = self.definition, Scope()
        levels = [(("function", [], {}, [], self.script)), *definition.around] if self.is_whole else []
        lines = [line for level in levels for line in statements(level[-1])]
        needed = names_in(definition.tree)
        for line in [*reversed(lines), *reversed(lines), *lines]:
            if not needed.isdisjoint(assigned(line)) and not solver_calls(line):
                needed |= names_in(line)
        self.counts = Counter(assigned([*lines, self.body]) + definition.tree[1])
        shared = [x for x in definitions(self.script, []) if x.tree not in (definition.tree, *definition.around)]
        elsewhere = {
            word: each.line
            for each in shared
            for part in within(each.tree)
            if part[0] == "global"
            for word in part[1]
            if word in assigned(each.tree[-1])
        }
        for depth, level in enumerate(levels):
            scope = Scope(scope if depth else None, fixed=[name for name in self.counts if self.counts[name] == 1])
            self._take_arguments(level, level[1], scope)
            self._set_up(list(statements(level[-1])), scope, needed)
            scope.values |= {word: Blocked({line: _changed(word)}) for word, line in elsewhere.items()}
            scope.values |= {word: self.symbols.named(word) for word in scope.values if self.symbols.is_given(word)}
        return scope

    def _set_up(self, lines: list[Tree], scope: Scope, needed: set[str]) -> None:
        interpreter, is_solved = self.interpreter, False
        interpreter.define(lines, scope)
        for line in lines:
            targets, mentioned = assigned(line), names_in(line)
            is_definition = line[2][0] == "assign" and line[2][2][0] == "function"
            is_solving = self.definition.name in mentioned and not is_definition
            # MATLAB's anonymous functions keep the values that they see where they are written.
            is_solved |= is_solving or (
                self.language is MATLAB and line[2][-1] is self.definition.tree and not line[2][-1][3]
            )
            in_place = passed(line, scope) if self.language in (PYTHON, JULIA) and not is_solved else []
            if self.language in (PYTHON, JULIA) and not is_solved and not needed.isdisjoint(aliased(line, scope)):
                needed.update(targets)
            targets += renamed(line, scope)
            if needed.isdisjoint([*targets, *in_place]):
                continue
            again = [
                word for word in targets if is_solving or (is_solved and word in scope.values and not is_definition)
            ]
            interpreter.steps_left, interpreter.faults = _STEPS_OF_SETUP, {}
            try:
                with Branches(lambda _: None).refusing():
                    failure = interpreter.value(line, scope) if not is_solving else None
            except (Blocked, Jump) as error:
                failure = error if isinstance(error, Blocked) else None
            scope.values |= dict.fromkeys(
                targets if isinstance(failure, Blocked) and line[2][0] != "block" else (), failure
            )
            if faults := failure.faults if isinstance(failure, Blocked) else interpreter.faults:
                scope.values |= dict.fromkeys(in_place, Blocked(faults))
            scope.values |= {word: Blocked({line[1]: _changed(word)}) for word in again}
            scope.values |= {word: self.symbols.named(word) for word in targets if self.symbols.is_given(word)}

    def _take_arguments(self, function: Tree, words: list[str], scope: Scope) -> None:
        for word in words:
            default = function[2].get(word)
            with Branches(lambda _: None).refusing():
                value = default and self.interpreter.attempt(default, scope)
            try:
                is_own = default is None or self.symbols.is_given(word) or (isinstance(value, float) and value % 1)
                scope.values[word] = self.symbols.named(word, value) if is_own else value
            except Untranslatable as error:
                scope.values[word] = Blocked({self.definition.line: str(error)})
            if self.language is not PYTHON and isinstance(scope.values[word], np.ndarray):
                scope.values[word] = wrapped(matrix(scope.values[word]))

    def _results(self, home: Scope, count: int) -> Results:
        self.interpreter.steps_left, self.interpreter.faults = MOST_STEPS, {}
        own = Counter(assigned(self.body))
        inner = assigned([part for part in within(self.body) if part[0] in ("if", "for")])
        fixed = [x for x in own if own[x] == 1 and x not in inner and (self.symbols.is_given(x) or self.counts[x] == 1)]
        fixed = [word for word in fixed if not state_of(word)[0] or self.symbols.is_given(word)]
        self.interpreter.positions = [self._position(at).node for at in range(count)]
        self.interpreter.order = self._order(count)
        arguments = Scope(home)
        others = [word for word in self.definition.tree[1] if word not in (self.time, self.state, *self.outputs)]
        self._take_arguments(self.definition.tree, others, arguments)
        leftovers = Leftovers(map(arguments.held, own), Blocked({self.definition.line: MEMORY}))

        def path() -> Results | None:
            shape = (count,) if self.language is PYTHON else (count, 1)
            scope = Scope(home, dict(arguments.values), [word for word in fixed if word not in others])
            scope.values |= {word: wrapped(cells([None] * count).reshape(shape)) for word in self.outputs}
            scope.values[self.state] = wrapped(cells([self._position(at) for at in range(count)]).reshape(shape))
            scope.values[self.time], self.interpreter.opened = Term(TIME), []
            try:
                return self._returned(Function(self.interpreter, self.definition.tree, home).result(scope), scope)
            except Jump:  # The script itself rules this branch out.
                return None
            except Blocked as blocked:
                self.interpreter.faults |= blocked.faults
                return None
            finally:
                leftovers.block()

        results = Branches(lambda _: None).results(path)
        if leftovers.were_found:  # The first path may have read one before any was known.
            results = Branches(lambda _: None).results(path)
        if self.interpreter.faults or not results:
            raise Blocked(self.interpreter.faults or {self.definition.line: "the function never returns its rates."})
        return results

    def _returned(self, value: Any, scope: Scope) -> Results:
        local = {name: x for each in (scope, *self.interpreter.opened) for name, x in each.values.items()}
        named = {
            name: x for name, x in local.items() if isinstance(x, Term | float) and name not in self.definition.tree[1]
        }
        is_list = isinstance(value, dict) and any(x[:2] == ("call", ("name", "list")) for x in within(self.body))
        if is_list and not all(isinstance(key, int) and isinstance(x, Term | float) for key, x in value.items()):
            value = next(iter(value.values()))  # deSolve takes the rest as further outputs.
        if self.outputs:
            value = found(local[self.outputs[0]])
        elif not self.definition.tree[3] and not _returns(self.body, value):
            value = self._by_name(local)
        if isinstance(value, dict):
            named |= {f"d{key}dt": x for key, x in value.items() if isinstance(key, str) and not state_of(key)[0]}
            named |= {key: x for key, x in value.items() if isinstance(key, str) and state_of(key)[0]}
        parts = value if isinstance(value, list) else [value]
        rates = [rate for part in parts for rate in (cells(part).ravel() if self.language is PYTHON else flat(part))]
        if not rates or any(rate is None for rate in rates):
            raise Blocked(
                {self.definition.line: "some rate is never set, or none is returned. Return one for each state."}
            )
        return {name: node_of(x) for name, x in named.items()} | dict(enumerate(map(node_of, rates)))

    def _by_name(self, local: dict[str, Any]) -> list[Any]:
        """Where nothing is returned, the rates are those that are called so, in the order of the states."""
        known = [
            labels[-1]
            for node, labels in self.symbols.labels.items()
            if labels and node.name.startswith(f"#{self.state}_")
        ]
        read = set(map(name_for, names_in(self.body))) - set(map(name_for, local))
        rates = {}
        for name, value in local.items():
            state, is_certain = state_of(name_for(name))
            is_free = state in read or (state[:1].isupper() and name not in names_in(_right_sides(self.body)))
            if is_certain or state in (*known, *self.names.started) or (is_free and not self.symbols.is_given(state)):
                rates[state] = found(value)
        order = list(self.names.states or known)
        return [rates[state] for state in sorted(rates, key=lambda x: order.index(x) if x in order else len(order))]

    def _order(self, count: int) -> list[str]:
        """The names of the states, if the spec lists them or one of R's vectors does."""
        started = {*self.names.started}
        vectors = {tuple(each) for each in self.vectors if len(each) == count and started and started <= {*each}}
        return list(self.names.states or (vectors.pop() if len(vectors) == 1 else ()))

    def _states(self, results: Results, count: int) -> dict[Node, str]:
        """The name of each position, and the same for the states that the script reads by name."""
        rates = {state_of(name_for(key))[0]: node for key, node in results.items() if isinstance(key, str)}
        rates.pop("", None)
        positions = [self._position(at).node for at in range(count)]
        labels = [[x for x in self.symbols.labels[node] if x != "_"] for node in positions]
        ordered = self._order(count)
        states: list[str] = []
        for at, own in enumerate(labels):
            by_rate = [state for state, node in rates.items() if node is results[at] and state not in states]
            by_rate = [x for x in by_rate if not any(x in each for each in labels)]
            options = ordered[at : at + 1] or [x for x in (*own, *by_rate) if x in self.names.started] or own or by_rate
            if not options:
                raise Untranslatable(f"nothing names the state at position {at + self._first}. {_LIST_THEM}")
            states.append(options[0])
        for at, state in enumerate(states):
            others = [x for x in states if x != state and (x in labels[at] or rates.get(x) is results[at])]
            if any(x in labels[at] or results[states.index(x)] is not results[at] for x in others):
                raise Untranslatable(
                    f"the states are {', '.join(states)} in this order, and at the place of {state} the script has "
                    f"{others[0]} or its rate. A solver pairs them by position, and their names say otherwise. If the "
                    "names are right, put the states and the rates in one order. If not, rename them."
                )
        if len(set(states)) < count:
            raise Untranslatable(f"two states have one name, among {', '.join(states)}. {_LIST_THEM}")
        return dict(zip(positions, states, strict=True))


_LIST_THEM = 'List all the states in the order of their rates, as in states = ["S", "I", "R"] under [model].'


def _count(results: Results) -> int:
    return sum(isinstance(key, int) for key in results)


def _right_sides(body: Tree) -> list[Tree]:
    return [part[2] for part in within(body) if part[0] == "assign"]


def _returns(body: Tree, value: Any) -> bool:
    """Whether the value is meant as the result, and is not only that of a last assignment of one rate."""
    while body[0] in ("block", "line") or body[:2] == ("call", ("name", "with")):
        body = (
            (body[1] or [("const", None)])[-1] if body[0] == "block" else body[2] if body[0] == "line" else body[2][-1]
        )
    return value is not None and not (body[0] == "assign" and isinstance(value, Term | float | Function))


def _changed(word: str) -> str:
    return f"the script changes '{word}' from one run to another. Give the value to use under [parameters]."
