"""Skipping turns of a slow spiral, by extrapolating its return map.

While the turns change slowly, the difference between two returns is like the slope of a differential equation in the
number of turns (Petzold, SIAM Journal on Numerical Analysis 18, 1981). A skip is a step of that equation. It stops
short of where the difference would vanish, so it passes no cycle, and the next turn checks it.
"""

from math import nan, sqrt

from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.points import Column

from .equilibria import CLEAR_OF_NOISE
from .records import Orbit, Turn
from .vectors import copy, dot, max_norm

SHARE = 0.7  # Of the way to where the difference would vanish, or would have doubled.
LONGEST_MOVE = 0.3  # Of a plain state, or of the depth of a logged one.
SHALLOW = 2.0  # e-folds, over which the equations change altogether even where a logarithm is near 0.
GROWTH = 4.0  # The most that a skip may be, over the distance on which its slope was measured.
SIDEWAYS = 0.02  # The error across the path of the returns that a skip may make.
MISPREDICTED = 0.7  # Of the difference before a skip. A larger error undoes the skip.
MOST_CONTRACTION = 1.2  # With more, returns alternate about their limit, as they do before a period doubling.
FEWEST_TURNS = 1.5  # A skip costs a turn, which is not judged.


@njit
def _across_flow(result: Column, turn: Turn, end: Column, begin: Column, n: int) -> None:
    """The weighted change from `begin` to `end`, without its part along the flow, which is only a shift in time."""
    for i in range(n):
        result[i] = (end[i] - begin[i]) * turn.weights[i]
    along = dot(result, turn.flow, n)
    for i in range(n):
        result[i] -= along * turn.flow[i]


@njit
def _residual(turn: Turn, contraction: float, n: int) -> float:
    """How far this turn's change is from what the last one and a `contraction` predict."""
    largest = 0.0
    for i in range(n):
        largest = max(largest, abs(turn.now[i] - turn.before[i] + contraction * turn.moved[i]))
    return largest


@njit
def compare_with_trend(orbit: Orbit, turn: Turn, n: int) -> None:
    """Fill the rest of `turn`, whose weights, flow and noise are known."""
    _across_flow(turn.now, turn, orbit.u, orbit.begin, n)
    turn.change, turn.contraction, turn.is_regular, turn.is_mispredicted = max_norm(turn.now, n), nan, False, False
    if not orbit.has_trend:
        return
    _across_flow(turn.before, turn, orbit.last_end, orbit.last_begin, n)
    _across_flow(turn.moved, turn, orbit.begin, orbit.last_begin, n)
    onward, before = dot(turn.before, turn.moved, n), max_norm(turn.before, n)
    # A long skip leaves the curved section, and can come back to it further out than it began.
    if orbit.skipped and not (_residual(turn, orbit.contraction, n) <= MISPREDICTED * before and onward > 0):
        turn.is_mispredicted = True
        return
    turn.contraction = (onward - dot(turn.now, turn.moved, n)) / dot(turn.moved, turn.moved, n)
    turn.bend = _residual(turn, turn.contraction, n)
    is_straight = turn.bend < 0.5 * max(turn.change, 0.2 * before) + turn.noise
    turn.is_regular = is_straight and turn.contraction < MOST_CONTRACTION


@njit
def extend_trend(orbit: Orbit, turn: Turn, n: int) -> None:
    copy(orbit.last_begin, orbit.begin, n)
    copy(orbit.last_end, orbit.u, n)
    orbit.has_trend, orbit.contraction = True, turn.contraction
    orbit.skipped = 0.0
    if orbit.most_skipped:  # Trust grows with each turn, unless skipping has been ruled out.
        orbit.most_skipped = 2 * orbit.most_skipped + 1


@njit
def skip(orbit: Orbit, turn: Turn, n: int) -> bool:
    """Move the orbit on by as many turns as the trend can be trusted for, if that is worth it."""
    if not (turn.is_regular and turn.change > CLEAR_OF_NOISE * turn.noise):
        return False
    distance = max_norm(turn.moved, n)
    turns = min(orbit.most_skipped, SHARE * min(1 - turn.contraction, 1.0) / abs(turn.contraction))
    turns = min(turns, GROWTH * distance / turn.change, sqrt(2 * SIDEWAYS * distance / (turn.change * turn.bend)))
    for i in range(n):
        if turn.weights[i]:
            room = max(abs(orbit.depth[i]), SHALLOW) if orbit.depth[i] else orbit.scale[i]
            turns = min(turns, LONGEST_MOVE * room / abs(orbit.u[i] - orbit.begin[i]))
    if not turns >= FEWEST_TURNS:
        return False
    for i in range(n):
        orbit.u[i] += turns * (orbit.u[i] - orbit.begin[i])
    orbit.skipped = turns
    return True


@njit
def undo_skip(orbit: Orbit, n: int) -> None:
    copy(orbit.u, orbit.last_end, n)
    orbit.most_skipped, orbit.skipped = orbit.skipped / 4, 0.0
