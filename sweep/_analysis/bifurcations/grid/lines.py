"""Grid lines, and the equilibria anywhere along them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._dynamics.points import Points
from sweep_kernels.linalg.roots import EPSILON
from sweep_kernels.simd.stop import Stop

NEUTRAL = 16 * EPSILON  # Of the norm: a real part that is rounding alone, as at a centre or on a continuum.


class Portrait(NamedTuple):
    """The equilibria at some points."""

    swept: np.ndarray  # a row for each swept name
    points: Points
    found: EquilibriumSet
    spectra: list[Spectrum]

    def growing(self, branch: int) -> np.ndarray:
        spectrum = self.spectra[branch]
        return (spectrum.real > NEUTRAL * spectrum.norm).sum(axis=0)

    def signature(self) -> np.ndarray:
        """A number that changes with the count of equilibria, their zero states or their unstable directions."""
        total = np.zeros(len(self.found.count), np.uint64)
        for branch, x in enumerate(self.found.x):
            code = self.growing(branch).astype(np.uint64) + 1
            for row in x:
                code = code * 1_000_003 + (row == 0)
            total += (code ^ (code >> 7)) ** 3 * (self.found.count > branch)
        return total

    def clearance(self) -> np.ndarray:
        """The smallest real part of any eigenvalue, in size."""
        smallest = np.full(len(self.found.count), np.inf)
        for spectrum in self.spectra:
            sizes = np.abs(spectrum.real)
            smallest = np.minimum(smallest, np.where(sizes > NEUTRAL * spectrum.norm, sizes, np.inf).min(axis=0))
        return smallest


class Lines:
    """Lines along the axis `name`. `held` has, for each other swept name, its value on each line."""

    def __init__(self, analysis: Analysis, name: str, held: Mapping[str, np.ndarray], stop: Stop) -> None:
        self.analysis, self.name, self.held, self._stop = analysis, name, held, stop

    def swept(self, lines: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
        return {name: each[lines] for name, each in self.held.items()} | {self.name: values}

    def at(self, lines: np.ndarray, values: np.ndarray) -> Portrait:
        self._stop.check()
        points_of, swept = self.analysis.values, self.swept(lines, values)
        points = self.analysis.at_end(points_of.at(swept, len(values)), self._stop)
        rows = np.array([swept[name] for name in points_of.swept])
        return Portrait(rows, points, *self.analysis.equilibria(points, self._stop))
