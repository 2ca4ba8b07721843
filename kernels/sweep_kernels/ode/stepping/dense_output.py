"""A step's dense output: a polynomial in the share theta of the step.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.6.
"""

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.lanes import Lane, Mask, larger, smaller, splat, where
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy, polynomial_at

from . import rosenbrock, runge_kutta, taylor
from .work import EXPLICIT, ROSENBROCK, Work

SAMPLES, NEWTON_STEPS = 8, 4  # To locate a maximum within a step.


@njit
def interpolate(work: Work, h: Lane) -> None:
    """Fill `polynomial` for the step that has just been attempted."""
    copy(work.polynomial[0], work.y, work.n)
    if work.method.family == EXPLICIT:
        runge_kutta.interpolate(work, work.t, h)
    elif work.method.family == ROSENBROCK:
        rosenbrock.interpolate(work)
    else:
        taylor.interpolate(work)


@njit
def state_at(work: Work, i: int, theta: Lane) -> Lane:
    value = work.polynomial[work.degree][i]
    for power in range(work.degree - 1, -1, -1):
        value = value * theta + work.polynomial[power][i]
    return value


@njit
def _differentiate(work: Work, order: int) -> None:
    """Fill `curve[order]` with the derivative of the polynomial before it."""
    for power in range(work.degree + 1 - order):
        work.curve[order][power] = (power + 1) * work.curve[order - 1][power + 1]


@njit
def _climb(work: Work, theta: Lane, wanted: Mask) -> Lane:
    """The maximum within one sample's distance of `theta`, by Newton's method on the slope `curve[1]`."""
    slope, bend, degree = work.curve[1], work.curve[2], work.degree
    low, high = larger(0.0, theta - 1 / SAMPLES), smaller(1.0, theta + 1 / SAMPLES)
    _differentiate(work, 2)
    for _ in range(rolled(NEWTON_STEPS)):
        curvature = polynomial_at(bend, degree - 2, theta)
        moved = smaller(high, larger(low, theta - polynomial_at(slope, degree - 1, theta) / curvature))
        theta = where(wanted & (curvature < 0.0), moved, theta)
    return theta


@njit
def maximum(work: Work, wanted: Mask) -> tuple[Lane, Lane]:
    """Where on [0, 1] the polynomial `curve[0]` is highest, and its value there."""
    curve, slope, degree = work.curve[0], work.curve[1], work.degree
    theta, best = splat(0.0), curve[0]
    for sample in range(1, rolled(SAMPLES + 1)):
        at = splat(sample * (1 / SAMPLES))
        value = polynomial_at(curve, degree, at)
        theta, best = where(value > best, at, theta), larger(value, best)
    _differentiate(work, 1)
    last_slope = splat(-0.0)
    for power in range(degree):
        last_slope += slope[power]
    inside = ~(((theta == 1.0) & (last_slope > 0.0)) | ((theta == 0.0) & (slope[0] < 0.0)))
    if seldom(wanted & inside):
        theta = _climb(work, theta, inside)
        best = larger(polynomial_at(curve, degree, theta), best)
    return theta, best


@njit
def local_maximum(work: Work, wanted: Mask, first_slope: Lane, last_slope: Lane) -> tuple[Lane, Mask]:
    """Where `curve[0]` turns from rising to falling, and the lanes in which it does so.

    The slopes at the two ends are the equations' own, so that a turn beside an end counts in only one step.
    """
    _differentiate(work, 1)
    theta, before = splat(-1.0), first_slope
    for sample in range(1, SAMPLES + 1):
        at = splat(sample * (1 / SAMPLES))
        after = polynomial_at(work.curve[1], work.degree - 1, at) if sample < SAMPLES else last_slope
        theta, before = where((before > 0.0) & (after <= 0.0), at - 0.5 / SAMPLES, theta), after
    turns = wanted & (theta > 0.0)
    return _climb(work, theta, turns) if seldom(turns) else theta, turns
