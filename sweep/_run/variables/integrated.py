"""What is read off the run from t_start to t_end: `final`, `peak`, `peak_time` and `trajectory`."""

from collections.abc import Iterator

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import Obstacle
from sweep._spec import Spec
from sweep_kernels.ode.ensemble import Ensemble

from .declaration import STATE, Batch, Dimension, Stage, Variable


def _integrate(batch: Batch) -> Ensemble:
    spec, integrator = batch.analysis.spec, batch.analysis.integrator
    run = integrator.start(batch.points, batch.stop)
    for observe in dict.fromkeys(variable.observe for variable in batch.variables if variable.observe):
        observe(run, spec)
    run.advance(spec.solver.t_end, integrator.max_steps)
    run.blank_failures()
    return run


def _track_peaks(run: Ensemble, spec: Spec) -> None:
    run.track_extremes(1)


def save_times(run: Ensemble, spec: Spec) -> None:
    run.save_at(_times(spec), "float64" if "Rt" in (spec.output.variables or ()) else spec.output.dtype)


def _final(batch: Batch) -> np.ndarray:
    run = batch[RUN]
    return batch.analysis.integrator.reporting.of_followed(
        np.vstack([run.y, run.observed]) if len(run.observed) else run.y
    )


def _extreme(batch: Batch, part: int) -> np.ndarray:
    """The peaks (0) or their times (1). An expression that never has a value has neither."""
    extremes = batch[RUN].extremes
    values = np.where(extremes[0] == -np.inf, np.nan, extremes[part]) if len(batch[RUN].observed) else extremes[part]
    return batch.analysis.integrator.reporting.of_followed(values)


def history(batch: Batch) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Each output time, with all the states and the parameters there. For a variable that observes `save_times`."""
    reporting, saved = batch.analysis.integrator.reporting, batch[RUN].trajectory
    for k, time in enumerate(_times(batch.analysis.spec).tolist()):
        yield time, *reporting.at_time(saved[:, k], batch.points.parameters)


def _times(spec: Spec) -> np.ndarray:
    return np.asarray(spec.output.times, float)


def without_times(analysis: Analysis) -> Obstacle | None:
    return Obstacle("it needs output times. Add times to [output].") if analysis.spec.output.times is None else None


def _unused_times(spec: Spec) -> Iterator[str]:
    if spec.output.times is not None and {"Rt", "incidence"}.isdisjoint(spec.output.variables or ()):
        yield "[output] times has no effect, as variables does not name trajectory."


RUN = Stage(_integrate, status=lambda run, before: run.status)
TIME = Dimension("time", lambda spec: len(_times(spec)), _times, in_time_units=1)

VARIABLES = (
    Variable("final", "state at the end of the run", RUN, _final, (STATE,)),
    Variable("peak", "maximum over the run", RUN, lambda batch: _extreme(batch, 0), (STATE,), observe=_track_peaks),
    Variable(
        "peak_time",
        "time of the maximum",
        RUN,
        lambda batch: _extreme(batch, 1),
        (STATE,),
        in_time_units=1,
        observe=_track_peaks,
    ),
    Variable(
        "trajectory",
        "state at each output time",
        RUN,
        lambda batch: batch.analysis.integrator.reporting.of_trajectory(batch[RUN].trajectory),
        (TIME, STATE),
        dtype=lambda spec: spec.output.dtype,
        obstacle=without_times,
        notes_if_unnamed=_unused_times,
        observe=save_times,
    ),
)
