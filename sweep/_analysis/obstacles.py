"""Why the equilibria of a spec cannot be found, or its model is too large to analyse."""

from typing import NamedTuple

from sweep._spec import Spec
from sweep_kernels.expressions.graph import symbol, symbols_in
from sweep_kernels.ode.symbolic.events import Event

from .analysis import Analysis

# Equilibria and outcomes use dense matrices, whose cost grows as the cube of the states. So the largest models get them
# only when they are asked for by name.
MOST_LABELLED_STATES, MOST_NAMED_STATES = 200, 500
UNSETTLED = "the equations never stop changing with t, so they have none. If they repeat, set [model] forcing_period."


class Obstacle(NamedTuple):
    """Why a result does not apply to a spec, and what would make it. A default run that leaves it out says `note`."""

    cause: str
    note: str | None = None


def too_large(spec: Spec, most_states: int | None) -> Obstacle | None:
    """This needs no analysis, so that a large model is refused quickly."""
    count = len(spec.model.states)
    if most_states is None or count <= most_states:
        return None
    return Obstacle(f"the model has {count:,} states, and the limit for this is {most_states:,}. Use fewer groups.")


def obstacle_to_equilibria(analysis: Analysis) -> Obstacle | None:
    if analysis.forcing:
        return Obstacle("a forced model has none. Name section in [output] variables for an orbit diagram.")
    events = analysis.spec.model.events
    if triggered := [event.name for event in events if event.when is not None and _acts(analysis, event)]:
        cause = (
            f"the event '{triggered[0]}' fires on a condition, so what the equations allow depends on the run. "
            "Read outcome, or write the condition inside an equation."
        )
    elif analysis.unsettled.all():
        cause = UNSETTLED
    elif not analysis.search.is_possible(analysis.context(analysis.values.probes)):
        cause = (
            "algebra cannot solve these equations. Give every state a range in [model] bounds, "
            "or set nonnegative = true there if the states are populations."
        )
    else:
        return None
    return Obstacle(cause, f"Equilibria are left out: {cause}")


def _acts(analysis: Analysis, event: Event) -> bool:
    """An event that only records, in a tally or in a parameter that nothing reads, leaves the equilibria alone."""
    field = analysis.field
    others = [value for each in analysis.spec.model.events if each.at for value in each.changes.values()]
    read = symbols_in([*field.rates, *others, *analysis.spec.reported.values()])
    tallies = {symbol(field.model.states[i]) for i in field.tallies}.difference(symbols_in(others))
    return not ({*read, *field.states} - tallies).isdisjoint(event.changes)
