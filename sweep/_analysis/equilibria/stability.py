"""The stability of equilibria from the eigenvalues of the Jacobian, and the regime that follows."""

from typing import NamedTuple

import numpy as np

from sweep._dynamics.partition import partition, pick, place
from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.structure.guards import one_sided
from sweep._dynamics.vector_field import VectorField, flatten
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import ZERO, Node, ordered, substitute
from sweep_kernels.linalg.matrices import spectrum
from sweep_kernels.linalg.roots import EPSILON

from .equilibrium_set import EquilibriumSet
from .guards import kinks
from .labels import Regime, Stable

ROUNDING = 32 * EPSILON
# Of the norm of four rows. A nearer real part is tested against perturbations, as it may be ill-conditioned.
CLOSE = 1e-6


class Spectrum(NamedTuple):
    """Of one equilibrium at each point. `real` and `imaginary` have a row for each eigenvalue."""

    real: np.ndarray
    imaginary: np.ndarray
    norm: np.ndarray
    label: np.ndarray

    def leading(self) -> tuple[np.ndarray, np.ndarray]:
        growth = self.real.max(axis=0, initial=-np.inf)
        return growth, np.where(self.real == growth, self.imaginary, np.where(growth == growth, 0, np.nan)).max(axis=0)


class _Blocks:
    """The Jacobian when some states are zero, in block triangular form.

    Each block has its own scale, so the slow death rate of a disease-free state is not lost beside fast infection.
    """

    def __init__(self, field: VectorField, zero: np.ndarray, frozen: np.ndarray, jumps: set[Node]) -> None:
        zeros = {x: ZERO for x, is_zero in zip(field.states, zero, strict=True) if is_zero}
        # The infected vanish first, which gives S*I/N a slope where the whole population is zero.
        first = {field.states[i]: ZERO for i in field.infected if zero[i]}
        flat, size = flatten(field.reduced_jacobian), len(field.free)
        if field.model.populations:  # A kink such as max(0, I) has the slope of the side where populations are.
            flat = one_sided(flat, zeros, kept=jumps)
        flat = substitute(substitute(flat, first), zeros)
        matrix = [flat[row * size : (row + 1) * size] for row in range(size)]
        linked = np.array([entry is not ZERO for entry in flat], bool).reshape(size, size) & ~frozen[field.free]
        self.blocks = [block for block in components(linked) if not frozen[field.free[block[0]]]]
        self.absent = [zero[field.free][block] for block in self.blocks]
        entries = [[matrix[i][j] for i in block for j in block] for block in self.blocks]
        diagonals = magnitudes([matrix[i][i] for block in self.blocks for i in block])
        self._values = field.program([*(entry for block in entries for entry in block), *diagonals])
        self._sizes = field.program(magnitudes([entry for block in entries for entry in block]))

    def __call__(self, x: np.ndarray, context: np.ndarray, into: Spectrum, which: np.ndarray) -> None:
        values, count = self._values(x, context), x.shape[1]
        row, done, diagonals = 0, 0, sum(len(block) ** 2 for block in self.blocks)
        label, largest = np.full(count, Stable.STABLE, np.uint8), np.zeros(count)
        unstable = np.zeros(count, bool)
        for block, absent in zip(self.blocks, self.absent, strict=True):
            m = len(block)
            matrix = values[row : row + m * m].reshape(m, m, count)
            real, imaginary, norm = spectrum(matrix)
            largest, scale = np.fmax(largest, norm), norm + values[diagonals + done : diagonals + done + m].sum(axis=0)
            growth, error = real.max(axis=0), ROUNDING * scale
            if (odd := np.flatnonzero(~(np.abs(growth) > CLOSE * scale / max(m / 4, 1)))).size:
                sizes = self._sizes(x[:, odd], context[:, odd])[row : row + m * m].reshape(m, m, -1)
                error[odd] += sensitivity(matrix[:, :, odd], sizes, growth[odd])
                # Infinitely fast growth from zero, as under incidence in I^0.7.
                explosive = odd[np.isposinf(matrix[:, :, odd][absent][:, absent]).any(axis=(0, 1))]
                real[:, explosive], imaginary[:, explosive] = np.where(np.arange(m), -np.inf, np.inf)[:, None], 0
                growth[explosive], error[explosive] = np.inf, 0
            label[~(growth < -error)] = Stable.MARGINAL
            unstable |= growth > error
            place(into.real[done : done + m], which, real)
            place(into.imaginary[done : done + m], which, imaginary)
            row, done = row + m * m, done + m
        label[unstable] = Stable.UNSTABLE
        if done < len(into.real):
            into.real[done:, which], into.imaginary[done:, which] = -np.inf, 0
        place(into.label, which, label)
        place(into.norm, which, largest)


