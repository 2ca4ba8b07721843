"""Formulas in our own notation as MathML, which browsers typeset with no script and no font of ours."""

import ast
import re
from xml.etree.ElementTree import Element

from sweep._present.plots.parts.text import GREEK

_TOKEN = re.compile(r"[0-9.]+(?:e[-+]?[0-9]+)?|([^\W\d]\w*(?:\[[^\]]*\])?)")
_CHOICE, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(5)
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "−", ast.Mod: "mod", ast.Lt: "<", ast.LtE: "≤"}

Part = tuple[Element, int]  # with how tightly it binds


def _tag(tag: str, *content: Element | str, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.text = "".join(each for each in content if isinstance(each, str))
    element.extend(each for each in content if isinstance(each, Element))
    return element


def name(text: str) -> Element:
    """`gamma1`, `mu_h` and `S[old]` get subscripts."""
    stem, _, members = text.removesuffix("]").partition("[")
    parts = re.fullmatch(r"([^\W\d_]+)_?([0-9]+)|([^_]+)_(.+)", stem)
    stem, index = (parts[1] or parts[3], parts[2] or parts[4]) if parts else (stem, "")
    letter, below = _tag("mi", GREEK.get(stem, stem)), ",".join(filter(None, [GREEK.get(index, index), members]))
    return _tag("msub", letter, _tag("mtext", below)) if below else letter


def derivative(state: str) -> Element:
    return _tag("mfrac", _tag("mrow", _tag("mi", "d"), name(state)), _tag("mrow", _tag("mi", "d"), _tag("mi", "t")))


def equations(rows: list[tuple[Element, str]]) -> list[Element] | None:
    """A block for each left side and its formula. None if one is cut short, or cannot be set."""
    try:
        return [_tag("math", left, _tag("mo", "="), _formula(text), display="block") for left, text in rows]
    except (SyntaxError, ValueError, KeyError, RecursionError):
        return None


def _formula(text: str) -> Element:
    """The notation is Python's, but for its names. It is parsed, and never evaluated."""
    names: list[str] = []

    def hidden(match: re.Match[str]) -> str:
        if not match[1] or match[1] in ("if", "else"):
            return match[0]
        names.append(match[1])
        return f"n{len(names) - 1}"

    return _set(ast.parse(_TOKEN.sub(hidden, text).replace("^", "**"), mode="eval").body, names)[0]


def _bracketed(*content: Element) -> Element:
    return _tag("mrow", _tag("mo", "("), *content, _tag("mo", ")"))


def _without_minus(node: ast.expr) -> ast.expr | None:
    """A product without the sign of its first factor, if that has one."""
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return operand
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if positive := _without_minus(left):
            return ast.BinOp(positive, op, right)
    return None


def _set(node: ast.expr, names: list[str]) -> Part:
    def within(child: ast.expr, level: int = _CHOICE) -> Element:
        element, binds = _set(child, names)
        return element if binds >= level else _bracketed(element)

    match node:
        case ast.Name(label):
            return name(names[int(label[1:])]), _ATOM
        case ast.Constant(int() | float() as value):
            digits, _, power = f"{value:.12g}".partition("e")
            if not power:
                return _tag("mn", digits), _ATOM
            ten = _tag("msup", _tag("mn", "10"), _tag("mn", str(int(power)).replace("-", "−")))
            return _tag("mrow", _tag("mn", digits), _tag("mo", "×"), ten), _PRODUCT
        case ast.UnaryOp(ast.USub(), operand):
            return _tag("mrow", _tag("mo", "−"), within(operand, _PRODUCT)), _SUM
        case ast.BinOp() if positive := _without_minus(node):
            return _set(ast.UnaryOp(ast.USub(), positive), names)
        case ast.BinOp(left, ast.Div(), right):
            return _tag("mfrac", within(left), within(right)), _PRODUCT
        case ast.BinOp(left, ast.Pow(), right):
            return _tag("msup", within(left, _ATOM), within(right)), _PRODUCT
        case ast.BinOp(left, ast.Mult(), right):
            # With a dot before it, a number is not read as part of the one before.
            factor = within(right, _PRODUCT)
            dotted = next(each for each in factor.iter() if each.text).tag == "mn" and factor.tag != "mfrac"
            between = _tag("mo", "·") if dotted else _tag("mspace", width="0.17em")
            return _tag("mrow", within(left, _PRODUCT), between, factor), _PRODUCT
        case ast.BinOp(left, op, right):
            is_mod = isinstance(op, ast.Mod)
            sides = within(left, _PRODUCT if is_mod else _SUM), within(right, _ATOM if is_mod else _PRODUCT)
            return _tag("mrow", sides[0], _tag("mo", _SIGNS[type(op)]), sides[1]), _COMPARISON if is_mod else _SUM
        case ast.Compare(left, [op], [right]):
            return _tag("mrow", within(left, _SUM), _tag("mo", _SIGNS[type(op)]), within(right, _SUM)), _COMPARISON
        case ast.IfExp(test, yes, no):
            words = [_tag("mtext", f"\u00a0{word}\u00a0") for word in ("if", "else")]
            return _tag("mrow", within(yes, _SUM), words[0], within(test, _COMPARISON), words[1], within(no)), _CHOICE
        case ast.Call(ast.Name(label), arguments):
            if (function := names[int(label[1:])]) == "sqrt":
                return _tag("msqrt", within(arguments[0])), _PRODUCT
            listed = [each for argument in arguments for each in (_tag("mo", ","), within(argument))]
            return _tag("mrow", _tag("mi", function), _bracketed(*listed[1:])), _ATOM
    raise ValueError
