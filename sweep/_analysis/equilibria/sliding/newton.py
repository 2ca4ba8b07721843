"""The equilibrium beside a state that may be sliding, by Newton's method with the same switches held."""

import numpy as np

from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import apply, substitute, symbol
from sweep_kernels.linalg.roots import Newton
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

from .switches import Switches

NEAR, ABSENT = 1e-6, 1e-12  # Of a condition's terms, and of the largest state.
STEPS = 12


class SlidingNewton:
    """A state that is pinned or absent keeps its exact value. Its unknown is then a dummy, whose root is 1."""

    def __init__(self, switches: Switches) -> None:
        self._switches, field = switches, switches.field
        held, value, absent = ([symbol(f"#{name}{i}") for i in range(field.n)] for name in ("held", "value", "absent"))
        on, side = ([symbol(f"#{name}{k}") for k in range(len(switches))] for name in ("on", "side"))
        states = [apply("where", *each) for each in zip(held, value, field.states, strict=True)]
        mixed = [*switches.mixed(range(len(switches))), *(switch.level for switch in switches)]
        laws = [field.residuals[i] if i in field.pivots else root for i, root in enumerate(mixed)]
        rows = substitute(laws, dict(zip(field.states, states, strict=True)))
        residuals = [apply("where", gone, x - 1, row) for gone, x, row in zip(absent, field.states, rows, strict=False)]
        for k, (switch, level) in enumerate(zip(switches, rows[field.n :], strict=True)):
            boundary = field.states[switch.pin[0]] - 1 if switch.pin else level
            residuals.append(apply("where", on[k], boundary, switch.share - side[k]))
        unknowns = [*field.states, *(switch.share for switch in switches)]
        self._newton = Newton(unknowns, [*held, *value, *absent, *on, *side, *field.context_symbols], residuals)
        self._pins = [(k, switch.pin) for k, switch in enumerate(switches) if switch.pin]
        self._thresholds = Program(field.context_symbols, [threshold for _, (_, threshold) in self._pins])
        rates = mixed[: field.n]
        self._rates = Program([*unknowns, *field.context_symbols], [*rates, *magnitudes(rates)])

    def __call__(self, y: np.ndarray, context: np.ndarray) -> np.ndarray:
        """From `y` (state, point) to an equilibrium of the same shape, or NaN."""
        switches, populations = self._switches, self._switches.field.model.populations
        absent = np.abs(y) <= ABSENT * np.abs(y).max(axis=0)
        levels, sizes = np.split(switches.levels(np.where(absent, 0, y), context), 2)
        on, held, values = np.abs(levels) <= NEAR * sizes, absent.copy(), np.zeros(y.shape)
        for (k, (i, _)), threshold in zip(self._pins, self._thresholds(context), strict=True):
            held[i] |= on[k]
            absent[i] &= ~on[k]
            values[i, on[k]] = threshold[on[k]]
        start = np.vstack([np.where(held, 1, y), np.where(on, 0.5, levels > 0)])
        given = np.vstack([held, values, absent, on, levels > 0, context])
        x, shares = np.split(self._newton(start, given, STEPS), [len(y)])
        x = np.where(held, values, x)
        rates, sizes = np.split(self._rates(table(x, shares), context), 2)
        right = (np.abs(rates) <= 1e-10 * sizes).all(axis=0) & (np.abs(shares - 0.5) <= 0.5 + 1e-12).all(axis=0)
        right &= (switches.sides(x, context) == np.where(on, 0, np.sign(levels))).all(axis=0)
        return np.where(right & ~(populations & (x < 0).any(axis=0)), x, np.nan)
