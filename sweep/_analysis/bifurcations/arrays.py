"""Branches and curves as labelled arrays. Each has points of its own, so the shorter ones are padded."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep._analysis.bifurcations.continuation.solutions import Special
from sweep._store.layout import free_name
from sweep._store.reading import Results
from sweep._support.errors import InputError

from .continuation.window import Axis
from .diagrams import Diagram, Diagrams
from .equilibrium_branches import EquilibriumBranches, Node

Row = dict[str, Any]  # For one branch or curve: its kind and ends, and arrays with a row for each point.


def _opened(results: Results, count: int, what: str) -> Diagrams:
    results = Results(
        results.dataset.isel({name: 0 for name, size in results.axes.items() if size == 1}), results.place
    )
    if len(results.axes) == count and len((diagrams := Diagrams(results)).axes) == count:
        return diagrams
    found = f"the axes here are {', '.join(results.axes)}" if results.axes else "there is no axis here"
    raise InputError(
        f"{results.place}: {what}, and {found}. Hold any others with sel or isel. "
        "sweep.branches takes one parameter, and sweep.curves two."
    )


def _kinds_at(places: np.ndarray, points: Sequence[Special]) -> list[str]:
    kinds = {point.place.tobytes(): point.kind for point in points}
    return [kinds.get(place.tobytes(), "") for place in places]


def branches_of(results: Results, note: Callable[[str], None], quiet: bool) -> xr.Dataset:
    diagrams = _opened(results, 1, "branches lie along one parameter")
    names = diagrams.finder.repeating
    (diagram,) = diagrams.each(note, quiet, list(names.values()))
    (axis,) = diagram.window.axes
    rows = [] if diagrams.finder.forced else _equilibria(EquilibriumBranches(diagrams, diagram.window, names), axis)
    for branch in diagram.branches:
        places = np.array([orbit.place for orbit in branch.orbits])
        kinds = _kinds_at(places, branch.points)
        rows.append(
            {
                "kind": "cycle",
                "end": [str(end) for end in branch.ends],
                "#0": axis.values(places[:, 0]),
                "minimum": [orbit.low for orbit in branch.orbits],
                "maximum": [orbit.high for orbit in branch.orbits],
                "period": [orbit.period for orbit in branch.orbits],
                "multipliers": [orbit.multipliers for orbit in branch.orbits],
                "stability": [orbit.stability for orbit in branch.orbits],
                "bifurcation": kinds,
            }
        )
    layout = {"#0": (), "minimum": ("state",), "maximum": ("state",), "period": (), "multipliers": ("multiplier",)}
    return _dataset(rows, "branch", layout, ("stability", "bifurcation"), diagram, list(names))


def _equilibria(branches: EquilibriumBranches, axis: Axis) -> list[Row]:
    """A branch for each run of one stability."""
    kinds, rows = dict(zip((node.value for node in branches.points), branches.bifurcations.kinds, strict=True)), []

    def end(node: Node) -> str:
        at_edge = abs(axis.places(np.array(node.value)) - 0.5) > 0.5 - 1e-5
        return kinds.get(node.value) or ("edge" if at_edge else "lost")

    for stability, nodes in branches.pieces:
        values = branches.evaluate(nodes).T
        rows.append(
            {
                "kind": "equilibrium",
                "end": [end(nodes[0]), end(nodes[-1])],
                "#0": [node.value for node in nodes],
                "minimum": values,
                "maximum": values,
                "stability": [stability] * len(nodes),
                "bifurcation": [kinds.get(node.value, "") for node in nodes],
            }
        )
    return rows


def curves_of(results: Results, note: Callable[[str], None], quiet: bool) -> xr.Dataset:
    diagrams = _opened(results, 2, "curves lie in a plane of two parameters")
    (diagram,), rows = diagrams.each(note, quiet), list[Row]()
    organising = [point for point in diagram.points if np.isnan(point.period)]
    for curve in diagram.curves:
        solved = np.isfinite(curve.x).all(axis=1)  # The vertices between these only smooth a figure.
        places = curve.places[solved]
        near = [[each.kind for each in organising if np.abs(each.place - place).max() < 1e-6] for place in places]
        row = {"kind": curve.kind, "end": [str(end) for end in curve.ends], "value": curve.x[solved]}
        row |= {f"#{k}": axis.values(places[:, k]) for k, axis in enumerate(diagram.window.axes)}
        row |= {"period": curve.periods[solved], "direction": curve.directions[solved]}
        rows.append(row | {"bifurcation": ["".join(kinds[:1]) for kinds in near]})
    layout = {"#0": (), "#1": (), "value": ("state",), "period": ()}
    return _dataset(rows, "curve", layout, ("direction", "bifurcation"), diagram, diagrams.finder.analysis.field.names)


def _dataset(
    rows: list[Row],
    dim: str,
    numbers: Mapping[str, tuple[str, ...]],
    words: Sequence[str],
    diagram: Diagram,
    states: list[str],
) -> xr.Dataset:
    """`numbers` has the further dimensions of each. An axis keeps its name, and what had that name gives way."""
    axes = {f"#{k}": axis.name for k, axis in enumerate(diagram.window.axes)}

    def named(*names: str) -> list[str]:
        return [axes.get(name) or free_name(name, axes.values()) for name in names]

    length, variables = max((len(row["#0"]) for row in rows), default=0), {}
    for name, dims in {**numbers, **dict.fromkeys(words, ())}.items():
        parts = [np.asarray(row.get(name, np.empty((0,) * (1 + len(dims))))) for row in rows]
        widths = [
            len(states) if each == "state" else max((part.shape[1] for part in parts), default=0) for each in dims
        ]
        fill: Any = "" if name in words else np.nan
        values = np.full(
            (len(rows), length, *widths),
            fill,
            "U20" if name in words else complex if dims == ("multiplier",) else float,
        )
        for padded, part in zip(values, parts, strict=True):
            padded[tuple(map(slice, part.shape))] = part
        variables[named(name)[0]] = named(dim, "point", *dims), values
    variables[named("kind")[0]] = named(dim), np.array([row["kind"] for row in rows], str)
    variables[named("end")[0]] = named(dim, "side"), np.array([row["end"] for row in rows], str).reshape(-1, 2)
    state, side = named("state", "side")
    return xr.Dataset(variables, {state: states, side: ["first", "last"]})
