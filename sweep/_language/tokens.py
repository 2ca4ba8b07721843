"""Splits text into logical lines of tokens."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from sweep._errors import InputError

MAX_CHARACTERS = 1_000_000  # A dense model of 100 states takes a fifth of this.
MAX_NAME = 100  # An axis's name becomes a folder's name.

_PIECE = re.compile(
    r"""(?P<newline>\r\n?|\n)
      | (?P<blank>[^\S\r\n]+|\#[^\r\n]*)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<sign>\*\*|[<>=!]=|[-+*/^%<>=(),'])""",
    re.VERBOSE,
)
_ADVICE = {
    "[]{}": "Group with round brackets, and name each state separately, as in S1 and S2.",
    ";": "Put each equation on a line of its own.",
    "&|": "Join conditions with 'and' or 'or'.",
    "?:": "Write a choice as 'a if t < 30 else b'.",
    "\\": "A long line may continue inside parentheses.",
    ".": "Write functions with no prefix, as in exp(x).",
    "−–—": "Write a minus sign as '-'.",
    "·⋅×∗": "Write a product with '*'.",
    "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ": "Write a power with '^'.",
    "′’": "Write a derivative as S' or dS/dt.",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str


def normalise(name: str) -> str:
    """One spelling for letters that Unicode holds twice, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return bool(text) and _end_of_name(text, 0) == len(text)


def _in_name(character: str) -> bool:
    form = unicodedata.decomposition(character)
    if form.startswith("<super>"):  # Normalising would turn I² into the name I2.
        return False
    if form.startswith("<sub>"):
        return normalise(character).isalnum()
    return character != "·" and f"_{character}".isidentifier()


def _end_of_name(text: str, start: int) -> int:
    end = start
    if text[start].isidentifier():
        while end < len(text) and _in_name(text[end]):
            end += 1
    return end


def _scan(text: str) -> Iterator[Token]:
    """Each line's tokens and then an `end`. Errors have no place yet."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}.")
    at = 0
    while at < len(text):
        if piece := _PIECE.match(text, at):
            at = piece.end()
            if piece.lastgroup == "newline":
                yield Token("end", "")
            elif piece.lastgroup != "blank":
                yield Token("number" if piece.lastgroup == "number" else "sign", piece.group())
            continue
        start, at = at, _end_of_name(text, at)
        if at == start:
            advice = next((advice for group, advice in _ADVICE.items() if text[at] in group), "Remove it.")
            raise InputError(f"the character {text[at]!r} has no meaning here. {advice}")
        if at - start > MAX_NAME:
            raise InputError(f"the name '{text[start : start + 20]}...' is over {MAX_NAME} characters. Shorten it.")
        yield Token("name", normalise(text[start:at]))
    yield Token("end", "")


def tokenize(text: str, place: str) -> list[Token]:
    """The tokens of one expression, in which a line break is a blank."""
    try:
        return [token for token in _scan(text) if token.kind != "end"]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def equation_lines(text: str) -> list[list[Token]]:
    """The tokens of each equation. One goes on past a line break while a parenthesis is open."""
    lines: list[list[Token]] = []
    line: list[Token] = []
    depth = 0
    try:
        for token in _scan(text):
            if token.kind != "end":
                depth += (token.text == "(") - (token.text == ")")
                line.append(token)
            elif line and depth <= 0:
                lines.append(line)
                line, depth = [], 0
        if line:
            raise InputError("a '(' is never closed. Add the missing ')'.")
    except InputError as error:
        raise InputError(f"equation {len(lines) + 1}: {error}") from None
    return lines
