"""The search for equilibria where the rates jump: on each side of the switches, and on their boundaries."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from sweep._analysis.equilibria.algebraic.solutions import Algebraic
from sweep._analysis.equilibria.cases import Case
from sweep._analysis.equilibria.equilibrium_set import EquilibriumSet
from sweep._analysis.equilibria.network import Support
from sweep._analysis.equilibria.numerical.multistart import scattered_shares
from sweep._analysis.equilibria.numerical.search import NumericalSearch
from sweep._analysis.equilibria.search import DiseaseFree, Search
from sweep._analysis.equilibria.stability import Spectrum
from sweep._dynamics.partition import pick
from sweep._spec import Spec
from sweep_kernels.simd.stop import Stop

from .field import SlidingField
from .newton import SlidingNewton
from .stability import SlidingStability

STARTS = 4


class _Starts(NumericalSearch):
    """Newton's method from a few starts. What it misses shows in the index check of the model itself."""

    def run(self) -> tuple[list[Spectrum], np.ndarray]:
        equilibria, field = self._equilibria, self._field
        assert isinstance(field, SlidingField)
        equilibria.unsure[self.continuum] = True
        scale = self._initial[field.dynamic].cumsum(axis=0)[-1]
        for (_, search), points, _ in self._planned:
            is_share = np.isin(search.face.members, field.shares)[:, None]
            size = np.where(scale[points] > 0, scale[points], 1)
            for shares in scattered_shares(len(is_share), range(STARTS)).T:
                self._stop.check()
                search.solve_from(equilibria, points, np.where(is_share, 1, shares[:, None] * size), self._context)
        return [], np.empty(0, int)


class _OnBoundary(Search):
    """The equilibria of a `SlidingField`."""

    field: SlidingField
    _numerical_search, _tears = _Starts, False

    def _has_no_rates(self, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        return np.zeros(context.shape[1], bool)  # The model's own search has left such points out.

    def _faces(self, case: Case) -> Iterator[tuple[Support, Algebraic | None]]:
        field = self.field
        for face, algebra in case.faces.items():
            if field.pinned_infected or not (field.needs_infection and face.isdisjoint(field.infected)):
                yield face, algebra

    def add_to(
        self, equilibria: EquilibriumSet, which: np.ndarray, initial: np.ndarray, context: np.ndarray, stop: Stop
    ) -> None:
        field = self.field
        which = which[field.may_slide(pick(context, which))]
        if not which.size:
            return
        given = pick(context, which)
        own = self(pick(initial, which), given, stop)
        equilibria.unsure[which] |= own.unsure
        for each in own.x:
            x = field.original(each, given)
            x[0, np.isnan(each[0]) | (field.model.populations & (x < 0).any(axis=0))] = np.nan
            equilibria.add(which, x)


class SlidingSearch(Search):
    """It is `complete` unless there are too many switches, and then no list is conclusive."""

    def __init__(self, spec: Spec, stability: SlidingStability, disease_free: DiseaseFree | None) -> None:
        super().__init__(spec, stability.field, stability, disease_free)
        self._spec, self._switches = spec, stability.switches
        self.complete = self._switches.are_few

    @cached_property
    def _boundaries(self) -> list[_OnBoundary]:
        count = len(self._switches)
        sets = (chosen for size in range(1, count + 1) for chosen in combinations(range(count), size))
        return [_OnBoundary(self._spec, SlidingField(self._switches, each), self._stability, None) for each in sets]

    @cached_property
    def _newton(self) -> SlidingNewton:
        return SlidingNewton(self._switches)

    def nearby(self, y: np.ndarray, context: np.ndarray) -> np.ndarray:
        can_slide = self._switches and not self._switches.entangled
        return self._newton(y, context) if can_slide else super().nearby(y, context)

    def _add_sliding(self, equilibria: EquilibriumSet, initial: np.ndarray, context: np.ndarray, stop: Stop) -> None:
        # Where infection burns out, the continuum stands for whatever is left.
        which = np.flatnonzero(~equilibria.unsure & ~(equilibria.burns_out & equilibria.continuum))
        if not self.complete:
            equilibria.unsure[which] = True
        elif which.size:
            if floors := self._switches.floors:
                equilibria.unsure[which] |= ~floors(pick(context, which))
            for boundary in self._boundaries:
                boundary.add_to(equilibria, which, initial, context, stop)
