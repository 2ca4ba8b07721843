"""One leg of an orbit: its method, its tolerance and its limits, and what the integrator made of it."""

from math import inf, sqrt

from sweep_kernels.ode import rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.points import Column

from .records import COARSE, EXPLICIT, FINEST, HORIZON, IMPLICIT, MOST_GROWTH, SERIES, Model, Orbit
from .vectors import copy

EXPLICIT_SHARE = 0.02  # Of a turn's tolerance. A high order takes so few steps that each errs by more than it thinks.
EXPLICIT_STEPS, IMPLICIT_STEPS = 14.0, 25.0  # In a turn, the second at the coarse tolerance. Steps cost about the same.
STABLE_STEP = 5.0  # The longest explicit step, times the fastest rate.
BLIND = 0.25  # Of a turn. A leg starts beside a return, and must not count that one.


@njit
def _explicit_tolerance(model: Model, orbit: Orbit) -> float:
    """Stability limits explicit steps nearly as much as accuracy does, so a loose tolerance would gain little."""
    return max(min(EXPLICIT_SHARE * orbit.tolerance, model.strict), FINEST)


@njit
def error_of_turn(model: Model, orbit: Orbit) -> float:
    return orbit.tolerance if orbit.implicit else min(orbit.tolerance, model.strict / EXPLICIT_SHARE)


@njit
def _prefers_implicit(orbit: Orbit) -> bool:
    """Implicit steps can grow without limit where nothing oscillates. Otherwise the cheaper turn decides."""
    explicit_steps = max(EXPLICIT_STEPS, orbit.fastest * orbit.period / STABLE_STEP)
    return not (orbit.period and explicit_steps < IMPLICIT_STEPS * sqrt(sqrt(COARSE / orbit.tolerance)))


@njit
def choose_method(model: Model, orbit: Orbit) -> None:
    if model.chooses_method:
        orbit.implicit = _prefers_implicit(orbit)
    orbit.method = IMPLICIT if orbit.implicit else SERIES if orbit.on_series else EXPLICIT


@njit
def choose_watched(model: Model, orbit: Orbit) -> None:
    """Of the states that may be watched, the one that is highest for its size."""
    highest = -inf
    for i in range(model.n):
        if model.watchable[i] and not orbit.frozen[i] and orbit.u[i] > highest:
            orbit.watched, highest = i, orbit.u[i]


@njit
def begin_leg(model: Model, orbit: Orbit, clock: Column, y: Column, floor: Column, weights: Column) -> None:
    """Write the leg in the integrator's own tables."""
    rtol = orbit.tolerance if orbit.implicit else _explicit_tolerance(model, orbit)
    copy(y, orbit.u, model.n)
    for i in range(model.n):
        floor[i], weights[i] = rtol * orbit.floor[i], 1.0 if i == orbit.watched else 0.0
    length = min(HORIZON * max(orbit.elapsed, model.span), MOST_GROWTH / orbit.growth)
    orbit.leg_steps = max(min(orbit.leg_steps, model.most_steps - orbit.steps), 1.0)
    clock[rows.T], clock[rows.END], clock[rows.STEPS_LEFT] = orbit.origin, orbit.origin + length, orbit.leg_steps
    clock[rows.WATCH_FROM] = orbit.origin + max(BLIND * orbit.period, clock[rows.H]) - orbit.since_return
    clock[rows.RTOL], clock[rows.CROSSED] = rtol, 0.0


@njit
def end_leg(model: Model, orbit: Orbit, clock: Column, y: Column, crossing: Column) -> None:
    """The next leg starts from the return, if there was one. `crossing` has its coordinates and then its time."""
    copy(orbit.u, crossing if clock[rows.CROSSED] else y, model.n)
    lasted = (crossing[model.n] if clock[rows.CROSSED] else clock[rows.T]) - orbit.origin
    orbit.elapsed += lasted
    orbit.since_return += lasted
    orbit.steps += orbit.leg_steps - clock[rows.STEPS_LEFT]
