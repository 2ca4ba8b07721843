"""The variants in which the integrator is compiled, and where each keeps its vectors."""

from dataclasses import dataclass
from functools import cached_property

from sweep_kernels.expressions.graph import ZERO, Node, dependents
from sweep_kernels.expressions.rewrites import frontier
from sweep_kernels.simd.cpu import register_file

from .rows import FIXED_ROWS
from .symbolic.system import System
from .tableaus import METHODS, Rosenbrock, Taylor
from .taylor.recurrence import STEP

SET_ASIDE = "t", "h", "stop", "steps_left", "last_error"  # What a detour changes, and then puts back.


@dataclass(frozen=True)
class Variant:
    """One variant of the integrator, and the first row of each of its vectors."""

    system: System
    method: str
    fixed: bool
    dense: bool  # whether it can look between steps, for peaks and output times
    watches: bool  # whether it can also find the maxima of a watched quantity
    width: int

    @cached_property
    def constants(self) -> list[Node]:
        return frontier(self.outputs, [STEP, *self.system.variables])

    @cached_property
    def outputs(self) -> list[Node]:
        """The rates, and then what else a step takes over from the one before."""
        system = self.system
        if isinstance(METHODS[self.method], Taylor):
            return [*system.rates, *system.recurrence.carried.values()]
        return [*system.rates, *[system.side] * (system.side is not ZERO)]

    @cached_property
    def scaled(self) -> list[Node]:
        """The constants that hold the step size."""
        parts = frontier(self.system.rates, self.system.variables)
        varying = dependents(parts, [STEP])
        return [node for node in parts if node in varying]

    @cached_property
    def degree(self) -> int:
        method = METHODS[self.method]
        return method.order if isinstance(method, Taylor) else len(method.dense)

    @cached_property
    def detours(self) -> bool:
        """A series needs none: it is its own interpolant, and is furthest out at the end of the step."""
        return self.dense and not self.fixed and not isinstance(METHODS[self.method], Taylor)

    @cached_property
    def rows(self) -> dict[str, int]:
        n, dense, method = len(self.system.states), int(self.dense), METHODS[self.method]
        followed = self.system.followed
        sizes = {
            "y": n,
            "slope": len(self.outputs),
            "segment": 1,
            "floor": n,
            "constants": len(self.constants),
            "parameters": len(self.system.inputs),
            "peak": followed * dense,
            "peak_time": followed * dense,
            "watched": n * dense,
            "between": (followed + 1) * dense,  # a state between steps, then its time or what is observed there
            "polynomial": n * (self.degree + 1) * (self.dense or bool(self.system.guards)),
            "detour": (1 + len(SET_ASIDE) + n + len(self.outputs)) * self.detours,
            "stages": 0 if isinstance(method, Taylor) else (n + 1) * (len(method.a) + 1),
            "scaled": len(self.scaled),
            "series": 3 * isinstance(method, Taylor),
            "matrix": self.system.linearisation.size if isinstance(method, Rosenbrock) else 0,
            "total": 0,
        }
        starts, row = {}, FIXED_ROWS
        for name, size in sizes.items():
            starts[name], row = row, row + size
        return starts


def lane_width(states: int, method: str, products: bool = False) -> int:
    """Small models need several registers a row to hide latency; large ones need to stay in cache.

    With matrix `products`, two registers share the load of each weight.
    """
    _, register = register_file()
    if method == "rk4" and states <= 3:  # So short a step is one chain of operations that wait for each other.
        return 16
    if states <= 8:
        return 2 * register
    if isinstance(METHODS[method], Taylor):
        return 8 if states <= (512 if products else 16) else register
    return register if states <= 32 else 4
