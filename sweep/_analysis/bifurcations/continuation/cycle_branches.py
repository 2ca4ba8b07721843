"""Following a family of cycles along one axis, and locating where its multipliers cross the unit circle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .arclength import NoConvergence, Step, along, steps
from .cycle_ends import NEARLY_SETTLED, SETTLED, Ends, stays_on_branch
from .cycle_starts import SMALLEST
from .shooting import Cycle
from .solutions import NEUTRAL, Branch, End, Orbit, Special, family, gap_of, lies_on

ON_CIRCLE = 1e-4  # How far the logarithm of a located multiplier may be from 0.
LEAP, FINE = 0.3, 2e-4  # The most that a multiplier moves in a step, unless the step is shorter than the second.
NEAR_EDGE = 1e-4


def _growths(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(np.abs(values), 1e-300))


def _is_gradual(step: Step[Cycle]) -> bool:
    """In one long step a multiplier could enter the unit circle and leave it again."""
    a, b = (each.multipliers / (1 + np.abs(each.multipliers)) for each in (step.before, step.after))
    apart = np.abs(a[:, None] - b)
    leap = max(apart.min(axis=0).max(), apart.min(axis=1).max())
    return bool(leap < LEAP or (np.isfinite(leap) and np.linalg.norm(step.after.z - step.before.z) < FINE))


@dataclass
class Follower:
    """`folds` are those of the equilibria on the line. `unresolved` gathers where a point was not located."""

    longest: float
    stride: float
    folds: Sequence[Special] = ()
    unresolved: list[np.ndarray] = field(default_factory=list)

    def from_end(self, start: Cycle, direction: np.ndarray, end: End) -> Branch:
        orbits, points, last = self._follow(start, direction, SMALLEST)
        return Branch(family(start), start.mesh.turns, orbits, (end, last), points)

    def both_ways(self, start: Cycle) -> Branch:
        first = min(self.longest / 4, gap_of(start) / 4)
        orbits, points, last = self._follow(start, along(start, 0), first)
        if last is End.CLOSED:
            return Branch(family(start), start.mesh.turns, orbits, (last, last), points)
        earlier, before, end = self._follow(start, -along(start, 0), first)
        return Branch(family(start), start.mesh.turns, earlier[:0:-1] + orbits, (end, last), before[::-1] + points)

    def _follow(self, start: Cycle, direction: np.ndarray, first: float) -> tuple[list[Orbit], list[Special], End]:
        orbits, points, ends, cycle = [Orbit.of(start)], list[Special](), Ends(start, SMALLEST), start
        for step in steps(
            start, direction, first, self.longest, self.stride, lambda s: stays_on_branch(s) and _is_gradual(s)
        ):
            if step.after is step.before:
                return orbits, points, End.EDGE
            cycle, previous = step.after, orbits[-1]
            latest = Orbit.of(cycle)
            for _, point in sorted(self._crossings(step, previous, latest), key=lambda each: each[0]):
                assert point.cycle
                orbits.append(Orbit.of(point.cycle))
                points.append(point)
            orbits.append(latest)
            if step.at_edge:
                return orbits, points, End.EDGE
            if found := ends.homoclinic(cycle, SETTLED):
                return orbits, points + [each for each in found[1:] if each], found[0]
            if end := ends(cycle) or (End.SADDLE_NODE if ends.saddle_node(cycle, self.folds) else None):
                return orbits, points, end
            chord = np.array([previous.outline, latest.outline])
            onward = len(orbits) > 9 and (chord[1] - chord[0]) @ (orbits[1].outline - orbits[0].outline) > 0
            if onward and lies_on(orbits[0].outline, chord, 0.1, 1e-4):
                return [*orbits[:-1], orbits[0]], points, End.CLOSED
        if found := ends.homoclinic(cycle, NEARLY_SETTLED):
            return orbits, points + [each for each in found[1:] if each], found[0]
        return orbits, points, End.EDGE if abs(cycle.place[0] - 0.5) > 0.5 - NEAR_EDGE else End.LOST

    def _crossings(self, step: Step[Cycle], before: Orbit, after: Orbit) -> Iterator[tuple[float, Special]]:
        """The k-th largest multiplier has a continuous size, however the multipliers meet and part."""
        first, last = _growths(step.before.multipliers), _growths(step.after.multipliers)
        clear = np.abs(first - last) > 10 * NEUTRAL
        for growths, orbit in (first, before), (last, after):
            clear &= (np.abs(growths) > orbit.noise) | (orbit.noise < 10 * NEUTRAL)
        ranks = np.flatnonzero(((first > 0) != (last > 0)) & clear).tolist()
        low, high = sorted(_growths(np.array([before.multiplier, after.multiplier])))
        invaded = not ranks and low <= 0 < high and high - low > 10 * NEUTRAL and (np.maximum(first, last) < 0).all()
        while ranks or invaded:
            rank = ranks.pop(0) if ranks else 0

            def critical(cycle: Cycle, rank: int = rank, invaded: bool = invaded) -> complex:
                return cycle.invasion_multipliers()[0] if invaded else cycle.multipliers[rank]

            try:
                share, cycle = step.root(lambda cycle: float(_growths(np.array(critical(cycle)))))
                if abs(np.log(abs(value := critical(cycle)))) > ON_CIRCLE:
                    raise NoConvergence
            except NoConvergence:
                self.unresolved.append(step.guess(0.5)[-1:])
            else:
                turns_back = step.tangents[0][-1] * step.tangents[1][-1] < 0
                kind = "period_doubling" if value.real < 0 else "cycle_fold" if turns_back else "cycle_branch_point"
                if value.imag:
                    kind, ranks = "torus", [each for each in ranks if each != rank + 1]
                kind = "cycle_branch_point" if invaded else kind
                yield share, Special(kind, cycle.place.copy(), cycle.state(), cycle.period, cycle=cycle)
            invaded = False
