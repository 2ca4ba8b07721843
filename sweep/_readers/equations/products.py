"""Refuses the products with no '*' that could be read in two ways."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sweep._support.errors import InputError

from .brackets import DELAY, Group, Item
from .tokens import Piece, Token, as_text, base_of
from .vocabulary import Vocabulary

_SCIENTIFIC = re.compile(r"([0-9.]+)([eE])([-+]?)([0-9]+)")
_LONGEST = 60  # characters of a factor, in a message


class Factor(NamedTuple):
    """An operand with its powers."""

    tokens: list[Token]
    bare_exponent: int = 0  # where an exponent with no brackets starts among the tokens
    is_loose: bool = False  # whether even after a blank the next factor may belong to that exponent


def check_product(last: Factor, item: Item, factor: Factor, over: list[Token], vocabulary: Vocabulary) -> None:
    """`factor` starts with `item`. If `last` is a divisor, `over` is what it divides and the sign."""
    inside = list(item.pieces()) if isinstance(item, Group) else []
    are_numbers = bool(inside) and all(piece.kind in ("number", "sign") for piece in inside)
    # As in (a + b) (2), 1½ or 0.5 (0.3-0.7).
    is_remark = are_numbers and (len(inside) == 1 or [token.kind for token in last.tokens] == ["number"])
    is_time = isinstance(item, Group) and item.text == "(" and "t" in item.texts
    is_lag = is_time and (len(inside) == 1 or any(vocabulary.is_variable(base_of(x.text)) for x in last.tokens))
    is_raised = last.bare_exponent and (last.is_loose or not item.gap)
    if not (is_lag or item.kind == "number" or is_remark or over or is_raised):
        return
    a, b, x = (as_text(tokens)[-_LONGEST:] for tokens in (last.tokens, factor.tokens, over))
    if is_lag:
        raise InputError(f"{a} {b} may be a product, a value at that time, or {DELAY}. For a product, write '*'.")
    if item.kind == "number" or is_remark:
        raise InputError(
            f"an operator is missing between '{a}' and '{b}'. Write '*' or '^', or remove an equation's number."
        )
    if over:
        raise InputError(f"'{x}{a} {b}' may mean {x}({a}*{b}) or ({x}{a})*{b}. Write one of these.")
    base, exponent = as_text(last.tokens[: last.bare_exponent]), as_text(last.tokens[last.bare_exponent :])
    raise InputError(f"'{a} {b}' may mean {base}({exponent}*{b}) or ({a})*{b}. Write one of these.")


def check_numbers(pieces: Iterable[Piece], vocabulary: Vocabulary) -> None:
    """Among products with no '*', 2e-3 may be one too."""
    for piece in pieces:
        if piece.kind == "number" and (number := _SCIENTIFIC.fullmatch(piece.text)) and number[1] != "1":
            digits, letter, sign, exponent = number.groups()
            if vocabulary.has(letter if sign else letter + exponent):
                product = f"{digits}*{letter} {sign} {exponent}" if sign else f"{digits}*{letter}{exponent}"
                raise InputError(
                    f"{piece.text} may be a number, or {product}. Write that, or {digits}*10^{sign}{exponent}."
                )


def check_splits(pieces: Sequence[Piece], splits: Mapping[str, list[str]], vocabulary: Vocabulary) -> None:
    """dI is d*I from a writer who runs names together, and from any other it is a name whose value was forgotten.

    Such a writer does so more than once, and sets no other product apart with a '*' or a blank.
    """
    if not splits:
        return
    texts = [base_of(piece.text) for piece in pieces]
    is_starred = "*" in texts
    is_spaced = any(len(a + b) == 2 and vocabulary.has(a) and vocabulary.has(b) for a, b in itertools.pairwise(texts))
    neighbours = set(itertools.pairwise(text for text in texts if text != "*"))
    for name, parts in splits.items():
        is_alone = len(parts) == 2 and vocabulary.runs_together <= {name}
        if vocabulary.is_variable(parts[-1]) and (name, parts[-1]) in neighbours:
            is_doubtful = True  # As a product, dI*I would hold I twice.
        elif name.isascii():
            is_doubtful = is_starred or ((is_alone or is_spaced) and not all(map(vocabulary.is_variable, parts)))
        else:  # Few names start with a Greek letter and go on.
            is_doubtful = is_starred and is_alone and {"t", "pi"}.isdisjoint(parts)
        if is_doubtful:
            raise InputError(
                f"'{name}' has no value, and may be a name of its own or a product. "
                f"Give it a value under [parameters], or write {'*'.join(parts)}."
            )
