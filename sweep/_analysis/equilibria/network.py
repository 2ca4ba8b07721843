"""What the signs of a population model's terms say about which states can be zero together."""

from collections.abc import Collection, Sequence

import numpy as np

from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.structure.terms import Term, expand
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, substitute, total
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.expressions.signs import Signs, never_negative
from sweep_kernels.linalg.roots import EPSILON
from sweep_kernels.simd.bytecode import Program

from .signs import absent, saturations

MOST_FACES = 256
Support = frozenset[int]  # The states that are not zero.


def _merged(terms: Sequence[Term]) -> list[Term]:
    alike: dict[tuple[int, ...], list[Term]] = {}
    for term in terms:
        alike.setdefault(term.shape, []).append(term)
    return [Term(1, total(t.sign * t.coefficient for t in same), same[0].factors) for same in alike.values()]


class RateTerms:
    """The terms of each rate, and of the sum of each population's rates, in which transfers cancel."""

    def __init__(self, field: VectorField) -> None:
        self.field = field
        self.rows = expand(field.rates, field.states, whole=saturations(field.rates, field))
        shapes = [{term.shape for term in row if term.factors} for row in self.rows]
        linked = np.array([[not a.isdisjoint(b) for b in shapes] for a in shapes])
        self.rows += [_merged([term for i in group for term in self.rows[i]]) for group in components(linked)]
        own = [
            *(term.coefficient for row in self.rows[: field.n] for term in row),
            *frontier(field.rates, field.states),
        ]
        self.coefficients = list(dict.fromkeys([*own, *(term.coefficient for row in self.rows for term in row)]))
        self.own = len(set(own))  # How many of those belong to the rates themselves. They come first.
        cleaned = [
            apply("where", apply("le", apply("abs", c), 4 * EPSILON * size), 0, c)
            for c, size in zip(self.coefficients, magnitudes(self.coefficients), strict=True)
        ]
        self.values = Program(field.context_symbols, cleaned)


