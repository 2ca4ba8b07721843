"""Some points' orbits in `Coordinates`: to and from the model's states, and runs from any place on them."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from sweep._dynamics.integration import Integrator
from sweep._dynamics.points import Points
from sweep_kernels.linalg.matrices import matmul
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .coordinates import NOT_YET_FED, Coordinates

EMPTY = -1e200  # The logarithm that stands for zero.
DEEP = 30.0  # e-folds below its unit, at which a state no longer disturbs the others
SMALL = 1e-3  # Of its unit: below this, a plain state's error and changes are no longer relative to itself.
LOST = 1e-280
LIFTED = 100.0  # e-folds below its unit
FINEST = 1e-10  # The least tolerance worth asking for.
EXPLICIT_SHARE = 0.02  # DOP853 takes a turn in so few steps that it errs by more than its tolerance.
BRIDGE_STEPS, BRIDGE_CHARGE = 48, 500
SHORT_BRIDGE = 1e-8  # Of the time.


Projection = Callable[[np.ndarray], np.ndarray]


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Over the states. Unlike `sum`, this adds in one order however many points there are."""
    return reduce(np.add, a * b)


def across(flow: np.ndarray) -> Projection:
    """What takes from a change its part along `flow`, which is only a shift in time."""
    unit = flow / (np.sqrt(dot(flow, flow)) + 1e-300)
    return lambda change: change - dot(change, unit) * unit


