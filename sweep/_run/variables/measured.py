"""What is integrated or compared with data along the run: `total`, `incidence`, `log_likelihood` and `expected`."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.likelihood import log_likelihood
from sweep._analysis.obstacles import Obstacle
from sweep._dynamics.measurement import Measure, Measurement
from sweep._spec import Spec
from sweep_kernels.expressions.graph import symbol
from sweep_kernels.ode import status
from sweep_kernels.simd.bytecode import Program

from .declaration import Batch, Dimension, Stage, Variable
from .integrated import TIME, without_times


def _of_flows(spec: Spec) -> Iterator[Measure]:
    """For each flow, over the whole run and then over each interval."""
    start, times = np.array([spec.solver.t_start]), spec.output.times
    for node in spec.flows.values():
        yield Measure(node, np.array([spec.solver.t_end]), start)
        if times is not None and (spec.output.variables is None or "incidence" in spec.output.variables):
            yield Measure(node, times, np.append(start, times[:-1]))


def _of_observations(spec: Spec) -> Iterator[Measure]:
    for each in spec.observations:
        starts = np.maximum(each.starts, spec.solver.t_start) if each.is_incidence else None
        yield Measure(spec.model.measured[each.mean], each.times, starts)


@lru_cache(maxsize=4)
def _measurement(analysis: Analysis, measures: Callable[[Spec], Iterator[Measure]]) -> Measurement:
    return Measurement(analysis.spec, list(measures(analysis.spec)))


def _stage(measures: Callable[[Spec], Iterator[Measure]]) -> Stage[tuple[np.ndarray, list[np.ndarray]]]:
    """Flows and observations have a run each, so that neither changes the other's digits."""
    return Stage(
        lambda batch: _measurement(batch.analysis.whole, measures)(batch.points, batch.stop),
        numbers=lambda analysis: _measurement(analysis.whole, measures).numbers,
        status=lambda result, before: np.maximum(before, result[0]),
    )


_FLOWS, _OBSERVED = _stage(_of_flows), _stage(_of_observations)


def _total(batch: Batch) -> np.ndarray:
    _, measures = batch[_FLOWS]
    return np.hstack(measures[:: len(measures) // len(batch.analysis.spec.flows)])


@lru_cache(maxsize=4)
def _spreads(spec: Spec) -> Program:
    nodes = [spec.model.measured[each.spread] for each in spec.observations if each.spread]
    return Program(list(map(symbol, spec.model.parameters)), nodes)


def _log_likelihood(batch: Batch) -> np.ndarray:
    spec, (statuses, means) = batch.analysis.whole.spec, batch[_OBSERVED]
    spreads = iter(_spreads(spec)(batch.points.parameters) if any(each.spread for each in spec.observations) else ())
    total = np.where(statuses == status.OK, 0.0, np.nan)
    for each, mean in zip(spec.observations, means, strict=True):
        has_value = ~np.isnan(each.values)
        total += log_likelihood(
            each, mean if has_value.all() else mean[:, has_value], next(spreads) if each.spread else None
        )
    return total


def _without_flows(analysis: Analysis) -> Obstacle | None:
    return None if analysis.spec.flows else Obstacle('it needs rates to integrate. Add flows = ["..."] to [output].')


def _without_observations(analysis: Analysis) -> Obstacle | None:
    return None if analysis.spec.observations else Obstacle("the spec has no data. Add an [observations] table.")


FLOW = Dimension("flow", lambda spec: len(spec.flows), lambda spec: np.array(list(spec.flows), str))
ROW = Dimension("row", lambda spec: sum(len(each.times) for each in spec.observations))

VARIABLES = (
    Variable("total", "integral over the run", _FLOWS, _total, (FLOW,), obstacle=_without_flows),
    Variable(
        "incidence",
        "integral since the previous output time",
        _FLOWS,
        lambda batch: np.stack(batch[_FLOWS][1][1::2], axis=2),
        (TIME, FLOW),
        dtype=lambda spec: spec.output.dtype,
        obstacle=lambda analysis: _without_flows(analysis) or without_times(analysis),
    ),
    Variable(
        "log_likelihood",
        "log-likelihood of the observations",
        _OBSERVED,
        _log_likelihood,
        obstacle=_without_observations,
    ),
    Variable(
        "expected",
        "what each row of the observations is compared with",
        _OBSERVED,
        lambda batch: np.hstack(batch[_OBSERVED][1]),
        (ROW,),
        by_default=False,
        obstacle=_without_observations,
    ),
)
