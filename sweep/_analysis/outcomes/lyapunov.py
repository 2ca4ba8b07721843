"""The largest Lyapunov exponent, from the variational equations.

Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15 (1980), with the vector normalised continuously.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from sweep._dynamics.integration import Integrator
from sweep._dynamics.logarithms.coordinates import Coordinates
from sweep._dynamics.points import incommensurate
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import ONE, Node, apply, symbol, total
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.ode.symbolic.system import System

BATCHES = 16  # Into which a run is cut, so that their scatter gives the error of the exponent.
NO_FLOOR = 1e-200  # An absolute tolerance below this is that of a state whose error is purely relative.


class Divergence(NamedTuple):
    """How much a nearby orbit diverged, in e-folds, and in what time. A row for each batch."""

    log_growth: np.ndarray
    times: np.ndarray

    @property
    def exponent(self) -> np.ndarray:
        return sum(self.log_growth) / sum(self.times)  # type: ignore[return-value]


class Tangent:
    """Equations, with a tangent vector that keeps its length and the logarithm of the growth taken out of it."""

    def __init__(
        self,
        field: VectorField,
        integrator: Integrator,
        base: System,
        rates: Sequence[Node],
        places: Sequence[int],
        x: Sequence[Node],
    ) -> None:
        """`rates` are those of `base`. Each dynamic state `x` is a function of the one at its place in `base`."""
        self._field, self._integrator, self._places = field, integrator, [places[i] for i in field.free]
        n, own = len(base.states), [base.states[place] for place in places]
        vector = [symbol(f"#tangent{i}") for i in field.free]
        direction = {own[i]: v for i, v in zip(field.free, vector, strict=True)}
        stretch = [directional([state], {u: ONE})[0] for state, u in zip(x, own, strict=True)]
        for pivot, weights in zip(field.pivots, field.totals.tolist(), strict=True):
            direction[own[pivot]] = (
                -total(weights[i] * stretch[i] * direction[own[i]] for i in field.free) / stretch[pivot]
            )
        moved = directional([rates[place] for place in self._places], direction)
        growth = total(v * w for v, w in zip(vector, moved, strict=True)) / total(v * v for v in vector)
        rates = [*rates, *(w - growth * v for v, w in zip(vector, moved, strict=True)), growth]
        groups = [[n + self._places.index(i) for i in group if i in self._places] for group in base.groups]
        states = [*base.states, *vector, symbol("#growth")]

        def carried(event: Event) -> Event:
            """An event at a given time maps the vector by its Jacobian."""
            after = [event.changes.get(base.states[place], base.states[place]) for place in self._places]
            image = directional(after, direction)
            scale = total(apply("abs", w) for w in image)  # So that no square underflows.
            length = scale * apply("sqrt", total((w / scale) ** 2 for w in image) / total(v * v for v in vector))
            changes = {v: w / length for v, w in zip(vector, image, strict=True)}
            return replace(event, changes=event.changes | changes | {states[-1]: states[-1] + apply("log", length)})

        # In a trough, a state's part of the vector shrinks as the state does, and is as much needed afterwards.
        following = [
            v for v, place in zip(vector, self._places, strict=True) if base.states[place] in base.troughs.depths
        ]
        troughs = base.troughs._replace(held={*base.troughs.held, *following})
        joined, events = [*base.groups, *filter(None, groups)], [carried(event) for event in base.schedule.events]
        self._system = System(states, base.parameters, rates, base.populations, joined, events=events, troughs=troughs)

    @classmethod
    def of_model(cls, field: VectorField, integrator: Integrator) -> Self:
        return cls(field, integrator, integrator.relative_system, field.model.rates, field.dynamic, field.states)

    @classmethod
    def in_logarithms(cls, coordinates: Coordinates, integrator: Integrator) -> Self:
        """For orbits that keep returning. The logarithm of a state that dies out would add an exponent of 0."""
        field = coordinates.field
        return cls(field, integrator, coordinates.equations.system, coordinates.rates, range(field.n), coordinates.x)

    def __call__(self, run: Ensemble, frozen: np.ndarray, steps: int) -> Divergence:
        """Over `steps` steps from where `run` is, after some more in which the vector finds its direction.

        `frozen` is (dynamic state, point). The result is NaN on failure.
        """
        run = self.launch(run, frozen, self._integrator.strict_rtol)
        log_growth, times = batches(run, np.arange(run.count), BATCHES + 1, steps)
        return Divergence(log_growth[1:], times[1:])

    def launch(self, run: Ensemble, frozen: np.ndarray, rtol: float) -> Ensemble:
        field, t = self._field, run.t
        floor = np.where(run.floor > NO_FLOOR, run.floor * (rtol / self._integrator.strict_rtol), run.floor)
        vector = ~frozen[field.free] / incommensurate(len(field.free))[:, None]
        # The infected part of the vector shrinks in a trough as the infected do.
        loose = np.where(floor[self._places] > NO_FLOOR, 1e-3 * rtol, floor[self._places])
        start, floor = np.vstack([run.y, vector, 0 * t]), np.vstack([floor, loose, np.full(len(t), rtol)])
        return Ensemble(
            self._system, self._integrator.settings("auto", rtol), t, start, run.parameters, floor, run.stop
        )


def batches(run: Ensemble, which: np.ndarray, count: int, steps: int) -> np.ndarray:
    """The `Divergence` (2, count, len(which)) of further batches, of which `BATCHES` take `steps` steps."""
    result = np.empty((2, count, len(which)))
    for batch in range(count):
        run.y[-1], before = 0, run.t.copy()
        run.advance(before + steps * run.settings.span, max(steps // BATCHES, 1), which)
        result[:, batch] = np.where(run.status <= status.MAX_STEPS, run.y[-1], np.nan)[which], (run.t - before)[which]
    return result
