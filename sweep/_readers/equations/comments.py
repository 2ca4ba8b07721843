"""Turns the block comments of MATLAB, Octave, Julia and LaTeX into comments that start with #."""

import re

from sweep._support.errors import InputError

from .latex import is_latex
from .tokens import lines_of

# Each mark has a line to itself, and blocks may nest.
_OPENER = re.compile(r"[%#]\{|#=|\\begin\{comment\}")
_CLOSER = re.compile(r"[%#]\}|=#|\\end\{comment\}")
_INLINE = re.compile(r"^([^#\n]*+)#= [^#\n]* =#(?=[^\S\n]*+[^\s#])", re.M)


def with_line_comments(text: str) -> str:
    """The text with the same words, in which no line of a block comment reads as an equation."""
    result = _commented(text, "")
    # To LaTeX, %{ comments out its own line and no more.
    if result != text and is_latex("\n".join(line.partition("%")[0] for line in lines_of(result))):
        result = _commented(text, "\\")
    if _INLINE.search(result):
        raise InputError("a comment runs from '#' to the end of its line. Move the one in '#= ... =#' there.")
    return result


def _commented(text: str, start: str) -> str:
    """Only the marks that begin with `start` count."""
    lines, opened = [], list[str]()
    for line in text.splitlines(keepends=True):
        mark = line.strip()
        if mark.startswith(start) and _OPENER.fullmatch(mark):
            opened.append(mark)
        lines.append(f"# {line}" if opened else line)
        if opened and mark.startswith(start) and _CLOSER.fullmatch(mark):
            opened.pop()
    if opened:
        raise InputError(f"the block comment that starts with '{opened[0]}' never ends. Close it, or remove that line.")
    return "".join(lines)
