"""The equilibria of each point: their number, states and stability, and the `regime` that follows."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.equilibria import EquilibriumSet, Spectrum, regime
from sweep._analysis.equilibria.labels import Regime, Stable
from sweep._analysis.equilibria.negatives import notes_on_negatives
from sweep._analysis.equilibria.sliding.expressions import AtEquilibria
from sweep._analysis.obstacles import MOST_LABELLED_STATES, UNSETTLED, obstacle_to_equilibria
from sweep._dynamics.points import Points
from sweep_kernels.expressions.graph import dependents, symbol

from .declaration import STATE, Batch, Dimension, Stage, Variable, meanings
from .integrated import RUN


class _Branches(NamedTuple):
    """Each has shape (point, branch), and `states` (point, branch, state)."""

    states: np.ndarray
    stability: np.ndarray
    growth_rate: np.ndarray
    frequency: np.ndarray


def _notes(analysis: Analysis) -> Iterator[str]:
    if analysis.unsettled.any():
        yield f"Equilibria are unknown in some of the sweep, where {UNSETTLED}"
    if not analysis.search.complete:
        yield (
            "The equations have too many conditions on states to search all their boundaries, so regime is undecided "
            "unless infection burns out. Read outcome, or use smooth switches such as S/(S + 1)."
        )
    if not analysis.spec.model.populations:
        yield from _negatives(analysis)


@lru_cache(maxsize=1)  # Each of the variables asks.
def _negatives(analysis: Analysis) -> tuple[str, ...]:
    points = analysis.surveyed
    return tuple(notes_on_negatives(analysis.search, points.initial, analysis.context(points)))


def _at_end(batch: Batch) -> Points:
    return batch.analysis.at_end(
        batch.points, batch.stop, batch[RUN] if batch.analysis.after_events.needs_run else None
    )


def _equilibria(batch: Batch) -> tuple[EquilibriumSet, list[Spectrum]]:
    return batch.analysis.equilibria(batch[AT_END], batch.stop)


@lru_cache(maxsize=16)  # Parts of a sweep may have analyses of their own.
def _reported(analysis: Analysis) -> tuple[AtEquilibria, np.ndarray]:
    """What lies along `state`, from the dynamic states and the context, and which of it uses a tally."""
    field, roots = analysis.field, list(analysis.spec.reported.values())
    tallied = dependents(roots, [symbol(field.model.states[i]) for i in field.tallies])
    return AtEquilibria(field, field.without_tallies(roots)), np.array([root in tallied for root in roots])


def _count(batch: Batch) -> np.ndarray:
    listed, _ = batch[EQUILIBRIA]
    return np.where(listed.unsure, -1, listed.count)


def _branches(batch: Batch) -> _Branches:
    (listed, spectra), spec, field = batch[EQUILIBRIA], batch.analysis.spec, batch.analysis.field
    # Points go last while rows are written, and first in the views that are returned.
    shape, filled = (spec.output.branches, len(listed.count)), min(spec.output.branches, len(listed.x))
    states, label = np.empty((shape[0], len(spec.reported), shape[1])), np.zeros(shape, np.uint8)
    growth, frequency = np.empty((2, *shape))
    states[filled:] = growth[filled:] = frequency[filled:] = np.nan
    if tuple(spec.reported) == spec.model.states:
        states[:filled, field.dynamic], states[:, field.tallies] = listed.x[:filled], np.nan
    else:
        (values, tallied), context = _reported(batch.analysis), batch.analysis.context(batch[AT_END])
        for b, x in enumerate(listed.x[:filled]):
            states[b] = np.where(tallied[:, None] | np.isnan(x[0]), np.nan, values(x, context))
    for b, spectrum in enumerate(spectra[:filled]):
        label[b], (growth[b], frequency[b]) = spectrum.label, spectrum.leading()
    return _Branches(states.transpose(2, 0, 1), label.T, growth.T, frequency.T)


def _regime(batch: Batch) -> np.ndarray:
    analysis, points, (listed, spectra) = batch.analysis, batch[AT_END], batch[EQUILIBRIA]
    labels = regime(listed, spectra, analysis.field.infected)
    if (which := np.flatnonzero(labels == Regime.DISEASE_FREE)).size:
        labels[which[analysis.persists_unseen(points.take(which))]] = Regime.UNDECIDED
    return labels


AT_END = Stage(_at_end, needs=lambda analysis: (RUN,) if analysis.after_events.needs_run else ())
EQUILIBRIA = Stage(_equilibria, needs=lambda analysis: (AT_END,), matrices=6)
_BRANCHES = Stage(_branches, needs=lambda analysis: (EQUILIBRIA,))
BRANCH = Dimension("branch", lambda spec: spec.output.branches)
_variable = partial(Variable, most_states=MOST_LABELLED_STATES, obstacle=obstacle_to_equilibria, notes=_notes)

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
    _variable("regime", "what the parameters allow", EQUILIBRIA, _regime, meanings=meanings(Regime)),
)
