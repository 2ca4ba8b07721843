"""The coefficients of normal forms at equilibria, whose signs tell the direction of a bifurcation.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory, 5.4, with exact derivatives.
"""

import itertools
from functools import cached_property

import numpy as np

from sweep._dynamics.vector_field import VectorField, flatten
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import dependents, ordered, symbol
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.tables import table

DEGENERATE = 1e-6  # Of the sizes of its terms: a smaller coefficient has no reliable sign.
DIRECTIONS = {"hopf": ["supercritical", "subcritical"], "transcritical": ["forward", "backward"]}


class Derivatives:
    """Of the rates of the free states. `x` is (state, point), and vectors are (point, free state)."""

    def __init__(self, field: VectorField) -> None:
        self.field, self._jacobian = field, field.program(flatten(field.reduced_jacobian))
        self.rates = field.program([field.rates[i] for i in field.free])
        roots = [*field.rates, *flatten(field.jacobian)]
        varying = dependents(roots, field.states)
        self.sides = field.program([node for node in ordered(roots) if node in varying and node.op in ("lt", "le")])

    @cached_property
    def _forms(self) -> dict[int, Program]:
        field, programs = self.field, {}
        forms, inputs = [field.rates[i] for i in field.free], [*field.states, *field.context_symbols]
        for order in 1, 2, 3:
            direction = {x: symbol(f"#direction{order}_{i}") for i, x in enumerate(field.states)}
            forms, inputs = directional(forms, direction), [*direction.values(), *inputs]
            programs[order] = Program(inputs, forms)
        return programs

    def jacobians(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """Shape (point, free state, free state)."""
        m = len(self.field.free)
        return self._jacobian(x, context).reshape(m, m, -1).transpose(2, 0, 1)

    def _form(self, given: np.ndarray, *vectors: np.ndarray) -> np.ndarray:
        """The second or third derivative, applied to complex vectors (point, free state)."""
        result = np.zeros(vectors[0].shape, complex)
        for parts in itertools.product((0, 1), repeat=len(vectors)):
            real = [self.field.basis @ (v.imag if part else v.real).T for v, part in zip(vectors, parts, strict=True)]
            result += 1j ** sum(parts) * self._forms[len(vectors)](table(*real), given).T
        return result

    def quadratic(self, x: np.ndarray, context: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The coefficient at a zero eigenvalue with these null vectors, and the size below which it has no sign."""
        terms = left * self._form(table(x, context), right, right).real
        return np.array([terms.sum(axis=1), 1e-12 * np.abs(terms).sum(axis=1)])

    def lyapunov(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """The same for the first Lyapunov coefficient at Hopf points. The cycle is stable if it is negative."""
        m, given, each = len(self.field.free), table(x, context), np.arange(x.shape[1])
        A = self.jacobians(x, context)
        values, vectors = np.linalg.eig(A)
        critical = np.where(values.imag > 0, np.abs(values.real), np.inf).argmin(axis=1)
        turn = 1j * values[each, critical].imag[:, None, None] * np.eye(m)
        q = vectors[each, :, critical]
        left_values, left_vectors = np.linalg.eig(A.transpose(0, 2, 1))
        p = left_vectors[each, :, np.abs(left_values - values[each, critical, None]).argmin(axis=1)]
        p = p / (p * q).sum(axis=1, keepdims=True)
        mean = np.linalg.solve(A, self._form(given, q, q.conj())[..., None])[..., 0]
        overtone = np.linalg.solve(2 * turn - A, self._form(given, q, q)[..., None])[..., 0]
        parts = (
            self._form(given, q, q, q.conj()),
            -2 * self._form(given, q, mean),
            self._form(given, q.conj(), overtone),
        )
        terms = np.array([(p * part).sum(axis=1) for part in parts])
        coefficient, size = terms.sum(axis=0).real, DEGENERATE * np.abs(terms.real).sum(axis=0)
        size += 1e-12 * np.abs(terms).sum(axis=0)
        return np.array([coefficient, size])


def direction_of(kind: str, coefficient: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The word for each sign; empty where it is unsure."""
    return np.select([coefficient < -size, coefficient > size], DIRECTIONS.get(kind, ["", ""]), "")
