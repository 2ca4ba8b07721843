"""Tells a script from equations, without importing what reads one."""

import re

_SETS = r"[^\S\n]*+(?:=(?!=)|<-)"
# The first that is found names the language. Equations that are only spelled as in a script have none of these marks.
_MARKS = [
    ("Python", r"^\s*+def \w+ *\(|=\s*lambda [\w, ]+:"),
    ("Julia", r"= *function *\((?:\w+, *){3}\w+\) *$(?![\s\S]*<-)"),
    ("R", rf"{_SETS}\s*+function\s*+\(|\bwith ?\( ?as\.list"),
    ("MATLAB", r"^\s*+function\b[^(\n=]*+=(?<!function =)|@\("),
    ("Julia", r"^\s*+(?:@\w+ )?function [\w!]+ *\(|^\s*+[\w!]+\((?:\w+, *)?\w+, *p\w*, *t\) *= *(?:\[|begin|SA|@)"),
    (
        "R",
        r"<-[\s\S]*^\s*+(?:return ?\(|list ?\(|if ?\(|for ?\()",
    ),
    ("R", r"\w\[\[?\d+\]\]? *<-|<- *\w+[\[$]|<- *(?:c|user|parameter)\("),
    ("R", r"\binitial\(\w+\) *<-|::odin\(|^(?=[\s\S]*<-)[^#\n]*\b(?!np\.|math\.)[A-Za-z]\w*\.[A-Za-z]"),
    (
        "MATLAB",
        r"\w\((?:[1-9]\d*)(?:, *1)?\) *=(?!=)|= *\w+\([1-9]\d*\) *;|= *\[[^\]]*;[^\]]*\]|^\s*+end\b(?=[\s\S]*;)",
    ),
    ("Python", r"^\s*+return\b(?! *[='])|^\s*+(?:if|for)\b.*:\s*$|\w\[0\] *=(?!=)|= *\w+\[0\]\s*$"),
    ("Julia", r"^\s*+\w+\[\d+\] *=(?!=)"),
    ("Python", r"^\s*+\w+(?: *, *\w+)+ *= *\w+\s*$"),
]


def language_of(text: str, *, has_indices: bool) -> str | None:
    """None for equations. With indices, a bracket alone is no sign of a script."""
    code = re.sub(r"(?m)(?:#|^\s*+%).*|\\[A-Za-z]+.*", "", text)
    if "->" in code and not re.search(r"\b(?:def|function)\b", code):  # flows
        return None
    return next(
        (language for language, mark in _MARKS[: 5 if has_indices else None] if re.search(mark, code, re.M)), None
    )
