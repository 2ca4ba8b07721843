"""The quick numerical search of a face: along its curve, and from a few starts that look for what is off the curve."""

from collections.abc import Iterator
from itertools import combinations, permutations

import numpy as np

from sweep._analysis.equilibria.equilibrium_set import EquilibriumSet
from sweep._analysis.equilibria.faces import Face
from sweep._dynamics.partition import pick
from sweep_kernels.simd.stop import Stop

from .curve import LEVELS, Curve
from .multistart import scattered, scattered_shares
from .tearing import Tearing

BATCH = 4096  # Points, whose knots and starts then stay in the cache.
STARTS, MORE_STARTS, GROUP_STARTS, START_STEPS = 1, 8, 24, 20
DEEPEST = 1e-4  # The lowest force with which a group starts, as a share of its highest known one.
MIXING_ROUNDS, MOST_MIXED = 3, 10
KNOWN = 1e-7  # Relative.


class TornSearch:
    def __init__(self, face: Face, tearing: Tearing) -> None:
        self._face, self._tearing = face, tearing
        self._infected = np.array([[i in face.field.infected] for i in face.members])

    def __call__(
        self,
        equilibria: EquilibriumSet,
        which: np.ndarray,
        scale: np.ndarray,
        context: np.ndarray,
        stop: Stop,
        lacking: bool = False,
    ) -> np.ndarray:
        """Adds the equilibria of the points `which`, and returns those of them that need a wider search.

        `scale` (point,) is the population's size, and `context` is (symbol, point). Points that are known to be
        `lacking` an equilibrium get every kind of start.
        """
        if not self._tearing.size:
            self._add(equilibria, which, np.arange(len(which)), np.empty((0, len(which))), context)
            return which[:0]
        parts = np.split(which, range(BATCH, len(which), BATCH))
        return np.concatenate(
            [part[self._search(equilibria, part, scale[part], context, stop, lacking)] for part in parts]
        )

    def _search(
        self,
        equilibria: EquilibriumSet,
        which: np.ndarray,
        scale: np.ndarray,
        context: np.ndarray,
        stop: Stop,
        lacking: bool,
    ) -> np.ndarray:
        tearing, given, before = self._tearing, pick(context, which), equilibria.count[which]
        hosts = np.fmax.reduce(self._known(equilibria, which), axis=0, initial=0)
        hosts = np.where(hosts > 0, hosts, scale)
        # A force may fall again at high prevalence.
        top, rest, low = (tearing.tears(np.where(self._infected, s * scale, hosts), given) for s in (1, 1e-3, 1e-6))
        top = np.fmax(top, np.fmax(rest, low))
        curve = Curve(tearing, given, stop)
        points, tears, bracketed, broken, doubtful = curve.roots(top, rest)
        doubtful[points[bracketed & ~self._add(equilibria, which, points, tears, context)]] = True
        doubtful |= ~np.isfinite(np.log(top)).all(axis=0) | (broken & (not tearing.positive))
        on_curve = equilibria.count[which]
        if tearing.size > len(tearing.forces):
            # The curve has left one disease-free state, and another may start from the next, as under an Allee effect.
            doubtful |= self._has_twins(equilibria, which) | (broken & (on_curve > before + 1) & (tearing.strains < 2))

        def start_from(points: np.ndarray, guesses: np.ndarray) -> None:
            """`guesses` is (start, tear, len(points))."""
            if guesses.size:
                points, guesses = np.tile(points, len(guesses)), np.hstack(list(guesses))
                usable = np.flatnonzero((guesses > 0).all(axis=0))
                points, guesses = points[usable], pick(guesses, usable)
                tears = curve.converge(points, guesses, START_STEPS, np.exp(LEVELS[0]) * top[0, points])
                for x in self._known(equilibria, which):
                    if (x > 0).all(axis=0).any():
                        known = tearing.tears(x, given).take(points, axis=1)
                        tears[0, (np.abs(tears - known) <= KNOWN * known).all(axis=0)] = np.nan
                self._add(equilibria, which, points, tears, context)

        def scatter(points: np.ndarray, starts: range) -> None:
            size, own = scale[points], pick(given, points)
            shares = scattered_shares(len(hosts), starts).T if points.size else ()
            start_from(points, np.array([tearing.tears(share[:, None] * size, own) for share in shares]))

        scatter(np.flatnonzero(broken | (tearing.size > 1)), range(STARTS))
        scatter(np.flatnonzero(broken | (tearing.strains > 1)), range(STARTS, MORE_STARTS))
        groups = len(tearing.forces) if tearing.strains else tearing.size
        # Where the curve folds, each group may have a fold of its own, and be high or low whatever the others are.
        folded = (equilibria.count[which] > before + 1) | (broken & (tearing.strains < 2)) | lacking
        if groups > 1 and (rich := np.flatnonzero(folded)).size:
            highest = np.fmax.reduce(self._known_tears(equilibria, which[rich], pick(given, rich)), axis=0, initial=0)
            highest = np.where(highest > 0, highest, pick(top, rich))
            varied = np.isin(np.arange(tearing.size), tearing.forces) | (not tearing.strains)
            start_from(rich, highest * DEEPEST ** (scattered(tearing.size, 0, GROUP_STARTS) * varied)[:, :, None])
        # Equilibria off the curve show that the groups are that free, so their levels are tried in new combinations.
        counted = np.ones_like(before) if lacking else np.maximum(on_curve, before + 1)
        for _ in range(MIXING_ROUNDS if tearing.size > 1 else 0):
            rich, counted = np.flatnonzero(equilibria.count[which] > counted), equilibria.count[which]
            if not rich.size:
                break
            start_from(rich, _mixtures(self._known_tears(equilibria, which[rich], pick(given, rich))))
        return doubtful | ((equilibria.count[which] > on_curve) & (tearing.strains < 2))

    def _has_twins(self, equilibria: EquilibriumSet, which: np.ndarray) -> np.ndarray:
        """Where two disease-free equilibria have the same states present."""
        present = pick(equilibria.x, which) > 0
        free = np.asarray(present.any(axis=1) & ~present[:, self._face.field.infected].any(axis=1))
        twins = np.zeros(len(which), bool)
        for one, other in combinations(range(len(present)), 2):
            twins |= free[one] & free[other] & (present[one] == present[other]).all(axis=0)
        return twins

    def _known_tears(self, equilibria: EquilibriumSet, which: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Shape (branch, tear, len(which))."""
        tears = [self._tearing.tears(x, given) for x in self._known(equilibria, which)]
        return np.reshape(tears, (len(tears), self._tearing.size, len(which)))

    def _known(self, equilibria: EquilibriumSet, which: np.ndarray) -> np.ndarray:
        return pick(equilibria.x, which)[:, self._face.members]

    def _add(
        self, equilibria: EquilibriumSet, which: np.ndarray, points: np.ndarray, tears: np.ndarray, context: np.ndarray
    ) -> np.ndarray:
        """`tears` (tear, root) belong to the points which[points]. Says which of them are positive equilibria."""
        real = np.zeros(len(points), bool)
        for roots in _rounds(points, np.flatnonzero(~np.isnan(tears).any(axis=0))):
            owners = which[points[roots]]
            rough = self._tearing.states(tears.take(roots, axis=1), pick(context, owners))
            real[roots] = self._face.add_near(equilibria, owners, rough, context)
        return real


def _mixtures(known: np.ndarray) -> np.ndarray:
    """From (branch, tear, point) to (start, tear, point): between two, and each with one tear of another."""
    known = np.maximum(known[:MOST_MIXED], DEEPEST**3 * np.fmax.reduce(known, axis=0))
    starts = [np.sqrt(one) * np.sqrt(other) for one, other in combinations(known, 2)]
    for k in range(min(known.shape[1], MOST_MIXED)):
        for one, other in permutations(known, 2):
            starts.append(np.vstack([one[:k], other[k], one[k + 1 :]]))
    return np.array(starts)


def _rounds(points: np.ndarray, left: np.ndarray) -> Iterator[np.ndarray]:
    """The places `left`, in groups whose `points` rise. Each point's places keep their order."""
    left = left[np.argsort(points[left], kind="stable")]
    while left.size:
        first = np.diff(points[left], prepend=-1) > 0
        yield left[first]
        left = left[~first]