class Network:
    """The flows at the points where their coefficients have these signs, and the symbols `positive` are so."""

    def __init__(self, rate_terms: RateTerms, signs: Sequence[int], positive: Collection[Node]) -> None:
        self.field, self._positive = (
            rate_terms.field,
            dict.fromkeys([*(x for x in positive if not x.args), *rate_terms.field.states], ONE),
        )
        self.signs = sign = dict(zip(rate_terms.coefficients, signs, strict=True))
        self.known, self._present = Signs(sign), Signs(sign | dict.fromkeys(self.field.states, 1))
        self.rows = [
            [Term(t.sign * sign[t.coefficient], apply("abs", t.coefficient), t.factors) for t in row]
            for row in rate_terms.rows
        ]
        # A factor such as `doses if S > 0 else 0` vanishes with a coefficient inside it.
        factors = list(dict.fromkeys(f for row in self.rows for term in row for f in term.factors if f.op == "where"))
        values = substitute(factors, {c: ZERO for c, each in sign.items() if not each})
        idle = {factor for factor, value in zip(factors, values, strict=True) if value is ZERO}
        self.rows = [[term for term in row if term.sign and idle.isdisjoint(term.factors)] for row in self.rows]
        self._factors = list(dict.fromkeys(f for row in self.rows for term in row for f in term.factors))
        self._composite = [factor for factor in self._factors if factor.args]
        self._closures: dict[Support, Support] = {}
        self.exhausted = self._exhausted()
        self.closed = not all(self.rows[self.field.n :])  # Some population's total is constant.

    def is_signed(self, term: Term) -> bool:
        """Whether the term keeps its sign at every feasible state."""
        return all(self._present(x) > 0 or never_negative(x, self._positive) is ONE for x in term.factors)

    def rates(self, members: Sequence[int], zeros: Collection[Node]) -> list[Node]:
        """Of the states `members`, when the states `zeros` are zero, without what is zero at all these points."""
        known = {c: ONE if sign else ZERO for c, sign in self.signs.items() if not sign or c.op in ("lt", "le")}
        return absent(substitute([self.field.rates[i] for i in members], known), zeros, self.field, self.known)

    def terms(self, support: Support) -> list[list[Term]]:
        """The terms of each rate that are left when the other states are zero."""
        zeros = [x for i, x in enumerate(self.field.states) if i not in support]
        left = dict(zip(self._factors, absent(self._factors, zeros, self.field, self.known), strict=True))
        rows = [
            [t._replace(factors=tuple(left[f] for f in t.factors)) for t in row] for row in self.rows[: self.field.n]
        ]
        return [[term for term in row if ZERO not in term.factors] for row in rows]

    def _vanishing(self, zeros: Collection[Node]) -> set[Node]:
        """The factors, other than plain states, that are zero when these states are."""
        values = absent(self._composite, zeros, self.field, self.known)
        return {factor for factor, left in zip(self._composite, values, strict=True) if left is ZERO}

    def closure(self, support: Support) -> Support:
        """These states and all that they feed: the others stay at zero for ever."""
        if support not in self._closures:
            states, present = self.field.states, set(support)
            vanishing: set[Node] | None = None
            while vanishing != (vanishing := self._vanishing([x for i, x in enumerate(states) if i not in present])):
                zeros, before = vanishing.union(x for i, x in enumerate(states) if i not in present), -1
                while before != (before := len(present)):
                    for i, row in enumerate(self.rows[: len(states)]):
                        if i not in present and any(zeros.isdisjoint(term.factors) for term in row):
                            present.add(i)
                            zeros.discard(states[i])
            self._closures[support] = frozenset(present)
        return self._closures[support]

    def faces(self, base: Support, among: Collection[int]) -> list[Support] | None:
        """Each closed support that adds some of `among` to `base`; None if there are too many."""
        faces = [self.closure(base)]
        for face in faces:
            faces += [new for new in dict.fromkeys(self.closure(face | {i}) for i in among) if new not in faces]
            if len(faces) > MOST_FACES:
                return None
        return faces

    def sustained(self, support: Support) -> Support:
        """Without the states that decay and gain nothing, while those outside it are absent."""
        states = self.field.states
        while True:
            zeros = {x for i, x in enumerate(states) if i not in support}
            zeros |= self._vanishing(zeros)
            left = {i: [term for term in self.rows[i] if zeros.isdisjoint(term.factors)] for i in support}
            decaying = [i for i in support if any(t.sign < 0 and set(t.factors) == {states[i]} for t in left[i])]
            losing = {i for i in decaying if not self.can_balance(left[i])}
            if not losing:
                return support
            support -= losing

    def _exhausted(self) -> Support:
        """The states that tend to zero. Where a population only loses, each of its losses must die away."""
        states, zero = self.field.states, set[int]()
        faded: set[tuple[int, ...]] = set()
        while True:
            before = len(faded)
            gone = {states[i] for i in zero}
            gone |= self._vanishing(gone)
            for row in self.rows:
                left = [t for t in row if t.shape not in faded and gone.isdisjoint(t.factors)]
                if all(term.sign < 0 and self.is_signed(term) for term in left):
                    faded |= {term.shape for term in left}
                    lone = [term.factors[0] for term in left if len(term.factors) == 1]
                    zero |= {states.index(factor) for factor in lone if factor in states}
            if len(faded) == before:
                return frozenset(zero)

    def can_balance(self, terms: Sequence[Term]) -> bool:
        """Whether the terms can add up to zero while their states are positive."""
        return len({term.sign for term in terms}) > 1 or not all(map(self.is_signed, terms))

    def balance(self, terms: Sequence[Term]) -> Node:
        """log(gains/losses)."""
        sums = {1: ZERO, -1: ZERO}
        for term in terms:
            size = term._replace(sign=1).node
            signed = self.is_signed(term)
            sums[term.sign] += size if signed else apply("max", size, 0)
            sums[-term.sign] += ZERO if signed else apply("max", -size, 0)
        return apply("log", sums[1] * (ONE / sums[-1]))
