"""One attempted step of each family of methods, driven by its tableau."""

from ..tableaus import Explicit, Rosenbrock
from .lanes import Lane, Rows, dot, each, local_rows, splat, variable
from .linalg import factorise, substitute
from .rates import Rates


class ExplicitStep:
    """From y at t, where the slope is known, to `y_new` and `slope_new` at t + h."""

    def __init__(self, method: Explicit, f: Rates, t: Lane, h: Lane, y: Rows, slope: Rows) -> None:
        self.method, self.f, self.t, self.h, self.y = method, f, t, h, y
        self.k = [slope]
        self.y_new = self._add_stages(range(method.stages))
        self.slope_new = self.k[-1]

    def _add_stages(self, stages: range) -> Rows:
        stage = local_rows(self.f.n)
        for s in stages:
            *earlier, newest = self.method.a[s]
            # The newest slope comes in by one fused operation, as everything else is waiting for it.
            weight = (self.h * newest).rounded()
            for i in each(self.f.n):
                known = self.y[i] + self.h * dot(earlier, self.k, i) if any(earlier) else self.y[i]
                stage[i] = known + weight * self.k[-1][i]
            self.k.append(self.f(self.t + self.method.c[s] * self.h, stage))
        return stage

    def squared_error(self, tolerance: Rows) -> Lane:
        """Summed over the states, in units of the tolerance."""
        fine, rough = variable(0.0), variable(0.0)
        for i in each(self.f.n):
            scale = self.h / tolerance[i]
            for total, weights in (fine, self.method.error), (rough, self.method.rough_error):
                if weights:
                    error = (scale * dot(weights, self.k, i)).rounded()
                    total[0] = total[0] + error * error
        if not self.method.rough_error:
            return fine[0]
        return fine[0] * (fine[0] / (fine[0] + 0.01 * rough[0] + 1e-300))

    def interpolate(self, polynomial: Rows) -> None:
        """Store the coefficients of theta, theta^2, ... of each state."""
        self._add_stages(range(self.method.stages, len(self.method.a)))
        for i in each(self.f.n):
            for power, weights in enumerate(self.method.dense):
                polynomial[power * self.f.n + i] = self.h * dot(weights, self.k, i)


class RosenbrockStep:
    """As `ExplicitStep`. Each stage solves (1/(gamma h) - J) u = f + sum(coupling u)/h + d h df/dt."""

    def __init__(
        self, method: Rosenbrock, f: Rates, t: Lane, h: Lane, y: Rows, slope: Rows, segment: Lane, matrix: Rows
    ) -> None:
        self.method, self.n = method, f.n
        n, rate = f.n, 1.0 / h
        pivots, by_time = matrix + n * n, matrix + n * (n + 1)
        for i in each(n * (n + 2)):
            matrix[i] = 0.0
        f.linearise(segment, t, y, matrix, by_time)
        for i in each(n):
            matrix[i * (n + 1)] = matrix[i * (n + 1)] - rate * (1 / method.gamma)
        factorise(matrix, pivots, n)

        self.u: list[Rows] = []
        stage = local_rows(n)
        for a, coupling, c, d in zip(method.a, method.coupling, method.c, method.d, strict=True):
            for i in each(n):
                stage[i] = y[i] + dot(a, self.u, i)
            slope = f(t + c * h, stage) if a else slope
            u = local_rows(n)
            for i in each(n):
                u[i] = -(slope[i] + rate * dot(coupling, self.u, i) + (d * h) * by_time[i])
            substitute(matrix, pivots, u, n)
            self.u.append(u)

        self.y_new = stage
        for i in each(n):
            stage[i] = stage[i] + self.u[-1][i]
        self.slope_new = f(t + h, self.y_new)

    def squared_error(self, tolerance: Rows) -> Lane:
        total = variable(splat(0.0))
        for i in each(self.n):
            error = self.u[-1][i] / tolerance[i]
            total[0] = total[0] + error * error + 0.0 * self.slope_new[i]  # A NaN slope must reject the step too.
        return total[0]

    def interpolate(self, polynomial: Rows) -> None:
        for i in each(self.n):
            for power, weights in enumerate(self.method.dense):
                polynomial[power * self.n + i] = dot(weights, self.u, i)


Step = ExplicitStep | RosenbrockStep
