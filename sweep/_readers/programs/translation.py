"""What a program's names stand for, and its rates as the text of equations."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sweep._model import Model
from sweep._model.notation import written
from sweep._readers.equations import MORE_FUNCTIONS, RESERVED, is_name, normalise
from sweep._support.errors import InputError, listed, quoted, suggest
from sweep_kernels.expressions.graph import TIME, ZERO, Node, apply, dependents, fold, ordered, rebuild, symbol

from .branches import Results
from .terms import Input, Term, Untranslatable, cells, elementwise, wrapped

TIMES = ("t", "time", "times", "Time", "tt", "_t", "t_", "_", "~")
_DEEPEST = 30  # Choices and calls inside one another, before a part gets a name of its own.


class Names(NamedTuple):
    """What the rest of the spec says."""

    states: Sequence[str]  # [model] states
    started: Sequence[str]  # the keys of [initial], in order
    parameters: Collection[str]  # that have a value anywhere
    inputs: Collection[str]
    matrices: Mapping[str, Any]  # the parameters that are tables of numbers
    mentioned: Collection[str]  # every word in the other tables


class Translation(NamedTuple):
    tables: dict[str, dict[str, Any]]  # the equations, and defaults for the spec's own tables
    inlined: Collection[str] = ()  # the matrices that are now part of the equations
    # Is given the model that the equations make, a typical value of each name, and the ends of the run.
    check: Callable[[Model, Callable[[str], float], tuple[float, float]], None] = lambda *_: None


def refusal(faults: Mapping[int, str], text: str) -> InputError:
    lines = text.split("\n")
    return listed(
        [quoted(f"[model] equations, line {at}: {faults[at]}", lines[min(at, len(lines)) - 1]) for at in sorted(faults)]
    )


def name_for(word: str) -> str:
    """R's beta.h is beta_h."""
    return normalise(word.replace(".", "_"))


@dataclass
class Symbols:
    """The values that a program is given. They stay the same from one path through its branches to the next."""

    names: Names
    place: str = "[model] equations"
    defaults: dict[str, float] = field(default_factory=dict)
    inlined: set[str] = field(default_factory=set)
    series: dict[str, dict[str, list[float]]] = field(default_factory=dict)  # inputs that the program holds itself
    labels: dict[Node, list[str]] = field(default_factory=dict)  # what each value that is taken by position is called

    def named(self, word: str, default: object = None) -> Any:
        name = name_for(word)
        if name in self.names.matrices:
            self.inlined.add(name)
            return wrapped(np.array(self.names.matrices[name], float))
        if name in self.names.inputs:
            return Input(symbol(name))
        if isinstance(default, int | float):
            self.defaults[name] = float(default)
        if name in RESERVED:
            raise Untranslatable(
                f"'{name}' is {'always ' * (name == 't')}{RESERVED[name]} in the equations, so it cannot be a "
                "parameter or a state. Rename it."
            )
        return Term(symbol(name)) if self.is_given(word) or name in self.defaults else Argument(self, name)

    def is_given(self, word: str) -> bool:
        return any(name_for(word) in each for each in (self.names.parameters, self.names.inputs))

    def by_position(self, holder: str, position: int) -> Term:
        self.labels.setdefault(node := symbol(f"#{holder}_{position}"), [])
        return Term(node)

    def label(self, value: object, word: str) -> None:
        """As in beta = p[0]."""
        if isinstance(value, Term) and value.node in self.labels and is_name(name := name_for(word)):
            self.labels[value.node] += [name] * (name not in self.labels[value.node])

    def name_of(self, node: Node) -> str:
        """Of a parameter."""
        options = [*self.labels.get(node, ()), node.name.removeprefix("#")]
        return next((name for name in options if name in self.names.parameters), options[0])

    def interpolated(self, time: Any, times: Any, values: Any) -> Any:
        knots = list(zip(cells(times).flat, cells(values).flat, strict=True))
        if any(isinstance(value, Term) for _, value in knots):  # An input holds only numbers.
            result = knots[-1][1]
            for (a, low), (b, high) in reversed(list(itertools.pairwise(knots))):
                result = elementwise("where", time < float(b), low + (high - low) * (time - a) / (b - a), result)
            return elementwise("where", time < knots[0][0], knots[0][1], result)
        table = {"time": [float(x) for x in np.ravel(times)], "values": [float(x) for x in np.ravel(values)]}
        if not isinstance(time, Term):
            return float(np.interp(time, table["time"], table["values"]))
        if sorted(table["time"]) != table["time"]:
            raise Untranslatable("the times to interpolate between do not rise. Sort them.")
        unused = (name for k in itertools.count(1) if not self.is_given(name := f"series_{k}"))
        name = next(name for name in unused if self.series.setdefault(name, table) == table)
        return Input(symbol(name))(time)


