"""Which events stopped the points whose status is `too_many_events`."""

from collections import Counter

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._run.variables.events import piling_up
from sweep._spec.stored import stored_spec
from sweep._store.reading import Results
from sweep._store.survey import spread_points
from sweep_kernels.ode.status import TOO_MANY_EVENTS
from sweep_kernels.ode.symbolic.events import Event

SAMPLE_SIZE = 16


@np.errstate(all="ignore")
def culprits(results: Results) -> dict[Event | None, int]:
    """How many of a few such points, which are run again, each event stops. None stops those that get to t_end."""
    analysis = Analysis(spec := stored_spec(results.tables()))
    swept, count = spread_points(results, results["status"] == TOO_MANY_EVENTS, spec.swept, SAMPLE_SIZE)
    events = {event.name: event for event in spec.model.events}
    names = Counter(piling_up(analysis, analysis.values.at(swept, count)))
    return {events.get(name or ""): number for name, number in names.most_common()}


def advice(event: Event | None) -> str:
    if event is None:
        return "The events pile up only after t_end."
    if event.when is None:
        return f"The event '{event.name}' fires too often. Lengthen the time between its firings."
    return (
        f"The event '{event.name}' fires again and again, with next to no time between. Leave a gap between its "
        "threshold and that of the event that undoes it (hysteresis), or make what it sets move the state well away "
        "from its condition. To hold a state at a threshold, write the condition in the equations with if and else."
    )
