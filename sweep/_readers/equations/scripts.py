"""The lines around a script's equations. Those that change nothing are passed over, and the rest are refused."""

import re

from sweep._support.errors import InputError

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
_UNPACKING = re.compile(rf"[(\[]?(?P<names>{_NAME}(?: ?, ?{_NAME})++),?[)\]]? ?= ?(?P<whole>{_NAME})")
_ELEMENT = re.compile(
    rf"(?P<name>{_NAME}){_SET}(?P<whole>\w++)"
    r"""(?:\((?P<place>[0-9]{1,9})\)|\[\[?(?:(?P<index>[0-9]{1,9})|["'](?P=name)["'])\]\]?|[.$](?P=name))"""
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
        self.headers: list[list[str]] = []  # the arguments of each function
        self.unpacked: dict[str, dict[str, int | None]] = {}  # what is taken from each name, with any position from 0
        self.returned: list[str] = []
        self._first_index = 1

    def passes_over(self, line: str) -> bool:
        """`line` starts a statement."""
        code = " ".join(line[:_LONGEST].split()).rstrip("; ")
        if not code or len(line) > _LONGEST:
            return False
        if header := _HEADER.fullmatch(code):
            self.headers.append(_arguments(header[header.lastgroup or 0]))
            self._first_index = int(header.lastgroup != "python")
        elif result := _RESULT.fullmatch(code):
            self.returned += re.findall(_NAME, result["names"])
        elif _INERT.fullmatch(code):
            self._note_inert(code)
            return True
        elif unpacking := _UNPACKING.fullmatch(code):
            names = re.findall(_NAME, unpacking["names"])
            self.unpacked.setdefault(unpacking["whole"], {}).update({name: at for at, name in enumerate(names)})
        elif not self._takes_elements(code):
            for start, message in _REFUSALS.items():
                # None of these words is reserved, so each may also be defined.
                if re.match(start, code) and not _ASSIGNMENT.match(code):
                    raise InputError(message)
            return False
        self.is_seen = True
        return True

    def _note_inert(self, code: str) -> None:
        if code.startswith("global "):
            self.unpacked.setdefault("global", {}).update(dict.fromkeys(code.split()[1:]))
        elif code.startswith("with"):  # R unpacks these by names that the script does not show.
            self.unpacked = {name: {} for name in re.findall(_NAME, code)} | self.unpacked

    def _takes_elements(self, code: str) -> bool:
        """As in S = y[0], where y is an argument of the function."""
        parts = code.split(";")
        elements = [found for part in parts if (found := _ELEMENT.fullmatch(part.strip()))]
        if len(elements) < len(parts) or not all(any(x["whole"] in each for each in self.headers) for x in elements):
            return False
        for element in elements:
            number = element["place"] or element["index"]
            position = int(number) - self._first_index if number else None
            self.unpacked.setdefault(element["whole"], {})[element["name"]] = position
        return True


def _arguments(text: str) -> list[str]:
    """Without their annotations and defaults. MATLAB's ~ holds a place."""
    names = re.findall(rf"(?:^|,)[ *]*+({_NAME}|~)", re.sub(r"\[[^\[\]]*+\]|\([^()]*+\)", "", text))
    return names[1:] if names[:1] == ["self"] else names
