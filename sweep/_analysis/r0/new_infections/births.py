"""Vertical transmission: which gains of the infected are births to infected parents."""

from collections.abc import Callable, Mapping

import numpy as np

from sweep._dynamics.structure.terms import Term
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import Node

Rates = set[frozenset[Node]]


class Births:
    """`terms` are those of each state's rate. `values` and `rates_of` are as in `Encounters`."""

    def __init__(
        self,
        field: VectorField,
        terms: list[list[Term]],
        values: Mapping[Node, np.ndarray],
        rates_of: Callable[[Term], list[frozenset[Node]]],
    ) -> None:
        self._field, self._terms, self._values, self._rates_of = field, terms, values, rates_of
        self._alike: dict[tuple[int, ...], list[Term]] = {}  # The terms of the uninfected, by shape.
        for term in (term for k in field.uninfected for term in terms[k]):
            self._alike.setdefault(term.shape, []).append(term)
        exits = {field.states[k]: self._exits(k) for k in field.uninfected}
        self._deaths: Rates = set.intersection(*exits.values()) if exits else set()
        infected = {field.states[i] for i in field.infected}
        # What the uninfected gain that nobody loses. Where births replace deaths, they have the rate of those.
        self._healthy = [
            term
            for k in field.uninfected
            for term in terms[k]
            if term.sign > 0 and infected.isdisjoint(term.factors)
            if not any(
                (exits[x] - self._deaths) & set(rates_of(term))
                for x in term.factors
                if x in exits and x is not field.states[k]
            )
        ]

    def _exits(self, k: int) -> Rates:
        own = [term for term in self._terms[k] if term.sign < 0 and term.factors == (self._field.states[k],)]
        return {rate for term in own for rate in self._rates_of(term) if rate}

    def is_diverted(self, gain: Term) -> bool:
        """True of p*b*I where the uninfected are born at the rate b*N - p*b*I, or at b*S + (1 - p)*b*I."""
        amount = self._values[gain.coefficient]
        for term in self._alike.get(gain.shape, []):
            other = self._values[term.coefficient]
            if term.sign < 0 and _agree(amount, other) and set(self._rates_of(term)) == set(self._rates_of(gain)):
                return True
            if term.sign > 0 and any(
                _agree(amount + other, self._values[birth.coefficient]) and self._has_rate_of(gain, birth)
                for birth in self._healthy
                if len(birth.factors) == len(gain.factors)
            ):
                return True
        return False

    def lives_as_a_host(self, k: int) -> bool:
        """Whether the class shares an exit, such as death, with the uninfected. Shed pathogen does not."""
        return any(self._exits(k) & self._exits(other) for other in self._field.uninfected)

    def is_likely(self, gain: Term, parent: int, child: int) -> bool:
        """For a gain that leads back to its own source, a class of hosts, and so is no shedding."""
        if any(
            self._has_rate_of(gain, birth)
            or any(factor.args and factor in birth.numerator for factor in gain.numerator)
            for birth in self._healthy
        ):
            return True
        # A class that multiplies has offspring, unless the gain may only take back part of an exit, as a failed cure.
        exits = self._exits(parent) - self._deaths
        rates = self._rates_of(gain)
        return parent == child and all(rate and not any(rate & lost for lost in exits) for rate in rates)

    def _has_rate_of(self, gain: Term, birth: Term) -> bool:
        return all(any(born and born <= rate for born in self._rates_of(birth)) for rate in self._rates_of(gain))


def _agree(a: np.ndarray, b: np.ndarray) -> bool:
    return np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True)
