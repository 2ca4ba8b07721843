"""What can be told from a script's looks: which function gives the rates, and how long its vectors are."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sweep._readers.equations import state_of

from .control import Blocked
from .syntax import Tree, assigned, names_in, within
from .translation import TIMES, Names

_SOLVERS = re.compile(r"odeint|solve_ivp|l?sod[ae]r?|ode\d*[a-z]*|rk4?|euler|vode|radau|ODEProblem")


class Definition(NamedTuple):
    name: str
    line: int
    tree: Tree
    around: list[Tree]  # the functions that hold it, from the outermost


def statements(block: Tree) -> Iterator[Tree]:
    for line in block[1] if block[0] == "block" else ():
        yield from statements(line[2]) if line[0] == "line" and line[2][0] == "block" else [line]


def definitions(block: Tree, around: list[Tree]) -> Iterator[Definition]:
    for line in statements(block):
        match line:
            case "line", number, ("assign", ("name", name), ("function", *_, body) as function):
                yield Definition(name, number, function, around)
                yield from definitions(body, [*around, function])


def solver_calls(tree: Tree) -> list[Tree]:
    return [x for x in within(tree) if x[0] == "call" and isinstance(x[1][-1], str) and _SOLVERS.fullmatch(x[1][-1])]


def arguments_of(function: Tree) -> list[str]:
    return function[1][1:] if function[1][:1] == ["self"] else function[1]


def rates_function(script: Tree, names: Names) -> Definition | None:
    """The one that takes a time and states, and that no other such function calls."""
    found = [x for x in definitions(script, []) if len(arguments_of(x.tree)) > 1 and not solver_calls(x.tree)]
    timed = [x for x in found if not {*arguments_of(x.tree)[:2], arguments_of(x.tree)[-1]}.isdisjoint(TIMES)]
    # Beside rates that stand outside any function, the functions are helpers.
    outside = [state_of(name) for name in assigned(script) if name not in (x.name for x in found)]
    if any(is_certain or state in (*names.started, *names.states) for state, is_certain in outside):
        found = timed = [x for x in timed if any(state_of(name)[0] for name in assigned(x.tree[-1]))] or (
            found if solver_calls(script) else []
        )
    solved = {x[1] for call in solver_calls(script) for x in within(call) if x[0] in ("name", "const")}
    solved |= {part[2] for call in solver_calls(script) for part in within(call) if part[0] == "field"}
    called = {name for each in found for name in names_in(each.tree) - {each.name}}
    for narrower in (
        lambda x: x.name in solved or x in timed,
        lambda x: x.name not in called,
        lambda x: x.name in solved,
        lambda x: not re.search("jac|event|root", x.name, re.I),
    ):
        found = list(filter(narrower, found)) or found
    if len(found) > 1:
        raise Blocked({x.line: "this is one of several functions that could give the rates. Keep one." for x in found})
    return found[0] if found else None


def taken_apart(tree: Tree) -> dict[str, list[Tree]]:
    """Each name that is indexed or unpacked, with the trees that do it."""
    uses: dict[str, list[Tree]] = {}
    for part in within(tree):
        match part:
            case ("index" | "call", ("name", word), [_, *_], *_) | ("assign", ("list" | "fields", _), ("name", word)):
                uses.setdefault(word, []).append(part)
    return uses


def least_size(uses: list[Tree], first: int) -> int:
    """The least that these uses of a vector allow."""
    sizes = [len(use[1][1]) for use in uses if use[0] == "assign"]
    for place in (use[2][0] for use in uses if use[0] != "assign"):
        last = place[2] if place[0] in ("slice", "range") else place
        if last[0] == "const" and isinstance(last[1], float) and last[1] < 2000:
            sizes.append(int(last[1]) + (place[0] != "slice") - first)
    return max(sizes, default=1)
