"""Where R0, as a function of one value of 0 or more, meets a target. Each point's result is its own alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Response = Callable[[np.ndarray, np.ndarray], np.ndarray]  # R0 at the points with these indices, for these values.
MOST_SECANTS = 12
NUDGE = 1e-3  # Of the value. R0 must feel it, or it has a plateau at the target, as beside a stronger strain.


class Effort(NamedTuple):
    aim: float  # the relative error in R0 at which the search stops
    tolerance: float  # and that which is accepted if it gets no nearer
    decades: int  # searched on each side of the guess
    halvings: int


UNFORCED, FORCED = Effort(2e-15, 1e-10, 18, 56), Effort(1e-9, 1e-7, 3, 36)


def find_crossing(r0: Response, target: np.ndarray, guess: np.ndarray, effort: Effort) -> np.ndarray:
    """All are (point,). NaN where no value gives the target, or more than one is seen to."""
    found = _by_secants(r0, target, guess, effort)
    if (left := np.flatnonzero(np.isnan(found) & (target >= 0) & (target < np.inf))).size:
        found[left] = _by_bisection(r0, left, target[left], guess[left], effort)
    which = np.flatnonzero(found > 0)
    for factor in 1 - NUDGE, 1 + NUDGE:
        flat = np.abs(r0(which, found[which] * factor) - target[which]) <= effort.aim * target[which]
        found[which[flat]], which = np.nan, which[~flat]
    return found


def ladder(r0: Response, which: np.ndarray, guess: np.ndarray, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """The values 0 and each power of 10 times the guess, and R0 there. Both are (rung, point)."""
    values = np.outer([0, *10.0 ** np.arange(-effort.decades, effort.decades + 1)], guess)
    return values, np.array([r0(which, rung) for rung in values])


def _by_secants(r0: Response, target: np.ndarray, guess: np.ndarray, effort: Effort) -> np.ndarray:
    """In logarithms, so that one step is exact if R0 is proportional to the value, and two are for any power."""
    found, least = np.full(len(target), np.nan), np.full(len(target), effort.tolerance)
    live, reach = np.flatnonzero(target > 0), effort.decades * np.log(10)
    values, step, before = guess[live], np.ones(len(live)), np.zeros(len(live))
    for attempt in range(MOST_SECANTS):
        error = np.log(r0(live, values) / target[live])
        better = np.abs(error) < least[live]
        found[live[better]], least[live[better]] = values[better], np.abs(error[better])
        step = -error * step / (error - before) if attempt else -error
        values = values * np.exp(step)
        keep = (np.abs(error) > effort.aim) & (np.abs(np.log(values / guess[live])) < reach)
        live, values, step, before = live[keep], values[keep], step[keep], error[keep]
    return found


def _by_bisection(r0: Response, which: np.ndarray, target: np.ndarray, guess: np.ndarray, effort: Effort) -> np.ndarray:
    """Between two rungs on different sides of the target, or else towards an edge beyond which R0 has no value."""
    values, heights = ladder(r0, which, guess, effort)
    points, found = np.arange(len(which)), np.full(len(which), np.nan)
    hits = np.abs(heights - target) <= effort.aim * target
    on_rung = hits.sum(axis=0) == 1
    found[on_rung] = values[hits.argmax(axis=0), points][on_rung]
    sides = np.nan_to_num(np.sign(heights - target))
    changes = np.abs(np.diff(sides, axis=0))
    # Of two edges, the one at which R0 is nearer to the target.
    nearness = 1 / (2 + np.abs(np.log(np.fmax(heights[1:], heights[:-1]) / target)))
    rung = np.where(changes == 1, np.nan_to_num(nearness), changes).argmax(axis=0)
    live = np.flatnonzero(~hits.any(axis=0) & changes.any(axis=0) & ((changes == 2).sum(axis=0) <= 1))
    inner = rung[live] + (sides[rung[live], live] == 0)
    near, far, side = values[inner, live], values[2 * rung[live] + 1 - inner, live], sides[inner, live]
    for _ in range(effort.halvings):
        middle = (near + far) / 2
        same = np.sign(r0(which[live], middle) - target[live]) == side
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    # A jump, a pole or an edge that stops short never comes near the target.
    met = np.abs(r0(which[live], near) - target[live]) <= effort.tolerance * target[live]
    found[live[met]] = near[met]
    return found
