"""A proof that a state lies in the basin of a stable equilibrium.

Write the offset from the equilibrium as d' = A d + r(d). The linear flow keeps d within some H, and a forcing
below R adds at most G R, where G is the integral of |exp(At)|. So if H + G r(s) < s for a box s, the offset
never leaves the box, and as r is of second order, it tends to zero. All of this holds entry by entry, so a tiny
seed of infection is judged on its own scale.

This is the variation-of-constants proof of stability by linearisation (Coddington and Levinson, Theory of Ordinary
Differential Equations, chapter 13).
"""

import numpy as np

from sweep._dynamics.partition import pick
from sweep._dynamics.vector_field import VectorField, flatten
from sweep_kernels.expressions.graph import symbol, total
from sweep_kernels.expressions.remainders import remainders
from sweep_kernels.linalg.matrices import envelope, matmul
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

WIDENINGS = 3


class Basin:
    def __init__(self, field: VectorField) -> None:
        self.field = field
        self._jacobian = field.program(flatten(field.reduced_jacobian))
        radii = {field.states[i]: symbol(f"#radius{i}") for i in field.free}
        free = list(radii.values())
        for pivot, weights in zip(field.pivots, np.abs(field.totals[:, field.free]).tolist(), strict=True):
            radii[field.states[pivot]] = total(radius * weight for radius, weight in zip(free, weights, strict=True))
        bounds = remainders([field.rates[i] for i in field.free], radii, field.model.populations)
        self._remainders = Program([*free, *field.states, *field.context_symbols], bounds)

    def __call__(
        self, y: np.ndarray, x: np.ndarray, context: np.ndarray, decay: np.ndarray, norm: np.ndarray, frozen: np.ndarray
    ) -> np.ndarray:
        """Whether `y` converges to `x`. `decay` and `norm` are of the Jacobian without the `frozen` states.

        `y`, `x` and `frozen` are (state, point); `decay`, `norm` and the result are (point,).
        """
        free, m = self.field.free, len(self.field.free)
        matrix, frozen = self._jacobian(x, context).reshape(m, m, -1), frozen[free]
        if frozen.any():
            matrix = np.where(frozen | frozen[:, None], np.eye(m)[:, :, None] * -norm, matrix)
        response, reach = envelope(matrix, y[free] - x[free], decay, norm)
        captured, live = np.zeros(len(decay), bool), np.arange(len(decay))
        box, given = 2 * reach, table(x, context)
        for _ in range(WIDENINGS):
            rest = self._remainders(box, given)
            rest[frozen] = 0
            needed = reach + matmul(response, rest[:, None])[:, 0]
            inside = ((needed <= 0.9 * box) & (box < np.inf)).all(axis=0)
            captured[live[inside]] = True
            again = np.flatnonzero(~inside & np.isfinite(needed).all(axis=0))
            box, reach, response, given, frozen, live = (
                pick(array, again) for array in (2 * needed, reach, response, given, frozen, live)
            )
        return captured
