"""Rewrites that make a graph cheaper or more exact to evaluate, and change it only by rounding."""

from collections import Counter
from collections.abc import Collection, Sequence

from .graph import ONE, ZERO, Node, apply, dependents, fold, ordered, rebuild
from .matrix_products import Dot, find_products

LARGEST_UNROLLED_POWER = 16  # Beyond this, repeated products round worse than pow.
_OF_ONE_PLUS = {"log": "log1p", "log10": "log10p1", "log2": "log2p1"}
_LOWERED = {"mod", "pow", "exp", *_OF_ONE_PLUS}

Terms = dict[Node, Node]  # A sum, as {varying factor: constant coefficient}.


def _integer_power(base: Node, exponent: int) -> Node:
    if exponent <= 1:
        return base if exponent else ONE
    half = _integer_power(base, exponent // 2)
    return half * half * (base if exponent % 2 else ONE)


def _keep_digits(node: Node, args: list[Node]) -> Node:
    """Written out, log(1 + I) and 1 - exp(-I) are 0 for I below 1e-16, and a seed or a trough would be lost."""
    if node.op in _OF_ONE_PLUS:
        inner, others = args[0], ZERO
        if inner.op == "sub" and inner.args[0] is ONE:
            return apply(_OF_ONE_PLUS[node.op], -inner.args[1])
        while inner.op == "add":
            inner, other = inner.args[:: -1 if inner.args[1] is ONE else 1]
            others += other
        if inner is ONE:
            return apply(_OF_ONE_PLUS[node.op], others)
    if node.op == "sub" and ONE in args:
        other, sign = (args[1], -1) if args[0] is ONE else (args[0], 1)
        if other.op == "exp":
            return sign * apply("expm1", *other.args)
    return rebuild(node, args)


def _remainder(a: Node, b: Node) -> Node:
    return a - b * apply("floor", a / b)


def without_mod(roots: Sequence[Node], among: Collection[Node]) -> list[Node]:
    """With each `mod` that is `among` these nodes spelled with `floor`."""
    if not (chosen := {node for node in among if node.op == "mod"}):
        return list(roots)
    return fold(roots, lambda node, args: _remainder(*args) if node in chosen else rebuild(node, args))


def lower(roots: Sequence[Node]) -> list[Node]:
    """Spell `mod` and small whole or half powers with simpler operations, and keep the digits of small arguments."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "mod":
            return _remainder(*args)
        if node.op == "pow" and args[1].op == "const":
            size = abs(args[1].value)
            if size <= LARGEST_UNROLLED_POWER and (2 * size).is_integer():
                power = _integer_power(args[0], int(size)) * (apply("sqrt", args[0]) if size % 1 else ONE)
                return power if args[1].value > 0 else 1 / power
        if node.op == "pow" and args[0].op == "clip":  # A third of the work, and it loses only the last digit or two.
            return apply("exp", args[1] * apply("logsize", args[0]))
        return rebuild(node, args)

    is_plain = _LOWERED.isdisjoint([node.op for node in ordered(roots)])  # As most graphs are, which saves two passes.
    return list(roots) if is_plain else fold(fold(roots, _keep_digits), visit)


def gather_constants(roots: Sequence[Node], variables: Collection[Node], scale: Node = ONE) -> list[Node]:
    """Regroup sums and products so that what does not depend on `variables` can be computed once.

    `beta*S*I/N` becomes `(beta/N)*S*I`, `-a*I - b*I` becomes `-(a + b)*I`, and a divisor that is
    used several times is inverted once. Each root is multiplied by `scale`, which joins its coefficients.
    Many long sums become matrix products, which only `simd.emission` can evaluate.
    """
    roots = find_products(roots, variables)
    varying = dependents(roots, variables)
    nodes = ordered(roots)
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    divisors = Counter(node.args[1] for node in nodes if node.op == "div")
    columns: dict[Node, Node] = {}

    def join(terms: Terms, scale: Node = ONE) -> Node:
        result = ZERO
        # A term that needs no product goes first, so that each of the others is one fused operation.
        for factor, weight in sorted(terms.items(), key=lambda term: ONE not in (term[0], term[1] * scale)):
            negative = weight.op == "neg" or weight.value < 0
            result = result - -weight * scale * factor if negative else result + weight * scale * factor
        return result

    def split(terms: Terms) -> tuple[Node, Node]:
        return next(iter(terms.items())) if len(terms) == 1 else (join(terms), ONE)

    def combine(node: Node, args: list[Terms]) -> Terms:
        if node not in varying:
            return {ONE: node}
        if node.op in ("add", "sub", "neg"):
            terms = {} if node.op == "neg" else dict(args[0])
            for factor, weight in args[-1].items():
                before = terms.get(factor, ZERO)
                terms[factor] = before + weight if node.op == "add" else before - weight
            return terms
        if node.op in ("mul", "div"):
            (x, a), (y, b) = split(args[0]), split(args[1])
            if node.op == "mul" and x.op == y.op == "exp" and x.args[0].op == y.args[0].op == "mul":
                return {apply("exp", x.args[0] + y.args[0]): a * b}  # As for S^p*I^q.
            if node.op == "mul":
                return {x * y: a * b}
            if y is ONE:
                return {x: a / b}
            return {x * (1 / y) if divisors[node.args[1]] > 1 else x / y: a / b}
        if isinstance(node.op, Dot):
            columns.update((x, join(arg)) for x, arg in zip(node.args, args, strict=True) if x not in columns)
            return {node.op([columns[x] for x in node.args]): ONE}
        return {rebuild(node, [join(arg) for arg in args]): ONE}

    def visit(node: Node, args: list[Terms]) -> Terms:
        terms = combine(node, args)
        # A shared sum stays whole, so that it is computed once.
        return {join(terms): ONE} if uses[node] > 1 and len(terms) > 1 else terms

    return [join(terms, scale) for terms in fold(roots, visit)]


def frontier(roots: Sequence[Node], variables: Collection[Node]) -> list[Node]:
    """The largest parts of `roots` that do not depend on `variables`, numbers apart."""
    varying = dependents(roots, variables)
    parts = [*roots, *(arg for node in ordered(roots) if node in varying for arg in node.args)]
    return [node for node in dict.fromkeys(parts) if node not in varying and node.op != "const"]
