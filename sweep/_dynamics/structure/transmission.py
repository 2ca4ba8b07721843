"""Which infected states keep each other going."""

import numpy as np

from sweep._model import Model
from sweep_kernels.expressions.derivatives import Row, entries, sparse_jacobian
from sweep_kernels.expressions.graph import Node, dependents, fold, ordered, rebuild, symbol
from sweep_kernels.expressions.signs import vanishing

from .connectivity import components
from .force_of_infection import forces_of


def transmission_cycles(model: Model, rows: list[int]) -> tuple[list[list[int]], list[int]]:
    """The sets of infected states that keep each other going, such as the E and I of one strain, and all that do.

    `rows` are the places of the infected among the model's states.
    """
    states, forces, m = [symbol(name) for name in model.states], forces_of(model), len(rows)
    infected = [states[i] for i in rows]
    carriers = [*infected, *forces.symbols]
    direct, bases = (
        sparse_jacobian(_near_zero([forces.roots[i] for i in rows], carriers), carriers, carriers),
        sparse_jacobian(_near_zero(forces.bases, infected), infected, infected),
    )
    by_contact = dependents(entries(direct), states)
    sources = [_reached(bases, columns, m) for columns in np.split(forces.pattern.columns, forces.pattern.starts[1:-1])]
    linked, alone = np.zeros((m, m), bool), set()
    for i, row in enumerate(direct):
        for j, entry in row.items():
            if j < m:
                linked[i, j] = True
            else:
                linked[i] |= sources[j - m]
            if (j == i and entry in by_contact) or (j >= m and sources[j - m][i]):
                alone.add(rows[i])
    groups = [[rows[i] for i in group] for group in components(linked) if len(group) > 1]
    return groups, sorted({*alone, *(i for group in groups for i in group)})


def _near_zero(roots: list[Node], infected: list[Node]) -> list[Node]:
    """With a slope at zero wherever there may be one just above it, as in S*I*(I > 0) or S*I^1.01."""
    small, unknown = vanishing(ordered(roots), infected), symbol("#unknown")

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op in ("lt", "le") and not small.isdisjoint(node.args):
            return unknown
        return args[0] * unknown if node.op == "pow" and node.args[0] in small else rebuild(node, args)

    return fold(roots, visit)


def _reached(bases: list[Row], chosen: np.ndarray, m: int) -> np.ndarray:
    found = np.zeros(m, bool)
    found[[j for k in chosen.tolist() for j in bases[k]]] = True
    return found
