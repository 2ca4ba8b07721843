"""How the equations use each square matrix: which of its two groups' sizes they divide it by.

Contacts per person are reciprocal when C[a,b]/N[b] is symmetric. So the index whose size divides is the contacted
group, and the other is the person who reports, whichever of the two a sum runs over.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sweep._readers.equations import MAX_NESTING, RESERVED, Definition, Parsed, Token, base_of, parse
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import Node, fold, symbol

from .indices import split
from .shapes import Groups

MOST_USES = 100  # in one expression; more would mean that names nest without end

Size = tuple[str, str]  # an index, and the name that it belongs to


class Use(NamedTuple):
    matrix: str
    row: str
    column: str
    divisors: frozenset[Size]


class Facts(NamedTuple):
    """Of a part of an expression."""

    uses: frozenset[Use] = frozenset()
    divisors: frozenset[Size] = frozenset()
    names: frozenset[Size] = frozenset()


class Convention(NamedTuple):
    rows_report: bool  # whether a row holds one person's contacts, rather than a column
    divisors: frozenset[str]


def conventions(
    lines: Mapping[str, Definition], roots: Collection[str], matrices: Collection[str], groups: Groups
) -> dict[str, Convention]:
    """Of each of `matrices` that the lines named in `roots` use one way only. `lines` are as typed, by their keys."""
    reader = _Reader(lines, matrices, groups)
    found: dict[str, dict[bool, set[str]]] = {}
    for use in (use for key in roots for use in reader.line(key, 0).uses):
        sides = {index for index, _ in use.divisors} & {use.row, use.column}
        if len(sides) == 1 and use.row != use.column:
            divisors = found.setdefault(use.matrix, {}).setdefault(use.column in sides, set())
            divisors.update(name for index, name in use.divisors if index in sides)
    return {
        matrix: Convention(way, frozenset(divisors))
        for matrix, ways in found.items()
        for way, divisors in ways.items()
        if len(ways) == 1
    }


class _Reader:
    def __init__(self, lines: Mapping[str, Definition], matrices: Collection[str], groups: Groups) -> None:
        self._lines, self._matrices, self._groups = lines, matrices, groups
        self._general = {base_of(key): key for key in lines if groups.indices.is_general(key)}
        self._known: dict[str, Facts] = {}

    def line(self, key: str, depth: int) -> Facts:
        if key not in self._known:
            self._known[key] = Facts()  # A line may use other members of its own name.
            if depth < MAX_NESTING and (graph := _outline(self._lines[key])):
                (facts,) = fold([graph], lambda node, parts: _joined(node, parts) if parts else self._leaf(node, depth))
                self._known[key] = facts if max(map(len, facts)) <= MOST_USES else Facts()
        return self._known[key]

    def _indices(self, name: str) -> list[str]:
        """'' for a member."""
        base, parts = split(name)
        return [self._groups.indices.subscript(part).over for part in parts] or list(self._groups.shapes.get(base, ()))

    def _leaf(self, node: Node, depth: int) -> Facts:
        base, indices = base_of(node.name), self._indices(node.name)
        names = frozenset((index, base) for index in indices)
        if base in self._matrices and all(indices):
            return Facts(frozenset([Use(base, indices[0], indices[1], frozenset())]))
        if base not in self._general:
            return Facts(names=names)
        inner = self.line(self._general[base], depth + 1)
        passed = dict(zip(self._indices(self._general[base]), indices, strict=True))

        def outside(index: str) -> str:
            return passed.get(index, f"{index} in {base}")

        def moved(sizes: frozenset[Size]) -> frozenset[Size]:
            return frozenset((outside(index), name) for index, name in sizes)

        uses = (Use(use.matrix, outside(use.row), outside(use.column), moved(use.divisors)) for use in inner.uses)
        return Facts(frozenset(uses), moved(inner.divisors), names)


def _joined(node: Node, parts: list[Facts]) -> Facts:
    def divided(facts: Facts, sizes: frozenset[Size]) -> frozenset[Use]:
        return frozenset(use._replace(divisors=use.divisors | sizes) for use in facts.uses)

    a, b = parts[0], parts[-1]
    if node.op == "div":
        return Facts(divided(a, b.names), a.divisors | b.names, a.names)
    if node.op == "mul":
        return Facts(divided(a, b.divisors) | divided(b, a.divisors), a.divisors | b.divisors, a.names | b.names)
    return Facts(*(frozenset().union(*each) for each in zip(*parts, strict=True)))


def _outline(definition: Definition) -> Node | None:
    """The graph of one term of each sum, with a symbol for each name as it is typed."""
    tokens: list[Token] = []
    in_sum: list[bool] = []
    skipping = False
    for token in definition.tokens:
        if token.text == "(":
            in_sum.append(tokens[-1:] == [Token("name", "sum")])
            tokens = tokens[:-1] if in_sum[-1] else tokens
        elif token.text == ")" and in_sum:
            in_sum.pop()
            skipping = False
        skipping = skipping or (token.text == "," and in_sum[-1:] == [True])
        if not skipping:
            tokens.append(token)
    names = {token.text for token in tokens if token.kind == "name" and token.text not in RESERVED}
    scope = {name: Parsed(symbol(name), is_condition=True, is_input=True) for name in names}
    try:
        return parse(tokens, scope, definition.place).node
    except InputError:
        return None
