"""Evidence that an orbit ends at an equilibrium: it has arrived, it is provably in the basin, or it has stopped."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._analysis.equilibria import EquilibriumSet, Spectrum
from sweep._analysis.equilibria.labels import Stable
from sweep._analysis.outcomes.analysis import OutcomeAnalysis
from sweep._analysis.outcomes.orbits import Orbits
from sweep._dynamics.partition import pick
from sweep_kernels.orbits.records import DEEP

REACHED = 1e-3  # An orbit has arrived within this share of the damping ratio, and of the way to any other equilibrium.
FURTHEST_REACHED = 1e-6  # It must also be this near, relatively.
PROVABLE = 4.0  # The proof of a basin holds only within about this many times the damping ratio.
AT_MARGINAL = 1e-7  # Relative. So near an equilibrium that neither attracts nor repels, an orbit has all but stopped.
ROUNDING_LEVEL = 1e-9  # Of the largest state. Newton's method leaves an absent infection below this.
PRESENT, GONE = 1e-6, 1e-12  # Likewise: an infection that surely persists, and one with no logarithm that has ended.
BALANCED = 1e-12  # A rate over the size of its terms, at which a state is at rest.
NEGLIGIBLE = 1e-2  # Of the largest state: the least size by which the rate of an empty state is judged.


class Rest(NamedTuple):
    """The points `which` end at the states `x`, with this largest Lyapunov exponent."""

    which: np.ndarray
    x: np.ndarray
    exponent: np.ndarray | float


class Branch(NamedTuple):
    """One equilibrium of each point, or NaN if that is out of reach. The last axis of each array is the point."""

    x: np.ndarray
    spectrum: Spectrum  # within the states that can change
    unit: np.ndarray  # what each state's distance from it is relative to
    damping: np.ndarray  # the least damping ratio of its modes, at most 1
    decay: np.ndarray  # the slowest rate
    can_arrive: np.ndarray  # whether coming near it is evidence
    reach: np.ndarray  # an orbit has arrived once each state is this near; negative where it cannot
    is_provable: np.ndarray  # whether bounds on the nonlinear terms can prove a basin


class Equilibria:
    """Arrays are (dynamic state, point). Methods take the points `which` and their states `x` alone."""

    def __init__(
        self,
        analysis: OutcomeAnalysis,
        context: np.ndarray,
        known: tuple[EquilibriumSet, list[Spectrum]],
        initial: np.ndarray,
        frozen: np.ndarray,
        size: np.ndarray,
    ) -> None:
        """`size` (point,) is that of the largest state, at the start or at any equilibrium."""
        self._analysis, self._field, self._context, self._size = analysis, analysis.field, context, size + 1e-300
        (self._listed, self._spectra), self._frozen, self._states = known, frozen, list(known[0].x)
        if frozen.any():
            away = [(frozen & ~np.isclose(x, initial, 1e-12, 0)).any(axis=0) for x in self._states]
            self._states = [np.where(out, np.nan, x) for out, x in zip(away, self._states, strict=True)]
            self._spectra = [analysis.stability(x, context, frozen) for x in self._states]

    @cached_property
    def branches(self) -> list[Branch]:
        smooth = self._field.model.populations and self._analysis.integrator.relative_system.is_smooth
        every, trusted = np.arange(len(self._size)), smooth & ~self._listed.unsure
        return [self._branch(every, x, each, trusted) for x, each in zip(self._states, self._spectra, strict=True)]

    def _branch(self, which: np.ndarray, x: np.ndarray, spectrum: Spectrum, trusted: np.ndarray | bool) -> Branch:
        """Arriving is evidence where the list of equilibria is `trusted`, and on the boundary of a condition."""
        (real, imaginary, norm, label), size = spectrum, pick(self._size, which)
        unit = np.where(x > 0, x, size) if self._field.model.populations else np.broadcast_to(size, x.shape)
        attracts = label == Stable.STABLE
        if (empty := attracts & ~x.any(axis=0)).any() and self._analysis.whole_population:
            attracts &= ~empty  # Only its shares can tell whether it is extinct.
        if not attracts.any():  # Then nothing reads the damping or the decay.
            return Branch(x, spectrum, unit, norm, norm, attracts, np.broadcast_to(-1.0, x.shape), attracts)
        damping = (-real / (imaginary + 1e-300)).min(axis=0, initial=1)
        # On a switch, stability is Filippov's, and no bound on a remainder holds. A spiral there has no period.
        sliding = self._analysis.stability.on_switch(x, pick(self._context, which))
        reach = unit * np.where(sliding, FURTHEST_REACHED, np.minimum(REACHED * damping, FURTHEST_REACHED))
        for other in (other for other in self._states if other is not x):
            apart = np.abs(pick(other, which) - x)
            telling = ((x == 0) | (apart == apart.max(axis=0))) & (apart > 0)
            np.minimum(reach, REACHED * apart, out=reach, where=telling)
        can_arrive, decay = attracts & (sliding | trusted), np.minimum(-real.max(axis=0), norm)
        reach[0, ~can_arrive] = -1
        return Branch(x, spectrum, unit, damping, decay, can_arrive, reach, attracts & ~sliding)

    def at(self, which: np.ndarray, numbers: np.ndarray) -> Rest:
        """For points that are known to end on the branches with these `numbers`."""
        x, decay = np.empty((self._field.n, len(which))), np.empty(len(which))
        for number, branch in enumerate(self.branches):
            own = np.flatnonzero(numbers == number)
            x[:, own], decay[own] = branch.x.take(which[own], axis=1), branch.decay[which[own]]
        return Rest(which, x, -decay)

    def count_stable(self, which: np.ndarray) -> np.ndarray:
        return sum((each.label[which] == Stable.STABLE for each in self._spectra), np.zeros(len(which), int))

    def has_rivals(self, which: np.ndarray) -> np.ndarray:
        """Whether there may be a saddle or a second attractor for an orbit to be on the wrong side of."""
        result = (self.count_stable(which) > 1) | self._listed.unsure[which]
        states = [pick(x, which) for x in self._states]
        for k, x in enumerate(states):
            for other in states[:k]:
                result |= ((x == 0) == (other == 0)).all(axis=0) & ~np.isnan(x[0] + other[0])
        return result

    def fastest_rate(self, which: np.ndarray) -> np.ndarray:
        """Of decay at any equilibrium. Infinite if there is none to tell."""
        rates = -np.vstack([np.full(len(which), np.nan), *(pick(each.real, which) for each in self._spectra)])
        return np.nan_to_num(np.fmax.reduce(np.where(np.isfinite(rates), rates, np.nan)), nan=np.inf)

    def is_at_marginal(self, which: np.ndarray, x: np.ndarray) -> np.ndarray:
        result = np.zeros(len(which), bool)
        for branch in self.branches:
            if (marginal := branch.spectrum.label[which] == Stable.MARGINAL).any():
                offset = (np.abs(x - pick(branch.x, which)) / pick(branch.unit, which)).max(axis=0)
                result |= marginal & (offset < AT_MARGINAL)
        return result

    def attracting(self, which: np.ndarray, x: np.ndarray, prove: bool) -> Iterator[Rest]:
        """The orbits that have arrived at a stable equilibrium, or provably will.

        The proof costs more than arriving does. So where arriving is evidence, it is tried only if `prove` asks for it.
        """
        left = np.ones(len(which), bool)
        for branch in self.branches if which.size else ():
            if (part := np.flatnonzero(left & (branch.spectrum.label[which] == Stable.STABLE))).size:
                part = part[self._converges(which[part], pick(x, part), branch, which[part], prove)]
                left[part] = False
                yield Rest(which[part], pick(branch.x, which[part]), -branch.decay[which[part]])
        # The list may stop at the bounds, be empty for want of them, or be inconclusive.
        if (part := np.flatnonzero(left & (self._listed.unsure[which] | (not self._field.infected)))).size:
            which, x, context = which[part], pick(x, part), pick(self._context, which[part])
            near = self._analysis.search.nearby(x, context)
            near[:, (near[self._field.infected] < ROUNDING_LEVEL * self._size[which]).any(axis=0)] = np.nan
            branch = self._branch(which, near, self._analysis.stability(near, context), trusted=False)
            inside = self._converges(which, x, branch, np.arange(len(which)), prove=True)
            yield Rest(which[inside], near[:, inside], -branch.decay[inside])

    def _converges(self, which: np.ndarray, x: np.ndarray, branch: Branch, own: np.ndarray, prove: bool) -> np.ndarray:
        """`own` are the columns of the branch that belong to these points."""
        gap = np.abs(x - pick(branch.x, own))
        inside = (gap <= pick(branch.reach, own)).all(axis=0)
        wanted = ~inside & branch.is_provable[own] & (prove | ~branch.can_arrive[own])
        if wanted.any():
            near = (gap / pick(branch.unit, own)).max(axis=0) <= np.minimum(PROVABLE * branch.damping[own], 1)
            if (part := np.flatnonzero(wanted & near)).size:
                own, (context, frozen) = own[part], (pick(each, which[part]) for each in (self._context, self._frozen))
                given = pick(x, part), pick(branch.x, own), context, branch.decay[own], branch.spectrum.norm[own]
                inside[part] = (branch.spectrum.norm[own] == 0) | self._analysis.basin(*given, frozen)
        return inside

    def on_continuum(self, which: np.ndarray, x: np.ndarray, is_faded: np.ndarray) -> Iterator[Rest]:
        """The orbits that have stopped where the list of equilibria says nothing, with an infection or after one."""
        listed, infected = self._listed, self._field.infected
        # This also serves under conditions on states, where no bound need prove that an orbit arrives.
        if (part := np.flatnonzero(is_faded & (listed.continuum[which] | self._field.jumps))).size:
            yield self._after_infection(which[part], x[:, part])
        # A population's size may be conserved at only some points of the sweep.
        present = x[infected].max(axis=0) > PRESENT * self._size[which]
        if (part := np.flatnonzero(present & (listed.unsure[which] | listed.continuum[which]))).size:
            yield self._with_infection(which[part], x[:, part])

    def _after_infection(self, which: np.ndarray, x: np.ndarray) -> Rest:
        x[self._field.infected], context = 0, self._context[:, which]
        rates, sizes, slopes = np.split(self._analysis.imbalance(x, context), 3)
        if self._field.jumps:
            rates = self._analysis.mixed_rates(x, context)
        still = (np.abs(rates) <= 10 * BALANCED * (sizes + NEGLIGIBLE * np.abs(x).max(axis=0) * slopes)).all(axis=0)
        still &= self._analysis.stability(x, context, self._frozen[:, which]).label != Stable.UNSTABLE
        return Rest(which[still], x[:, still], 0)

    def _with_infection(self, which: np.ndarray, x: np.ndarray) -> Rest:
        context, largest = self._context[:, which], x.max(axis=0)
        rates, sizes, slopes = np.split(self._analysis.imbalance(x, context), 3)
        absent = x < NEGLIGIBLE * BALANCED * largest
        misfit = (np.abs(rates) / (sizes + absent * NEGLIGIBLE * largest * slopes + 1e-300)).max(axis=0)
        real, _, norm, _ = self._analysis.stability(x, context, self._frozen[:, which])
        still = (misfit <= BALANCED) & (real <= 100 * BALANCED * norm).all(axis=0)
        if len(real) > 1:  # If the sum of the states is conserved, that is the one mode that does not decay.
            second, first = np.sort(real, axis=0)[-2:]
            conserved = (np.abs(sum(rates)) <= NEGLIGIBLE * BALANCED * sum(sizes)) & (np.abs(first) < -REACHED * second)
            still |= conserved & (misfit < np.minimum(-REACHED * second / norm, FURTHEST_REACHED))
        return Rest(which[still], x[:, still], 0)


def faded(orbits: Orbits, which: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Where the infection is negligible and still falling, in a population that is not itself dying out."""
    chart, infected, u = orbits.chart, orbits.field.infected, orbits.u[:, which]
    if orbits.analysis.drained:
        result = (np.abs(x[infected]) < GONE * orbits.size[which]).all(axis=0)
    elif (result := (u[infected] < -2 * DEEP).all(axis=0)).any():
        falling = chart.rates(which, orbits.t[which], u) < 0
        result &= (falling | chart.frozen[:, which] | chart.is_empty(u))[infected].all(axis=0)
    return result & (np.abs(x).max(axis=0) > ROUNDING_LEVEL * orbits.size[which])
