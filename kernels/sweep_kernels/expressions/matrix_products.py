"""Long sums as rows of matrix products, however they were written.

Each term is taken apart into a number, a part that is shared along its row, and the rest, which is its column:
`q*S[a]*C[a,b]*I[b]/N[b]` is C[a,b] times the column I[b]/N[b], in a row that is then multiplied by q*S[a].
"""

from __future__ import annotations

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from .graph import ZERO, Node, apply, const, dependents, ordered, product, rebuild, total
from .kronecker import Factoring

SHORTEST_ROW = 8  # Terms.
FEWEST_TERMS = 200  # In all the rows. Fewer are faster written out.
MOST_FACTORS = 24  # That a term is taken apart into.
SUMS = "add", "sub", "neg"

Factor = tuple[Node, int]  # And its power, 1 or -1.
Term = tuple[float, tuple[Factor, ...]]
Row = dict[tuple[Factor, ...], float]  # The weight of each column.


class Dot(str):
    """The operation that sums its arguments, in order, each times its number in `weights`.

    `columns` rise, and say which arguments of different rows belong together.
    """

    weights: np.ndarray
    columns: list[int]

    def __new__(cls, weights: Sequence[float] | np.ndarray, columns: Sequence[int]) -> Dot:
        name = hashlib.sha256(np.array([weights, columns], float).tobytes()).hexdigest()
        self = super().__new__(cls, f"dot {name}")
        self.weights, self.columns = np.array(weights, float), list(columns)
        return self

    def __getnewargs__(self) -> tuple[np.ndarray, list[int]]:  # type: ignore[override]
        return self.weights, self.columns

    def __call__(self, args: Sequence[Node]) -> Node:
        if all(arg.op == "const" for arg in args):
            return const(self.weights @ [arg.value for arg in args])
        return apply(self, *args)


def _factors(node: Node, number: float) -> Term:
    factors: list[Factor] = []
    stack = [(node, 1)]
    while stack:
        node, power = stack.pop()
        if node.op == "const" and 1e-30 < abs(node.value) < 1e30:  # So that no product of them overflows.
            number = number * node.value if power > 0 else number / node.value
        elif node.op == "neg":
            number = -number
            stack.append((node.args[0], power))
        elif node.op in ("mul", "div") and power > 0 and len(factors) + len(stack) < MOST_FACTORS:
            stack += [(node.args[1], 1 if node.op == "mul" else -1), (node.args[0], 1)]
        else:
            factors.append((node, power))
    return number, tuple(factors)


def _terms(node: Node, inside: Collection[Node]) -> list[Term]:
    """Of a sum, and of the sums `inside` it."""
    terms, stack = [], [(node, 1.0)]
    while stack:
        part, sign = stack.pop()
        if part is node or part in inside:
            stack.append((part.args[-1], sign if part.op == "add" else -sign))
            stack += [(first, sign) for first in part.args[:-1]]
        else:
            terms.append(_factors(part, sign))
    return terms


def _long_sums(roots: Sequence[Node], nodes: Sequence[Node], varying: set[Node]) -> dict[Node, list[Term]]:
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    whole = {*roots, *(arg for node in nodes if node.op not in SUMS for arg in node.args)}
    length: dict[Node, int] = {}
    inside = set()
    for node in nodes:
        if node.op in SUMS and node in varying:
            length[node] = sum(length[arg] if arg in inside else 1 for arg in node.args)
            # Rows that happen to begin alike share their first few additions.
            if node not in whole and (uses[node] == 1 or length[node] < SHORTEST_ROW):
                inside.add(node)
    return {node: _terms(node, inside) for node, size in length.items() if size >= SHORTEST_ROW and node not in inside}


def _spread_entries(sums: dict[Node, list[Term]]) -> None:
    """Entries such as `home[a,b] + w*work[a,b]` make two matrices of numbers.

    They are told from the sums in rows and columns by how many there are that differ only in their numbers.
    """
    candidates = {x for terms in sums.values() for _, factors in terms for x, _ in factors if x.op in SUMS}
    parts, kinds = {}, {}
    for entry in candidates:
        chain = [entry]
        while chain[-1].args[0].op in SUMS and len(chain) < MOST_FACTORS:
            chain.append(chain[-1].args[0])
        parts[entry] = _terms(entry, chain)
        kinds[entry] = frozenset(factors for _, factors in parts[entry])
    alike = Counter(kinds.values())
    common = {kind: count for kind, count in alike.items() if count > SHORTEST_ROW}
    # Where one of the matrices has a zero, the entry has fewer parts.
    counts = {kind: max((n for other, n in common.items() if kind <= other), default=0) for kind in alike}
    for node, terms in sums.items() if common else ():
        spread: list[Term] = []
        for number, factors in terms:
            places = (i for i, (x, power) in enumerate(factors) if power > 0 and x in kinds)
            at = next((i for i in places if counts[kinds[factors[i][0]]] > len(terms)), None)
            if at is None:
                spread.append((number, factors))
            else:
                spread += [(number * n, (*factors[:at], *f, *factors[at + 1 :])) for n, f in parts[factors[at][0]]]
        sums[node] = spread


