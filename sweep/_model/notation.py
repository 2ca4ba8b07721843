"""Graphs written back in the equation language."""

import math
from collections.abc import Mapping, Set
from fractions import Fraction

from sweep_kernels.expressions.graph import ONE, ZERO, Node, fold, symbols_in

LONGEST = 400  # Characters. Shared parts are spelled out each time, which can double the text at every level.
_CHOICE, _EITHER, _BOTH, _NEGATION, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(9)
_INFIX = {
    "lt": (" < ", _COMPARISON),
    "le": (" <= ", _COMPARISON),
    "eq": (" == ", _COMPARISON),
    "or": (" or ", _EITHER),
    "and": (" and ", _BOTH),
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
    if node.op == "not":
        return f"not ({args[0][0]})", _NEGATION
    if node.op == "where":
        return f"{_within(args[1], _SUM)} if {_within(args[0], _EITHER)} else {args[2][0]}", _CHOICE
    if node.op not in _INFIX:
        return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
    sign, level = _INFIX[node.op]
    for factor, divisor in (0, 1), (1, 0):
        inverse = node.args[divisor].op == "div" and node.args[divisor].args[0] is ONE
        if node.op == "mul" and inverse and args[divisor][0].startswith("1/"):
            return _within(args[factor], level) + args[divisor][0][1:], level
    associative = node.op in ("add", "mul", "and", "or")
    text = (
        _within(args[0], level + (level in (_POWER, _COMPARISON))) + sign + _within(args[1], level + (not associative))
    )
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


def _as_logic(node: Node, conditions: Set[Node]) -> tuple[str, tuple[Node, ...]] | None:
    """The word and its operands, if `node` is what the parser makes of `and`, `or` or `not`."""
    if not node.args or node.args[0] not in conditions:
        return None
    if node.op == "mul" and node.args[1] in conditions:
        return "and", node.args
    if node.op == "where" and node.args[1] is ONE and node.args[2] in conditions:
        return "or", node.args[::2]
    return ("not", node.args[:1]) if node.op == "where" and node.args[1:] == (ZERO, ONE) else None


def show(root: Node, names: Mapping[Node, str] | None = None) -> str:
    """Parts of `root` that have `names` are shown by them."""

    def visit(node: Node, args: list[Text]) -> Text:
        text, level = _spell(node, args, pi)
        if (logic := _as_logic(node, conditions)) or node.op in ("lt", "le"):
            conditions.add(node)
        if logic:
            word, parts = logic[0], [texts[each] for each in logic[1]]
            sign, level = _INFIX.get(word, ("", _NEGATION))
            text = sign.join(_within(part, level) for part in parts) if sign else f"not ({parts[0][0]})"
        if (call := as_call(node)) and call[1] in texts:
            text, level = f"{call[0]}({texts[call[1]][0]})", _ATOM
        texts[node] = text if len(text) <= LONGEST else text[: LONGEST - 4] + " ...", level
        return texts[node]

    pi = "math.pi" if "pi" in (*(names or {}).values(), *(each.name for each in symbols_in([root]))) else "pi"
    texts, conditions = {node: (name, _ATOM) for node, name in (names or {}).items()}, set[Node]()
    return fold([root], visit, texts)[0][0]


def _exact(value: float) -> Text:
    if math.isinf(value):
        return _exact(math.copysign(1e300, value))
    if value < 0:
        return "-" + _exact(-value)[0], _SUM
    text, ratio = repr(value).removesuffix(".0"), Fraction(value).limit_denominator(100_000)
    if len(text) > 12 and float(ratio) == value:
        return f"{ratio.numerator}/{ratio.denominator}", _PRODUCT
    return _number(value, "math.pi") if len(text) > 12 and multiple_of_pi(value) else (text, _ATOM)


def written(root: Node, names: Mapping[Node, str]) -> str:
    """Like `show`, but whole and with every digit, for the reader to take back."""

    def visit(node: Node, args: list[Text]) -> Text:
        if node.op == "const":
            return _exact(node.value)
        if node.op == "input":
            return f"{args[0][0]}({args[1][0]})", _ATOM
        if node.op == "mod" or (node.op == "pow" and args[0][0] == "e"):
            return f"{node.op}({args[0][0]}, {args[1][0]})", _ATOM
        if node.op in ("mul", "div") and args[0][0].startswith("-") and node.args[0].op not in ("add", "sub", "where"):
            return _spell(node, [(args[0][0], _PRODUCT if args[0][1] == _SUM else args[0][1]), args[1]], "")[0], _SUM
        return _spell(node, args, "")

    texts: dict[Node, Text] = {}
    waiting = [root]
    while waiting:  # Not `fold`, which would copy all the names for each line.
        node = waiting[-1]
        if missing := [arg for arg in node.args if arg not in texts and arg not in names]:
            waiting += missing
        else:
            texts[waiting.pop()] = visit(node, [texts.get(arg) or (names[arg], _ATOM) for arg in node.args])
    return names.get(root) or texts[root][0]
