"""Moves between places of different sizes, where the states are concentrations.

What one state loses as m*x, the other gains as m*x*V/W. That looks like production, but for this: around any loop of
such moves the sizes cancel, and nothing multiplies.
"""

from collections import Counter
from collections.abc import Sequence

from sweep_kernels.expressions.graph import ONE, Node

Powers = frozenset[tuple[Node, int]]  # A product, as each factor and its exponent.
MOST_FACTORS = 64


def _powers(*parts: tuple[Node, int]) -> Powers:
    powers, stack = Counter[Node](), list(parts)
    for _ in range(MOST_FACTORS):
        if not stack:
            break
        node, power = stack.pop()
        if node.op in ("mul", "div"):
            stack += [(node.args[0], power), (node.args[1], power if node.op == "mul" else -power)]
        else:
            powers[node] += power
    for node, power in stack:
        powers[node] += power
    return frozenset((node, power) for node, power in powers.items() if power and node is not ONE)


def dilution(gain: Node, losses: Sequence[Node]) -> Powers | None:
    """The ratio of sizes that turns one of these coefficients of loss into that of the gain, if there is one."""
    rates = {node for node, power in _powers((gain, 1)) if power > 0}
    ratios = [_powers((gain, 1), (loss, -1)) for loss in losses if any((x, 1) in _powers((loss, 1)) for x in rates)]
    return min(
        (r for r in ratios if sorted(power for _, power in r) in ([], [1], [-1], [-1, 1])), key=len, default=None
    )


def sizes_agree(moves: Sequence[tuple[int, int, Powers]]) -> bool:
    """Whether each state can be given one size that explains every move (from, to, dilution)."""
    neighbours: dict[int, list[tuple[int, list[tuple[Node, int]]]]] = {}
    for k, j, ratio in moves:
        neighbours.setdefault(k, []).append((j, list(ratio)))
        neighbours.setdefault(j, []).append((k, [(node, -power) for node, power in ratio]))
    sizes: dict[int, Powers] = {}
    for first in neighbours:
        queue = [] if first in sizes else [first]
        sizes.setdefault(first, frozenset())
        for k in queue:
            for j, factors in neighbours[k]:
                size = _powers(*sizes[k], *factors)
                if j not in sizes:
                    queue.append(j)
                if sizes.setdefault(j, size) != size:
                    return False
    return True
