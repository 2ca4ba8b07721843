"""Time at equal achieved error: find each solver's loosest tolerance that meets a target, then time it."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from benchmarks.solvers import Form, episweep
from benchmarks.timing import best_times, seconds
from benchmarks.workloads import Workload

SOLVERS = ("episweep", "heyoka", "diffrax", "scalar_numba", "scipy")
TOLERANCES = (10 ** -np.arange(2, 15.01, 0.125)).tolist()
CONVERGED = 1e-15
SEARCH_THINNING = 16
CONTENDER = 3  # A form this many times slower than the best peer is timed only once more.


@dataclass(eq=False)
class Result:
    form: str
    tolerance: float
    error: float
    points: int
    run: Callable[[], object]
    seconds: float = np.inf

    @property
    def microseconds(self) -> float:
        return 1e6 * self.seconds / self.points


@dataclass
class Entry:
    title: str
    thinning: int
    forms: dict[str, Form] = field(default_factory=dict)  # none if it is not installed
    compile_seconds: float = np.nan


class Contest:
    def __init__(self, workload: Workload, solvers: tuple[str, ...] = SOLVERS) -> None:
        self.workload = workload
        self.entries: list[Entry] = []
        for name in solvers:
            try:
                module = importlib.import_module(f"benchmarks.solvers.{name}")
            except ImportError:
                self.entries.append(Entry(name, 1))
                continue
            entry = Entry(module.TITLE, module.THINNING)
            entry.compile_seconds = seconds(partial(self._compile, entry, module.forms))
            self.entries.append(entry)
        shape = *map(len, workload.axes.values()), -1
        self.reference = episweep.forms(workload)["auto"](workload, CONVERGED).reshape(shape)

    def _compile(self, entry: Entry, forms: Callable[[Workload], dict[str, Form]]) -> None:
        entry.forms = forms(self.workload)
        next(iter(entry.forms.values()))(self.workload.thinned(10**6), 1e-8)

    def _error(self, form: Form, tolerance: float, thinning: int) -> float:
        exact = self.reference[(slice(None, None, thinning),) * len(self.workload.axes)]
        found = form(self.workload.thinned(thinning), tolerance)
        return float(np.nan_to_num(np.abs(found.reshape(exact.shape) - exact), nan=np.inf).max())

    def _calibrate(self, label: str, form: Form, thinning: int, target: float) -> Result | None:
        """Bisect on few points from well above the target, then tighten until all the timed points meet the target."""
        low = max(int(np.abs(np.log(TOLERANCES) - np.log(target)).argmin()) - 32, 0)
        high = min(low + 63, len(TOLERANCES) - 1)
        while low < high:
            middle = (low + high) // 2
            met = self._error(form, TOLERANCES[middle], max(thinning, SEARCH_THINNING)) <= target
            low, high = (low, middle) if met else (middle + 1, high)
        part = self.workload.thinned(thinning)
        for tolerance in TOLERANCES[low : low + 24]:
            if (error := self._error(form, tolerance, thinning)) <= target:
                return Result(label, tolerance, error, len(part.points), partial(form, part, tolerance))
        return None

    def at(self, target: float) -> dict[str, Result]:
        """The fastest form of each solver that reaches the target."""
        results = []
        for entry in self.entries:
            for label, form in entry.forms.items():
                if result := self._calibrate(label, form, entry.thinning, target):
                    result.seconds = seconds(result.run)
                    results.append((entry.title, result))
        best = min((result.microseconds for title, result in results if title != episweep.TITLE), default=np.inf)
        close = [
            result for title, result in results if title == episweep.TITLE or result.microseconds < CONTENDER * best
        ]
        for group, rounds in (close, 5), ([result for _, result in results if result not in close], 1):
            for result, time in zip(group, best_times(*(each.run for each in group), rounds=rounds), strict=True):
                result.seconds = min(result.seconds, time)
        return dict(sorted(results, key=lambda pair: -pair[1].microseconds))
