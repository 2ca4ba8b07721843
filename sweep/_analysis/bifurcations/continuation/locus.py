"""Where a test function is zero, on a surface of solutions over a plane: a curve of bifurcations.

The test's gradient is needed only along the surface, so two differences give it, however many unknowns there are.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Generic

import numpy as np

from .arclength import NoConvergence, S, bordered

NUDGE, CENTRAL_NUDGE = 3e-6, 1e-4
ON_SURFACE, FAR = 1e-7, 0.3  # Distances from it.
NEAR = 5e-3  # A correction shorter than this keeps the gradient.

Test = Callable[[S], float]


@lru_cache(maxsize=8)
def _generic_rows(size: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(2, size))


def surface(jacobian: np.ndarray) -> np.ndarray:
    """Two orthonormal directions (2, unknown) in which the equations stay solved."""
    size = jacobian.shape[1]
    return np.linalg.qr(bordered(jacobian, _generic_rows(size), np.eye(size, 2, 2 - size)))[0].T


class Locus(Generic[S]):
    """`test_near` makes the test for the neighbourhood of a solution. A `faint` one gets central differences."""

    def __init__(
        self,
        base: S,
        test_near: Callable[[S], Test[S]],
        faint: bool = False,
        test: Test[S] | None = None,
        gradient: np.ndarray | None = None,
    ) -> None:
        self._base, self._test_near, self._test, self._faint = base, test_near, test or test_near(base), faint
        value, self.z, self.axes = self._test(base), base.z, base.axes
        if gradient is None:
            ways, nudge = surface(base.jacobian), CENTRAL_NUDGE if faint else NUDGE
            above = np.array([self._test(base.at(base.z + nudge * way)) for way in ways])
            below = np.array([self._test(base.at(base.z - nudge * way)) for way in ways]) if faint else value
            gradient = (above - below) / (nudge * (1 + faint)) @ ways
        self.gradient, size = gradient, np.linalg.norm(gradient)
        self.residual = np.append(base.residual, value / size)
        self.jacobian = np.vstack([base.jacobian, gradient / size])
        self.guide: np.ndarray | None = None  # A gradient that will do for the next corrections.

    @property
    def base(self) -> S:
        """With the last correction."""
        if self._base.z is not self.z:
            self._base.z, self._base.residual = self.z, self.residual[:-1]
        return self._base

    def at(self, z: np.ndarray, near: "Locus[S] | None" = None) -> "Locus[S]":
        """The result lies on the surface, and so may differ from `z`. Off it, the test says little."""
        base = self._base.at(z)
        step = bordered(base.jacobian, surface(base.jacobian), np.append(-base.residual, [0, 0]))
        if not (size := np.linalg.norm(step)) < FAR:
            raise NoConvergence
        if size > ON_SURFACE:
            base = base.at(z + step)
        kept = near.gradient if near is not None and np.linalg.norm(z - near.z) < NEAR else self.guide
        return Locus(base, self._test_near, self._faint, self._test, kept)

    def centred(self, tangent: np.ndarray) -> tuple["Locus[S]", np.ndarray]:
        base, tangent = self.base.centred(tangent)
        if base is self._base:
            return Locus(base, self._test_near, self._faint, gradient=self.gradient), tangent
        # What was computed before the last correction would spoil a forward difference.
        return Locus(base if self._faint else base.at(base.z), self._test_near, self._faint), tangent


def determinant_near(values: np.ndarray) -> Callable[[np.ndarray], float]:
    """The product of some numbers that come in conjugate pairs, over the size here of all but the smallest."""
    usual = np.log(np.maximum(np.sort(np.abs(values))[1:], 1e-300)).sum()

    def product(values: np.ndarray) -> float:
        sizes = np.maximum(np.abs(values), 1e-300)
        return float(np.sign(np.prod(values / sizes).real) * np.exp(np.log(sizes).sum() - usual))

    return product


def pairs_of(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the product of each conjugate pair, and of each two real values."""
    real, upper = values[values.imag == 0].real, values[values.imag > 0]
    first, second = np.triu_indices(len(real), 1)
    return np.append(2 * upper.real, real[first] + real[second]), np.append(
        np.abs(upper) ** 2, real[first] * real[second]
    )


def nearest_pair(values: np.ndarray, total: float, product: float) -> tuple[float, float]:
    """The sum and the product of the pair that is most like the given one. They stay smooth as it turns real."""
    totals, products = pairs_of(values)
    if not len(totals):
        return np.nan, np.nan
    spread, spreads = (np.sqrt((a * a - 4 * b) + 0j) for a, b in ((np.array(total), product), (totals, products)))
    best = np.nan_to_num(np.abs(totals - total) + np.abs(spreads - spread), nan=np.inf).argmin()
    return float(totals[best]), float(products[best])
