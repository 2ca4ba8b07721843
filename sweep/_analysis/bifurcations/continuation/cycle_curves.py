"""Curves of cycle folds, period doublings, torus points and homoclinic orbits in a plane."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .arclength import NoConvergence, Step, along, correct, steps
from .cycle_ends import Ends, stays_on_branch
from .locus import Locus, Test, nearest_pair, pairs_of
from .saddles import Saddle, saddle_of, size_of
from .shooting import STRETCH, Cycle
from .solutions import Curve, End, Special, family, lies_on, outline
from .tracing import Half, Vertex, between, both_ways, ending_at, has_closed, onto_curve, when_lost
from .window import Window

LONGEST, STRIDE = 0.3, 0.06
LEAST_GAP = 0.02  # A fold of smaller cycles is lost in the errors, as its multiplier changes as their fourth power.
LEAST_LOOP = 0.01  # The size of a homoclinic orbit that has all but shrunk to a Bogdanov-Takens point.
CLOSEST = 1e-6  # Of its size: how near to the saddle the cycle passes that stands for a homoclinic orbit.
MOST_LINES = 50  # Along each axis, on which the points of a curve are located.
ON_GRID = 5e-7  # The last step towards a point on a grid line. What is left after it is far less.
_CRITICAL = {"cycle_fold": 1.0, "period_doubling": -1.0}
KINDS = (*_CRITICAL, "torus", "homoclinic")


class Homoclinic:
    """A cycle so long that its place no longer depends on its period, which is kept fixed within a step."""

    def __init__(self, base: Cycle) -> None:
        self._base, self.z, self.axes = base, base.z, base.axes
        self.residual = np.append(base.residual, 0)
        self.jacobian = np.vstack([base.jacobian, np.eye(1, len(base.z), len(base.z) - base.axes - 1)])

    @property
    def base(self) -> Cycle:
        if self._base.z is not self.z:
            self._base.z, self._base.residual = self.z, self.residual[:-1]
        return self._base

    def at(self, z: np.ndarray, near: "Homoclinic | None" = None) -> "Homoclinic":
        return Homoclinic(self._base.at(z))

    def centred(self, tangent: np.ndarray) -> tuple["Homoclinic", np.ndarray]:
        """The period is changed between steps, to keep the cycle as near to the saddle as it should be."""
        base, tangent = self.base.centred(tangent)
        point, saddle = Homoclinic(base), _saddle(base)
        excess = np.log(max(saddle.distance, 1e-12) / CLOSEST)
        if abs(excess) < 1:
            return point, tangent
        assert base.mesh.slowness is not None
        gain = excess * (1 / saddle.inward + 1 / saddle.outward) / (base.mesh.slowness @ base.durations)
        guess = base.z.copy()
        guess[-base.axes - 1] += STRETCH * np.clip(gain, -0.2, 0.5)
        normal = np.append(np.zeros(len(guess) - base.axes), tangent[-base.axes :])
        return correct(point, guess, normal, 1)[0], tangent


def _saddle(cycle: Cycle) -> Saddle:
    if not (saddle := saddle_of(cycle)):
        raise NoConvergence
    return saddle


def _stays_near(step: Step[Homoclinic]) -> bool:
    saddle = saddle_of(step.after.base)
    return saddle is not None and saddle.distance < max(30 * CLOSEST, 2 * _saddle(step.before.base).distance)


def _torus_pair(cycle: Cycle) -> tuple[float, float]:
    totals, products = pairs_of(cycle.multipliers)
    if not len(totals):
        raise NoConvergence
    best = (np.abs(products - 1) + (np.abs(totals) > 2.5)).argmin()
    return totals[best], products[best]


def _test_near(kind: str, centre: Cycle) -> Test[Cycle]:
    if kind == "torus":
        pair = _torus_pair(centre)
        return lambda cycle: nearest_pair(cycle.multipliers, *pair)[1] - 1
    # Huge multipliers are capped, or they would make the test steep.
    return lambda cycle: (
        np.prod((cycle.multipliers - _CRITICAL[kind]) / np.maximum(np.abs(cycle.multipliers) / 4, 1)).real
    )


class CycleCurves:
    """`organising` are the points of codimension two on the curves of equilibria, at which these curves may end."""

    def __init__(self, window: Window, organising: Sequence[Special], on_grid: bool) -> None:
        """With `on_grid`, each curve has its `crossings` of the grid lines."""
        self._window, self._organising = window, organising
        self._grids = [axis.places(axis.grid[:: -(-len(axis.grid) // MOST_LINES)]) for axis in window.axes * on_grid]
        self._paths: dict[tuple[object, ...], list[np.ndarray]] = {}
        self.curves: list[Curve] = []
        self.doubts: list[tuple[str, np.ndarray]] = []

    def _alike(self, point: Special) -> list[np.ndarray]:
        assert point.cycle
        return self._paths.setdefault((point.kind, *family(point.cycle)), [])

    def knows(self, point: Special) -> bool:
        """Whether a point that was found on a line lies on one of the curves."""
        assert point.cycle
        return any(
            lies_on(_outline(point.kind, point.cycle, point.place), path, 0.5, 3e-3) for path in self._alike(point)
        )

    def trace(self, seed: Special) -> bool:
        """Follow the curve through such a point. Says whether that could be begun."""
        assert seed.cycle
        mesh, kind = replace(seed.cycle.mesh, window=self._window), seed.kind
        crossings, faint = list[Special](), kind == "cycle_fold" and not mesh.chart.forced
        try:
            cycle = Cycle(mesh, np.append(seed.cycle.z[:-1], seed.place))
            cycle = cycle.centred(along(cycle, 0))[0]
            point = Homoclinic(cycle) if kind == "homoclinic" else Locus(cycle, partial(_test_near, kind), faint)
            start, tangent = onto_curve(point)
            curve, outlines = both_ways(kind, lambda way: self._follow(kind, start, way * tangent, crossings))
        except NoConvergence:
            return False
        self._alike(seed).append(outlines)
        self.curves.append(replace(curve, turns=mesh.turns * mesh.chart.forced, crossings=crossings))
        return True

    def _follow(
        self, kind: str, start: Locus[Cycle] | Homoclinic, tangent: np.ndarray, crossings: list[Special]
    ) -> Half:
        vertices, ends, end = [_vertex(kind, start.base)], Ends(start.base, LEAST_GAP), None

        def accept(step: Step) -> bool:
            if kind == "homoclinic":
                return _stays_near(step) and size_of(step.after.base) > size_of(step.before.base) / 2
            return stays_on_branch(Step(step.before.base, step.after.base, step.tangents))

        first = min(LONGEST, size_of(start.base)) / 8
        for step in steps(start, tangent, first, LONGEST, STRIDE, accept):
            if step.after is step.before:
                return vertices, End.EDGE
            cycle, share = step.after.base, 1.0
            if kind == "torus" and abs(_torus_pair(cycle)[0]) > 2:  # The pair has met at 1 or -1, and turned real.
                try:
                    share, last = step.root(lambda point: abs(_torus_pair(point.base)[0]) - 2)
                except (NoConvergence, ValueError):
                    break
                step, end = Step(step.before, last, (step.tangents[0], _chord(step, share))), End.RESONANCE
                cycle = last.base
            vertices += between(step, vertices[-1], _vertex(kind, cycle))
            crossings += self._crossings(kind, step)
            if end or step.at_edge:
                return vertices, end or End.EDGE
            if has_closed(vertices):
                return [*vertices[:-1], vertices[0]], End.CLOSED
            if end := _homoclinic_end(step) if kind == "homoclinic" else ends(cycle) or _nears_saddle(cycle):
                break
        half = vertices, end or when_lost(vertices)
        if kind == "homoclinic" and half[1].unfinished:
            return ending_at(half, self._organising, "bogdanov_takens", 0.02)
        if kind == "cycle_fold" and half[1] in (End.HOPF, End.LOST):
            return ending_at(half, self._organising, "bautin", 0.02)
        return half

    def _crossings(self, kind: str, step: Step) -> Iterator[Special]:
        """The points at which a step meets the grid lines."""
        length = float(np.linalg.norm(step.after.z - step.before.z))
        for axis, grid in enumerate(self._grids):
            for _, guess in step.passes(axis, grid[(grid > 1e-12) & (grid < 1 - 1e-12)]):
                if isinstance(start := step.before, Locus):
                    share = np.linalg.norm(guess - start.z) / length
                    start.guide = start.gradient + share * (step.after.gradient - start.gradient)
                try:
                    yield _special(kind, correct(start, guess, along(start, axis), length, ON_GRID)[0].base)
                except NoConvergence:
                    self.doubts.append(("A bifurcation of cycles did not converge", guess[-2:]))
        if step.at_edge:
            yield _special(kind, step.after.base)


def _chord(step: Step, share: float) -> np.ndarray:
    """The direction at a share of a step."""
    way = step.guess(share + 1e-4) - step.guess(share - 1e-4)
    return way / np.linalg.norm(way)


def _nears_saddle(cycle: Cycle) -> End | None:
    """From here on the curve cannot be told from one of homoclinic orbits, and where it ends is not known."""
    saddle = None if cycle.chart.forced else saddle_of(cycle)
    return End.LONG_PERIOD if saddle and saddle.distance < 3e-3 else None


def _homoclinic_end(step: Step) -> End | None:
    before, after = step.before.base, step.after.base
    if size_of(after) < min(LEAST_LOOP, size_of(before)):
        return End.LOST
    # As the saddle nears a fold, the period that is needed grows without end.
    saddle = _saddle(after)
    slowest = min(saddle.inward, saddle.outward) * after.mesh.durations.min()
    return End.LONG_PERIOD if slowest < 1e-4 else None


def _outline(kind: str, cycle: Cycle, place: np.ndarray) -> np.ndarray:
    """A homoclinic orbit's period is no part of it."""
    return np.append(place, 0.1 * outline(cycle)[cycle.axes + (kind == "homoclinic") :])


def _special(kind: str, cycle: Cycle) -> Special:
    if kind == "homoclinic":
        return Special(kind, cycle.place.copy(), _saddle(cycle).x, np.inf)
    return Special(kind, cycle.place.copy(), cycle.state(), cycle.period)


def _vertex(kind: str, cycle: Cycle) -> Vertex:
    point = _special(kind, cycle)
    return Vertex(point.place, point.x, point.period, "", _outline(kind, cycle, point.place))
