"""`R0`."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import MOST_LABELLED_STATES, Obstacle
from sweep._analysis.r0.calibration import notes_on_target
from sweep._analysis.r0.gaps import Gap
from sweep._analysis.r0.population import notes_on_r0
from sweep._dynamics.forcing import MOST_MULTIPLES
from sweep._dynamics.impulses import targets
from sweep._dynamics.points import PROBES, Points
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import symbol

from .declaration import Stage, Variable

NO_PERIOD = (
    f"the intervals of the events and of any seasons have no common multiple within {MOST_MULTIPLES} times the "
    "longest. Make them simple multiples of each other."
)
SURVEY_WORK = 10**6  # Points * states^2, at which R0 is tried before a run.
SURVEYED = 4096  # Points at which a common period is looked for before a run.


def _aperiodic(analysis: Analysis) -> np.ndarray:
    """Which of the surveyed points of a forced model have no period."""
    assert analysis.forcing
    return np.isnan(analysis.forcing.periods(analysis.values.survey(SURVEYED)[0]))


def _cause(analysis: Analysis) -> str | None:
    model = analysis.spec.model
    if len(model.states) > MOST_LABELLED_STATES and (model.forcing_period or any(e.every for e in model.events)):
        return (
            f"the model has {len(model.states):,} states, and the limit for the R0 of a periodic model is "
            f"{MOST_LABELLED_STATES:,}. Use fewer groups."
        )
    if analysis.forcing and analysis.forcing.pulses and _aperiodic(analysis).all():
        return analysis.forcing.doubt or NO_PERIOD
    changed = targets(analysis.forcing.pulses if analysis.forcing else ())
    for name in [name for name in model.disease_free if symbol(name) in changed][:1]:
        return f"[model] disease_free holds {name} fixed, but events change it. Remove it from disease_free."
    reproduction = analysis.r0.reproduction
    if reproduction.doubt:
        return f"{reproduction.doubt}. {reproduction.advice}"
    gaps, points = _gaps(analysis)
    for gap in [gap for gap in gaps if len(gap.which) == len(points.finite)][:1]:
        if gap.no_rates and _cannot_start(analysis, points):
            raise InputError(f"{analysis.spec.label}: {gap.cause()}")
        return gap.cause()
    return None


def _cannot_start(analysis: Analysis, points: Points) -> bool:
    """Then no other variable has a value either. An event may yet fill an empty group at the start."""
    field = analysis.field
    rates = field.rates_at(points.initial[field.dynamic], field.context(points, analysis.spec.solver.t_start))
    return not analysis.spec.model.events and not np.isfinite(rates).all(axis=0).any()


@lru_cache(maxsize=1)
def _gaps(analysis: Analysis) -> tuple[list[Gap], Points]:
    """Among some points of the sweep, and those points."""
    points, _ = analysis.values.survey(max(min(PROBES, SURVEY_WORK // analysis.field.n**2), 1))
    if analysis.spec.calibration:  # A point that misses its target says nothing about the model.
        points = points.take(np.flatnonzero(points.finite)) if points.finite.any() else analysis.values.probes
    return analysis.r0.at_start(analysis.r0.started(points))[1], points


def _obstacle(analysis: Analysis) -> Obstacle | None:
    if not analysis.spec.model.infected:
        return Obstacle("it needs to know the infected states. Add infected to [model].")
    return Obstacle(cause, f"R0 is left out: {cause}") if (cause := _cause(analysis)) else None


def _notes(analysis: Analysis) -> Iterator[str]:
    yield from analysis.r0.reproduction.notes
    yield from analysis.r0.reproduction.split.births
    yield from notes_on_target(analysis.values)
    yield from (f"R0 is NaN in some of the sweep, where {gap.cause()}" for gap in _gaps(analysis)[0])
    if not (analysis.forcing and analysis.forcing.pulses):
        yield from notes_on_r0(analysis.r0.reproduction, analysis.r0.probes)
    elif _aperiodic(analysis).any():
        yield f"R0 is NaN in some of the sweep, where {NO_PERIOD}"


_STAGE = Stage(lambda batch: batch.analysis.r0(batch.points, batch.stop), matrices=1)
R0 = Variable(
    "R0",
    "basic reproduction number",
    _STAGE,
    lambda batch: batch[_STAGE],
    obstacle=_obstacle,
    notes=_notes,
)
