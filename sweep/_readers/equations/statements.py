"""Cuts pasted text into statements: drops comments and labels, joins continued lines and parts those that share one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sweep._support.errors import InputError, at

from .latex import from_latex, is_latex
from .parser import KEYWORDS, RESERVED
from .scripts import Script
from .tokens import CLOSERS, Piece, lines_of, scan
from .typography import plain, visible
from .vocabulary import Vocabulary

_RANGE = re.compile(r"[0-9.]+\s*[–—]\s*[0-9.]+")
_DEFINED = re.compile(r"\b(\w++)\s*+(?:=|<-)")
_TWO_WORDS = re.compile(r"[%\s]*+([^\W\d]\w*+),?\s++([^\W\d]\w*+)")
_NUMBERED = re.compile(r"^\s*+(?:\([0-9]+(?:\.[0-9]+)?[a-z]?\)|[0-9]+[.)](?=\s))(?=.*[=:])")  # as in (1) S' = ...
_OPERATOR = re.compile(r"\s*+(?:[-+*/^]|\.[*/^]|$)")
_JOINING = {"+", "-", "*", "/", "^", "**", ".*", "./", ".^"}
_UNFINISHED = {*_JOINING, *KEYWORDS, "=", ":", "&", "&&", "|", "||", "<", ">", "<=", ">="}
_STEPS = dict.fromkeys(CLOSERS, 1) | dict.fromkeys(CLOSERS.values(), -1)


class Statements(NamedTuple):
    each: list[list[Piece]]
    is_latex: bool
    is_pasted: bool  # in its layout or its signs
    script: Script
    joined: int  # the first statement that only a leading operator continues, from 1; or 0
    quotes: list[str]  # the user's own text for each
    faults: list[str]  # of the statements that are left empty


def expression_pieces(text: str, vocabulary: Vocabulary) -> tuple[list[Piece], bool]:
    """Of one expression, in which a line break is a blank; and whether it is LaTeX."""
    if _RANGE.fullmatch(visible(text)):
        raise InputError(f"'{text}' may be a range or a difference. Write {{ start, stop, num }}, or use '-'.")
    lines, latex = _plain_lines(text, vocabulary)
    return [piece for line in lines for piece in _unpunctuated(scan(line, vocabulary.indexed))], latex


def read_statements(text: str, vocabulary: Vocabulary) -> Statements:
    with at("[model] equations"):
        lines, latex = _plain_lines(text, vocabulary)
    cutter = _Cutter(vocabulary, {*_DEFINED.findall(text), *RESERVED, "pi"}, latex)
    for line, typed in zip(lines, _typed_rows(text, lines) if latex else lines, strict=True):
        try:
            cutter.read(line, typed)
        except InputError as error:
            cutter.give_up(str(error))
    if cutter.depth > 0:
        cutter.give_up("a bracket is never closed. Add the missing ')'.")
    cutter.close()
    is_pasted = latex or cutter.is_pasted or any(plain(line) != line for line in lines)
    return Statements(cutter.done, latex, is_pasted, cutter.script, cutter.joined, cutter.quotes, cutter.faults)


def _typed_rows(text: str, lines: list[str]) -> list[str]:
    """The LaTeX behind each line that defines something, if the two can be paired."""
    rows = [row for row in re.split(r"\n|\\\\", text) if "=" in row]
    if len(rows) != sum("=" in line for line in lines):
        return lines
    return [rows.pop(0) if "=" in line else "" for line in lines]


def _plain_lines(text: str, vocabulary: Vocabulary) -> tuple[list[str], bool]:
    lines = lines_of(text)
    if not is_latex("\n".join(line.partition("%")[0] for line in lines)):
        return lines, False
    known = (vocabulary.parameters, vocabulary.inputs, vocabulary.started, vocabulary.states, vocabulary.named)
    return from_latex("\n".join(lines), frozenset().union(*known)), True


def _unpunctuated(pieces: list[Piece]) -> list[Piece]:
    return pieces[:-1] if pieces and pieces[-1].text in (".", ";") else pieces


def _defines(pieces: list[Piece]) -> bool:
    return any(piece.text in ("=", "->") for piece in pieces) or assignment_at(pieces) >= 0


def assignment_at(pieces: list[Piece]) -> int:
    """Where the first '=' or '<-' outside brackets starts, or -1. After that, x<-1 is a comparison."""
    depth = 0
    for place, piece in enumerate(pieces):
        depth += _STEPS.get(piece.text, 0)
        if depth <= 0 and (
            piece.text == "=" or (piece.text == "<" and pieces[place + 1 : place + 2] == [Piece("sign", "-")])
        ):
            return place
    return -1


def _without_label(pieces: list[Piece]) -> list[Piece]:
    """A paper's (2), (2.1) or (2a), if punctuation or a wide gap sets it apart."""
    for size in 3, 4:
        label = "".join(piece.text for piece in pieces[-size:])
        if len(pieces) > size and re.fullmatch(r"\([0-9]+(\.[0-9]+)?[a-z]?\)", label):
            before = pieces[-size - 1]
            if before.text in (",", ".", ";"):
                return pieces[: -size - 1]
            is_operand = before.text in (")", "]") or (before.kind == "name" and len(before.text) == 1)
            if is_operand and pieces[-size].gap > 1:
                return pieces[:-size]
    return pieces


