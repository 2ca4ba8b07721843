"""Prints formulas in the equation language."""

import math
import re
from collections.abc import Collection, Iterable, Mapping

from sweep._readers.equations import RESERVED
from sweep._readers.equations.tokens import MAX_NAME

from .formulas import COMPARISONS, NOT_FINITE, TIME, Formula

INITIAL = "initial_"
ZERO_NAME = ".zero"  # The language has only finite numbers, so infinity is 1/zero.
NEEDS_ZERO = NOT_FINITE | {"undefined"}

# From the loosest binding to the tightest.
_CHOICE, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
_NOT_CALLED = {"name", "initial", "choice", "negative", "rate", *NEEDS_ZERO}
_LIKE_A_DATE = re.compile(r"\b(?:\d{4}/\d\d?/\d\d?|\d\d?/\d\d?/\d{4})$")
_LONGEST = MAX_NAME - 15  # Leaves room for initial_ and for underscores.


def spell(names: Iterable[str], ops: Collection[str], states: Collection[str]) -> dict[str, str]:
    """What each name is called in the spec. The file's own ids come first. `ops` are those of all the formulas."""
    names, taken = list(names), {*RESERVED, "pi", *ops} - _NOT_CALLED
    spelled = {name: name for name in names if "." not in name and name not in taken and len(name) <= MAX_NAME}
    taken |= {*spelled, *(INITIAL + state for state in states)}
    for number, name in enumerate(sorted(names, key=lambda name: "." in name)):
        if name not in spelled:
            word = name.removeprefix(".").replace(".", "_")
            word = word if len(word) <= _LONGEST else f"{word[:_LONGEST]}_{number}"
            while word in taken:
                word += "_"
            taken.add(word)
            spelled[name] = word
    return spelled | {TIME.name: "t"}


class Printer:
    """`moving` names change between events, which the language's `==` does not allow."""

    def __init__(self, spelled: Mapping[str, str], moving: Collection[str], initial: str = INITIAL) -> None:
        self.spelled, self._moving, self._initial = spelled, moving, initial

    def value(self, x: Formula) -> str | float:
        return x.value if x.op == "number" else self.text(x)

    def text(self, x: Formula, loosest: int = _CHOICE) -> str:
        text, binding = self._print(x)
        return f"({text})" if binding < loosest else text

    def _print(self, x: Formula) -> tuple[str, int]:
        text, args = self.text, x.args
        match x.op:
            case "number":
                return repr(x.value).removesuffix(".0"), _SIGN if repr(x.value).startswith("-") else _ATOM
            case "name" | "initial":
                return (self._initial if x.op == "initial" else "") + self.spelled[x.name], _ATOM
            case "pi":  # As a term or a lone factor, the word would be taken for a parameter with no value.
                return repr(math.pi), _ATOM
            case "infinity" | "nan" | "undefined":
                zero = self.spelled[ZERO_NAME]
                return f"{1 if x.op == 'infinity' else zero}/{zero}", _PRODUCT
            case "+":
                return text(args[0], _SUM) + "".join(map(self._term, args[1:])), _SUM
            case "negative":
                return "-" + text(args[0], _PRODUCT if args[0].op in ("*", "/") else _POWER), _PRODUCT
            case "*" | "/":
                return self._product(x), _PRODUCT
            case "^":
                return f"{text(args[0], _ATOM)}^{text(args[1], _ATOM)}", _POWER
            case "==" if any(name in self._moving for name in x.names):
                a, b = (text(arg, _SUM) for arg in args)
                return f"{a} <= {b} and {a} >= {b}", _AND
            case op if op in COMPARISONS:
                return f"{text(args[0], _SUM)} {op} {text(args[1], _SUM)}", _COMPARISON
            case "and" | "or":
                return f" {x.op} ".join(text(arg, _NOT) for arg in args), _AND if x.op == "and" else _OR
            case "not":
                return f"not {text(args[0], _ATOM)}", _NOT
            case "choice":
                pieces = (
                    f"{text(a, _OR)} if {text(b, _OR)} else " for a, b in zip(args[::2], args[1::2], strict=False)
                )
                return "".join(pieces) + text(args[-1]), _CHOICE
        return f"{x.op}({', '.join(map(text, args))})", _ATOM

    def _product(self, x: Formula) -> str:
        parts = [self.text(arg, _POWER if i else _PRODUCT) for i, arg in enumerate(x.args)]
        if x.op == "/" or len(parts) > 2 or any(arg.op == "number" for arg in x.args):
            parts = ["pi" if arg.op == "pi" else part for arg, part in zip(x.args, parts, strict=True)]
        if x.op == "/" and _LIKE_A_DATE.search("/".join(parts)):
            parts[0] = f"({parts[0]})"
        return x.op.join(parts)

    def _term(self, x: Formula) -> str:
        text = self.text(x, _PRODUCT)
        return f" - {text[1:]}" if text.startswith("-") else f" + {text}"
