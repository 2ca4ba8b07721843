"""The terms in which an output variable is declared. The engine, the planner and the store follow from these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Generic, TypeVar

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.obstacles import Obstacle
from sweep._dynamics.points import Points
from sweep._model.model import Member
from sweep._spec import Spec
from sweep_kernels.ode.ensemble import Ensemble
from sweep_kernels.simd.stop import Stop

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Stage(Generic[Result]):
    """Work on a batch that several variables share. It runs once, after the stages that it `needs`."""

    compute: Callable[["Batch"], Result]
    needs: Callable[[Analysis], tuple["Stage", ...]] = lambda analysis: ()
    matrices: int = 0  # How many of the Jacobian's size it holds for a point, which limits the size of a tile.
    numbers: Callable[[Analysis], int] = lambda analysis: 0  # How many others it holds for a point.
    # The points' status, from the stage's result and their status so far.
    status: Callable[[Result, np.ndarray], np.ndarray] = lambda result, before: before


@dataclass(frozen=True)
class Batch:
    """Some points of a sweep. `batch[stage]` is the result of a stage that has run."""

    analysis: Analysis
    variables: tuple["Variable", ...]
    points: Points
    stop: Stop | None
    results: dict[Stage, Any] = field(default_factory=dict)

    def __getitem__(self, stage: Stage[Result]) -> Result:
        return self.results[stage]


@dataclass(frozen=True)
class Dimension:
    name: str
    size: Callable[[Spec], int]
    coordinate: Callable[[Spec], np.ndarray] | None = None
    in_time_units: int = 0
    groupings: Callable[[Spec], list[tuple[str, list[str]]]] = lambda spec: []  # more coordinates, as name and labels


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    long_name: str
    stage: Stage | None  # what must have run before `compute`
    compute: Callable[[Batch], np.ndarray]  # shape (point, *dims)
    dims: tuple[Dimension, ...] = ()  # after the axes
    meanings: tuple[str, ...] = ()  # of a label's values 0, 1, ...; these numbers are stored, so only append
    in_time_units: int = 0  # the power of the time unit
    dtype: str | Callable[[Spec], str] = "float64"  # a label's is always uint8
    most_states: int | None = None  # of a model for which it is computed, if that is below the limit of all models
    by_default: bool = True
    always: bool = False  # stored even if [output] variables does not name it
    obstacle: Callable[[Analysis], Obstacle | None] = lambda analysis: None
    notes: Callable[[Analysis], Iterable[str]] = lambda analysis: ()  # for the user, when it is stored
    notes_if_unnamed: Callable[[Spec], Iterable[str]] = lambda spec: ()
    observe: Callable[[Ensemble, Spec], None] | None = None  # asks the integration to record something as it goes

    def shape(self, spec: Spec) -> tuple[int, ...]:
        return tuple(dim.size(spec) for dim in self.dims)

    def stored_type(self, spec: Spec) -> str:
        return "uint8" if self.meanings else self.dtype if isinstance(self.dtype, str) else self.dtype(spec)


def meanings(labels: type[IntEnum]) -> tuple[str, ...]:
    return tuple(label.name.lower() for label in labels)


def _state_names(spec: Spec) -> np.ndarray:
    return np.array(list(spec.reported), str)


def _groups(spec: Spec) -> list[tuple[str, list[str]]]:
    if not spec.model.indices:
        return []
    members = [spec.model.members.get(name, Member(name, {})) for name in spec.reported]
    indices = [(index, [member.at.get(index, "") for member in members]) for index in spec.model.indices]
    return [("compartment", [member.compartment for member in members]), *indices]


STATE = Dimension("state", lambda spec: len(spec.reported), _state_names, groupings=_groups)
