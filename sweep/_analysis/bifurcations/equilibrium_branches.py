"""Equilibria along one parameter, linked into branches.

They are solved for on a fine grid, and ever closer to each bifurcation from both sides, so that neighbours are near
enough to be linked by distance. Unlike continuation, this also gives a branch that no known point leads to, one that
lies on the boundary of a condition, and the state that stands for a continuum.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sweep._analysis.equilibria.labels import Stable
from sweep._dynamics.points import Points
from sweep_kernels.expressions import graph
from sweep_kernels.simd.bytecode import Program

from .continuation.window import Window
from .diagrams import Diagrams
from .grid.points import BifurcationPoints, distances, typical_size

_FINE_GRID = 600  # Values: about one for each two pixels.
_APPROACH = np.geomspace(1e-6, 1e-2, 25)  # Shares of the axis, either side of a bifurcation.
# Distances: beyond which two equilibria are on different branches, and within which a branch meets a located point.
_JUMP, _MEETING = 0.5, 0.05


class Node(NamedTuple):
    value: float
    state: tuple[float, ...]  # 0 for a tally


class Link(NamedTuple):
    stability: str
    start: Node
    end: Node


class EquilibriumBranches:
    """`pieces` are runs of one stability, and `points` are the `bifurcations`. At the values `unsure`, the
    search may have missed an equilibrium."""

    @np.errstate(all="ignore")
    def __init__(self, diagrams: Diagrams, window: Window, names: Iterable[str]) -> None:
        """`window` has one axis. `names` are the states or named expressions that `evaluate` gives."""
        (axis,), self._window, spec = window.axes, window, window.analysis.spec
        inputs = [*map(graph.symbol, (*spec.model.states, *spec.model.parameters)), graph.TIME]
        self._program = Program(inputs, [spec.reported[name] for name in names])
        self.bifurcations = BifurcationPoints.of(diagrams.table, [axis.name], spec.model.states)
        self.points = list(map(_node, self.bifurcations.places[:, 0], self.bifurcations.states))
        grid = _grid(axis.grid, self.bifurcations.places[:, 0], axis.log)
        columns, unsure = self._solve(grid)
        states = [node.state for column in columns for _, node in column]
        size, links = typical_size(np.reshape(states, (-1, len(spec.model.states)))), list[Link]()
        for cell in range(len(grid) - 1):
            within = [point for point in self.points if grid[cell] < point.value < grid[cell + 1]]
            links += _links(columns[cell], columns[cell + 1], within, size)
        self.pieces, self.unsure = _chained(links), grid[unsure]

    def _swept(self, values: np.ndarray) -> dict[str, np.ndarray]:
        held = {name: np.full(len(values), value) for name, value in self._window.held.items()}
        return held | {self._window.axes[0].name: values}

    def _starts(self, values: np.ndarray) -> Points:
        return self._window.analysis.values.at(self._swept(values), len(values))

    def _solve(self, grid: np.ndarray) -> tuple[list[list[tuple[str, Node]]], np.ndarray]:
        """The equilibria at each value with their stability, and where that list is not conclusive."""
        columns, unsure = [list[tuple[str, Node]]() for _ in grid], np.zeros(len(grid), bool)
        for analysis, which in self._window.analysis.by_structure(self._swept(grid), len(grid)):
            found, spectra = analysis.equilibria(analysis.at_end(self._starts(grid[which])))
            states, unsure[which] = np.zeros((len(analysis.spec.model.states), len(which))), found.unsure
            for x, spectrum in zip(found.x, spectra, strict=True):
                states[analysis.field.dynamic] = x
                for k in np.flatnonzero(spectrum.label):
                    columns[which[k]].append(
                        (Stable(spectrum.label[k]).name.lower(), _node(grid[which[k]], states[:, k]))
                    )
        return columns, unsure

    def evaluate(self, nodes: list[Node]) -> np.ndarray:
        """Shape (name, node)."""
        analysis, states = self._window.analysis, np.transpose([node.state for node in nodes])
        parameters = analysis.at_end(self._starts(np.array([node.value for node in nodes]))).parameters
        return self._program(np.vstack([states, parameters, analysis.settling.final_time(parameters)]))


def _node(value: float, state: np.ndarray) -> Node:
    return Node(float(value), tuple(np.nan_to_num(state).tolist()))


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
    return _node((a.value + b.value) / 2, np.add(a.state, b.state) / 2)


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
