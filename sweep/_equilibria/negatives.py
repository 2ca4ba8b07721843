"""Negative equilibria of a model that may well be one of populations, though the spec does not say so."""

from functools import cache

import numpy as np

from sweep._dynamics.partition import partition, pick
from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import ZERO
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.simd.bytecode import Program

from .signs import Signs, at_zero


class Negatives:
    def __init__(self, field: VectorField) -> None:
        self._field, self._constants = field, frontier(field.rates, field.states)
        self._values, self._keeps_sign = Program(field.context_symbols, self._constants), cache(self._is_invariant)
        self._unasked = [name not in field.model.bounds for name in field.names]  # Bounds say which states are wanted.

    def __call__(self, x: np.ndarray, initial: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Which of the equilibria `x` (branch, state, point) are negative, although the states start non-negative and
        stay so. `initial` is (model's state, point), `context` (symbol, point) and the result (branch, point).
        """
        negative = (x < -1e-9 * np.abs(x).max(axis=1, keepdims=True))[:, self._unasked].any(axis=1)
        negative &= (initial[self._field.dynamic] >= 0).all(axis=0)
        which = np.flatnonzero(negative.any(axis=0))
        for signs, part in partition(np.nan_to_num(np.sign(self._values(pick(context, which))))):
            negative[:, which[part]] &= self._keeps_sign(tuple(signs.tolist()))
        return negative

    def _is_invariant(self, signs: tuple[float, ...]) -> bool:
        """Whether no state falls when it is zero and the others are positive."""
        field, known = self._field, {c: -1 if sign < 0 else 1 for c, sign in zip(self._constants, signs, strict=True)}
        fixed, sign_of = Signs(known), Signs(known | dict.fromkeys(field.states, 1))
        rates = (at_zero([rate], [x], fixed)[0] for rate, x in zip(field.rates, field.states, strict=True))
        return all(rate is ZERO or sign_of(rate) > 0 for rate in rates)
