"""The stability of equilibria that lie on the boundary of a switch.

A switch is a relay, which acts as a feedback of infinite gain. If it first acts on derivative r of its own level,
r eigenvalues leave for infinity, and the rest are those of the flow along the boundary. With r = 1 the boundary
attracts or repels. With r = 2 orbits may spiral in, switching ever faster, and with more they never do (Anosov,
Stability of the equilibrium positions in relay systems, 1959).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep._analysis.equilibria.labels import Stable
from sweep._analysis.equilibria.stability import Spectrum, Stability, sensitivity
from sweep._dynamics.partition import partition, pick
from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.vector_field import VectorField, flatten
from sweep_kernels.expressions.derivatives import jacobian, magnitudes
from sweep_kernels.linalg.matrices import matmul, solve, spectrum
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .switches import Switches

NIL = 1e-10  # Of the sizes of its terms: a number that is no larger has no reliable sign.
MIXING_STEPS = 8


class _Linear(NamedTuple):
    """The mixed rates at some points. The last axis is the point."""

    rates: np.ndarray  # (state,)
    sizes: np.ndarray  # (state,), of the rates' terms
    matrix: np.ndarray  # (state, state): the Jacobian
    jumps: np.ndarray  # (state, switch): the derivatives by the shares
    normals: np.ndarray  # (switch, state): the gradients of the levels


class SlidingStability(Stability):
    def __init__(self, field: VectorField) -> None:
        super().__init__(field)
        self.switches = Switches(field)

    def on_switch(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        return (self.switches.sides(x, context) == 0).any(axis=0)

    @cached_property
    def _program(self) -> Program:
        field, switches = self.field, self.switches
        rates, unknowns = switches.mixed(range(len(switches))), [*field.states, *(each.share for each in switches)]
        slopes = flatten(jacobian([*rates, *(each.level for each in switches)], unknowns))
        return Program([*unknowns, *field.context_symbols], [*rates, *magnitudes(rates), *slopes])

    def _linear(self, x: np.ndarray, shares: np.ndarray, context: np.ndarray) -> _Linear:
        n, values = len(x), self._program(table(x, shares), context)
        slopes = values[2 * n :].reshape(n + len(shares), n + len(shares), -1)
        return _Linear(values[:n], values[n : 2 * n], slopes[:n, :n], slopes[:n, n:], slopes[n:, :n])

    def __call__(self, x: np.ndarray, context: np.ndarray, frozen: np.ndarray | None = None) -> Spectrum:
        result, sides = super().__call__(x, context, frozen), self.switches.sides(x, context)
        which = np.flatnonzero((sides == 0).any(axis=0) & ~np.isnan(x[0]))
        if self.switches.entangled:
            result.label[which] = Stable.MARGINAL
        if self.switches.entangled or not which.size:
            return result
        x, context, sides = pick(x, which), pick(context, which), pick(sides, which)
        frozen = np.zeros(x.shape, bool) if frozen is None else pick(frozen, which)
        _, sizes, _, jumps, normals = self._linear(x, (sides + 1) / 2, context)
        # A condition that guards a division, as in `if N > 0`, has no rates on its other side to mix.
        defined = np.isfinite(jumps).all(axis=(0, 1)) | x.any(axis=0)
        acting = (sides == 0) & ~(np.abs(jumps) <= NIL * sizes[:, None]).all(axis=0)
        # The side that is feasible, where the boundary is also that of the populations.
        edge = self.field.model.populations & ((normals == 0) | (x == 0)).all(axis=1) & (sides == 0)
        only = edge * ((normals >= 0).all(axis=1).astype(int) - (normals <= 0).all(axis=1))
        for key, part in partition(np.vstack([acting, defined])):
            if key[-1]:
                arguments = (pick(each, part) for each in (x, context, frozen, sides, only))
                for array, values in zip(result, self._judge(np.flatnonzero(key[:-1]), *arguments), strict=True):
                    array[..., which[part]] = values
        return result

    def _judge(
        self,
        acting: np.ndarray,
        x: np.ndarray,
        context: np.ndarray,
        frozen: np.ndarray,
        sides: np.ndarray,
        only: np.ndarray,
    ) -> Spectrum:
        """The switches that are not `acting` do not jump here. If the state is on one, its sides must agree."""
        known = sides + only
        known[acting] = 1
        results = []
        for kinks in (-1, 1) if (known == 0).any() else (1,):
            shares = (np.where(known, known, kinks) + 1) / 2
            linear = self._balance(acting, x, shares, context)
            result, degree = _spectrum(self.field, linear, acting, x == 0, frozen)
            # With a share of 0 or 1, orbits can leave the boundary, unless that would make a population negative.
            lean = 2 * shares[acting] - 1
            cornered = (degree == 1) & (np.abs(lean + only[acting]) <= NIL) & (only[acting] != 0)
            inside = ((np.abs(lean) < 1 - NIL) | cornered).all(axis=0)
            result.label[~inside] = Stable.MARGINAL
            results.append(result)
        results[0].label[results[0].label != results[-1].label] = Stable.MARGINAL
        return results[0]

    def _balance(self, acting: np.ndarray, x: np.ndarray, shares: np.ndarray, context: np.ndarray) -> _Linear:
        """Sets the shares `acting` to those at which the rates are least, by Gauss and Newton's method."""
        shares[acting] = 0.5
        linear = self._linear(x, shares, context)
        weights = 1 / np.where(linear.sizes > 0, linear.sizes, np.inf)[:, None]
        for _ in range(MIXING_STEPS if len(acting) > 1 else len(acting)):
            jumps = linear.jumps[:, acting] * weights
            across = jumps.transpose(1, 0, 2)
            shares[acting] -= solve(matmul(across, jumps), matmul(across, linear.rates[:, None] * weights))[:, 0]
            linear = self._linear(x, shares, context)
        return linear


