"""The Taylor series of a system's solution, as graphs.

Term k of a quantity is its k-th derivative times STEP^k / k!. Each operation's terms follow from those of its
arguments by a recurrence (Jorba and Zou, Experimental Mathematics 14, 2005), and the rates' term k is k + 1 times
the states' term k + 1. A linear operation costs one instruction a term, so only products and functions are dear.
"""

from collections import defaultdict
from collections.abc import Sequence

from .calculus import directional
from .graph import ONE, TIME, ZERO, Node, apply, const, dependents, ordered, symbol, symbols_in, total

STEP = symbol("#step")  # The steppers want h f, and h costs least as a factor of the constants in f.
MOST_PRODUCTS = 2  # For each state. Each costs a convolution, and with more of them stages are cheaper.
MOST_OPERATIONS = 1200  # Every term is written out, so more would take too long to compile.
Terms = dict[Node, list[Node]]


def suits_series(rates: Sequence[Node], states: Sequence[Node]) -> bool:
    """Whether a series is safe for these rates, and cheaper than Runge-Kutta stages."""
    varying = dependents(rates, [TIME, *states])
    products = sum(node.op in ("mul", "div") and not _is_linear(node, varying) for node in varying)
    small = len(varying) <= MOST_OPERATIONS and products <= MOST_PRODUCTS * len(states)
    return small and _is_smooth(rates, varying)


def _is_smooth(rates: Sequence[Node], varying: set[Node]) -> bool:
    """No kink, and nothing as flat as tanh(k x) or exp(-x^2), whose terms give no warning of a change ahead."""
    timed = dependents(rates, [TIME])
    logarithmic: set[Node] = set()  # The exponents of power laws.
    for node in ordered(rates):
        moving = [arg for arg in node.args if arg in varying]
        if not moving:
            continue
        if node.op in ("log", "logsize") or (_is_linear(node, varying) and logarithmic.issuperset(moving)):
            logarithmic.add(node)
        match node.op:
            case "exp":
                smooth = node.args[0] in logarithmic and node not in timed
            case "pow":
                smooth = node.args[1] not in varying and node not in timed
            case _:
                smooth = _is_linear(node, varying) or node.op in ("mul", "div", "sqrt", "log", "logsize", "sin", "cos")
        if not smooth:
            return False
    return True


def _is_linear(node: Node, varying: set[Node]) -> bool:
    if node.op == "mul":
        return not varying.issuperset(node.args)
    return node.op in ("add", "sub", "neg", "clip") or (node.op == "where" and node.args[0] not in varying)


