"""Events: sudden changes of states or parameters, at given times or when a condition turns true."""

from dataclasses import dataclass

from sweep_kernels.expressions.graph import Node


@dataclass(frozen=True, eq=False)
class Event:
    """Exactly one of `when`, `at` and `every` is given. The times are graphs of parameters that no event changes."""

    name: str
    changes: dict[Node, Node]  # the new value of each state or parameter, from the values just before
    when: Node | None = None  # 1 or 0
    at: tuple[Node, ...] = ()
    every: Node | None = None
    start: Node | None = None  # of `every`; by default one interval after the run's origin
