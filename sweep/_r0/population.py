"""Populations that empty, grow or shrink with no infection, whose R0 and regime are easy to misread."""

from collections.abc import Iterator

import numpy as np

from sweep._dynamics.points import Points

from .reproduction_number import ReproductionNumber


def notes_on_r0(reproduction: ReproductionNumber, probes: Points) -> Iterator[str]:
    field, sources = reproduction.field, sorted(set(reproduction.split.source.values()))
    context = field.context(probes, reproduction.time)
    start = reproduction.disease_free.start(probes.initial, context)
    settled, unlimited = reproduction.invaded(probes.initial, context)
    emptied = (start > 0) & (settled <= 1e-12 * start) & settled.any(axis=0)
    split = reproduction.split
    # Where there are births, a class that only infection refills, such as those immune to one strain, must empty.
    born = [group for group in split.populations() if emptied[group].any() and split.has_gains(group)]
    unborn = [k for group in born for k in group if emptied[k].any() and not split.has_gains([k])]
    replaced = {k for k in unborn if split.is_fed_by_infected(k)}
    for name in [field.names[k] for k in sources if emptied[k].any() and k not in replaced][:1]:
        yield (
            f"With no infection {name} empties in some or all of the sweep, and R0 is taken after that. "
            "For the R0 of an outbreak at the start, give that state in [model] disease_free."
        )
    for name in [field.names[j] for j in split.dead_ends()][:1]:
        yield (
            f"{name} is listed as infected, but nobody leaves it and it infects nobody, so an outbreak that is over "
            "still counts as endemic. If it only counts cases, remove it from infected."
        )
    if unlimited.any() and not reproduction.is_seasonal:
        yield (
            "Nothing sets the size of the population: with no infection it grows or shrinks without limit in some or "
            "all of the sweep. R0 is taken there at the initial state, with the infected counted as susceptible."
        )


def notes_on_regime(reproduction: ReproductionNumber, probes: Points) -> Iterator[str]:
    """For hosts that are replenished, so that an infection could persist, but that belong to no fixed total."""
    field, sources = reproduction.field, sorted(set(reproduction.split.source.values()))
    context = field.context(probes, reproduction.time)
    x = np.ones((field.n, context.shape[1]))
    x[sources] = 0
    replenished = field.program(field.rates)(x, context)[[k for k in sources if not field.totals[:, k].any()]] > 0
    if (replenished & field.scale_free(context)).any():
        yield (
            "Nothing sets the size of the population, so it has no endemic equilibrium, and regime does not tell "
            "whether infection persists. For a regime that does, write the equations in shares of the population."
        )
