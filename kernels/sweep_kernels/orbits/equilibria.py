"""Evidence that an orbit ends at a stable equilibrium: it has arrived, or it spirals as the eigenvalues say."""

from math import inf, log, pi

from sweep_kernels.simd.numba_types import njit

from .records import Equilibrium, Model, Orbit, equilibrium_of

# A spiral has reached its linear regime when two turns, one this many times smaller than the other, both shrink as the
# eigenvalues say. One is not enough: an orbit that closes in on a cycle passes through every rate of shrinking.
SMALLER = 1.7
WIDEST_SPIRAL = 2.0  # e-folds. An outbreak that is higher still is far from linear.
LEAST_SHRINKING, MOST_SHRINKING = 0.6, 1.7  # Over that of the linear spiral.
SHORTEST_TURN, LONGEST_TURN = 0.8, 1.5  # Likewise. Wide turns are the slower ones.
NEARBY, ABSENT = 0.3, 1e-3  # How far off the other states may be, where the equilibrium has them and where it has not.
CLEAR_OF_NOISE = 10.0  # The least that a measured change may be, over its error.
TRAPPED = 10.0  # Tolerances from an unstable equilibrium, within which errors may be what holds an orbit there.


@njit
def _offset(orbit: Orbit, equilibrium: Equilibrium, i: int) -> float:
    return abs(orbit.x[i] - equilibrium.x[i]) / equilibrium.unit[i]


@njit
def has_arrived(model: Model, orbit: Orbit) -> bool:
    """If so, `orbit.branch` says where."""
    for branch in range(model.branches):
        equilibrium = equilibrium_of(orbit, model.n, branch)
        inside = equilibrium.is_stable
        for i in range(model.n):
            inside &= abs(orbit.x[i] - equilibrium.x[i]) <= equilibrium.reach[i]
        if inside:
            orbit.branch = branch
            return True
    return False


@njit
def is_trapped(model: Model, orbit: Orbit) -> bool:
    """Long implicit steps damp a growth that is below their tolerance."""
    for branch in range(model.branches):
        equilibrium = equilibrium_of(orbit, model.n, branch)
        inside = equilibrium.is_trap
        for i in range(model.n):
            inside &= _offset(orbit, equilibrium, i) < TRAPPED * orbit.tolerance
        if inside:
            return True
    return False


@njit
def nearest(model: Model, orbit: Orbit) -> int:
    """The branch whose states are nearest to the orbit's by their ratios, or -1."""
    found, least = -1, inf
    for branch in range(model.branches):
        equilibrium, distance = equilibrium_of(orbit, model.n, branch), 0.0
        for i in range(model.n):
            distance += abs(orbit.x[i] - equilibrium.x[i]) / (abs(orbit.x[i]) + equilibrium.unit[i])
        if distance < least:
            found, least = branch, distance
    return found


@njit
def _is_linear(model: Model, orbit: Orbit, equilibrium: Equilibrium, before: float, after: float) -> bool:
    """Whether a turn has the period and the damping of some mode. Its peaks are `before` and `after` e-folds high."""
    for mode in range(model.n):
        turning = equilibrium.imaginary[mode] * orbit.period / (2 * pi)
        if SHORTEST_TURN < turning < LONGEST_TURN:
            damping = -2 * pi * equilibrium.real[mode] / equilibrium.imaginary[mode]
            if LEAST_SHRINKING < log(before / after) / damping < MOST_SHRINKING:
                return True
    return False


@njit
def _others_are_near(model: Model, orbit: Orbit, equilibrium: Equilibrium) -> bool:
    """The infected may swing as widely as the watched state does."""
    swing = _offset(orbit, equilibrium, orbit.watched)
    for i in range(model.n):
        allowed = ABSENT if equilibrium.x[i] == 0 else NEARBY + 2 * swing * model.infected[i]
        if i != orbit.watched and not _offset(orbit, equilibrium, i) < allowed:
            return False
    return True


@njit
def spirals_in(model: Model, orbit: Orbit, noise: float) -> bool:
    """Call at the end of each turn. If the spiral has reached its linear regime, `orbit.branch` says whose it is."""
    first_size, watched = orbit.spiral_size, orbit.watched
    orbit.spiral_size = 0.0  # Unless this turn is linear too.
    for branch in range(model.branches):
        equilibrium = equilibrium_of(orbit, model.n, branch)
        before, after = orbit.begin[watched] - equilibrium.u[watched], orbit.u[watched] - equilibrium.u[watched]
        shrinks = 0 < after < before - CLEAR_OF_NOISE * noise and before < WIDEST_SPIRAL
        shrinks &= equilibrium.is_stable and equilibrium.x[watched] * orbit.x[watched] > 0
        if shrinks and _is_linear(model, orbit, equilibrium, before, after):
            orbit.spiral_size, orbit.branch = max(first_size, before), branch
            if SMALLER * before < first_size and _others_are_near(model, orbit, equilibrium):
                return True
    return False
