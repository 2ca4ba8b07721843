"""Step size control: how wrong a step was, and how long the next should be.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.4. Vectors are `Rows` with one row for
each state.
"""

import math

from sweep_kernels.simd.control_flow import each, if_any
from sweep_kernels.simd.elementary import rough_exp2, rough_log2
from sweep_kernels.simd.indexing import each_group, each_of
from sweep_kernels.simd.lanes import Lane, Mask, constant_mask, equal, finite, larger, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .right_hand_side import Rates
from .steppers import StagedStep, Step
from .system import System
from .tableaus import Explicit, Rosenbrock

SHRINK_LIMIT, GROWTH_LIMIT = 0.2, 10.0
GAINS = 0.5, 0.15  # Integral, and proportional, which steadies steps that stability limits (Hairer II, IV.2).
LOGARITHM_TOLERANCE = 0.05  # The loosest.
GROUP_SHARE = 1e-4  # A state this much smaller than its group's total is no longer held to its own size.


def tolerances(system: System, rtol: Lane, floor: Rows, y: Rows, y_new: Rows) -> Rows:
    """The error allowed in each state: floor + rtol |y|, and a share of its group's total."""
    n = len(system.states)
    size, tolerance = local_rows(n), local_rows(n)
    for i in each(n):
        size[i] = larger(abs(y[i]), abs(y_new[i]))
        tolerance[i] = floor[i] + rtol * size[i]
    for i in each_of(system.logarithms):
        tolerance[i] = smaller(LOGARITHM_TOLERANCE, tolerance[i])
    for group in each_group([group for group in system.groups if len(group) > 1]):
        total = variable(size[group[0]])
        for i in each_of(group[1:]):
            total[0] = total[0] + size[i]
        shared = ((rtol * GROUP_SHARE) * total[0]).rounded()
        for i in each_of(group):
            tolerance[i] = tolerance[i] + shared
    return tolerance


def add_switching_error(error: Rows, n: int, step: StagedStep, tolerance: Rows, shortest: Mask) -> None:
    """The embedded estimate assumes smooth rates. Across a switch, all the change in slope may be error.

    The `shortest` steps that the clock can resolve pass, as nothing could locate the switch better.
    """
    first, *later = step.k
    crossed = constant_mask(False)
    for k in later:
        crossed = crossed | ~equal(k[n], first[n])
    with if_any(crossed):
        for i in each(n):
            jump = splat(0.0)
            for k in later:
                jump = larger(jump, abs(k[i] - first[i]))
            ratio = jump / tolerance[i]
            error[0] = where(crossed, error[0] + ratio * ratio, error[0])
        error[0] = where(crossed & shortest & finite(error[0]), 0.0, error[0])


def keep_non_negative(error: Rows, f: Rates, step: Step, live: Mask, t_new: Lane, y: Rows, tolerance: Rows) -> None:
    """Lift to zero a population that only the method took below it, and count the lift as error."""
    lowest = variable(step.y_new[0])
    for i in each(f.system.populations, 1):
        lowest[0] = smaller(lowest[0], step.y_new[i])
    with if_any(live & (lowest[0] < 0.0)):
        lifted = local_rows(f.n)
        for i in each(f.n):
            lifted[i] = step.y_new[i]
        for i in each(f.system.populations):
            lifted[i] = where(y[i] < 0.0, lifted[i], larger(0.0, lifted[i]))
        slope = f(t_new, lifted)
        moved, driven = variable(0.0), variable(0.0)
        for i in each(f.system.populations):
            lift = lifted[i] - step.y_new[i]
            falling = (lift > 0.0) & (slope[i] < 0.0)
            lift = where(falling, 0.0, lift)
            driven[0], moved[0] = where(falling, 1.0, driven[0]), moved[0] + lift
            step.y_new[i] = where(lift > 0.0, 0.0, step.y_new[i])
            ratio = lift / tolerance[i]
            error[0] = where(lift > 0.0, error[0] + ratio * ratio, error[0])
        for i in each(len(f.outputs)):
            step.slope_new[i] = where((moved[0] > 0.0) & equal(driven[0], 0.0), slope[i], step.slope_new[i])


def most_growth(log_last_error: Lane) -> Lane:
    """log2 of how much longer than the last a step may be: not at all, just after a rejection."""
    return where(log_last_error > 0.0, 0.0, math.log2(GROWTH_LIMIT))


def step_factor(log_error: Lane, log_last_error: Lane, method: Explicit | Rosenbrock) -> Lane:
    """A proportional-integral controller on log2 of the squared errors. A few percent off does no harm."""
    aim, integral, proportional = 2 * math.log2(method.aim), *(gain / (2 * method.order) for gain in GAINS)
    remembered = smaller(aim + 4, larger(aim - 20, log_last_error)) * proportional + aim * integral
    change = remembered - log_error * (integral + proportional)
    return rough_exp2(smaller(most_growth(log_last_error), larger(math.log2(SHRINK_LIMIT), change)))


def first_step(n: int, y: Rows, slope: Rows, rtol: Lane, span: Lane, order: int) -> Lane:
    """A share of the time in which the state changes by its own size. Rejections mend a guess that is too long."""
    size, speed = variable(0.0), variable(0.0)
    for i in each(n):
        size[0], speed[0] = size[0] + abs(y[i]), speed[0] + abs(slope[i])
    guess = size[0] / speed[0] * rough_exp2(rough_log2(rtol) * (1 / order))
    return where(guess > 0.0, smaller(guess, 0.01 * span), 1e-6 * span)
