"""Step size control: how wrong a step was, and how long the next should be.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.4. An error here is a sum of squares over
the states, in units of their tolerances, so a step stands if its error is at most n.
"""

import math

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.lanes import Lane, Mask, finite, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy

from .equations import SELDOM, rates
from .work import Work

LOG_SHRINK_LIMIT, LOG_GROWTH_LIMIT = math.log2(0.2), math.log2(10.0)
INTEGRAL_GAIN = 0.5
PROPORTIONAL_GAIN = 0.15  # It steadies steps that stability limits (Hairer II, IV.2).


@njit
def with_switching_error(work: Work, error: Lane, shortest: Mask) -> Lane:
    """The embedded estimate assumes smooth rates. Across a switch, all the change in slope may be error.

    The `shortest` steps that the clock can resolve pass, as nothing could locate the switch better.
    """
    k, n, crossed = work.k, work.n, splat_truth(False)
    for s in range(1, work.method.stages + 1):
        crossed |= k[s][n] != k[0][n]
    if seldom(crossed):
        for i in range(n):
            jump = splat(0.0)
            for s in range(1, work.method.stages + 1):
                jump = larger(jump, abs(k[s][i] - k[0][i]))
            ratio = jump / work.tolerance[i]
            error = where(crossed, error + ratio * ratio, error)
        error = where(crossed & shortest & finite(error), 0.0, error)
    return error


@njit
def keep_non_negative(work: Work, error: Lane, live: Mask, t_new: Lane) -> Lane:
    """Lift to zero a population that only the method took below it. Returns the error, with the lift counted in."""
    y_new, lifted, slope = work.y_new, work.lifted, work.lifted_slope
    lowest = y_new[0]
    for i in range(1, work.populations):
        lowest = smaller(lowest, y_new[i])
    if seldom(live & (lowest < 0.0)):
        copy(lifted, y_new, work.n)
        for i in range(work.populations):
            lifted[i] = where(work.y[i] < 0.0, lifted[i], larger(0.0, lifted[i]))
        rates(work.f, t_new, lifted, slope, SELDOM)
        moved = driven = splat_truth(False)
        for i in range(work.populations):
            lift = lifted[i] - y_new[i]
            falling = (lift > 0.0) & (slope[i] < 0.0)
            lifting, ratio = (lift > 0.0) & ~falling, lift / work.tolerance[i]
            moved, driven = moved | lifting, driven | falling
            y_new[i] = where(lifting, 0.0, y_new[i])
            error = where(lifting, error + ratio * ratio, error)
        for i in range(work.outputs):
            work.slope_new[i] = where(moved & ~driven, slope[i], work.slope_new[i])
    return error


@njit
def clearly_negative(work: Work, live: Mask) -> Mask:
    """The lanes in which a fixed step ends with a population below minus its floor."""
    lowest = splat(0.0)
    for i in range(work.populations):
        lowest = smaller(work.y_new[i] + work.floor[i], lowest)
    return live & (lowest < 0.0)


@njit
def overshoots_zero(work: Work, live: Mask, t_new: Lane) -> Mask:
    """The lanes in which a fixed step has made a population clearly negative, although its rate at zero is not."""
    lifted, slope, overshot, n = work.probe, work.probe_slope, splat_truth(False), rolled(work.populations)
    if seldom(clearly_negative(work, live)):
        copy(lifted, work.y_new, rolled(work.n))
        for i in range(n):
            lifted[i] = where(work.y[i] < -work.floor[i], lifted[i], larger(0.0, lifted[i]))
        rates(work.f, t_new, lifted, slope, SELDOM)
        for i in range(n):
            overshot |= live & (lifted[i] - work.y_new[i] > work.floor[i]) & (slope[i] >= 0.0)
    return overshot


@njit
def most_growth(log_last_error: Lane) -> Lane:
    """log2 of how much longer than the last a step may be: not at all, just after a rejection."""
    return where(log_last_error > 0.0, 0.0, LOG_GROWTH_LIMIT)


@njit
def step_factor(work: Work, log_error: Lane, log_last_error: Lane) -> Lane:
    """A proportional-integral controller on log2 of the mean squared errors. A few percent off does no harm."""
    aim, order = 2 * work.method.log_aim, work.method.order
    integral, proportional = INTEGRAL_GAIN / (2 * order), PROPORTIONAL_GAIN / (2 * order)
    remembered = smaller(aim + 4, larger(aim - 20, log_last_error)) * proportional + aim * integral
    change = remembered - log_error * (integral + proportional)
    return rough_exp2(smaller(most_growth(log_last_error), larger(LOG_SHRINK_LIMIT, change)))


@njit
def first_step(work: Work, slope: Rows) -> Lane:
    """A share of the time in which the state changes by its own size. Rejections mend a guess that is too long."""
    size = speed = splat(0.0)
    for i in range(work.n):
        size, speed = size + abs(work.y[i]), speed + abs(slope[i])
    guess = size / speed * rough_exp2(rough_log2(work.rtol) * (1 / work.method.order))
    return where(guess > 0.0, smaller(guess, 0.01 * work.span), 1e-6 * work.span)
