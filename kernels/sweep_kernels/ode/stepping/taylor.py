"""One step along the solution's Taylor series, whose length is chosen once the terms are known.

Jorba and Zou, Experimental Mathematics 14 (2005); Hairer, Norsett and Wanner, Solving Ordinary Differential
Equations I, I.8. The series is in powers of theta: the time since the step's start, over `unit`. With p the order,
`terms[p - 1]` is the last term.
"""

from sweep_kernels.ode.stepping.equations import OFTEN, rates, taylor_terms
from sweep_kernels.ode.stepping.work import Batches, Work
from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.elementary import rough_log2, rough_reciprocal
from sweep_kernels.simd.lanes import Lane, any_lane, larger, rounded, smaller, splat, where
from sweep_kernels.simd.memory import in_order
from sweep_kernels.simd.numba_types import njit

# In multiples of what the last term aims for: the most that the term before it, or an error that is measured, may be.
SLACK = 4.0
MODE_ROUNDING = 2.0**-48  # The share of a mode that rounding leaves behind when it is taken out of the terms.
FEW_FOLDS, SHARE_OF_DEPTH = 8.0, 0.3  # What each of the first two terms may add to a logarithm.
ORDER_BITS = 5  # No order is above 31.


@njit
def _power(x: Lane, exponent: int) -> Lane:
    """By repeated squaring."""
    result = splat(1.0)
    for bit in range(ORDER_BITS - 1, -1, -1):
        result *= result
        if exponent >> bit & 1:
            result *= x
    return result


@njit
def _weighed(work: Work, k: int, i: int) -> Lane:
    """Term k of state i, in units of its tolerance."""
    return work.series.terms[k - 1][i] * work.series.weights[i]


@njit
def _reach(work: Work, squares: Lane, k: int) -> Lane:
    """log2 of the theta at which term k, with this sum of weighed squares, is as large as is aimed for."""
    return (work.series.log_aimed_squares - rough_log2(squares)) * (0.5 / k)


@njit
def _drop_fast_mode(work: Work, last: Lane, ratio: Lane, reach: Lane) -> Lane:
    """Near an equilibrium, the last terms are those of a mode d exp(z theta) that has died down to the tolerance.

    It would still limit the step. Leaving it out moves the start by d, and what remains reaches much further.
    `ratio` is that of the last two terms, p/z. Returns the new reach.
    """
    series, p, largest = work.series, work.degree, SLACK * work.method.aim
    share = _power(ratio, p) * series.mode_factor  # d, over the last term
    faint = (ratio < 0.0) & (last * (share * share) < work.n * (largest * largest))
    series.mode_rate = series.mode_share = splat(0.0)
    if seldom(faint):
        rate, rest = p / ratio, rounded(last * (MODE_ROUNDING * MODE_ROUNDING))
        inverse, bend = rate * (1 / p), rate * rate * (1 / (p * p))
        for i in range(work.n):
            term = _weighed(work, p, i)
            a, b = _weighed(work, p - 1, i) * inverse - term, _weighed(work, p - 2, i) * bend - term * (1 - 1 / p)
            rest = rest + a * a + b * b
        further = _reach(work, rest * (SLACK * SLACK), p)
        gains = faint & (further > reach)
        series.mode_rate, series.mode_share = where(gains, rate, 0.0), where(gains, share, 0.0)
        reach = where(gains, further, reach)
    return reach


@njit
def _reach_of_logarithms(work: Work) -> Lane:
    """The exponential of a deep logarithm has negligible terms, which give no warning of an outbreak ahead. So one
    step may take a logarithm only a part of the way to zero."""
    speed = bend = splat(0.0)
    for place in range(len(work.logarithms)):
        i = work.logarithms[place]
        allowed = rough_reciprocal(FEW_FOLDS + SHARE_OF_DEPTH * abs(work.y[i]))
        speed = larger(abs(work.series.terms[0][i]) * allowed, speed)
        bend = larger(abs(work.series.terms[1][i]) * allowed, bend)
    return -larger(rough_log2(speed), 0.5 * rough_log2(bend))


