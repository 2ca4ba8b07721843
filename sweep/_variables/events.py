"""`event_count` and `event_time`: how often each event fired in the run, and when it first did."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sweep._analysis import Analysis
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import TIME, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .declaration import Dimension, Obstacle, Variable
from .integrated import RUN


def _without_events(analysis: Analysis) -> Obstacle | None:
    return None if analysis.spec.model.events else Obstacle("the spec has no events. Add an [events] table.")


def piling_up(analysis: Analysis, points: Points) -> list[str | None]:
    """For each point, the event that stops its run by firing without end."""
    integrator, events = analysis.integrator, analysis.spec.model.events
    run = integrator.start(points, None)
    run.advance(integrator.options.t_end, integrator.max_steps)
    return [events[k].name if k >= 0 else None for k in run.piled_up]


def notes_on_first_firings(analysis: Analysis) -> Iterator[str]:
    """The condition that ends a lockdown holds at the start, so its event can erase an axis or a scenario unseen."""
    model = analysis.spec.model
    parameters = [symbol(name) for name in model.parameters]
    rows = {each: row for row, each in enumerate(parameters)}
    changes = [(e.name, e.when, x, new) for e in model.events if e.when for x, new in e.changes.items() if x in rows]
    if not changes:
        return
    probes = analysis.values.probes()
    outputs = [node for _, when, _, new in changes for node in (when, new)]
    program = Program([*map(symbol, model.states), *parameters, TIME], outputs)
    values = program(
        probes.initial, table(probes.parameters, np.full(len(probes.finite), analysis.spec.solver.t_start))
    )
    for (event, _, x, _), holds, new in zip(changes, values[::2] != 0, values[1::2], strict=True):
        if len(set(new[holds])) == 1 < len(set(probes.parameters[rows[x], holds])):
            yield (
                f"The event '{event}' fires at t_start, as its condition holds there, and sets '{x.name}' to "
                f"{new[holds][0]:g}. So the sweep's own values of '{x.name}' reach R0, but not the run. Vary a second "
                "parameter that multiplies it."
            )
            return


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
