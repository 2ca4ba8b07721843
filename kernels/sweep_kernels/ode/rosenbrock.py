"""One attempted step of a Rosenbrock method (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.7)."""

from collections.abc import Callable

from sweep_kernels.expressions.graph import TIME
from sweep_kernels.linalg import lu, sparse_lu
from sweep_kernels.simd.control_flow import call_shared, copy, each, loop
from sweep_kernels.simd.emission import rows_of
from sweep_kernels.simd.indexing import each_of
from sweep_kernels.simd.lanes import Lane, finite, splat, where
from sweep_kernels.simd.memory import Rows, dot, local_rows, variable
from sweep_kernels.simd.rolling import emit_rolled

from .right_hand_side import Rates
from .runge_kutta import times_step
from .sparse_jacobian import SparseJacobian
from .tableaus import Rosenbrock


def _factorised_sparse(
    jacobian: SparseJacobian, f: Rates, segment: Lane, t: Lane, y: Rows, shift: Lane
) -> tuple[Rows, Callable[[Rows], None]]:
    n, factors = f.n, jacobian.factors
    matrix = local_rows(factors.size + n)
    by_time, extended = matrix + factors.size, local_rows(factors.n)
    for i in loop(factors.size):
        matrix[i] = 0.0
    entries = [(entry, matrix + factors.slots[place]) for place, entry in jacobian.entries.items()]
    sources = f.inputs(variable(segment)) | {TIME: variable(t)} | rows_of(f.system.states, y)
    emit_rolled([*entries, *((slope, by_time + i) for i, slope in enumerate(jacobian.by_time))], sources)
    for i in loop(factors.size + n):
        matrix[i] = where(finite(matrix[i]), matrix[i], 0.0)
    for i in each_of(factors.diagonal[:n]):
        matrix[i] = matrix[i] - shift
    factors.factorise(matrix)

    def solve(b: Rows) -> None:
        copy(extended, b, n)
        for i in loop(factors.n, n):
            extended[i] = 0.0
        call_shared("substitute", factors.substitute, matrix, extended)
        copy(b, extended, n)

    return by_time, solve


def _factorised(
    f: Rates, segment: Lane, t: Lane, y: Rows, shift: Lane, matrix: Rows
) -> tuple[Rows, Callable[[Rows], None]]:
    """df/dt, and the function that overwrites a vector b with the solution of (J - shift) u = b."""
    if jacobian := f.system.sparse_jacobian:
        return _factorised_sparse(jacobian, f, segment, t, y, shift)
    n, order = f.n, f.system.pivots
    swaps, by_time = matrix + n * n, matrix + n * (n + 1)
    for i in each(n):
        matrix[i * (n + 1)] = by_time[i] = 0.0
    for i in each(0 if order else n * n):
        matrix[i] = 0.0
    f.linearise(segment, t, y, matrix, by_time)
    for i in each(n):
        matrix[i * (n + 1)] = matrix[i * (n + 1)] - shift
    if order:
        sparse_lu.factorise(matrix, f.system.entries, order)
        return by_time, lambda b: sparse_lu.substitute(matrix, order, b)
    lu.factorise(matrix, swaps, n)
    return by_time, lambda b: lu.substitute(matrix, swaps, b, n)


class RosenbrockStep:
    """As `ExplicitStep`. Each stage solves (1/(gamma h) - J) u = f + sum(coupling u)/h + d h df/dt."""

    def __init__(
        self, method: Rosenbrock, f: Rates, t: Lane, h: Lane, y: Rows, slope: Rows, segment: Lane, matrix: Rows
    ) -> None:
        self.method, self.n = method, f.n
        n, rate = f.n, 1.0 / h
        by_time, solve = _factorised(f, segment, t, y, rate * (1 / method.gamma), matrix)
        self.u: list[Rows] = []
        self.k: list[Rows] = []
        stage = local_rows(n)
        for a, coupling, c, d in zip(method.a, method.coupling, method.c, method.d, strict=True):
            for i in each(n):
                stage[i] = y[i] + dot(a, self.u, i)
            slope = f(t + c * h, stage) if a else slope
            self.k.append(times_step(f, h, slope, local_rows(n + 1)))
            u = local_rows(n)
            for i in each(n):
                u[i] = -(slope[i] + rate * dot(coupling, self.u, i) + (d * h) * by_time[i])
            solve(u)
            self.u.append(u)

        self.y_new = stage
        for i in each(n):
            stage[i] = stage[i] + self.u[-1][i]
        self.slope_new = f(t + h, self.y_new)
        self.k.append(times_step(f, h, self.slope_new, local_rows(n + 1)))
        self._solve, self._rate = solve, rate

    def damp(self, defect: Rows) -> None:
        """Multiply by (I - gamma h J)^-1, up to the sign. A fast mode's defect far exceeds its error."""
        for i in each(self.n):
            defect[i] = defect[i] * (self._rate * (1 / self.method.gamma))
        self._solve(defect)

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
