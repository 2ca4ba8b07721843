"""Guards: expressions that end a segment by turning negative.

A step that passes such a moment is refused, and the next one stops just after it. So the state at an event is that of
a real step, and the interpolant only has to aim (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I,
II.6). The first root is bracketed by the Illinois method.
"""

from sweep_kernels.simd.control_flow import copy, each, if_any, loop
from sweep_kernels.simd.lanes import Lane, Mask, constant_mask, equal, intrinsic, larger, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .readings import SAMPLES, Readings, Survey
from .rosenbrock import RosenbrockStep
from .rows import SPAN, STOP, H, T
from .steppers import Step
from .variant import Variant

MOST_TRIALS, BISECT_EVERY = 160, 4  # Halving alone would close the bracket in 40 trials.
NOT_FOUND = 2.0
SUDDEN = 2.0**-8  # Of a step: a crossing this early must show in the tangents at its start.


def slack(work: Rows) -> Lane:
    """The time within which a crossing is located: a few hundred roundings of the clock."""
    return (abs(work[T]) * 2.0**-44 + smaller(work[H], work[SPAN]) * 2.0**-40).rounded()


class Guards:
    def __init__(self, variant: Variant, work: Rows) -> None:
        self._work, self._n, self._fixed = work, len(variant.system.states), variant.fixed
        self._readings = Readings("guards", variant.system.guards, variant, work)
        self._y, self._slope, self._polynomial = (work + variant.rows[name] for name in ("y", "slope", "polynomial"))

    def overshoots(self, step: Step, accepted: Mask, h: Lane, t_new: Lane) -> Mask:
        """The lanes that must take the step again. Where a guard turns negative, `STOP` is set to that moment."""
        work, readings, t = self._work, self._readings, self._work[T]
        start = readings.tangents(t, self._y, self._slope, 0.5 * h)
        end = readings.tangents(t_new, step.y_new, step.slope_new, -0.5 * h)
        survey, refused = Survey(readings, -1.0, start, end), variable(0.0)
        # On a slow manifold the rates do not show where the orbit is heading.
        blind = constant_mask(isinstance(step, RosenbrockStep))
        suspect = accepted & (blind | self._any_negative(survey.reach, -1.0))
        with if_any(suspect):
            copy(self._polynomial, self._y, self._n)
            step.interpolate(self._polynomial + self._n)
            beyond = self._first_negative(survey, suspect, blind, end[0], t, h)
            crossing = suspect & (beyond < NOT_FOUND)
            with if_any(crossing):
                margin = slack(work)
                moment = t + self._close_in(crossing, beyond, t, h, 0.25 * margin / h) * h
                again = crossing & (t_new - moment > margin)
                work.update(STOP, crossing, where(again, moment + 0.5 * margin, t_new))
                refused[0] = where(again, 1.0, 0.0)
                if not self._fixed:
                    work.update(H, again & self._is_noise(start, (moment - t) / h), 0.25 * h)
        return refused[0] > 0.0

    def _is_noise(self, start: tuple[Rows, Rows], share: Lane) -> Mask:
        """Far below its tolerance, a state does not limit the steps, and its interpolant swings wildly. Every step of
        that length would seem to cross at once."""
        (here, halfway), foreseen = start, variable(0.0)
        for k in each(self._readings.count):
            foreseen[0] = where(4.0 * share * abs(halfway[k] - here[k]) > abs(here[k]), 1.0, foreseen[0])
        return (share < SUDDEN) & equal(foreseen[0], 0.0)

    def _any_negative(self, values: Rows, sign: float = 1.0) -> Mask:
        lowest = variable(0.0)
        for k in each(self._readings.count):
            lowest[0] = smaller(sign * values[k], lowest[0])
        return lowest[0] < 0.0

    def _first_negative(self, survey: Survey, suspect: Mask, blind: Mask, last: Rows, t: Lane, h: Lane) -> Lane:
        """The earliest share of the step at which a guard is found negative: at a sample, or in a dip between them."""
        readings, first = self._readings, variable(where(self._any_negative(last), 1.0, NOT_FOUND))
        for sample in loop(SAMPLES, 1):
            theta = (splat(sample) * (1 / SAMPLES)).rounded()
            values = readings.within(t, h, theta)
            survey.add(theta, values)
            first[0] = where(self._any_negative(values), smaller(theta, first[0]), first[0])
        for k in loop(readings.count):
            dips = suspect & (blind | (survey.reach[k] > 0.0)) & (survey.best[k] <= 0.0) & survey.is_inside(k)
            with if_any(dips):
                theta, depth = readings.summit(k, -1.0, t, h, survey.theta[k])
                first[0] = where(dips & (depth > 0.0), smaller(theta, first[0]), first[0])
        return first[0]

    def _close_in(self, crossing: Mask, beyond: Lane, t: Lane, h: Lane, width: Lane) -> Lane:
        """A share of the step at which a guard is negative, at most `width` after the first such."""
        readings, count = self._readings, self._readings.count
        ends, values = local_rows(2), local_rows(2 * count)
        ends[0], ends[1] = larger(0.0, intrinsic("ceil", beyond * SAMPLES) - 1.0) * (1 / SAMPLES), beyond
        for side in loop(2):
            copy(values + side * count, readings.within(t, h, ends[side]), count)
        low, high, moved = values, values + count, variable(0.0)
        for trial in loop(MOST_TRIALS // BISECT_EVERY):
            with if_any(crossing & (ends[1] - ends[0] > width)):
                for turn in loop(BISECT_EVERY):
                    wide, share = crossing & (ends[1] - ends[0] > width), variable(1.0)
                    for k in each(count):
                        share[0] = where(high[k] < 0.0, smaller(low[k] / (low[k] - high[k]), share[0]), share[0])
                    halve = (splat(trial) > 1.0) & equal(splat(turn), 0.0)
                    theta = ends[0] + where(halve, 0.5, share[0]) * (ends[1] - ends[0])
                    theta = smaller(ends[1] - 0.5 * width, larger(theta, ends[0] + 0.5 * width))
                    found = readings.within(t, h, theta)
                    negative = self._any_negative(found)
                    way = where(negative, 1.0, -1.0)
                    weight = where(equal(way, moved[0]), 0.5, 1.0)
                    for k in each(count):
                        low[k] = where(negative, weight * low[k], found[k])
                        high[k] = where(negative, found[k], weight * high[k])
                    ends.update(0, wide & ~negative, theta)
                    ends.update(1, wide & negative, theta)
                    moved[0] = way
        return ends[1]
