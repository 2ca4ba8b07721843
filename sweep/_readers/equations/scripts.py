"""The lines around a script's equations, which say nothing about them.

A store of format 1 or 2 holds a script as it was pasted, and was computed from the rates' names. `programs` reads a
script that is pasted now, so only the inert lines are met outside such a store.
"""

import re

_NAME = r"[^\W\d][\w.]*+"
_SET = " ?(?:=|<-) ?"
_INERT = re.compile(
    rf"import {_NAME}(?: as \w+)?|from {_NAME} import [\w ,*]+|library\(\w+\)|@{_NAME}|global [\w ]+|end|endfunction"
    rf"|with ?\( ?as\.list\([\w(), .]*+ ?\{{|\{{|[}}) ]*+|```\w*|\"{{3}}[^\"]*+\"{{3}}|(?:where|with|and):?"
    rf"|{_NAME}{_SET}{_NAME}::odin\(\{{"
)
_HEADER = re.compile(
    rf"def {_NAME} ?\(.*:|{_NAME}{_SET}function ?\(.*|function (?:\w++|\[[\w, ]*+\]) ?= ?{_NAME} ?\(.*"
)
_UNPACKING = re.compile(rf"[(\[]?{_NAME}(?: ?, ?{_NAME})++,?[)\]]? ?= ?{_NAME}")
_ELEMENT = re.compile(rf"""{_NAME}{_SET}(\w++)(?:\([0-9]+\)|\[\[?(?:[0-9]+|["']\w+["'])\]\]?|[.$]\w+)""")
_RESULT = re.compile(
    rf"(?:return\b|(?=list ?\()|{_NAME}{_SET}(?=\[[^,;]*+[,;]|c\()) ?(?:\(|\[|c\(|list ?\(|(?:np|numpy)\.array\(| )*+"
    rf"(?P<names>{_NAME}(?: ?[,;] ?{_NAME})*+,?)[\]) ]*+'?"
)
_LONGEST = 2_000  # characters in a line that is worth matching


class Script:
    def __init__(self) -> None:
        self.is_seen, self.returned, self._arguments = False, list[str](), set[str]()

    def passes_over(self, line: str, is_stored: bool) -> bool:
        """`line` starts a statement."""
        code = " ".join(line[:_LONGEST].split()).rstrip("; ")
        if not code or len(line) > _LONGEST:
            return False
        if result := _RESULT.fullmatch(code):
            self.returned += re.findall(_NAME, result["names"])
        elif _INERT.fullmatch(code):
            return True
        elif is_stored and _HEADER.fullmatch(code):
            self._arguments.update(re.findall(r"\w+", code))
        else:
            elements = [_ELEMENT.fullmatch(part.strip()) for part in code.split(";")]
            if not (is_stored and (_UNPACKING.fullmatch(code) or all(x and x[1] in self._arguments for x in elements))):
                return False
        self.is_seen = True
        return True
