"""Negative equilibria of a model that may well be one of populations, though the spec does not say so."""

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ZERO
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.simd.bytecode import Program

from .signs import Signs, at_zero


def stays_nonnegative(field: VectorField, initial: np.ndarray, context: np.ndarray) -> bool:
    """At all of some points of the sweep: `initial` is (model's state, point), and `context` (symbol, point)."""
    return bool((initial[field.dynamic] >= 0).all()) and _keeps_sign(field, context)


def are_negative(field: VectorField, x: np.ndarray) -> np.ndarray:
    """From equilibria (branch, state, point) to (branch, point). Bounds say which negative states are wanted."""
    unasked = [name not in field.model.bounds for name in field.names]
    return np.asarray((x < -1e-9 * np.abs(x).max(axis=1, keepdims=True))[:, unasked].any(axis=1))


def _keeps_sign(field: VectorField, context: np.ndarray) -> bool:
    """Whether no state falls when it is zero and the others are positive."""
    constants = frontier(field.rates, field.states)
    values = Program(field.context_symbols, constants)(context)
    known = {c: int(not (row < 0).any()) or -int(not (row > 0).any()) for c, row in zip(constants, values, strict=True)}
    fixed, signs = Signs(known), Signs(known | dict.fromkeys(field.states, 1))
    rates = (at_zero([rate], [x], fixed)[0] for rate, x in zip(field.rates, field.states, strict=True))
    return all(rate is ZERO or signs(rate) > 0 for rate in rates)
