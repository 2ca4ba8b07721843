"""Pseudo-arclength continuation of a system with one more unknown than it has equations.

Kuznetsov, Elements of Applied Bifurcation Theory, 10.2.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.optimize import brentq
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

LOOSE, TIGHT = 1e-7, 1e-9  # The last step of Newton's method, along a branch and at a located point.
NOISY = 1e-6  # A step that has stopped shrinking is accepted below this, as only the integration's error is left.
MOST_ITERATIONS, MOST_STEPS = 9, 800
SHORTEST = 1e-6
CRAWL, CRAWLING = 3e-4, 30  # This many steps in a row, all shorter than the first, lose the branch.
USUAL_TURN, WIDEST_TURN = 0.2, 0.45  # Radians between one tangent and the next.
MOST_DENSE = 250


class Solution(Protocol):
    """A point and its linearisation. The unknowns are of order 1, and end with `axes` places between 0 and 1."""

    z: np.ndarray
    residual: np.ndarray
    jacobian: np.ndarray
    axes: int

    def at(self, z: np.ndarray, near: Self | None = None) -> Self:
        """The same equations at other unknowns. `near` is the iterate before, of which dear parts may be kept."""

    def centred(self, tangent: np.ndarray) -> tuple[Self, np.ndarray]:
        """This solution with its scales and mesh chosen afresh, and roughly the tangent in the new unknowns."""


S = TypeVar("S", bound=Solution)


class NoConvergence(ArithmeticError):
    pass


def bordered(jacobian: np.ndarray, borders: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve with the `borders` as last rows."""
    matrix = np.vstack([jacobian, borders])
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise NoConvergence
    if len(matrix) > MOST_DENSE:
        try:
            return splu(csc_array(matrix)).solve(right)
        except RuntimeError:
            raise NoConvergence from None
    *_, result, singular = dgesv(matrix, right)
    if singular:
        raise NoConvergence
    return result


