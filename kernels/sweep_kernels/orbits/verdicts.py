"""What one leg says about an orbit, and how the orbit goes on if that is not yet enough."""

from math import inf, pi, sqrt

from sweep_kernels.ode import status
from sweep_kernels.simd.numba_types import njit

from .equilibria import CLEAR_OF_NOISE, has_arrived, is_trapped, nearest, spirals_in
from .extrapolation import compare_with_trend, extend_trend, skip, undo_skip
from .legs import choose_watched, error_of_turn
from .records import (
    AT_REST,
    COARSE,
    DEEP,
    DEEPENING,
    EMPTY_DEPTH,
    FINEST,
    FOLLOWING,
    IRREGULAR,
    NEAR_CYCLE,
    PAUSED,
    RECURRENT,
    STUCK,
    Model,
    Orbit,
    Turn,
    equilibrium_of,
)
from .vectors import copy, dot

TURN_ERROR = 3.0  # The error of a turn, over its tolerance.
RESOLVED = 3e-3  # The tolerance, over the change in one turn.
MOST_UNEVEN = 100.0  # The most weight that a state gains for swinging less than the watched one.
DRIFT = 0.3  # Of the way that the flow covers between two returns. If that much is left as their gap, nothing turned.
NEAR_REPELLER = 100 * COARSE  # So near an unstable cycle, coarse steps may have crossed it.
RETRY = 0.2  # After a failed search for a cycle, the change in a turn must shrink to this share.
MOST_IRREGULARITY, MOST_IRREGULAR_TURNS, MOST_LOOKS = 8.0, 16, 96  # Beyond any of these, long rounds serve better.
MOST_LEG_STEPS = 8192.0  # So that a stop is noticed soon.
RETURNS_A_PAUSE, LEGS_A_PAUSE = 16, 4  # The second is for an orbit that may arrive. Others pause after each leg.


@njit
def forget_turns(model: Model, orbit: Orbit) -> None:
    """Take the orbit up as one that is not known to oscillate."""
    orbit.turning, orbit.has_trend, orbit.period, orbit.skipped, orbit.unjudged = False, False, 0.0, 0.0, 1
    orbit.tolerance, orbit.since_return, orbit.spiral_size = orbit.loosest, 0.0, 0.0
    choose_watched(model, orbit)


@njit
def _restart(model: Model, orbit: Orbit) -> None:
    """From the beginning, at the strict tolerance."""
    copy(orbit.u, orbit.start, model.n)
    orbit.loosest, orbit.irregularity, orbit.growth = model.strict, 0.0, 0.0
    forget_turns(model, orbit)


@njit
def _weigh(model: Model, orbit: Orbit, turn: Turn) -> None:
    """Choose weights that make the turn round, although some states may swing far less than the watched one."""
    branch, swings = nearest(model, orbit), turn.now
    centre = equilibrium_of(orbit, model.n, max(branch, 0)).u
    for i in range(model.n):
        least, deepening = min(orbit.depth[i], orbit.begin_depth[i]), orbit.depth[i] - orbit.begin_depth[i]
        is_gone = orbit.frozen[i] or least > EMPTY_DEPTH or (least > DEEP and deepening > DEEPENING * orbit.scale[i])
        turn.weights[i] = 0.0 if is_gone else 1 / orbit.scale[i]
        radius = (abs(orbit.u[i] - centre[i]) if branch >= 0 else inf) + abs(orbit.rates[i]) * orbit.period / (2 * pi)
        swings[i] = min(radius / orbit.scale[i], 1.0)
    orbit.swing = swings[orbit.watched] if turn.weights[orbit.watched] else 0.0
    for i in range(model.n):
        turn.weights[i] *= min(max(1.0, orbit.swing / swings[i]), MOST_UNEVEN)
        turn.flow[i] = orbit.rates[i] * turn.weights[i]


@njit
def _is_spurious(model: Model, orbit: Orbit, turn: Turn) -> bool:
    """Rounding gives a state at rest maxima too. Between those, the others have merely moved on."""
    speed, onward = sqrt(dot(turn.flow, turn.flow, model.n)) + 1e-300, 0.0
    for i in range(model.n):
        turn.flow[i] /= speed
        onward += (orbit.u[i] - orbit.begin[i]) * turn.weights[i] * turn.flow[i]
    return onward > DRIFT * orbit.period * speed


