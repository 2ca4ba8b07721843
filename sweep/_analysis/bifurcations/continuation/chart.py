"""The equations in the coordinates that suit one family of cycles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._dynamics.flow import Equations, Flow
from sweep._dynamics.impulses import set_parameters
from sweep._dynamics.logarithms.coordinates import Coordinates
from sweep._dynamics.points import Points
from sweep._dynamics.return_maps import Strobe
from sweep_kernels.expressions.derivatives import directional, jacobian
from sweep_kernels.expressions.graph import TIME, ZERO, Node, apply, const, substitute, symbol, total
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .arclength import NoConvergence

RTOL = 1e-10  # So that a bifurcation is located to 1e-8.
SMALL = 1e-2  # Of its scale: below this, a plain state's error is no longer relative to itself.
AT_LIMIT = 2  # In place of a sign.


class Setting(NamedTuple):
    """What a chart needs to know of some parameter values. Each array has a column for each."""

    parameters: np.ndarray
    period: np.ndarray  # of the forcing, or NaN
    origin: np.ndarray  # the time that a forced cycle starts from, clear of every pulse

    def take(self, which: np.ndarray) -> "Setting":
        return Setting(self.parameters[:, which], self.period[which], self.origin[which])

    def lanes(self, turns: np.ndarray | int) -> "Lanes":
        """For this many periods of the forcing."""
        return Lanes(self.origin, turns * self.period, self.parameters)


class Lanes(NamedTuple):
    """Stretches of time, each with its own parameters."""

    start: np.ndarray
    length: np.ndarray
    parameters: np.ndarray

    @property
    def each(self) -> np.ndarray:
        return np.arange(len(self.start))


class Work:
    """A count of the cycles that have been run, weighted by their size. It is the same on every machine."""

    def __init__(self) -> None:
        self._left = self._grace = np.inf

    def allow(self, amount: float) -> None:
        self._left, self._grace = amount, 0.1 * amount

    @property
    def is_spent(self) -> bool:
        """Whether to begin nothing new. What has been begun may go on a little longer."""
        return self._left < 0

    def charge(self, unknowns: int) -> None:
        self._left -= 1 + unknowns / 100
        if self._left < -self._grace:
            raise NoConvergence


class CycleChart:
    """The coordinates `u` are the free states that are present, and then any parameters that pulses set.

    The infected, and other states that can come near zero, are logarithms, as for outcomes. `signs` has the sign
    of each such state, and is 0 for one that is absent. `typical` is a size for each state.
    """

    def __init__(
        self, analysis: Analysis, signs: Sequence[int], typical: np.ndarray, observed: Sequence[Node], work: Work
    ) -> None:
        self.analysis, self.work, self.forced = analysis, work, analysis.forcing is not None
        self.field = field = analysis.field
        plain = [i for i, sign in enumerate(signs) if sign in (0, AT_LIMIT)]
        logs = Coordinates(field, analysis.integrator, False, field.events, observed, False, plain)
        self._set = set_parameters(field, field.events)
        self._kept = [k for k in range(len(field.parameters)) if k not in self._set]
        live, absent = [i for i in field.free if signs[i]], [i for i in field.free if not signs[i]]
        carried = [field.parameters[k] for k in self._set]
        self.u, self._absent = [*(logs.u[i] for i in live), *carried], [logs.u[i] for i in absent]
        self.n, self.carried = len(self.u), len(carried)
        self.is_log = np.array([i in logs.logged for i in live] + [False] * len(carried))
        self.typical = np.append(typical[live], np.ones(len(carried)))

        units = [signs[i] * (1.0 if i in logs.shares else typical[i]) for i in logs.logged]
        self._units = np.array([*units, *np.reciprocal(units)])
        unit_symbols = logs.parameters[len(field.parameters) :]
        self._parameters = [*(field.parameters[k] for k in self._kept), *field.total_symbols, *unit_symbols]
        inverses = dict(zip(logs.logged, unit_symbols[len(units) :], strict=True))

        def coordinate(i: int) -> Node:
            x = field.states[i]
            return apply("log", x / logs.shares.get(i, const(1)) * inverses[i]) if i in inverses else x

        # The equations have their final form, as for equilibria, and each total gives its pivot.
        given = {} if self.forced else {TIME: const(analysis.final_time)}
        for pivot, weights, value in zip(field.pivots, field.totals.tolist(), field.total_symbols, strict=True):
            rest = value - total(weights[i] * logs.x[i] for i in field.free)
            given[logs.u[pivot]] = substitute([coordinate(pivot)], {field.states[pivot]: rest})[0]
        none = dict.fromkeys(self._absent, ZERO)

        def reduced(roots: Sequence[Node]) -> list[Node]:
            return substitute(substitute(roots, given), none)

        self.rates = [*reduced([logs.rates[i] for i in live]), *[ZERO] * len(carried)]
        self._jumps = [reduced([event.changes.get(u, u) for u in self.u]) for event in logs.events]
        self._events = logs.events
        self._invaders = [
            substitute(each, given)
            for each in (
                [logs.rates[i] for i in absent],
                *([event.changes.get(x, x) for x in self._absent] for event in logs.events),
            )
        ]
        self._observed = reduced(logs.observed)
        self.states = Program([*self.u, *self._parameters], reduced(logs.x))
        self.velocities = Program([TIME, *self.u, *self._parameters], self.rates)
        inputs = [*field.states, *carried, *self._parameters]
        self._coordinates = Program(inputs, [*map(coordinate, live), *carried])

    def setting(self, points: Points) -> Setting:
        count, forcing = points.initial.shape[1], self.analysis.forcing
        totals = self.field.totals @ points.initial[self.field.dynamic]
        parameters = table(points.parameters[self._kept], totals, np.repeat(self._units[:, None], count, axis=1))
        if not forcing:
            return Setting(parameters, np.full(count, np.nan), np.zeros(count))
        return Setting(parameters, forcing.periods(points), forcing.off_beat(points, forcing.begun(points)))

    def coordinates(self, x: np.ndarray, points: Points) -> np.ndarray:
        """Of the dynamic states `x` (state, point)."""
        return self._coordinates(table(x, points.parameters[self._set]), self.setting(points).parameters)

    def scale(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The change in each coordinate that counts as 1, on a cycle with these extremes."""
        least = self.typical * (1e-6 if self.field.model.populations else 1)
        return np.where(self.is_log, np.maximum(3, 0.5 * (high - low)), np.maximum(np.maximum(high, -low), least))

    @cached_property
    def jacobian(self) -> Program:
        entries = [entry for row in jacobian(self.rates, self.u) for entry in row]
        return Program([TIME, *self.u, *self._parameters], entries)

    def _equations(
        self,
        more: Sequence[Node],
        rates: Sequence[Node],
        jumps: Sequence[Sequence[Node]],
        observed: Sequence[Node] = (),
    ) -> Equations:
        """With `more` states, that have these rates, and these values after each event."""
        states, events = [*self.u, *more], list[Event]()
        for event, own, others in zip(self._events, self._jumps, jumps, strict=True):
            changes = {x: value for x, value in zip(states, [*own, *others], strict=True) if value is not x}
            events += [replace(event, changes=changes)] * bool(changes)
        given = states, self._parameters, [*self.rates, *rates], events, self.analysis.outcomes.differentiable
        return Equations(self.analysis.integrator, *given, np.flatnonzero(self.is_log).tolist(), observed)

    @cached_property
    def _plain(self) -> Equations:
        """A minimum is followed as the maximum of the negative, so that one run gives both."""
        observed = [*self._observed, *(-each for each in (*self.u, *self._observed))]
        return self._equations([], [], [[]] * len(self._jumps), observed)

    @cached_property
    def _invasion(self) -> Equations:
        direction = {x: symbol(f"#invader{i}") for i, x in enumerate(self._absent)}
        none = dict.fromkeys(self._absent, ZERO)
        rates, *jumps = (substitute(directional(each, direction), none) for each in self._invaders)
        # The growth is taken out of the vector as a logarithm, as it may be beyond the range of floats.
        vector, grown = list(direction.values()), symbol("#growth")
        growth = total(v * w for v, w in zip(vector, rates, strict=True)) / (total(v * v for v in vector) + 1e-300)
        rates = [w - growth * v for v, w in zip(vector, rates, strict=True)]
        return self._equations([*vector, grown], [*rates, growth], [[*each, grown] for each in jumps])

    def _floor(self, scale: np.ndarray) -> np.ndarray:
        return np.where(self.is_log, 1, SMALL * scale)

    def strobe(self, lanes: Lanes, scale: np.ndarray) -> Strobe:
        """The map that takes each lane through its length of time."""
        return _strobe(self._plain, lanes, self._floor(scale))

    def advance(self, lanes: Lanes, u: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Where `u` (coordinate, lane) has come to at the end of each lane, or NaN."""
        return self.strobe(lanes, scale)(lanes.each, u, rtol=RTOL).states[0]

    def invasion(self, lanes: Lanes, u: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a trace of the absent states is multiplied by in each lane: a matrix, and the logarithm of a factor."""
        m, count = len(self._absent), u.shape[1]
        if not m:
            return np.zeros((count, 0, 0)), np.zeros(count)
        starts = np.vstack([np.repeat(u, m, axis=1), np.tile(np.eye(m + 1, m), count)])
        strobe = _strobe(self._invasion, lanes, np.append(self._floor(scale), [1e-6] * m + [1]))
        (y,) = strobe(np.repeat(lanes.each, m), starts, rtol=RTOL).states
        growths = y[-1].reshape(count, 1, m)
        largest = growths.max(axis=2, keepdims=True)
        return y[self.n : -1].reshape(m, count, m).transpose(1, 0, 2) * np.exp(growths - largest), largest.ravel()


def _strobe(equations: Equations, lanes: Lanes, floor: np.ndarray) -> Strobe:
    floors = np.repeat(floor[:, None], len(lanes.start), axis=1)
    return Strobe(Flow(equations, lanes.parameters, floors), lanes.start, lanes.length)


class Charts:
    """A chart for each set of absent states that is met. `observed` are graphs whose extremes are wanted."""

    def __init__(self, analysis: Analysis, typical: np.ndarray, observed: Sequence[Node] = ()) -> None:
        self.analysis, self.typical, self.observed = analysis, typical, observed
        self._logs = Coordinates(analysis.field, analysis.integrator, False, analysis.field.events, (), False)
        self.work = Work()
        self._made: dict[tuple[int, ...], CycleChart] = {}

    def through(self, x: np.ndarray, points: Points) -> CycleChart:
        """For the cycles that pass near the dynamic state `x`, at one point."""
        signs = np.where(np.isin(np.arange(len(x)), self._logs.logged), np.sign(x), 1)
        lines = self._logs.complements(points.parameters).reshape(-1, 2)
        for i, (a, b) in zip(self._logs.shares, lines, strict=True):
            signs[i] *= np.sign(a + b * x[i]) or np.nan
        # A share at its limit has no logit, but is not absent.
        key = tuple(np.nan_to_num(signs, nan=AT_LIMIT).astype(int).tolist())
        if key not in self._made:
            self._made[key] = CycleChart(self.analysis, key, self.typical, self.observed, self.work)
        return self._made[key]
