"""A name is the same in any font, so two symbols that only a font tells apart are refused."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from sweep._support.errors import InputError

from .tokens import Piece, base_of
from .typography import GREEK
from .vocabulary import Vocabulary

# The words for each font in Unicode's names of letters. Italic and upright are both the usual font.
_FONTS = {
    "SCRIPT": "calligraphic",
    "FRAKTUR": "Fraktur",
    "BLACK-LETTER": "Fraktur",
    "DOUBLE-STRUCK": "blackboard",
    "SANS-SERIF": "sans-serif",
    "MONOSPACE": "typewriter",
    "BOLD": "bold",
    "SYMBOL": "variant",  # as ϕ is of φ
}
_PLAIN = "plain"
# Bold script stands for script, whose alphabet has gaps.
LATEX_FONTS = {
    **dict.fromkeys([r"\mathcal", r"\cal"], "BOLD SCRIPT"),
    **dict.fromkeys([r"\mathbf", r"\boldsymbol", r"\bm", r"\bf"], "BOLD"),
    r"\mathsf": "SANS-SERIF",
}
_SYMBOL = re.compile(rf"\s*+(?!d[^A-Za-z]|d$)({'|'.join(GREEK)}|[^\W\d_])(?![^\W\d_])")


def in_font(text: str, command: str) -> str:
    """With its first symbol in the font of a LaTeX command. Words, and the d of dS/dt, stay as they are."""
    if not (found := _SYMBOL.match(text)):
        return text
    at = found.start(1)
    letter = re.sub(r"^\w+ | LETTER", "", unicodedata.name(text[at], ""))
    try:
        return text[:at] + unicodedata.lookup(f"MATHEMATICAL {LATEX_FONTS[command]} {letter}") + text[at + 1 :]
    except KeyError:
        return text


def check_fonts(
    statements: Iterable[tuple[str, list[Piece]]], splits: Mapping[str, list[str]], vocabulary: Vocabulary
) -> None:
    """Each statement comes with its place. `splits` holds the factors of the names that run together."""
    names = [(place, piece) for place, pieces in statements for piece in pieces if piece.kind == "name"]
    if not any(piece.typed for _, piece in names):
        return
    first: dict[str, str] = {}
    for place, piece in names:
        for name, font in _symbols(piece, splits, vocabulary):
            if first.setdefault(name, font) != font:
                raise InputError(
                    f"{place}: '{name}' is written both as a {first[name]} and as a {font} letter, and a font does "
                    f"not make another name. If these are two things, rename one, as in {name}_2. If they are one, "
                    "write it in one font."
                )


def _symbols(piece: Piece, splits: Mapping[str, list[str]], vocabulary: Vocabulary) -> Iterator[tuple[str, str]]:
    """Each name that the piece runs together, with the font of its first letter."""
    name = base_of(piece.text)
    fonts = [_font(letter) for letter in piece.typed for _ in unicodedata.normalize("NFKC", letter)]
    is_rate = name.startswith("d") and not (vocabulary.has(name) or name in splits) and name[1:] in vocabulary.states
    at = int(is_rate)
    for part in [name[1:]] if is_rate else splits.get(name, [name]):
        yield part, fonts[at] if at < len(fonts) else _PLAIN
        at += 1 if part == "pi" and name[at] == "π" else len(part)


def _font(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    is_styled = unicodedata.normalize("NFKC", letter) != letter
    return next((font for word, font in _FONTS.items() if is_styled and word in words), _PLAIN)
