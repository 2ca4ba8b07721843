"""Guards: expressions that end a segment by turning negative.

A step that passes such a moment is refused, and the next one stops just after it. So the state at an event is that of
a real step, and the interpolant only has to aim (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I,
II.6). The first root is bracketed by the Illinois method.
"""

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, ceil, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit

from .dense_output import SAMPLES, interpolate
from .readings import peaks_inside, summit, survey_at, survey_ends, within
from .work import ROSENBROCK, Work

MOST_TRIALS, BISECT_EVERY = 160, 4  # Halving alone would close the bracket in 40 trials.
NOT_FOUND = 2.0
SUDDEN = 2.0**-8  # Of a step: a crossing this early must show in the tangents at its start.
SLACK_OF_TIME, SLACK_OF_STEP = 2.0**-44, 2.0**-40


@njit
def slack(work: Work) -> Lane:
    """The time within which a crossing is located: a few hundred roundings of the clock."""
    return abs(work.t) * SLACK_OF_TIME + smaller(work.h, work.span) * SLACK_OF_STEP


@njit
def _any_negative(work: Work, values: Rows, sign: float) -> Mask:
    lowest = splat(0.0)
    for k in range(work.guards.count):
        lowest = smaller(sign * values[k], lowest)
    return lowest < 0.0


@njit
def _first_negative(work: Work, suspect: Mask, blind: Mask, h: Lane) -> Lane:
    """The earliest share of the step at which a guard is found negative: at a sample, or in a dip between them."""
    guards = work.guards
    first = where(_any_negative(work, guards.at_end, 1.0), 1.0, NOT_FOUND)
    for sample in range(1, rolled(SAMPLES)):
        theta = splat(sample * (1 / SAMPLES))
        survey_at(work, guards, -1.0, h, theta)
        first = where(_any_negative(work, guards.values, 1.0), smaller(theta, first), first)
    for k in range(rolled(guards.count)):
        dips = suspect & (blind | (guards.reach[k] > 0.0)) & (guards.best[k] <= 0.0) & peaks_inside(guards, -1.0, k)
        if seldom(dips):
            theta, depth = summit(work, guards, -1.0, k, h)
            first = where(dips & (depth > 0.0), smaller(theta, first), first)
    return first


@njit
def _close_in(work: Work, crossing: Mask, after: Lane, h: Lane, width: Lane) -> Lane:
    """From a share of the step at which a guard is negative, to one that is at most `width` after the first such."""
    guards, low, high, found = work.guards, work.guards.low, work.guards.high, work.guards.values
    before, last_way = larger(0.0, ceil(after * SAMPLES) - 1.0) / SAMPLES, splat(0.0)
    within(work, guards, h, before, low)
    within(work, guards, h, after, high)
    for trial in range(rolled(MOST_TRIALS)):
        wide, share = crossing & (after - before > width), splat(1.0)
        if not any_lane(wide):
            break
        for k in range(guards.count):
            share = where(high[k] < 0.0, smaller(low[k] / (low[k] - high[k]), share), share)
        if trial >= 2 * BISECT_EVERY and trial % BISECT_EVERY == 0:
            share = splat(0.5)
        theta = smaller(after - 0.5 * width, larger(before + share * (after - before), before + 0.5 * width))
        within(work, guards, h, theta, found)
        negative = _any_negative(work, found, 1.0)
        way = where(negative, 1.0, -1.0)
        weight = where(way == last_way, 0.5, 1.0)
        for k in range(guards.count):
            low[k] = where(negative, weight * low[k], found[k])
            high[k] = where(negative, found[k], weight * high[k])
        before, after, last_way = where(wide & ~negative, theta, before), where(wide & negative, theta, after), way
    return after


@njit
def _is_noise(work: Work, share: Lane) -> Mask:
    """Far below its tolerance, a state does not limit the steps, and its interpolant swings wildly. Every step of
    that length would seem to cross at once."""
    here, halfway, foreseen = work.guards.at_start, work.guards.from_start, splat_truth(False)
    for k in range(work.guards.count):
        foreseen |= 4.0 * share * abs(halfway[k] - here[k]) > abs(here[k])
    return (share < SUDDEN) & ~foreseen


@njit
def overshoots(work: Work, accepted: Mask, h: Lane, t_new: Lane) -> Mask:
    """The lanes that must take the step again. Where a guard turns negative, `stop` is set to that moment."""
    t, again = work.t, splat_truth(False)
    survey_ends(work, work.guards, -1.0, h, t_new)
    # On a slow manifold the rates do not show where the orbit is heading.
    blind = splat_truth(work.method.family == ROSENBROCK)
    suspect = accepted & (blind | _any_negative(work, work.guards.reach, -1.0))
    if seldom(suspect):
        interpolate(work, h)
        beyond = _first_negative(work, suspect, blind, h)
        crossing = suspect & (beyond < NOT_FOUND)
        if seldom(crossing):
            margin = slack(work)
            moment = t + _close_in(work, crossing, beyond, h, 0.25 * margin / h) * h
            again = crossing & (t_new - moment > margin)
            work.stop = where(crossing, where(again, moment + 0.5 * margin, t_new), work.stop)
            if not work.fixed:
                work.h = where(again & _is_noise(work, (moment - t) / h), 0.25 * h, work.h)
    return again
