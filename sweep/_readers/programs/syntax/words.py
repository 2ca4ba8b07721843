"""The tokens of R, MATLAB and Julia."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_NUMBER = r"(?:\d[\d_]*+(?:\.(?![*/^'.])\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
_DOUBLE, _SINGLE = r'"(?:[^"\\]|\\.)*+"', r"'(?:[^'\n]|'')*+'"
_COMMON = r"[<>=!~]=|&&|\|\||\S"


def _pattern(blank: str, text: str, name: str, signs: str, number: str = _NUMBER) -> re.Pattern[str]:
    parts = {
        "blank": rf"[^\S\n]+|{blank}",
        "text": text,
        "number": number,
        "name": name,
        "sign": rf"{signs}|{_COMMON}|\n",
    }
    return re.compile("|".join(f"(?P<{kind}>{part})" for kind, part in parts.items()))


R = _pattern(
    r"#.*", rf"{_DOUBLE}|'(?:[^'\\]|\\.)*+'", r"(?:[^\W\d]|\.)[\w.]*+|`[^`\n]*+`", r"<<-|<-|->|%[^%\n]*%|\*\*|:::?|\|>",
    _NUMBER + "L?",
)  # fmt: skip
MATLAB = _pattern(r"[%#].*|\.\.\..*\n?", rf'"[^"\n]*+"|{_SINGLE}', r"[^\W\d]\w*+", r"\.[*/^']|[-+*/]=|\*\*")
JULIA = _pattern(
    r"#=[\s\S]*?=#|#.*",
    rf'"""[\s\S]*?"""|{_DOUBLE}',
    r"@\.|@?[^\W\d][\w\u0300-\u036f′]*+(?:!(?!=))?",
    r"\.\.\.|\.?[-+*/^]=|\.[<>=!]=|\.[-+*/^<>=&|]|->|::|//|=>|\|>",
)


class Word(NamedTuple):
    kind: str  # text, number, name, sign or end
    text: str
    line: int
    has_gap: bool  # before it

    @property
    def sign(self) -> str:
        """As syntax, which the inside of a string is not."""
        return "text" if self.kind == "text" else self.text

    @property
    def is_operand(self) -> bool:
        return self.kind in ("number", "name", "text") or self.text in (")", "]", "}", "'", ".'")


def words_of(text: str, pattern: re.Pattern[str]) -> Iterator[Word]:
    at, line, has_gap, last = 0, 1, False, Word("sign", "", 0, False)
    while found := pattern.match(text, at):
        kind, spelt = found.lastgroup or "", found[0]
        if pattern is MATLAB and spelt[0] == "'" and last.is_operand and not has_gap:
            kind, spelt = "sign", "'"  # a transpose
        if kind != "blank":
            yield (last := Word(kind, spelt, line, has_gap))
        at, line, has_gap = at + len(spelt), line + spelt.count("\n"), kind == "blank"
    yield Word("end", "", line, True)
