"""How each term of a solution's Taylor series follows from those before it, as graphs.

Term k of a quantity is its k-th derivative times STEP^k / k!. Each operation's terms follow from those of its
arguments (Jorba and Zou, Experimental Mathematics 14, 2005), and the rates' term k is k + 1 times the states'
term k + 1. A linear operation costs one instruction a term, so only products and functions are dear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, apply, dependents, ordered, symbol, symbols_in
from sweep_kernels.expressions.matrix_products import Dot

STEP = symbol("#step")  # The steppers want h f, and h costs least as a factor of the constants in f.
K, SHARE, NEXT_SHARE = symbol("#k"), symbol("#1/k"), symbol("#1/(k + 1)")
LOGARITHMS = "log", "log1p", "logsize"


def is_linear(node: Node, varying: set[Node]) -> bool:
    if node.op == "mul":
        return not varying.issuperset(node.args)
    if node.op == "where":
        return node.args[0] not in varying
    return node.op in ("add", "sub", "neg", "clip") or isinstance(node.op, Dot)


def expanded(rates: Sequence[Node]) -> list[Node]:
    """The nodes that have terms, in order: all but those that only give an `exp_clamped` its first value."""
    nodes, needed = ordered(rates), set(rates)
    for node in reversed(nodes):
        if node in needed:
            needed.update(node.args[node.op == "exp_clamped" :])
    return [node for node in nodes if node in needed]


@dataclass
class _Terms:
    """Term 0 and term k of a quantity."""

    start: Node
    term: Node = ZERO


class Recurrence:
    """`newest` has a symbol for term k of each state, and of time. `first` are their terms 1, and `following` k + 1.

    Those depend on the states, `slopes`, STEP, k and the symbols of `carried` and `middles`. The values of `carried`
    are by-products of the slopes, so a step need not compute them again. Each of `middles` is the sum of
    left[j] right[k - j] for 0 < j < k, and names the terms k of left and right. `factors` lists all of these.
    """

    def __init__(self, rates: Sequence[Node], states: Sequence[Node]) -> None:
        self._variables = [*states, TIME]
        self._varying = dependents(rates, self._variables)
        self.slopes = [symbol(f"#slope{i}") for i in range(len(states))]
        self.newest = [symbol(f"#term{i}") for i in range(len(self._variables))]
        self.first = [*(STEP * slope for slope in self.slopes), STEP]
        self._symbols: dict[Node, Node] = {}
        self._products: dict[Node, tuple[_Terms, _Terms]] = {}
        nodes = [node for node in expanded(rates) if node in self._varying and node.args]
        self._terms = {node: _Terms(self._start(node)) for node in (*self._variables, *nodes)}
        self._slopes = {node: _Terms(ZERO) for node in self._terms}  # Term k times k, which functions use.

        # The division by k + 1 goes to the constants or to the results, whichever are fewer.
        stepped = dependents(rates, [STEP])
        scales = {arg for node in nodes for arg in node.args if arg in stepped and arg not in self._varying}
        self._scaled = {scale: scale * NEXT_SHARE for scale in scales} if len(scales) < len(states) else {}
        for variable, term in zip(self._variables, self.newest, strict=True):
            self._set(variable, term)
        for node in nodes:
            self._extend(node)
        share = ONE if self._scaled else NEXT_SHARE
        self.following = [*(self._term(rate) * share for rate in rates), ZERO]

        self.middles = self._needed_middles()
        self.factors = list(dict.fromkeys(factor for pair in self.middles.values() for factor in pair))
        used = set(symbols_in([*self.following, *self.factors]))
        self.carried = {name: node for node, name in self._symbols.items() if name in used}
        bent = dependents(rates, [TIME, *(node for node in nodes if not is_linear(node, self._varying))])
        self.nonlinear = [i for i, rate in enumerate(rates) if rate in bent]

    def _needed_middles(self) -> dict[Node, tuple[Node, Node]]:
        needed: dict[Node, tuple[Node, Node]] = {}
        roots = self.following
        while names := [name for name in symbols_in(roots) if name in self._products and name not in needed]:
            needed |= {name: (self._products[name][0].term, self._products[name][1].term) for name in names}
            roots = [factor for name in names for factor in needed[name]]
        return needed

    def _start(self, node: Node) -> Node:
        if node.op == "symbol" and node in self._varying:
            return node
        return self._symbols.setdefault(node, symbol(f"#start{len(self._symbols)}"))

    def _term(self, node: Node) -> Node:
        return self._terms[node].term if node in self._varying else ZERO

    def _set(self, node: Node, term: Node | None = None, slope: Node | None = None) -> None:
        """Either gives the other. What nothing uses is never computed."""
        self._terms[node].term = term or (slope or ZERO) * SHARE
        self._slopes[node].term = slope or (term or ZERO) * K

    def _extend(self, node: Node) -> None:
        if node.op == "exp_clamped" and node.args[1] not in self._varying:
            return  # It is a scale, which stays as it is for the step.
        if is_linear(node, self._varying):
            self._set(node, self._linear(node, self._terms), self._linear(node, self._slopes))
            return
        a, b, own = node.args[0], node.args[-1], self._terms[node]
        match node.op:
            case "mul" if a is b:
                terms = self._terms[a]
                self._set(node, self._middle(terms, terms) + (2 * terms.start) * terms.term)
            case "mul":
                self._set(node, self._product(self._terms[a], self._terms[b]))
            case "div" if b not in self._varying:  # Its varying terms have cancelled.
                self._set(node, self._term(a) / b)
            case "div":
                self._set(node, self._remainder(node) * self._start(1 / b))
            case "sqrt":
                self._set(node, (self._term(a) - self._middle(own, own)) * self._start(0.5 / node))
            case op if op in LOGARITHMS:
                self._set(node, slope=self._log_slope(a, self._slopes[node], op == "log1p"))
            case "exp" | "exp_clamped":
                self._set(node, slope=self._product(self._slopes[b], own))
            case "pow":
                logarithm = _Terms(ZERO)
                logarithm.term = self._log_slope(a, logarithm)
                self._set(node, slope=b * self._product(logarithm, own))
            case _:  # A sine or cosine, with its derivative.
                other = _Terms(self._start(apply("cos", a) if node.op == "sin" else -apply("sin", a)))
                other.term = self._product(self._slopes[a], own) * -SHARE
                self._set(node, slope=self._product(self._slopes[a], other))

    def _linear(self, node: Node, known: dict[Node, _Terms]) -> Node:
        args = [known[arg].term if arg in self._varying else ZERO for arg in node.args]
        if node.op == "mul":
            factor, term = (node.args[1], args[0]) if node.args[0] in self._varying else (node.args[0], args[1])
            return self._scaled.get(factor, factor) * term
        if node.op == "where":
            args[0] = node.args[0]
        if isinstance(node.op, Dot):
            return node.op(args)
        return args[0] if node.op == "clip" else apply(node.op, *args)

    def _middle(self, left: _Terms, right: _Terms) -> Node:
        name = symbol(f"#middle{len(self._products)}")
        self._products[name] = left, right
        return name

    def _product(self, left: _Terms, right: _Terms) -> Node:
        """Term k of a product. A term that is not known yet counts as zero."""
        return self._middle(left, right) + left.start * right.term + left.term * right.start

    def _log_slope(self, a: Node, own: _Terms, offset: float = 0) -> Node:
        """k times term k of log(offset + a)."""
        return (self._slopes[a].term - self._middle(own, self._terms[a])) * self._start(1 / (offset + a))

    def _remainder(self, quotient: Node) -> Node:
        """Term k of a quotient, times the divisor."""
        (top, divisor), own = quotient.args, self._terms[quotient]
        for x, y in (top.args, top.args[::-1]) if top.op == "mul" and not is_linear(top, self._varying) else ():
            if m := self._constant_slope(divisor, y):
                # q = x y / (c + m y) is c q = y (x - m q), which takes one convolution and not two.
                rest = _Terms(self._start(x - m * quotient))
                remainder = self._product(self._terms[y], rest) + self._term(x) * self._terms[y].start
                rest.term = self._term(x) - m * (remainder * self._start(1 / divisor))
                return remainder
        return self._term(top) - self._product(self._terms[divisor], own)

    def _constant_slope(self, node: Node, by: Node) -> Node | None:
        """m, if `node` is c + m `by`."""
        inside = [each for each in ordered([node], [by]) if each in self._varying]
        linear = all(each.op != "clip" and is_linear(each, self._varying) for each in inside)
        return directional([node], {by: ONE})[0] if linear else None
