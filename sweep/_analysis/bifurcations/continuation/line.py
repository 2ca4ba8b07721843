"""Every family of cycles that can be found along one line of the sweep."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .arclength import NoConvergence
from .chart import Charts
from .cycle_branches import Follower
from .cycle_search import Seed
from .cycle_starts import SMALLEST, closed, from_doubling, from_hopf, sketched
from .shooting import Cycle
from .solutions import Branch, End, Special, gap_of, outline
from .window import Window

SAME = 1e-6  # Of the axis, and relative for a period.
TOO_MANY = "There are too many cycles to follow them all, and a narrower range would show more. Some were left"


class Effort(NamedTuple):
    longest: float  # step
    stride: float  # of the axis, in a step
    most_turns: int
    work: int


DIAGRAM, MAP = Effort(0.15, 0.02, 8, 10_000), Effort(0.4, 0.1, 4, 19_000)


NONE_FOUND = "No forced cycle was found at all, as when a population grows without limit. The search began"


def too_long(turns: int) -> str:
    return f"Cycles of more than {turns} turns were not followed"


class _Start(NamedTuple):
    turns: int
    place: np.ndarray
    follow: Callable[[], Branch | None]
    failure: str  # what to say if there is no first cycle


class Line:
    """`given` are the bifurcations of equilibria on it. `doubts` says where the result may be incomplete.

    Starts wait until `follow` asks for their number of turns, so that the short cycles come first.
    """

    def __init__(self, charts: Charts, window: Window, effort: Effort, given: Sequence[Special]) -> None:
        self.charts, self.window, self._effort = charts, window, effort
        self._follower = Follower(effort.longest, effort.stride, [each for each in given if each.kind == "fold"])
        self.branches: list[Branch] = []
        self.points: list[Special] = []
        self.doubts: list[tuple[str, np.ndarray]] = []
        self._waiting = [
            _Start(1, each.place, partial(self._from_hopf, each), "No cycle could be started from the Hopf point")
            for each in given
            if each.kind == "hopf"
        ]

    def add_seeds(self, seeds: Iterable[Seed], known: bool) -> None:
        """Seeds that are `known` to be on cycles are reported if they cannot be followed."""
        failure = "A cycle that the sweep reaches could not be continued" * known
        for seed in sorted(seeds, key=lambda seed: seed.period):
            # A free cycle may lie on a branch that doublings lead to, and so comes after all of those.
            turns = round(seed.period) if seed.chart.forced else self._effort.most_turns
            self._waiting.append(_Start(turns, seed.place, partial(self._from_seed, seed), failure))

    def follow(self, turns: int) -> Iterator[Special]:
        """The branches of up to this many turns, and each new point on them."""
        while not self.charts.work.is_spent and (due := [each for each in self._waiting if each.turns <= turns]):
            start = min(due, key=lambda each: each.turns)
            self._waiting = [each for each in self._waiting if each is not start]
            try:
                branch = start.follow()
            except NoConvergence:
                self.doubts += [(start.failure, start.place)] * bool(start.failure)
            else:
                yield from self._add(branch) if branch else ()

    def finish(self) -> None:
        """Report the starts that were not reached."""
        for turns, place, *_ in self._waiting:
            if turns > self._effort.most_turns:
                self.doubts.append((too_long(self._effort.most_turns), place))
            else:
                self.doubts.append((TOO_MANY, place))

    def _from_hopf(self, point: Special) -> Branch | None:
        start = from_hopf(self.charts, self.window, point.place, point.x)
        return self._follower.from_end(*start, End.HOPF) if start and not self._ends_at(start[0], End.HOPF) else None

    def _from_doubling(self, cycle: Cycle) -> Branch | None:
        start, end = from_doubling(cycle), End.PERIOD_DOUBLING
        return None if self._ends_at(start[0], end) else self._follower.from_end(*start, end)

    def _from_seed(self, seed: Seed) -> Branch | None:
        sketch = sketched(seed.chart, self.window, seed.place, seed.u, seed.period)
        if self._is_known(sketch) or self._is_known(cycle := closed(sketch)) or gap_of(cycle) < SMALLEST / 10:
            return None
        return self._follower.both_ways(cycle)

    def _is_known(self, cycle: Cycle) -> bool:
        return any(branch.holds(cycle) for branch in self.branches)

    def _ends_at(self, start: Cycle, end: End) -> bool:
        """Whether a branch has already arrived at the point that `start` would leave from."""
        own = outline(start)
        last = (each.orbits[side].outline for each in self.branches for side in (0, -1) if each.ends[side] is end)
        return any(len(other) == len(own) and np.abs(other - own).max() < 20 * SMALLEST for other in last)

    def _add(self, branch: Branch) -> Iterator[Special]:
        self.branches.append(branch)
        for end, orbit in zip(branch.ends, (branch.orbits[0], branch.orbits[-1]), strict=True):
            if end is End.LOST:
                self.doubts.append(("A branch of cycles was lost", orbit.place))
            elif end is End.LONG_PERIOD:
                self.doubts.append(("A branch of cycles was left as its period kept growing", orbit.place))
        while self._follower.unresolved:
            self.doubts.append(("A bifurcation of cycles did not converge", self._follower.unresolved.pop()))
        for point in branch.points:
            if any(is_same(point, other) for other in self.points):
                continue
            self.points.append(point)
            if point.kind == "period_doubling" and point.cycle:
                follow, failure = (
                    partial(self._from_doubling, point.cycle),
                    "No cycle could be started from the doubling",
                )
                self._waiting.insert(0, _Start(2 * point.cycle.mesh.turns, point.place, follow, failure))
            yield point


def is_same(a: Special, b: Special) -> bool:
    """Mirror images, as when two strains swap, are different points at one place."""
    if a.kind != b.kind or np.abs(a.place - b.place).max() > SAME:
        return False
    if not (a.cycle and b.cycle) or a.kind == "homoclinic":
        return bool(np.allclose(a.x, b.x, 1e-3, 1e-3 * np.abs(a.x).max() + 1e-9))
    first, second = (outline(each)[each.axes :] for each in (a.cycle, b.cycle))
    return len(first) == len(second) and bool(np.abs(first - second).max() < 1e-3)
