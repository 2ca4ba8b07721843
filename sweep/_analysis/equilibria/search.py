"""The search for equilibria: by algebra where that is possible, and otherwise numerically, with a check."""

import threading
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from sweep._dynamics.partition import partition, pick
from sweep._dynamics.points import PointValues
from sweep._dynamics.vector_field import VectorField
from sweep._spec import Spec
from sweep_kernels.expressions.graph import TIME, Node, const, dependents, substitute, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop

from .algebraic.polynomials import atoms
from .algebraic.solutions import Algebraic
from .cases import Case
from .equilibrium_set import EquilibriumSet
from .faces import Face
from .network import Network, RateTerms, Support
from .numerical.multistart import search_box
from .numerical.search import NumericalSearch
from .stability import Spectrum, Stability

DiseaseFree = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Search:
    """`disease_free` gives, from the initial state and the context, the state that stands for a continuum."""

    complete = True  # Whether it looks everywhere that an equilibrium can be.
    _numerical_search, _tears = NumericalSearch, True

    def __init__(self, spec: Spec, field: VectorField, stability: Stability, disease_free: DiseaseFree | None) -> None:
        self.field, self._stability, self._disease_free = field, stability, disease_free
        fixed = {symbol(name): const(value) for name, value in spec.fixed.items()}
        values = dict(zip(field.parameters, substitute(spec.parameters, fixed), strict=True))
        for event in spec.model.events:
            values = {name: value for name, value in values.items() if name not in event.changes}
        parts = atoms(field.residuals, field.states)
        folded = dict(zip(parts, substitute(parts, values), strict=True))
        self._constants = {atom: value.value for atom, value in folded.items() if value.op == "const"}
        self._atoms = [atom for atom in parts if atom not in self._constants]
        self._values = field.shared(Program, tuple(field.context_symbols), tuple(self._atoms))
        self.rate_terms = field.shared(RateTerms, field) if field.model.populations else None
        self._probes = field.context(PointValues(spec).probes, spec.solver.t_end)
        self._cases: dict[bytes, Case] = {}
        self._kinds: dict[tuple[bytes, bool, bool], Case] = {}
        self._lock = threading.Lock()
        self.whole = field.shared(Face, field, frozenset(range(field.n)))
        self.boxed = all(name in field.model.bounds for name in field.names)

    def _signs(self, context: np.ndarray) -> np.ndarray:
        parts = [self._values(context), *([self.rate_terms.values(context)] if self.rate_terms else [])]
        return np.vstack([(part > 0).view(np.int8) - (part < 0).view(np.int8) for part in parts])

    def _case(self, key: np.ndarray) -> Case:
        signs = dict(zip(self._atoms, key.tolist(), strict=False))
        constants = self._constants | {a: s for a, s in signs.items() if not s or a.op in ("lt", "le")}
        signs = {atom: sign if self.rate_terms else 1 for atom, sign in signs.items() if atom not in constants}
        name = (
            repr([constants.get(atom) for atom in self._atoms]).encode() if self.rate_terms is None else key.tobytes()
        )
        with self._lock:
            if name not in self._cases:
                network, kind = None, (name, False, False)
                if self.rate_terms:
                    known: Mapping[Node, float] = {**constants, **signs}
                    positive = tuple(atom for atom, value in known.items() if value >= 0)
                    network = self.field.shared(
                        Network, self.rate_terms, tuple(key[len(self._atoms) :].tolist()), positive
                    )
                    # The signs in the sums of rates matter only through what they prove.
                    dying = network.exhausted.issuperset(self.field.infected)
                    kind = key[: len(self._atoms) + self.rate_terms.own].tobytes(), dying, network.closed
                if kind not in self._kinds:
                    self._kinds[kind] = Case(
                        self.field, constants, signs, network, self._probes if self._tears else None
                    )
                self._cases[name] = self._kinds[kind]
            return self._cases[name]

    def is_possible(self, context: np.ndarray) -> bool:
        """False if the search needs `bounds` at all of these points, and has none."""
        cases = (self._case(key) for key, _ in partition(self._signs(context)))
        return bool(self.rate_terms) or self.boxed or any(all(case.faces.values()) for case in cases)

    def burns_out(self, contexts: list[np.ndarray]) -> np.ndarray:
        """Where infection dies out under forcing: the proof holds at all these times, and one has every term."""
        always, complete = np.ones(contexts[0].shape[1], bool), np.zeros(contexts[0].shape[1], bool)
        if self.rate_terms:
            own = {term.coefficient for row in self.rate_terms.rows[: self.field.n] for term in row}
            timed = own & dependents(own, [TIME])
            forced = [len(self._atoms) + k for k, c in enumerate(self.rate_terms.coefficients) if c in timed]
            for context in contexts:
                for key, which in partition(self._signs(context)):
                    always[which] &= self._case(key).burns_out
                    complete[which] |= key[forced].all()
        return always & complete

    def frozen(self, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        """The states that start at zero and stay there.

        `initial` and the result are (dynamic state, point).
        """
        frozen = np.zeros(initial.shape, bool)
        if self.rate_terms and not initial.all():
            for key, which in partition(np.vstack([initial != 0, self._signs(context)]).astype(np.int8)):
                network = self._case(key[len(initial) :]).network
                assert network
                fed = network.closure(frozenset(np.flatnonzero(key[: len(initial)]).tolist()))
                frozen[:, which] = np.array([[i not in fed] for i in range(len(initial))])
        return frozen

    def __call__(self, initial: np.ndarray, context: np.ndarray, stop: Stop | None = None) -> EquilibriumSet:
        """The equilibria of each point, from `initial` (model's state, point) and `context` (symbol, point)."""
        return self._search(initial, context, stop or Stop())[0]

    def with_spectra(
        self, initial: np.ndarray, context: np.ndarray, stop: Stop | None = None
    ) -> tuple[EquilibriumSet, list[Spectrum]]:
        """The same, and a spectrum for each branch. A numerical search needs those for its check anyway."""
        equilibria, spectra = self._search(initial, context, stop or Stop())
        return equilibria, spectra or [self._stability(x, context) for x in equilibria.x]

    def nearby(self, y: np.ndarray, context: np.ndarray) -> np.ndarray:
        """The equilibrium that a few steps of Newton's method reach from `y` (state, point), or NaN."""
        return self.whole.newton(y, context, 8)

    def _faces(self, case: Case) -> Iterator[tuple[Support, Algebraic | None]]:
        return iter(case.faces.items())

    def _add_sliding(self, equilibria: EquilibriumSet, initial: np.ndarray, context: np.ndarray, stop: Stop) -> None:
        """Smooth rates have no equilibria but their roots."""

    def _search(self, initial: np.ndarray, context: np.ndarray, stop: Stop) -> tuple[EquilibriumSet, list[Spectrum]]:
        field = self.field
        bounds = np.array([field.model.bounds.get(name, (-np.inf, np.inf)) for name in field.names])
        equilibria = EquilibriumSet(field.n, context.shape[1], bounds, signed=not field.model.populations)
        equilibria.unsure |= ~np.isfinite(context).all(axis=0) | self._has_no_rates(initial, context)
        valid = np.flatnonzero(~equilibria.unsure)
        groups: dict[Case, np.ndarray] = {}
        for key, part in partition(self._signs(pick(context, valid))):
            case = self._case(key)
            groups[case] = np.union1d(groups[case], valid[part]) if case in groups else valid[part]
        by_newton, numerical = self._numerical_search(equilibria, field, self._stability, initial, context, stop), []
        for case, which in groups.items():
            equilibria.burns_out[which], equilibria.unsure[which] = case.burns_out, not case.complete
            for face, algebra in self._faces(case):
                points = self._by_algebra(algebra, face, which, equilibria, initial, context)
                if algebra and algebra.jumps and case.network:
                    # A root that rounding has spoilt looks like one on the wrong side of a switch.
                    by_newton.plan(case, face, solved := np.setdiff1d(which, points), solved=True)
                    numerical.append((case, face, solved))
                if not points.size:
                    continue
                if case.network:
                    by_newton.plan(case, face, points)
                    numerical.append((case, face, points))
                elif self.boxed:
                    search_box(field, self.whole, equilibria, points, context, stop)
                else:
                    equilibria.unsure[points] = True
        if (free := by_newton.continuum).size and self._disease_free:
            self._add_continuum(equilibria, free, initial, context)
        self._add_sliding(equilibria, initial, context, stop)
        spectra, lacking = by_newton.run()
        # The numerical search cannot vouch for populations that may be unbounded, but more algebra might.
        for case, face, points in numerical if lacking.size else ():
            if (points := np.intersect1d(points, lacking)).size:
                if algebra := None if case.faces[face] else case.last_resort(face):
                    points, spectra = self._by_algebra(algebra, face, points, equilibria, initial, context), []
                equilibria.unsure[points] = True
        if not spectra:
            equilibria.sort(field.infected or [0])
        return equilibria, spectra

    def _has_no_rates(self, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where a value makes the equations meaningless, as the size of an empty group does that they divide by."""
        rates, x = self.field.rates_at, initial[self.field.dynamic]
        result = ~np.isfinite(rates(x, context)).all(axis=0)
        if (which := np.flatnonzero(result)).size:  # The start alone may be at fault.
            result[which] = ~np.isfinite(rates(np.full((len(x), len(which)), 0.382), context[:, which])).all(axis=0)
        return result

    def _add_continuum(
        self, equilibria: EquilibriumSet, which: np.ndarray, initial: np.ndarray, context: np.ndarray
    ) -> None:
        assert self._disease_free
        which = which[~equilibria.continuum[which]]
        equilibria.continuum[which] = True
        equilibria.unsure[which] |= ~equilibria.add(
            which, self._disease_free(pick(initial, which), pick(context, which))
        )

    def _by_algebra(
        self,
        general: Algebraic | None,
        face: Support,
        which: np.ndarray,
        equilibria: EquilibriumSet,
        initial: np.ndarray,
        context: np.ndarray,
    ) -> np.ndarray:
        """Returns the points at which algebra has not settled the face."""
        left = [which[:0]]
        for algebra, points in general.cases(which, context) if general else [(None, which)]:
            if algebra and algebra.continuum and self._disease_free and face.isdisjoint(self.field.infected):
                self._add_continuum(equilibria, points, initial, context)
                continue
            for solutions in algebra.solutions if algebra else ():
                failed = solutions.add_to(equilibria, points, pick(context, points))
                # With no conditions, every solution should hold. Rounding has spoilt this one, or made it up.
                if algebra and algebra.smooth and self.rate_terms:
                    left.append(failed)
                elif algebra and algebra.smooth:
                    equilibria.unsure[failed] = True
            if algebra and algebra.continuum:
                equilibria.unsure[points] = True
            elif not algebra:
                left.append(points)
        return np.flatnonzero(np.bincount(np.concatenate(left)))
