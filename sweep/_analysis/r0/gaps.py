"""Points at which the next-generation matrix would give a number that is no reproduction number, and why."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sweep._dynamics.partition import pick
from sweep._dynamics.structure.terms import add_up
from sweep._model.notation import show
from sweep_kernels.expressions.graph import ordered
from sweep_kernels.simd.bytecode import Program

from .reproduction_number import ReproductionNumber

EMPTY = 1e-9  # Of a state's start. A periodic orbit is found no more closely.


class Gap(NamedTuple):
    which: np.ndarray  # the points
    cause: Callable[[], str]  # with what to do about it
    no_rates: bool = False  # whether the equations themselves have no value there


class Gaps:
    """`start` and the disease-free `x` are (dynamic state, point), `context` is (symbol, point) and `r0` (point,)."""

    def __init__(self, reproduction: ReproductionNumber) -> None:
        self._reproduction, self._field = reproduction, reproduction.field
        self._sources = sorted(set(reproduction.split.source.values()))

    def undefined(self, x: np.ndarray, context: np.ndarray, r0: np.ndarray) -> Iterator[Gap]:
        """The rates have no value at the disease-free state, as the prevalence of an empty group has none."""
        if (which := np.flatnonzero(~np.isfinite(r0) & ~np.isnan(x[0]))).size:
            which = which[np.isnan(self._rates(pick(x, which), pick(context, which))).any(axis=0)]
        if which.size:
            yield Gap(which, partial(self._without_value, x[:, which[:1]], context[:, which[:1]]), no_rates=True)

    @cached_property
    def _rates(self) -> Program:
        return self._field.program([self._field.rates[j] for j in self._field.infected])

    def _without_value(self, x: np.ndarray, context: np.ndarray) -> str:
        field = self._field
        node = field.rates[field.infected[np.isnan(self._rates(x, context)[:, 0]).argmax()]]
        nodes = ordered([node])
        finite = dict(zip(nodes, np.isfinite(field.program(nodes)(x, context)[:, 0]), strict=True))
        while causes := [arg for arg in node.args if not finite[arg]]:
            node = causes[0]
        names = {each: name for name, each in field.model.named.items() if each.args and each is not node}
        if node.op != "div":
            return f"'{show(node, names)}' has no value at the disease-free state. Check the values that it uses."
        return (
            f"'{show(node, names)}' divides by 0 at the disease-free state, as in an empty group. "
            "Remove the group, or guard the division, as in I/N if N > 0 else 0."
        )

    def used_up(self, start: np.ndarray, x: np.ndarray, context: np.ndarray, r0: np.ndarray) -> Iterator[Gap]:
        """A campaign in a closed population ends with nobody susceptible, which says nothing of an outbreak before."""
        emptied = (x[self._sources] <= EMPTY * start[self._sources]) & (start[self._sources] > 0)
        if not (which := np.flatnonzero(emptied.any(axis=0))).size:
            return
        start, x, context, emptied = (pick(each, which) for each in (start, x, context, emptied))
        births, refills = self._gains(start, context)[::2], self._gains(x, context)[1::2]
        emptied &= (births == 0) & (refills <= EMPTY * np.abs(self._losses(start, context)))
        emptied &= ~(self._reproduction.matrices(start, context) <= r0[which] * (1 + 1e-9))
        if emptied.any():
            name = self._field.names[self._sources[emptied.any(axis=1).argmax()]]
            cause = (
                f"with no infection {name} empties for good, so R0 depends on when an outbreak begins. "
                "Give the susceptible of that moment in [model] disease_free."
            )
            yield Gap(which[emptied.any(axis=0)], lambda: cause)

    @cached_property
    def _gains(self) -> Program:
        """For each susceptible state, the births of its population and then all that the state itself gains."""
        split = self._reproduction.split
        births = {k: born for group in split.populations() for born in [add_up(split.gains_of(group))] for k in group}
        gains = [each for k in self._sources for each in (births[k], add_up(split.gains_of([k])))]
        return self._field.program(self._field.without_infection(split.written_out(gains)))

    @cached_property
    def _losses(self) -> Program:
        return self._field.program([self._field.at_rest[k] for k in self._sources])
