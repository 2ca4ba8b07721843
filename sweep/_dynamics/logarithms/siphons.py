"""Siphons: the sets of states that stay empty once they are, and so can come arbitrarily near to that.

Angeli, De Leenheer and Sontag, Mathematical Biosciences 210 (2007).
"""

from collections.abc import Sequence

from sweep._dynamics.structure import troughs
from sweep._dynamics.vector_field import VectorField, has_jumps
from sweep_kernels.expressions.graph import (
    ZERO,
    Node,
    dependents,
)
from sweep_kernels.expressions.signs import at_zero


def vanishes(field: VectorField, rates: Sequence[Node], members: Sequence[int]) -> bool:
    """The infected go to zero first, which gives S*I/N a value where everything is zero."""
    first = at_zero(rates, [field.states[i] for i in members if i in field.infected])
    return all(rate is ZERO for rate in at_zero(first, [field.states[i] for i in members]))


def complement(field: VectorField, i: int) -> Node | None:
    return troughs.complement(field.rates[i], field.states[i], field.states)


def is_per_head(field: VectorField, i: int) -> bool:
    """Whether state i changes in proportion to itself, and so neither reaches zero nor leaves it."""
    rate, x = field.rates[i], field.states[i]
    rooted = any(
        node.op in ("pow", "sqrt", "log")
        and vanishes(field, node.args[:1], [i])
        and not (node.op == "pow" and node.args[1].value >= 1)
        for node in dependents([rate], [x])
    )
    return rate is not ZERO and vanishes(field, [rate], [i]) and not rooted and not has_jumps([rate], [x])
