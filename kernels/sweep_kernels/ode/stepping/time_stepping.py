"""One step in every running lane: its length, the attempt, and whether it stands."""

from sweep_kernels.ode.rows import ARRIVED, OVERSHOT, RESOLUTION
from sweep_kernels.simd.control_flow import seldom
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, finite, least_whole, smaller, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy, copy_where

from . import detours, rosenbrock, runge_kutta, step_control, taylor, tolerances
from .guards import overshoots
from .observers import observe
from .work import EXPLICIT, TAYLOR, Work

# The last step is at most this share of a full one. Where stability limits the steps, a full one keeps the fast
# modes alive at the size of the tolerance, and a shorter one damps them.
LANDING = 0.7
FEWEST_UNIFORM, MOST_UNIFORM = 4, 256


@njit
def has_room(work: Work) -> Mask:
    """Whether the next step would move the clock."""
    return work.h > abs(work.t) * RESOLUTION + 1e-300


@njit
def running(work: Work) -> Mask:
    return (work.t < work.stop) & (work.steps_left > 0.0) & has_room(work)


@njit
def _attempt(work: Work, t: Lane, h: Lane, y: Rows, slope: Rows) -> None:
    if work.method.family == EXPLICIT:
        runge_kutta.attempt(work, t, h, y, slope)
    else:
        rosenbrock.attempt(work, t, h, y, slope)


@njit
def _commit(work: Work, accepted: Mask, y: Rows, slope: Rows, t: Lane) -> None:
    copy_where(accepted, work.y, y, work.n)
    copy_where(accepted, work.slope, slope, work.outputs)
    work.t = where(accepted, t, work.t)


@njit
def _next_time(work: Work, full: Lane) -> tuple[Lane, Lane, Mask]:
    """Where a step of up to `full` ends, its length after rounding, and whether a stop cut it short."""
    remaining, landing = work.stop - work.t, where(work.stop < work.end, 1.0, LANDING) * full
    short = 0.5 * remaining <= landing
    t_new = where(remaining <= landing, work.stop, work.t + where(short, 0.5 * remaining, full))
    return t_new, t_new - work.t, short


@njit
def _adaptive_step(work: Work, live: Mask) -> tuple[Mask, Lane, Lane]:
    """This and the next two attempt a step, and return the lanes in which it is accepted, its length and its end."""
    t_new, h, short = _next_time(work, work.h)
    _attempt(work, work.t, h, work.y, work.slope)
    tolerances.set_tolerances(work, work.y_new, work.tolerance)
    error = runge_kutta.squared_error(work, h) if work.method.family == EXPLICIT else rosenbrock.squared_error(work)
    if work.switches:
        # A compressed state that is fed again rises without limit, and no such step may pass.
        shortest = splat_truth(False) if work.compressed else h < abs(t_new) * (8 * RESOLUTION)
        error = step_control.with_switching_error(work, error, shortest)
    if work.populations:
        error = step_control.keep_non_negative(work, error, live, t_new)
    accepted, log_error = live & (error <= work.n), rough_log2(error * (1 / work.n))
    h_next = h * step_control.step_factor(work, log_error, work.last_error)
    # A step that was cut short to land on a stop says little about the next.
    work.h = where(live & ~(short & accepted), h_next, work.h)
    work.last_error = where(live, log_error, work.last_error)
    return accepted, h, t_new


@njit
def _series_step(work: Work, live: Mask) -> tuple[Mask, Lane, Lane]:
    unit = work.h
    reach, last_term = taylor.expand(work, unit)
    full = unit * rough_exp2(smaller(step_control.most_growth(work.last_error), reach))
    full = smaller(full, 4.0 * work.span)  # Where the solution is a polynomial, it would grow until it overflowed.
    t_new, h, _ = _next_time(work, full)
    error = taylor.land(work, unit, h, last_term)
    if work.populations:
        error = step_control.keep_non_negative(work, error, live, t_new)
    accepted = live & (error <= work.n)
    # Where there is no series, no shorter step would help, so the lane stops at once.
    work.h = where(live, where(finite(error), where(accepted, full, 0.5 * h), 0.0), unit)
    work.last_error = where(live, where(accepted, 0.0, 1.0), work.last_error)
    work.ticks += where(live & ~accepted, 1.0, 0.0)
    return accepted, h, t_new


