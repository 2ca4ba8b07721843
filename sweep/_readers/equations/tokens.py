"""Splits a line of text into names, numbers and signs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from sweep._support.errors import InputError

from .typography import is_raised, normalise, plain, signs_as_words

MAX_CHARACTERS = 1_000_000  # A dense model of 100 states takes a fifth of this.
MAX_NAME = 100  # An axis's name becomes a folder's name.

# What LaTeX says and plain text cannot: the ends of a fraction.
FRACTION_START, FRACTION_END = "\ue000", "\ue001"
CLOSERS = {"(": ")", "[": "]", "{": "}", FRACTION_START: FRACTION_END}

_PIECE = re.compile(
    r"""(?P<blank>\s+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?:np|numpy|jnp|[Mm]ath|scipy|sp|sympy|torch)\.(?P<library>[a-z]\w*)
      | (?P<sign>\*\*|[<>=!~:]=|--?>|&&|\|\||%%|\.[*/^]|[-+*/^%<>=(),'√\[\]{}.;:&|!~→⟶˙\ue000\ue001])""",
    re.VERBOSE,
)
_SAME = {":=": "=", "-->": "->", "→": "->", "⟶": "->"}
# Some journals print 0.5 as 0·5, but 2·10⁻³ is a product.
_RAISED_POINT = re.compile(r"(?<![\w.^])[0-9]++[·⋅∙•](?!10(?:\^|\*\*|[⁻⁺⁰¹²³⁴-⁹]))[0-9]+")
_BRACKETS = re.compile(r"('?)\[([^\[\]]*)\]")
_ASCII_NAME = re.compile(r"\w+", re.ASCII)
_POWER = re.compile(r"\s*(?:\^|\*\*)")
_ROUNDING = str.maketrans({"⌊": " math.floor(", "⌈": " math.ceil(", "⌋": ")", "⌉": ")", "∅": "0"})
_ADVICE = {
    "?": "Write a choice as 'a if t < 30 else b'.",
    "@": "For a product with a matrix, write sum(C[a,b]*I[b]) with [indices], or paste the whole function.",
    '$"': "Write each parameter by its name alone, and give its value under [parameters].",
    "⇌⇄↔": "Write one flow for each direction.",
    "∫": "Make the integral a state, whose rate is the integrand.",
    "∑∏": "Write out each term, or write sum(x[a]) with the members of a under [indices].",
    "±∓": "Choose one sign, or sweep a parameter over [-1, 1].",
}


class Token(NamedTuple):
    """A name includes its brackets, as in C[a,b]. A `fault` is a message, and an error only if its value is needed."""

    kind: Literal["number", "constant", "name", "sign", "end", "fault"]
    text: str


class Piece(NamedTuple):
    """A token as it was typed, after a `gap` of blanks. A `library` name had a prefix, as in np.exp."""

    kind: Literal["number", "name", "sign", "library"]
    text: str
    gap: int = 0
    typed: str = ""  # a name before it was normalised, if that changed it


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
        end = ascii_part.end() if (ascii_part := _ASCII_NAME.match(text, start)) else start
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


def lines_of(text: str) -> list[str]:
    """Without the comments that start with #. Like all errors here, its own has no place yet."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the text has {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}.")
    return [line.partition("#")[0] for line in re.split("[\r\n\x85\u2028\u2029]", text)]


def scan(line: str, indexed: bool) -> list[Piece]:
    """`indexed` makes square brackets part of the name that they touch."""
    if dotted := _RAISED_POINT.search(line):
        raise InputError(f"'{dotted[0]}' may be a decimal or a product. Write it with '.' or with '*'.")
    line = signs_as_words(line) if "₋" in line or "₊" in line else line
    return list(_scan(plain(line) if line.isascii() else plain(line).translate(_ROUNDING), indexed))


def _scan(text: str, indexed: bool) -> Iterator[Piece]:
    at, gap = 0, 0
    while at < len(text):
        start = at
        if piece := _PIECE.match(text, at):
            at = piece.end()
            if piece.lastgroup == "blank":
                gap = len(piece[0].expandtabs(2))
                continue
            if piece.lastgroup == "library":
                yield Piece("library", piece["library"], gap)
            else:
                yield Piece("number" if piece.lastgroup == "number" else "sign", _SAME.get(piece[0], piece[0]), gap)
        elif not text[at].isascii() and (at := _end_of_exponent(text, start)) > start:
            if _POWER.match(text, at):
                raise InputError(f"'{text[start:at]}' is followed by another power. Show the order with parentheses.")
            exponent = plain(unicodedata.normalize("NFKC", re.sub("[*˙]", ".", text[start:at])))
            yield from _scan(f"^({exponent})", indexed)
        elif (at := _end_of_name(text, start)) > start:
            if at - start > MAX_NAME:
                raise InputError(f"the name '{text[start : start + 20]}...' is over {MAX_NAME} characters. Shorten it.")
            name = normalise(text[start:at])
            typed = "" if name == text[start:at] else text[start:at]
            # Brackets are read as they stand, since a label may be 0-4 or 65+.
            if indexed and (brackets := _BRACKETS.match(text, at)):
                at = brackets.end()
                yield Piece("name", subscripted(name, brackets[2]), gap, typed)
                yield from _scan(brackets[1], indexed)
            else:
                yield Piece("name", name, gap, typed)
        else:
            advice = next((advice for group, advice in _ADVICE.items() if text[at] in group), "Remove it.")
            raise InputError(f"the character {text[at]!r} has no meaning here. {advice}")
        gap = 0


def as_text(tokens: Sequence[Token]) -> str:
    parts, follows_operand = [], False
    for kind, text in tokens:
        is_word = text in ("if", "else", "and", "or")
        if is_word or (follows_operand and text[0] in "+-%<>=!"):
            parts.append(f" {text} ")
        else:
            parts.append(f"{text} " if kind == "sign" and text in (",", "not") else text)
        follows_operand = text == ")" or not (kind == "sign" or is_word)
    return "".join(parts)
