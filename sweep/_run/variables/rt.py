"""`Rt`."""

from functools import lru_cache
from itertools import islice

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import Obstacle
from sweep._analysis.r0.effective import EffectiveReproductionNumber

from .declaration import Batch, Variable
from .integrated import RUN, TIME, history, save_times, without_times

MOST_NUMBERS = 2**20  # Of the states and parameters at the times that are taken together, which saves Python's rounds.


def _obstacle(analysis: Analysis) -> Obstacle | None:
    if obstacle := without_times(analysis):
        return obstacle
    if not analysis.spec.model.infected:
        return Obstacle("it needs to know the infected states. Add infected to [model].")
    reproduction = analysis.r0.reproduction
    if reproduction.doubt_of_rt:
        return Obstacle(f"{reproduction.doubt_of_rt}. {reproduction.advice}")
    _effective(analysis)  # Before any thread needs it.
    return None


@lru_cache(maxsize=2)
def _effective(analysis: Analysis) -> EffectiveReproductionNumber:
    return EffectiveReproductionNumber(analysis.r0.reproduction, analysis.integrator.reporting.conditions)


def _rt(batch: Batch) -> np.ndarray:
    effective, (n, count) = _effective(batch.analysis.whole), batch.points.initial.shape
    together = max(MOST_NUMBERS // (count * (n + len(batch.points.parameters)) * min(n, 32)), 1)
    moments, parts = history(batch), []
    while taken := list(islice(moments, together)):
        times, states, parameters = zip(*taken, strict=True)
        parts.append(effective(np.hstack(states), np.hstack(parameters), np.repeat(times, count)))
    return np.concatenate(parts).reshape(-1, count).T


RT = Variable(
    "Rt",
    "reproduction number at each output time",
    RUN,
    _rt,
    (TIME,),
    by_default=False,
    obstacle=_obstacle,
    observe=save_times,
)
