"""Some points' orbits in `Coordinates`: to and from the model's states, and runs from any place on them."""

from dataclasses import replace

import numpy as np

from sweep._dynamics.flow import Flow
from sweep._dynamics.points import Points
from sweep_kernels.linalg.matrices import matmul
from sweep_kernels.ode import rows, status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.orbits.records import DEEP, EMPTY_DEPTH
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .coordinates import SMALL, Coordinates

EMPTY = -1e200  # The logarithm of a state that is zero for good. It and `NOT_YET_FED` both lie below -EMPTY_DEPTH.
LOST = 1e-280  # A state below this is too near the end of the floats to have all its digits.
NEGLIGIBLE_DEPTH = 100.0  # e-folds below a state's unit. A product of three such states is still a float.
BRIDGE_STEPS = 48  # In the model's own states, to pass a point at which a logarithm is singular.
BRIDGE_CHARGE = 500  # Steps that are counted for that, so that an orbit that needs it all the time soon ends.
SHORT_BRIDGE = 1e-8  # Of the time.


class Chart(Flow):
    """Arrays are (dynamic state, point). At the points that are `scale_free`, only the shares of the population need
    repeat."""

    def __init__(
        self, coordinates: Coordinates, points: Points, frozen: np.ndarray, typical: np.ndarray, stop: Stop | None
    ) -> None:
        """`frozen` states stay at zero. `typical` is a positive size for each state, which serves as its unit."""
        self.coordinates, self.field, self.points = coordinates, coordinates.field, points
        initial, logged = points.initial[self.field.dynamic], coordinates.logged
        self.count, self.frozen, self.typical = initial.shape[1], frozen.copy(), typical
        self.is_logged, self.is_share = np.zeros((2, self.field.n, 1), bool)
        self.is_logged[logged] = self.is_share[list(coordinates.shares)] = True
        self.scale_free, self._unit = np.zeros(self.count, bool), np.where(initial < 0, -typical, typical)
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
        floor = np.where(self.is_logged, 1, SMALL * typical)
        super().__init__(coordinates.equations, table(points.parameters, *units, countdown), floor, stop)
        self.model_parameters = self.parameters[: len(points.parameters)]  # As events have left them.
        self.totals = matmul(self.field.totals[:, :, None], initial[:, None])[:, 0]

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

    def model_states(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """With tallies at zero, and troughs lifted into the range of floats: shape (model's state, len(which))."""
        infected, u = self.coordinates.infected, u.copy()
        u[infected] += np.maximum(-NEGLIGIBLE_DEPTH - u[infected].max(axis=0, initial=EMPTY), 0)  # They rise together.
        y = np.zeros((len(self.field.model.states), len(which)))
        y[self.field.dynamic] = self.states(which, np.where(self.is_logged, np.maximum(u, -3 * NEGLIGIBLE_DEPTH), u))
        return y

    def lifted(self, which: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The model's states, raised into the range of floats, and the logarithm of what each must be multiplied by."""
        y, sunk = np.zeros((2, len(self.field.model.states), len(which)))
        below = np.where(self.is_logged & ~self.is_empty(u), np.minimum(u + 3 * NEGLIGIBLE_DEPTH, 0), 0)
        y[self.field.dynamic], sunk[self.field.dynamic] = self.states(which, u - below), below
        return y, sunk

    def is_empty(self, u: np.ndarray) -> np.ndarray:
        """Where a logarithm stands for zero."""
        return self.is_logged & (u < -EMPTY_DEPTH)

    def lost(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The points at which some logged state is not known to full precision from `x`."""
        return (self.is_logged & ~self.frozen[:, which] & ~(np.abs(x) > LOST)).any(axis=0)

    def depth(self, u: np.ndarray) -> np.ndarray:
        """As in `Coordinates`, of coordinates (..., state, point)."""
        by_state = np.moveaxis(u, -2, 0)
        return np.moveaxis(self.coordinates.depth(by_state.reshape(len(by_state), -1)).reshape(by_state.shape), 0, -2)

    def scale(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.coordinates.scale(u, self.typical[:, which])

    def growth(self, which: np.ndarray, t: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.coordinates.growth(table(t, u), self.parameters[:, which])[0]

    def on_totals(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The nearest coordinates at which each conserved total is what it was at the start."""
        if not self.field.pivots:
            return u
        return self.coordinates.onto_totals(u, table(self.parameters[:, which], self.totals[:, which]))

    def log_size(self, which: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The logarithm (..., 1, point) of the population, in its own unit, where its size is free. Elsewhere 0."""
        if not self.scale_free[which].any():
            return np.zeros((*u.shape[:-2], 1, u.shape[-1]))
        typical = self.typical[:, which]
        sizes = np.logaddexp.reduce(u + np.log(typical / typical.max(axis=0)), axis=-2, keepdims=True)
        return np.where(self.scale_free[which], sizes, 0)

    def rescaled(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        """`u` (..., state, point) with the size of `like`, where that is free."""
        return u + (self.log_size(which, like) - self.log_size(which, u))

    def normalised(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        return self.rescaled(which, self.on_totals(which, u), like)

    def launch(self, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, rtol: float) -> Ensemble:
        return _BridgedRun(self, which, t, u, rtol)


class _BridgedRun(Ensemble):
    """A logarithm rises infinitely fast when an emptied state is fed again. The states themselves do not, so this run
    crosses such a point in those."""

    def __init__(self, chart: Chart, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, rtol: float) -> None:
        equations, parameters, floor = chart.equations, chart.parameters[:, which], rtol * chart.floor[:, which]
        super().__init__(equations.system, equations.settings(rtol), t, u, parameters, floor, chart.stop)
        self._chart, self._which = chart, which

    def _cross_singularity(self, stuck: np.ndarray) -> None:
        if (overflowed := np.flatnonzero(self.status == status.NOT_FINITE)).size:
            u = self.y[:, overflowed]
            fed = np.isfinite(u).all(axis=0) & (self._chart.depth(u) > DEEP / 3).any(axis=0)
            stuck = np.union1d(stuck, overflowed[fed])
        if not (stuck.size and self._chart.coordinates.logged):
            return super()._cross_singularity(stuck)
        chart, which, dynamic = self._chart, self._which[stuck], self._chart.field.dynamic
        integrator, parameters = chart.equations.integrator, self.parameters[: len(chart.model_parameters)]
        u, own = (each[:, stuck] for each in self.lifted())
        before, sunk = chart.lifted(which, u)
        sunk[dynamic] += own
        points = Points(parameters[:, stuck], chart.points.initial[:, which])
        plain = integrator.resume(points, self.t[stuck], before, integrator.strict_rtol, self.stop)
        plain.sink(sunk)
        plain.settings = replace(plain.settings, switch_when_stiff=False)
        end = self.clock[rows.END, stuck]
        if chart.coordinates.events:  # This run does not count down their firings, so it must be too short to see one.
            end = np.minimum(end, self.t[stuck] + SHORT_BRIDGE * (np.abs(self.t[stuck]) + self.settings.span))
        plain.advance(end, BRIDGE_STEPS)
        plain.status[(plain.status == status.OK) & (end < self.clock[rows.END, stuck])] = status.MAX_STEPS
        (after, below), frozen = (each[dynamic] for each in plain.lifted()), chart.frozen[:, which]
        kept_sign = (~chart.is_logged | frozen | (before[dynamic] * np.sign(after) >= 0) & (after != 0)).all(axis=0)
        self.move(stuck, np.where(frozen, u, chart.logarithms(which, after) + chart.is_logged * below))
        self.t[stuck], self.status[stuck] = plain.t, np.where(kept_sign, plain.status, status.STEP_TOO_SMALL)
        self.steps[stuck] += BRIDGE_STEPS if chart.coordinates.events else BRIDGE_CHARGE
        if (fired := plain.event_counts.any(axis=0)).any():
            parameters[:, stuck] = plain.parameters
            self.forget_events(stuck[fired])
