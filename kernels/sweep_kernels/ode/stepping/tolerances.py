"""The error that a step may make in each state, and how that tightens in a trough. `troughs` has the levels."""

from sweep_kernels.ode.rows import LOGARITHMIC, NO_TROUGH, RELATIVE, SMALLEST
from sweep_kernels.ode.symbolic.compression import SHALLOWEST
from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.lanes import Mask, copysign, larger, rounded, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit

from .work import Work

LOGARITHM_TOLERANCE = 0.05  # The loosest.
GROUP_SHARE = 1e-4  # A state this much smaller than its group's total is no longer held to its own size.
BRIEF = 2.0**-40  # Of |t| and the run's length. No step is short enough to leave or reach zero with a relative error.
LOOSEST = 100.0  # In multiples of rtol: the error, relative to itself, at which a state counts as in a trough.


@njit
def set_usual(work: Work, y_new: Rows, tolerance: Rows) -> None:
    """floor + rtol |y|, and a share of the total of the state's group."""
    rtol, members = work.rtol, work.group_members
    for i in range(work.n):
        tolerance[i] = work.floor[i] + rtol * larger(abs(work.y[i]), abs(y_new[i]))
    for place in range(len(work.logarithms)):
        i = work.logarithms[place]
        tolerance[i] = smaller(LOGARITHM_TOLERANCE, tolerance[i])
    for group in range(work.group_count):
        first, end, total = work.group_starts[group], work.group_starts[group + 1], splat(-0.0)
        for place in range(first, end):
            total += larger(abs(work.y[members[place]]), abs(y_new[members[place]]))
        shared = rounded((rtol * GROUP_SHARE) * total)
        for place in range(first, end):
            tolerance[members[place]] += shared


@njit
def _hold_to_own_size(work: Work, y_new: Rows, tolerance: Rows) -> None:
    in_trough = work.trough > NO_TROUGH
    strict = work.h > (abs(work.t) + work.span) * BRIEF
    for place in range(len(work.held)):
        i = work.held[place]
        size = abs(work.y[i])
        allowed = where(strict, work.rtol * larger(size, abs(y_new[i])), tolerance[i])
        if work.compressed:  # This change in the coordinate is that much in the state's logarithm.
            allowed = smaller(allowed, size * (LOGARITHM_TOLERANCE / SHALLOWEST) * size)
        tolerance[i] = where(in_trough, larger(SMALLEST, allowed), tolerance[i])


@njit
def set_tolerances(work: Work, y_new: Rows, tolerance: Rows) -> None:
    set_usual(work, y_new, tolerance)
    if len(work.held) and seldom(work.trough > NO_TROUGH):
        _hold_to_own_size(work, y_new, tolerance)


@njit
def is_near_trough(work: Work) -> bool:
    """Whether `enter_troughs` is needed in any lane, given the usual tolerances."""
    margin, loosest = -work.trough, LOOSEST * work.rtol
    for place in range(len(work.recovering)):
        i = work.recovering[place]
        distance = abs(work.y[i] - work.limits[place]) - work.depths[place]
        margin = smaller(distance * loosest - work.tolerance[i], margin)
    return seldom(margin < 0.0)


@njit
def enter_troughs(work: Work, live: Mask) -> None:
    """Move on the lanes in which a state that can recover is about to be lost, and tighten their tolerances.

    A small state that would double in the next step may just be on its way from zero, which would take many steps to
    follow closely. It counts only at the start of a segment, or if it grows by itself.
    """
    needed, starting = work.trough, work.t < work.segment
    for place in range(rolled(len(work.recovering))):
        i = work.recovering[place]
        gap = work.y[i] - work.limits[place]
        size = abs(gap)
        settled = starting | (copysign(work.h, gap) * work.slope[i] < size)
        loose = (size * (LOOSEST * work.rtol) < work.tolerance[i]) & (settled | splat_truth(work.growing[place] > 0))
        level = where(settled & (size < work.depths[place]), LOGARITHMIC, where(loose, RELATIVE, NO_TROUGH))
        needed = where(live & (size > 0.0), larger(level, needed), needed)
    work.trough = needed
    work.h = where(needed == LOGARITHMIC, 0.0, work.h)  # It stops, to go on in another kernel.
    _hold_to_own_size(work, work.y, work.tolerance)
