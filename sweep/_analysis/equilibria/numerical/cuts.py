"""The fewest nodes of an expression graph through which some roots depend on some variables."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from sweep_kernels.expressions.graph import Node, dependents, ordered

_Port = tuple[Node | None, bool]  # A node's way in (False) or out (True).
_START, _END, _UNLIMITED = (None, False), (None, True), 10**9


def smallest_cut(roots: Sequence[Node], variables: Sequence[Node], allowed: Callable[[Node], bool]) -> list[Node]:
    """Of the smallest sets of `allowed` nodes, the one nearest to the `variables`, which must be allowed.

    By augmenting paths, with a capacity of 1 through each node (Ford and Fulkerson; Menger's theorem).
    """
    varying = dependents(roots, variables)
    nodes = [node for node in ordered(roots) if node in varying]
    room: defaultdict[_Port, dict[_Port, int]] = defaultdict(dict)

    def join(one: _Port, other: _Port, capacity: int = _UNLIMITED) -> None:
        room[one][other], room[other][one] = capacity, 0

    for node in nodes:
        join((node, False), (node, True), 1 if allowed(node) else _UNLIMITED)
        ports: list[_Port] = [(arg, True) for arg in node.args if arg in varying]
        for before in ports or [_START]:
            join(before, (node, False))
    for root in roots:
        if root in varying:
            join((root, True), _END)
    while True:
        came_from: dict[_Port, _Port] = {_START: _START}
        waiting: list[_Port] = [_START]
        while waiting and _END not in came_from:
            port = waiting.pop()
            for after, capacity in room[port].items():
                if capacity and after not in came_from:
                    came_from[after] = port
                    waiting.append(after)
        if _END not in came_from:
            return [node for node in nodes if (node, False) in came_from and (node, True) not in came_from]
        port = _END
        while port != _START:
            room[came_from[port]][port] -= 1
            room[port][came_from[port]] += 1
            port = came_from[port]
