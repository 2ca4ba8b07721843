"""The lines around a script's equations. Those that change nothing are passed over, and the rest are refused."""

import re

from sweep._errors import InputError

_NAME = r"[^\W\d][\w.]*+"
_NAMES = rf"{_NAME}(?: ?[,;] ?{_NAME})*+,?"
_SET = " ?(?:=|<-) ?"
_HEADER = re.compile(
    rf"def {_NAME} ?\((?P<python>.*)\)(?: ?->[^:]*+)? ?:"
    rf"|{_NAME}{_SET}function ?\((?P<r>[^()]*+)\) ?\{{?"
    rf"|function (?:\w++|\[[\w, ]*+\]) ?= ?{_NAME} ?\((?P<matlab>[^()]*+)\)"
)
_INERT = re.compile(
    rf"import {_NAME}(?: as \w+)?|from {_NAME} import [\w ,*]+|library\(\w+\)|@{_NAME}|global [\w ]+|end|endfunction"
    rf"|with ?\( ?as\.list\([\w(), .]*+ ?\{{|\{{|[}}) ]*+|```\w*|\"{{3}}[^\"]*+\"{{3}}|(?:where|with|and):?"
    rf"|{_NAME}{_SET}{_NAME}::odin\(\{{"
)
_UNPACKING = re.compile(rf"[(\[]?(?P<names>{_NAME}(?: ?, ?{_NAME})++),?[)\]]? ?= ?{_NAME}")
_ELEMENT = re.compile(
    rf"(?P<name>{_NAME}){_SET}(?P<whole>\w++)"
    r"""(?:\([0-9]+\)|\[\[?(?:[0-9]+|["'](?P=name)["'])\]\]?|[.$](?P=name))"""
)
_RESULT = re.compile(
    rf"(?:return\b|(?=list ?\()|{_NAME}{_SET}(?=\[[^,;]*+[,;]|c\()) ?(?:\(|\[|c\(|list ?\(|(?:np|numpy)\.array\(| )*+"
    rf"(?P<names>{_NAMES})[\]) ]*+'?"
)
_REFUSALS = {
    r"return\b|list ?\(": "only a plain list of the rates' names can be returned. "
    "Give each rate its own line, as in dSdt = ..., and remove this one.",
    r"(?:if|elif|elseif|else|switch)\b|\} ?else\b": "an 'if' statement is not read. "
    "Write the choice in one expression, as in beta = low if t > 30 else high.",
    r"(?:for|while)\b": "a loop is not read. Write S[a], with the members of a under [indices].",
    r"(?:def|function|with)\b": "this line of a script is not read. Remove it, and keep the equations.",
}
_LONGEST = 2_000  # characters in a line that is worth matching
_ASSIGNMENT = re.compile(r"\w+(?:\[| ?(?:[='→/]|<-|->|\(t\)))")


class Script:
    def __init__(self) -> None:
        self.is_seen = False
        self.returned: list[str] = []
        self._arguments: set[str] = set()

    def passes_over(self, line: str) -> bool:
        """`line` starts a statement."""
        code = " ".join(line[:_LONGEST].split()).rstrip("; ")
        if not code or len(line) > _LONGEST:
            return False
        if header := _HEADER.fullmatch(code):
            self._arguments |= set(re.findall(r"\w+", header[header.lastgroup or 0]))
        elif result := _RESULT.fullmatch(code):
            self.returned += re.findall(_NAME, result["names"])
        elif _INERT.fullmatch(code):
            return True
        elif not (_UNPACKING.fullmatch(code) or all(map(self._is_element, code.split(";")))):
            for start, message in _REFUSALS.items():
                # None of these words is reserved, so each may also be defined.
                if re.match(start, code) and not _ASSIGNMENT.match(code):
                    raise InputError(message)
            return False
        self.is_seen = True
        return True

    def _is_element(self, code: str) -> bool:
        """As in S = y[0], where y is an argument of the function."""
        element = _ELEMENT.fullmatch(code.strip())
        return bool(element and element["whole"] in self._arguments)