class _Cutter:
    def __init__(self, vocabulary: Vocabulary, defined: set[str], latex: bool) -> None:
        self.vocabulary, self.defined, self.latex = vocabulary, defined, latex
        self.script = Script()
        self.done: list[list[Piece]] = []
        self.open: list[Piece] = []
        self.quotes, self.faults, self.quote = list[str](), list[str](), ""
        self.depth = self.joined = 0
        self.is_continued = self.is_pasted = False

    def read(self, line: str, typed: str) -> None:
        goes_on = self.depth > 0 or self.is_continued or (bool(self.open) and self.open[-1].text in _UNFINISHED)
        code, dots, remark = (line if self.latex else self.uncommented(line, goes_on)).partition("...")
        code = code.rstrip()
        if not (goes_on or _OPERATOR.match(plain(code))):
            self.close()
        self.quote = (
            f"{self.quote} {typed}" if self.open and len(self.quote) < 1000 else self.quote if self.open else typed
        )
        if dots and (self.latex or re.search(r"^\W*[-+*]", remark)):
            raise InputError("'...' cannot stand for terms. Write each one, or sum(x[a]) with a under [indices].")
        if not code:
            return
        if not goes_on and self.script.passes_over(plain(code), self.vocabulary.is_stored):
            self.is_pasted = True
            return
        self.is_continued = bool(dots) or code.endswith("\\")
        code = code if goes_on else _NUMBERED.sub("", code)
        pieces = scan(code.removesuffix("\\"), self.vocabulary.indexed)
        if not pieces:
            return
        pieces[0] = pieces[0]._replace(gap=1)
        if goes_on:
            self.check_joint(pieces[0])
        elif _defines(pieces):
            self.close()
            self.quote = typed
        elif self.open:
            self.joined = self.joined or len(self.done) + 1
        self.is_pasted |= bool(self.open) and self.depth <= 0
        if self.depth + sum(_STEPS.get(piece.text, 0) for piece in pieces) > 0:
            pieces = _unpunctuated(pieces)
        elif (shorter := _without_label(pieces)) is not pieces:
            pieces, self.is_pasted = shorter, True
        self.add(pieces)

    def check_joint(self, first: Piece) -> None:
        if first.text == "-" and self.open[-1:] and self.open[-1].text == "-" and (self.latex or self.depth <= 0):
            raise InputError(
                "one line ends in '-' and the next starts with it, which may be one sign or two. Keep one."
            )

    def add(self, pieces: list[Piece]) -> None:
        for place, piece in enumerate(pieces, 1):
            self.depth += _STEPS.get(piece.text, 0)
            if self.depth <= 0 and (piece.text == ";" or (place == len(pieces) and piece.text == ".")):
                self.is_pasted |= place < len(pieces)
                self.close()
            elif place < len(pieces) or piece.text not in (".", ";"):
                self.open.append(piece)

    def close(self) -> None:
        statements = list(_between_commas(self.open))
        self.is_pasted |= len(statements) > 1
        self.done += statements
        self.quotes += [self.quote] * len(statements)
        self.open, self.depth = [], 0

    def give_up(self, cause: str) -> None:
        """On the statement that is open, so that those after it are still looked at."""
        self.faults.append(f"equation {len(self.done) + 1}: {cause}")
        self.done.append([])
        self.quotes.append(self.quote)
        self.open, self.depth, self.is_continued = [], 0, False

    def uncommented(self, line: str, goes_on: bool) -> str:
        """MATLAB's comments start with %, which is also the remainder of time."""
        start = len(line) - len(line.lstrip())
        for sign in re.finditer(r"(?:(;)\s*+)?%++", line):
            words = _TWO_WORDS.match(line, sign.end())
            is_prose = words and words[2] not in KEYWORDS and not all(map(self.is_known, words.groups()))
            if sign[1] or is_prose or (sign.start() == start and not goes_on):
                self.is_pasted = True
                return line[: sign.start()] + (sign[1] or "")
        return line

    def is_known(self, word: str) -> bool:
        return word in self.defined or self.vocabulary.has(word)


def _between_commas(pieces: list[Piece]) -> Iterator[list[Piece]]:
    """A comma parts two statements only where each defines something."""
    parts: list[list[Piece]] = [[]]
    depth = 0
    for piece in pieces[:-1] if pieces and pieces[-1].text == "," else pieces:
        depth += _STEPS.get(piece.text, 0)
        if depth <= 0 and piece.text == ",":
            parts.append([])
        else:
            parts[-1].append(piece)
    parts = [part for part in parts if [piece.text for piece in part] != ["and"]]
    if len(parts) == 1 or all(map(_defines, parts)):
        yield from filter(None, parts)
    else:
        yield pieces