def _rows(terms: Sequence[Term], place: Mapping[Node, int], varying: set[Node]) -> dict[tuple[Factor, ...], Row]:
    """The terms of one sum, by the factors that many of them share."""
    counts = Counter(factor for _, factors in terms for factor in set(factors))
    rows: dict[tuple[Factor, ...], Row] = defaultdict(dict)
    for number, factors in terms:
        shared: list[Factor] = []
        own: list[Factor] = []
        for factor in sorted(factors, key=lambda factor: (-factor[1], place[factor[0]])):
            (shared if counts[factor] >= SHORTEST_ROW and factor not in shared else own).append(factor)
        if not any(x in varying for x, _ in own):  # The only varying factor is the column, however often it occurs.
            shared, own = [f for f in shared if f[0] not in varying], [*own, *(f for f in shared if f[0] in varying)]
        row, column = rows[tuple(shared)], tuple(own)
        row[column] = row.get(column, 0.0) + number
    return rows


def _dot(weights: np.ndarray, columns: list[int], args: list[Node], factoring: Factoring) -> Node:
    if factors := factoring(weights):
        weights, inner = factors
        parts = [slice(start, start + len(inner)) for start in range(0, len(args), len(inner))]
        columns, args = columns[:: len(inner)], [Dot(inner, columns[part])(args[part]) for part in parts]
    return Dot(weights, columns)(args)


def find_products(roots: Sequence[Node], variables: Collection[Node], fewest: int = FEWEST_TERMS) -> list[Node]:
    """`roots` with a `Dot` for each long sum that depends on `variables`, if they have the `fewest` terms."""
    nodes = ordered(roots)
    if len(nodes) < fewest:
        return list(roots)
    varying = dependents(roots, variables)
    sums = _long_sums(roots, nodes, varying)
    if sum(map(len, sums.values())) < fewest:
        return list(roots)
    _spread_entries(sums)
    place = {node: index for index, node in enumerate(nodes)}
    split = {node: _rows(terms, place, varying) for node, terms in sums.items()}
    uses = Counter(column for rows in split.values() for row in rows.values() for column in row)
    ranks = {column: rank for rank, column in enumerate(uses) if any(x in varying for x, _ in column)}
    factoring = Factoring()
    new: dict[Node, Node] = {}
    products: dict[tuple[Factor, ...], Node] = {}

    def multiplied(factors: tuple[Factor, ...]) -> Node:
        if factors not in products:
            top, bottom = (product(new[x] for x, power in factors if power == sign) for sign in (1, -1))
            products[factors] = top / bottom
        return products[factors]

    def summed(row: Row) -> Node:
        listed = sorted((column for column in row if column in ranks), key=ranks.__getitem__)
        common = [column for column in listed if uses[column] > 1]
        listed = common if len(common) >= SHORTEST_ROW else listed if len(listed) >= SHORTEST_ROW else []
        result = ZERO
        if len(common) < SHORTEST_ROW and any(len(column) > 1 for column in listed):
            # No other row shares these products, as when the matrix is of symbols. Short sums stay in registers.
            terms = [row.pop(column) * multiplied(column) for column in listed]
            parts = [total(terms[start : start + SHORTEST_ROW]) for start in range(0, len(terms), SHORTEST_ROW)]
            result = Dot([1.0] * len(parts), range(len(parts)))(parts)
        elif listed:
            sign = math.copysign(1, row[listed[0]])  # So that a flow is one row where it leaves and where it arrives.
            weights = np.array([sign * row.pop(column) for column in listed])
            result = sign * _dot(weights, [ranks[x] for x in listed], [multiplied(x) for x in listed], factoring)
        return sum((weight * multiplied(column) for column, weight in row.items()), result)

    def needs(node: Node) -> Iterable[Node]:
        return [x for _, factors in sums[node] for x, _ in factors] if node in sums else node.args

    wanted = set(roots)
    for node in reversed(nodes):
        if node in wanted:
            wanted.update(needs(node))
    for node in filter(wanted.__contains__, nodes):
        if node in sums:
            new[node] = sum((multiplied(shared) * summed(row) for shared, row in split[node].items()), ZERO)
        else:
            new[node] = rebuild(node, [new[arg] for arg in node.args])
    return [new[root] for root in roots]
