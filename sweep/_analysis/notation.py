"""Graphs written back in the equation language."""

from sweep_kernels.graph import ONE, Node, fold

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


def _spell(node: Node, args: list[Text]) -> Text:
    if not args:
        return node.name or f"{node.value:.12g}", _SUM if node.value < 0 else _ATOM
    if node.op == "neg":
        return "-" + _within(args[0], _PRODUCT), _SUM
    if node.op == "where":
        return f"{_within(args[1], _SUM)} if {_within(args[0], _COMPARISON)} else {args[2][0]}", _CHOICE
    if node.op not in _INFIX:
        return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM
    sign, level = _INFIX[node.op]
    if node.op == "mul" and node.args[1].op == "div" and node.args[1].args[0] is ONE:
        return _within(args[0], level) + args[1][0][1:], level
    associative = node.op in ("add", "mul") and node.args[1].op != "mod"
    return _within(args[0], level + (node.op == "pow")) + sign + _within(args[1], level + (not associative)), level


def show(root: Node) -> str:
    def visit(node: Node, args: list[Text]) -> Text:
        text, level = _spell(node, args)
        return text if len(text) <= LONGEST else text[: LONGEST - 4] + " ...", level

    return fold([root], visit)[0][0]
