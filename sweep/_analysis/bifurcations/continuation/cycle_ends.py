"""How a family of cycles ends, other than at the edge of the sweep."""

from collections.abc import Sequence

import numpy as np

from .arclength import Step
from .saddles import has_other_saddle, saddle_of, size_of
from .shooting import Cycle
from .solutions import End, Special, gap_of

VANISHED = 11.0  # e-folds by which a state's maximum has fallen.
MOST_GAIN = 0.3  # Of a lap, by one segment in one step.
LONGEST = 500  # Times the shortest period of the family.
SETTLED, NEARLY_SETTLED = 1e-8, 1e-6  # Of the axis: what is left of the way to a homoclinic orbit.


def stays_on_branch(step: Step[Cycle]) -> bool:
    """A segment that gained much time could take in a further lap. And a step through a gap of zero would go back over
    the same cycles, half a period out of phase."""
    lap = step.before.durations.sum() / step.before.mesh.turns
    if np.abs(step.after.durations - step.before.durations).max() > MOST_GAIN * lap:
        return False
    before, after = step.before.survey.gap, step.after.survey.gap
    if not np.isfinite(np.append(after, step.after.multipliers)).all():
        return False
    return gap_of(step.before) == np.inf or (before * after).sum() > 0.2 * (before**2).sum()


class Ends:
    """Sees each cycle in turn. It has shrunk to nothing, or to half its period, when its gap is below `least_gap`."""

    def __init__(self, start: Cycle, least_gap: float) -> None:
        self._least_gap, self._gap = least_gap, gap_of(start)
        self._highest, self._lowest = start.survey.high[: start.chart.n], start.survey.low[: start.chart.n]
        self._seen = [(start.period, start.place.copy())]

    def __call__(self, cycle: Cycle) -> End | None:
        chart, before, self._gap = cycle.chart, self._gap, gap_of(cycle)
        moved = np.abs(cycle.place - self._seen[-1][1]).max()
        self._seen.append((cycle.period, cycle.place.copy()))
        if self._gap < min(self._least_gap, 0.9 * before):
            return End.PERIOD_DOUBLING if chart.forced or size_of(cycle) > 10 * self._gap else End.HOPF
        low, high = (each[: chart.n] for each in cycle.survey[:2])
        self._highest, self._lowest = np.maximum(self._highest, high), np.minimum(self._lowest, low)
        # A share's logit rises without end as it nears its limit.
        faded = (high < self._highest - VANISHED) | (low > np.maximum(self._lowest, 0) + VANISHED)
        if (faded & chart.is_log).any() and moved < 1e-5:
            return End.BOUNDARY
        return End.LONG_PERIOD if not chart.forced and cycle.period > LONGEST * self._shortest else None

    @property
    def _shortest(self) -> float:
        return min(period for period, _ in self._seen)

    def homoclinic(self, cycle: Cycle, tolerance: float) -> tuple[End, Special | None] | None:
        """Along one axis, the place nears its limit as exp(-rate*period), for the saddle's slowest rate."""
        if cycle.chart.forced or not (saddle := saddle_of(cycle)) or saddle.distance > 3e-3:
            return None
        since = cycle.period - 2 / min(saddle.inward, saddle.outward)
        earlier = [index for index, (period, _) in enumerate(self._seen) if period < since]
        if not earlier or np.ptp([cycle.place, *(place for _, place in self._seen[earlier[-1] :])]) > 5 * tolerance:
            return None
        if has_other_saddle(cycle, saddle):
            return End.HETEROCLINIC, None
        return End.HOMOCLINIC, Special("homoclinic", cycle.place.copy(), saddle.x, np.inf, cycle=cycle)

    def saddle_node(self, cycle: Cycle, folds: Sequence[Special]) -> bool:
        """Whether it is held up where two equilibria are about to appear."""
        near = [fold for fold in folds if np.abs(fold.place - cycle.place).max() < 1e-4]
        if not near or cycle.period < 5 * self._shortest or ((saddle := saddle_of(cycle)) and saddle.distance < 0.1):
            return False
        points = cycle.mesh.window.points(cycle.place[:, None])
        samples = cycle.sample(np.linspace(0, cycle.period, 32, endpoint=False))
        misses = ((cycle.chart.coordinates(fold.x[:, None], points) - samples).T / cycle.mesh.scale for fold in near)
        return any(np.median(np.abs(miss).max(axis=1)) < 0.03 * size_of(cycle) for miss in misses)
