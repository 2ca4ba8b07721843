"""Which side of each condition or kink an equilibrium is on. Stability can jump there with no bifurcation."""

import numpy as np

from sweep._analysis.analysis import Analysis
from sweep._analysis.equilibria.sliding.switches import ON
from sweep._dynamics.vector_field import flatten
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import Node, apply, const, dependents, ordered, substitute, symbol
from sweep_kernels.simd.bytecode import Program

ON_BOUNDARY = 0.5


def _steps(roots: list[Node]) -> list[Node]:
    nodes = ordered(roots)
    wraps = [apply("floor", node.args[0] / node.args[1]) for node in nodes if node.op == "mod"]
    return [*(node for node in nodes if node.op in ("lt", "le", "floor")), *wraps]


def _side(step: Node) -> Node:
    """A condition has a third value on its boundary, where an equilibrium slides."""
    if step.op == "floor":
        return step
    level = step.args[1] - step.args[0]
    return apply("where", apply("le", apply("abs", level), ON * magnitudes([level])[0]), ON_BOUNDARY, step)


class Switches:
    """Each function has a row for each switch, and a column for each point."""

    def __init__(self, analysis: Analysis) -> None:
        field, spec = analysis.field, analysis.spec
        # A kink in a state is a condition in the Jacobian.
        kinked = any(node.op in ("min", "max", "abs") for node in dependents(field.rates, field.states))
        steps = _steps([*field.rates, *(flatten(field.jacobian) if kinked else ())])
        varying = dependents(steps, field.states)
        self.of_states = field.program([_side(node) for node in steps if node in varying])
        self._of_context = Program(field.context_symbols, [node for node in steps if node not in varying])
        # An event that moves past another, or past the start of the run, changes the equations at once.
        values = dict(zip(field.parameters, spec.parameters, strict=True))
        times = substitute([time for event in spec.model.events for time in event.at], values)
        moving = dependents(times, map(symbol, spec.varying))
        ends = [*times, const(spec.solver.t_start)]
        orders = [apply("lt", time, other) for time in times if time in moving for other in ends]
        known = {symbol(name): const(value) for name, value in spec.fixed.items()}
        given = _steps(substitute([*spec.parameters, *spec.initial, *orders], known))
        self._of_varying = Program([symbol(name) for name in spec.varying], given)
        self._values = analysis.values

    def of_parameters(self, swept: np.ndarray, context: np.ndarray) -> np.ndarray:
        varying = self._values.completed(dict(zip(self._values.swept, swept, strict=True)), swept.shape[1])
        return np.vstack([self._of_varying(np.array([*varying.values()])), self._of_context(context)])
