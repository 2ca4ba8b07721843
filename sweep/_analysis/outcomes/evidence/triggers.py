"""Evidence that an orbit under `when` events comes to rest, so far from their conditions that none can turn."""

from itertools import chain

import numpy as np

from sweep._analysis.outcomes.conditions import HUGE
from sweep._analysis.outcomes.orbits import Orbits
from sweep._dynamics.points import Points

from .rest import Equilibria, faded

OVERSHOOT = 300.0  # How many times further from a stable equilibrium an orbit that has all but reached it may yet get.


def label_rest(orbits: Orbits, which: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Label those of the points, whose states are `x`, that are clear. Says which would rest if no event fired."""
    eventless, each, y = orbits.analysis.without_events, np.arange(len(which)), x[orbits.analysis.conditions.flowing]
    points = Points(orbits.chart.model_parameters[:, which], orbits.chart.lifted(which, orbits.u[:, which])[0])
    initial, context = points.initial[eventless.field.dynamic], eventless.field.context(points, orbits.t[which])
    known = eventless.search.with_spectra(points.initial, context, orbits.starts.stop)
    frozen, size = eventless.search.frozen(initial, context), np.fmax.reduce(np.abs(np.vstack([initial, *known[0].x])))
    equilibria = Equilibria(eventless, context, known, initial, frozen, size)
    stopped = equilibria.on_continuum(each, y, faded(orbits, which, x)) if eventless.field.infected else ()
    end, decay = np.full(y.shape, np.nan), np.zeros(len(which))
    for rest in chain(stopped, equilibria.attracting(each, y, prove=True)):
        end[:, rest.which], decay[rest.which] = rest.x, np.abs(rest.exponent)
    resting, whole = ~np.isnan(end[0]), x.copy()
    whole[orbits.analysis.conditions.flowing] = end
    clear = resting & _is_clear(orbits, which, x, whole, decay, frozen)
    orbits.verdicts.rest(which[clear], whole[:, clear])
    return resting


def _is_clear(
    orbits: Orbits, which: np.ndarray, x: np.ndarray, end: np.ndarray, decay: np.ndarray, frozen: np.ndarray
) -> np.ndarray:
    """Whether no condition turns in a box that holds the rest of the way from `x` to `end`."""
    conditions, context, populations = orbits.analysis.conditions, orbits.context(which), orbits.field.model.populations
    counters, offset, held = conditions.counters, np.abs(x - end), np.zeros(x.shape, bool)
    held[conditions.flowing] = frozen
    # A logged state that is dying out does so on a scale of its own, and never quite gets there.
    dying = orbits.chart.is_logged & (end == 0)
    scale = np.where((end > 0) & populations, end, np.maximum(np.abs(end), orbits.size[which]))
    reach = OVERSHOOT * scale * np.maximum((offset / scale).max(axis=0), orbits.rtol)
    reach = np.where(dying, OVERSHOOT**2 * (offset * dying).max(axis=0) + 1e-300, reach) * ~held
    low, high = end - reach, end + reach
    low = np.where(dying & ~held & (x >= 0), 1e-300, np.where(populations & (x >= 0), np.maximum(low, 0), low))
    (least, most), (gain, _) = conditions.gains(low, high, context), conditions.gains(end, end, context)
    # A counter that stops at the equilibrium has a rate that falls about as fast as the orbit gets there.
    wait = np.where(gain == 0, np.where(decay > 0, 1 / decay, orbits.elapsed(which) + orbits.span), HUGE)
    low[counters], high[counters] = x[counters] + np.minimum(least, 0) * wait, x[counters] + np.maximum(most, 0) * wait
    return conditions.are_fixed(low, high, context)
