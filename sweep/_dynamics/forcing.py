"""Equations and pulses that repeat in time: their period, and their state once a period."""

import numpy as np

from sweep._spec import Spec
from sweep._support.errors import InputError
from sweep_kernels.expressions.functions import PERIODIC
from sweep_kernels.expressions.graph import TIME, Node, const, dependents, ordered, substitute
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .impulses import expressions
from .points import Points
from .vector_field import VectorField

MOST_MULTIPLES = 64  # Of the longest interval, in a common period.
COMMENSURATE = 1e-12  # Relative. A sweep's values round by less, and pulses drift by no more than this in a period.
OFF_BEAT = 0.0137035  # Of the shortest interval. At a pulse's own moment, rounding would say which side a state is on.


class Forcing:
    """The seasons of `forcing_period`, and the `pulses`, which are the field's `every` events.

    `doubt` says why the two have no known period, if they have none.
    """

    def __init__(self, spec: Spec, field: VectorField, probes: Points) -> None:
        self._field, self._t_start, season = field, spec.solver.t_start, spec.model.forcing_period
        self.pulses = [event for event in field.events if event.every]
        intervals = [event.every for event in self.pulses if event.every] + ([season] if season else [])
        self._intervals = Program(field.parameters, intervals)
        starts = [event.start or const(self._t_start) for event in self.pulses]
        self._starts = Program(field.parameters, [const(self._t_start), *starts])
        roots, self.doubt = [*field.rates, *expressions(field.events)], None
        if season and not self._repeat(field.rates, self.intervals(probes)[-1], probes):
            inputs = [f"An input must repeat too, as {name}(t % period) does. " for name in spec.model.inputs]
            raise InputError(
                f"{spec.label}, [model] forcing_period: the equations do not repeat in t with this period. "
                f"{''.join(inputs[:1])}"
                'Give their exact period, as a number or an expression such as "2*pi/omega", or remove the key.'
            )
        if never_settles(roots) and not season:
            self.doubt = "the seasons have no stated period to combine with the events'. Set [model] forcing_period."
        elif field.events and season and not self._repeat(self.held(roots), self.intervals(probes)[-1], probes):
            self.doubt = "what the events do changes with t, but not with the period in [model] forcing_period."

    def _repeat(self, roots: list[Node], periods: np.ndarray, probes: Points) -> bool:
        field, timed = self._field, dependents(roots, [TIME])
        drivers = Program([TIME, *field.parameters], [n for n in frontier(roots, field.states) if n in timed])
        t = self._t_start + periods * np.random.default_rng(0).random(len(periods))
        now, *later = (drivers(table(t + turns * periods), probes.parameters) for turns in (0, 1, 7))
        # A period typed to a few digits is still the period, but one this far off would blur every cycle.
        return not (np.abs(np.array(later) - now) > 1e-5 * np.abs(now).max(axis=1, keepdims=True, initial=0)).any()

    def held(self, roots: list[Node]) -> list[Node]:
        """With all that changes with time, but for the seasons, as it is at t_start."""
        seasons = seasonal_parts(roots)
        stairs = [node for node in ordered(roots) if node.op == "sub" and node.args[1] in seasons]
        stairs = [node for node in stairs if node.args[1].op == "mod" and node.args[1].args[0] is node.args[0]]
        now = {TIME: const(self._t_start)}
        kept = {node: node for node in seasons} | dict(zip(stairs, substitute(stairs, now), strict=True))
        return substitute(roots, kept | now)

    def intervals(self, points: Points) -> np.ndarray:
        """Of each pulse and then of the seasons, shape (interval, point)."""
        return self._intervals(points.parameters)

    def periods(self, points: Points) -> np.ndarray:
        """The least common multiple of the intervals, or NaN. Shape (point,)."""
        intervals = self.intervals(points)
        result = np.full(intervals.shape[1], np.nan)
        if self.doubt or len(intervals) == 1:
            return result if self.doubt else intervals[0]
        longest, live = intervals.max(axis=0), np.arange(len(result))
        for multiple in range(1, MOST_MULTIPLES + 1):
            counts = multiple * longest[live] / intervals[:, live]
            whole = (np.abs(counts - np.round(counts)) <= COMMENSURATE * counts).all(axis=0)
            result[live[whole]], live = multiple * longest[live[whole]], live[~whole]
        return result

    def begun(self, points: Points) -> np.ndarray:
        """The time from which every pulse repeats, shape (point,)."""
        return self._starts(points.parameters).max(axis=0)

    def off_beat(self, points: Points, t: np.ndarray) -> np.ndarray:
        """A time just after `t` to count periods from."""
        return t + OFF_BEAT * self.intervals(points).min(axis=0) if self._field.events else t


def forcing_of(spec: Spec, field: VectorField, probes: Points) -> Forcing | None:
    periodic = spec.model.forcing_period or any(event.every for event in field.events)
    return Forcing(spec, field, probes) if periodic else None


def seasonal_parts(roots: list[Node]) -> list[Node]:
    """The sines, cosines and remainders of time."""
    timed = dependents(roots, [TIME])
    return [node for node in ordered(roots) if node in timed and node.op in PERIODIC]


def never_settles(rates: list[Node]) -> bool:
    """Whether the rates never stop changing with time."""
    return bool(seasonal_parts(rates)) or any(node.op == "floor" for node in dependents(rates, [TIME]))
