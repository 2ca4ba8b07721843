"""What the lanes do together: start a segment, take a step, and find out who has finished."""

from sweep_kernels.simd.control_flow import copy, each, if_all, if_any, loop
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.indexing import each_of
from sweep_kernels.simd.lanes import Lane, Mask, constant_mask, equal, finite, larger, least_whole, smaller, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from . import status, step_control
from .detours import Detours
from .firing import Firing
from .guards import Guards
from .observed import Observed
from .observers import Observers
from .right_hand_side import Rates
from .rosenbrock import RosenbrockStep
from .rows import (
    DT,
    END,
    FRESH,
    LAST_ERROR,
    MOMENT,
    ORIGIN,
    OWNER,
    RESOLUTION,
    RTOL,
    SPAN,
    STATUS,
    STEPS_LEFT,
    STOP,
    TICKS,
    H,
    T,
)
from .runge_kutta import ExplicitStep
from .steppers import StagedStep, Step
from .tableaus import METHODS, Explicit, Rosenbrock, Taylor
from .taylor.step import TaylorStep
from .variant import Variant

# The last step is at most this share of a full one. Where stability limits the steps, a full one keeps the fast
# modes alive at the size of the tolerance, and a shorter one damps them.
LANDING = 0.7
ARRIVED = 2.0  # In `FRESH`, for a lane that has reached a stop. A new point has 1.
FEWEST_UNIFORM, MOST_UNIFORM = 4, 256
NOT_A_NUMBER = 1024.0  # What `rough_log2` makes of an error that is infinite or NaN.


