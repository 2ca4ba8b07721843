"""Finds the states that are listed as infected, but only count infections or deaths."""

import operator
from functools import lru_cache, reduce
from typing import NamedTuple

from sweep_kernels.expressions.graph import ZERO, Node, fold, symbol

from .model import Model


class _Reach(NamedTuple):
    """How an expression depends on the infected states, near the point where all of them are 0."""

    vanishes: bool
    moved_by: int  # a bit for each infected state that changes it while all the others are 0


@lru_cache(maxsize=8)  # As the models themselves are kept.
def infected_tallies(model: Model) -> tuple[str, ...]:
    """Those that on their own neither decay nor infect, in a model that has others which do."""
    known = {symbol(state): _Reach(True, 1 << i) for i, state in enumerate(model.infected)}
    rates = dict(zip(model.states, model.rates, strict=True))
    reaches = fold([rates[state] for state in model.infected], _reach, known | {ZERO: _Reach(True, 0)})
    active = _union(reaches)
    return tuple(state for i, state in enumerate(model.infected) if active and not active >> i & 1)


def _union(reaches: list[_Reach]) -> int:
    return reduce(operator.or_, (each.moved_by for each in reaches), 0)


def _reach(node: Node, args: list[_Reach]) -> _Reach:
    if node.op in ("mul", "div", "pow"):
        # A factor that is 0 hides the other, as I does the total in beta*S*I/N.
        factors = args if node.op == "mul" else args[:1]
        zeros = [each.moved_by for each in factors if each.vanishes]
        return _Reach(bool(zeros), reduce(operator.and_, zeros, _union(args)))
    values = args[1:] if node.op == "where" else args
    vanishes = node.op in ("add", "sub", "neg", "where") and all(each.vanishes for each in values)
    if node.op == "where" and not vanishes:  # Then the condition alone can change it.
        values = args
    return _Reach(vanishes, _union(values))
