"""What the closed forms say of each point, in long double."""

from dataclasses import dataclass
from itertools import combinations, permutations
from math import prod
from typing import Any

import numpy as np

from benchmarks.accuracy.models import Model, Parameters

STEP = 1e-60


def jacobian(model: Model, p: Parameters, state: np.ndarray) -> np.ndarray:
    """By complex steps, which subtract nothing. The result is (rate, state, point)."""
    steps = 1j * STEP * np.eye(len(state))[:, :, None]
    return np.stack([np.imag(model.rates(p, list(state + step))) / STEP for step in steps], axis=1)


def minor(matrix: np.ndarray, rows: tuple[int, ...]) -> np.ndarray:
    """A principal minor, by Leibniz's formula."""
    total = np.zeros_like(matrix[0, 0])
    for columns in permutations(rows):
        sign = (-1) ** sum(a > b for a, b in combinations(columns, 2))
        total += sign * prod(matrix[i, j] for i, j in zip(rows, columns, strict=True))
    return total


def is_stable(matrix: np.ndarray) -> np.ndarray:
    """The Routh-Hurwitz criterion, for three or four states."""
    n = len(matrix)
    a = [(-1) ** k * sum(minor(matrix, rows) for rows in combinations(range(n), k)) for k in range(1, n + 1)]
    a4 = a[3] if n == 4 else 0
    return (np.array(a) > 0).all(axis=0) & ((a[0] * a[1] - a[2]) * a[2] > a[0] ** 2 * a4)


@dataclass(frozen=True)
class Theory:
    equilibria: np.ndarray  # (candidate, state, point)
    stable: np.ndarray  # (candidate, point)
    n_equilibria: np.ndarray
    regime: np.ndarray
    allowed: dict[str, np.ndarray]  # where each outcome is possible, from a start with some infection


def predict(model: Model, p: Parameters) -> Theory:
    equilibria = np.array([np.broadcast_arrays(*state) for state in model.equilibria(p)])
    exists = np.asarray((equilibria >= 0).all(axis=1))
    endemic = exists & (equilibria[:, model.states.index("I")] > 0)
    stable = np.zeros_like(exists)
    for k, where in enumerate(exists):
        subset = Parameters(**{name: values[where] for name, values in vars(p).items()})
        stable[k, where] = is_stable(jacobian(model, subset, equilibria[k][:, where]))
    allowed: dict[str, Any] = {
        "disease_free": (stable & ~endemic).any(axis=0),
        "endemic": (stable & endemic).any(axis=0),
        "periodic": endemic.any(axis=0) & model.may_cycle,
    }
    regime = np.select(
        [stable.sum(axis=0) > 1, allowed["endemic"], allowed["disease_free"]],
        ["bistable", "endemic", "disease_free"],
        "unstable",
    )
    return Theory(equilibria, stable, exists.sum(axis=0), regime, allowed)
