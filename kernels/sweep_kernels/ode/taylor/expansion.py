"""Which equations suit a Taylor series, and its terms written out one by one."""

from collections.abc import Sequence

from sweep_kernels.expressions.graph import (
    TIME,
    ZERO,
    Node,
    const,
    dependents,
    substitute,
    total,
)

from .recurrence import LOGARITHMS, NEXT_SHARE, SHARE, K, Recurrence, expanded, is_linear

MOST_PRODUCTS = 2  # For each state. Each costs a convolution, and with more of them stages are cheaper.


def suits_series(rates: Sequence[Node], states: Sequence[Node]) -> bool:
    """Whether a series is safe for these rates, and cheaper than Runge-Kutta stages."""
    varying = dependents(rates, [TIME, *states])
    products = sum(node.op in ("mul", "div") and not is_linear(node, varying) for node in varying)
    return products <= MOST_PRODUCTS * len(states) and has_series(rates, states)


def has_series(rates: Sequence[Node], states: Sequence[Node]) -> bool:
    """No kink, and nothing as flat as tanh(k x) or exp(-x^2), whose terms give no warning of a change ahead.

    `exp_clamped` is taken only of logarithms, whose steps are limited for that reason.
    """
    varying, timed = dependents(rates, [TIME, *states]), dependents(rates, [TIME])
    logarithmic: set[Node] = set()  # The exponents of power laws.
    for node in expanded(rates):
        moving = [arg for arg in node.args if arg in varying]
        if not moving:
            continue
        if node.op in LOGARITHMS or (is_linear(node, varying) and logarithmic.issuperset(moving)):
            logarithmic.add(node)
        match node.op:
            case "exp":
                smooth = node.args[0] in logarithmic and node not in timed
            case "exp_clamped":
                smooth = True
            case "pow":
                smooth = node.args[1] not in varying and node not in timed
            case _:
                smooth = is_linear(node, varying) or node.op in ("mul", "div", "sqrt", "sin", "cos", *LOGARITHMS)
        if not smooth:
            return False
    return True


class Expansion:
    """`terms[k - 1]` holds term k of each of the recurrence's `newest`, as a graph of its own.

    `alongside` gives, for a part of a convolution, the part of the next term's that reads the same numbers.
    """

    def __init__(self, recurrence: Recurrence, order: int) -> None:
        self.terms = [recurrence.first]
        self._partial_sums: dict[tuple[Node, Node, int, int], Node] = {}
        self._earlier: dict[Node, list[Node]] = {factor: [ZERO] for factor in recurrence.factors}
        for k in range(1, order):
            known = {K: const(k), SHARE: const(1 / k), NEXT_SHARE: const(1 / (k + 1))}
            known |= dict(zip(recurrence.newest, self.terms[-1], strict=True))
            known |= {name: self._middle(*factors, k) for name, factors in recurrence.middles.items()}
            self.terms.append(substitute(recurrence.following, known))
            for terms, term in zip(self._earlier.values(), substitute(recurrence.factors, known), strict=True):
                terms.append(term)
        self.alongside = {
            partial: self._partial_sums.get((left, right, newest, k + 1), partial)
            for (left, right, newest, k), partial in self._partial_sums.items()
            if k % 2 == 0 and partial is not ZERO
        }

    def _middle(self, left: Node, right: Node, k: int) -> Node:
        """The sum of left[j] right[k - j] for 0 < j < k. The newest terms join it last."""
        a, b, result = self._earlier[left], self._earlier[right], ZERO
        if left is right:
            half = total(a[j] * a[k - j] for j in reversed(range(1, (k + 1) // 2)))
            return 2 * half if k % 2 else 2 * half + a[k // 2] * a[k // 2]
        for j in sorted(range(1, k), key=lambda j: max(j, k - j)):
            result = self._partial_sums[left, right, max(j, k - j), k] = result + a[j] * b[k - j]
        return result
