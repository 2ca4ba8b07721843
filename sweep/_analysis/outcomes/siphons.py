"""Siphons: the sets of states that stay empty once they are, and so can come arbitrarily near to that.

Angeli, De Leenheer and Sontag, Mathematical Biosciences 210 (2007).
"""

from collections.abc import Sequence

import numpy as np

from sweep._analysis.r0.new_infections.split import Split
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


def is_whole_population(field: VectorField, probes: np.ndarray) -> bool:
    """Whether the states are all of a population that nothing feeds or conserves, and that may so die out.

    They are not if the susceptible have no equation, as in (1 - I)*I. `probes` are some contexts of the sweep.
    """
    conserved = (np.count_nonzero(field.totals, axis=1) > 1).any()  # A lone state that never changes may be empty.
    if not field.infected or conserved or field.jumps or not vanishes(field, field.rates, range(field.n)):
        return False
    if any(is_per_head(field, i) and complement(field, i) for i in field.uninfected):
        return False
    split = Split(field, probes)
    entered = {j for j, terms in zip(field.infected, split.new, strict=True) if terms is not ZERO}
    return bool(entered) and entered <= split.source.keys()
