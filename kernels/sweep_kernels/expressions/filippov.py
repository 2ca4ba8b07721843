"""Graphs on the two sides of a condition, and Filippov's mixture of them, which holds where a solution slides.

Filippov, Differential Equations with Discontinuous Righthand Sides (1988), section 4.
"""

from collections.abc import Callable, Mapping, Sequence

from .graph import ONE, ZERO, Node, apply, const, dependents, fold, ordered, substitute, total

MOST_CONDITIONS = 4  # A graph with k of them is a mixture of 2^k cases.

Conditions = Mapping[Node, bool]  # Comparisons that change together, each with whether it is true on the true side.
Blend = Callable[[Node, Node, Node], Node]  # From the share of the true side, and the values on the false and the true.


def conditions_in(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    varying = dependents(roots, states)
    return [node for node in ordered(roots) if node in varying and node.op in ("lt", "le")]


def on_side(roots: Sequence[Node], conditions: Conditions, side: bool) -> list[Node]:
    return substitute(roots, {node: ONE if agrees == side else ZERO for node, agrees in conditions.items()})


def switches_used(roots: Sequence[Node], switches: Sequence[Conditions]) -> list[frozenset[int]]:
    """The numbers of those that each root depends on."""
    owners = {node: frozenset([k]) for k, conditions in enumerate(switches) for node in conditions}
    return fold(roots, lambda _, args: frozenset[int]().union(*args), owners)


def guarded_blend(share: Node, no: Node, yes: Node) -> Node:
    """A side that has no share may have no value either."""
    return apply("where", share, apply("where", 1 - share, no + share * (yes - no), yes), no)


def mixture(
    roots: Sequence[Node], shares: Sequence[tuple[Node, Conditions]], blend: Blend = guarded_blend
) -> list[Node]:
    """Each root as a blend of its cases. `shares` has, for each switch, the share of the time that its true side holds.

    A root with too many switches is NaN while any of them slides.
    """

    def mix(root: Node, own: list[int]) -> Node:
        if not own:
            return root
        if len(own) > MOST_CONDITIONS:
            return apply("where", total(shares[k][0] * (1 - shares[k][0]) for k in own), const(float("nan")), root)
        share, conditions = shares[own[0]]
        no, yes = (mix(on_side([root], conditions, side)[0], own[1:]) for side in (False, True))
        return no if no is yes else blend(share, no, yes)

    used = switches_used(roots, [conditions for _, conditions in shares])
    return [mix(root, sorted(own)) for root, own in zip(roots, used, strict=True)]
