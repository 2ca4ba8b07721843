"""Graphs written back in the equation language."""

import math
from collections.abc import Mapping
from fractions import Fraction

from sweep_kernels.expressions.graph import ONE, ZERO, Node, fold, symbols_in

LONGEST = 400  # Characters. Shared parts are spelled out each time, which can double the text at every level.
_CHOICE, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_INFIX = {
    "lt": (" < ", _COMPARISON),
    "le": (" <= ", _COMPARISON),
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
    "mod": (" % ", _PRODUCT),
    "pow": ("^", _POWER),
}
Text = tuple[str, int]


def _within(part: Text, level: int) -> str:
    return part[0] if part[1] >= level else f"({part[0]})"


def multiple_of_pi(value: float) -> Fraction | None:
    """The parser folds 2*pi/365 into one number. This finds the 2/365 again."""
    if not 0 < abs(value) < 1e4:
        return None
    ratio = Fraction(value / math.pi).limit_denominator(2000)
    return ratio if math.isclose(ratio * math.pi, value, rel_tol=1e-15) else None


def _number(value: float, pi: str) -> Text:
    if value < 0:
        return "-" + _number(-value, pi)[0], _SUM
    if ratio := multiple_of_pi(value):
        above = pi if ratio.numerator == 1 else f"{ratio.numerator}*{pi}"
        return above if ratio.denominator == 1 else f"{above}/{ratio.denominator}", _ATOM if ratio == 1 else _PRODUCT
    return f"{value:.12g}", _ATOM


def _spell(node: Node, args: list[Text], pi: str) -> Text:
    if not args:
        return (node.name, _ATOM) if node.name else _number(node.value, pi)
    if node.op == "clip":
        return args[0]
    if node.op == "neg":
        return "-" + _within(args[0], _PRODUCT), _SUM
    if node.op == "where":
        return f"{_within(args[1], _SUM)} if {_within(args[0], _COMPARISON)} else {args[2][0]}", _CHOICE
    if node.op not in _INFIX:
        return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
    sign, level = _INFIX[node.op]
    for factor, divisor in (0, 1), (1, 0):
        inverse = node.args[divisor].op == "div" and node.args[divisor].args[0] is ONE
        if node.op == "mul" and inverse and args[divisor][0].startswith("1/"):
            return _within(args[factor], level) + args[divisor][0][1:], level
    associative = node.op in ("add", "mul")
    text = _within(args[0], level + (node.op == "pow")) + sign + _within(args[1], level + (not associative))
    return text, _SUM if node.op == "mod" else level  # A sign or a factor before it would join its left side.


def as_call(node: Node) -> tuple[str, Node] | None:
    """The name and the argument, if `node` spells a function that has no operation of its own."""
    if node.op == "neg" and node.args[0].op == "floor" and (inner := node.args[0].args[0]).op == "neg":
        return "ceil", inner.args[0]
    if node.op == "sub" and all(arg.op == "lt" for arg in node.args):
        zero, argument = node.args[0].args
        if zero is ZERO and node.args[1].args == (argument, ZERO):
            return "sign", argument
    return None


def show(root: Node, names: Mapping[Node, str] | None = None) -> str:
    """Parts of `root` that have `names` are shown by them."""

    def visit(node: Node, args: list[Text]) -> Text:
        text, level = _spell(node, args, pi)
        if (call := as_call(node)) and call[1] in texts:
            text, level = f"{call[0]}({texts[call[1]][0]})", _ATOM
        texts[node] = text if len(text) <= LONGEST else text[: LONGEST - 4] + " ...", level
        return texts[node]

    pi = "math.pi" if "pi" in (*(names or {}).values(), *(each.name for each in symbols_in([root]))) else "pi"
    texts = {node: (name, _ATOM) for node, name in (names or {}).items()}
    return fold([root], visit, texts)[0][0]
