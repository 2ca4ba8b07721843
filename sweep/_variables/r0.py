"""`R0`."""

from collections.abc import Iterator

import numpy as np

from sweep._analysis import Analysis
from sweep._dynamics.forcing import MOST_MULTIPLES, notes_on_seasons
from sweep._dynamics.impulses import targets
from sweep._r0.population import notes_on_r0
from sweep_kernels.expressions.graph import symbol

from .declaration import Obstacle, Stage, Variable

NO_PERIOD = (
    f"the intervals of the events and of any seasons have no common multiple within {MOST_MULTIPLES} times the "
    "longest. Make them simple multiples of each other."
)
MOST_PERIODIC_STATES = 200
SURVEYED = 4096  # Points at which a common period is looked for before a run.


def _aperiodic(analysis: Analysis) -> np.ndarray:
    """Which of the surveyed points of a forced model have no period."""
    assert analysis.forcing
    return np.isnan(analysis.forcing.periods(analysis.values.survey(SURVEYED)[0]))


def _cause(analysis: Analysis) -> str | None:
    model = analysis.spec.model
    if len(model.states) > MOST_PERIODIC_STATES and (model.forcing_period or any(e.every for e in model.events)):
        return (
            f"the model has {len(model.states):,} states, and the limit for the R0 of a periodic model is "
            f"{MOST_PERIODIC_STATES:,}. Use fewer groups."
        )
    if analysis.forcing and analysis.forcing.pulses and _aperiodic(analysis).all():
        return analysis.forcing.doubt or NO_PERIOD
    reproduction = analysis.r0.reproduction
    return reproduction.doubt and f"{reproduction.doubt}. {reproduction.advice}"


def _obstacle(analysis: Analysis) -> Obstacle | None:
    if not analysis.spec.model.infected:
        return Obstacle("it needs to know the infected states. Add infected to [model].")
    return Obstacle(cause, f"R0 is left out: {cause}") if (cause := _cause(analysis)) else None


def _notes(analysis: Analysis) -> Iterator[str]:
    yield from notes_on_seasons(analysis.field)
    yield from analysis.r0.reproduction.notes
    if not (analysis.forcing and analysis.forcing.pulses):
        yield from notes_on_r0(analysis.r0.reproduction, analysis.values.probes())
        return
    if _aperiodic(analysis).any():
        yield f"R0 is NaN in some of the sweep, where {NO_PERIOD}"
    changed = targets(analysis.forcing.pulses)
    for name in [name for name in analysis.spec.model.disease_free if symbol(name) in changed][:1]:
        yield f"[model] disease_free holds {name} fixed, so R0 leaves out what the events do to it."


_STAGE = Stage(lambda batch: batch.analysis.r0(batch.points, batch.stop), matrices=1)
R0 = Variable(
    "R0",
    "basic reproduction number",
    _STAGE,
    lambda batch: batch[_STAGE],
    obstacle=_obstacle,
    notes=_notes,
    since_format=2,
)