class Series:
    """`terms[k]` holds each state's term k, in terms of the states, `slopes`, STEP and the symbols of `carried`.

    The values of `carried` are by-products of the slopes, so a step need not compute them again.
    `alongside` gives, for a part of a convolution, the part of the next term's that reads the same numbers.
    """

    def __init__(self, rates: Sequence[Node], states: Sequence[Node], order: int) -> None:
        self.slopes = [symbol(f"#slope{i}") for i in range(len(states))]
        self._variables = {TIME, *states}
        self._varying = dependents(rates, self._variables)
        self._nodes = [node for node in ordered(rates) if node in self._varying and node.args]
        stepped = dependents(rates, [STEP])
        scales = {arg for node in self._nodes for arg in node.args if arg in stepped and arg not in self._varying}
        self._symbols: dict[Node, Node] = {}
        self._terms: Terms = {node: [self._start(node)] for node in self._varying}
        self._slopes: Terms = defaultdict(lambda: [ZERO])  # Term k times k, which functions' recurrences use.
        self._companions: Terms = {}
        self._partial_sums: dict[tuple[int, int, int, int], Node] = {}

        self.terms = [list(states), [STEP * slope for slope in self.slopes]]
        for k in range(1, order):
            for variable, term in (TIME, STEP if k == 1 else ZERO), *zip(states, self.terms[k], strict=True):
                self._append(variable, k, term)
            # The division by k + 1 goes to the constants or to the results, whichever are fewer.
            share = const(1 / (k + 1))
            self._scaled = {scale: scale * share for scale in scales} if len(scales) < len(states) else {}
            for node in self._nodes:
                self._extend(node, k)
            self.terms.append([self._term(rate, k) * (ONE if self._scaled else share) for rate in rates])
        self.alongside = {
            partial: self._partial_sums.get((left, right, newest, k + 1), partial)
            for (left, right, newest, k), partial in self._partial_sums.items()
            if newest < k and k % 2 == 0 and partial is not ZERO
        }
        bent = dependents(rates, [TIME, *(node for node in self._nodes if not _is_linear(node, self._varying))])
        self.nonlinear = [i for i, rate in enumerate(rates) if rate in bent]
        used = set(symbols_in(term for row in self.terms for term in row))
        self.carried = {name: node for node, name in self._symbols.items() if name in used}

    def _start(self, node: Node) -> Node:
        if node in self._variables:
            return node
        return self._symbols.setdefault(node, symbol(f"#start{len(self._symbols)}"))

    def _term(self, node: Node, k: int) -> Node:
        return self._terms[node][k] if node in self._varying else ZERO

    def _append(self, node: Node, k: int, term: Node | None = None, slope: Node | None = None) -> None:
        """Either gives the other. What nothing uses is never computed."""
        self._terms[node].append(term or (slope or ZERO) * (1 / k))
        self._slopes[node].append(slope or (term or ZERO) * k)

    def _extend(self, node: Node, k: int) -> None:
        if _is_linear(node, self._varying):
            self._append(node, k, *(self._linear(node, known, k) for known in (self._terms, self._slopes)))
            return
        a, b, own = node.args[0], node.args[-1], self._terms[node]
        match node.op:
            case "mul" if a is b:
                self._append(node, k, self._square(self._terms[a], k, 0))
            case "mul":
                self._append(node, k, self._convolution(self._terms[a], self._terms[b], k))
            case "div":
                self._append(node, k, self._remainder(node, k) * self._start(1 / b))
            case "sqrt":
                self._append(node, k, (self._term(a, k) - self._square(own, k, 1)) * self._start(0.5 / node))
            case "log" | "logsize":
                self._append(node, k, slope=self._log_slope(a, self._slopes[node], k))
            case "exp":
                self._append(node, k, slope=self._convolution(self._slopes[a], own, k, 1))
            case "pow":
                logarithm = self._companions.setdefault(node, [ZERO])
                logarithm.append(self._log_slope(a, logarithm, k))
                self._append(node, k, slope=b * self._convolution(logarithm, own, k, 1))
            case _:  # A sine or cosine, whose companion is its derivative.
                derivative = apply("cos", a) if node.op == "sin" else -apply("sin", a)
                other = self._companions.setdefault(node, [self._start(derivative)])
                other.append(self._convolution(self._slopes[a], own, k, 1) * (-1 / k))
                self._append(node, k, slope=self._convolution(self._slopes[a], other, k, 1))

    def _linear(self, node: Node, known: Terms, k: int) -> Node:
        args = [known[arg][k] if arg in self._varying else ZERO for arg in node.args]
        if node.op == "mul":
            factor, term = (node.args[1], args[0]) if node.args[0] in self._varying else (node.args[0], args[1])
            return self._scaled.get(factor, factor) * term
        if node.op == "where":
            args[0] = node.args[0]
        return args[0] if node.op == "clip" else apply(node.op, *args)

    def _convolution(self, left: list[Node], right: list[Node], k: int, first: int = 0, last: int = 0) -> Node:
        """The sum of left[j] right[k - j], for j from `first` to k - `last`. The newest terms join it last."""
        result = ZERO
        for j in sorted(range(first, k - last + 1), key=lambda j: max(j, k - j)):
            result, newest = result + left[j] * right[k - j], max(j, k - j)
            self._partial_sums[id(left), id(right), newest, k] = result
        return result

    def _square(self, terms: Sequence[Node], k: int, first: int) -> Node:
        half = total(terms[j] * terms[k - j] for j in reversed(range(first, (k + 1) // 2)))
        return 2 * half if k % 2 else 2 * half + terms[k // 2] * terms[k // 2]

    def _log_slope(self, a: Node, earlier: list[Node], k: int) -> Node:
        return (self._slopes[a][k] - self._convolution(earlier, self._terms[a], k, 1, 1)) * self._start(1 / a)

    def _remainder(self, quotient: Node, k: int) -> Node:
        """Term k of a quotient, times the divisor."""
        (top, divisor), own = quotient.args, self._terms[quotient]
        for x, y in (top.args, top.args[::-1]) if top.op == "mul" and not _is_linear(top, self._varying) else ():
            if m := self._constant_slope(divisor, y):
                # q = x y / (c + m y) is c q = y (x - m q), which takes one convolution and not two.
                rest = self._companions.setdefault(quotient, [self._start(x - m * quotient)])
                rest += [self._terms[x][k - 1] - m * own[k - 1]] * (k > 1)
                return self._convolution(self._terms[y], rest, k, 1) + self._terms[x][k] * self._terms[y][0]
        return self._term(top, k) - self._convolution(self._terms[divisor], own, k, 1)

    def _constant_slope(self, node: Node, by: Node) -> Node | None:
        """m, if `node` is c + m `by`."""
        inside = [each for each in ordered([node], [by]) if each in self._varying]
        linear = all(each.op != "clip" and _is_linear(each, self._varying) for each in inside)
        return directional([node], {by: ONE})[0] if linear else None