def _newton(point: Solution, normal: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step onto the hyperplane through `guess`, and the unit tangent on that side of it."""
    right = np.zeros((len(point.z), 2))
    right[:-1, 0], right[-1] = -point.residual, (normal @ (guess - point.z), 1)
    step, tangent = bordered(point.jacobian, normal, right).T
    return step, tangent / np.linalg.norm(tangent)


def correct(
    base: S, guess: np.ndarray, normal: np.ndarray, reach: float, tolerance: float = LOOSE
) -> tuple[S, np.ndarray, int]:
    """The solution on the hyperplane through `guess`, its tangent, and the count of iterations."""
    z, point, sizes = guess, None, [np.inf, np.inf]
    for iteration in range(1, MOST_ITERATIONS + 1):
        point = base.at(z, point)
        step, tangent = _newton(point, normal, guess)
        z, size = point.z + step, float(np.linalg.norm(step))
        if size < tolerance or 0.3 * sizes[-1] < size < NOISY:
            point.z, point.residual = z, 0 * point.residual
            return point, tangent, iteration
        if not (size < sizes[-2] and np.linalg.norm(z - guess) < reach):
            break
        sizes.append(size)
    raise NoConvergence


def along(point: Solution, axis: int) -> np.ndarray:
    """The unit vector of one of the axes."""
    vector = np.zeros(len(point.z))
    vector[axis - point.axes] = 1
    return vector


@dataclass
class Step(Generic[S]):
    """Both ends are in the same unknowns. A `share` runs from 0 at one to 1 at the other."""

    before: S
    after: S
    tangents: tuple[np.ndarray, np.ndarray]
    at_edge: bool = False

    def guess(self, share: float) -> np.ndarray:
        """Hermite's cubic."""
        chord, (first, last) = self.after.z - self.before.z, self.tangents
        length, rest = np.linalg.norm(chord), 1 - share
        bend = rest * (length * first - chord) - share * (length * last - chord)
        return self.before.z + share * chord + share * rest * bend

    def solution(self, share: float) -> S:
        chord = self.after.z - self.before.z
        length = float(np.linalg.norm(chord))
        return correct(self.before, self.guess(share), chord / length, length, TIGHT)[0]

    def root(self, test: Callable[[S], float]) -> tuple[float, S]:
        """Where a test that has opposite signs at the two ends is zero."""
        known = {0.0: self.before, 1.0: self.after}

        def value(share: float) -> float:
            if share not in known:
                known[share] = self.solution(share)
            if not np.isfinite(result := test(known[share])):
                raise NoConvergence
            return result

        accuracy = 0.1 * TIGHT / np.linalg.norm(self.after.z - self.before.z)
        share, search = brentq(value, 0, 1, xtol=accuracy, maxiter=40, full_output=True, disp=False)
        if not search.converged:
            raise NoConvergence
        value(share)
        return share, known[share]

    def passes(self, axis: int, places: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each time that the step passes one of the places on an axis: its number, and a guess at the solution."""
        row, shares = axis - self.before.axes, np.linspace(0, 1, 9)
        path = np.array([self.guess(share)[row] for share in shares])
        path[-1] = self.after.z[row]
        beyond = path[:, None] > places
        for part, number in zip(*np.nonzero(beyond[1:] != beyond[:-1]), strict=True):
            guess = self.guess((part + (places[number] - path[part]) / (path[part + 1] - path[part])) / 8)
            guess[row] = places[number]
            yield int(number), guess


def _advance(point: S, tangent: np.ndarray, length: float) -> tuple[Step[S], int]:
    """One step, which ends on the edge if it would cross that."""
    guess, axes = point.z + length * tangent, point.axes
    if ((guess[-axes:] >= 0) & (guess[-axes:] <= 1)).all():
        after, onward, iterations = correct(point, guess, tangent, 0.5 * length + NOISY)
        if ((after.z[-axes:] >= -TIGHT) & (after.z[-axes:] <= 1 + TIGHT)).all():
            return Step(point, after, (tangent, onward)), iterations
        guess = after.z
    places, edges = point.z[-axes:], np.clip(guess[-axes:], 0, 1)
    shares = np.where(edges != guess[-axes:], (edges - places) / (guess[-axes:] - places), np.inf)
    axis = int(shares.argmin())
    if shares[axis] * length < TIGHT:
        return Step(point, point, (tangent, tangent), at_edge=True), 0
    guess = point.z + shares[axis] * (guess - point.z)
    guess[axis - axes] = edges[axis]
    after, onward, iterations = correct(point, guess, along(point, axis), 0.5 * length + NOISY, TIGHT)
    return Step(point, after, (tangent, np.copysign(1, onward @ tangent) * onward), at_edge=True), iterations


def steps(
    start: S, direction: np.ndarray, first: float, longest: float, stride: float, accept: Callable[[Step[S]], bool]
) -> Iterator[Step[S]]:
    """Steps from `start`, until one is `at_edge` or the branch is lost.

    They begin at the length `first` and grow to `longest`, but move by at most `stride` along the axes. One that
    the caller does not `accept` is halved.
    """
    point, tangent, length, crawled = start, direction, first, 0
    for _ in range(MOST_STEPS):
        try:
            point, tangent = point.centred(tangent)
            tangent = _newton(point, tangent, point.z)[1]
        except NoConvergence:
            return
        length = min(length, longest, stride / max(float(np.linalg.norm(tangent[-point.axes :])), 1e-300))
        while True:
            try:
                step, iterations = _advance(point, tangent, length)
                turn = np.arccos(np.clip(step.tangents[1] @ tangent, -1, 1))
                if step.after is point or (turn < WIDEST_TURN and accept(step)):
                    break
            except NoConvergence:
                pass
            if (length := length / 2) < SHORTEST:
                return
        yield step
        crawled = crawled + 1 if length < CRAWL else 0
        if step.at_edge or crawled == CRAWLING:
            return
        point, tangent = step.after, step.tangents[1]
        length *= min(max(USUAL_TURN / max(turn, 1e-9), 0.6), 2 if iterations < 5 else 1.2 if iterations < 7 else 0.7)
