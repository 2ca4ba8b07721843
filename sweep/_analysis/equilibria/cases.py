"""The equations at the points where every atom and every term has a given sign, and how each face is searched."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import Node

from .algebraic.budget import LAST_RESORT, QUICK, Effort, Intractable
from .algebraic.solutions import Algebraic
from .network import Network, Support
from .numerical.compartments import Compartments
from .numerical.multistart import Positive
from .numerical.tearing import Tearing
from .numerical.torn_search import TornSearch


class Searches(NamedTuple):
    """The numerical searches of one support. `thorough` is for the points that `quick` leaves in doubt."""

    quick: TornSearch | None
    thorough: Positive


def _is_own(network: Network | None, support: Support, face: Support) -> bool:
    """Whether the equilibria with this support are sought on this face. With no network, there is no smaller one."""
    return not network or network.closure(support.union(network.field.uninfected)) == face


def _algebra(
    field: VectorField,
    network: Network | None,
    face: Support,
    constants: Iterable[tuple[Node, float]],
    signs: Iterable[tuple[Node, int]],
    effort: Effort,
) -> Algebraic | None:
    try:
        return Algebraic(field, face, dict(constants), dict(signs), lambda s: not _is_own(network, s, face), effort)
    except Intractable:
        return None


class Case:
    """`faces` has the algebra of each face, or None. `probes` is the context of some points of the sweep.

    Without them there is no quick search.
    """

    def __init__(
        self,
        field: VectorField,
        constants: dict[Node, float],
        signs: dict[Node, int],
        network: Network | None,
        probes: np.ndarray | None,
    ) -> None:
        self.field, self.network, self._probes = field, network, probes
        everything = frozenset(range(field.n))
        self.burns_out = bool(network and field.infected and network.exhausted.issuperset(field.infected))
        self._faces_apart = None if self.burns_out else network
        # One face for each set of strains, with room in it for all the uninfected states.
        healthy = frozenset(field.uninfected)
        faces = (
            [everything] if network is None else [healthy] if self.burns_out else network.faces(healthy, field.infected)
        )
        self.complete = faces is not None
        self._atoms = tuple(constants.items()), tuple(signs.items())
        boxed = all(name in field.model.bounds for name in field.names)
        effort = QUICK if network else LAST_RESORT._replace(degree=QUICK.degree) if boxed else LAST_RESORT
        self.faces: dict[Support, Algebraic | None] = {}
        for face in faces or []:
            # Each try may spend the whole budget, and a face is seldom easier than a smaller one.
            hopeless = any(not algebra and len(other) <= len(face) for other, algebra in self.faces.items())
            self.faces[face] = None if hopeless else self._algebra(face, effort)
        self.last_resort = cache(lambda face: self._algebra(face, LAST_RESORT._replace(degree=QUICK.degree)))
        self.searches, self.is_continuum = cache(self._searches), cache(self._is_continuum)

    def _is_own(self, support: Support, face: Support) -> bool:
        return _is_own(self._faces_apart, support, face)

    def _algebra(self, face: Support, effort: Effort) -> Algebraic | None:
        return self.field.shared(_algebra, self.field, self._faces_apart, face, *self._atoms, effort)

    def _is_continuum(self, face: Support) -> bool:
        """Whether the face is free of infection, and nothing moves one of its states."""
        assert self.network
        if not self.field.infected or not face.isdisjoint(self.field.infected):
            return False
        search = self.field.shared(Positive, self.network, self.network.sustained(face))
        return search.possible and not search.isolated

    def _searches(self, face: Support) -> list[Searches] | None:
        """Those that cover a face, one for each set of uninfected states that can be absent."""
        assert self.network
        network, field = self.network, self.field
        largest = network.sustained(face)
        infected, hosts = largest.intersection(field.infected), [i for i in field.uninfected if i in largest]
        # Some infected states need hosts that only another strain makes, or that a patch lacks.
        seeds = None if field.pivots else network.faces(frozenset(), sorted(infected))
        supports: dict[Support, None] = {}
        for seed in dict.fromkeys([network.closure(infected), *(seeds or ())]):
            if self._is_own(seed, face):
                more = network.faces(seed, hosts)
                if more is None:
                    return None
                supports |= dict.fromkeys(network.sustained(support) for support in more if support <= face)
        searches = [field.shared(Positive, network, support) for support in supports if self._is_own(support, face)]
        return [Searches(self._quick(search), search) for search in searches if search.possible]

    def _quick(self, search: Positive) -> TornSearch | None:
        assert self.network
        if self._probes is None or not (search.isolated and search.face.members):
            return None
        try:
            field, given = self.field, (self.network, search.face)
            births = field.shared(Compartments, *given).births(self._probes)
            return TornSearch(search.face, field.shared(Tearing, *given, tuple(self.faces), births))
        except Intractable:
            return None
