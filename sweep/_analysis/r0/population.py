"""Populations whose size nothing sets."""

from collections.abc import Iterator

import numpy as np

from sweep._dynamics.points import Points

from .disease_free.state import DiseaseFree
from .reproduction_number import ReproductionNumber


def notes_on_r0(reproduction: ReproductionNumber, probes: Points) -> Iterator[str]:
    field = reproduction.field
    _, unlimited = reproduction.invaded(probes.initial, field.context(probes, reproduction.time))
    if unlimited.any() and not reproduction.is_seasonal:
        yield (
            "Nothing sets the size of the population: with no infection it grows or shrinks without limit in some or "
            "all of the sweep. R0 is taken there at the initial state, with the infected counted as susceptible."
        )


def is_replenished(free: DiseaseFree, context: np.ndarray) -> np.ndarray:
    """Where the susceptible gain members, and belong to no conserved total. Shape (point,)."""
    field, sources = free.field, sorted(set(free.source.values()))
    x = np.ones((field.n, context.shape[1]))
    x[sources] = 0
    unconserved = [k for k in sources if not field.totals[:, k].any()]
    return np.asarray((field.rates_at(x, context)[unconserved] > 0).any(axis=0))
