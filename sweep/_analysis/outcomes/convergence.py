"""Evidence that an orbit ends at an equilibrium."""

from typing import NamedTuple

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._analysis.equilibria.labels import Stable
from sweep._dynamics.partition import pick

from .analysis import OutcomeAnalysis
from .verdicts import Verdicts

# A spiral has reached its linear regime when two turns, one this many times smaller than the other, both shrink as the
# eigenvalues say. One is not enough: an orbit that closes in on a cycle passes through every rate of shrinking.
SMALLER, WIDEST_SPIRAL = 1.7, 2.0  # The second is in e-folds.
SHRINKING, TURNING = (0.6, 1.7), (0.8, 1.5)  # The shrinking and the period, over those of the linear spiral.
# An equilibrium is reached within this share of its damping ratio, and of the way to any other.
REACHED, FURTHEST_REACHED = 1e-3, 1e-6
MOST_PROVED_AT_ONCE = 8  # States.
NEARBY = 0.3  # How far off, relatively, the states that are not part of the spiral may be.


class Target(NamedTuple):
    """One equilibrium of each point, and its spectrum within the states that can change. NaN if out of reach."""

    x: np.ndarray
    spectrum: Spectrum

    def take(self, which: np.ndarray) -> "Target":
        return Target(pick(self.x, which), Spectrum(*(pick(array, which) for array in self.spectrum)))


