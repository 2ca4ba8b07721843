"""The highest value so far of each state and each observed expression, and its time. With `sense` -1, the lowest."""

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.lanes import Lane, Mask, larger, splat, splat_truth
from sweep_kernels.simd.memory import Rows, update
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy_where

from . import rosenbrock
from .dense_output import SAMPLES, maximum
from .equations import OBSERVED, STORED, read
from .readings import peaks_inside, summit, survey_at, survey_ends
from .work import ROSENBROCK, Work

ROUNDING = 2.0**-51
NOISE = 2.0**-36  # Relative, of a tangent that is taken by a difference.
BEND_MARGIN = 8  # A cubic is monotone if it rises by twice its higher terms. The rest allows for its own error.


@njit
def _raise_peak(work: Work, i: int, wanted: Mask, height: Lane, t: Lane) -> None:
    higher = wanted & (height > work.peak[i])
    update(work.peak, i, higher, height)
    update(work.peak_time, i, higher, t)


@njit
def track_states(work: Work, y: Rows, wanted: Mask, t: Lane) -> None:
    sense = work.sense
    for i in range(work.n):
        _raise_peak(work, i, wanted, sense * y[i], t)


@njit
def _track_observed(work: Work, values: Rows, wanted: Mask, t: Lane) -> None:
    for k in range(work.observed.count):
        _raise_peak(work, work.n + k, wanted, work.sense * values[k], t)


@njit
def observe_start(work: Work, fresh: Mask) -> None:
    """Note the observed values at the start of a segment, which may differ from those at the end of the last."""
    values = work.observed.values
    read(work.f, STORED, work.t, work.y, values)
    copy_where(fresh, work.observed_now, values, work.observed.count)
    if work.dense:
        _track_observed(work, values, fresh, work.t)
    if work.dense and work.stored_apart:
        read(work.f, OBSERVED, work.t, work.y, values)
        _track_observed(work, values, fresh & (work.t < work.end), work.t)


@njit
def _state_may_peak(work: Work, h: Lane) -> Mask:
    """Make `excess` positive for each state that may be above its peak inside the step."""
    sense, half, most = work.sense, 0.5 * h, splat(0.0)
    if work.method.family == ROSENBROCK:
        rosenbrock.interpolate(work)
    for i in range(work.n):
        start, end = work.y[i], work.y_new[i]
        if work.method.family == ROSENBROCK:
            # On a slow manifold the rates do not show where the orbit is heading. The stages do, roughly.
            bend = splat(0.0)
            for power in range(2, work.degree + 1):
                bend += abs(work.polynomial[power][i])
            reach = larger(sense * start, sense * end) + larger(0.0, BEND_MARGIN * bend - abs(end - start))
        else:
            reach = larger(sense * (start + half * work.slope[i]), sense * (end - half * work.slope_new[i]))
        work.excess[i] = reach - (work.peak[i] + ROUNDING * abs(work.peak[i]))
        most = larger(work.excess[i], most)
    return most > 0.0


@njit
def _observed_may_peak(work: Work, k: int) -> Mask:
    """On a slow manifold the rates do not show where the orbit is heading, so every such step is looked into."""
    peak = work.peak[work.n + k]
    return splat_truth(work.method.family == ROSENBROCK) | (work.observed.reach[k] > peak + NOISE * abs(peak))


@njit
def track_step(work: Work, tracking: Mask, h: Lane, t_new: Lane) -> Mask:
    """Follow the step's end, and return the lanes in which its inside may be higher than a peak so far."""
    track_states(work, work.y_new, tracking, t_new)
    found = _state_may_peak(work, h)
    if work.observed.present:
        survey_ends(work, work.observed, work.sense, h, t_new)
        _track_observed(work, work.observed.at_end, tracking, t_new)
        for k in range(work.observed.count):
            found |= _observed_may_peak(work, k)
    return tracking & found


@njit
def locate_peaks(work: Work, peaking: Mask, h: Lane) -> None:
    """Call after `track_step`, once the polynomial is stored."""
    observed, sense, t = work.observed, work.sense, work.t
    for i in range(rolled(work.n)):
        wanted = peaking & (work.excess[i] > 0.0)
        if seldom(wanted):
            for power in range(work.degree + 1):
                work.curve[0][power] = sense * work.polynomial[power][i]
            theta, height = maximum(work, wanted)
            _raise_peak(work, i, wanted, height, t + theta * h)
    if not observed.present:
        return
    for sample in range(1, rolled(SAMPLES)):
        survey_at(work, observed, sense, h, splat(sample * (1 / SAMPLES)))
    for k in range(rolled(observed.count)):
        wanted = peaking & _observed_may_peak(work, k) & peaks_inside(observed, sense, k)
        if seldom(wanted):
            theta, height = summit(work, observed, sense, k, h)
            _raise_peak(work, work.n + k, wanted, height, t + theta * h)
            sampled = observed.best[k] - NOISE * abs(observed.best[k])
            _raise_peak(work, work.n + k, wanted, sampled, t + observed.theta[k] * h)
