"""One attempted step of a Rosenbrock method (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.7).

In the variables of (7.25), stage s solves
(1/(gamma h) - J) u[s] = f(t + c[s] h, y + sum(a[s][j] u[j])) + sum(coupling[s][j] u[j])/h + d[s] h df/dt.
"""

from sweep_kernels.linalg import lu, sparse_lu
from sweep_kernels.simd.lanes import Lane, splat
from sweep_kernels.simd.memory import Matrix, Numbers, Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.vectors import copy

from .equations import SELDOM, jacobian, rates
from .runge_kutta import keep_slope
from .work import Work


@njit
def _factorise(work: Work, t: Lane, y: Rows, shift: Lane) -> None:
    """Decompose J - shift, and find df/dt."""
    m = work.implicit
    for slot in range(m.size):
        m.entries[slot] = 0.0
    jacobian(work.f, t, y, m.entries)
    for i in range(work.n):
        m.entries[m.own_entries[i]] -= shift
    if m.sparse:
        sparse_lu.factorise(m.unknowns, m.order, m.starts, m.columns, m.diagonal, m.entries, m.row)
    else:
        lu.factorise(m.dense, m.pivots, m.unknowns)


@njit
def _solve(work: Work, b: Rows) -> None:
    """Overwrite `b`, which has a row for each unknown, with the solution of (J - shift) u = b."""
    m = work.implicit
    if m.sparse:
        for i in range(m.unknowns - m.further, m.unknowns):
            b[i] = 0.0
        sparse_lu.substitute(m.unknowns, m.order, m.starts, m.columns, m.diagonal, m.entries, b)
    else:
        lu.substitute(m.dense, m.pivots, b, m.unknowns)


@njit
def _weighted(weights: Numbers, u: Matrix, count: int, i: int) -> Lane:
    total = splat(0.0)
    for j in range(count):
        if weights[j] != 0.0:
            total += weights[j] * u[j][i]
    return total


@njit
def attempt(work: Work, t: Lane, h: Lane, y: Rows, slope: Rows) -> None:
    """From y at t, where the slope is known, to `y_new` and `slope_new` at t + h."""
    method, u, rate = work.method, work.implicit.u, 1.0 / h
    stage, f = work.y_new, work.slope_new
    _factorise(work, t, y, rate * (1 / method.gamma))
    copy(f, slope, work.outputs)
    for s in range(method.stages):
        if s > 0:
            for i in range(work.n):
                stage[i] = y[i] + _weighted(method.a[s], u, s, i)
            rates(work.f, t + method.c[s] * h, stage, f, SELDOM)
        if work.switches:
            keep_slope(work, s, h, f)
        for i in range(work.n):
            coupled = f[i] + rate * _weighted(method.coupling[s], u, s, i)
            u[s][i] = -(coupled + (method.d[s] * h) * work.implicit.by_time[i])
        _solve(work, u[s])
    # The method is stiffly accurate: its last stage is the embedded solution, and the last u is the error of that.
    for i in range(work.n):
        work.y_new[i] = stage[i] + u[method.stages - 1][i]
    rates(work.f, t + h, work.y_new, work.slope_new, SELDOM)
    if work.switches:
        keep_slope(work, method.stages, h, work.slope_new)


@njit
def squared_error(work: Work) -> Lane:
    """Summed over the states, in units of the tolerance."""
    total = splat(0.0)
    for i in range(work.n):
        error = work.implicit.u[work.method.stages - 1][i] / work.tolerance[i]
        total = total + error * error + 0.0 * work.slope_new[i]  # A NaN slope must reject the step too.
    return total


@njit
def interpolate(work: Work) -> None:
    """Store each state's coefficients of theta, theta^2, ... in `polynomial`."""
    for i in range(work.n):
        for power in range(work.degree):
            work.polynomial[power + 1][i] = _weighted(work.method.dense[power], work.implicit.u, work.method.stages, i)


@njit
def damp(work: Work, h: Lane, defect: Rows) -> None:
    """Multiply by (I - gamma h J)^-1, up to the sign. A fast mode's defect far exceeds its error."""
    b = work.implicit.damped
    for i in range(work.n):
        b[i] = defect[i] * ((1.0 / h) * (1 / work.method.gamma))
    _solve(work, b)
    copy(defect, b, work.n)