@njit
def _judge_turn(model: Model, orbit: Orbit, turn: Turn) -> int:
    """From two returns in a row: accept a spiral, suspect a cycle, or skip ahead."""
    turn.noise = TURN_ERROR * error_of_turn(model, orbit)
    if model.has_spirals and not orbit.has_rivals and spirals_in(model, orbit, turn.noise):
        return AT_REST
    _weigh(model, orbit, turn)
    if _is_spurious(model, orbit, turn):
        forget_turns(model, orbit)
        orbit.watched, orbit.irregularity = -1, orbit.irregularity + 1
        return FOLLOWING
    compare_with_trend(orbit, turn, model.n)
    orbit.tolerance = min(max(RESOLVED * turn.change, FINEST), orbit.loosest)
    orbit.irregularity = max(orbit.irregularity + (-0.5 if turn.is_regular else 1.0), 0.0)
    orbit.irregular_turns += not turn.is_regular
    # A skip disturbs the modes that decay faster. If they take several turns to, the turns after it are irregular.
    orbit.unjudged = max(2 * (orbit.irregular_turns - 2), 0)
    if turn.is_mispredicted:
        undo_skip(orbit, model.n)
        orbit.unjudged += 1
        return FOLLOWING
    extend_trend(orbit, turn, model.n)

    remaining = (turn.change + turn.noise) / min(abs(turn.contraction), 1.0) / orbit.swing  # To the limit of the turns.
    is_closed = turn.change + turn.noise < TURN_ERROR * turn.noise * orbit.swing
    if (is_closed or (turn.contraction > 0 and remaining < RECURRENT)) and turn.change < orbit.retry_below:
        orbit.retry_below = RETRY * turn.change
        orbit.irregularity += 2
        return NEAR_CYCLE
    is_repelled = turn.is_regular and turn.contraction < 0 and turn.change > CLEAR_OF_NOISE * turn.noise
    if is_repelled and remaining < NEAR_REPELLER and orbit.loosest > model.strict:
        _restart(model, orbit)
    elif skip(orbit, turn, model.n):
        orbit.unjudged += 1
    return FOLLOWING


@njit
def _after_return(model: Model, orbit: Orbit, turn: Turn) -> int:
    fate = FOLLOWING
    orbit.period = orbit.since_return if orbit.turning else 0.0
    orbit.turning, orbit.since_return = True, 0.0
    orbit.towards_pause += 1 / RETURNS_A_PAUSE
    if orbit.unjudged:
        orbit.unjudged -= 1
    else:
        fate = _judge_turn(model, orbit, turn)
    copy(orbit.begin, orbit.u, model.n)
    copy(orbit.begin_depth, orbit.depth, model.n)
    return fate


@njit
def judge(model: Model, orbit: Orbit, turn: Turn, ending: int, returned: bool) -> int:
    """The orbit's fate, after a leg that ended with the status `ending`."""
    if ending > status.MAX_STEPS:
        if not orbit.skipped:
            return STUCK
        undo_skip(orbit, model.n)  # The skip may have landed where the true orbit never goes.
        return IRREGULAR
    orbit.looks += not (returned and orbit.unjudged)
    arrived = has_arrived(model, orbit)
    stopped_turning = not returned and (arrived or ending == status.OK)
    if stopped_turning and orbit.skipped and orbit.loosest == model.strict:
        # A skip that no turn follows may have crossed the edge of a basin.
        _restart(model, orbit)
        orbit.most_skipped = 0.0
    elif arrived:
        return AT_REST
    elif is_trapped(model, orbit):
        _restart(model, orbit)
        return IRREGULAR
    elif returned:
        fate = _after_return(model, orbit, turn)
        if fate != FOLLOWING:
            return fate
    else:
        orbit.towards_pause += 1 / LEGS_A_PAUSE if orbit.may_arrive else 1.0
        if stopped_turning or orbit.watched < 0:
            forget_turns(model, orbit)
        else:
            orbit.leg_steps = min(2 * orbit.leg_steps, MOST_LEG_STEPS)

    is_spent = orbit.steps >= model.most_steps or orbit.looks >= MOST_LOOKS
    if is_spent or orbit.irregularity >= MOST_IRREGULARITY or orbit.irregular_turns >= MOST_IRREGULAR_TURNS:
        if orbit.skipped:
            undo_skip(orbit, model.n)
        return IRREGULAR
    return PAUSED if orbit.towards_pause >= 1 and not orbit.skipped else FOLLOWING
