"""`event_count` and `event_time`: how often each event fired in the run, and when it first did."""

from functools import partial

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import Obstacle
from sweep._dynamics.points import Points

from .declaration import Dimension, Variable
from .integrated import RUN


def _without_events(analysis: Analysis) -> Obstacle | None:
    return None if analysis.spec.model.events else Obstacle("the spec has no events. Add an [events] table.")


def piling_up(analysis: Analysis, points: Points) -> list[str | None]:
    """For each point, the event that stops its run by firing without end."""
    integrator, events = analysis.integrator, analysis.spec.model.events
    run = integrator.start(points, None)
    run.advance(integrator.options.t_end, integrator.max_steps)
    return [events[k].name if k >= 0 else None for k in run.piled_up]


EVENT = Dimension(
    "event", lambda spec: len(spec.model.events), lambda spec: np.array([e.name for e in spec.model.events], str)
)
_variable = partial(Variable, stage=RUN, dims=(EVENT,), obstacle=_without_events)

VARIABLES = (
    _variable("event_count", "number of firings", compute=lambda batch: batch[RUN].event_counts.T, dtype="int64"),
    _variable(
        "event_time", "time of the first firing", compute=lambda batch: batch[RUN].event_times.T, in_time_units=1
    ),
)
