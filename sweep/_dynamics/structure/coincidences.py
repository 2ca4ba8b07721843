"""The points of a sweep whose values change its tallies or conserved totals, as a death rate of 0 does."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sweep._dynamics.partition import distinct
from sweep._spec import Spec
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import Node, apply, const, substitute, symbol, symbols_in
from sweep_kernels.linalg.roots import EPSILON
from sweep_kernels.simd.bytecode import Program

from .modular import PRIME, residue, residues

# For each swept name that is not free: its value, or the name that it equals.
Constraints = tuple[tuple[str, float | str], ...]
HELD = -1
NUDGE = 1e-6  # Far above rounding, and too little to cross a threshold of a parameter but by rare chance.


class Coincidences:
    """Only a coefficient that vanishes can change the structure. This finds the values that make one vanish.

    The other values are left free, so that all the points with no deaths share one analysis, and so do all at which
    births equal deaths.
    """

    def __init__(self, spec: Spec, coefficients: Sequence[Node]) -> None:
        names, rng = [symbol(name) for name in spec.model.parameters], np.random.default_rng(0)
        swept, fixed = {symbol(name) for name in spec.swept}, {symbol(x): value for x, value in spec.fixed.items()}
        roots = substitute([*names, *coefficients], dict(zip(names, spec.parameters, strict=True)))
        anywhere = {x: residue(fixed[x]) if x in fixed else int(rng.integers(PRIME)) for x in symbols_in(roots)}
        roots = [root for root, value in zip(roots, residues(roots, anywhere), strict=True) if value]
        others = {x: const(fixed.get(x, rng.uniform(0.5, 1))) for x in anywhere if x not in swept}
        roots = [root for root in dict.fromkeys(substitute(roots, others)) if root.op != "const"]
        used = symbols_in(roots)
        self._names, self._labelled = [x.name for x in used], {axis.name for axis in spec.axes if axis.labels}
        sizes = zip(roots, magnitudes(roots), strict=True)
        self._vanish = Program(used, [apply("le", apply("abs", root), 4 * EPSILON * size) for root, size in sizes])

    def __call__(self, swept: Mapping[str, np.ndarray]) -> Iterator[tuple[Constraints, np.ndarray]]:
        """The points at which some coefficient vanishes, in groups that have the same cause."""
        if not self._names:
            return
        values = np.array([swept[name] for name in self._names], float)
        pattern = self._vanish(values)
        if not (which := np.flatnonzero(pattern.any(axis=0))).size:
            return
        values = values[:, which]
        leaders = self._leaders(values, pattern[:, which])
        first, inverse = distinct(np.vstack([leaders, np.where(leaders == HELD, values, 0)]))
        groups = np.split(which[np.argsort(inverse, kind="stable")], np.bincount(inverse).cumsum()[:-1])
        for point, group in zip(first, groups, strict=True):
            rows = enumerate(zip(self._names, leaders[:, point].tolist(), values[:, point].tolist(), strict=True))
            yield tuple((name, x if k == HELD else self._names[k]) for i, (name, k, x) in rows if k != i), group

    def _leaders(self, values: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """The row that each value can move with while the same coefficients vanish, or `HELD`. All are (row, point)."""
        leaders = np.full(values.shape, HELD)
        for i in (i for i, name in enumerate(self._names) if name not in self._labelled):
            equal = (values == values[i]) & np.array([[name not in self._labelled] for name in self._names])
            for together in np.arange(len(values))[:, None] == i, equal:
                if (moving := together & (leaders == HELD) & (leaders[i] == HELD)).any():
                    moved = np.where(moving, np.where(values[i], values[i], 1) * (1 - NUDGE / np.sqrt(i + 2)), values)
                    moving &= (self._vanish(moved) == pattern).all(axis=0)
                    values, leaders = np.where(moving, moved, values), np.where(moving, i, leaders)
        return leaders


def constrained(spec: Spec, constraints: Constraints) -> Spec:
    """The part of the sweep that meets them, as if it had been written alone."""
    given = {symbol(name): symbol(to) if isinstance(to, str) else const(to) for name, to in constraints}
    return replace(
        spec,
        axes=tuple(axis for axis in spec.axes if symbol(axis.name) not in given),
        samples=tuple(draws for draws in spec.samples if symbol(draws.name) not in given),
        parameters=tuple(substitute(spec.parameters, given)),
        initial=tuple(substitute(spec.initial, given)),
    )
