"""Equilibria along one parameter, linked into branches.

The sweep's grid may be too coarse to tell which equilibrium continues which, so they are solved for again: on a fine
grid, and ever closer to each bifurcation from both sides. Neighbours are then near enough to be linked by distance.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sweep._analysis.analysis import Analysis
from sweep._analysis.equilibria.labels import Stable
from sweep._run.engine import Engine
from sweep._run.variables.declaration import meanings
from sweep._spec import load_stored
from sweep._store.reading import Results
from sweep_kernels.expressions import graph
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop

from .grid.points import Located, distances, typical_size

_FINE_GRID, _MOST_BRANCHES = 600, 32
# Shares of the axis, either side of a bifurcation.
_APPROACH = np.geomspace(1e-6, 1e-2, 25)
# Distances: beyond which two equilibria are on different branches, and within which a branch meets a located point.
_JUMP, _MEETING = 0.5, 0.05


class Node(NamedTuple):
    value: float
    r0: float
    state: tuple[float, ...]  # 0 for a tally


class Link(NamedTuple):
    stability: str
    start: Node
    end: Node


@dataclass(frozen=True)
class Branches:
    analysis: Analysis
    axis: str
    held: dict[str, float]
    reported: dict[str, graph.Node]
    pieces: list[tuple[str, list[Node]]]  # runs of one stability
    points: list[Node]  # the located points, in their order
    unsure: list[Node]  # where the search may have missed an equilibrium

    def evaluator(self, names: Iterable[str]) -> Callable[[list[Node]], np.ndarray]:
        """What gives some states or named expressions at each node, shape (name, node)."""
        spec = self.analysis.spec
        inputs = [*map(graph.symbol, (*spec.model.states, *spec.model.parameters)), graph.TIME]
        program = Program(inputs, [self.reported[name] for name in names])

        def evaluate(nodes: list[Node]) -> np.ndarray:
            swept = _along(self.axis, np.array([node.value for node in nodes]), self.held)
            parameters = self.analysis.at_end(self.analysis.values.at(swept, len(nodes))).parameters
            states = np.transpose([node.state for node in nodes])
            return program(np.vstack([states, parameters, self.analysis.settling.final_time(parameters)]))

        return evaluate


def _along(axis: str, values: np.ndarray, held: dict[str, float]) -> dict[str, np.ndarray]:
    return {name: np.full(len(values), value) for name, value in held.items()} | {axis: values}


def follow(selection: Results, located: Located) -> Branches:
    """`selection` has one axis."""
    (axis,) = selection.axes
    wanted = ["equilibrium", "stability", "n_equilibria", *(["R0"] if "R0" in selection else [])]
    spec = load_stored(selection.tables(), output={"variables": wanted, "times": None, "branches": _MOST_BRANCHES})
    engine = Engine(replace(spec, reported={name: graph.symbol(name) for name in spec.model.states}))
    special = located.places[:, 0]
    grid = _grid(np.unique(selection.dataset[axis].values), special, selection.is_log(axis))
    values = np.concatenate([grid, special])
    held = {name: selection.numbers(name).item() for name in spec.swept if name != axis}
    found = engine.compute(_along(axis, values, held), len(values), Stop())
    r0 = found.get("R0", np.zeros(len(values)))

    words = meanings(Stable)
    columns = [
        [(words[code], _node(value, r, x)) for code, x in zip(codes, states, strict=True) if code]
        for value, r, codes, states in zip(grid, r0, found["stability"], found["equilibrium"], strict=False)
    ]
    points = list(map(_node, special, r0[len(grid) :], located.states))
    size = typical_size(found["equilibrium"])
    links: list[Link] = []
    for cell in range(len(grid) - 1):
        within = [point for point in points if grid[cell] < point.value < grid[cell + 1]]
        links += _links(columns[cell], columns[cell + 1], within, size)
    unsure = [Node(grid[i], r0[i], ()) for i in np.flatnonzero(found["n_equilibria"][: len(grid)] < 0)]
    return Branches(engine.analysis, axis, held, spec.reported, _chained(links), points, unsure)


def _node(value: float, r0: float, state: np.ndarray) -> Node:
    return Node(float(value), float(r0), tuple(np.nan_to_num(state).tolist()))


def _grid(swept: np.ndarray, special: np.ndarray, log: bool) -> np.ndarray:
    """Values that close in on each `special` one, but leave out the place itself, where branches are not distinct."""
    if log:
        return np.exp(_grid(np.log(swept), np.log(special), False))
    low, high = swept[[0, -1]]
    offsets = (high - low) * _APPROACH
    near = (special[:, None] + np.concatenate([-offsets, offsets])).ravel()
    grid = np.unique(np.concatenate([np.linspace(low, high, _FINE_GRID), near[(low < near) & (near < high)]]))
    return grid[(np.abs(grid[:, None] - special) > 0.99 * offsets[0]).all(axis=1)]


def _links(
    left: list[tuple[str, Node]], right: list[tuple[str, Node]], points: list[Node], size: np.ndarray
) -> Iterator[Link]:
    """The links across one cell. A branch that meets one of `points` ends there, or passes through it."""

    def apart(first: list[Node], second: list[Node]) -> np.ndarray:
        a, b = (np.reshape([node.state for node in nodes], (-1, len(size))) for nodes in (first, second))
        return distances(a, b, size)

    nodes = [node for _, node in left + right]
    gaps = apart(nodes[: len(left)], nodes[len(left) :])
    pairs = [(i, len(left) + j) for i, j in zip(*linear_sum_assignment(gaps**2), strict=True) if gaps[i, j] < _JUMP]
    stability = [word for word, _ in left + right]
    reach = apart(nodes, points)

    def met(index: int) -> Node | None:
        return points[reach[index].argmin()] if (reach[index] < _MEETING).any() else None

    for i, j in pairs:
        if stability[i] == stability[j]:
            yield Link(stability[i], nodes[i], nodes[j])
            continue
        change = met(i) or _midway(nodes[i], nodes[j])
        yield Link(stability[i], nodes[i], change)
        yield Link(stability[j], change, nodes[j])
    for i in sorted(set(range(len(nodes))).difference(*pairs)):
        if point := met(i):
            yield Link(stability[i], nodes[i], point) if i < len(left) else Link(stability[i], point, nodes[i])


def _midway(a: Node, b: Node) -> Node:
    return _node((a.value + b.value) / 2, (a.r0 + b.r0) / 2, np.add(a.state, b.state) / 2)


def _chained(links: list[Link]) -> list[tuple[str, list[Node]]]:
    """Links, which come by rising value, joined into lines so that dashes run on."""
    pieces: list[tuple[str, list[Node]]] = []
    ends: dict[tuple[str, Node], list[Node]] = {}
    for stability, start, end in links:
        piece = ends.pop((stability, start), None)
        if piece is None:
            piece = [start]
            pieces.append((stability, piece))
        piece.append(end)
        ends[stability, end] = piece
    return pieces
