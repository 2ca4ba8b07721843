"""A strain's reproduction number: alone, and as an invader of the others' equilibrium.

The second is the next-generation method at that equilibrium, with only the invader's states as the infected ones
(van den Driessche and Watmough, Mathematical Biosciences 180, 2002, section 4.4).
"""

from functools import cached_property

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.equilibria.labels import Stable
from sweep._analysis.r0.new_infections.split import Split
from sweep._analysis.r0.next_generation import NextGeneration
from sweep._dynamics.points import Points
from sweep._dynamics.vector_field import field_of
from sweep_kernels.simd.stop import Stop

from .submodels import alone, as_invader, seeds_returned, without


class _Part:
    """The analysis of a model within the whole, and the way to its points."""

    def __init__(self, whole: Analysis, part: Analysis) -> None:
        self.analysis, states = part, whole.spec.model.states
        self._rows = [states.index(name) for name in part.spec.model.states]
        seeds = seeds_returned(whole, set(states).difference(part.spec.model.states))
        self._seeds = [(states.index(seed), part.spec.model.states.index(host)) for seed, host in seeds.items()]

    def points(self, points: Points) -> Points:
        initial = points.initial[self._rows]
        for seed, host in self._seeds:
            initial[host] += points.initial[seed]
        return points._replace(initial=initial)


class Strain:
    def __init__(self, analysis: Analysis, name: str) -> None:
        self.whole, self.name = analysis, name

    @cached_property
    def alone(self) -> _Part:
        return _Part(self.whole, Analysis(alone(self.whole, self.name)))

    def r0(self, points: Points, stop: Stop | None) -> np.ndarray:
        return self.alone.analysis.r0(self.alone.points(points), stop)

    @cached_property
    def residents(self) -> _Part:
        analysis = self.whole
        return _Part(analysis, Analysis(without(analysis, analysis.spec.model.strains[self.name])))

    @cached_property
    def split(self) -> Split:
        analysis = self.whole
        field = field_of(as_invader(analysis.spec, self.name))
        return Split(field, field.context(analysis.at_end(analysis.values.probes), analysis.final_time))

    @cached_property
    def _matrices(self) -> NextGeneration:
        return NextGeneration(self.split.field, self.split)

    def invasion(self, points: Points, stop: Stop | None) -> np.ndarray:
        """Shape (point,). `points` are as the events leave them. NaN unless the others have one stable equilibrium."""
        residents, field = self.residents.analysis, self.split.field
        listed, spectra = residents.equilibria(self.residents.points(points), stop)
        stable, is_known = np.zeros(len(listed.count), int), ~(listed.unsure | listed.continuum)
        x = np.zeros((field.n, len(stable)))
        rows = [(field.names.index(name), row) for row, name in enumerate(residents.field.names) if name in field.names]
        for state, spectrum in zip(listed.x, spectra, strict=False):
            is_stable = spectrum.label == Stable.STABLE
            stable, is_known = stable + is_stable, is_known & (spectrum.label != Stable.MARGINAL)
            for row, theirs in rows:
                np.copyto(x[row], state[theirs], where=is_stable)
        # A state that only counts among the residents has no value at their equilibrium.
        x[[row for row in field.uninfected if field.names[row] not in residents.field.names]] = np.nan
        context = field.context(points, self.whole.settling.final_time(points.parameters))
        # Where the residents give rise to the strain, as by mutation, there is no state without it.
        is_known &= ~field.program([field.at_rest[row] for row in field.infected])(x, context).any(axis=0)
        return np.where(is_known & (stable == 1), self._matrices(x, context), np.nan)
