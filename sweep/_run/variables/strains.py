"""For each strain: `strain_R0`, `invasion` and `persistence`."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import MOST_LABELLED_STATES, Obstacle, obstacle_to_equilibria
from sweep._analysis.outcomes.labels import Outcome
from sweep._analysis.strains.numbers import Strain

from .declaration import Batch, Dimension, Stage, Variable
from .equilibria import AT_END
from .outcome import OUTCOMES
from .r0 import R0

DIES_OUT, PERSISTS, UNDECIDED = 1, 2, 3
TRACE = 1e-9  # Of all the infection at an attractor. Less may be what rounding has left of a strain.
_NO_STRAINS = Obstacle('the model names none. Add them to [model], as in strains = { old = ["I1"], new = ["I2"] }.')


@lru_cache(maxsize=16)  # Parts of a sweep may have analyses of their own.
def _strains(analysis: Analysis) -> list[Strain]:
    return [Strain(analysis, name) for name in analysis.spec.model.strains]


def _obstacle(name: str, cause_for: Callable[[Strain], str | None]) -> Callable[[Analysis], Obstacle | None]:
    def find(analysis: Analysis) -> Obstacle | None:
        for strain in _strains(analysis):
            if cause := cause_for(strain):
                return Obstacle(f"for {strain.name}, {cause}", f"{name} is left out: for {strain.name}, {cause}")
        return None if analysis.spec.model.strains else _NO_STRAINS

    return find


def _without_r0(strain: Strain) -> str | None:
    return found.cause if (found := R0.obstacle(strain.alone.analysis)) else None


def _without_invasion(strain: Strain) -> str | None:
    if found := obstacle_to_equilibria(strain.whole):
        return f"it needs the equilibria of the others, and {found.cause}"
    return strain.split.doubt and f"{strain.split.doubt}. Write each infection as a product with its source."


def _persistence(batch: Batch) -> np.ndarray:
    model, verdicts = batch.analysis.spec.model, batch[OUTCOMES].verdicts
    is_over = np.isin(verdicts.outcome, (Outcome.DISEASE_FREE, Outcome.EXTINCT))
    infection = np.where(np.isin(verdicts.outcome, (Outcome.ENDEMIC, Outcome.PERIODIC)), verdicts.infection, np.nan)
    labels = np.full((len(model.strains), len(is_over)), UNDECIDED, np.uint8)
    for label, states in zip(labels, model.strains.values(), strict=True):
        own = infection[[model.infected.index(state) for state in states]].max(axis=0)
        label[own > TRACE * infection.max(axis=0)], label[is_over | (own == 0)] = PERSISTS, DIES_OUT
    return labels.T


_R0 = Stage(lambda batch: [each.r0(batch.points, batch.stop) for each in _strains(batch.analysis.whole)], matrices=1)
_INVASION = Stage(
    lambda batch: [each.invasion(batch[AT_END], batch.stop) for each in _strains(batch.analysis)],
    needs=lambda analysis: (AT_END,),
    matrices=6,
)
STRAIN = Dimension("strain", lambda spec: len(spec.model.strains), lambda spec: np.array(list(spec.model.strains), str))
_variable = partial(Variable, dims=(STRAIN,))

VARIABLES = (
    _variable(
        "strain_R0",
        "basic reproduction number of each strain",
        _R0,
        lambda batch: np.transpose(batch[_R0]),
        obstacle=_obstacle("strain_R0", _without_r0),
    ),
    _variable(
        "invasion",
        "reproduction number at the stable state without the strain",
        _INVASION,
        lambda batch: np.transpose(batch[_INVASION]),
        most_states=MOST_LABELLED_STATES,
        obstacle=_obstacle("invasion", _without_invasion),
    ),
    _variable(
        "persistence",
        "whether each strain lasts from this start",
        OUTCOMES,
        _persistence,
        meanings=("not_computed", "dies_out", "persists", "undecided"),
        most_states=MOST_LABELLED_STATES,
        obstacle=_obstacle("persistence", lambda strain: None),
    ),
)
