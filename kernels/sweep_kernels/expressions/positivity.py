"""Which expressions cannot be negative while the variables are not."""

from collections.abc import Collection

from .graph import ONE, ZERO, Node, apply, dependents, fold, ordered, product


def never_negative(root: Node, variables: Collection[Node]) -> Node:
    """A graph in the other symbols, which is 1 only where the form of `root` shows it."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op in ("add", "mul", "div", "min", "max"):
            return product(args)
        if node.op in ("floor", "pow", "tanh", "atan", "sinh", "asinh"):
            return args[0]
        return ONE if node.op in ("exp", "sqrt", "abs", "cosh", "lt", "le") else ZERO

    varying = dependents([root], variables)
    fixed = {node: apply("le", 0, node) for node in ordered([root]) if node not in varying}
    return fold([root], visit, fixed | dict.fromkeys(variables, ONE))[0]
