"""A whole file of odin, whose lines may come in any order, with its initial values and its defaults."""

import graphlib
from collections.abc import Iterator
from typing import Any

from sweep._model.notation import written
from sweep_kernels.expressions.graph import TIME, Node, symbol, symbols_in

from .branches import Branches
from .control import Blocked, Faults, Scope
from .interpreter import Interpreter
from .languages import R
from .syntax import Tree, within
from .syntax.trees import NOTHING
from .terms import Term, Untranslatable, node_of
from .translation import Names, Symbols, Translation, name_for

_NOT_READ = {
    "update": "this makes a model in discrete time, and only differential equations are solved.",
    "dim": "odin's arrays are not read. Write S[a] in the equations, and list the members of a under [indices].",
    "interpolate": "give this series under [inputs], and remove the line.",
    "delay": "this is a delay, and delays are not supported. Replace it with a chain of stages.",
}


def _called(tree: Tree) -> str:
    return tree[1][1] if tree[0] == "call" and tree[1][0] == "name" else ""


def is_odin(script: Tree) -> bool:
    return any(part[0] == "assign" and _called(part[1]) in ("deriv", "update") for part in within(script))


def _lines(script: Tree) -> Iterator[Tree]:
    """Those of the block that holds the rates, which may be the argument of a call."""
    blocks = [part for part in within(script) if part[0] == "block" and is_odin(part)]
    yield from blocks[-1][1]


def translate_odin(script: Tree, names: Names) -> Translation:
    symbols, faults = Symbols(names), Faults()
    interpreter, scope = Interpreter(R, symbols), Scope(values=dict.fromkeys(("t", "time"), Term(TIME)))
    found: dict[str, dict[str, Node]] = {kind: {} for kind in ("deriv", "initial", "output", "", "user")}
    for _, number, tree in _lines(script):
        target, value = tree[1:] if tree[0] == "assign" else (NOTHING, tree)
        kind, name = _called(target), (target[2][:1] or [target])[0] if target[0] == "call" else target
        refused = [word for word in (kind, *map(_called, within(value))) if word in _NOT_READ]
        if kind == "config" or _called(value) in ("print", "config") or (name[0] == "name" and name[1] in names.inputs):
            continue
        if refused or name[0] != "name" or kind not in found:
            faults[number] = (
                _NOT_READ[refused[0]]
                if refused
                else _NOT_READ["dim"]
                if name[0] == "index"
                else "this line of odin is not read. Remove it."
            )
            continue
        if _called(value) in ("user", "parameter"):
            if not (defaults := value[2][:1] or [value[3][key] for key in value[3] if key == "default"]):
                continue
            kind, value = "user", defaults[0]
        if kind == "output" and value == ("name", "TRUE"):
            value = name
        interpreter.line = number
        with Branches(lambda _: None).refusing():
            result = interpreter.attempt(value, scope)
        try:
            found[kind][name_for(name[1])] = node_of(result if not isinstance(result, Blocked) else 0)
            faults |= result.faults if isinstance(result, Blocked) else {}
        except Untranslatable as error:
            faults[number] = str(error)
    if faults:
        raise Blocked(faults)
    return Translation(_tables(found))


def _tables(found: dict[str, dict[str, Node]]) -> dict[str, dict[str, Any]]:
    """What is worked out from parameters alone becomes a parameter too, so that an initial value can use it."""
    named = {name: node for name, node in (found["output"] | found[""]).items() if node is not symbol(name)}
    needs = {name: {each.name for each in symbols_in([node])} for name, node in named.items()}
    varying = {"t", *found["deriv"]}
    try:
        for name in graphlib.TopologicalSorter(needs).static_order():
            varying |= {name} if varying & needs.get(name, set()) else set()
    except graphlib.CycleError as error:
        raise Untranslatable(f"'{error.args[1][0]}' is defined through itself. Define it without.") from None

    def text(node: Node) -> Any:
        return node.value if node.op == "const" else written(node, {symbol("#pi"): "pi"})

    lines = [f"{name} = {text(node)}" for name, node in named.items() if name in varying]
    lines += [f"d{state}/dt = {text(node)}" for state, node in found["deriv"].items()]
    values = found["user"] | {name: node for name, node in named.items() if name not in varying}
    return {
        "model": {"equations": "\n".join(lines) + "\n", "optional": [*values]},
        "parameters": {name: text(node) for name, node in values.items()},
        "initial": {state: text(node) for state, node in found["initial"].items()},
        "output": {"states": [*found["deriv"], *found["output"]]} if found["output"] else {},
    }
