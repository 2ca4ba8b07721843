"""What continuation finds. A `place` is in a window, and states are the dynamic ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from .shooting import Cycle

NEUTRAL = 1e-7  # The logarithm of a multiplier that the integration cannot tell from 1.


class End(StrEnum):
    """Why a branch or a curve stops."""

    EDGE = auto()  # of the sweep
    CLOSED = auto()
    HOPF = auto()
    PERIOD_DOUBLING = auto()
    HOMOCLINIC = auto()
    HETEROCLINIC = auto()
    SADDLE_NODE = auto()
    BOUNDARY = auto()  # some state vanishes
    BOGDANOV_TAKENS = auto()
    BAUTIN = auto()
    BACKWARD_ONSET = auto()
    RESONANCE = auto()
    SWITCH = auto()  # a kink, or a condition on a state
    INVADED = auto()  # another infection can invade from here on
    LONG_PERIOD = auto()
    LOST = auto()

    @property
    def unfinished(self) -> bool:
        """Whether it may go on."""
        return self in (End.LONG_PERIOD, End.LOST)


class Special(NamedTuple):
    """A bifurcation point. For one of cycles, `cycle` is the cycle there, or the last one before a homoclinic orbit."""

    kind: str
    place: np.ndarray
    x: np.ndarray
    period: float = np.nan
    direction: str = ""
    cycle: Cycle | None = None


class Orbit(NamedTuple):
    """What is kept of a cycle."""

    place: np.ndarray
    period: float
    low: np.ndarray  # of each observed graph
    high: np.ndarray
    multiplier: complex  # the largest
    multipliers: np.ndarray
    noise: float  # in the logarithm of a multiplier
    outline: np.ndarray  # numbers that tell cycles apart, whatever their phase and mesh

    @classmethod
    def of(cls, cycle: Cycle) -> "Orbit":
        n, (low, high, _) = cycle.chart.n, cycle.survey
        values = np.append(cycle.multipliers, cycle.invasion_multipliers())
        values = values[np.argsort(-np.abs(values), kind="stable")]
        noise = NEUTRAL * max(0.1 / gap_of(cycle), 1)
        largest = values[0] if np.isfinite(values).all() else np.nan
        return cls(cycle.place.copy(), cycle.period, low[n:], high[n:], largest, values, noise, outline(cycle))

    @property
    def stability(self) -> str:
        growth = np.log(abs(self.multiplier))
        return "stable" if growth < -self.noise else "unstable" if growth > self.noise else "marginal"


def gap_of(cycle: Cycle) -> float:
    """How much it differs from itself half a period later. This vanishes at a Hopf point and at a period doubling."""
    return float(np.linalg.norm(cycle.survey.gap)) if cycle.mesh.turns % 2 == 0 or not cycle.chart.forced else np.inf


def outline(cycle: Cycle) -> np.ndarray:
    chart, (low, high, _) = cycle.chart, cycle.survey
    extremes = np.array([low, high])[:, : chart.n]
    sizes = np.where(chart.is_log, np.arcsinh(extremes / 3), np.arcsinh(extremes / chart.typical))
    return np.concatenate([cycle.place, [np.log(cycle.period)], sizes.ravel()])


def lies_on(point: np.ndarray, path: np.ndarray, bend: float, slack: float) -> bool:
    """Whether a point is on the curve through `path` (vertex, coordinate), which strays by `bend` of each chord."""
    starts, chords = path[:-1] if len(path) > 1 else path, np.diff(path, axis=0) if len(path) > 1 else 0 * path
    lengths = np.linalg.norm(chords, axis=1)
    shares = np.clip(((point - starts) * chords).sum(axis=1) / np.maximum(lengths**2, 1e-300), 0, 1)
    misses = np.linalg.norm(starts + shares[:, None] * chords - point, axis=1)
    return bool((misses <= slack + 4 * bend * lengths * shares * (1 - shares)).any())


@dataclass
class Branch:
    """A family of cycles along one axis. `family` is the same for those that can be compared."""

    family: tuple[object, ...]
    turns: int
    orbits: list[Orbit]
    ends: tuple[End, End]
    points: list[Special]

    def pieces(self) -> Iterator[tuple[str, list[Orbit]]]:
        """The runs of one stability. A located point, whose own is marginal, belongs to both sides."""
        located = {point.place.tobytes() for point in self.points}
        words = ["" if orbit.place.tobytes() in located else orbit.stability for orbit in self.orbits]
        links = [b if a in ("", "marginal") and b else a or "marginal" for a, b in pairwise(words)]
        if firm := [index for index, word in enumerate(links) if word != "marginal"]:
            # A multiplier is near 1 wherever a branch is born, which says nothing.
            links = [links[firm[0]] if i < firm[0] < 6 else word for i, word in enumerate(links)]
            links = [links[firm[-1]] if len(links) - 7 < firm[-1] < i else word for i, word in enumerate(links)]
        start = 0
        for word, run in groupby(links):
            end = start + len(list(run))
            yield word, self.orbits[start : end + 1]
            start = end

    def holds(self, cycle: Cycle) -> bool:
        return family(cycle) == self.family and lies_on(outline(cycle), self._outlines, 0.15, 2e-3)

    @cached_property
    def _outlines(self) -> np.ndarray:
        return np.array([orbit.outline for orbit in self.orbits])


def family(cycle: Cycle) -> tuple[object, ...]:
    return cycle.chart, cycle.mesh.turns if cycle.chart.forced else 0


@dataclass
class Curve:
    """A curve of one kind of bifurcation in a plane. Arrays have a row for each vertex."""

    kind: str
    places: np.ndarray
    x: np.ndarray
    periods: np.ndarray
    directions: np.ndarray
    ends: tuple[End, End]
    turns: int = 0  # periods of the forcing
    crossings: list[Special] = field(default_factory=list)  # of the grid lines, for cycles
