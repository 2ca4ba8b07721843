"""Polynomial equations reduced, exactly and once for a whole sweep, to triangular systems.

This is a triangular decomposition in the manner of Wu and Wang: factor and branch, pick a pivot, and reduce the
other equations by it. Every solution lies in one of the resulting chains, wherever the `assumptions` are not zero.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from .budget import Intractable
from .polynomials import CALL, READING, Polynomial, Ring, coefficients

MOST_BRANCHES = 600


class Link(NamedTuple):
    """A polynomial, lowest degree first, whose roots are the values of `variable` once the later links are solved."""

    variable: int
    coefficients: list[Polynomial]


class Chain(NamedTuple):
    links: tuple[Link, ...]  # fewer than the unknowns if the solutions form a continuum
    nonzero: tuple[Polynomial, ...]

    @property
    def zeros(self) -> frozenset[int]:
        zeros: dict[int, int] = {}
        for variable, (constant, *others) in reversed(self.links):
            if len(others) == 1 and constant.subs(zeros).is_zero():
                zeros[variable] = 0
        return frozenset(zeros)


class Elimination:
    """With `positive`, the knowns are positive and only non-negative solutions matter.

    `redundant` says whether the solutions with some unknowns at zero are sought elsewhere. `degree` is the
    highest that a link may have.
    """

    def __init__(self, ring: Ring, positive: bool, redundant: Callable[[frozenset[int]], bool], degree: int) -> None:
        self.ring, self.positive, self._redundant = ring, positive, redundant
        self.assumptions: list[Polynomial] = []
        self._branches, self._degree = 0, degree

    def _unknowns_in(self, polynomial: Polynomial) -> list[int]:
        return [i for i, degree in enumerate(polynomial.degrees()[: self.ring.unknowns]) if degree > 0]

    def _is_signed(self, polynomial: Polynomial) -> bool:
        return self.positive and len({c > 0 for c in polynomial.coeffs()}) < 2

    def _open_factors(self, polynomial: Polynomial, nonzero: Sequence[Polynomial], assume: bool) -> list[Polynomial]:
        """Polynomials of which one is zero if this one is."""
        found: list[Polynomial] = []
        for factor in self.ring.factors(polynomial):
            if factor in nonzero:
                continue
            if self._is_signed(factor):
                # Each of its terms must vanish, so it is enough to know that one cannot.
                unknowns = self.ring.generators[: self.ring.unknowns]
                terms = [
                    [x for x, p in zip(unknowns, m, strict=False) if p and x not in nonzero] for m in factor.monoms()
                ]
                found += [factor] if all(terms) else []
            elif self._unknowns_in(factor):
                found.append(factor)
            elif assume and len(factor) > 1 and factor not in self.assumptions:
                self.assumptions.append(factor)
        return found

    def solve(self, equations: Sequence[Polynomial], chain: Chain) -> Iterator[Chain]:
        self._branches += 1
        if self._branches > MOST_BRANCHES:
            raise Intractable
        if any(polynomial.is_zero() for polynomial in chain.nonzero) or self._redundant(chain.zeros):
            return
        nonzero = [factor for p in chain.nonzero for factor in self.ring.factors(p) if self._unknowns_in(factor)]
        chain = chain._replace(nonzero=tuple(p for i, p in enumerate(nonzero) if p not in nonzero[:i]))
        options = [self._open_factors(p, chain.nonzero, assume=True) for p in equations if not p.is_zero()]
        options.sort(key=lambda factors: (len(factors), sum(map(len, factors))))
        options = [factors for i, factors in enumerate(options) if factors not in options[:i]]
        if not options:
            yield chain
        elif options[0]:
            yield from self._advance(options, chain)

    def _advance(self, options: list[list[Polynomial]], chain: Chain) -> Iterator[Chain]:
        equations = [reduce(self.ring.product, factors) for factors in options]
        for i, factors in enumerate(options):
            others = equations[:i] + equations[i + 1 :]
            if len(factors) == 1 and len(factors[0]) == 1:
                yield from self._pivot(factors[0], self._unknowns_in(factors[0])[0], others, chain)
                return
            if len(factors) == 1 and self._is_signed(factors[0]):
                terms = [factors[0].context().term(1, powers) for powers in factors[0].monoms()]
                yield from self.solve([*terms, *others], chain)
                return
            if len(factors) > 1:
                factors = sorted(factors, key=len)
                for k, factor in enumerate(factors):
                    yield from self.solve([factor, *others], chain._replace(nonzero=(*chain.nonzero, *factors[:k])))
                return
        choices = [(i, v) for i, equation in enumerate(equations) for v in self._unknowns_in(equation)]
        i, variable = min(choices, key=lambda choice: self._cost(equations, choice[0], choice[1], chain))
        yield from self._pivot(equations[i], variable, equations[:i] + equations[i + 1 :], chain)

    def _cost(self, equations: list[Polynomial], i: int, variable: int, chain: Chain) -> tuple[int, ...]:
        """Linear pivots first; then those that need no branch, lose no digits, and spread the fewest terms."""
        self.ring.budget.spend(CALL * len(equations) + READING * len(equations[i]))
        parts = coefficients(equations[i], variable)
        users = sum(equation.degrees()[variable] > 0 for equation in equations)
        branches = bool(self._open_factors(parts[-1], chain.nonzero, assume=False))
        return len(parts), branches, sum(not self._is_signed(part) for part in parts), len(equations[i]) * users

    def _pivot(self, pivot: Polynomial, variable: int, others: list[Polynomial], chain: Chain) -> Iterator[Chain]:
        parts, x = coefficients(pivot, variable), self.ring.generators[variable]
        if len(parts) - 1 > self._degree:
            raise Intractable
        if self._open_factors(parts[-1], chain.nonzero, assume=True):
            yield from self.solve([parts[-1], pivot - parts[-1] * x ** (len(parts) - 1), *others], chain)
        others = [_remainder(self.ring, other, parts, x, variable) for other in others]
        nonzero = (*chain.nonzero, parts[-1])
        if any(other.degrees()[variable] > 0 for other in others):
            yield from self.solve([pivot, *others], chain._replace(nonzero=nonzero))
            return
        reduced = [_remainder(self.ring, p, parts, x, variable) for p in nonzero]
        nonzero = tuple(p for p in reduced if p.degrees()[variable] <= 0)
        yield from self.solve(others, Chain((*chain.links, Link(variable, parts)), nonzero))


def _remainder(
    ring: Ring, polynomial: Polynomial, divisor: list[Polynomial], x: Polynomial, variable: int
) -> Polynomial:
    """The pseudo-remainder: where the divisor is zero and its leading coefficient is not, both vanish together."""
    while (excess := polynomial.degrees()[variable] - (len(divisor) - 1)) >= 0:
        leading = coefficients(polynomial, variable)[-1]
        shared = leading.gcd(divisor[-1])
        whole = sum(part * x**power for power, part in enumerate(divisor))
        polynomial = ring.product(polynomial, divisor[-1] / shared) - ring.product(leading / shared * x**excess, whole)
    return polynomial
