"""Python's own syntax tree, in the common form."""

import ast
import functools
import re
import textwrap
import warnings
from typing import Any

from .trees import LEADING, MEMORY, NOTHING, UNREADABLE, Tree, not_read

_SIGNS: dict[Any, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "%%", ast.FloorDiv: "%/%"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.MatMult: "%*%"},
    **{ast.USub: "neg", ast.UAdd: "pos", ast.Not: "!", ast.Invert: "!", ast.BitAnd: "&", ast.BitOr: "|"},
    **{ast.And: "and", ast.Or: "or", ast.Is: "is", ast.IsNot: "is not"},
}
_INERT = re.compile("jit|cache|vectorize|staticmethod|tf.function")  # decorators that change no value
_WITH_EFFECTS = ast.Assign | ast.AugAssign | ast.AnnAssign | ast.NamedExpr | ast.withitem | ast.Return | ast.Call
_MOST_MENDED = 100  # lines that are not Python, such as a notebook's commands


def parse_python(text: str) -> Tree:
    lines = _indented(textwrap.dedent(text).replace("^", "**").split("\n"))
    mended: set[int] = set()
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                return _block(ast.parse("\n".join(lines)).body)
        except (SyntaxError, ValueError, MemoryError) as error:
            number = min(getattr(error, "lineno", None) or 1, len(lines))
            line = lines[number - 1]
            if number in mended or len(mended) > _MOST_MENDED:
                raise SyntaxError(UNREADABLE, ("", min(mended), 0, "")) from None
            mended.add(number)
            # A stand-in that poisons what the line would have set, and keeps any block that it opens.
            indent, stand_in = re.match(r"\s*", line)[0], f"__unread__({line.strip()!r})"  # type: ignore[index]
            if isinstance(error, IndentationError) and re.match(r"\s*[-+]", line):
                indent = re.match(r"\s*", lines[number - 2])[0]  # type: ignore[index]
            lines[number - 1] = indent + (f"if {stand_in}:" if line.rstrip().endswith(":") else stand_in)


def _indented(lines: list[str]) -> list[str]:
    """A copy from a page may lose the indentation. That is harmless if the function has no inner block."""
    openers = [at for at, line in enumerate(lines) if line.partition("#")[0].rstrip().endswith(":")]
    body = [line for line in lines[openers[0] + 1 :] if line.strip()] if len(openers) == 1 else []
    if not body or body[0][0].isspace() or not lines[openers[0]].startswith("def "):
        return lines
    return [line if at <= openers[0] else f" {line}" for at, line in enumerate(lines)]


def _block(statements: list[ast.stmt]) -> Tree:
    return "block", [("line", each.lineno, _tree(each)) for each in statements]


def _function(arguments: ast.arguments, body: Tree) -> Tree:
    leading = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
    defaults = dict(zip(leading[::-1], arguments.defaults[::-1], strict=False))
    defaults |= {each.arg: x for each, x in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True) if x}
    defaults |= {"*": ast.Constant(arguments.vararg.arg)} if arguments.vararg else {}  # the name of its *args
    rest = [each.arg for each in (arguments.vararg, *arguments.kwonlyargs, arguments.kwarg) if each]
    return "function", leading + rest, {name: _tree(value) for name, value in defaults.items()}, [], body


def _op(sign: ast.AST, *operands: Tree) -> Tree:
    return ("op", _SIGNS[type(sign)], *operands) if type(sign) in _SIGNS else not_read(type(sign).__name__, *operands)


def _import(node: ast.Import | ast.ImportFrom) -> Tree:
    """An import only gives another name to a library or to one of its functions."""
    lines = []
    for each in node.names:
        whole = ("field", ("name", f"#{node.module}"), each.name) if isinstance(node, ast.ImportFrom) else None
        name = each.asname or each.name.partition(".")[0]
        lines.append(("line", node.lineno, ("assign", ("name", name), whole or ("name", f"#{each.name}"))))
    return "block", lines