class Argument(Term):
    """One parameter, or a holder of several. Only its use tells which."""

    def __init__(self, symbols: Symbols, name: str) -> None:
        super().__init__(symbol(name))
        self._symbols, self._members = symbols, dict[str | int, Any]()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice) and key.stop is not None:
            return [self[at] for at in range(key.start or 0, key.stop, key.step or 1)]
        if not isinstance(key, str | int | np.integer) or (not isinstance(key, str) and key < 0):
            raise Untranslatable(
                f"the size of '{self.node.name}' is not known. Define an array in the program itself, or give a "
                "matrix under [parameters]."
            )
        if key not in self._members:
            is_word = isinstance(key, str)
            member = self._symbols.named(str(key)) if is_word else self._symbols.by_position(self.node.name, int(key))
            self._members[key if isinstance(key, str) else int(key)] = member
        return self._members[key if isinstance(key, str) else int(key)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, key: str) -> bool:
        return self._symbols.is_given(key)

    def get(self, key: str, default: object = None) -> Any:
        return self[key] if self._symbols.is_given(key) else default


def members_of(argument: Argument) -> dict[str | int, Any]:
    return argument._members


def tables_of(symbols: Symbols, states: Mapping[Node, str], results: Results) -> dict[str, dict[str, Any]]:
    """`states` has the name of each state, by its symbol and in the order of the rates."""
    names, rates = symbols.names, [results[at] for at in range(len(states))]
    local = {name_for(key): node for key, node in results.items() if isinstance(key, str) and is_name(name_for(key))}
    wanted = [name for name in local if name in names.mentioned and not symbols.is_given(name)]
    wanted = [name for name in wanted if name not in (*states.values(), *symbols.defaults, *RESERVED)]
    roots = [*rates, *(local[name] for name in wanted)]
    used = [node for node in ordered(roots) if node.op == "symbol" and node is not TIME]
    spelt = {node: states.get(node) or symbols.name_of(node) for node in used} | dict(states)
    spelt |= {symbol("#pi"): "pi"} if symbol("#pi") in spelt else {}
    by_position = Counter(name for node, name in spelt.items() if node in symbols.labels)
    for name in [name for name, count in by_position.items() if count > 1 or name in RESERVED][:1]:
        cause = f"is {'always ' * (name == 't')}{RESERVED[name]} here" if name in RESERVED else "names two positions"
        raise InputError(f"{symbols.place}: '{name}' {cause}. Rename it in the program.")
    free = {*states.values(), *symbols.defaults, *symbols.series, "#pi"}
    _check_values(symbols, [name for node, name in spelt.items() if {name, node.name}.isdisjoint(free)])

    varying = dependents(roots, [TIME, *(node for node, name in spelt.items() if name in states.values())])

    def expressible(node: Node, args: list[Node]) -> Node:
        if node.op == "eq" and node in varying and ZERO in args:  # A guard for an empty group, as in N == 0.
            return apply("not", apply("lt", 0, apply("abs", args[0] - args[1])))
        if node.op == "not" and args[0].op == "not":
            return args[0].args[0]
        return symbol(spelt[node]) if node in spelt else rebuild(node, args) if args else node

    done = fold([*rates, *local.values()], expressible)
    local = dict(zip(local, done[len(rates) :], strict=True))
    taken = {*spelt.values(), *names.parameters, *names.inputs, *RESERVED, *MORE_FUNCTIONS, "pi", "e", "not", "sum"}
    lines = _lines(dict(zip(states.values(), done, strict=False)), local, wanted, taken)
    defaults = {name: x for name, x in symbols.defaults.items() if name in spelt.values() or name in names.mentioned}
    series = {name: table for name, table in symbols.series.items() if name in spelt.values()}
    return {"model": {"equations": "\n".join(lines) + "\n"}, "parameters": defaults, "inputs": series}