class Orbits:
    """Arrays are (dynamic state, point). Methods take the points `which` and their columns alone."""

    def __init__(
        self,
        coordinates: Coordinates,
        integrator: Integrator,
        points: Points,
        frozen: np.ndarray,
        typical: np.ndarray,
        stop: Stop | None,
    ) -> None:
        """`frozen` states stay at zero. `typical` is a positive size for each state, which serves as its unit."""
        self.coordinates, self.field, self.integrator = coordinates, coordinates.field, integrator
        self.points, self.frozen, self.stop = points, frozen.copy(), stop
        initial, logged = points.initial[self.field.dynamic], coordinates.logged
        self.count, self.is_logged = initial.shape[1], np.isin(np.arange(self.field.n), logged)[:, None]
        self.is_share = np.isin(np.arange(self.field.n), list(coordinates.shares))[:, None]
        self.typical, self._unit = typical, np.where(initial < 0, -typical, typical)
        lines = coordinates.complements(points.parameters).reshape(-1, 2, self.count)
        self._lines = dict(zip(coordinates.shares, lines, strict=True))
        for i, (a, b) in self._lines.items():
            side = np.sign(initial[i] * (a + b * initial[i]))
            self._unit[i] = np.where(side < 0, -1, 1) / np.where(b != 0, np.abs(b), np.abs(a) / typical[i])
            self.frozen[i] |= side == 0
        self.frozen[coordinates.species] |= initial[coordinates.species] == 0
        # A share that starts at its limit is held there by an infinite logit, so it keeps its unit.
        held = self.frozen & (initial == 0)
        units = np.where(held, 0, self._unit)[logged], np.where(self.frozen, 0, 1 / self._unit)[logged]
        countdown = np.array([-1, np.inf, np.nan])[: len(coordinates.countdown), None] * np.ones(self.count)
        self.parameters = table(points.parameters, *units, countdown)
        self.model_parameters = self.parameters[: len(points.parameters)]  # As events have left them.
        self._with_totals = table(self.parameters, matmul(self.field.totals[:, :, None], initial[:, None])[:, 0])

    def logarithms(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The coordinates of the states `x`."""
        u = x.copy()
        for i, (a, b) in self._lines.items():
            u[i] /= a[which] + b[which] * x[i]
        for i in self.coordinates.logged:
            u[i] = np.clip(np.log(np.abs(u[i] / self._unit[i, which])), EMPTY, -EMPTY)
        return u

    def states(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.coordinates.states(u, self.parameters.take(which, axis=1))

    def lift(self, u: np.ndarray) -> np.ndarray:
        """How far to raise each logarithm into the range of floats. The infected rise together."""
        infected, lift = self.coordinates.infected, np.zeros(u.shape)
        lift[infected] = np.maximum(-LIFTED - u[infected].max(axis=0, initial=EMPTY), 0)
        return lift + self.is_logged * np.maximum(-3 * LIFTED - (u + lift), 0)

    def model_states(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """With tallies at zero, and troughs lifted: shape (model's state, len(which))."""
        y = np.zeros((len(self.field.model.states), len(which)))
        y[self.field.dynamic] = self.states(which, u + self.lift(u))
        return y

    def is_empty(self, u: np.ndarray) -> np.ndarray:
        """Where a logarithm stands for zero."""
        return self.is_logged & (u < 0.5 * NOT_YET_FED)

    def as_points(self, which: np.ndarray, u: np.ndarray) -> Points:
        """The points that start from here, with their troughs lifted."""
        y = self.model_states(which, u)
        y[self.field.dynamic] *= ~self.is_empty(u)
        return Points(self.model_parameters[:, which], y)

    def slopes(self, which: np.ndarray, t: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.coordinates.slopes(table(t, u), self.parameters[:, which])

    def depth(self, u: np.ndarray) -> np.ndarray:
        """How many e-folds each state is below its unit or, for a share, from either end. 0 for a plain state."""
        return np.where(self.is_share, np.abs(u), np.where(self.is_logged, -u, 0))

    def scale(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The change in each coordinate that counts as 1."""
        size, typical = np.abs(u), self.typical[:, which]
        if self.field.model.populations:
            plain = np.maximum(size, SMALL * typical)
        else:  # These pass through zero.
            plain = np.maximum(np.maximum(size, typical), SMALL * (size * ~self.is_logged).max(axis=0))
        return np.where(self.is_logged, np.maximum(1, 0.1 * size), plain)

    def on_totals(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The nearest coordinates at which each conserved total is what it was at the start."""
        return self.coordinates.onto_totals(u, self._with_totals.take(which, axis=1)) if self.field.pivots else u

    def lost(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The points at which some logged state is not known to full precision from `x`."""
        return (self.is_logged & ~self.frozen[:, which] & ~(np.abs(x) > LOST)).any(axis=0)

    def floor(self, which: np.ndarray, rtol: np.ndarray | float) -> np.ndarray:
        return rtol * np.where(self.is_logged, 1, SMALL * self.typical[:, which])

    def launch(self, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, rtol: float) -> "Run":
        return Run(self, which, t, u, rtol)


class Run(Ensemble):
    """An ensemble in `Coordinates`, whose column k is the point `which[k]`."""

    def __init__(self, orbits: Orbits, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, rtol: float) -> None:
        settings = orbits.integrator.settings("auto", rtol, dense=True)
        parameters, floor = orbits.parameters[:, which], orbits.floor(which, rtol)
        super().__init__(orbits.coordinates.system, settings, t, u, parameters, floor, orbits.stop)
        self._orbits, self._which = orbits, which

    def coarsen(self, rtol: np.ndarray | float, stiff: np.ndarray) -> None:
        """Use the Rosenbrock method for the `stiff` points alone, and errors of about `rtol` in a turn."""
        self.settings, self.stiff[:] = replace(self.settings, switch_when_stiff=False), stiff
        self.set_tolerance(np.where(stiff, rtol, np.maximum(EXPLICIT_SHARE * rtol, np.minimum(rtol, FINEST))))

    def set_tolerance(self, rtol: np.ndarray) -> None:
        self.rtol[:], self.floor[:] = rtol, self._orbits.floor(self._which, rtol)

    def _cross_singularity(self, stuck: np.ndarray) -> None:
        """A logarithm rises infinitely fast when an emptied state is fed again. The states themselves do not."""
        if (overflowed := np.flatnonzero(self.status == status.NOT_FINITE)).size:
            u = self.y[:, overflowed]
            fed = np.isfinite(u).all(axis=0) & (self._orbits.depth(u) > DEEP / 3).any(axis=0)
            stuck = np.union1d(stuck, overflowed[fed])
        if not (stuck.size and self._orbits.coordinates.logged):
            return super()._cross_singularity(stuck)
        orbits, which, dynamic = self._orbits, self._which[stuck], self._orbits.field.dynamic
        integrator, parameters = orbits.integrator, self.parameters[: len(orbits.model_parameters)]
        u, own = (each[:, stuck] for each in self.lifted())
        before, sunk = np.zeros((2, len(orbits.field.model.states), len(stuck)))
        below = np.where(orbits.is_logged & ~orbits.is_share & ~orbits.is_empty(u), np.minimum(u + 3 * LIFTED, 0), 0)
        before[dynamic], sunk[dynamic] = orbits.states(which, u - below), below + own
        points = Points(parameters[:, stuck], orbits.points.initial[:, which])
        plain = integrator.resume(points, self.t[stuck], before, integrator.strict_rtol, self.stop)
        plain.sink(sunk)
        plain.settings = replace(plain.settings, switch_when_stiff=False)
        end = self.clock[rows.END, stuck]
        if orbits.coordinates.events:  # This run does not count down their firings, so it must be too short to see one.
            end = np.minimum(end, self.t[stuck] + SHORT_BRIDGE * (np.abs(self.t[stuck]) + self.settings.span))
        plain.advance(end, BRIDGE_STEPS)
        plain.status[(plain.status == status.OK) & (end < self.clock[rows.END, stuck])] = status.MAX_STEPS
        (after, below), frozen = (each[dynamic] for each in plain.lifted()), orbits.frozen[:, which]
        kept_sign = (~orbits.is_logged | frozen | (before[dynamic] * np.sign(after) >= 0) & (after != 0)).all(axis=0)
        self.move(stuck, np.where(frozen, u, orbits.logarithms(which, after) + orbits.is_logged * below))
        self.t[stuck], self.status[stuck] = plain.t, np.where(kept_sign, plain.status, status.STEP_TOO_SMALL)
        self.steps[stuck] += BRIDGE_STEPS if orbits.coordinates.events else BRIDGE_CHARGE
        if (fired := plain.event_counts.any(axis=0)).any():
            parameters[:, stuck] = plain.parameters
            self.forget_events(stuck[fired])
