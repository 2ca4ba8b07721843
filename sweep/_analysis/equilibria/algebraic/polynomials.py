"""Between expression graphs and exact polynomials."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import flint

from sweep._dynamics.structure.modular import as_typed
from sweep_kernels.expressions.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    const,
    dependents,
    fold,
    ordered,
    rebuild,
    substitute,
    total,
)

from .budget import Budget, Intractable

Polynomial = Any  # flint.fmpq_mpoly
MOST_TERMS, HIGHEST_TOTAL_DEGREE, HIGHEST_POWER, MOST_SWITCHES = 1500, 64, 12, 4
CALL, READING, FACTORING = 50, 10, 5  # In operations: a call, a term read, and a term factored for each variable.
_ARITHMETIC = ("add", "sub", "mul", "div", "neg")


def checked(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > MOST_TERMS or polynomial.total_degree() > HIGHEST_TOTAL_DEGREE:
        raise Intractable
    return polynomial


def atoms(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    """The parts that hold no state and are not plain arithmetic: parameters, and such as exp(-mu*tau)."""
    varying = dependents(roots, states)
    opaque = [node for node in ordered(roots) if node not in varying and node.op not in (*_ARITHMETIC, "const")]
    opaque = [node for node in opaque if not (node.op == "pow" and node.args[1].value in (2, 3, 4))]
    used = {*roots, *(arg for node in ordered(roots, opaque) for arg in node.args)}
    return [node for node in opaque if node in used]


def pieces(roots: Sequence[Node], states: Sequence[Node]) -> Iterator[list[Node]]:
    """The roots with each condition on a state decided, in every way."""
    varying = dependents(roots, states)
    switches = [node for node in ordered(roots) if node in varying and node.op in ("lt", "le", "min", "max", "abs")]
    if len(switches) > MOST_SWITCHES:
        raise Intractable
    for sides in itertools.product((0, 1), repeat=len(switches)):
        chosen = dict(zip(switches, sides, strict=True))

        def visit(node: Node, args: list[Node], chosen: Mapping[Node, int] = chosen) -> Node:
            if node not in chosen:
                return rebuild(node, args)
            options = {"abs": [args[0], -args[0]], "lt": [ZERO, ONE], "le": [ZERO, ONE]}.get(node.op, args)
            return options[chosen[node]]

        yield fold(roots, visit)


class Ring:
    """Polynomials with rational coefficients in the `unknowns` and then the `knowns`, which are graphs."""

    def __init__(self, unknowns: Sequence[Node], knowns: Sequence[Node], budget: Budget) -> None:
        self.budget, self._factors = budget, dict[str, list[Polynomial]]()
        self.nodes, self.unknowns = [*unknowns, *knowns], len(unknowns)
        self._context = flint.fmpq_mpoly_ctx.get(("x", max(len(self.nodes), 1)), "lex")
        self.generators = self._context.gens()
        self.one = self._context.constant(1)

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.budget.spend(CALL + len(a) * len(b))
        return checked(a * b)

    def factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """The irreducible ones."""
        self.budget.spend(CALL + READING * len(polynomial))
        if (name := str(polynomial)) not in self._factors:
            degrees = int(sum(polynomial.degrees()))
            self.budget.spend(len(polynomial) * degrees * (FACTORING + degrees // 2))
            self._factors[name] = [factor for factor, _ in polynomial.factor()[1]]
        return self._factors[name]

    @staticmethod
    def to_terms(polynomial: Polynomial) -> list[tuple[list[int], str, str]]:
        """As plain data: the powers, numerator and denominator of each term."""
        return [([*map(int, powers)], hex(int(c.p)), hex(int(c.q))) for powers, c in polynomial.terms()]

    def from_terms(self, terms: list[tuple[list[int], str, str]]) -> Polynomial:
        return self._context.from_dict({tuple(powers): flint.fmpq(int(p, 16), int(q, 16)) for powers, p, q in terms})

    def number(self, value: float) -> Polynomial:
        if not math.isfinite(value):
            raise Intractable
        return self.one * flint.fmpq(*as_typed(value).as_integer_ratio())

    def fractions(self, roots: Sequence[Node], known: Mapping[Node, Polynomial]) -> list[tuple[Polynomial, Polynomial]]:
        """Each root as a numerator and a denominator in lowest terms."""
        product = self.product

        def visit(node: Node, args: list[tuple[Polynomial, Polynomial]]) -> tuple[Polynomial, Polynomial]:
            if node.op == "const":
                return self.number(node.value), self.one
            if not args:
                raise Intractable
            (a, b), (c, d) = args[0], args[-1]
            if node.op in ("add", "sub"):
                shared = b.gcd(d)
                top = product(a, d / shared) + product(c if node.op == "add" else -c, b / shared)
                return _lowest(top, product(b, d / shared))
            if node.op in ("mul", "div"):
                return _lowest(*map(product, (a, b), (c, d) if node.op == "mul" else (d, c)))
            if node.op == "neg":
                return -a, b
            if node.op == "where" and b == self.one:  # A condition is 0 or 1.
                top, bottom = args[1]
                return _lowest(product(a * top, d) + product((1 - a) * c, bottom), product(bottom, d))
            power = whole_number(c, d) if node.op == "pow" else None
            if power is None or abs(power) > HIGHEST_POWER or max(len(a), len(b)) ** min(abs(power), 4) > 10**5:
                raise Intractable
            return _lowest(*(checked(part ** abs(power)) for part in ((a, b) if power >= 0 else (b, a))))

        return fold(roots, visit, {node: (value, self.one) for node, value in known.items()})

    def graphs(self, polynomials: Sequence[Polynomial]) -> list[Node]:
        """Up to one common factor, which keeps the coefficients within the range of floats."""
        scale = max(abs(c) for polynomial in polynomials for c in polynomial.coeffs())
        return [self._factored(polynomial / scale) for polynomial in polynomials]

    def _factored(self, polynomial: Polynomial) -> Node:
        content, factors = polynomial.factor()
        result = ONE
        for factor, power in factors:
            scale = max(map(abs, factor.coeffs()))
            content *= scale**power
            result *= self._nested(list((factor / scale).terms())) ** power
        return result * (int(content.p) / int(content.q))

    def _nested(self, terms: list[tuple[tuple[int, ...], Any]]) -> Node:
        """Horner's form, in the first variable that appears."""
        variable = min((i for powers, _ in terms for i, power in enumerate(powers) if power), default=None)
        if variable is None:
            return total(const(int(c.p) / int(c.q)) for _, c in terms)
        parts: dict[int, list[Any]] = {}
        for powers, c in terms:
            parts.setdefault(int(powers[variable]), []).append(((*powers[:variable], 0, *powers[variable + 1 :]), c))
        result = ZERO
        for power in range(max(parts), -1, -1):
            result = result * self.nodes[variable] + (self._nested(parts[power]) if power in parts else ZERO)
        return result


