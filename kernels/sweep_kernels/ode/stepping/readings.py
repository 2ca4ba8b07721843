"""Expressions other than the rates: their values at any place in a step, and their extremes within it."""

from sweep_kernels.simd.control_flow import rolled
from sweep_kernels.simd.lanes import Lane, Mask, Number, larger, rounded, smaller, splat, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit

from .dense_output import SAMPLES, state_at
from .equations import read
from .work import Readings, Work

ZOOMS = 4  # Parabolas through ever closer samples, after the even ones.
NUDGE = 2.0**-16  # The share of a step over which a tangent is taken.


@njit
def _tangents(
    work: Work, readings: Readings, t: Lane, y: Rows, slope: Rows, reach: Lane, here: Rows, ahead: Rows
) -> None:
    """The values `here`, and those that their tangents have a time `reach` later."""
    step = rounded(reach * (2 * NUDGE))
    for place in range(len(readings.used)):
        i = readings.used[place]
        readings.state[i] = y[i] + step * slope[i]
    read(work.f, readings.which, t, y, here)
    read(work.f, readings.which, t + step, readings.state, ahead)
    for k in range(readings.count):
        ahead[k] = here[k] + (ahead[k] - here[k]) * (0.5 / NUDGE)


@njit
def survey_ends(work: Work, readings: Readings, sense: Number, h: Lane, t_new: Lane) -> None:
    """From the ends of the step, set the `best` of `sense` times each reading, and the `reach` of its tangents."""
    _tangents(work, readings, work.t, work.y, work.slope, 0.5 * h, readings.at_start, readings.from_start)
    _tangents(work, readings, t_new, work.y_new, work.slope_new, -0.5 * h, readings.at_end, readings.from_end)
    for k in range(readings.count):
        first, last = sense * readings.at_start[k], sense * readings.at_end[k]
        readings.best[k], readings.theta[k] = larger(first, last), where(first >= last, 0.0, 1.0)
        ahead = larger(sense * readings.from_start[k], sense * readings.from_end[k])
        readings.reach[k] = larger(ahead, readings.best[k])


@njit
def within(work: Work, readings: Readings, h: Lane, theta: Lane, values: Rows) -> None:
    """The values at the share `theta` of the step, whose polynomial must have been stored."""
    for place in range(len(readings.used)):
        i = readings.used[place]
        readings.state[i] = state_at(work, i, theta)
    read(work.f, readings.which, work.t + theta * h, readings.state, values)


@njit
def survey_at(work: Work, readings: Readings, sense: Number, h: Lane, theta: Lane) -> None:
    """Add the `values` at `theta` to the survey."""
    within(work, readings, h, theta, readings.values)
    for k in range(readings.count):
        value = sense * readings.values[k]
        higher = value > readings.best[k]
        readings.theta[k] = where(higher, theta, readings.theta[k])
        readings.best[k] = where(higher, value, readings.best[k])


@njit
def peaks_inside(readings: Readings, sense: Number, k: int) -> Mask:
    """False if reading k is best at an end, and the tangent there leads away from it."""
    at_start = (readings.theta[k] == 0.0) & (sense * readings.from_start[k] <= sense * readings.at_start[k])
    at_end = (readings.theta[k] == 1.0) & (sense * readings.from_end[k] <= sense * readings.at_end[k])
    return ~(at_start | at_end)


@njit
def summit(work: Work, readings: Readings, sense: Number, k: int, h: Lane) -> tuple[Lane, Lane]:
    """The share of the step at which `sense` times reading k is highest, near its best sample, and that height."""
    theta, spacing, heights = readings.theta[k], splat(1 / SAMPLES), readings.heights
    for _ in range(rolled(ZOOMS)):
        centre = smaller(1.0 - spacing, larger(spacing, theta))
        for j in range(rolled(3)):
            within(work, readings, h, centre + (j - 1) * spacing, readings.values)
            heights[j] = sense * readings.values[k]
        bend = heights[0] - 2.0 * heights[1] + heights[2]
        shift = smaller(2.0, larger(-2.0, 0.5 * (heights[0] - heights[2]) / bend))
        theta = where(bend < 0.0, smaller(1.0, larger(0.0, centre + shift * spacing)), theta)
        spacing *= 1 / SAMPLES
    within(work, readings, h, theta, readings.values)
    return theta, sense * readings.values[k]
