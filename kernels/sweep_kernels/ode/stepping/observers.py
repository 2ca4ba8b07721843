"""What is read off between steps: peaks, the state at output times, and the maxima of a watched quantity.

Such a maximum is a crossing of a Poincare section.
"""

from sweep_kernels.ode.rows import MOMENT
from sweep_kernels.simd.control_flow import seldom
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy

from . import detours
from .dense_output import interpolate, local_maximum, maximum, state_at
from .equations import STORED, read
from .peaks import locate_peaks, track_step
from .work import TAYLOR, Work


@njit
def _put_between(work: Work, theta: Lane, y_new: Rows) -> None:
    """The state at this share of the step. A population that is not negative at either end is not so between them."""
    between = work.between
    for i in range(work.n):
        between[i] = state_at(work, i, theta)
    for i in range(0 if work.fixed else work.populations):
        feasible = smaller(work.polynomial[0][i], y_new[i]) >= 0.0
        between[i] = where(feasible, larger(0.0, between[i]), between[i])


@njit
def watched(work: Work, vector: Rows) -> Lane:
    total = splat(0.0)
    for i in range(work.n):
        total += work.watched[i] * vector[i]
    return total


@njit
def _count_crossing(work: Work, crossing: Mask, t_new: Lane) -> None:
    work.crossed += where(crossing, 1.0, 0.0)
    enough = crossing & (work.crossed >= work.crossing_limit)
    work.end, work.stop = where(enough, t_new, work.end), where(enough, t_new, work.stop)


@njit
def _may_cross(work: Work, stepped: Mask) -> Mask:
    """A step along a series can be long enough to hold a maximum and a minimum, so its ends rule nothing out."""
    stepped &= work.t >= work.watch_from
    if work.method.family == TAYLOR:
        return stepped
    return stepped & (watched(work, work.slope) > 0.0) & (watched(work, work.slope_new) <= 0.0)


@njit
def _locate_crossing(work: Work, crossing: Mask, h: Lane, t_new: Lane) -> Mask:
    work.curve[0][0] = 0.0
    for power in range(1, work.degree + 1):
        work.curve[0][power] = watched(work, work.polynomial[power])
    if work.method.family == TAYLOR:
        theta, crossing = local_maximum(work, crossing, watched(work, work.slope), watched(work, work.slope_new))
    else:
        theta, _ = maximum(work, crossing)
    if any_lane(crossing):
        _put_between(work, theta, work.y_new)
        work.between[work.n] = work.t + theta * h
        _count_crossing(work, crossing, t_new)
    return crossing


@njit
def corner(work: Work, arrived: Mask, value: Lane, slope: Lane) -> Mask:
    """The lanes in which an event or a switch has ended a rise, given the watched value and its slope before it.

    The state after it is left in `between`.
    """
    value_after, slope_after = watched(work, work.y), watched(work, work.slope)
    rose, falls = (slope > 0.0) | (value_after > value), (slope_after <= 0.0) | (value_after < value)
    crossing = arrived & (work.crossing_limit > 0.0) & (work.t >= work.watch_from) & rose & falls
    copy(work.between, work.y, work.n)
    work.between[work.n] = work.t
    _count_crossing(work, crossing, work.t)
    return crossing


@njit
def observe(work: Work, accepted: Mask, h: Lane, t_new: Lane) -> tuple[Mask, Mask]:
    """Call before the step is committed.

    Returns the lanes whose step stands, and those that have left a crossing and its time in `between`.
    """
    aside, tracking = detours.on_detour(work), accepted & (work.sense != 0.0) & detours.follows_peaks(work)
    peaking = crossing = splat_truth(False)
    if any_lane(tracking):
        peaking = track_step(work, tracking, h, t_new)
    if work.watches and seldom(work.crossing_limit > 0.0):
        crossing = _may_cross(work, accepted & ~aside)
    reading = peaking | (accepted & (aside | (work.next_time <= t_new)))
    if seldom(reading | crossing):
        interpolate(work, h)
        work.step_from, work.step_size = work.t, h
        if work.watches and seldom(crossing):
            crossing = _locate_crossing(work, crossing, h, t_new)
        if work.detours:
            accepted &= ~detours.check(work, reading, peaking, h, t_new)
        if seldom(peaking & accepted):
            locate_peaks(work, peaking & accepted, h)
    return accepted, crossing


@njit
def _just_before(work: Work) -> Lane:
    return work.t - (abs(work.t) + work.span) * MOMENT


@njit
def output_due(work: Work) -> Mask:
    """The lanes that have passed an output time. One at a stop waits for what happens there."""
    return work.next_time <= (where(work.fresh > 0.0, _just_before(work), work.t) if work.restarts else work.t)


@njit
def output_at(work: Work, time: Lane) -> None:
    """Put the state and the observed values at a time within the last step in `between`. Call once it is committed."""
    _put_between(work, (time - work.step_from) / work.step_size, work.y)
    now = time > _just_before(work) if work.restarts else time == work.t
    for i in range(work.n):
        work.between[i] = where(now, work.y[i], work.between[i])
    if work.observed.present:
        read(work.f, STORED, time, work.between, work.observed.values)
        copy(work.between + work.n, work.observed.values, work.observed.count)
