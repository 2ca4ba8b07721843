"""Steps that are too long to read between are covered again with shorter ones.

A step's error estimate speaks only for its end. Where stability limits an explicit method, or a Rosenbrock method
strides along a slow manifold, the end can be right and the interpolant far out. So an interpolant is checked by its
defect before it is read (Enright, SIAM Journal on Numerical Analysis 26, 1989). If it fails, the lane puts the step's
end aside, makes a detour of steps whose interpolants pass, and carries on from that end. The steps that lead to the
final state therefore never depend on what else is asked for.
"""

from math import nan

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import update
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy_where

from .equations import SELDOM, rates
from .rosenbrock import damp
from .tolerances import set_tolerances
from .work import ROSENBROCK, Work

SAMPLES, FIRST_SAMPLE, SPACING = 3, 0.14, 0.33  # Shares of the step. Two defects are too often both small by luck.
LARGEST_DEFECT = 12.0  # In tolerances. A defect is the slope of the error, and several times its size.
ROUNDING = 2.0**-40  # Relative, of a defect or a time: the weights of an interpolant run into thousands.
NONE, FOR_TIMES, FOR_PEAKS = range(3)


@njit
def on_detour(work: Work) -> Mask:
    return work.detour.purpose > NONE if work.detours else splat_truth(False)


@njit
def follows_peaks(work: Work) -> Mask:
    """Peaks must not depend on the output times, nor so on a detour that is made for those."""
    return work.detour.purpose != FOR_TIMES if work.detours else splat_truth(True)


@njit
def _squared_defect(work: Work, h: Lane) -> Lane:
    """How far the interpolant is from obeying the equations, at worst, in units of the tolerance."""
    n, polynomial, tolerance = rolled(work.n), work.polynomial, work.probe_tolerance
    y, slope, defect, worst = work.probe, work.probe_slope, work.defect, splat(0.0)
    set_tolerances(work, work.y_new, tolerance)
    for sample in range(rolled(SAMPLES)):
        theta = FIRST_SAMPLE + SPACING * splat(sample)
        for i in range(n):
            value = rise = polynomial[work.degree][i]
            for power in range(work.degree - 1, 0, -1):
                value = value * theta + polynomial[power][i]
                rise = rise * theta + value
            y[i], defect[i] = value * theta + polynomial[0][i], rise
        rates(work.f, work.t + theta * h, y, slope, SELDOM)
        noise = y  # The state is no longer needed.
        for i in range(n):
            noise[i], defect[i] = ROUNDING * abs(defect[i]), defect[i] - h * slope[i]
        if work.method.family == ROSENBROCK:
            damp(work, h, defect)
        for i in range(n):
            ratio = defect[i] / (tolerance[i] + noise[i])
            worst = larger(ratio * ratio, worst)
    return worst


@njit
def _set_aside(work: Work, starting: Mask, t_new: Lane) -> None:
    aside = work.detour
    aside.t = where(starting, t_new, aside.t)
    aside.steps_left = where(starting, work.steps_left - 1.0, aside.steps_left)
    aside.h, aside.stop = where(starting, work.h, aside.h), where(starting, work.stop, aside.stop)
    aside.last_error = where(starting, work.last_error, aside.last_error)
    copy_where(starting, aside.y, work.y_new, work.n)
    copy_where(starting, aside.slope, work.slope_new, work.outputs)
    work.stop, work.steps_left = where(starting, t_new, work.stop), where(starting, aside.most_steps, work.steps_left)
    work.last_error = where(starting, 0.0, work.last_error)


@njit
def check(work: Work, read: Mask, peaks: Mask, h: Lane, t_new: Lane) -> Mask:
    """Of the lanes whose interpolant is to be `read`, those that must first take a shorter step."""
    read &= h > abs(t_new) * ROUNDING
    excess = splat(0.0)
    if any_lane(read):
        excess = _squared_defect(work, h) * (1 / (LARGEST_DEFECT * LARGEST_DEFECT))
    refused = read & (excess > 1.0)
    if seldom(refused | (read & on_detour(work))):
        starting = refused & ~on_detour(work)
        _set_aside(work, starting, t_new)
        work.detour.purpose = where(starting, where(peaks, FOR_PEAKS, FOR_TIMES), work.detour.purpose)
        change = (rough_log2(excess) + 3.0) * (-0.5 / (work.degree + 1))
        allowed = h * rough_exp2(smaller(1.0, larger(-3.0, change)))
        work.h = where(read & on_detour(work), smaller(allowed, work.h), work.h)
    return refused


@njit
def rejoin(work: Work, running: Mask) -> None:
    """End the detours that can go no further. What one failed to reach is NaN."""
    aside, over = work.detour, on_detour(work) & ~running
    if seldom(over):
        lost, n = over & (work.t < work.stop), rolled(work.n)
        work.t, work.steps_left = where(over, aside.t, work.t), where(over, aside.steps_left, work.steps_left)
        work.h, work.stop = where(over, aside.h, work.h), where(over, aside.stop, work.stop)
        work.last_error = where(over, aside.last_error, work.last_error)
        copy_where(over, work.y, aside.y, n)
        copy_where(over, work.slope, aside.slope, rolled(work.outputs))
        for i in range(n):
            update(work.polynomial[1], i, lost, nan)
        for i in range(rolled(work.followed)):
            update(work.peak, i, lost & follows_peaks(work), nan)
            update(work.peak_time, i, lost & follows_peaks(work), nan)
        aside.purpose = where(over, NONE, aside.purpose)
