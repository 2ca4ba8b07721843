"""The tokens of an expression, typeset in the order and with the numbers that were typed."""

import ast
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from sweep._readers.equations import MORE_FUNCTIONS
from sweep._readers.equations.parser import KEYWORDS
from sweep._readers.equations.tokens import Piece, Token

from .mathml import bracketed, letter, name, number, root, row, sign, tag, word

Tokens = Sequence[Token | Piece]
Part = tuple[Element, int]  # with how tightly it binds

_CHOICE, _EITHER, _BOTH, _NEGATION, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(8)
_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "−", ast.UAdd: "+", ast.USub: "−"},
    **{ast.Lt: "<", ast.LtE: "≤", ast.Gt: ">", ast.GtE: "≥", ast.Eq: "=", ast.NotEq: "≠"},
}


def typeset(tokens: Tokens) -> list[Element] | None:
    """The terms of the expression, between which a line may break. None if it is cut short or nested too deeply."""
    try:
        node, setter, terms = _tree(tokens), _Setter(tokens), []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            terms.append(row(sign(_SIGNS[type(node.op)]), setter.within(node.right, _PRODUCT)))
            node = node.left
        return [setter.within(node, _SUM if terms else _CHOICE), *reversed(terms)]
    except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
        return None


def _tree(tokens: Tokens) -> ast.expr:
    """Our grammar is Python's. Each operand stands in as its place among the tokens, and nothing is evaluated."""
    words = []
    for place, token in enumerate(tokens):
        if token.text == "√":  # Without brackets it is a sign, for which ~ is free.
            words.append(f"n{place}" if tokens[place + 1].text == "(" else "~")
        else:
            is_operand = token.kind != "sign" and token.text not in KEYWORDS
            words.append(f"n{place}" if is_operand else token.text.replace("^", "**"))
    return ast.parse(" ".join(words), mode="eval").body


def _without_minus(node: ast.expr) -> ast.expr | None:
    """A product without the sign of its first factor, if that has one."""
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return operand
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if positive := _without_minus(left):
            return ast.BinOp(positive, op, right)
    return None


def _end(element: Element, side: int) -> Element:
    """The first or last symbol, or fraction."""
    while element.tag in ("mrow", "msub", "msup"):
        element = element[side if element.tag == "mrow" else 0]
    return element


def _times(left: Element, right: Element) -> Element:
    """A dot keeps a number, or a name of several letters, from being read as part of its neighbour."""
    before, after = _end(left, -1), _end(right, 0)
    has_word = any(each.tag == "mi" and len(each.text or "") > 1 for each in (before, after))
    is_dotted = has_word or after.tag == "mn" or (before.tag, after.tag) == ("mn", "mfrac")
    return row(left, sign("·") if is_dotted else tag("mspace", width="0.17em"), right)


class _Setter:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = {f"n{place}": token for place, token in enumerate(tokens)}

    def within(self, node: ast.expr, level: int = _CHOICE) -> Element:
        element, binds = self._set(node)
        return element if binds >= level else bracketed(element)

    def _set(self, node: ast.expr) -> Part:
        within = self.within
        match node:
            case ast.Name(label):
                return self._operand(self._tokens[label])
            case ast.Call(ast.Name(label), arguments):
                return self._call(self._tokens[label].text, arguments)
            case ast.UnaryOp(ast.Invert(), operand):
                return self._call("sqrt", [operand])
            case ast.UnaryOp(ast.Not(), operand):
                return row(word("not "), within(operand, _ATOM)), _NEGATION
            case ast.UnaryOp(op, operand):
                return row(tag("mo", _SIGNS[type(op)]), within(operand, _PRODUCT)), _SUM
            case ast.BinOp() if positive := _without_minus(node):
                return self._set(ast.UnaryOp(ast.USub(), positive))
            case ast.BinOp(left, ast.Div(), right):
                return tag("mfrac", within(left), within(right)), _PRODUCT
            case ast.BinOp(left, ast.Pow(), right):
                return tag("msup", within(left, _ATOM), within(right)), _PRODUCT
            case ast.BinOp(left, ast.Mult(), right):
                return _times(within(left, _PRODUCT), within(right, _PRODUCT)), _PRODUCT
            case ast.BinOp(left, ast.Mod(), right):
                return self._call("mod", [left, right])
            case ast.BinOp(left, op, right):
                return row(within(left, _SUM), sign(_SIGNS[type(op)]), within(right, _PRODUCT)), _SUM
            case ast.Compare(left, ops, others):
                signs = [sign(_SIGNS[type(op)]) for op in ops]
                return self._listed([left, *others], signs, _SUM), _COMPARISON
            case ast.BoolOp(op, values):
                text, level = (" and ", _BOTH) if isinstance(op, ast.And) else (" or ", _EITHER)
                return self._listed(values, [word(text) for _ in pairwise(values)], _NEGATION), level
            case ast.IfExp(test, yes, no):
                parts = within(yes, _SUM), word("  if "), within(test, _EITHER), word(",  else "), within(no)
                return row(*parts), _CHOICE
        raise ValueError

    @staticmethod
    def _operand(token: Token | Piece) -> Part:
        if token.kind == "number":
            element = number(token.text)
            return element, _ATOM if element.tag == "mn" else _PRODUCT
        # The constant is upright, as a parameter may be called pi too.
        return name(token.text) if token.kind == "name" else word(
            token.text.removeprefix("math.").replace("pi", "π")
        ), _ATOM

    def _call(self, function: str, arguments: list[ast.expr]) -> Part:
        def listed(nodes: list[ast.expr]) -> Element:
            return self._listed(nodes, [tag("mo", ",") for _ in pairwise(nodes)], _CHOICE)

        if function in ("sqrt", "√"):
            return root(listed(arguments)), _PRODUCT
        if function == "sum":
            sigma = tag("mtext", "Σ", mathsize="140%")
            head = tag("msub", sigma, listed(arguments[1:])) if arguments[1:] else sigma
            return row(head, bracketed(self.within(arguments[0]))), _PRODUCT
        # An input has the name that it has elsewhere, but log10 has no subscript.
        return row(
            letter(function) if function in MORE_FUNCTIONS else name(function), bracketed(listed(arguments))
        ), _ATOM

    def _listed(self, nodes: list[ast.expr], between: list[Element], level: int) -> Element:
        first, *rest = (self.within(node, level) for node in nodes)
        return row(first, *(each for pair in zip(between, rest, strict=True) for each in pair))
