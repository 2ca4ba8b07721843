"""Between runs of steps: which lanes have finished, and the start of a new segment in the others."""

from sweep_kernels.ode import status
from sweep_kernels.ode.rows import ARRIVED, MOMENT, NOT_A_NUMBER, OVERSHOT, RESOLUTION
from sweep_kernels.simd.control_flow import seldom
from sweep_kernels.simd.lanes import Mask, finite, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy_where

from .equations import SELDOM, rates, segment_constants
from .firing import fire, piled_up
from .observers import corner, watched
from .peaks import observe_start, track_states
from .step_control import first_step
from .time_stepping import has_room
from .work import Work


@njit
def _all_finite(work: Work, vector: Rows) -> Mask:
    total = splat(0.0)
    for i in range(work.n):
        total += 0.0 * vector[i]
    return finite(total)


@njit
def conclude(work: Work) -> Mask:
    """Give a status to the lanes that cannot go on, and return them with the empty ones."""
    stuck = where(work.last_error >= NOT_A_NUMBER, status.NOT_FINITE, status.STEP_TOO_SMALL)
    if work.fixed:
        stuck = where(work.last_error == OVERSHOT, status.STEP_TOO_LARGE, stuck)
    code = where(work.steps_left > 0.0, status.NOT_COMPUTED, status.MAX_STEPS)
    code = where(work.t >= work.end, status.OK, where(has_room(work), code, stuck))
    if work.restarts:  # What is due at a stop fires there, even if it is the end.
        code = where(work.fresh > 0.0, status.NOT_COMPUTED, code)
        code = where(piled_up(work), status.TOO_MANY_EVENTS, code)
    work.status = where(_all_finite(work, work.y), code, status.NOT_FINITE)
    finished = (work.status > status.NOT_COMPUTED) | (work.owner < 0.0)
    work.fresh = where(~finished & (work.t >= work.stop), ARRIVED, 0.0)
    work.stop = where(finished, work.t, work.stop)
    return finished


@njit
def _restart(work: Work, fresh: Mask) -> None:
    fire(work, fresh)
    if work.dense and work.events.present:
        track_states(work, work.y, fresh, work.t)
    if work.observed.present:
        observe_start(work, fresh)
    work.fresh = splat(0.0)


@njit
def _prepare_steps(work: Work, fresh: Mask) -> None:
    """The segment's constants and its end, the slope at its start, and a first step size where there is none."""
    constants, slope = work.new_constants, work.lifted_slope
    segment_constants(work.f, constants)
    copy_where(fresh, work.constants, constants, work.constant_count)
    work.stop = where(fresh, smaller(constants[work.constant_count], work.end), work.stop)
    rates(work.f, work.t, work.y, slope, SELDOM)
    copy_where(fresh, work.slope, slope, work.outputs)
    guess = work.dt if work.fixed else larger(first_step(work, slope), abs(work.t) * (64 * RESOLUTION))
    broken = fresh & ~_all_finite(work, slope)
    work.h = where(broken, 0.0, where(fresh & (work.h == 0.0), guess, work.h))
    work.last_error = where(broken, NOT_A_NUMBER, work.last_error)
    work.stop = where(piled_up(work), work.t, work.stop)


@njit
def begin(work: Work) -> Mask:
    """Set up the lanes that have a new point or are at a break point. Returns those at a watched maximum."""
    fresh, arrived, watching = work.fresh > 0.0, work.fresh == ARRIVED, work.watches and work.restarts
    if not seldom(fresh):
        return splat_truth(False)
    value, slope = (watched(work, work.y), watched(work, work.slope)) if watching else (splat(0.0), splat(0.0))
    work.segment = where(fresh, work.t + (abs(work.t) + work.span) * MOMENT, work.segment)
    if work.restarts:
        _restart(work, fresh)
    _prepare_steps(work, fresh)
    return corner(work, arrived, value, slope) if watching else splat_truth(False)
