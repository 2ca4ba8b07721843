"""Expressions in states that are given by their logarithms, written so that no part underflows on its own.

An expression is a sum of terms m exp(l), where m is of ordinary size and l is a combination of the logarithms. Powers
cancel in l before anything is evaluated, so S*I/N over I is right however small S, I and N are. Differences such as
1 - exp(-I) must have been through `without_cancellation`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from .differences import as_choice
from .graph import ONE, ZERO, Node, apply, fold, rebuild, total

LINEAR_BELOW = -25.0  # The logarithm of an argument at which a function such as tanh is taken to be linear.
NOTHING = -1e300  # The logarithm of a term that is zero.
MOST_TERMS = 2  # Of a factor, besides its ordinary part. More share their largest exponent, which saves exponentials.
LONGEST_SUM = 64  # The same for a sum, so that the work does not grow with the square of its length.

Exponent = frozenset[tuple[int, float]]  # The numbers of some `_parts`, each with its multiple.
Terms = dict[Exponent, Node]
PLAIN: Exponent = frozenset()


def _combined(a: Exponent, b: Exponent, multiple: float) -> Exponent:
    sums = dict(a)
    for part, count in b:
        sums[part] = sums.get(part, 0) + multiple * count
    return frozenset(item for item in sums.items() if item[1])


class LogTerms:
    """`logged` gives each such state's m and l."""

    def __init__(self, logged: Mapping[Node, tuple[Node, Node]]) -> None:
        # Each has a value, and an expression with the derivatives that matter. A shared scale has none: it cancels.
        self._parts: dict[tuple[Node, Node], int] = {}
        self.own = {x: self._part(u, u) for x, (_, u) in logged.items()}
        self._known: dict[Node, Terms] = {x: {self.own[x]: unit} for x, (unit, _) in logged.items()}

    def over(self, roots: Sequence[Node], divisors: Sequence[Exponent], plain: Mapping[Node, Node]) -> list[Node]:
        """Each root over the exponential of its divisor. `plain` replaces other nodes."""
        self._known |= {node: {PLAIN: value} for node, value in plain.items()}
        sums = fold(roots, self._visit, self._known)
        return [self._relative(terms, divisor) for terms, divisor in zip(sums, divisors, strict=True)]

    def logarithm(self, root: Node, factor: Node, plain: Mapping[Node, Node]) -> tuple[Node, Node]:
        """An l and an m of ordinary size such that `factor` times `root` is m exp(l), whichever of its terms are 0."""
        self._known |= {node: {PLAIN: value} for node, value in plain.items()}
        return self._logarithm(fold([root], self._visit, self._known)[0], factor)

    def _logarithm(self, summed: Terms, factor: Node) -> tuple[Node, Node]:
        terms = [(m * factor, *self._graphs(e)) for e, m in summed.items()]
        if len(terms) == 1 and terms[0][1] is terms[0][2]:
            return terms[0][1], terms[0][0]
        sizes = [apply("where", m, value, NOTHING) for m, value, _ in terms] or [ZERO]
        largest = reduce(lambda a, b: apply("max", a, b), sizes)
        return largest, total(m * apply("exp_clamped", v - largest, original - largest) for m, v, original in terms)

    def _part(self, value: Node, original: Node) -> Exponent:
        return frozenset([(self._parts.setdefault((value, original), len(self._parts)), 1.0)])

    def _graphs(self, exponent: Exponent) -> tuple[Node, Node]:
        parts, terms = list(self._parts), sorted(exponent, key=lambda term: (-term[1], term[0]))

        def summed(side: int) -> Node:
            return reduce(
                lambda s, t: s + t[1] * parts[t[0]][side] if t[1] > 0 else s - -t[1] * parts[t[0]][side], terms, ZERO
            )

        return summed(0), summed(1)

    def _relative(self, terms: Terms, divisor: Exponent) -> Node:
        exponents = (_combined(exponent, divisor, -1) for exponent in terms)
        return total(
            m * (apply("exp_clamped", *self._graphs(e)) if e else ONE)
            for e, m in zip(exponents, terms.values(), strict=True)
        )

    def _largest(self, exponents: Iterable[Exponent]) -> Exponent:
        small = sorted(set(filter(None, exponents)), key=sorted)
        if len(small) < 2:
            return small[0] if small else PLAIN
        return self._part(reduce(lambda a, b: apply("max", a, b), (self._graphs(each)[0] for each in small)), ZERO)

    def _gathered(self, terms: Terms, most: int) -> Terms:
        small = {exponent: m for exponent, m in terms.items() if exponent}
        if len(small) <= most:
            return terms
        largest = self._largest(small)
        return {largest: self._relative(small, largest)} | ({PLAIN: terms[PLAIN]} if PLAIN in terms else {})

    def _single(self, terms: Terms) -> tuple[Exponent, Node]:
        exponent = PLAIN if PLAIN in terms else self._largest(terms)
        return exponent, self._relative(terms, exponent)

    def _visit(self, node: Node, args: list[Terms]) -> Terms:
        self._known[node] = terms = {e: m for e, m in self._terms(node, args).items() if m is not ZERO}
        return terms

    def _terms(self, node: Node, args: list[Terms]) -> Terms:
        exponents = list(dict.fromkeys(exponent for terms in args for exponent in terms))
        if not any(exponents):
            return {PLAIN: rebuild(node, [terms.get(PLAIN, ZERO) for terms in args])}
        vanishes = PLAIN not in exponents
        match node.op:
            case "add" | "sub":
                changed = {e: rebuild(node, [args[0].get(e, ZERO), m]) for e, m in args[1].items()}
                return self._gathered(args[0] | changed, LONGEST_SUM)
            case "neg":
                return {e: -m for e, m in args[0].items()}
            case "min" | "max" if not vanishes:  # So that min(r*I, capacity) keeps the exponent of I.
                first = as_choice(node.op, *(self._relative(terms, PLAIN) for terms in args))
                return {e: apply("where", first, *(terms.get(e, ZERO) for terms in args)) for e in exponents}
            case "min" | "max" | "abs" | "clip" if vanishes:
                common = self._largest(exponents)
                return {common: rebuild(node, [self._relative(terms, common) for terms in args])}
            case "log" | "log10" | "log2" if vanishes:
                power, size = self._logarithm(args[0], ONE)
                return {PLAIN: apply(node.op, size) + power * apply(node.op, math.e)}
            case "where":
                condition = self._relative(args[0], PLAIN)
                return {e: rebuild(node, [condition, *(terms.get(e, ZERO) for terms in args[1:])]) for e in exponents}
            case "mul":
                return self._product(*args)
            case "div":
                exponent, divisor = self._single(args[1])
                return {_combined(e, exponent, -1): m / divisor for e, m in self._gathered(args[0], MOST_TERMS).items()}
            case "pow" | "sqrt" if not any(args[-1]) or node.op == "sqrt":
                return self._power(node, *self._single(args[0]), self._relative(args[-1], PLAIN))
        keeps_zero = node.op == "mod" or (len(args) == 1 and node.op != "floor" and rebuild(node, [ZERO]) is ZERO)
        if keeps_zero and PLAIN not in args[0]:
            return self._linearised(node, args)
        return {PLAIN: rebuild(node, [self._relative(terms, PLAIN) for terms in args])}

    def _product(self, left: Terms, right: Terms) -> Terms:
        result: Terms = {}
        for a, x in self._gathered(left, MOST_TERMS).items():
            for b, y in self._gathered(right, MOST_TERMS).items():
                exponent = _combined(a, b, 1)
                result[exponent] = result.get(exponent, ZERO) + x * y
        return result

    def _power(self, node: Node, exponent: Exponent, base: Node, power: Node) -> Terms:
        if node.op == "sqrt":
            return {_combined(PLAIN, exponent, 0.5): apply("sqrt", base)}
        if power.op == "const" or not exponent:
            return {_combined(PLAIN, exponent, power.value): base**power}
        value, original = self._graphs(exponent)
        return {self._part(power * value, power * original): base**power}

    def _linearised(self, node: Node, args: list[Terms]) -> Terms:
        """A function that is zero with its first argument, from its value with that raised to where it is linear."""
        lowering = self._part(apply("min", self._graphs(self._largest(args[0]))[0] - LINEAR_BELOW, 0), ZERO)
        others = [self._relative(terms, PLAIN) for terms in args[1:]]
        return {lowering: rebuild(node, [self._relative(args[0], lowering), *others])}
