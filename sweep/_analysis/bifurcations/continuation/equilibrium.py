"""An equilibrium as the solution of equations in its state and its place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arclength import NoConvergence
from .normal_forms import Derivatives
from .window import Window, nudged

E_FOLDS = 5.0  # By which a population changes in a step of length 1.


@dataclass(frozen=True)
class Face:
    """The unknowns are the `present` free states, and then the place. The `absent` ones stay at zero.

    Populations are taken as logarithms, and their rates per head, so the equilibria without them are no solutions.
    Both lists count among the free states.
    """

    derivatives: Derivatives
    window: Window
    present: Sequence[int]
    absent: Sequence[int]
    scale: np.ndarray  # of each free state

    @property
    def logged(self) -> bool:
        return self.derivatives.field.model.populations

    def at(self, x: np.ndarray, place: np.ndarray) -> "Equilibrium":
        own = x[self.derivatives.field.free][self.present] / self.scale[self.present]
        return Equilibrium(self, np.append(np.log(own) / E_FOLDS if self.logged else own, place))


class Equilibrium:
    def __init__(self, face: Face, z: np.ndarray) -> None:
        self.face, self.z, self.axes = face, z, len(face.window.axes)
        derivatives, present, (places, moves) = face.derivatives, face.present, nudged(z[-self.axes :])
        field, contexts = derivatives.field, face.window.analysis.context(face.window.points(places))
        own = z[: -self.axes]
        free = np.zeros(len(field.free))
        free[present] = face.scale[present] * (np.exp(E_FOLDS * own) if face.logged else own)
        x = np.repeat(field.basis @ free[:, None], places.shape[1], axis=1)
        x[field.pivots] += contexts[len(field.parameters) + 1 :]
        self.x, self.context = x[:, 0], contexts[:, 0]
        self.matrix = derivatives.jacobians(x[:, :1], contexts[:, :1])[0]  # over the free states
        rates = derivatives.rates(x, contexts)
        if not np.isfinite(self.matrix).all() or rates[face.absent].any():
            raise NoConvergence
        self.sizes = face.scale.copy()  # of a change in each free state
        if face.logged:
            self.sizes[present] = E_FOLDS * free[present]
        rates, block = rates[present] / self.sizes[present, None], self.scaled[np.ix_(present, present)]
        self.residual = rates[:, 0]
        block -= np.diag(E_FOLDS * self.residual * face.logged)
        self.jacobian = np.hstack([block, (rates[:, 1:] - rates[:, :1]) / moves])

    @property
    def place(self) -> np.ndarray:
        return self.z[-self.axes :]

    @property
    def sides(self) -> np.ndarray:
        """Of each kink and condition."""
        return self.face.derivatives.sides(self.x[:, None], self.context[:, None])

    @cached_property
    def scaled(self) -> np.ndarray:
        """The matrix in the states over their `sizes`."""
        return self.matrix * self.sizes / self.sizes[:, None]

    def eigenvalues(self, block: Sequence[int]) -> np.ndarray:
        return np.linalg.eigvals(self.matrix[np.ix_(block, block)]).astype(complex)

    def at(self, z: np.ndarray, near: "Equilibrium | None" = None) -> "Equilibrium":
        return Equilibrium(self.face, z)

    def centred(self, tangent: np.ndarray) -> tuple["Equilibrium", np.ndarray]:
        face, free = self.face, np.abs(self.x[self.face.derivatives.field.free])
        wider = face if face.logged else replace(face, scale=np.maximum(face.scale, free))
        ratios = np.append((face.scale / wider.scale)[face.present], np.ones(self.axes))
        return Equilibrium(wider, self.z * ratios), tangent * ratios
