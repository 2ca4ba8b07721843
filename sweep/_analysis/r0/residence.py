"""The mean time that a case spends in each infected class, which is V^-1 applied to where cases begin.

It is written along the paths between the classes (Mason's rule), so that it reads as the flow diagram does.
"""

import itertools
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy

from sweep._dynamics.structure.connectivity import components

from .symbolic import positive, tidy

MOST_LINKS = 20  # Among classes that lead back to each other. The number of paths grows exponentially with it.
LONGEST_UNNAMED = 14  # Operations in a time that later classes build on.


class TooLongError(Exception):
    """Nobody would read the formula."""


class Names:
    """`steps` defines each name that was brought in, in terms of the earlier ones."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken, self._numbered = taken, dict[Any, Any]()
        self.steps: dict[str, Any] = {}

    def _define(self, choices: Iterator[str], expression: Any) -> Any:
        name = next(name for name in choices if name not in self._taken and name not in self.steps)
        self.steps[name] = expression
        return positive(name)

    def called(self, name: str, expression: Any) -> Any:
        others = (f"{name}_{count}" for count in itertools.count(2))
        return self._define(itertools.chain([name], others), expression)

    def numbered(self, letter: str, expression: Any) -> Any:
        """Equal expressions share a name."""
        if expression not in self._numbered:
            self._numbered[expression] = self._define((f"{letter}{count}" for count in itertools.count(1)), expression)
        return self._numbered[expression]


class Residence:
    def __init__(self, V: list[list[Any]], classes: Sequence[str], names: Names) -> None:
        self._classes, self._names, m = classes, names, len(V)
        self._exits = [names.numbered("k", V[j][j]) if V[j][j].has(sympy.Add) else V[j][j] for j in range(m)]
        self._flows = {(i, j): tidy(-V[j][i]) for i in range(m) for j in range(m) if i != j and V[j][i] != 0}
        self.linked = np.array([[(i, j) in self._flows for j in range(m)] for i in range(m)])
        self._loop = {j: frozenset(loop) for loop in components(self.linked) for j in loop}
        self.time, self._determinant = cache(self._time), cache(self._expand_determinant)

    def _time(self, j: int, begin: tuple[Any, ...]) -> Any:
        """In class j, for cases that enter the classes in the amounts `begin`."""
        loop, visits = self._loop[j], sympy.S.Zero
        if sum(i in loop and k in loop for i, k in self._flows) > MOST_LINKS:
            raise TooLongError
        for i in sorted(loop):
            earlier = [k for k, to in self._flows if to == i and k not in loop]
            if (inflow := begin[i] + sum(self._flows[k, i] * self.time(k, begin) for k in earlier)) != 0:
                paths = self._paths(i, j, loop)
                visits += inflow * sum(gain * self._determinant(rest) for gain, rest in paths)
        if visits == 0:
            return visits
        divisor = self._names.numbered("D", self._determinant(loop)) if len(loop) > 1 else self._exits[j]
        time = _factored(visits) / divisor
        is_built_on = self.linked[j].any() and time.has(sympy.Add) and sympy.count_ops(time) > LONGEST_UNNAMED
        return self._names.called(f"T_{self._classes[j]}", time) if is_built_on else time

    def _paths(self, i: int, j: int, among: frozenset[int]) -> Iterator[tuple[Any, frozenset[int]]]:
        """For each way from i to j, the product of its rates and the classes that it does not touch."""
        rest = among - {i}
        if i == j:
            yield sympy.S.One, rest
            return
        for k in sorted(rest):
            if (i, k) in self._flows:
                yield from ((self._flows[i, k] * gain, left) for gain, left in self._paths(k, j, rest))

    def _expand_determinant(self, among: frozenset[int]) -> Any:
        """Of V over these classes: the first is either left for good, or lies on a cycle."""
        if not among:
            return sympy.S.One
        first = min(among)
        cycles = (
            self._flows[last, first] * gain * self._determinant(rest)
            for last in sorted(among)
            if (last, first) in self._flows
            for gain, rest in self._paths(first, last, among)
        )
        return _factored(self._exits[first] * self._determinant(among - {first}) - sum(cycles))


def _factored(expression: Any) -> Any:
    """With the factors that all its terms share taken out. Nothing is multiplied out."""
    terms = sympy.Add.make_args(expression)
    common = shared_factor(terms)
    return common * sympy.Add(*(term / common for term in terms))


def shared_factor(products: Sequence[Any]) -> Any:
    return sympy.Mul(*set.intersection(*(set(sympy.Mul.make_args(each)) for each in products)) - {sympy.S.NegativeOne})
