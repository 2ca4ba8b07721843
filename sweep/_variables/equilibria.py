"""The equilibria of each point: their number, states and stability, and the `regime` that follows."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sweep._analysis import Analysis
from sweep._dynamics.forcing import notes_on_seasons
from sweep._equilibria import regime
from sweep._equilibria.labels import Regime, Stable
from sweep._equilibria.negatives import notes_on_negatives
from sweep._r0.population import notes_on_regime

from .declaration import STATE, Batch, Dimension, Obstacle, Stage, Variable, meanings

SURVEYED = 256  # Points at which negative equilibria are looked for before a run.


class _Branches(NamedTuple):
    """Each has shape (point, branch), and `states` (point, branch, state)."""

    states: np.ndarray
    stability: np.ndarray
    growth_rate: np.ndarray
    frequency: np.ndarray


def obstacle(analysis: Analysis) -> Obstacle | None:
    if analysis.forcing:
        return Obstacle("a forced model has none. Name section in [output] variables for an orbit diagram.")
    if not analysis.search.is_possible(analysis.context(analysis.values.probes())):
        cause = (
            "algebra cannot solve these equations. Give every state a range in [model] bounds, "
            "or set nonnegative = true there if the states are populations."
        )
        return Obstacle(cause, f"Equilibria are left out: {cause}")
    return None


def _notes(analysis: Analysis) -> Iterator[str]:
    yield from notes_on_seasons(analysis.field)
    if not analysis.spec.model.populations:
        yield from _negatives(analysis)


@lru_cache(maxsize=1)  # Each of the variables asks.
def _negatives(analysis: Analysis) -> tuple[str, ...]:
    points, _ = analysis.values.survey(SURVEYED)
    return tuple(notes_on_negatives(analysis.search, points.initial, analysis.context(points)))


def _regime_notes(analysis: Analysis) -> Iterator[str]:
    yield from _notes(analysis)
    probes = analysis.values.probes()
    if analysis.field.infected and analysis.field.scale_free(analysis.context(probes)).any():
        yield from notes_on_regime(analysis.r0.reproduction, probes)


def _count(batch: Batch) -> np.ndarray:
    found, _ = batch[EQUILIBRIA]
    return np.where(found.unsure, -1, found.count)


def _branches(batch: Batch) -> _Branches:
    (found, spectra), spec, field = batch[EQUILIBRIA], batch.analysis.spec, batch.analysis.field
    # Points go last while rows are written, and first in the views that are returned.
    shape, filled = (spec.output.branches, len(found.count)), min(spec.output.branches, len(found.x))
    states, label = np.empty((shape[0], len(spec.model.states), shape[1])), np.zeros(shape, np.uint8)
    growth, frequency = np.empty((2, *shape))
    states[filled:] = states[:, field.tallies] = growth[filled:] = frequency[filled:] = np.nan
    states[:filled, field.dynamic] = found.x[:filled]
    for b, spectrum in enumerate(spectra[:filled]):
        label[b], (growth[b], frequency[b]) = spectrum.label, spectrum.leading()
    return _Branches(states.transpose(2, 0, 1), label.T, growth.T, frequency.T)


def _regime(batch: Batch) -> np.ndarray:
    return regime(*batch[EQUILIBRIA], batch.analysis.field.infected)


EQUILIBRIA = Stage(lambda batch: batch.analysis.equilibria(batch.points, batch.stop), matrices=6)
_BRANCHES = Stage(_branches, needs=lambda analysis: (EQUILIBRIA,))
BRANCH = Dimension("branch", lambda spec: spec.output.branches)
_variable = partial(Variable, since_format=2, most_states=200, obstacle=obstacle, notes=_notes)

VARIABLES = (
    _variable("n_equilibria", "number of feasible equilibria, or -1 if unknown", EQUILIBRIA, _count, dtype="int16"),
    _variable(
        "equilibrium", "state at each equilibrium", _BRANCHES, lambda batch: batch[_BRANCHES].states, (BRANCH, STATE)
    ),
    _variable(
        "stability",
        "stability of each equilibrium",
        _BRANCHES,
        lambda batch: batch[_BRANCHES].stability,
        (BRANCH,),
        meanings(Stable),
    ),
    _variable(
        "growth_rate",
        "real part of the leading eigenvalue",
        _BRANCHES,
        lambda batch: batch[_BRANCHES].growth_rate,
        (BRANCH,),
        in_time_units=-1,
    ),
    _variable(
        "frequency",
        "absolute imaginary part of the leading eigenvalue",
        _BRANCHES,
        lambda batch: batch[_BRANCHES].frequency,
        (BRANCH,),
        in_time_units=-1,
    ),
    _variable(
        "regime", "what the parameters allow", EQUILIBRIA, _regime, meanings=meanings(Regime), notes=_regime_notes
    ),
)
