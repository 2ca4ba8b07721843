"""What is read off between steps: peaks, the state at output times, and maxima of a watched quantity.

Each works on the step's dense output, a polynomial in the share theta of the step (Hairer, Norsett and Wanner,
Solving Ordinary Differential Equations I, II.6). `polynomial` has (degree + 1) * n rows, by power and then by
state.
"""

from sweep_kernels.simd.control_flow import copy, each, if_any, loop
from sweep_kernels.simd.lanes import Lane, Mask, constant_mask, equal, horner, larger, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .detours import Detours
from .observed import Observed
from .rosenbrock import RosenbrockStep
from .rows import CROSSED, CROSSING_LIMIT, END, FRESH, MOMENT, NEXT_TIME, SENSE, SPAN, STEP_FROM, STEP_SIZE, STOP, T
from .steppers import Step
from .variant import Variant

ROUNDING = 2.0**-51
SAMPLES, NEWTON_STEPS = 8, 4  # To locate a maximum within a step.
BEND_MARGIN = 8  # A cubic is monotone if it rises by twice its higher terms. The rest allows for its own error.


def _maximum(coefficients: list[Lane], wanted: Mask) -> tuple[Lane, Lane]:
    """Where on [0, 1] the polynomial is highest, and its value there."""
    theta, best = variable(0.0), variable(coefficients[0])
    for sample in loop(SAMPLES + 1, 1):
        at = (splat(sample) * (1 / SAMPLES)).rounded()
        value = horner(coefficients, at)
        theta[0], best[0] = where(value > best[0], at, theta[0]), larger(value, best[0])
    first = [(power * c).rounded() for power, c in enumerate(coefficients)][1:]
    rising, falling = sum(first[1:], first[0]) > 0.0, first[0] < 0.0
    inside = ~((equal(theta[0], 1.0) & rising) | (equal(theta[0], 0.0) & falling))
    with if_any(wanted & inside):
        low, high = larger(0.0, theta[0] - 1 / SAMPLES), smaller(1.0, theta[0] + 1 / SAMPLES)
        second = [(power * c).rounded() for power, c in enumerate(first)][1:]
        for _ in loop(NEWTON_STEPS):
            curvature = horner(second, theta[0])
            moved = smaller(high, larger(low, theta[0] - horner(first, theta[0]) / curvature))
            theta[0] = where(inside & (curvature < 0.0), moved, theta[0])
        best[0] = larger(horner(coefficients, theta[0]), best[0])
    return theta[0], best[0]


