"""Time at equal achieved error: find each solver's loosest tolerance that meets a target, then time it."""

import importlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.solvers import Form, episweep
from benchmarks.workloads import Workload

SOLVERS = ("episweep", "heyoka", "scalar_numba")
TOLERANCES = 10 ** -np.arange(2, 15.01, 0.125)
CONVERGED = 1e-14
SEARCH_THINNING = 8
ROUNDS = 9


@dataclass
class Result:
    solver: str
    form: str
    tolerance: float
    error: float
    points: int
    run: Callable[[], object]
    microseconds: float = np.inf  # a point, in the best round

    def time(self) -> None:
        start = time.perf_counter()
        self.run()
        self.microseconds = min(self.microseconds, 1e6 * (time.perf_counter() - start) / self.points)


class Contest:
    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        shape = *map(len, workload.axes.values()), -1
        self.reference = episweep.forms(workload)["default atol"](workload, CONVERGED).reshape(shape)
        self.missing: list[str] = []
        self._entries = list(self._enter())

    def _enter(self) -> Iterator[tuple[str, str, Form, int]]:
        for name in SOLVERS:
            try:
                module = importlib.import_module(f"benchmarks.solvers.{name}")
            except ImportError:
                self.missing.append(name)
                continue
            for label, form in module.forms(self.workload).items():
                yield module.TITLE, label, form, module.THINNING

    def _error(self, form: Form, tolerance: float, thinning: int) -> float:
        exact = self.reference[(slice(None, None, thinning),) * len(self.workload.axes)]
        found = form(self.workload.thinned(thinning), tolerance)
        return float(np.nan_to_num(np.abs(found.reshape(exact.shape) - exact), nan=np.inf).max())

    def _calibrate(self, form: Form, thinning: int, target: float) -> tuple[float, float] | None:
        """Bisect on few points, then tighten until all the timed points meet the target."""
        low, high = 0, len(TOLERANCES) - 1
        while low < high:
            middle = (low + high) // 2
            met = self._error(form, TOLERANCES[middle], max(thinning, SEARCH_THINNING)) <= target
            low, high = (low, middle) if met else (middle + 1, high)
        for tolerance in TOLERANCES[low:].tolist():
            if (error := self._error(form, tolerance, thinning)) <= target:
                return tolerance, error
        return None

    def at(self, target: float) -> dict[str, Result]:
        """The fastest form of each solver that reaches the target."""
        results = []
        for solver, label, form, thinning in self._entries:
            if found := self._calibrate(form, thinning, target):
                part = self.workload.thinned(thinning)
                results.append(Result(solver, label, *found, len(part.points), partial(form, part, found[0])))
        for _ in range(ROUNDS):  # In turns, so that a slow spell of the machine falls on all alike.
            for result in results:
                result.time()
        best: dict[str, Result] = {}
        for result in sorted(results, key=lambda result: result.microseconds):
            best.setdefault(result.solver, result)
        return best
