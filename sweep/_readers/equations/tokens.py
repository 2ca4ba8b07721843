"""Splits text into logical lines of tokens."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from sweep._errors import InputError

from .typography import is_raised, normalise, plain, visible

MAX_CHARACTERS = 1_000_000  # A dense model of 100 states takes a fifth of this.
MAX_NAME = 100  # An axis's name becomes a folder's name.

_PIECE = re.compile(
    r"""(?P<blank>\s+|[.;]\Z)  # A paper ends its equations like sentences.
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<sign>\*\*|[<>=!]=|[-+*/^%<>=(),'√])""",
    re.VERBOSE,
)
# Some journals print 0.5 as 0·5, but 2·10⁻³ is a product.
_RAISED_POINT = re.compile(r"(?<![\w.^])[0-9]++[·⋅∙•](?!10(?:\^|\*\*|[⁻⁺⁰¹²³⁴-⁹]))[0-9]+")
_BRACKETS = re.compile(r"('?)\[([^\[\]]*)\]")
_OPERAND = re.compile(r"\s*(?!(?:if|else|and|or)\b)[\w(]")
_RANGE = re.compile(r"[0-9.]+\s*[–—]\s*[0-9.]+")
_ADVICE = {
    "[]{}": "Group with round brackets. For groups, as in S[a], list the members under [indices].",
    ";": "Put each equation on a line of its own.",
    "&|": "Join conditions with 'and' or 'or'.",
    "?:": "Write a choice as 'a if t < 30 else b'.",
    "\\\b\f": "Write no LaTeX commands. A long line may continue inside parentheses.",
    ".": "Write functions with no prefix, as in exp(x).",
    "∑∏": "Write out each term, or write sum(x[a]) with the members of a under [indices].",
    "±∓": "Choose one sign, or sweep a parameter over [-1, 1].",
}


class Token(NamedTuple):
    """A name includes its brackets, as in C[a,b]. A `fault` is a message, and an error only if its value is needed."""

    kind: Literal["number", "name", "sign", "end", "fault"]
    text: str


def is_name(text: str) -> bool:
    return bool(text) and _end_of_name(text, 0) == len(text)


def base_of(name: str) -> str:
    """S, of S[child]."""
    return name.partition("[")[0]


def subscripted(name: str, inside: str) -> str:
    """One spelling for a name and what its brackets hold."""
    parts = (" ".join(part.split()).strip("\"'") for part in inside.split(","))
    return f"{name}[{','.join(parts)}]"


def _in_name(character: str) -> bool:
    if is_raised(character):  # Normalising would turn I² into the name I2.
        return False
    if unicodedata.decomposition(character).startswith("<sub>"):
        return normalise(character).isalnum()
    return character != "·" and f"_{character}".isidentifier()


def _end_of_name(text: str, start: int) -> int:
    end = start
    if text[start].isidentifier():
        while end < len(text) and _in_name(text[end]):
            end += 1
    return end


def _end_of_exponent(text: str, start: int) -> int:
    """Unicode has no raised decimal point, so a dot between raised digits stands for one."""
    end = start
    while end < len(text):
        around = text[end - 1 : end + 2 : 2] if end > start else ""
        is_point = text[end] in ".*˙" and len(around) == 2 and all(c.isdigit() and is_raised(c) for c in around)
        if not (is_point or is_raised(text[end])):
            break
        end += 1
    return end


def _scan(text: str, indexed: bool) -> Iterator[Token]:
    """Each line's tokens and then an `end`. Errors have no place yet."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}.")
    for line in re.split("[\r\n\x85\u2028\u2029]", text):
        code = line.partition("#")[0]
        if dotted := _RAISED_POINT.search(code):
            raise InputError(f"'{dotted[0]}' may be a decimal or a product. Write it with '.' or with '*'.")
        yield from _scan_line(plain(code).rstrip(), indexed)
        yield Token("end", "")


def _scan_line(text: str, indexed: bool) -> Iterator[Token]:
    at = 0
    while at < len(text):
        start = at
        if piece := _PIECE.match(text, at):
            at = piece.end()
            if piece.lastgroup != "blank":
                yield Token("number" if piece.lastgroup == "number" else "sign", piece.group())
        elif (at := _end_of_exponent(text, start)) > start:
            if text[at:].lstrip().startswith(("^", "**")):
                raise InputError(f"'{text[start:at]}' is followed by another power. Show the order with parentheses.")
            exponent = plain(unicodedata.normalize("NFKC", re.sub("[*˙]", ".", text[start:at])))
            yield from _scan_line(f"^({exponent})", indexed)
        elif (at := _end_of_name(text, start)) > start:
            if at - start > MAX_NAME:
                raise InputError(f"the name '{text[start : start + 20]}...' is over {MAX_NAME} characters. Shorten it.")
            name = normalise(text[start:at])
            # Brackets are read as they stand, since a label may be 0-4 or 65+.
            if indexed and (brackets := _BRACKETS.match(text, at)):
                at = brackets.end()
                yield Token("name", subscripted(name, brackets[2]))
                yield from _scan_line(brackets[1], indexed)
            else:
                yield Token("sign" if name == "not" and _OPERAND.match(text, at) else "name", name)
        elif indexed and text[at] in "[]":
            raise InputError(
                "square brackets follow a name directly and hold its indices, as in C[a,b]. Group with round brackets."
            )
        else:
            advice = next((advice for group, advice in _ADVICE.items() if text[at] in group), "Remove it.")
            raise InputError(f"the character {text[at]!r} has no meaning here. {advice}")


def tokenize(text: str, place: str, indexed: bool = False) -> list[Token]:
    """The tokens of one expression, in which a line break is a blank."""
    if _RANGE.fullmatch(visible(text)):
        raise InputError(f"{place}: '{text}' may be a range or a difference. Write {{ start, stop, num }}, or use '-'.")
    try:
        return [token for token in _scan(text, indexed) if token.kind != "end"]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def equation_lines(text: str, indexed: bool = False) -> list[list[Token]]:
    """The tokens of each equation. One goes on past a line break while a parenthesis is open."""
    lines: list[list[Token]] = []
    line: list[Token] = []
    depth = 0
    try:
        for token in _scan(text, indexed):
            if token.kind != "end":
                depth += (token.text == "(") - (token.text == ")")
                line.append(token)
            elif line and depth <= 0:
                lines.append(line[:-1] if line[-1].text == "," else line)
                line, depth = [], 0
        if line:
            raise InputError("a '(' is never closed. Add the missing ')'.")
    except InputError as error:
        raise InputError(f"equation {len(lines) + 1}: {error}") from None
    return lines
