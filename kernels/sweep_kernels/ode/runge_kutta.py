"""One attempted step of an explicit Runge-Kutta method, driven by its tableau.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I: II.1 for the stages, II.4 for the embedded
error, II.6 for dense output. Vectors are `Rows` with one row for each state.
"""

from collections.abc import Sequence

from sweep_kernels.simd.control_flow import copy, each, loop
from sweep_kernels.simd.lanes import Lane, smaller, splat
from sweep_kernels.simd.memory import Rows, barrier, dot, local_rows, variable

from .right_hand_side import Rates
from .tableaus import Explicit

MOST_IN_REGISTERS, FEW_STATES = 12, 4


def times_step(f: Rates, h: Lane, slope: Rows, k: Rows) -> Rows:
    for i in each(f.n):
        k[i] = h * slope[i]
    if f.switches:
        k[f.n] = slope[f.n]
    return k


class ExplicitStep:
    """From y at t, where the slope is known, to `y_new` and `slope_new` at t + h.

    `k` holds the slopes, each followed by its side of the switches. They are times h, unless the method has so few
    weights that h costs less there.
    """

    def __init__(self, method: Explicit, f: Rates, t: Lane, h: Lane, y: Rows, slope: Rows) -> None:
        self.method, self.f, self.t, self.h, self.y = method, f, t, h, y
        self._memory, self._scaled = (f.work + f.variant.rows[name] for name in ("stages", "scaled"))
        # Stages that cannot all stay in registers are better left in memory.
        self._spilled = method.stages * f.n > MOST_IN_REGISTERS
        if not self._spilled:
            self._memory, self._scaled = local_rows((len(method.a) + 1) * (f.n + 1)), local_rows(len(f.variant.scaled))
        self._few_weights = all(sum(map(bool, row)) == 1 for row in method.a[: method.stages - 1])
        unit = splat(1.0) if self._few_weights else h
        f.scale(unit, self._scaled)
        first = self._memory
        if f.n <= FEW_STATES:  # Every stage needs these two, so they stay in registers.
            self.y, first = local_rows(f.n), local_rows(f.n + 1)
            copy(self.y, y, f.n)
        self.k = [times_step(f, unit, slope, first)]
        self._add_stages(range(method.stages - 1), hot=True)
        # The increment is summed apart from y, which it may be far smaller than.
        self._increment, self.y_new = local_rows(f.n), local_rows(f.n)
        for i in each(f.n):
            self._increment[i] = self._sum(method.a[method.stages - 1], i)
            self.y_new[i] = y[i] + self._increment[i]
        self.slope_new = f(t + h, self.y_new, hot=True)
        self.k.append(times_step(f, unit, self.slope_new, local_rows(f.n + 1)))

    def _sum(self, weights: Sequence[float], i: int, *start: Lane) -> Lane:
        """`start`, plus h times this weighted sum of state i's slopes."""
        if self._few_weights:
            return dot([weight and (weight * self.h).rounded() for weight in weights], self.k, i, *start)
        return dot(weights, self.k, i, *start)

    def _add_stages(self, stages: range, hot: bool) -> None:
        stage = local_rows(self.f.n)
        for s in stages:
            for i in (each if hot else loop)(self.f.n):
                stage[i] = self._sum(self.method.a[s], i, self.y[i])
            barrier(self._spilled)
            self.k.append(self._memory + len(self.k) * (self.f.n + 1))
            self.f.evaluate(self.t + self.method.c[s] * self.h, stage, self._scaled, self.k[-1], hot)

    def squared_error(self, tolerance: Rows) -> Lane:
        """Summed over the states, in units of the tolerance."""
        method, fine, rough = self.method, variable(0.0), variable(0.0)
        barrier(self._spilled)
        for i in each(self.f.n):
            error = self._sum(method.error, i)
            if method.rough:
                scale = 1.0 / tolerance[i]
                other = (scale * (self._increment[i] - self._sum(method.rough, i))).rounded()
                rough[0] = rough[0] + other * other
            error = (scale * error).rounded() if method.rough else error / tolerance[i]
            fine[0] = fine[0] + error * error
        if not method.rough:
            return fine[0]
        # If the rough estimate alone overflowed, a wild step would seem to have no error.
        return fine[0] * (fine[0] / smaller(fine[0] + 0.01 * rough[0] + 1e-300, 1e300))

    def interpolate(self, polynomial: Rows) -> None:
        """Store the coefficients of theta, theta^2, ... of each state."""
        del self.k[self.method.stages + 1 :]  # An earlier call may not have run.
        self._add_stages(range(self.method.stages, len(self.method.a)), hot=False)
        for i in loop(self.f.n):
            for power, weights in enumerate(self.method.dense):
                polynomial[power * self.f.n + i] = self._sum(weights, i)
