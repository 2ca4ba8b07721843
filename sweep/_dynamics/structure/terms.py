"""Rates as sums of signed terms, the way a modeller reads the flows off them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from sweep_kernels.expressions.graph import ONE, ZERO, Node, const, dependents, fold, ordered, product, total

MOST_TERMS = 4000  # A product that would expand to more stays whole.
MOST_FACTORS = 64  # Likewise. A chain of named squares doubles the factors at every link.
MOST_PARTS = 64  # Of a rate, above which `regroup` passes over its partial sums.
MOST_PRODUCTS = (
    200_000  # In one expansion, beyond a few for each node. Nested sums and products take the square of their depth.
)
_SIGNS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}


class Term(NamedTuple):
    """sign * coefficient * factors, where only the factors depend on the variables. A divisor x is the factor 1/x."""

    sign: int
    coefficient: Node
    factors: tuple[Node, ...]

    @property
    def node(self) -> Node:
        value = self.coefficient * product(self.factors)
        return value if self.sign > 0 else -value

    @property
    def shape(self) -> tuple[int, ...]:
        """Equal for terms that differ only in sign, coefficient and the order of their factors."""
        return tuple(sorted(map(id, self.factors)))

    @property
    def numerator(self) -> list[Node]:
        return [factor for factor in self.factors if not (factor.op == "div" and factor.args[0] is ONE)]

    def negated(self) -> "Term":
        return self._replace(sign=-self.sign)


def add_up(terms: Sequence[Term]) -> Node:
    result = ZERO
    for term in terms:
        result = result + term.node if term.sign > 0 else result - term.negated().node
    return result


def _constant(node: Node) -> Term:
    if node.op == "neg":
        return Term(-1, node.args[0], ())
    return Term(-1, const(-node.value), ()) if node.value < 0 else Term(1, node, ())


def _pool(node: Node, varying: Collection[Node]) -> Term:
    """With its constant factors taken out, so that p*(1 - x) and q*(1 - x) have one shape."""
    coefficient = ONE
    while node.op == "mul" and not all(arg in varying for arg in node.args):
        constant, node = node.args if node.args[1] in varying else node.args[::-1]
        coefficient = constant * coefficient
    return Term(1, coefficient, (node,))


def expand(
    roots: Sequence[Node],
    variables: Collection[Node],
    infected: Collection[Node] = (),
    whole: Collection[Node] = (),
    too_long: list[Node] | None = None,
) -> list[list[Term]]:
    """The terms of each root. The sums `whole` are not taken apart, and nor are those added to `too_long`.

    Given `infected`, a factor such as N - I - R or 1 - x stays whole: it is the susceptible pool of a model
    that has no equation for it.
    """
    varying, infectious = dependents(roots, variables), dependents(roots, infected)
    nodes = ordered(roots)
    infectious |= {ONE / node.args[1] for node in nodes if node.op == "div" and node.args[1] in infectious}
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    budget = MOST_PRODUCTS + 4 * len(nodes)

    def give_up(node: Node) -> list[Term]:
        if too_long is not None:
            too_long.append(node)
        return [Term(1, ONE, (node,))]

    def is_pool(terms: list[Term]) -> bool:
        added, taken = ([term for term in terms if term.sign == sign] for sign in (1, -1))
        if not (infected and added and taken and all(term.factors for term in taken)):
            return False
        if any(factor in infectious for term in added for factor in term.numerator):
            return False
        if {term.shape for term in added} & {term.shape for term in taken}:  # A net rate, as in beta*S - c*N.
            return False
        return any(f in infectious for term in taken for f in term.numerator) or not any(t.factors for t in added)

    def multiply(node: Node, left: list[Term], right: list[Term]) -> list[Term]:
        nonlocal budget
        factors = sum(max((len(term.factors) for term in terms), default=0) for terms in (left, right))
        if len(left) * len(right) > min(MOST_TERMS, budget) or factors > MOST_FACTORS:
            return give_up(node)
        budget -= len(left) * len(right) - 1
        if all(arg in varying for arg in node.args):
            left, right = (
                [_pool(arg, varying)] if is_pool(terms) else terms
                for arg, terms in zip(node.args, (left, right), strict=True)
            )
        return [
            Term(a.sign * b.sign, a.coefficient * b.coefficient, a.factors + b.factors) for a in left for b in right
        ]

    def visit(node: Node, args: list[list[Term]]) -> list[Term]:
        if node not in varying:
            if node.op in ("mul", "div"):
                (a,), (b,) = (arg or [Term(1, ZERO, ())] for arg in args)
                value = a.coefficient * b.coefficient if node.op == "mul" else a.coefficient / b.coefficient
                return [Term(a.sign * b.sign, value, ())]
            return [] if node is ZERO else [_constant(node)]
        if node in whole:
            return [Term(1, ONE, (node,))]
        if sum(map(len, args[: 1 if node.op == "div" else None])) > MOST_TERMS:
            return give_up(node)
        match node.op:
            case "add" | "sub":
                terms = args[0] if uses[node.args[0]] == 1 else list(args[0])  # A long sum is not copied at each link.
                terms += args[1] if node.op == "add" else [term.negated() for term in args[1]]
                return terms
            case "neg":
                return [term.negated() for term in args[0]]
            case "floor" if node.args[0].op == "neg":  # The factor is ceil(x), which is spelled -floor(-x).
                return [Term(-1, ONE, (-node,))]
            case "mul":
                return multiply(node, *args)
            case "div" if node.args[1] in varying:
                return multiply(node, args[0], [Term(1, ONE, (ONE / node.args[1],))])
            case "div":
                divisor = _constant(node.args[1])
                return multiply(node, args[0], [Term(divisor.sign, ONE / divisor.coefficient, ())])
            case "where" if node.args[0] not in varying:
                weights = zip((node.args[0], 1 - node.args[0]), args[1:], strict=True)
                return [term._replace(coefficient=w * term.coefficient) for w, terms in weights for term in terms]
        return [Term(1, ONE, (node,))]

    return fold(roots, visit)


def cancel(terms: Sequence[Term]) -> list[Term]:
    """Without the pairs of terms that are equal and opposite."""
    kept: dict[int, Term] = {}
    waiting: defaultdict[object, list[int]] = defaultdict(list)
    for index, term in enumerate(terms):
        if twins := waiting[-term.sign, term.coefficient, term.shape]:
            del kept[twins.pop(0)]
        else:
            kept[index] = term
            waiting[term.sign, term.coefficient, term.shape].append(index)
    return list(kept.values())


def _summands(rate: Node) -> list[tuple[int, Node]]:
    """With their signs, and each partial sum before its own."""
    parts: list[tuple[int, Node]] = []
    stack = [(1, rate)]
    while stack and len(parts) < MOST_TERMS:
        sign, node = stack.pop()
        parts.append((sign, node))
        if node.op in _SIGNS:
            stack += [(sign * s, arg) for s, arg in zip(_SIGNS[node.op], node.args, strict=True)][::-1]
        elif node.op == "div" and node.args[0].op in _SIGNS and node.args[1].op == "symbol":  # Flows over a volume.
            flows, size = node.args
            stack += [(sign * s, arg / size) for s, arg in zip(_SIGNS[flows.op], flows.args, strict=True)][::-1]
    return parts if len(parts) <= MOST_PARTS else [part for part in parts if part[1].op not in _SIGNS]


def regroup(
    chosen: Sequence[Sequence[Term]], rates: Sequence[Node], terms_of: Callable[[list[Node]], list[list[Term]]]
) -> list[Node]:
    """The sum of the terms `chosen` from each rate, using whole those of its summands that they were expanded from."""
    parts = [_summands(rate) if terms else [] for terms, rate in zip(chosen, rates, strict=True)]
    expanded, sums = iter(terms_of([node for each in parts for _, node in each])), []
    for terms, each in zip(chosen, parts, strict=True):
        left, whole = Counter(terms), []
        for sign, node in each:
            needed = Counter(term if sign > 0 else term.negated() for term in next(expanded))
            if needed and all(left[term] >= count for term, count in needed.items()):
                left.subtract(needed)
                whole.append(Term(sign, node, ()))
        sums.append(add_up([*whole, *left.elements()]))
    return sums


def gains_and_losses(terms: Sequence[Term]) -> tuple[Node, Node]:
    return total(t.node for t in terms if t.sign > 0), total(t.negated().node for t in terms if t.sign < 0)
