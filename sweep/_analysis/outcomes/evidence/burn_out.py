"""Evidence that an epidemic burns out: the signs of the terms prove that it runs out of susceptibles."""

import numpy as np

from sweep._analysis.outcomes.labels import Outcome, Reason
from sweep._analysis.outcomes.orbits import Orbits
from sweep._dynamics.impulses import possible_parameters
from sweep_kernels.expressions.graph import ZERO

PHASES = 16  # Enough to meet both days of a weekend, or each school term.


def phases(start: np.ndarray | float, periods: np.ndarray | float) -> list[np.ndarray]:
    """Times spread over one period, and off the round fractions of it at which a season may begin or vanish."""
    return [start + periods * phase / PHASES for phase in np.arange(PHASES) + 0.37]


def label(orbits: Orbits, start: np.ndarray | float, periods: np.ndarray | float) -> None:
    """Label the epidemics that must burn out however their rates go up and down."""
    analysis, which = orbits.analysis, orbits.undecided()
    if (settings := possible_parameters(orbits.field, analysis.events, orbits.starts.points)) is None:
        return
    fading, field = hosts_survive(orbits), analysis.without_events.field
    for points in settings:
        fading &= analysis.search.burns_out([field.context(points, t) for t in phases(start, periods)])
    orbits.verdicts.outcome[which[fading[which]]] = Outcome.DISEASE_FREE


def label_unforced(orbits: Orbits, final_time: np.ndarray) -> None:
    """The same on the final equations. Where `final_time` is NaN there are none, and nothing else can give a label."""
    endless = np.isnan(final_time)
    label(orbits, np.where(endless, orbits.starts.time, final_time), endless * orbits.span)
    orbits.verdicts.give_up(np.flatnonzero(endless), Reason.NEVER_SETTLES)


def hosts_survive(orbits: Orbits) -> np.ndarray:
    """Where an epidemic that burns out surely leaves some of its population."""
    field = orbits.field
    if not orbits.analysis.can_die_out:
        return np.ones(len(orbits.size), bool)
    sinks = [i for i in field.uninfected if field.jacobian[i][i] is ZERO]
    return np.asarray(~orbits.frozen[sinks].all(axis=0) | orbits.frozen[field.infected].all(axis=0))