def _reduced(field: VectorField, rows: np.ndarray) -> np.ndarray:
    """From derivatives (row, state, point) to those by the free states, with the totals held."""
    return rows[:, field.free] + matmul(rows[:, field.pivots], field.basis[field.pivots][:, :, None] + 0 * rows[:1, :1])


def _spectrum(
    field: VectorField, linear: _Linear, acting: np.ndarray, absent: np.ndarray, frozen: np.ndarray
) -> tuple[Spectrum, np.ndarray]:
    """With the degree r of each point, which is 0 if the switches never act on their levels."""
    matrix, normals = _reduced(field, linear.matrix[field.free]), _reduced(field, linear.normals[acting])
    jumps, frozen, m, count = linear.jumps[field.free][:, acting], frozen[field.free], len(matrix), matrix.shape[2]
    unknown = np.full((2, m, count), np.nan)
    result = Spectrum(unknown[0], unknown[1], np.zeros(count), np.full(count, Stable.MARGINAL, np.uint8))
    # Absent states keep blocks of their own, which say whether they can invade, unless nothing else can be eliminated.
    preference = np.where(absent[field.free], np.where(frozen, 1e-100, 1e-50), 1)
    degree, derivatives, sizes = np.zeros(count, int), [normals], np.abs(normals)
    for r in range(1, (m if len(acting) == 1 else 1) + 1):
        gain, scale = matmul(derivatives[-1], jumps), matmul(sizes, np.abs(jumps))
        derivatives.append(matmul(derivatives[-1], matrix))
        sizes = matmul(sizes, np.abs(matrix))
        reached = (np.abs(gain) > NIL * scale)[np.diag_indices(len(acting))].all(axis=0)
        if (part := np.flatnonzero(reached & (degree == 0))).size:
            degree[part] = r
            *held, last = (pick(each, part) for each in derivatives)
            own, push, gain = pick(matrix, part), pick(jumps, part), pick(gain, part)
            feedback = matmul(push, solve(gain, last)) if len(acting) else 0
            real, imaginary, norm, label = _along(
                own - feedback, np.vstack(held), pick(frozen, part), pick(preference, part)
            )
            if len(acting):
                places = slice(m - r * len(acting), m)
                real[places], imaginary[places], sure = _across(gain, r, matmul(last, push), own)
                label[~sure & (label == Stable.STABLE)] = Stable.MARGINAL
                label[sure & (real[places] > 0).any(axis=0)] = Stable.UNSTABLE
            for array, values in zip(result, (real, imaginary, norm, label), strict=True):
                array[..., part] = values
        if degree.all():
            break
    return result, degree