@njit
def expand(work: Work, unit: Lane) -> tuple[Lane, Lane]:
    """Find the terms. Returns log2 of the largest theta that the tolerance allows, and the last term's squared size."""
    p = work.degree
    taylor_terms(work.f, work.t, unit, work.series.terms[0])
    last = previous = alike = splat(0.0)
    for i in range(work.n):
        work.series.weights[i] = rough_reciprocal(work.tolerance[i])
        a, b = _weighed(work, p, i), _weighed(work, p - 1, i)
        last, previous, alike = last + a * a, previous + b * b, alike + a * b
    reach = smaller(_reach(work, last, p), _reach(work, previous * (1 / (SLACK * SLACK)), p - 1))
    reach = _drop_fast_mode(work, last, previous / alike, reach)
    return smaller(_reach_of_logarithms(work), reach) if len(work.logarithms) else reach, last


@njit
def _fast_mode(work: Work) -> tuple[Lane, Lane]:
    """What the fast mode adds to the series and to its derivative at `theta`, in multiples of the last term."""
    series, p = work.series, work.degree
    if not any_lane(series.mode_rate < 0.0):
        return splat(0.0), splat(0.0)
    x, head = series.mode_rate * series.theta, splat(1 / series.factorials[p - 1])
    for k in range(p - 2, -1, -1):
        head = head * x + 1 / series.factorials[k]
    whole = head + _power(x, p) * (1 / series.factorials[p])
    return series.mode_share * whole, series.mode_share * series.mode_rate * head


@njit
def _sum_terms(work: Work, batches: Batches, theta: Lane, mode: Lane, mode_rise: Lane, with_rise: bool) -> None:
    """By Horner's rule, into `y_new`, and the derivative by theta into `increment`.

    Each product waits for the one before, so a batch of states is summed side by side.
    """
    terms, p, value, rise = work.series.terms, work.degree, batches.level, batches.rise
    for batch in range(batches.count):
        states = batches.states + batch * batches.size
        for j in range(batches.size):
            value[j] = rise[j] = terms[p - 1][states[j]]
        for k in range(p - 2, -1, -1):
            for j in range(batches.size):
                value[j] = value[j] * theta + in_order(terms[k], states[j])
                rise[j] = value[j] + rise[j] * theta
        for j in range(batches.size):
            i = states[j]
            work.y_new[i] = work.y[i] + (theta * value[j] - mode * terms[p - 1][i])
            if with_rise:
                work.increment[i] = rise[j] - mode_rise * terms[p - 1][i]


@njit
def land(work: Work, unit: Lane, h: Lane, last: Lane) -> Lane:
    """Sum the series for `y_new` and `slope_new`. Returns the squared error, in units of the tolerance.

    The error comes from how far the series' slope at the end is from the equations' own, which no vanishing term can
    hide. A linear rate passes on only the errors of the states that it uses, and so needs no such check.
    """
    series, p = work.series, work.degree
    series.theta = theta = h / unit
    mode, mode_rise = _fast_mode(work)
    _sum_terms(work, series.nonlinear_batches, theta, mode, mode_rise, True)
    _sum_terms(work, series.linear_batches, theta, mode, mode_rise, False)
    rates(work.f, work.t + h, work.y_new, work.slope_new, OFTEN)
    total = rounded(0.0 * last)  # Terms that are not finite must reject the step too.
    for place in range(len(series.nonlinear)):
        i = series.nonlinear[place]
        error = (unit * work.slope_new[i] - work.increment[i]) * series.weights[i]
        total += error * error
    share = theta * (1 / (SLACK * work.method.aim * (p + 1)))
    return total * (share * share)


@njit
def interpolate(work: Work) -> None:
    """Store each state's coefficients of the powers of the share of the step in `polynomial`."""
    series, p = work.series, work.degree
    power, mode, x = splat(1.0), series.mode_share, series.mode_rate * series.theta
    for k in range(p):
        power, mode = power * series.theta, mode * (x * (1 / (k + 1)))
        series.scales[k][0], series.scales[k][1] = power, mode
    for i in range(rolled(work.n)):
        last = series.terms[p - 1][i]
        for k in range(p):
            work.polynomial[k + 1][i] = series.terms[k][i] * series.scales[k][0] - last * series.scales[k][1]