@njit
def _fixed_step(work: Work, live: Mask) -> tuple[Mask, Lane, Lane]:
    """Steps end on a grid that counts from the origin, so that time does not drift, and at stops."""
    on_grid = work.t == work.origin + work.ticks * work.dt
    tick = work.origin + (work.ticks + 1.0) * work.dt
    slack = (abs(work.stop) + abs(work.origin)) * RESOLUTION
    inside = tick < work.stop - slack
    t_new = where(inside, tick, work.stop)
    h = where(on_grid & inside, work.dt, t_new - work.t)
    work.ticks += where(live & (tick <= work.stop + slack), 1.0, 0.0)
    _attempt(work, work.t, h, work.y, work.slope)
    if work.populations:
        overshot = step_control.overshoots_zero(work, live, t_new)
        work.h, work.last_error = where(overshot, 0.0, work.h), where(overshot, OVERSHOT, work.last_error)
        live &= ~overshot
    return live, h, t_new


@njit
def _uniform_steps(work: Work) -> None:
    """Take, with no bookkeeping between them, as many fixed steps as every running lane surely has before it."""
    live, ticks, dt, origin = running(work), work.ticks, work.dt, work.origin
    clear = smaller(smaller((work.stop - origin) / dt - ticks - 2.0, work.steps_left - 1.0), MOST_UNIFORM)
    if any_lane(live & ~((clear >= FEWEST_UNIFORM) & (work.t == origin + ticks * dt))):
        return
    count, y, slope = least_whole(where(live, clear, MOST_UNIFORM)), work.y_ahead, work.slope_ahead
    copy(y, work.y, work.n)
    copy(slope, work.slope, work.outputs)
    for _ in range(count):
        _attempt(work, origin + ticks * dt, dt, y, slope)
        if work.populations and seldom(step_control.clearly_negative(work, live)):
            break
        copy(y, work.y_new, work.n)
        copy(slope, work.slope_new, work.outputs)
        ticks += 1.0
    _commit(work, live, y, slope, origin + ticks * dt)
    work.steps_left -= where(live, ticks - work.ticks, 0.0)
    work.ticks = where(live, ticks, work.ticks)


@njit
def ready(work: Work) -> Mask:
    """The lanes that can take a step. This sets the tolerances at its start, which are those of a series."""
    if work.method.family == TAYLOR or len(work.recovering):
        tolerances.set_usual(work, work.y, work.tolerance)
    if len(work.recovering) and tolerances.is_near_trough(work):
        tolerances.enter_troughs(work, running(work) & ~detours.on_detour(work))
    return running(work)


@njit
def step(work: Work, live: Mask) -> Mask:
    """One attempt in the lanes that are `ready`. Returns those that passed a watched maximum."""
    if work.fixed and not (work.dense or work.guards.present):
        _uniform_steps(work)
        live = running(work)
    ticks, crossing = work.ticks, splat_truth(False)
    if work.fixed:
        accepted, h, t_new = _fixed_step(work, live)
    elif work.method.family == TAYLOR:
        accepted, h, t_new = _series_step(work, live)
    else:
        accepted, h, t_new = _adaptive_step(work, live)
    if work.guards.present:
        again = overshoots(work, accepted & ~detours.on_detour(work), h, t_new)
        accepted &= ~again
        work.ticks = where(again, ticks, work.ticks)
    if work.dense:
        accepted, crossing = observe(work, accepted, h, t_new)
    _commit(work, accepted, work.y_new, work.slope_new, t_new)
    work.steps_left -= where(live, 1.0, 0.0)
    if work.detours:
        detours.rejoin(work, running(work))
    if work.restarts:
        work.fresh = where(live & (work.t >= work.stop), ARRIVED, work.fresh)
    return crossing
