"""A system of equations, and what the user has said about it. Nothing here shows how it was written."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sweep_kernels.expressions.graph import Node
from sweep_kernels.ode.symbolic.events import Event


class Member(NamedTuple):
    """What a name such as S[child,north] stands for."""

    compartment: str  # S
    at: dict[str, str]  # {"a": "child", "p": "north"}


@dataclass(frozen=True, eq=False)
class Model:
    """In every graph a state or parameter is `symbol(name)`, time is `TIME`, and named expressions are inlined."""

    states: tuple[str, ...]  # in the order of their equations
    rates: tuple[Node, ...]  # one for each state
    parameters: tuple[str, ...]  # in order of first use in the text
    named: dict[str, Node]
    infected: tuple[str, ...]  # in the order of `states`
    new_infections: dict[str, Node]  # empty unless the user overrides the inference
    disease_free: dict[str, Node]  # likewise; of parameters only
    forcing_period: Node | None  # of parameters only
    bounds: dict[str, tuple[float, float]]
    time_unit: str | None
    name: str | None
    nonnegative: bool = False  # as the user gave it; read `populations`
    events: tuple[Event, ...] = ()  # in the order in which they fire at one moment
    indices: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the members of each, without second names
    members: dict[str, Member] = field(default_factory=dict)  # for each indexed state, parameter and named expression
    shapes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the indices of S or C, as in ("a", "b")
    inputs: dict[str, Node] = field(default_factory=dict)  # graphs in time
    strains: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the infected states that carry each
    measured: dict[str, Node] = field(default_factory=dict)  # what observations are compared with, and their spreads

    @property
    def populations(self) -> bool:
        """Whether only states that are not negative are feasible."""
        return self.nonnegative or bool(self.infected)
