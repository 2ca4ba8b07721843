"""One attempted step of an explicit Runge-Kutta method, driven by its tableau.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I: II.1 for the stages, II.4 for the embedded
error, II.6 for dense output. The slopes `k` are kept times h, which costs least as a factor of the equations'
constants. A method with few weights, such as RK4, has h in its weights instead.
"""

from sweep_kernels.simd.control_flow import rolled
from sweep_kernels.simd.lanes import Lane, Number, smaller, splat
from sweep_kernels.simd.memory import Numbers, Rows, barrier
from sweep_kernels.simd.numba_types import njit

from .equations import OFTEN, SELDOM, rates, scale_constants, scaled_rates
from .work import Work


@njit
def keep_slope(work: Work, s: int, factor: Lane, slope: Rows) -> None:
    for i in range(work.n):
        work.k[s][i] = factor * slope[i]
    if work.switches:
        work.k[s][work.n] = slope[work.n]


@njit
def _weighted(work: Work, weights: Numbers, count: int, h: Lane, i: int, start: Number) -> Lane:
    """`start`, plus h times this weighted sum of state i's first `count` slopes."""
    total, factor = splat(start), h if work.method.few_weights else splat(1.0)
    for j in range(count):
        if weights[j] != 0.0:
            total += (weights[j] * factor) * work.k[j][i]
    return total


@njit
def _evaluate_stage(work: Work, s: int, t: Lane, h: Lane, y: Rows, stage: Rows, n: int, how_often: int) -> None:
    """k[s] = f(t + c[s] h, y + h sum(a[s][j] k[j]))."""
    for i in range(n):
        stage[i] = _weighted(work, work.method.a[s], s, h, i, y[i])
    if work.spilled:
        barrier()
    scaled_rates(work.f, t + work.method.c[s] * h, stage, work.scaled, work.k[s], how_often)


@njit
def attempt(work: Work, t: Lane, h: Lane, y: Rows, slope: Rows) -> None:
    """From y at t, where the slope is known, to `y_new` and `slope_new` at t + h."""
    stages = work.method.stages
    factor = splat(1.0) if work.method.few_weights else h
    scale_constants(work.f, factor, work.scaled)
    keep_slope(work, 0, factor, slope)
    for s in range(1, stages):
        _evaluate_stage(work, s, t, h, y, work.stage, work.n, OFTEN)
    # The increment is summed apart from y, which it may be far smaller than.
    for i in range(work.n):
        work.increment[i] = _weighted(work, work.method.a[stages], stages, h, i, 0.0)
        work.y_new[i] = y[i] + work.increment[i]
    rates(work.f, t + h, work.y_new, work.slope_new, OFTEN)
    keep_slope(work, stages, factor, work.slope_new)


@njit
def squared_error(work: Work, h: Lane) -> Lane:
    """Summed over the states, in units of the tolerance. DOP853 tempers its estimate with a rough one (II.10)."""
    method, count = work.method, work.method.stages + 1
    fine = rough = splat(0.0)
    if work.spilled:
        barrier()
    for i in range(work.n):
        error = _weighted(work, method.error, count, h, i, 0.0)
        if method.has_rough:
            scale = 1.0 / work.tolerance[i]
            other = scale * (work.increment[i] - _weighted(work, method.rough, count, h, i, 0.0))
            rough += other * other
            error *= scale
        else:
            error /= work.tolerance[i]
        fine += error * error
    if not method.has_rough:
        return fine
    # If the rough estimate alone overflowed, a wild step would seem to have no error.
    return fine * (fine / smaller(fine + 0.01 * rough + 1e-300, 1e300))


@njit
def interpolate(work: Work, t: Lane, h: Lane) -> None:
    """Store each state's coefficients of theta, theta^2, ... in `polynomial`."""
    method, n = work.method, rolled(work.n)
    for s in range(method.stages + 1, method.dense_stages):
        _evaluate_stage(work, s, t, h, work.y, work.probe, n, SELDOM)
    for i in range(n):
        for power in range(work.degree):
            work.polynomial[power + 1][i] = _weighted(work, method.dense[power], method.dense_stages, h, i, 0.0)
