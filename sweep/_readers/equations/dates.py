"""Finds a date that is typed inside an expression, where it would be a subtraction or a quotient."""

import re
from collections.abc import Sequence

from .tokens import Piece

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0?[1-9]|1[0-2])", r"(?:0?[1-9]|[12]\d|3[01])"
_WHOLE = re.compile(
    "|".join(
        sign.join(order)
        for sign in "-/"
        for order in [(_YEAR, _MONTH, _DAY), (_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR)]
    )
)
# No one writes a number with a leading zero, so it gives away 15/03/20, 2020-03 and 2020 - 03 - 01.
_PADDED = re.compile(rf"(?=(?:.*\D)?0[1-9](?!\d))(?:\d\d?([-/])\d\d?\1\d\d|{_YEAR}[-/]{_MONTH}|{_WHOLE.pattern})")


def date_in(pieces: Sequence[Piece]) -> str:
    """The first one, or ''."""
    for at, first in enumerate(pieces):
        for size in (5, 3) if first.kind == "number" else ():
            text = "".join(piece.text for piece in pieces[at : at + size])
            is_tight = not any(piece.gap for piece in pieces[at + 1 : at + size])
            if _PADDED.fullmatch(text) or (is_tight and _WHOLE.fullmatch(text)):
                return text
    return ""
