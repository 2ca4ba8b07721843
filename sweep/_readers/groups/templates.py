"""An expression with indices and sums, which can be written out for any member."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple, NoReturn

from sweep._model.checks import MAX_OPERATIONS, check_term_count
from sweep._readers.equations import COMPARISONS, MAX_NESTING, Definition, Token
from sweep._support.errors import InputError

from .indices import join, listed, split
from .shapes import Binding, Groups

MAX_TOKENS = 5 * MAX_OPERATIONS  # Many of the operations that are written out are the same one.
_OPEN, _CLOSE, _PLUS, _COMMA = (Token("sign", sign) for sign in "()+,")
_LOOSER_THAN_PLUS = {"+", "-", "if", "not", "and", "or", *COMPARISONS}


class Slot(NamedTuple):
    """A token that depends on some indices."""

    text: str
    indices: tuple[str, ...]
    fill: Callable[[Binding], Token]


class Sum(NamedTuple):
    body: list[Item]
    over: list[str]
    is_implicit: bool


Item = Token | Slot | Sum


class Size(NamedTuple):
    """Of what would be written out."""

    terms: int
    tokens: int

    def plus(self, count: int, other: Size) -> Size:
        return Size(self.terms + count * other.terms, self.tokens + count * other.tokens)

    def check(self, place: str) -> None:
        check_term_count(self.terms, place)
        if self.tokens > MAX_TOKENS:
            raise InputError(
                f"{place}: written out, this has {self.tokens:,} names and signs, and the limit is {MAX_TOKENS:,}. "
                "Give the parts of a sum that depend on one index a name of their own."
            )


class Template:
    """`bound` are the indices of the left side. `taken` are the names that win over an index of the same name.

    `whole` are the indices of a key that has no brackets. Names without brackets then run over them too.
    """

    def __init__(
        self,
        definition: Definition,
        groups: Groups,
        bound: Collection[str],
        taken: Collection[str],
        whole: Sequence[str] = (),
    ) -> None:
        self.definition, self._groups = definition, groups
        self._bound, self._taken, self._whole = bound, taken, whole
        self._items = self._read(definition.tokens, 0) if groups.indices.members else list(definition.tokens)
        self._check(self._items, [])

    def _read(self, tokens: Sequence[Token], depth: int) -> list[Item]:
        if depth > MAX_NESTING:
            self._fail(f"this is nested more than {MAX_NESTING} deep. Give an inner part a name of its own.")
        items: list[Item] = []
        at = 0
        while at < len(tokens):
            token = tokens[at]
            if token == ("name", "sum") and _OPEN in tokens[at + 1 : at + 2]:
                arguments, at = self._arguments(tokens, at + 2)
                items.append(self._sum(arguments, depth))
                continue
            if token.kind != "name":
                items.append(token)
            elif split(token.text)[0] in self._groups.shapes and not self._is_index(token):
                items.append(self._member(token.text))
            else:
                items.append(self._number(tokens, at) if self._is_index(token) else token)
            at += 1
        return items

    def _is_index(self, token: Token) -> bool:
        return token.text in self._groups.indices.members and token.text not in self._taken

    def _arguments(self, tokens: Sequence[Token], start: int) -> tuple[list[list[Token]], int]:
        """And where the call ends."""
        arguments: list[list[Token]] = [[]]
        level = 0
        for at in range(start, len(tokens)):
            level += (tokens[at] == _OPEN) - (tokens[at] == _CLOSE)
            if level < 0:
                return arguments, at + 1
            if level == 0 and tokens[at] == _COMMA:
                arguments.append([])
            else:
                arguments[-1].append(tokens[at])
        self._fail("a '(' is never closed. Add the missing ')'.")

    def _sum(self, arguments: list[list[Token]], depth: int) -> Sum:
        summand, *rest = arguments
        over = [" ".join(token.text for token in each) for each in rest]
        for index in over:
            if index not in self._groups.indices.members or over.count(index) > 1:
                self._fail(f"sum takes one expression and then its indices, each once, and not '{index}'.")
        body = self._read(summand, depth + 1)
        over = over or [index for index in _free(body) if index not in self._bound]
        if not over:
            inside = next(_free(body), "a")
            self._fail(
                "this sum has nothing to run over, as it holds no index that the left side lacks. "
                f"Name the index, as in sum(x[{inside}], {inside})."
            )
        if any(token.text in _LOOSER_THAN_PLUS for token in summand):
            body = [_OPEN, *body, _CLOSE]
        return Sum(body, over, is_implicit=not rest)

    def _member(self, text: str) -> Slot:
        groups, (base, parts) = self._groups, split(text)
        if not parts:
            text = join(base, self._implied(base))
        locate, free = groups.locator(text, self.definition.place), tuple(groups.free(text, self.definition.place))

        def fill(binding: Binding) -> Token:
            if name := locate(binding):
                return Token("name", name)
            where = ", ".join(f"{index} = {binding[index]}" for index in free)
            spans = "; ".join(f"{x} has {listed(groups.indices.members[x])}" for x in groups.shapes[base])
            return Token("fault", f"{text} leaves the range at {where} ({spans}). Give that member a line of its own.")

        return Slot(text, free, fill)

    def _implied(self, base: str) -> Sequence[str]:
        """The indices of a name that is written without them."""
        shape, first = self._groups.shapes[base], self._groups.indices.first
        wanted, offered = [first[index] for index in shape], [first[index] for index in self._whole]
        if wanted == offered:
            return self._whole
        if len(set(wanted)) == len(wanted) and all(offered.count(index) == 1 for index in wanted):
            return [self._whole[offered.index(index)] for index in wanted]
        full = join(base, shape)
        self._fail(f"'{base}' has members. Write {full}, or sum({full}) for their total.")

    def _number(self, tokens: Sequence[Token], at: int) -> Slot:
        """An index outside brackets."""
        indices, index = self._groups.indices, tokens[at].text
        if indices.is_numbered(index):
            return Slot(index, (index,), lambda binding: Token("number", binding[index]))
        positions = indices.positions[index]
        for side in -1, 1:
            if 0 <= at + 2 * side < len(tokens) and tokens[at + side].text in COMPARISONS:
                other = tokens[at + 2 * side]
                if self._is_index(other) and indices.first[other.text] == indices.first[index]:
                    return Slot(index, (index,), lambda binding: Token("number", str(positions[binding[index]] + 1)))
        self._fail(
            f"'{index}' is an index of labels, which have no number. "
            "If it is also a parameter, give it a value under [parameters]."
        )

    def _check(self, items: Sequence[Item], summed: list[str]) -> None:
        """`summed` are the indices of the sums around `items`."""
        for item in items:
            if isinstance(item, Slot):
                for index in item.indices:
                    if index not in self._bound and index not in summed:
                        other = f" If '{index}' is a parameter, give it a value." if item.text == index else ""
                        self._fail(
                            f"nothing says which {index} is meant in '{item.text}'. "
                            f"Put {index} on the left side, write sum({item.text}), or name a member.{other}"
                        )
            elif isinstance(item, Sum):
                fresh = [index for index in item.over if index not in summed]
                if item.is_implicit and 0 < len(fresh) < len(item.over):
                    outer = next(index for index in item.over if index in summed)
                    self._fail(
                        f"an inner sum may or may not run over {outer}, as the sum around it does. "
                        f"Name its indices, as in sum(..., {', '.join(fresh)})."
                    )
                self._check(item.body, summed + item.over)

    def size(self) -> Size:
        """For one member."""

        def measure(items: Sequence[Item]) -> Size:
            size = Size(0, len(items) + 1)
            for item in items:
                if isinstance(item, Sum):
                    size = size.plus(self._groups.size(item.over), measure(item.body))
            return Size(max(size.terms, 1), size.tokens)

        return measure(self._items)

    def write(self, binding: Binding, member: str = "") -> Definition:
        """`member` is what the result defines."""
        if not self._groups.indices.members:
            return self.definition
        tokens: list[Token] = []
        self._write(self._items, binding, tokens)
        return Definition(tokens, self.definition.place + (f", for {member}" if binding and member else ""))

    def _write(self, items: Sequence[Item], binding: Binding, tokens: list[Token]) -> None:
        for item in items:
            if isinstance(item, Token):
                tokens.append(item)
            elif isinstance(item, Slot):
                tokens.append(item.fill(binding))
            else:
                tokens.append(_OPEN)
                for inner in self._groups.bindings(item.over, binding):
                    self._write(item.body, inner, tokens)
                    tokens.append(_PLUS)
                tokens[-1] = _CLOSE

    def _fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.definition.place}: {message}")


def _free(items: Sequence[Item]) -> Iterator[str]:
    """The indices that no sum among `items` runs over, each once."""
    found: list[str] = []
    for item in items:
        if isinstance(item, Slot):
            found += item.indices
        elif isinstance(item, Sum):
            found += [index for index in _free(item.body) if index not in item.over]
    return iter(dict.fromkeys(found))
