"""The pieces of an expression, nested by their brackets, and what a bracket after a name means."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sweep._support.errors import InputError

from .parser import MAX_NESTING
from .tokens import CLOSERS, Piece, base_of
from .vocabulary import Vocabulary

TOO_DEEP = f"this is nested more than {MAX_NESTING} deep. Give an inner part a name of its own."
DELAY = "a delay, and delays are not supported. For a delay, add a chain of stages"
_OPENERS = {closer: opener for opener, closer in CLOSERS.items()}


class Group(NamedTuple):
    text: str  # the opening bracket
    items: list[Item]
    gap: int
    kind: str = "group"

    @property
    def texts(self) -> list[str]:
        return [item.text for item in self.items]

    def pieces(self) -> Iterator[Piece]:
        for item in self.items:
            yield from item.pieces() if isinstance(item, Group) else [item]


Item = Piece | Group


def nested(pieces: Sequence[Piece]) -> list[Item]:
    stack = [Group("", [], 0)]
    for piece in pieces:
        if piece.text in CLOSERS:
            stack[-1].items.append(group := Group(piece.text, [], piece.gap))
            stack.append(group)
            if len(stack) > 2 * MAX_NESTING:
                raise InputError(TOO_DEEP)
        elif piece.text not in _OPENERS:
            stack[-1].items.append(piece)
        elif stack.pop().text != _OPENERS[piece.text]:
            closer, opener = (piece.text, _OPENERS[piece.text]) if piece.text.isascii() else "}{"
            raise InputError(f"this '{closer}' has no matching '{opener}'.")
    if len(stack) > 1:
        raise InputError("a bracket is never closed. Add the missing ')'.")
    return stack[0].items


def split_at(items: Sequence[Item], sign: str) -> list[list[Item]]:
    parts: list[list[Item]] = [[]]
    for item in items:
        if item.text == sign:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def shown(group: Group) -> str:
    inside = "".join(" " * bool(x.gap) + (shown(x) if isinstance(x, Group) else x.text) for x in group.items).strip()
    inside = inside if len(inside) <= 40 else "..."
    return f"[{inside}]" if group.text == "[" else f"({inside})"


def is_argument_list(name: str, group: Group, vocabulary: Vocabulary, *, in_function: bool) -> bool:
    """True if the group only says what `name` depends on, as in S(t). False if it is a factor. Refuses the unclear."""
    base, texts = base_of(name), group.texts
    arguments, is_constant = vocabulary.arguments.get(base, ["t"]), vocabulary.is_constant(base)
    if group.text == "(" and texts in (["t"], " , ".join(arguments).split(" ")) and not is_constant:
        if texts == ["t"] and arguments != texts and len(arguments) == 1 and not vocabulary.is_variable(arguments[0]):
            raise InputError(f"{name} is defined for {arguments[0]}, and used at t. Write both with the same letter.")
        return True
    if group.text not in "([":
        return False
    written = name + shown(group)
    product = f"For a product, write {name}*({shown(group)[1:-1]})."
    is_variable = vocabulary.is_variable(base)
    is_single = len(texts) == 1 and group.items[0].kind != "group"
    if group.text == "[" and (is_single or "," in texts):
        raise InputError(
            f"{written} may be a member of a group or an element of an array. For groups, list the members under "
            f"[indices]. If the line unpacks a script's states or values, remove it. {product}"
        )
    if arguments != ["t"]:
        raise InputError(
            f"{name} is defined as {name}({', '.join(arguments)}), and cannot be taken at {shown(group)}. "
            f"Write the formula out. {product}"
        )
    # A constant in cos(ω(t - φ)) or exp(-k(t - t0)) is a factor.
    if "t" in texts and (is_variable or base in vocabulary.timed or not (in_function or is_constant or base == "t")):
        raise InputError(f"{written} may be a product or {DELAY}. {product}")
    if is_single and is_variable:
        raise InputError(
            f"{written} may be a product, or {name} at one time. "
            f"Give a starting value a name under [parameters]. {product}"
        )
    if is_single and group.items[0].kind == "number":
        raise InputError(f"{written} may be a product, an element of an array or an equation's number. {product}")
    if "," in texts or (is_single and vocabulary.is_variable(base_of(texts[0]))):
        raise InputError(f"{written} may be a product, or a function. Define a function as {written} = ... {product}")
    return False
