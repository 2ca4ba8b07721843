"""The numerical search for non-negative equilibria: quick at first, and wider wherever that leaves a doubt."""

import numpy as np

from sweep._analysis.equilibria.cases import Case, Searches
from sweep._analysis.equilibria.equilibrium_set import EquilibriumSet
from sweep._analysis.equilibria.labels import Stable
from sweep._analysis.equilibria.network import Support
from sweep._analysis.equilibria.stability import Spectrum, Stability
from sweep._dynamics.partition import pick
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.simd.stop import Stop

FEW_STARTS, MANY_STARTS = 8, 72


class NumericalSearch:
    """For one batch, with `initial` (model's state, point) and `context` (symbol, point).

    `continuum` lists the planned points whose disease-free states are not isolated.
    """

    def __init__(
        self,
        equilibria: EquilibriumSet,
        field: VectorField,
        stability: Stability,
        initial: np.ndarray,
        context: np.ndarray,
        stop: Stop,
    ) -> None:
        self._equilibria, self._stability, self._context, self._stop = equilibria, stability, context, stop
        self._field, self._initial = field, initial
        self._planned: list[tuple[Searches, np.ndarray, int]] = []
        self._solved: list[tuple[Searches, np.ndarray, int]] = []
        self.continuum = np.empty(0, int)

    def plan(self, case: Case, face: Support, points: np.ndarray, solved: bool = False) -> None:
        """A face that algebra has `solved` is searched only where the check finds an equilibrium lacking."""
        assert case.network
        infected = self._field.infected
        if not (face.isdisjoint(infected) or self._field.pivots or case.network.closed):
            # If nothing sets the population's size, an endemic equilibrium takes a growth rate of exactly 0.
            points = points[~self._field.scale_free(pick(self._context, points))]
            if not points.size:
                return
        if case.is_continuum(face):
            self.continuum = np.union1d(self.continuum, points)
            return
        parts = case.searches(face)
        self._equilibria.unsure[points] |= parts is None
        for searches in parts or ():
            usable = searches.thorough.usable(points, self._context)
            self._equilibria.unsure[usable] |= not searches.thorough.isolated
            if searches.thorough.isolated and usable.size:
                starts = FEW_STARTS if len(case.faces) > 2 else 2
                (self._solved if solved else self._planned).append((searches, usable, starts))

    def run(self) -> tuple[list[Spectrum], np.ndarray]:
        """The spectrum of each branch, after sorting them, and the points that still lack an equilibrium.

        Both are empty if nothing was planned.
        """
        equilibria, context, stop = self._equilibria, self._context, self._stop
        if not (self._planned or self._solved):
            return [], np.empty(0, int)
        searched, thorough = np.zeros(len(equilibria.count), bool), []
        for (quick, _), points, _ in self._planned:
            searched[points] = True
            thorough.append(quick(equilibria, points, self._scale(), context, stop) if quick else points)
        self._thoroughly(thorough)
        for plan in self._solved:
            searched[plan[1]] = True
            self._planned.append(plan)
            thorough.append(plan[1][:0])
        spectra, lacking = self._check(np.flatnonzero(searched & (~equilibria.unsure | (not self._field.jumps))))
        if lacking.size:
            wanted = [np.intersect1d(points, lacking) for _, points, _ in self._planned]
            self._thoroughly([np.setdiff1d(points, done) for points, done in zip(wanted, thorough, strict=True)])
            lacking, scale = self._unbalanced(lacking), self._scale()
            for (quick, search), points, _ in self._planned:
                if (points := np.intersect1d(points, lacking)).size:
                    if quick:
                        quick(equilibria, points, scale, context, stop, lacking=True)
                    search.scatter(equilibria, points, scale, context, range(FEW_STARTS, MANY_STARTS), stop)
                    search.between(equilibria, points, context)
            spectra, lacking = self._check(lacking)
        return spectra, lacking

    def _scale(self) -> np.ndarray:
        """The disease-free population gives the scale where there is one, so that the start does not matter."""
        x = self._equilibria.x
        # Unlike `sum`, `cumsum` adds in one order however many points there are.
        sizes = np.where(x[:, self._field.infected].any(axis=1), 0, x.cumsum(axis=1)[:, -1])
        sizes = np.fmax.reduce(sizes, axis=0, initial=0)
        scale = np.where(sizes > 0, sizes, self._initial[self._field.dynamic].cumsum(axis=0)[-1])
        return np.where(scale == 0, 1, scale)

    def _thoroughly(self, wanted: list[np.ndarray]) -> None:
        equilibria, context, stop = self._equilibria, self._context, self._stop
        for ((_, search), _, starts), points in zip(self._planned, wanted, strict=True):
            if points.size:
                scale = self._scale()
                search.scan_levels(equilibria, points, scale, context, stop)
                search.scatter(equilibria, points, scale, context, range(starts), stop)
                if self._field.jumps:
                    search.beside(equilibria, points, context)
                search.between(equilibria, points, context)

    def _check(self, which: np.ndarray) -> tuple[list[Spectrum], np.ndarray]:
        """Sorts. Returns the spectra of all points, and those of `which` that lack an equilibrium."""
        self._equilibria.sort(self._field.infected or [0])
        spectra = [self._stability(x, self._context) for x in self._equilibria.x]
        return spectra, self._unbalanced(which, spectra)

    def _unbalanced(self, which: np.ndarray, spectra: list[Spectrum] | None = None) -> np.ndarray:
        """The points at which an equilibrium must be missing, by Hofbauer's index theorem (1990).

        If populations stay bounded, the signs of det(-J) add up to 1 over the equilibria that no absent state
        can invade.
        """
        total, given = np.zeros(len(which)), pick(self._context, which)
        for branch, x in enumerate(pick(self._equilibria.x, which)):
            whole = Spectrum(*(pick(each, which) for each in spectra[branch])) if spectra else self._stability(x, given)
            growing, counted = (whole.real > 0).sum(axis=0), whole.label != Stable.NONE
            if (edge := np.flatnonzero((growing > 0) & (x == 0).any(axis=0))).size:
                within = self._stability(pick(x, edge), pick(given, edge), pick(x, edge) == 0)
                counted[edge] &= (within.real > 0).sum(axis=0) == growing[edge]
            total += counted * (-1) ** growing
        return which[total != 1]
