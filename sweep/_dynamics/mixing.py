"""The value of a graph where a solution slides, and each condition holds for a share of the time."""

from collections.abc import Mapping, Sequence

from sweep_kernels.expressions.graph import ONE, ZERO, Node, apply, const, dependents, fold, ordered, substitute

MOST_CONDITIONS = 4  # A graph with k of them is a mixture of 2^k cases.


def conditions_in(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    varying = dependents(roots, states)
    return [node for node in ordered(roots) if node in varying and node.op in ("lt", "le")]


def mixed(roots: Sequence[Node], shares: Mapping[Node, Node]) -> list[Node]:
    """Filippov's mixture of each root's cases. One with too many conditions is NaN while any of them slides."""
    if not shares:
        return list(roots)
    places = {condition: frozenset([k]) for k, condition in enumerate(shares)}
    conditions, used = list(shares), fold(roots, lambda _, args: frozenset[int]().union(*args), places)

    def mix(root: Node, own: list[Node]) -> Node:
        if not own:
            return root
        share = shares[own[0]]
        if len(own) > MOST_CONDITIONS:
            return apply("where", sum((shares[x] * (1 - shares[x]) for x in own), ZERO), const(float("nan")), root)
        no, yes = (mix(substitute([root], {own[0]: side})[0], own[1:]) for side in (ZERO, ONE))
        # The side that is not taken may have no value.
        return apply("where", share, apply("where", 1 - share, no + share * (yes - no), yes), no)

    return [mix(root, [conditions[k] for k in sorted(own)]) for root, own in zip(roots, used, strict=True)]