def whole_number(top: Polynomial, bottom: Polynomial) -> int | None:
    if not (top.is_constant() and bottom.is_constant()):
        return None
    value = (top / bottom).coeffs() or [flint.fmpq(0)]
    return int(value[0].p) if value[0].q == 1 else None


def _lowest(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_zero():
        raise Intractable
    shared = top.gcd(bottom)
    shared *= bottom.leading_coefficient() / shared.leading_coefficient()
    return checked(top / shared), checked(bottom / shared)


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """Of the powers of one variable, lowest first."""
    result = []
    for power in range(1, polynomial.degrees()[variable] + 2):
        result.append(polynomial.subs({variable: 0}))
        polynomial = polynomial.derivative(variable) / power
    return result


def with_square_roots(roots: Sequence[Node], states: Sequence[Node], constants: Mapping[Node, float]) -> list[Node]:
    """Half powers of the states, spelled with sqrt."""
    varying = dependents(roots, states)
    numbers = {atom: const(value) for atom, value in constants.items()}

    def visit(node: Node, args: list[Node]) -> Node:
        if node in varying and node.op == "pow" and (power := substitute(args[1:], numbers)[0].value) % 1 == 0.5:
            return apply("sqrt", args[0]) ** (2 * power)
        return rebuild(node, args)

    return fold(roots, visit)
