"""Tells a script from equations, without importing what reads one."""

import re

# The first mark that is found names the language. Equations that are only spelled as in a script have none.
_HEADERS = [
    ("Python", r"^def \w+ *\(|=\s*lambda [\w, ]+:"),
    ("Julia", r"= *function *\((?:\w+, *){3}\w+\) *$(?![\s\S]*<-)"),
    ("R", r"(?:=|<-)\s*+function\s*+\(|\bwith ?\( ?as\.list"),
    ("MATLAB", r"^function\b[^(\n=]*+=(?<!function =)|@\("),
    ("Julia", r"^(?:@\w+ )?function [\w!]+ *\(|^[\w!]+\((?:\w+, *)?\w+, *p\w*, *t\) *= *(?:\[|begin|SA|@)"),
]
_STATEMENTS = [
    ("R", r"\A(?=[\s\S]*<-)[\s\S]*^(?:return|list|if|for) ?\("),
    ("R", r"\w\[\[?\d+\]\]? *<-|<- *\w+[\[$]|<- *(?:c|user|parameter)\(|\binitial\(\w+\) *<-|::odin\("),
    ("R", r"\A(?=[\s\S]*<-)[\s\S]*\b(?!np\.|math\.)[A-Za-z]\w*+\.[A-Za-z]"),
    ("MATLAB", r"\w\([1-9]\d*(?:, *1)?\) *=(?!=)|= *(?!log|ln\(|exp\(|sqrt\(|a?(?:sin|cos|tan))\w+\([1-9]\d*\) *;"),
    ("MATLAB", r"= *\[[^\];]{0,2000}+;|^end\b(?! *=)(?=[\s\S]*;)"),
    ("Python", r"^return\b(?! *[='])|^(?:if|for)\b.*:\s*$|\w\[0\] *=(?!=)|= *\w+\[0\]\s*$"),
    ("Julia", r"^\w+\[\d+\] *=(?!=)"),
    ("Python", r"^\w+(?: *, *\w+)+ *= *\w+\s*$"),
]
# A derivative as a paper writes it, which no language of scripts allows.
_DERIVATIVE = re.compile(
    r"(?m)(?:^|[;,&$])[^\S\n]*+(?:[d∂] ?\w++(?:\(t\))? ?/ ?[d∂] ?t *=|d ?/ ?dt\b.*=|\w++['′\u0307](?:\(t\))? *=(?!=)"
    r"|\\(?:dot|[dt]?frac)\b)"
)


def language_of(text: str, *, has_indices: bool) -> str | None:
    """None for equations. With indices, a bracket alone is no sign of a script."""
    code = re.sub(r'(?m)"""[^"]*+"""|(?:#|^[^\S\n]*+%|(?<=;) *%).*', "", text)
    code = "\n".join(filter(None, map(str.strip, code.split("\n"))))
    marks = _HEADERS if has_indices or _DERIVATIVE.search(code) else _HEADERS + _STATEMENTS
    code = re.sub(r"\\[A-Za-z].*", "", code)
    if re.search("->|→", code) and not re.search(r"\b(?:def|function)\b", code):  # flows
        return None
    return next((language for language, mark in marks if re.search(mark, code, re.M)), None)
