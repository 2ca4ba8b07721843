"""One step along the solution's Taylor series, whose length is chosen once the terms are known.

Jorba and Zou, Experimental Mathematics 14 (2005); Hairer, Norsett and Wanner, Solving Ordinary Differential
Equations I, I.8.
"""

import math

from sweep_kernels.expressions.graph import TIME
from sweep_kernels.ode.right_hand_side import Rates
from sweep_kernels.ode.tableaus import Taylor
from sweep_kernels.simd.control_flow import each, if_any, loop
from sweep_kernels.simd.elementary import rough_log2, rough_reciprocal, whole_power
from sweep_kernels.simd.emission import rows_of
from sweep_kernels.simd.indexing import each_of
from sweep_kernels.simd.lanes import Lane, horner, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .coefficients import Coefficients
from .recurrence import STEP

# In multiples of what the last term aims for: the most that the term before it, or an error that is measured, may be.
SLACK = 4
MODE_ROUNDING = 2.0**-48  # The share of a mode that rounding leaves behind when it is taken out of the terms.


class TaylorStep:
    """The series from y at t, in powers of theta: the time since t, over `unit`. `land` completes the step.

    `reach` is log2 of the largest theta that the tolerance allows.
    """

    def __init__(self, method: Taylor, f: Rates, t: Lane, unit: Lane, y: Rows, slope: Rows, tolerance: Rows) -> None:
        self.method, self.f, self.t, self.unit, self.y = method, f, t, unit, y
        recurrence = f.system.recurrence
        sources = {TIME: variable(t), STEP: variable(unit)} | rows_of(f.variant.constants, f.constants)
        sources |= rows_of(f.system.states, y) | rows_of([*recurrence.slopes, *recurrence.carried], slope)
        self._terms = Coefficients(recurrence, method.order, sources)
        self._weights = local_rows(f.n)
        p, last, previous, alike = method.order, variable(0.0), variable(0.0), variable(0.0)
        for i in each(f.n):
            self._weights[i] = rough_reciprocal(tolerance[i])
            a, b = self._weighed(p, i), self._weighed(p - 1, i)
            last[0], previous[0], alike[0] = last[0] + a * a, previous[0] + b * b, alike[0] + a * b
        self._last, self._nonlinear = last[0], recurrence.nonlinear
        self.reach = variable(smaller(self._reach(last[0], p), self._reach(previous[0] * SLACK**-2, p - 1)))
        self._rate, self._share = variable(0.0), variable(0.0)
        self._drop_fast_mode(previous[0] / alike[0])

    def _term(self, k: int, i: int) -> Lane:
        return self._terms.row(k)[i]

    def _weighed(self, k: int, i: int) -> Lane:
        return (self._term(k, i) * self._weights[i]).rounded()

    def _reach(self, squares: Lane, k: int) -> Lane:
        """log2 of the theta at which term k, with this sum of weighed squares, is as large as is aimed for."""
        return ((math.log2(self.method.aim**2 * self.f.n) - rough_log2(squares)) * (0.5 / k)).rounded()

    def _drop_fast_mode(self, ratio: Lane) -> None:
        """Near an equilibrium, the last terms are those of a mode d exp(z theta) that has died down to the tolerance.

        It would still limit the step. Leaving it out moves the start by d, and what remains reaches much further.
        `ratio` is that of the last two terms, p/z.
        """
        p, n = self.method.order, self.f.n
        share = (whole_power(ratio, p) * (math.factorial(p) / p**p)).rounded()  # d, over the last term
        faint = (ratio < 0.0) & (self._last * (share * share) < n * (SLACK * self.method.aim) ** 2)
        with if_any(faint):
            rate, rest = p / ratio, variable(self._last * MODE_ROUNDING**2)
            inverse, bend = (rate * (1 / p)).rounded(), (rate * rate * (1 / p**2)).rounded()
            for i in each(n):
                last = self._weighed(p, i)
                a, b = self._weighed(p - 1, i) * inverse - last, self._weighed(p - 2, i) * bend - last * (1 - 1 / p)
                rest[0] = rest[0] + a * a + b * b
            reach = self._reach(rest[0] * SLACK**2, p)
            gains = faint & (reach > self.reach[0])
            self.reach[0] = where(gains, reach, self.reach[0])
            self._rate[0], self._share[0] = where(gains, rate, 0.0), where(gains, share, 0.0)

    def land(self, h: Lane) -> None:
        p, n = self.method.order, self.f.n
        self._theta = theta = h / self.unit
        mode, mode_rise = variable(0.0), variable(0.0)
        with if_any(self._rate[0] < 0.0, likely=True):
            x = (self._rate[0] * theta).rounded()
            head = horner([1 / math.factorial(k) for k in range(p)], x)
            mode[0] = self._share[0] * (head + whole_power(x, p) * (1 / math.factorial(p)))
            mode_rise[0] = self._share[0] * self._rate[0] * head
        self.y_new, self._rise = local_rows(n), local_rows(n)
        for states, checked in (self._nonlinear, True), (sorted({*range(n)} - {*self._nonlinear}), False):
            for i, value, rise in self._terms.sums(theta, states, checked):
                self.y_new[i] = self.y[i] + (theta * value - mode[0] * self._term(p, i))
                if checked:
                    self._rise[i] = rise - mode_rise[0] * self._term(p, i)
        self.slope_new = self.f(self.t + h, self.y_new, hot=True)

    def squared_error(self) -> Lane:
        """From how far the series' slope at the end is from the equations' own, which no vanishing term can hide.

        A linear rate passes on only the errors of the states that it uses, and so needs no such check.
        """
        total = variable(0.0 * self._last)
        for i in each_of(self._nonlinear):
            error = ((self.unit * self.slope_new[i] - self._rise[i]) * self._weights[i]).rounded()
            total[0] = total[0] + error * error
        share = (self._theta * (1 / (SLACK * self.method.aim * (self.method.order + 1)))).rounded()
        return total[0] * (share * share)

    def interpolate(self, polynomial: Rows) -> None:
        p, n = self.method.order, self.f.n
        powers, modes = local_rows(p), local_rows(p)
        power, mode, x = splat(1.0), self._share[0], (self._rate[0] * self._theta).rounded()
        for k in range(p):
            power, mode = (power * self._theta).rounded(), (mode * (x * (1 / (k + 1)))).rounded()
            powers[k], modes[k] = power, mode
        for i in loop(n):
            last = self._term(p, i)
            for k in range(p):
                polynomial[k * n + i] = self._term(k + 1, i) * powers.read(k) - last * modes.read(k)