class TimeStepping:
    def __init__(self, variant: Variant, work: Rows) -> None:
        self.variant, self.work, self.method = variant, work, METHODS[variant.method]
        self.f = Rates(variant, work)
        self.n = self.f.n
        self.y, self.slope = work + variant.rows["y"], work + variant.rows["slope"]

    def _has_room(self) -> Mask:
        return self.work[H] > abs(self.work[T]) * RESOLUTION + 1e-300

    def running(self) -> Mask:
        work = self.work
        return (work[T] < work[STOP]) & (work[STEPS_LEFT] > 0.0) & self._has_room()

    def _all_finite(self, vector: Rows) -> Mask:
        total = variable(0.0)
        for i in each(self.n):
            total[0] = total[0] + 0.0 * vector[i]
        return finite(total[0])

    def conclude(self) -> Mask:
        """Give a status to the lanes that cannot go on, and return them with the empty ones."""
        work = self.work
        stuck = where(work[LAST_ERROR] >= NOT_A_NUMBER, status.NOT_FINITE, status.STEP_TOO_SMALL)
        code = where(work[STEPS_LEFT] > 0.0, status.NOT_COMPUTED, status.MAX_STEPS)
        code = where(work[T] >= work[END], status.OK, where(self._has_room(), code, stuck))
        if self.variant.system.restarts:  # What is due at a stop fires there, even if it is the end.
            code = where(work[FRESH] > 0.0, status.NOT_COMPUTED, code)
            code = where(Firing(self.variant, work).piled_up, status.TOO_MANY_EVENTS, code)
        work[STATUS] = where(self._all_finite(self.y), code, status.NOT_FINITE)
        finished = (work[STATUS] > status.NOT_COMPUTED) | (work[OWNER] < 0.0)
        work[FRESH] = where(~finished & (work[T] >= work[STOP]), ARRIVED, 0.0)
        work[STOP] = where(finished, work[T], work[STOP])
        return finished

    def begin(self) -> Mask:
        """Set up the lanes that have a new point or are at a break point. Returns those at a watched maximum."""
        work, rows, crossed = self.work, self.variant.rows, variable(0.0)
        fresh, watching = work[FRESH] > 0.0, self.variant.watches and self.variant.system.restarts
        with if_any(fresh):
            if watching:
                arrived, before = equal(work[FRESH], ARRIVED), Observers(self.variant, work).watched_now()
            segment = work[T] + (abs(work[T]) + work[SPAN]) * MOMENT
            work.update(rows["segment"], fresh, segment)
            if self.variant.system.restarts:
                self._restart(fresh)
            constants, end = self.f.start_segment(segment)
            for i in each_of(range(len(self.variant.constants))):
                self.f.constants.update(i, fresh, constants[i])
            work[STOP] = where(fresh, smaller(end, work[END]), work[STOP])
            slope = self.f(work[T], self.y)
            for i in each(len(self.f.outputs)):
                self.slope.update(i, fresh, slope[i])
            guess = work[DT]
            if not self.variant.fixed:
                guess = step_control.first_step(self.n, self.y, slope, work[RTOL], work[SPAN], self.method.order)
                guess = larger(guess, abs(work[T]) * (64 * RESOLUTION))
            broken = fresh & ~self._all_finite(slope)
            work[H] = where(broken, 0.0, where(fresh & equal(work[H], 0.0), guess, work[H]))
            work[LAST_ERROR] = where(broken, NOT_A_NUMBER, work[LAST_ERROR])
            if self.variant.system.events:
                work.update(STOP, Firing(self.variant, work).piled_up, work[T])
            if watching:
                crossed[0] = where(Observers(self.variant, work).corner(arrived, *before), 1.0, 0.0)
        return crossed[0] > 0.0

    def _restart(self, fresh: Mask) -> None:
        variant, work = self.variant, self.work
        Firing(variant, work)(fresh)
        if variant.dense and variant.system.events:
            Observers(variant, work).track(self.y, fresh, work[T])
        if variant.system.observed:
            Observed(variant, work).begin(fresh)
        work[FRESH] = 0.0

    def _attempt(self, t: Lane, h: Lane, y: Rows, slope: Rows) -> StagedStep:
        work, rows = self.work, self.variant.rows
        if isinstance(self.method, Explicit):
            return ExplicitStep(self.method, self.f, t, h, y, slope)
        assert isinstance(self.method, Rosenbrock)
        segment, matrix = work[rows["segment"]], work + rows["matrix"]
        return RosenbrockStep(self.method, self.f, t, h, y, slope, segment, matrix)

    def _next_time(self, full: Lane) -> tuple[Lane, Lane, Mask]:
        """Where a step of up to `full` ends, its length after rounding, and whether a stop cut it short."""
        work = self.work
        remaining, landing = work[STOP] - work[T], where(work[STOP] < work[END], 1.0, LANDING) * full
        short = 0.5 * remaining <= landing
        t_new = where(remaining <= landing, work[STOP], work[T] + where(short, 0.5 * remaining, full))
        return t_new, t_new - work[T], short

    def _along_series(self, live: Mask, method: Taylor) -> tuple[Step, Mask, Lane, Lane]:
        work, system = self.work, self.variant.system
        tolerance = step_control.tolerances(system, work[RTOL], work + self.variant.rows["floor"], self.y, self.y)
        step = TaylorStep(method, self.f, work[T], work[H], self.y, self.slope, tolerance)
        full = (work[H] * rough_exp2(smaller(step_control.most_growth(work[LAST_ERROR]), step.reach[0]))).rounded()
        full = smaller(full, 4.0 * work[SPAN])  # Where the solution is a polynomial, it would grow until it overflowed.
        t_new, h, _ = self._next_time(full)
        step.land(h)
        error = variable(step.squared_error())
        if system.populations:
            step_control.keep_non_negative(error, self.f, step, live, t_new, self.y, tolerance)
        accepted = live & (error[0] <= self.n)
        # Where there is no series, no shorter step would help, so the lane stops at once.
        work[H] = where(live, where(finite(error[0]), where(accepted, full, 0.5 * h), 0.0), work[H])
        work[LAST_ERROR] = where(live, where(accepted, 0.0, 1.0), work[LAST_ERROR])
        work[TICKS] = work[TICKS] + where(live & ~accepted, 1.0, 0.0)
        return step, accepted, h, t_new

    def _adaptive(self, live: Mask) -> tuple[Step, Mask, Lane, Lane]:
        if isinstance(self.method, Taylor):
            return self._along_series(live, self.method)
        work, system = self.work, self.variant.system
        t_new, h, short = self._next_time(work[H])
        step = self._attempt(work[T], h, self.y, self.slope)
        tolerance = step_control.tolerances(system, work[RTOL], work + self.variant.rows["floor"], self.y, step.y_new)
        error = variable(step.squared_error(tolerance))
        if self.f.switches:
            step_control.add_switching_error(error, self.n, step, tolerance, h < abs(t_new) * (8 * RESOLUTION))
        if system.populations:
            step_control.keep_non_negative(error, self.f, step, live, t_new, self.y, tolerance)
        accepted = live & (error[0] <= self.n)
        log_error = rough_log2(error[0] * (1 / self.n))
        h_next = h * step_control.step_factor(log_error, work[LAST_ERROR], self.method)
        # A step that was cut short to land on a stop says little about the next.
        work[H] = where(live & ~(short & accepted), h_next, work[H])
        work[LAST_ERROR] = where(live, log_error, work[LAST_ERROR])
        return step, accepted, h, t_new

    def _fixed(self, live: Mask) -> tuple[Step, Mask, Lane, Lane]:
        """Steps end on a grid that counts from the origin, so that time does not drift, and at stops."""
        work = self.work
        on_grid = equal(work[T], work[ORIGIN] + work[TICKS] * work[DT])
        tick = work[ORIGIN] + (work[TICKS] + 1.0) * work[DT]
        slack = (abs(work[STOP]) + abs(work[ORIGIN])) * RESOLUTION
        inside = tick < work[STOP] - slack
        t_new = where(inside, tick, work[STOP])
        h = where(on_grid & inside, work[DT], t_new - work[T])
        work[TICKS] = work[TICKS] + where(live & (tick <= work[STOP] + slack), 1.0, 0.0)
        return self._attempt(work[T], h, self.y, self.slope), live, h, t_new

    def uniform_steps(self) -> None:
        """Take, with no bookkeeping between them, as many fixed steps as every running lane surely has before it."""
        work, live, rows = self.work, self.running(), len(self.f.outputs)
        ticks, dt, origin = work[TICKS], work[DT], work[ORIGIN]
        clear = smaller(smaller((work[STOP] - origin) / dt - ticks - 2.0, work[STEPS_LEFT] - 1.0), MOST_UNIFORM)
        with if_all(~live | ((clear >= FEWEST_UNIFORM) & equal(work[T], origin + ticks * dt))):
            count = least_whole(where(live, clear, MOST_UNIFORM))
            y, slope, tick = local_rows(self.n), local_rows(rows), variable(ticks)
            copy(y, self.y, self.n)
            copy(slope, self.slope, rows)
            for _ in loop(count):
                step = self._attempt(origin + tick[0] * dt, dt, y, slope)
                copy(y, step.y_new, self.n)
                copy(slope, step.slope_new, rows)
                tick[0] = tick[0] + 1.0
            self._commit(live, y, slope, origin + tick[0] * dt)
            work[TICKS] = where(live, tick[0], ticks)
            work[STEPS_LEFT] = work[STEPS_LEFT] - where(live, count, 0.0)

    def _commit(self, accepted: Mask, y: Rows, slope: Rows, t: Lane) -> None:
        for i in each(self.n):
            self.y.update(i, accepted, y[i])
        for i in each(len(self.f.outputs)):
            self.slope.update(i, accepted, slope[i])
        self.work.update(T, accepted, t)

    def step(self) -> Mask:
        """One attempt in every running lane. Returns the lanes that passed a watched maximum."""
        work, system = self.work, self.variant.system
        if self.variant.fixed and not (self.variant.dense or system.guards):
            self.uniform_steps()
        live, ticks = self.running(), work[TICKS]
        step, accepted, h, t_new = self._fixed(live) if self.variant.fixed else self._adaptive(live)
        crossing, detours = constant_mask(False), Detours(self.f) if self.variant.detours else None
        if system.guards:
            again = Guards(self.variant, work).overshoots(
                step, accepted & ~detours.active if detours else accepted, h, t_new
            )
            accepted = accepted & ~again
            work.update(TICKS, again, ticks)
        if self.variant.dense:
            accepted, crossing = Observers(self.variant, work).observe(step, accepted, work[T], h, t_new, detours)
        self._commit(accepted, step.y_new, step.slope_new, t_new)
        work[STEPS_LEFT] = work[STEPS_LEFT] - where(live, 1.0, 0.0)
        if detours:
            detours.rejoin(self.running())
        if system.restarts:
            work.update(FRESH, (work[T] >= work[STOP]) & live, ARRIVED)
        return crossing
