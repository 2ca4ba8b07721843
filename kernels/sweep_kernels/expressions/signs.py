"""What is known of an expression from the signs of its parts: its own sign, and its value when states are zero."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from .functions import Sign, sign_of
from .graph import ONE, ZERO, Node, apply, const, dependents, fold, ordered, product, rebuild


class Signs:
    """`known` gives some nodes the sign 1 or -1. A call gives the sign of any node, or 0 if it is not known."""

    def __init__(self, known: Mapping[Node, int]) -> None:
        self._signs = dict(known)

    def __call__(self, root: Node) -> int:
        waiting = [root]
        while waiting:
            node = waiting.pop()
            if node in self._signs:
                continue
            if unknown := [arg for arg in node.args if arg not in self._signs]:
                waiting += [node, *unknown]
            else:
                self._signs[node] = self._of(node, [self._signs[arg] for arg in node.args])
        return self._signs[root]

    def _of(self, node: Node, args: list[int]) -> int:
        match node.op:
            case "const":
                return (node.value > 0) - (node.value < 0)
            case "add" | "min" | "max" | "where":
                return args[-1] if args[-2] == args[-1] else 0
            case "sub" if node.args[0] is ONE and node.args[1].op == "exp":
                return -self._signs.get(node.args[1].args[0], 0)
            case "sub":
                return args[0] if args[0] == -args[1] else 0
            case "mul" | "div":
                return args[0] * args[1]
            case "neg":
                return -args[0]
            case "pow" | "clip":
                return max(args[0], 0)
        sign = sign_of(node.op)
        return args[0] if sign is Sign.KEPT else int(sign is Sign.POSITIVE)


def never_negative(root: Node, known: Mapping[Node, Node]) -> Node:
    """A graph that is 1 only where the form of `root` shows that it is not negative. Some parts' are `known`."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op in ("sqrt", "abs", "lt", "le") or sign_of(node.op) is Sign.POSITIVE:
            return ONE
        if node.op in ("add", "mul", "div", "min", "max", "where"):
            return product(args[-2:])
        if node.op in ("floor", "pow") or sign_of(node.op) is Sign.KEPT:
            return args[0]
        return const(node.op == "const" and node.value >= 0)

    return fold([root], visit, known)[0]


def sign_condition(root: Node, populations: Collection[Node]) -> Node:
    """The same as a condition on the other symbols, for `populations` that are not negative."""
    varying = dependents([root], populations)
    fixed = {node: apply("le", 0, node) for node in ordered([root]) if node not in varying}
    return never_negative(root, fixed | dict.fromkeys(populations, ONE))


def at_zero(roots: Sequence[Node], states: Collection[Node], signs: Signs | None = None) -> list[Node]:
    """With these states at 0. A power of 0 is taken to be 0, which the residual at a solution later confirms.

    The `signs` of parameters decide such as min(r*I, capacity).
    """

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "pow" and (args[0] is ONE or (args[0] is ZERO and args[1].value >= 0)):
            return args[0]
        if signs and node.op in ("min", "max", "lt", "le") and args.count(ZERO) == 1:
            other = args[args[0] is ZERO]
            if sign := signs(other):
                value = rebuild(node, [arg if arg is ZERO else const(sign) for arg in args])
                return other if node.op in ("min", "max") and value is not ZERO else value
        return rebuild(node, args)

    return fold(roots, visit, dict.fromkeys(states, ZERO))


def vanishing(nodes: Iterable[Node], small: Collection[Node]) -> set[Node]:
    """Those of the ordered `nodes` that are sums of multiples of `small`, and so are 0 without them."""
    found = set(small)
    for node in nodes:
        op, args = node.op, node.args
        if op == "mul":
            zero = args[0] in found or args[1] in found
        elif op in ("add", "sub", "where"):
            zero = args[-2] in found and args[-1] in found
        else:
            zero = op in ("div", "neg") and args[0] in found
        if zero:
            found.add(node)
    return found
