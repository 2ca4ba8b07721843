"""Follows both sides of every branch, by running a program again for each, and joins the results."""

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Iterator

from sweep_kernels.expressions.graph import Node, apply

from .terms import Untranslatable, is_condition, observer

MOST_PATHS, MOST_DECISIONS = 4096, 200
Results = dict[Hashable, Node]  # the rates by their positions, and the local variables by their names


class Branches:
    """`run` gives the results of one path, or None if the program itself raises an error there."""

    def __init__(self, note: Callable[[Node], None], first: bool = True) -> None:
        self.note, self._first, self.paths = note, first, 0
        self._decided: dict[Node, bool] = {}

    def results(self, run: Callable[[], Results | None]) -> Results | None:
        token = observer.set(self)
        try:
            return self._follow(run, {})
        finally:
            observer.reset(token)

    @contextlib.contextmanager
    def refusing(self) -> Iterator[None]:
        """For what is worked out once, and so cannot take two paths."""
        token, self.paths = observer.set(self), -1
        try:
            yield
        finally:
            observer.reset(token)

    def _follow(self, run: Callable[[], Results | None], decided: dict[Node, bool]) -> Results | None:
        self._decided, self.paths = dict(decided), self.paths + 1
        results, path = run(), list(self._decided.items())
        for at in reversed(range(len(decided), len(path))):
            condition, side = path[at]
            other = self._follow(run, dict(path[:at]) | {condition: not side})
            results = _joined(condition, *((results, other) if side else (other, results)))
        return results

    def decide(self, condition: Node) -> bool:
        if condition.op == "not":
            return not self.decide(condition.args[0])
        if condition in self._decided:
            return self._decided[condition]
        if (implied := self._implied(condition)) is not None:
            return implied
        if self.paths < 0:
            raise Untranslatable("this choice depends on a parameter. Move it into the function that gives the rates.")
        if self.paths > MOST_PATHS or len(self._decided) > MOST_DECISIONS:
            raise Untranslatable(
                "there are too many ways through the branches. Write such a choice with max, min or np.where, "
                "and give each loop a fixed length."
            )
        self._decided[condition] = self._first
        return self._first

    def _implied(self, condition: Node) -> bool | None:
        """As t > 10 is by t > 20, so that a ladder of dates has as many paths as steps."""
        if not (asked := _bound(condition, True)):
            return None
        subject, low, high = asked
        for bound in (_bound(*each) for each in self._decided.items()):
            if bound and bound[0] is subject:
                if low <= bound[1] and bound[2] <= high:
                    return True
                if bound[2] < low or high < bound[1]:
                    return False
        return None


def _bound(condition: Node, holds: bool) -> tuple[Node, float, float] | None:
    """What is compared with a number, and the closed range in which it then lies."""
    if condition.op not in ("lt", "le"):
        return None
    (a, b), is_strict = condition.args if holds else condition.args[::-1], (condition.op == "lt") == holds
    if b.op == "const":
        return a, -math.inf, math.nextafter(b.value, -math.inf) if is_strict else b.value
    if a.op == "const":
        return b, math.nextafter(a.value, math.inf) if is_strict else a.value, math.inf
    return None


def _joined(condition: Node, yes: Results | None, no: Results | None) -> Results | None:
    if yes is None or no is None:
        return yes or no
    if {key for key in yes if isinstance(key, int)} != {key for key in no if isinstance(key, int)}:
        raise Untranslatable("the branches return different numbers of rates. Return one for each state in all.")

    @functools.cache
    def choice(a: Node, b: Node, depth: int) -> Node:
        """It is made as deep inside as it can be, as in (beta/2 if c else beta)*S*I."""
        differing = [(x, y) for x, y in zip(a.args, b.args, strict=False) if x is not y]
        is_alike = a.op == b.op and (len(differing) == 1 or (differing and a.op in ("add", "sub")))
        if not (depth and is_alike) or a.op == "input" or is_condition(a) or any(is_condition(x) for x, _ in differing):
            return apply("where", condition, a, b)
        return apply(a.op, *(choice(x, y, depth - 1) for x, y in zip(a.args, b.args, strict=True)))

    return {key: choice(node, no[key], MOST_DECISIONS) for key, node in yes.items() if key in no}