def _check_values(symbols: Symbols, parameters: list[str]) -> None:
    missing = [name for name in dict.fromkeys(parameters) if not symbols.is_given(name)]
    if not missing:
        return
    if started := [name for name in missing if name in symbols.names.started]:
        raise InputError(
            f"{symbols.place}: '{started[0]}' has a start under [initial], and no rate is known to be its own. "
            'List the states in the order of the rates, as in states = ["S", "I"] under [model].'
        )
    all_missing = ", ".join(f"'{name}'" for name in missing)
    advice = suggest(missing[0], [name for name in symbols.names.parameters if name not in parameters])
    advice += "".join(f" For the constant, write math.{name} or its value." for name in missing if name in ("pi", "e"))
    if any(re.fullmatch(r".*_\d+", name) and symbol(f"#{name}") in symbols.labels for name in missing):
        advice += " A value that is only taken by its position is called as p_1 is for p[1]."
    verb, each = ("has", "it one") if len(missing) == 1 else ("have", "each one")
    raise InputError(f"{symbols.place}: {all_missing} {verb} no value. Give {each} under [parameters].{advice}")


def _lines(rates: dict[str, Node], local: dict[str, Node], wanted: list[str], taken: set[str]) -> Iterator[str]:
    """A part keeps the program's name for it. One with none gets a name if it is both shared and long, or deep."""
    nodes = ordered([*rates.values(), *(local[name] for name in wanted)])
    uses = Counter([*(arg for node in nodes for arg in node.args), *rates.values()])
    own = {node: name for name, node in reversed(local.items())} | {local[name]: name for name in wanted}
    names, size, depth = dict[Node, str](), dict[Node, int](), dict[Node, int]()
    alone = {node for node in rates.values() if uses[node] == 1}

    def free(stem: str) -> str:
        name = next(x for k in itertools.count(1) if (x := stem if k == 1 else f"{stem}_{k}") not in taken)
        taken.add(name)
        return name

    for node in nodes:
        size[node] = 1 + sum(size[arg] for arg in node.args)
        chained = {"add": 0, "sub": 0, "mul": 0, "where": 2}.get(node.op)  # This side needs no brackets.
        depths = (depth[arg] + (at != chained or arg.op != node.op) for at, arg in enumerate(node.args))
        depth[node] = max(depths, default=0) if node.op not in ("add", "sub") else max(depth[x] for x in node.args)
        is_named = node in own and (node not in alone or own[node] in wanted)
        if node.args and (is_named or (uses[node] > 1 and size[node] > 12) or depth[node] > _DEEPEST // 2):
            name = own[node] if own.get(node) in wanted else free(own.get(node) or f"part_{len(names) + 1}")
            yield f"{name} = {written(node, names)}"
            names[node], size[node], depth[node] = name, 1, 0
    yield from (f"{name} = {written(local[name], names)}" for name in wanted if names.get(local[name]) != name)
    yield from (f"d{state}/dt = {written(rate, names)}" for state, rate in rates.items())
