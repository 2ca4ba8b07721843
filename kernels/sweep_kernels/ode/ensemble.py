"""Many initial value problems of one system, advanced together and resumable at any point."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sweep_kernels.expressions.graph import ZERO, Node
from sweep_kernels.linalg.matrices import eigenvalues
from sweep_kernels.simd.cache import Call, kernel
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table, workspace

from . import rows, status
from .deep_points import DeepPoints
from .symbolic.compression import FEEDING_TIME
from .symbolic.events import PILED_UP
from .symbolic.system import System
from .tableaus import METHODS, Rosenbrock
from .variant import Variant, lane_width

FIRST_ROUND = 1000  # Steps before the first look at stiffness. Most points never get that far.
LONGEST_ROUND = 2**15  # Steps between looks, which also bounds how long a kernel call ignores a stop.
STIFF_PRODUCT = 0.25  # Of step size and fastest rate, for each stage: explicit methods are stable to about 0.5.
STIFF_STEPS = 4000  # Still to go at this pace, for a Rosenbrock method to be worth its dearer steps.
CHATTER_ROUND, CHATTER_PACE = 4000, 1e-7  # Steps, and the share of the run that each covers, of a stalled point.
LOCATED_PACE = 1e-10  # The same where crossings are located, as thousands of short swings may still end in sliding.
MOST_CHATTER = 1e8  # Steps, where there is no other limit.
MOST_REFUSED = 0.1  # Of the steps along a series. Its length is chosen from the terms, so few should be.
TRIAL_STEPS = 48  # In which it must show that it gains.
CROSSING_STEPS, CROSSING_CHARGE = 64, 1000  # Steps taken at, and charged for, a looser floor to pass a singular point.


@dataclass(frozen=True)
class Settings:
    method: str
    rtol: float
    origin: float  # the time that fixed steps count from
    span: float  # the length of a typical run, as a scale for times
    dt: float | None = None
    switch_when_stiff: bool = False
    series: str | None = None  # the Taylor method that points start with, for as long as it works
    dense: bool = False  # use the kernel that can look between steps even if nothing asks for it
    watches: bool = False  # the same for maxima on a series. Other dense kernels can always watch, at little cost.


_variant = lru_cache(maxsize=64)(Variant)


def _records(points: int, each: int, size: int, dtype: str = "float64") -> tuple[np.ndarray, np.ndarray]:
    """Memory with the spare first record that the kernel needs, and the rest of it as (point, record, number)."""
    memory = np.empty((1 + points * each) * size, dtype)
    return memory, memory[size:].reshape(points, each, size)


class Ensemble:
    """Arrays have a row for each quantity and a column for each point. No point affects another."""

    def __init__(
        self,
        system: System,
        settings: Settings,
        t: float | np.ndarray,
        y: np.ndarray,
        parameters: np.ndarray,
        floor: np.ndarray,
        stop: Stop | None = None,
        starting: bool = False,
    ) -> None:
        """`floor` is the absolute tolerance of each state at each point.

        `y` and `floor` are (state, point), `parameters` is (parameter, point), and `t` a number or (point,).
        Events that are due at `t`, or whose conditions hold there, count as having fired unless the run is `starting`.
        """
        self.system, self.settings, self.stop = system, settings, stop or Stop()
        self.y, self.floor, self.count = np.array(y, float, order="C"), table(floor), y.shape[1]
        memory = [np.zeros((len(system.memory), self.count))] * system.restarts
        self._inputs = table(parameters, *memory)
        self.parameters, self.memory = self._inputs[: len(parameters)], self._inputs[len(parameters) :]
        self.clock = np.zeros((rows.CLOCK_ROWS, self.count))
        self.clock[rows.T], self.clock[rows.RTOL] = t, settings.rtol
        self.rtol = self.clock[rows.RTOL]
        self.t, self.status, self.crossed = self.clock[rows.T], self.clock[rows.STATUS], self.clock[rows.CROSSED]
        self.forget_events(slice(None), starting)
        self.steps = np.zeros(self.count)
        self.stiff = np.full(self.count, isinstance(METHODS[settings.method], Rosenbrock))
        self.on_series = np.full(self.count, settings.series is not None)
        self._sense, self._crossing_limit = 0, 0.0
        self._peak = self.watched = np.zeros((0, self.count))
        self.save_at(np.empty(0))
        self._crossing_records, self._crossings = _records(self.count, 0, len(y) + 1)

    @property
    def dense(self) -> bool:
        """Whether the kernel that can look between steps is in use."""
        return bool(self.settings.dense or self._sense or self._crossing_limit or len(self._times) > 1)

    def _remembered(self, symbols: Sequence[Node]) -> np.ndarray:
        return self._inputs[[self.system.inputs.index(each) for each in symbols]]

    def forget_events(self, which: np.ndarray | slice, starting: bool = False) -> None:
        """Treat the events of the points `which` as a new run from their present times would."""
        if not self.system.events:
            return
        t = self.t[which]
        moment = (np.abs(t) + self.settings.span) * rows.MOMENT
        fresh = self.system.schedule.fresh(self.settings.origin, t - moment if starting else t + moment, starting)
        for row, name in zip(self.memory, self.system.memory, strict=True):
            row[which] = fresh.get(name, 0)

    @property
    def event_counts(self) -> np.ndarray:
        """How often each event has fired: (event, point)."""
        return self._remembered(self.system.schedule.counts)

    @property
    def event_times(self) -> np.ndarray:
        """When each event first fired, or NaN: (event, point)."""
        return self._remembered(self.system.schedule.first)

    @property
    def piled_up(self) -> np.ndarray:
        """The number of the event that stopped each point by firing without end, or -1."""
        return self._remembered([PILED_UP])[0].astype(int) - 1

    @property
    def observed(self) -> np.ndarray:
        """The values (observed, point) at the last stop, which is the end for a point that has reached it."""
        return self._inputs[len(self._inputs) - len(self.system.observed) :]

    def move(self, which: np.ndarray, y: np.ndarray) -> None:
        """Put the points `which` at `y` (state, len(which)), and forget their step sizes."""
        self.y[:, which] = y
        self.clock[rows.H, which] = self.clock[rows.LAST_ERROR, which] = 0

    def scale_tolerances(self, factor: np.ndarray) -> None:
        """By a `factor` for each point."""
        self.rtol *= factor
        self.floor = self.floor * factor

    @cached_property
    def _deep(self) -> DeepPoints:
        return DeepPoints(self.system, self.y, self._inputs)

    def _is_deep(self, queue: np.ndarray | slice) -> np.ndarray:
        return self.clock[rows.TROUGH, queue] == rows.LOGARITHMIC

    def lifted(self) -> tuple[np.ndarray, np.ndarray]:
        """The states as y exp(sunk), which gives those that are too small for a float too. Both are (state, point)."""
        deep = np.flatnonzero(self._is_deep(slice(None)))
        return self._deep.lifted(deep) if deep.size else (self.y, np.zeros(self.y.shape))

    def sink(self, sunk: np.ndarray) -> None:
        """Before the first step, multiply the states by exp(sunk), as `lifted` gives it."""
        y, deep = self.y.copy(), np.flatnonzero(sunk[list(self.system.held)].any(axis=0))
        self.y *= np.exp(sunk)
        if deep.size:
            self._deep.put(deep, y, sunk)
            self.clock[rows.TROUGH, deep] = rows.LOGARITHMIC

    def track_extremes(self, sense: int) -> None:
        """From now on, follow the maximum (1) or minimum (-1) of each state, and then of each observed value."""
        self._sense, self._peak = sense, np.empty((2 * self.system.followed, self.count))
        values, times = np.split(self._peak, 2)
        values[: len(self.y)], times[:] = sense * self.y, self.t
        if self.system.observed:  # One such as a ratio of two empty states may have no value yet.
            values[len(self.y) :] = np.fmax(
                sense * self.system.observe(table(self.t, self.y), self.parameters), -np.inf
            )

    @property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and their times.

        Each is (state or observed value, point).
        """
        values, times = np.split(self._peak, 2)
        return values if self._sense > 0 else -values, times

    def save_at(
        self, times: np.ndarray, dtype: str = "float64", origin: np.ndarray | float = 0, unit: np.ndarray | float = 1
    ) -> None:
        """Fill `trajectory` (point, time, kept quantity) as the times `origin` + `unit` * `times` pass."""
        self._times = np.append(times, np.inf)
        self.clock[rows.SAVED], self.clock[rows.OUTPUT_ORIGIN], self.clock[rows.OUTPUT_UNIT] = 0, origin, unit
        self._saved_records, self.trajectory = _records(self.count, len(times), len(self.system.kept), dtype)

    def watch(self, weights: np.ndarray, kept: int, limit: float = np.inf, after: np.ndarray | float = -np.inf) -> None:
        """Keep the last `kept` maxima of a weighted sum of the states, and stop a point after `limit` of them.

        Steps that begin before the time `after` are not watched.
        """
        self.watched, self._crossing_limit = table(np.broadcast_to(weights, self.y.shape)).copy(), limit
        self._crossing_records, self._crossings = _records(self.count, kept, len(self.y) + 1)
        self._crossings[:], self.crossed[:], self.clock[rows.WATCH_FROM] = np.nan, 0, after

    @property
    def crossings(self) -> np.ndarray:
        """(point, crossing, the states and then the time), the latest last; NaN where there were too few."""
        kept = self._crossings.shape[1]
        order = (self.crossed.astype(int)[:, None] + np.arange(kept)) % kept
        return np.take_along_axis(self._crossings, order[:, :, None], axis=1)

    @property
    def last_crossings(self) -> np.ndarray:
        """Where only one is kept: the kernel's own table (point, the states and then the time)."""
        return self._crossings[:, 0]

    def advance(self, end: float | np.ndarray, max_steps: float | np.ndarray, which: np.ndarray | None = None) -> None:
        """Take the points `which` to `end`, or as far as `max_steps` more steps go, and set their `status`.

        `end` and `max_steps` are numbers or (point,), over all points; `which` holds indices.
        """
        queue = np.arange(self.count) if which is None else which
        self.clock[rows.END] = end
        limit = self.steps + max_steps
        budget = LONGEST_ROUND if self.settings.dt else FIRST_ROUND
        while queue.size:
            before = self.t[queue]
            self._round(queue, np.minimum(limit - self.steps, budget))
            chatters = self.system.guards or (self.system.side is not ZERO and not self.settings.dt)
            if chatters and budget >= CHATTER_ROUND:
                self._give_up_chatter(queue, (self.t[queue] - before) / budget, limit)
            if not (queue := queue[self.status[queue] != status.OK]).size:
                return
            self._leave_series(queue[self.on_series[queue]])
            self._feed_troughs(queue[self._is_deep(queue) & (self.status[queue] > status.MAX_STEPS)])
            self._cross_singularity(queue[self.status[queue] == status.STEP_TOO_SMALL])
            if self.settings.switch_when_stiff:
                self.notice_stiffness(self._unfinished(queue, limit - TRIAL_STEPS))
            queue = self._unfinished(queue, limit)
            budget = min(2 * budget, LONGEST_ROUND)

    def _give_up_chatter(self, queue: np.ndarray, pace: np.ndarray, limit: np.ndarray) -> None:
        """An orbit that cannot slide along a switch crosses it at every step. Charge it what it would surely spend."""
        slowest = (LOCATED_PACE if self.system.guards else CHATTER_PACE) * self.settings.span
        stalled = queue[(self.status[queue] == status.MAX_STEPS) & (pace < slowest)]
        remaining = self.clock[rows.END, stalled] - self.t[stalled]
        hopeless = stalled[
            remaining > 10 * pace[np.isin(queue, stalled)] * np.minimum(limit - self.steps, MOST_CHATTER)[stalled]
        ]
        self.steps[hopeless] = limit[hopeless]

    def _unfinished(self, queue: np.ndarray, limit: np.ndarray) -> np.ndarray:
        return queue[(self.status[queue] == status.MAX_STEPS) & (self.steps[queue] < limit[queue])]

    def blank_failures(self) -> None:
        """Put NaN in everything that a failed point did not reach."""
        failed = np.flatnonzero(self.status != status.OK)
        self.y[:, failed] = self._peak[:, failed] = self._crossings[failed] = self.observed[:, failed] = np.nan
        values, states = self.trajectory[failed], np.array(self.system.kept) < len(self.y)
        unreached = np.arange(values.shape[1]) >= self.clock[rows.SAVED, failed, None]
        values[unreached | ~np.isfinite(values[:, :, states]).all(axis=2)] = np.nan
        self.trajectory[failed] = values

    def notice_stiffness(self, queue: np.ndarray) -> None:
        """Give the Rosenbrock method the points whose steps stability limits, for as long as its steps are longer.

        The test compares the step with the fastest decay (Hairer and Wanner, Solving Ordinary Differential
        Equations II, IV.2).
        """
        h, remaining = self.clock[rows.H, queue], self.clock[rows.END, queue] - self.t[queue]
        queue = queue[self.stiff[queue] | (remaining > STIFF_STEPS * h)]
        if not queue.size:
            return
        # In a deep trough the plain Jacobian serves too, as the ratios of the small states change at its rates.
        t, n = self.t[queue], len(self.y)
        if sparse := self.system.sparse_jacobian:
            decay = sparse.radius(t, self.y[:, queue], self._inputs[:, queue])
        else:
            jacobian = self.system.jacobian(table(t, t, self.y[:, queue]), self._inputs[:, queue])
            decay = -eigenvalues(jacobian.reshape(n, n, -1)).real.min(axis=0)
        limit = STIFF_PRODUCT * getattr(METHODS[self.settings.method], "stages", 1) / decay
        limited = (limit > 0) & (self.clock[rows.H, queue] > limit)
        if (trial := queue[limited & ~self.stiff[queue]]).size:
            self.stiff[trial] = True
            self._round(trial, np.full(self.count, TRIAL_STEPS))
        gain = 2 + (sparse.extra_cost if sparse and limited.any() else 0)
        self.stiff[queue] = limited & (self.clock[rows.H, queue] > gain * limit)

    def _leave_series(self, queue: np.ndarray) -> None:
        """Stages can pass where there is no series, as at a root of zero, or where the rates round too coarsely to
        agree with it. If they cannot, they tell why."""
        refused = self.clock[rows.TICKS, queue] > MOST_REFUSED * self.steps[queue]
        stuck = queue[refused | (self.status[queue] > status.MAX_STEPS)]
        self.on_series[stuck], self.status[stuck] = False, status.MAX_STEPS
        self.clock[rows.H, stuck] = self.clock[rows.LAST_ERROR, stuck] = 0

    def _feed_troughs(self, stuck: np.ndarray) -> None:
        """A logarithm rises infinitely fast when a state in a deep trough is fed again. Give it a moment's inflow."""
        if (stuck := stuck[np.isfinite(self.y[:, stuck]).all(axis=0) & (self.status[stuck] <= status.NOT_FINITE)]).size:
            with self._deep.compressed(stuck):
                moment = (np.abs(self.t[stuck]) + self.settings.span) * FEEDING_TIME
                given = table(moment, self.t[stuck] + moment, self.parameters[:, stuck])
                after, fed = self.system.compression.fed(self.y[:, stuck], given)
                self.move(stuck[fed], after[:, fed])
            self.status[stuck[fed]] = status.MAX_STEPS
            self.steps[stuck] += CROSSING_STEPS

    def _cross_singularity(self, stuck: np.ndarray) -> None:
        """A state that hits or leaves zero abruptly cannot be followed relative to itself. Cross such a point
        with a tolerance relative to the whole state; a solution that blows up stays stuck."""
        if stuck.size and not self.settings.dt:
            strict, before = self.floor, self.t[stuck]
            self.floor = np.maximum(strict, self.rtol * 1e-3 * np.abs(self.y).max(axis=0))
            self.clock[rows.H, stuck] = np.abs(before) * 2.0**-40 + 1e-290
            self._round(stuck, np.full(self.count, CROSSING_STEPS))
            self.floor = strict
            self.steps[stuck] += CROSSING_CHARGE

    def _round(self, queue: np.ndarray, budget: np.ndarray) -> None:
        left = self.clock[rows.STEPS_LEFT]
        left[:] = budget
        plain = queue[~self._is_deep(queue)]
        self._by_method(self.system, self._inputs, plain)
        if (deep := queue[self._is_deep(queue)]).size:
            self.clock[rows.LAST_ERROR, plain[self._is_deep(plain)]], self.on_series[deep] = 0, False
            self._in_troughs(deep)
        self.stop.check()
        self.steps += budget - left

    def _in_troughs(self, queue: np.ndarray) -> None:
        deep, saved = self._deep, self.clock[rows.SAVED, queue]
        peaks = deep.compressed_records(queue, self._peak.T[:, None], self._sense) if self._sense else nullcontext()
        with deep.compressed(queue), deep.compressed_records(queue, self._crossings), peaks:
            self._by_method(self.system.compressed, deep.inputs, queue)
        deep.expand_outputs(queue, self.trajectory, saved, self.clock[rows.SAVED, queue])

    def _by_method(self, system: System, inputs: np.ndarray, queue: np.ndarray) -> None:
        stiff, series = self.stiff[queue], self.on_series[queue]
        shares = (
            (self.settings.series, series & ~stiff),
            (self.settings.method, ~series & ~stiff),
            ("rosenbrock", stiff),
        )
        for method, share in shares:
            if method and share.any():
                self._call(system, inputs, method, queue[share].astype(np.int64, copy=False))()

    def prepared(self, method: str, queue: np.ndarray) -> Call:
        """A call that takes the points of `queue` as far as their clocks say. It rescues none that gets stuck."""
        return self._call(self.system, self._inputs, method, queue)

    def _call(self, system: System, inputs: np.ndarray, method: str, queue: np.ndarray) -> Call:
        settings, dense = self.settings, self.dense
        watches = dense and (settings.watches or bool(self._crossing_limit) or method != settings.series)
        width = lane_width(len(self.y), method, system.has_products)
        variant = _variant(system, method, settings.dt is not None, dense, watches, width)
        memory = workspace(variant.rows["total"], variant.width)
        work = memory[: rows.FIXED_ROWS * variant.width].reshape(rows.FIXED_ROWS, -1)
        work[rows.OWNER], work[rows.NEXT_TIME] = -1, np.inf
        work[rows.DT] = settings.dt or 0
        work[rows.ORIGIN], work[rows.SPAN] = settings.origin, settings.span
        work[rows.SENSE], work[rows.CROSSING_LIMIT] = self._sense, self._crossing_limit
        # The dense kernel moves these rows whether or not they are in use.
        peak = self._peak if self._sense or not dense else np.zeros((2 * self.system.followed, self.count))
        watched = self.watched if self._crossing_limit else self.floor
        return kernel("ode.stepping.integrate_kernel:integrate", width, variant).prepared(
            *(len(queue), memory, queue, self.stop.flag),
            *(self.clock, self.y, peak, watched, self.floor, inputs),
            *(self._crossing_records, self._crossings.shape[1]),
            *(self._times, len(self._times) - 1, self._saved_records, int(self.trajectory.itemsize == 4)),
        )