def _tree(node: Any) -> Tree:
    match node:
        case None | ast.Pass() | ast.Assert() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
            return NOTHING
        case ast.Constant(number):
            return "const", float(number) if type(number) is int and abs(number) < 1e300 else number
        case ast.Name(word):
            return "name", word
        case ast.Expr(ast.UnaryOp() | ast.BinOp()):
            return "unread", LEADING, [], []
        case ast.Expr():
            return _tree(node.value)
        case ast.BinOp():
            chain: list[Any] = []
            while isinstance(node, ast.BinOp):  # A long sum is deep on its left.
                chain.append(node)
                node = node.left
            tree: Tree = _tree(node)
            for link in reversed(chain):
                tree = _op(link.op, tree, _tree(link.right))
            return tree
        case ast.UnaryOp(sign, operand):
            return _op(sign, _tree(operand))
        case ast.BoolOp(sign, [first, *rest]):
            return _op(sign, _tree(first), _tree(rest[0] if len(rest) == 1 else ast.BoolOp(sign, rest)))
        case ast.Compare(left, [sign, *signs], [right, *rest]):
            tree = _op(sign, _tree(left), _tree(right))
            return ("op", "&", tree, _tree(ast.Compare(right, signs, rest))) if rest else tree
        case ast.Call(ast.Name("__unread__"), [ast.Constant(str(line))]):
            sets = re.findall(r"\w+", line.partition("=")[0]) if "=" in line and not line.startswith("print") else []
            is_inert = re.match(r"print\b|[%!]", line)
            return NOTHING if is_inert else ("unread", LEADING if line[:1] in "+-" else UNREADABLE, sets, [])
        case ast.Call(callee, arguments, keywords):
            return "call", _tree(callee), list(map(_tree, arguments)), {x.arg: _tree(x.value) for x in keywords}
        case ast.Subscript(base, where):
            return "index", _tree(base), list(map(_tree, where.elts if isinstance(where, ast.Tuple) else [where]))
        case ast.Slice(start, stop, step):
            return "slice", _tree(start), _tree(stop), _tree(step)
        case ast.Attribute(base, word):
            return "field", _tree(base), word
        case ast.Starred(value):
            return "star", _tree(value)
        case ast.List(items) | ast.Tuple(items):
            return "list", list(map(_tree, items))
        case ast.Dict(keys, values):
            return "dict", [[_tree(key), _tree(value)] for key, value in zip(keys, values, strict=True)]
        case ast.ListComp(value, [loop]) | ast.GeneratorExp(value, [loop]) if len(loop.ifs) < 2:
            return "each", _tree(loop.target), _tree(loop.iter), _tree((*loop.ifs, ast.Constant(1))[0]), _tree(value)
        case ast.IfExp(test, yes, no):
            return "if", _tree(test), _tree(yes), _tree(no)
        case ast.If(ast.Compare(ast.Name("__name__")), body):
            return _block(body)
        case ast.If(test, yes, no):
            return "if", _tree(test), _block(yes), _block(no)
        case ast.For(target, items, body, []):
            return "for", _tree(target), _tree(items), _block(body)
        case ast.Assign(targets, value):
            return functools.reduce(lambda inner, target: ("assign", _tree(target), inner), targets, _tree(value))
        case ast.AnnAssign(target, _, value) | ast.NamedExpr(target, value):
            return "assign", _tree(target), _tree(value)
        case ast.AugAssign(target, sign, value):
            return "assign", _tree(target), ("op", "update", _tree(target), _op(sign, _tree(target), _tree(value)))
        case ast.Lambda(arguments, body):
            return _function(arguments, _tree(body))
        case ast.FunctionDef(word, arguments, _, marks) if not all(_INERT.search(ast.unparse(x)) for x in marks):
            tree = "unread", "this function's decorator is not read. Remove it, or write out what it does.", [], []
            return "assign", ("name", word), _function(arguments, ("block", [("line", node.lineno, tree)]))
        case ast.FunctionDef(word, arguments, body):
            return "assign", ("name", word), _function(arguments, _block([*body, ast.Return(lineno=node.lineno)]))
        case ast.ClassDef(word, body=body):
            return "assign", ("name", word), ("function", [], {}, [], _block(body))
        case ast.Return():
            return "return", _tree(getattr(node, "value", None))
        case ast.Break() | ast.Continue() | ast.Raise():
            return (type(node).__name__.lower(),)
        case ast.Global(words):
            return "global", words
        case ast.Nonlocal():
            return "unread", MEMORY, [], []
        case ast.Import() | ast.ImportFrom():
            return _import(node)
        case ast.withitem(value, target):
            return "assign", _tree(target), _tree(value)
    inner = [each for each in ast.walk(node) if isinstance(each, _WITH_EFFECTS)]
    return not_read(type(node).__name__.lower(), *(_tree(each) for each in inner if each is not node))