def _across(gain: np.ndarray, r: int, next_gain: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
    """The modes that leave the boundary: their real and imaginary parts (mode, point), and where they are sure."""
    own = gain[np.diag_indices(len(gain))]
    if r == 1:
        # Each switch must outweigh what the others do to it, after some scaling: the gains form an H-matrix.
        others = np.abs(gain / own[:, None]) * (1 - np.eye(len(gain)))[:, :, None]
        return np.sign(own) * np.inf, np.zeros(own.shape), spectrum(others)[0].max(axis=0) < 1 - NIL
    roots = np.exp(1j * np.pi * (2 * np.arange(r)[:, None] + (own < 0)) / r)  # Of s^r = gain.
    # Averaging over a turn of the spiral gives a third of this rate.
    damping = next_gain[0] / own / 3
    real = np.where(np.abs(roots.real) < NIL, damping, np.sign(roots.real) * np.inf)
    clear = np.abs(damping[0]) > NIL * np.abs(matrix[np.diag_indices(len(matrix))]).max(axis=0)
    return real, np.where(np.abs(roots.imag) < NIL, 0, np.inf), clear | np.isposinf(real).any(axis=0)


def _along(matrix: np.ndarray, held: np.ndarray, frozen: np.ndarray, preference: np.ndarray) -> Spectrum:
    """Of `matrix`, for the changes that keep each row of `held` (row, state, point) at zero. The rest are -inf."""
    m, count = frozen.shape
    each, gone = np.arange(count), frozen.copy()
    rows = np.vstack([matrix, held])
    for k in range(m, len(rows)):
        size = np.abs(rows[k])
        pivot = (size * preference * (size > 1e-8 * size.max(axis=0))).argmax(axis=0)
        rows -= rows[:, pivot, each][:, None] * (rows[k] / rows[k, pivot, each])
        gone[pivot, each] = True
    result = Spectrum(np.full((m, count), -np.inf), np.zeros((m, count)), np.zeros(count), np.zeros(count, np.uint8))
    for key, part in partition(np.vstack([gone, (rows[:m] != 0).reshape(m * m, count)])):
        kept, done = np.flatnonzero(~key[:m]), 0
        stable, unstable = np.ones(len(part), bool), np.zeros(len(part), bool)
        for block in components(key[m:].reshape(m, m)[np.ix_(kept, kept)]) if kept.size else ():
            entries = rows[np.ix_(kept[block], kept[block], part)]
            real, imaginary, norm = spectrum(entries)
            growth = real.max(axis=0)
            error = NIL * (norm + np.abs(matrix[kept[block], kept[block]][:, part]).max(axis=0))
            if (close := np.flatnonzero(np.abs(growth) < 1e-6 * norm)).size:
                error[close] += sensitivity(entries[:, :, close], np.abs(entries[:, :, close]), growth[close])
            stable, unstable = stable & (growth < -error), unstable | (growth > error)
            result.real[done : done + len(block), part], result.imaginary[done : done + len(block), part] = (
                real,
                imaginary,
            )
            result.norm[part], done = np.fmax(result.norm[part], norm), done + len(block)
        result.label[part] = np.select([unstable, stable], [Stable.UNSTABLE, Stable.STABLE], Stable.MARGINAL)
    return result
