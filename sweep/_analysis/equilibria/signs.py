"""The values of a model's expressions when some of its populations are absent."""

from collections.abc import Collection, Sequence

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ZERO, Node, dependents, ordered
from sweep_kernels.expressions.signs import Signs, at_zero

SUMS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}


def absent(
    roots: Sequence[Node], states: Collection[Node], field: VectorField, signs: Signs | None = None
) -> list[Node]:
    """The same with the infected vanishing first, so that an empty population has no prevalence."""
    infected = [x for i in field.infected if (x := field.states[i]) in states]
    roots = at_zero(roots, infected, signs) if 0 < len(infected) < len(states) else roots
    return at_zero(roots, states, signs)


def saturations(roots: Sequence[Node], field: VectorField) -> set[Node]:
    """The differences such as 1 - exp(-I), which vanish with the states though their terms do not."""
    varying = dependents(roots, field.states)
    sums = [n for n in ordered(roots) if n.op in ("add", "sub") and n in varying and not varying.issuperset(n.args)]
    return {node for node, left in zip(sums, absent(sums, field.states, field), strict=True) if left is ZERO}
