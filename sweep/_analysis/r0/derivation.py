"""R0 as papers print it: a sum over the infectious classes, and a maximum over strains.

Rows of F that are in proportion make one route of infection. The next-generation matrix of the routes is much smaller
than F V^-1, and has the same radius.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from sweep._dynamics.structure.connectivity import components, reachable

from .residence import Names, Residence, TooLongError, shared_factor
from .symbolic import as_text, positive, tidy

ONE_LINE = 64  # Characters, within which a formula needs no names.
MOST_STEPS_INLINED = 8
# SymPy's own maximum is slow, as it tries to compare its arguments, and its own root is split among the factors.
MAX, ROOT = sympy.Function("max"), sympy.Function("sqrt")


class Derivation(NamedTuple):
    result: Any
    steps: dict[str, Any]  # each in terms of the earlier ones
    lines: dict[str, str]  # the result and the steps as text, in the order in which they are read


class Route(NamedTuple):
    """F is the sum, over the routes, of the outer product of these two."""

    begin: tuple[Any, ...]  # the amounts in which its cases enter each class
    force: tuple[Any, ...]  # the rate at which a member of each class causes them


def derive(
    label: str,
    F: list[list[Any]],
    V: list[list[Any]],
    classes: Sequence[str],
    strains: Mapping[str, Collection[str]],
    taken: Collection[str],
) -> Derivation | None:
    """None if R0 has no closed form that is worth reading. The names that it brings in are not among those `taken`."""
    names = Names({*taken, label})
    try:
        result = _Generations(F, V, classes, names).radius(strains)
    except TooLongError:
        return None
    steps = _used(result, names.steps)
    if len(steps) <= MOST_STEPS_INLINED and not (strains and result.func == MAX):
        whole = reduce(lambda form, name: form.xreplace({positive(name): steps[name]}), reversed(steps), result)
        whole = _tidied(whole)
        if (text := _spelled(whole)) and len(text) <= ONE_LINE:
            return Derivation(whole, {}, {label: text})
    if result.is_Symbol and result.name in steps:
        result = steps.pop(result.name)
    lines = {
        name: _in_order(form, steps) or _spelled(form) or ""
        for name, form in ({label: result} | _in_reading_order(result, steps)).items()
    }
    return Derivation(result, steps, lines) if all(lines.values()) else None


def _tidied(expression: Any) -> Any:
    if expression.func not in (MAX, ROOT):
        return tidy(expression)
    parts = list(dict.fromkeys(map(_tidied, expression.args)))
    return parts[0] if expression.func == MAX and len(parts) == 1 else expression.func(*parts)


def _in_order(expression: Any, steps: dict[str, Any]) -> str | None:
    """A sum over classes, in the order of their equations. SymPy would sort it."""
    terms = [name for name in steps if positive(name) in expression.args]
    return " + ".join(terms) if expression.is_Add and len(terms) == len(expression.args) else None


def _spelled(expression: Any) -> str | None:
    """The limit on length holds for each part of a maximum."""
    if expression.func != MAX:
        return as_text(expression)
    parts = [as_text(part) for part in expression.args]
    return None if None in parts else f"max({', '.join(map(str, parts))})"


def _used(result: Any, steps: dict[str, Any]) -> dict[str, Any]:
    wanted = set(result.free_symbols)
    for name in reversed(steps):
        wanted |= steps[name].free_symbols if positive(name) in wanted else set()
    return {name: form for name, form in steps.items() if positive(name) in wanted}


def _in_reading_order(result: Any, steps: dict[str, Any]) -> dict[str, Any]:
    """Each part of R0 before its own terms, and then the times and the rates."""

    def parts(form: Any) -> list[str]:
        own = [name for name in steps if name[0] == "R" and positive(name) in form.free_symbols]
        return [each for name in own for each in (name, *parts(steps[name]))]

    return {name: steps[name] for name in [*parts(result), *sorted(steps, key=lambda name: "RTDk".index(name[0]))]}


def _routes(F: list[list[Any]]) -> list[Route]:
    groups: list[dict[int, Any]] = []
    for i, row in enumerate(F):
        if any(entry != 0 for entry in row):
            group = next((group for group in groups if _in_proportion(F[min(group)], row)), None)
            if group is None:
                groups.append(group := {})
            group[i] = next(entry for entry in row if entry != 0)
    routes = []
    for group in groups:
        common = shared_factor(list(group.values()))
        begin = tuple(group.get(i, sympy.S.Zero) / common for i in range(len(F)))
        routes.append(Route(begin, tuple(tidy(entry / begin[min(group)]) for entry in F[min(group)])))
    return routes


def _in_proportion(a: list[Any], b: list[Any]) -> bool:
    if any((x == 0) != (y == 0) for x, y in zip(a, b, strict=True)):
        return False
    first, *others = (x / y for x, y in zip(a, b, strict=True) if y != 0)
    return all(ratio == first or tidy(ratio / first) == 1 for ratio in others)


class _Generations:
    def __init__(self, F: list[list[Any]], V: list[list[Any]], classes: Sequence[str], names: Names) -> None:
        self._classes, self._names, self._routes = classes, names, _routes(F)
        self._residence = Residence(V, classes, names)
        begins, forces = (
            np.array([[x != 0 for x in route[side]] for route in self._routes], bool).reshape(-1, len(F))
            for side in (0, 1)
        )
        self._visited = begins @ reachable(self._residence.linked)  # (route, class)
        self._causes = self._visited @ forces.T  # [a, b]: the cases of route a cause some of route b

    def radius(self, strains: Mapping[str, Collection[str]]) -> Any:
        """The largest of those of the irreducible blocks."""
        blocks = components(self._causes) if self._routes else []
        blocks = [block for block in blocks if self._causes[np.ix_(block, block)].any()]
        if len(blocks) <= 1:
            return self._of_block(blocks[0]) if blocks else sympy.S.Zero
        parts = []
        for number, block in enumerate(blocks, 1):
            visited = {self._classes[j] for j in np.flatnonzero(self._visited[block].any(axis=0)).tolist()}
            owners = [name for name, states in strains.items() if visited <= set(states)]
            name = f"R0_{owners[0] if len(owners) == 1 else number}"
            parts.append(self._names.called(name, self._of_block(block)))
        return MAX(*parts)

    def _of_block(self, block: list[int]) -> Any:
        if len(block) == 1:
            return self._sum(block[0], block[0])
        causes = self._causes[np.ix_(block, block)]
        is_cycle = causes.sum() == len(block)
        if len(block) > 2 and not is_cycle:
            raise TooLongError
        K = {}
        for a, b in np.argwhere(causes).tolist():
            name = f"R_{self._first(block[a])}_to_{self._first(block[b])}"
            K[a, b] = self._names.called(name, self._sum(block[a], block[b]))
        if is_cycle:  # As from host to vector and back.
            cycle = sympy.Mul(*K.values())
            return ROOT(cycle) if len(block) == 2 else sympy.Pow(cycle, sympy.Rational(1, len(block)), evaluate=False)
        own, other = K.get((0, 0), 0), K.get((1, 1), 0)
        root = ROOT((own - other) ** 2 + 4 * K[0, 1] * K[1, 0])
        return sympy.Mul(sympy.S.Half, own + other + root, evaluate=False)

    def _first(self, route: int) -> str:
        return next(name for name, x in zip(self._classes, self._routes[route].begin, strict=True) if x != 0)

    def _sum(self, source: int, route: int) -> Any:
        """The cases of `route` that one of `source` causes: in each class, a rate times the time spent there."""
        force, begin = self._routes[route].force, self._routes[source].begin
        infectious = [j for j in np.flatnonzero(self._visited[source]).tolist() if force[j] != 0]
        terms = {self._classes[j]: force[j] * self._residence.time(j, begin) for j in infectious}
        whole = sympy.Add(*terms.values())
        if len(terms) == 1 or (source != route and sympy.count_ops(whole) < 20):
            return whole
        return sympy.Add(*(self._names.called(f"R_{name}", term) for name, term in terms.items()))