def sensitivity(matrix: np.ndarray, sizes: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """How far rounding in the entries moves the leading real part."""
    trials = np.random.default_rng(0).choice([-ROUNDING, ROUNDING], (3, *matrix.shape[:2], 1))
    return np.max([np.abs(spectrum(matrix + trial * sizes)[0].max(axis=0) - growth) for trial in trials], axis=0)


class Stability:
    def __init__(self, field: VectorField) -> None:
        self.field = field
        self._jumps = {node for node in ordered(field.rates) if node.op in ("lt", "le", "floor")} - kinks(field)
        self._blocks: dict[bytes, _Blocks] = {}

    def on_switch(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Where a state is on the boundary of a condition, so that no one Jacobian holds around it."""
        return np.zeros(x.shape[1], bool)

    def __call__(self, x: np.ndarray, context: np.ndarray, frozen: np.ndarray | None = None) -> Spectrum:
        """At each state that is not NaN. With `frozen`, against changes that leave those states at zero.

        `x` and `frozen` are (state, point), and `context` (symbol, point). Stability is that of the linearisation
        (Kuznetsov, Elements of Applied Bifurcation Theory, 1.4).
        """
        count, m = x.shape[1], max(len(self.field.free), 1)
        present = np.flatnonzero(~np.isnan(x[0]))
        real, imaginary = np.empty((2, m, count)) if len(present) == count else np.full((2, m, count), np.nan)
        result = Spectrum(real, imaginary, np.zeros(count), np.zeros(count, np.uint8))
        zero = pick(x, present) == 0
        for key, part in partition(zero if frozen is None else np.vstack([zero, pick(frozen, present)])):
            if (name := key.tobytes()) not in self._blocks:
                held = np.zeros_like(key) if frozen is None else key[len(x) :]
                self._blocks[name] = _Blocks(self.field, key[: len(x)], held, self._jumps)
            which = present[part]
            self._blocks[name](pick(x, which), pick(context, which), result, which)
        return result


def regime(equilibria: EquilibriumSet, spectra: list[Spectrum], infected: list[int]) -> np.ndarray:
    """The `Regime` of each point, shape (point,), from a spectrum for each branch."""
    stable, endemic = np.zeros((2, len(equilibria.count)), np.int16)
    marginal = np.zeros(len(equilibria.count), bool)
    for x, each in zip(equilibria.x, spectra, strict=True):
        healthy = ~x[infected].any(axis=0)
        # A continuum always has a zero eigenvalue, and says nothing of whether an epidemic takes off on the way.
        label = np.where(equilibria.continuum & healthy, Stable.NONE, each.label)
        stable += label == Stable.STABLE
        endemic += (label == Stable.STABLE) & ~healthy
        marginal |= label == Stable.MARGINAL
    burnt_out = equilibria.burns_out & equilibria.continuum & (equilibria.count == 0)  # No state stands for it.
    cases = [
        (burnt_out, Regime.DISEASE_FREE),
        ((stable > 1) & ~equilibria.unsure, Regime.BISTABLE),
        (marginal | equilibria.unsure | (equilibria.count == 0), Regime.UNDECIDED),
        (endemic > 0, Regime.ENDEMIC),
        ((stable > 0) | equilibria.continuum, Regime.DISEASE_FREE if infected else Regime.MONOSTABLE),
    ]
    return np.select([where for where, _ in cases], [label for _, label in cases], Regime.UNSTABLE)
