"""Expressions at given times, and the integrals of rates between times, from one run with a tally for each rate."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sweep._model import Model
from sweep._spec import Spec
from sweep_kernels.expressions.graph import ZERO, Node, symbol
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

from .integration import Integrator
from .points import Points

LEAST_SHARE = 1e-9  # Of a tally. The difference that gives a smaller integral has lost too many of its digits.


class Measure(NamedTuple):
    """The value of `node` at the times `ends` or, with `starts`, its integral from each start to each end."""

    node: Node
    ends: np.ndarray
    starts: np.ndarray | None = None


@functools.lru_cache(maxsize=8)
def _with_tallies(model: Model, rates: tuple[Node, ...]) -> Model:
    names = tuple(f"#tally{k}" for k in range(len(rates)))
    return replace(model, states=model.states + names, rates=model.rates + rates) if rates else model


class Measurement:
    """The tallies stay out of the model itself, so that its equilibria, outcomes and outputs do not see them."""

    def __init__(self, spec: Spec, measures: Sequence[Measure]) -> None:
        rates = tuple(dict.fromkeys(each.node for each in measures if each.starts is not None))
        model, self._first, self._end = _with_tallies(spec.model, rates), len(spec.model.states), spec.solver.t_end
        tallies = dict(zip(rates, map(symbol, model.states[self._first :]), strict=True))
        read = [each.node if each.starts is None else tallies[each.node] for each in measures]
        followed = list(dict.fromkeys([*tallies.values(), *read]))
        self.times = np.unique(np.concatenate([x for each in measures for x in each[1:] if x is not None]))
        output = replace(spec.output, times=self.times, variables=None)
        reported = {str(k): node for k, node in enumerate(followed)}
        initial = spec.initial + (ZERO,) * len(rates)
        self._integrator = Integrator(replace(spec, model=model, initial=initial, output=output, reported=reported))
        self._tallies = len(rates)
        self._places: list[tuple[Any, ...]] = [
            (followed.index(node), *(None if x is None else np.searchsorted(self.times, x) for x in each[1:]))
            for node, each in zip(read, measures, strict=True)
        ]
        self.numbers = len(self.times) * len(followed) + 3 * sum(len(each.ends) for each in measures)  # for each point

    def __call__(self, points: Points, stop: Stop | None) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each point's status, and each measure as (point, time). What a failed point did not reach is NaN."""
        run = self._start(points, stop)
        run.save_at(self.times)
        run.advance(self._end, self._integrator.max_steps)
        run.blank_failures()
        saved = self._integrator.reporting.of_trajectory(run.trajectory)
        results, is_coarse = [], np.zeros(run.count, bool)
        for column, ends, starts in self._places:
            results.append(at_ends := _at(saved[:, :, column], ends))
            if starts is not None:
                results[-1] = at_ends - _at(saved[:, :, column], starts)
                rows = np.flatnonzero(
                    results[-1].min(axis=1) < LEAST_SHARE * np.abs(at_ends[:, -1])
                )  # A quick first look.
                is_coarse[rows] |= (np.abs(results[-1][rows]) < LEAST_SHARE * np.abs(at_ends[rows])).any(axis=1)
        if (coarse := np.flatnonzero(is_coarse & (run.status == status.OK))).size:
            steps = self._between_times(points.take(coarse), stop)
            for result, (column, ends, starts) in zip(results, self._places, strict=True):
                if starts is not None:
                    finer = np.array(
                        [steps[a + 1 : b + 1, column].sum(axis=0) for a, b in zip(starts, ends, strict=True)]
                    ).T
                    result[coarse] = np.where(np.isnan(finer), result[coarse], finer)
        return run.status, results

    def _start(self, points: Points, stop: Stop | None) -> Ensemble:
        initial = np.vstack([points.initial, np.zeros((self._tallies, points.initial.shape[1]))])
        return self._integrator.start(points._replace(initial=initial), stop)

    def _between_times(self, points: Points, stop: Stop | None) -> np.ndarray:
        """Each tally's gain since the time before, as (time, tally, point), with the tallies emptied at each time."""
        run = self._start(points, stop)
        run.settings = replace(run.settings, dense=True)  # The same kernel, so that nothing more is compiled.
        gains, live = np.full((len(self.times), self._tallies, run.count), np.nan), np.arange(run.count)
        for k, time in enumerate(self.times.tolist()):
            run.advance(time, self._integrator.max_steps, live)
            live = live[run.status[live] == status.OK]
            gains[k][:, live], run.y[self._first :] = run.y[self._first :, live], 0
        return gains


def _at(values: np.ndarray, places: np.ndarray | None) -> np.ndarray:
    """Columns that follow one another are not copied."""
    assert places is not None
    is_run = (np.diff(places) == 1).all()
    return values[:, places[0] : places[-1] + 1] if is_run else values[:, places]
