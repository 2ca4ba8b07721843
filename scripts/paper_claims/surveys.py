"""Lists the bifurcations that continuation locates on a map, and says where it stopped."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import xarray as xr

import sweep
from paper_claims.figures import Map, run

UNFINISHED = ("lost", "long_period")


@dataclass(frozen=True)
class Survey:
    chart: Map
    # The kind and the place of each point, curve and branch of cycles.
    rows: list[tuple[str, str]]
    # The engine's warnings that its search may be incomplete.
    doubts: list[str]


def survey(chart: Map, side: int) -> Survey:
    ds, axes = run(chart, side), list(chart.axes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rows = list(_along_line(ds, axes) if len(axes) == 1 else _in_plane(ds, axes))
    return Survey(chart, rows, [str(each.message) for each in caught if each.category is UserWarning])


def _along_line(ds: xr.Dataset, axes: list[str]) -> Iterator[tuple[str, str]]:
    for _, point in sweep.bifurcations(ds).iterrows():
        yield _kind(f"`{point.kind}`", [point.direction]), _place(point, axes)
    for branch in _each(sweep.branches(ds, quiet=True), "branch", axes):
        if branch.kind == "cycle":
            yield from _points(branch, axes)
            stabilities = [word for word in branch.stability.values if word != "marginal"]
            yield _kind("cycles", stabilities), _course(branch, axes, turns=False)
        elif branch.end.isin(UNFINISHED).any():
            yield _kind("equilibria", branch.stability.values), _course(branch, axes, turns=False)


def _in_plane(ds: xr.Dataset, axes: list[str]) -> Iterator[tuple[str, str]]:
    curves = _each(sweep.curves(ds, quiet=True), "curve", axes)
    for curve in curves:
        yield _kind(f"`{curve.kind.item()}` curve", curve.direction.values), _course(curve, axes, turns=True)
    # Each lies on several curves.
    yield from dict.fromkeys(row for curve in curves for row in _points(curve, axes))


def _each(found: xr.Dataset, dim: str, axes: list[str]) -> list[xr.Dataset]:
    """Every branch or curve, without its padding."""
    paths = (found.isel({dim: index}) for index in range(found.sizes[dim]))
    return [path.isel(point=path[axes[0]].notnull()) for path in paths]


def _points(path: xr.Dataset, axes: list[str]) -> Iterator[tuple[str, str]]:
    for index in np.flatnonzero(path.bifurcation != ""):
        point = path.isel(point=index)
        yield f"`{point.bifurcation.item()}`", _place(point, axes)


def _kind(name: str, qualities: Iterable[str]) -> str:
    runs = " then ".join(word for word, _ in groupby(filter(None, qualities)))
    return f"{name}, {runs}" if runs else name


def _place(point: xr.Dataset, axes: list[str], digits: int = 6) -> str:
    return ", ".join(f"{name} = {float(point[name]):.{digits}g}" for name in axes)


def _course(path: xr.Dataset, axes: list[str], turns: bool) -> str:
    def end(side: int) -> str:
        reason, place = path.end.values[side], _place(path.isel(point=side), axes, 4)
        if reason in UNFINISHED:
            return f"{place} (**not followed to its end**: `{reason}`)"
        return f"the edge at {place}" if reason == "edge" else f"the `{reason}` point"

    if (path.end == "closed").all():
        return f"a closed loop through {_place(path.isel(point=0), axes, 4)}"
    words, across = f"from {end(0)} to {end(-1)}", path[axes[0]].values
    # The ends alone would hide how far such a curve reaches. The turn is only the furthest vertex, hence two digits.
    if turns and 0 < (furthest := int(across.argmax())) < len(across) - 1:
        words += f", turning back near {_place(path.isel(point=furthest), axes, 2)}"
    return words
