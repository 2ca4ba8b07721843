"""Negative equilibria that are counted although no orbit of the run can come near them."""

from collections.abc import Iterator

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ZERO
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.expressions.signs import Signs, at_zero
from sweep_kernels.simd.bytecode import Program

from .search import Search


def notes_on_negatives(search: Search, initial: np.ndarray, context: np.ndarray) -> Iterator[str]:
    """From some points of the sweep: `initial` is (model's state, point), and `context` (symbol, point)."""
    field = search.field
    if (initial[field.dynamic] >= 0).all() and _keeps_sign(field, context):
        x = search(initial, context).x
        unasked = [name not in field.model.bounds for name in field.names]  # Bounds say which states are wanted.
        if (x < -1e-9 * np.abs(x).max(axis=1, keepdims=True))[:, unasked].any():
            yield (
                "The states start non-negative and stay so, but negative equilibria count in n_equilibria and regime. "
                "If the states are populations, set nonnegative = true in [model]."
            )


def _keeps_sign(field: VectorField, context: np.ndarray) -> bool:
    """Whether no state falls when it is zero and the others are positive."""
    constants = frontier(field.rates, field.states)
    values = Program(field.context_symbols, constants)(context)
    known = {c: int(not (row < 0).any()) or -int(not (row > 0).any()) for c, row in zip(constants, values, strict=True)}
    fixed, signs = Signs(known), Signs(known | dict.fromkeys(field.states, 1))
    rates = (at_zero([rate], [x], fixed)[0] for rate, x in zip(field.rates, field.states, strict=True))
    return all(rate is ZERO or signs(rate) > 0 for rate in rates)
