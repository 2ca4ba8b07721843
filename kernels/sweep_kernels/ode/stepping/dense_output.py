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
def maximum(work: Work, wanted: Mask) -> tuple[Lane, Lane]:
    """Where on [0, 1] the polynomial `curve[0]` is highest, and its value there."""
    curve, slope, bend, degree = work.curve[0], work.curve[1], work.curve[2], work.degree
    theta, best = splat(0.0), curve[0]
    for sample in range(1, rolled(SAMPLES + 1)):
        at = splat(sample * (1 / SAMPLES))
        value = polynomial_at(curve, degree, at)
        theta, best = where(value > best, at, theta), larger(value, best)
    last_slope = splat(-0.0)
    for power in range(degree):
        slope[power] = (power + 1) * curve[power + 1]
        last_slope += slope[power]
    inside = ~(((theta == 1.0) & (last_slope > 0.0)) | ((theta == 0.0) & (slope[0] < 0.0)))
    if seldom(wanted & inside):
        low, high = larger(0.0, theta - 1 / SAMPLES), smaller(1.0, theta + 1 / SAMPLES)
        for power in range(degree - 1):
            bend[power] = (power + 1) * slope[power + 1]
        for _ in range(rolled(NEWTON_STEPS)):
            curvature = polynomial_at(bend, degree - 2, theta)
            moved = smaller(high, larger(low, theta - polynomial_at(slope, degree - 1, theta) / curvature))
            theta = where(inside & (curvature < 0.0), moved, theta)
        best = larger(polynomial_at(curve, degree, theta), best)
    return theta, best
