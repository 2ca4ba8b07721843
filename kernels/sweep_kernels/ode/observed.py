"""The values and the peaks of the expressions that a system observes besides its states."""

from sweep_kernels.simd.control_flow import each, if_any, loop
from sweep_kernels.simd.lanes import Lane, Mask, constant_mask, splat, where
from sweep_kernels.simd.memory import Rows, variable

from .readings import SAMPLES, Readings, Survey
from .rosenbrock import RosenbrockStep
from .rows import END, SENSE, T
from .steppers import Step
from .variant import Variant

NOISE = 2.0**-36  # Relative, of a tangent that is taken by a difference.


class Observed:
    def __init__(self, variant: Variant, work: Rows) -> None:
        system, rows = variant.system, variant.rows
        self.readings, self._work = Readings("observed", system.observed, variant, work), work
        self.stored = Readings("stored", system.stored, variant, work) if system.stored else self.readings
        self._y, self._slope, self._dense = work + rows["y"], work + rows["slope"], variant.dense
        self._now = work + (rows["parameters"] + len(system.inputs) - len(system.observed))
        self._sense = work[SENSE]
        self._peak = work + rows["peak"] + len(system.states)
        self._peak_time = self._peak + system.followed

    def _track(self, k: int, wanted: Mask, height: Lane, t: Lane) -> None:
        higher = wanted & (height > self._peak[k])
        self._peak.update(k, higher, height)
        self._peak_time.update(k, higher, t)

    def begin(self, fresh: Mask) -> None:
        """Note the values at the start of a segment, which may differ from those at the end of the last."""
        work, values = self._work, self.stored.at(self._work[T], self._y)
        for k in each(self.readings.count):
            self._now.update(k, fresh, values[k])
            if self._dense:
                self._track(k, fresh, (self._sense * values[k]).rounded(), work[T])
        if self._dense and self.stored is not self.readings:
            after = self.readings.at(work[T], self._y)
            for k in each(self.readings.count):
                self._track(k, fresh & (work[T] < work[END]), (self._sense * after[k]).rounded(), work[T])

    def survey(self, step: Step, tracking: Mask, t: Lane, h: Lane, t_new: Lane) -> Mask:
        """Follow the step's end, and return the lanes in which its inside may be higher than a peak so far."""
        readings, sense, found = self.readings, self._sense, variable(0.0)
        start = readings.tangents(t, self._y, self._slope, 0.5 * h)
        end = readings.tangents(t_new, step.y_new, step.slope_new, -0.5 * h)
        self._survey, self._blind = Survey(readings, sense, start, end), constant_mask(isinstance(step, RosenbrockStep))
        for k in each(readings.count):
            self._track(k, tracking, (sense * end[0][k]).rounded(), t_new)
            found[0] = where(self._may_peak(k), 1.0, found[0])
        return tracking & (found[0] > 0.0)

    def _may_peak(self, k: int) -> Mask:
        """On a slow manifold the rates do not show where the orbit is heading, so every such step is looked into."""
        return self._blind | (self._survey.reach[k] > self._peak[k] + NOISE * abs(self._peak[k]))

    def locate_peaks(self, peaks: Mask, t: Lane, h: Lane) -> None:
        """Call after `survey`, once the polynomial is stored."""
        readings, survey = self.readings, self._survey
        for sample in loop(SAMPLES, 1):
            theta = (splat(sample) * (1 / SAMPLES)).rounded()
            survey.add(theta, readings.within(t, h, theta))
        for k in loop(readings.count):
            wanted = peaks & self._may_peak(k) & survey.is_inside(k)
            with if_any(wanted):
                theta, height = readings.summit(k, self._sense, t, h, survey.theta[k])
                self._track(k, wanted, height, t + theta * h)
                self._track(k, wanted, survey.best[k] - NOISE * abs(survey.best[k]), t + survey.theta[k] * h)
