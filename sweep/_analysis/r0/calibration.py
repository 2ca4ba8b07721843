"""The value of a parameter at which R0 meets its target. It is found from the numerical R0, so it needs no formula."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.points import PROBES, Points, PointValues
from sweep._spec import Axis, Spec
from sweep._spec.sections.target_r0 import SOLVED
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import symbol
from sweep_kernels.simd.bytecode import Program

from .analysis import R0Analysis
from .crossing import FORCED, UNFORCED, Response, find_crossing, ladder

TRIAL_VALUES = np.array([0.23, 0.41, 0.67])  # At which the model's structure is read. They suit a share as well.
CHECKED, CHECK_WORK = 16, 10**5  # The points at which the response of R0 is checked, and points * states^2.


def with_solver(spec: Spec) -> Spec:
    """The spec, able to give its points. Any that is derived from the result keeps the values of this one."""
    calibration = spec.calibration
    if calibration is None or calibration.solve:
        return spec
    with np.errstate(all="ignore"):
        return replace(spec, calibration=replace(calibration, solve=Calibrator(spec)))


def unsolved(spec: Spec) -> Spec:
    """With 1 for the solved value. That saves the search where only periods are wanted, which cannot depend on it."""
    calibration = spec.calibration and replace(spec.calibration, solve=lambda swept, count: np.ones(count))
    return replace(spec, calibration=calibration)


def with_solved_axis(spec: Spec, values: np.ndarray) -> Spec:
    """The spec in which the solved value is swept like any other."""
    return replace(spec, axes=(*spec.axes, Axis(SOLVED, values, log=False)), calibration=None)


def notes_on_target(values: PointValues) -> Iterator[str]:
    if (calibration := values.spec.calibration) and np.isnan(
        values.completed(*values.surveyed(PROBES)[:2])[SOLVED]
    ).any():
        yield (
            f"{calibration.place}: in some of the sweep no single value of 0 or more gives the target R0. "
            "Those points fail, with the status not_finite."
        )


class Calibrator:
    def __init__(self, spec: Spec) -> None:
        calibration = spec.calibration
        assert calibration
        self._spec, self._place, self._name = spec, f"{spec.label}, {calibration.place}", calibration.name
        free = replace(spec, model=calibration.model, parameters=calibration.parameters, initial=calibration.initial)
        self._dynamics = Dynamics(with_solved_axis(free, TRIAL_VALUES))
        self._r0, self._latest = R0Analysis(self._dynamics), threading.local()
        names = [symbol(name) for name in (*spec.swept, *spec.fixed)]
        self._targets = Program(names, [calibration.target, calibration.applies])
        self._check()

    def __call__(self, swept: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """Shape (point,). NaN where no one value of 0 or more gives the target."""
        columns = self._columns(swept, count)
        # A tile asks twice, and so does each step of continuation.
        if not np.array_equal(getattr(self._latest, "columns", ()), columns):
            with np.errstate(all="ignore"):
                self._latest.found, self._latest.columns = self._solve(columns), columns
        return self._latest.found.copy()

    def _columns(self, swept: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        values: list[np.ndarray | float] = [*(swept[name] for name in self._spec.swept), *self._spec.fixed.values()]
        columns = np.empty((len(values), count))
        for row, value in zip(columns, values, strict=True):
            row[:] = value
        return columns

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        target, applies = self._targets(columns)
        found, which = np.ones(len(target)), np.flatnonzero(applies)
        columns, target = columns[:, which], target[which]
        values = find_crossing(self._response(self._at_start, columns), target, found[which], UNFORCED)
        if self._dynamics.forcing:  # A periodic R0 is slow, and more so far from 1. That of the first instant is near.
            values = find_crossing(self._response(self._r0, columns), target, np.where(values > 0, values, 1), FORCED)
        found[which] = values
        return found

    def _at_start(self, points: Points) -> np.ndarray:
        r0, gaps = self._r0.at_start(self._r0.started(points))
        for gap in gaps:
            r0[gap.which] = np.nan
        return r0

    def _points(self, columns: np.ndarray, values: np.ndarray) -> Points:
        swept = dict(zip(self._spec.swept, columns, strict=False))
        return self._dynamics.values.at(swept | {SOLVED: values}, len(values))

    def _response(self, r0_of: Callable[[Points], np.ndarray], columns: np.ndarray) -> Response:
        return partial(self._r0_at, r0_of, columns)

    def _r0_at(
        self, r0_of: Callable[[Points], np.ndarray], columns: np.ndarray, which: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        r0 = np.full(len(values), np.nan)
        if len(values):
            points = self._points(columns[:, which], values)
            if (valid := np.flatnonzero(points.finite)).size:
                r0[valid] = r0_of(points.take(valid))
        return r0

    def _check(self) -> None:
        """Refuses a model with no R0, and a parameter that R0 does not determine."""
        reproduction, name = self._r0.reproduction, self._name
        if reproduction.doubt:
            raise InputError(f"{self._place}: gives_R0 needs R0, but {reproduction.doubt}. {reproduction.advice}")
        swept, count, _ = self._dynamics.values.surveyed(max(min(CHECKED, CHECK_WORK // reproduction.field.n**2), 2))
        columns = self._columns(swept, count)
        columns = columns[:, self._targets(columns)[1] > 0]
        if not (count := columns.shape[1]):
            return
        r0 = ladder(self._response(self._at_start, columns), np.arange(count), np.ones(count), UNFORCED)[1]
        is_exact = not self._dynamics.forcing  # Otherwise this is only the R0 of the first instant.
        if is_exact and np.isnan(r0).all():
            gaps = self._r0.at_start(self._r0.started(self._points(columns, np.full(count, TRIAL_VALUES[0]))))[1]
            cause = gaps[0].cause() if gaps else f"there is no disease-free state. Give {name} a value."
            raise InputError(f"{self._place}: gives_R0 needs R0, but {cause}")
        rises, falls = (r0[1:] > r0[:-1] * (1 + 1e-6)).any(axis=0), (r0[1:] < r0[:-1] * (1 - 1e-6)).any(axis=0)
        if (rises & falls).any():
            raise InputError(
                f"{self._place}: R0 both rises and falls with {name}, so several values may give one R0. "
                f"Solve for a rate of transmission, or sweep {name} and use sweep.threshold."
            )
        if is_exact and not (rises | falls).any():
            raise InputError(f"{self._place}: R0 does not change with {name}. Solve for a rate of transmission.")