class Observers:
    def __init__(self, variant: Variant, work: Rows) -> None:
        self.work, self.n, self.degree = work, len(variant.system.states), variant.degree
        self.populations = 0 if variant.fixed else variant.system.populations
        names = "y", "slope", "peak", "watched", "between", "polynomial"
        self.y, self.slope, self.peak, self.watched, self.between, self.polynomial = (
            work + variant.rows[name] for name in names
        )
        self.peak_time, self.watches = self.peak + variant.system.followed, variant.watches
        self._restarts = variant.system.restarts
        self._observed = Observed(variant, work) if variant.system.observed else None

    def observe(
        self, step: Step, accepted: Mask, t: Lane, h: Lane, t_new: Lane, detours: Detours | None
    ) -> tuple[Mask, Mask]:
        """Call before the step is committed.

        Returns the lanes whose step stands, and those that have left a crossing in `between`.
        """
        work, n = self.work, self.n
        aside = detours.active if detours else constant_mask(False)
        tracking = accepted & ~equal(work[SENSE], 0.0)
        tracking = tracking & detours.tracking if detours else tracking
        excess, peaking, turning, refused = local_rows(n), variable(0.0), variable(0.0), variable(0.0)
        with if_any(tracking, likely=True):
            self.track(step.y_new, tracking, t_new)
            peaking[0] = self._excess(step, h, excess)
            if self._observed:
                peaking[0] = where(self._observed.survey(step, tracking, t, h, t_new), 1.0, peaking[0])
        with if_any(constant_mask(self.watches) & (work[CROSSING_LIMIT] > 0.0)):
            turns = (self._watch(self.slope) > 0.0) & (self._watch(step.slope_new) <= 0.0)
            turning[0] = where(accepted & ~aside & turns, 1.0, 0.0)
        peaks, crossing = tracking & (peaking[0] > 0.0), turning[0] > 0.0
        read = peaks | (accepted & (aside | (work[NEXT_TIME] <= t_new)))
        with if_any(read | crossing):
            for i in each(n):
                self.polynomial[i] = self.y[i]
            step.interpolate(self.polynomial + n)
            work[STEP_FROM], work[STEP_SIZE] = t, h
            if self.watches:
                with if_any(crossing):
                    self._locate_crossing(step, crossing, t, h, t_new)
            if detours:
                refused[0] = where(detours.check(step, read, peaks, t, h, t_new), 1.0, 0.0)
                peaks = peaks & equal(refused[0], 0.0)
            with if_any(peaks):
                self._locate_peaks(peaks, t, h, excess)
                if self._observed:
                    self._observed.locate_peaks(peaks, t, h)
        return accepted & equal(refused[0], 0.0), crossing

    def track(self, y: Rows, tracking: Mask, t: Lane) -> None:
        sense = self.work[SENSE]
        for i in each(self.n):
            value = (sense * y[i]).rounded()
            higher = tracking & (value > self.peak[i])
            self.peak.update(i, higher, value)
            self.peak_time.update(i, higher, t)

    def _excess(self, step: Step, h: Lane, excess: Rows) -> Lane:
        """Make `excess` positive where the inside of the step may be above the peak, and return its largest."""
        n, sense, half, most = self.n, self.work[SENSE], (0.5 * h).rounded(), variable(0.0)
        if isinstance(step, RosenbrockStep):
            step.interpolate(self.polynomial + n)
        for i in each(n):
            start, end = self.y[i], step.y_new[i]
            if isinstance(step, RosenbrockStep):
                # On a slow manifold the rates do not show where the orbit is heading. The stages do, roughly.
                bend = sum((abs(c) for c in self._coefficients(i)[2:]), splat(0.0))
                reach = larger(sense * start, sense * end) + larger(0.0, BEND_MARGIN * bend - abs(end - start))
            else:
                reach = larger(sense * (start + half * self.slope[i]), sense * (end - half * step.slope_new[i]))
            excess[i] = reach - (self.peak[i] + ROUNDING * abs(self.peak[i]))
            most[0] = larger(excess[i], most[0])
        return most[0]

    def _coefficients(self, i: int) -> list[Lane]:
        return [self.polynomial[power * self.n + i] for power in range(self.degree + 1)]

    def _locate_peaks(self, accepted: Mask, t: Lane, h: Lane, excess: Rows) -> None:
        for i in loop(self.n):
            wanted = accepted & (excess[i] > 0.0)
            with if_any(wanted):
                theta, value = _maximum([(self.work[SENSE] * c).rounded() for c in self._coefficients(i)], wanted)
                higher = wanted & (value > self.peak[i])
                self.peak.update(i, higher, value)
                self.peak_time.update(i, higher, t + theta * h)

    def _watch(self, vector: Rows) -> Lane:
        total = variable(0.0)
        for i in each(self.n):
            total[0] = total[0] + self.watched[i] * vector[i]
        return total[0]

    def _locate_crossing(self, step: Step, crossing: Mask, t: Lane, h: Lane, t_new: Lane) -> None:
        rise = local_rows(self.degree)
        for power in loop(self.degree):
            rise[power] = self._watch(self.polynomial + (power + 1) * self.n)
        theta, _ = _maximum([splat(0.0), *(rise[power] for power in range(self.degree))], crossing)
        self._interpolate(theta, step.y_new)
        self.between[self.n] = t + theta * h
        self._count(crossing, t_new)

    def watched_now(self) -> tuple[Lane, Lane]:
        """The watched quantity and its slope."""
        return self._watch(self.y), self._watch(self.slope)

    def corner(self, arrived: Mask, value: Lane, slope: Lane) -> Mask:
        """The lanes in which an event or a switch has ended a rise, from `watched_now` before it. The state after it is
        left in `between`."""
        work, (value_after, slope_after) = self.work, self.watched_now()
        rose, falls = (slope > 0.0) | (value_after > value), (slope_after <= 0.0) | (value_after < value)
        crossing = arrived & (work[CROSSING_LIMIT] > 0.0) & rose & falls
        copy(self.between, self.y, self.n)
        self.between[self.n] = work[T]
        self._count(crossing, work[T])
        return crossing

    def _count(self, crossing: Mask, t_new: Lane) -> None:
        work = self.work
        work[CROSSED] = work[CROSSED] + where(crossing, 1.0, 0.0)
        enough = crossing & (work[CROSSED] >= work[CROSSING_LIMIT])
        work[END], work[STOP] = where(enough, t_new, work[END]), where(enough, t_new, work[STOP])

    def _interpolate(self, theta: Lane, y_new: Rows) -> None:
        for i in each(self.n):
            self.between[i] = horner(self._coefficients(i), theta)
        for i in each(self.populations):
            feasible = smaller(self.polynomial[i], y_new[i]) >= 0.0
            self.between[i] = where(feasible, larger(0.0, self.between[i]), self.between[i])

    def _just_before(self) -> Lane:
        return self.work[T] - (abs(self.work[T]) + self.work[SPAN]) * MOMENT

    def due(self) -> Mask:
        """The lanes that have passed an output time. One at a stop waits for what happens there."""
        work = self.work
        return work[NEXT_TIME] <= (
            where(work[FRESH] > 0.0, self._just_before(), work[T]) if self._restarts else work[T]
        )

    def at_time(self, time: Lane) -> None:
        """Put the state at a time within each lane's last step in `between`. Call after the step is committed."""
        work = self.work
        self._interpolate((time - work[STEP_FROM]) / work[STEP_SIZE], self.y)
        now = time > self._just_before() if self._restarts else equal(time, work[T])
        for i in each(self.n):
            self.between[i] = where(now, self.y[i], self.between[i])
        if self._observed:
            readings = self._observed.stored
            copy(self.between + self.n, readings.at(time, self.between), readings.count)