class Convergence:
    """Arrays are (dynamic state, point). Methods take the points `which` and their columns alone."""

    def __init__(
        self,
        analysis: OutcomeAnalysis,
        verdicts: Verdicts,
        context: np.ndarray,
        known: tuple[EquilibriumSet, list[Spectrum]],
        initial: np.ndarray,
        frozen: np.ndarray,
        size: np.ndarray,
    ) -> None:
        self._analysis, self._field, self._verdicts = analysis, analysis.field, verdicts
        self._context, self._frozen, self._size, (self._found, spectra) = context, frozen, size, known
        self._smooth = self._field.model.populations and analysis.integrator.relative_system.is_smooth
        self.targets = list(map(Target, self._found.x, spectra))
        if frozen.any():
            reachable = [
                np.where((frozen & ~np.isclose(x, initial, 1e-12, 0)).any(axis=0), np.nan, x) for x in self._found.x
            ]
            self.targets = [Target(x, analysis.stability(x, context, frozen)) for x in reachable]
        self._matched = np.full(
            len(size), np.nan
        )  # The size of the first of a run of turns that shrank as they should.

    def competing(self, which: np.ndarray) -> np.ndarray:
        """Whether there may be a saddle or a second attractor for an orbit to be on the wrong side of."""
        stable = sum(target.spectrum.label[which] == Stable.STABLE for target in self.targets)
        result = (stable > 1) | self._found.unsure[which]
        states = [pick(target.x, which) for target in self.targets]
        for k, x in enumerate(states):
            for other in states[:k]:
                result |= ((x == 0) == (other == 0)).all(axis=0) & ~np.isnan(x[0] + other[0])
        return result

    def fastest_rate(self) -> np.ndarray:
        """Of decay at any equilibrium, for every point. Infinite if there is none to tell."""
        rates = [np.where(np.isfinite(real), -real, np.nan) for _, (real, *_) in self.targets]
        return np.nan_to_num(np.fmax.reduce(np.vstack([np.full(len(self._size), np.nan), *rates])), nan=np.inf)

    def any_stable(self, which: np.ndarray) -> np.ndarray:
        labels = [target.spectrum.label[which] for target in self.targets]
        return (np.array(labels).reshape(len(labels), len(which)) == Stable.STABLE).any(axis=0)

    def _offsets(self, which: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        size = self._size[which] + 1e-300
        return np.abs(y - x) / (np.where(x > 0, x, size) if self._field.model.populations else size)

    def distance(
        self, which: np.ndarray, y: np.ndarray, label: Stable, present: np.ndarray | bool = False
    ) -> np.ndarray:
        """Relative, to the nearest equilibrium with this label and with the states that are `present`."""
        nearest = np.full(len(which), np.inf)
        for x, spectrum in self.targets:
            if (labelled := spectrum.label[which] == label.value).any():
                x = pick(x, which)
                distance = np.where(present & (x == 0), np.inf, self._offsets(which, y, x)).max(axis=0)
                nearest = np.fmin(nearest, np.where(labelled, distance, np.inf))
        return nearest

    def nearest(self, which: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The equilibrium (state, len(which)) that is nearest by ratios, or NaN."""
        nearest, least = np.full(y.shape, np.nan), np.full(len(which), np.inf)
        for target in self.targets:
            x = pick(target.x, which)
            distance = (np.abs(y - x) / (np.abs(y) + np.abs(x) + 1e-9 * self._size[which])).max(axis=0)
            nearest, least = np.where(distance < least, x, nearest), np.fmin(least, distance)
        return nearest

    def in_basins(self, which: np.ndarray, y: np.ndarray, patient: bool) -> None:
        """Label the points that have reached a stable equilibrium or provably will.

        In a large model the proof costs more than reaching it does, so a `patient` call goes without.
        """
        prove = not patient or self._field.n <= MOST_PROVED_AT_ONCE
        for x, spectrum in self.targets:
            part = np.flatnonzero((pick(spectrum.label, which) == Stable.STABLE.value) & self._verdicts.is_open(which))
            self._converge(which[part], pick(y, part), Target(x, spectrum).take(which[part]), prove)
        # The list may stop at the bounds, be empty for want of them, or be inconclusive.
        infected = self._field.infected
        if (part := np.flatnonzero(self._verdicts.is_open(which) & (self._found.unsure[which] | (not infected)))).size:
            which, y, context = which[part], pick(y, part), pick(self._context, which[part])
            x = self._analysis.search.nearby(y, context)
            # Newton's method leaves an absent infection at rounding level, where it would pass for endemic.
            x[:, (x[infected] < 1e-9 * self._size[which]).any(axis=0)] = np.nan
            target = Target(x, self._analysis.stability(x, context))
            part = np.flatnonzero(target.spectrum.label == Stable.STABLE)
            self._converge(which[part], pick(y, part), target.take(part), prove=True, listed=False)

    def _converge(self, which: np.ndarray, y: np.ndarray, target: Target, prove: bool, listed: bool = True) -> None:
        if not which.size:
            return
        x, (real, imaginary, norm, _) = target
        decay, offset = np.minimum(-real.max(axis=0), norm), self._offsets(which, y, x).max(axis=0)
        if (empty := ~x.any(axis=0)).any() and self._analysis.whole_population:
            offset[empty] = np.inf  # Only its shares can tell whether it is extinct.
        inside = np.zeros(len(which), bool)
        damping = (-real / (imaginary + 1e-300)).min(axis=0, initial=1)
        # On a switch, stability is Filippov's, and no bound on a remainder holds. A spiral there has no period.
        sliding = self._analysis.stability.on_switch(x, pick(self._context, which))
        if (listed and self._smooth) or sliding.any():
            inside = offset <= np.where(sliding, FURTHEST_REACHED, np.minimum(REACHED * damping, FURTHEST_REACHED))
            inside &= sliding | (listed & self._smooth & ~self._found.unsure[which])
            for other in (pick(each.x, which) for each in self.targets):
                apart = np.abs(other - x)
                inside &= ~(
                    (np.abs(y - x) > REACHED * apart) & ((x == 0) | (apart == apart.max(axis=0))) & (apart > 0)
                ).any(axis=0)
        # The proof is dear, and holds only within about the damping ratio of an oscillation.
        if prove and (part := np.flatnonzero(~inside & ~sliding & (offset <= np.minimum(4 * damping, 1)))).size:
            arguments = pick(y, part), pick(x, part), pick(self._context, which[part]), decay[part], norm[part]
            inside[part] = (norm[part] == 0) | self._analysis.basin(*arguments, pick(self._frozen, which[part]))
        part = np.flatnonzero(inside)
        self._verdicts.rest(which[part], pick(x, part), -decay[part])

    def on_continuum(self, which: np.ndarray, y: np.ndarray) -> None:
        """Label the points, all with a negligible and falling infection, whose other states have come to rest.

        This also serves under conditions on states, where no bound need prove that an orbit arrives.
        """
        unlisted = self._found.continuum[which] | self._field.jumps
        part = np.flatnonzero(unlisted & self._verdicts.is_open(which))
        if part.size:
            which, x, context = which[part], y[:, part], self._context[:, which[part]]
            x[self._field.infected] = 0
            rates, sizes, slopes = np.split(self._analysis.imbalance(x, context), 3)
            if self._field.jumps:
                rates = self._analysis.mixed_rates(x, context)
            still = (np.abs(rates) <= 1e-11 * (sizes + 1e-2 * np.abs(x).max(axis=0) * slopes)).all(axis=0)
            still &= self._analysis.stability(x, context, self._frozen[:, which]).label != Stable.UNSTABLE
            self._verdicts.rest(which[still], x[:, still], 0)

    def on_endemic_continuum(self, which: np.ndarray, y: np.ndarray) -> None:
        """Label infections that have come to rest where the list of equilibria says nothing, as when a population's
        size is conserved at only some points of the sweep."""
        unlisted = self._found.unsure[which] | self._found.continuum[which]
        present = y[self._field.infected].max(axis=0) > 1e-6 * self._size[which]
        if (part := np.flatnonzero(unlisted & present & self._verdicts.is_open(which))).size:
            which, x, context = which[part], y[:, part], self._context[:, which[part]]
            rates, sizes, slopes = np.split(self._analysis.imbalance(x, context), 3)
            absent = x < 1e-14 * x.max(axis=0)
            misfit = (np.abs(rates) / (sizes + absent * 1e-2 * x.max(axis=0) * slopes + 1e-300)).max(axis=0)
            real, _, norm, _ = self._analysis.stability(x, context, self._frozen[:, which])
            still = (misfit <= 1e-12) & (real <= 1e-10 * norm).all(axis=0)
            if len(real) > 1:  # If the sum of the states is conserved, that is the one mode that does not decay.
                second, first = np.sort(real, axis=0)[-2:]
                conserved = np.abs(sum(rates)) <= 1e-14 * sum(sizes)
                still |= (
                    conserved
                    & (np.abs(first) < -REACHED * second)
                    & (misfit < np.minimum(-REACHED * second / norm, FURTHEST_REACHED))
                )
            self._verdicts.rest(which[still], x[:, still], 0)

    def along_spirals(
        self,
        which: np.ndarray,
        watched: np.ndarray,
        peaks: tuple[np.ndarray, np.ndarray],
        period: np.ndarray,
        noise: np.ndarray,
    ) -> None:
        """Label the spirals that have reached their linear regime.

        `peaks` are the states at two maxima in a row of the state `watched`, and `period` is the time between them.
        """
        each, matched = np.arange(len(which)), np.full(len(which), np.nan)
        for x, spectrum in self.targets:
            if not (spectrum.label[which] == Stable.STABLE).any():
                continue
            x, real, imaginary = (pick(array, which) for array in (x, spectrum.real, spectrum.imaginary))
            before, after = (np.log(y[watched, each] / x[watched, each]) for y in peaks)
            mode = np.abs(imaginary * period - 2 * np.pi).argmin(axis=0)
            turning = imaginary[mode, each] * period / (2 * np.pi)
            shrinking = np.log(before / after) / (-2 * np.pi * real[mode, each] / imaginary[mode, each])
            linear = (spectrum.label[which] == Stable.STABLE) & (after > 0) & (before < WIDEST_SPIRAL)
            linear &= before - after > 10 * noise
            for value, (low, high) in (shrinking, SHRINKING), (turning, TURNING):
                linear &= (low < value) & (value < high)
            offsets = self._offsets(which, peaks[1], x)
            offsets[self._field.infected] /= np.where(x[self._field.infected] > 0, 1 + 2 * np.expm1(after) / NEARBY, 1)
            offsets[watched, each] = 0
            done = (
                linear
                & (SMALLER * before < self._matched[which])
                & (offsets < np.where(x == 0, 1e-3, NEARBY)).all(axis=0)
            )
            self._verdicts.rest(which[done], x[:, done], real[:, done].max(axis=0))
            matched = np.where(linear, np.fmax(before, self._matched[which]), matched)
        self._matched[which] = matched
