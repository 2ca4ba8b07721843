"""Our special points along a line, and our time, beside AUTO's."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
from pandas import DataFrame

import sweep
from benchmarks.continuation import auto, peer
from benchmarks.continuation.auto import Point
from benchmarks.continuation.cases import Case
from benchmarks.report import table
from benchmarks.timing import best_times, one_core

ALL: dict[str, Any] = {"kinds": "all"}
SAME_PERIOD = 1e-2
POINTS = ["Model", "Along", "Kind", "Period", "AUTO", "episweep", "Relative difference"]
TIMES = ["Model", "AUTO's points", "Our points", "NTST a turn", "AUTO's compile, s", "AUTO, s", "episweep, s"]


def compare(cases: list[Case]) -> str:
    """Two Markdown tables: the points, and the warm times on one core."""
    if not auto.installed():
        return f"AUTO-07p is missing. {auto.INSTALL}\n\n{_alone(cases)}"
    points, times = [], []
    for case in cases:
        theirs, (ours, seconds) = peer.measure(case), _ours(case)
        for point in theirs.points:
            value = _nearest(point, ours, case.system.parameter)
            cells = ["missing", ""] if value is None else [f"{value:.9g}", f"{abs(value / point.value - 1):.1e}"]
            points.append([*_cells(case, point), *cells])
        counts = len(theirs.points), len(ours), theirs.mesh
        clocks = theirs.compile_seconds, theirs.seconds, seconds
        times.append([f"`{case.name}`", *map(str, counts), *(f"{clock:.3g}" for clock in clocks)])
    return f"{table(POINTS, points)}\n\n{table(TIMES, times)}"


def _alone(cases: list[Case]) -> str:
    points, times = [], []
    for case in cases:
        ours, seconds = _ours(case)
        points += [_cells(case, Point(*row)) for row in ours[["kind", case.system.parameter, "period"]].to_numpy()]
        times.append([f"`{case.name}`", str(len(ours)), f"{seconds:.3g}"])
    return f"{table([*POINTS[:4], 'episweep'], points)}\n\n{table(['Model', 'Our points', 'episweep, s'], times)}"


def _ours(case: Case) -> tuple[DataFrame, float]:
    with one_core(), warnings.catch_warnings(action="ignore", category=UserWarning):
        locate = partial(sweep.bifurcations, sweep.run(case.spec(), workers=1, quiet=True), **ALL)
        return locate(), best_times(locate)[0]


def _nearest(point: Point, ours: DataFrame, parameter: str) -> float | None:
    alike = ours[ours["kind"] == point.kind]
    if math.isfinite(point.period):
        alike = alike[np.isclose(alike["period"], point.period, rtol=SAME_PERIOD)]
    return min(alike[parameter], key=lambda value: abs(value - point.value), default=None)


def _cells(case: Case, point: Point) -> list[str]:
    period = "" if math.isnan(point.period) else f"{point.period:.4g}"
    return [f"`{case.name}`", f"`{case.system.parameter}`", f"`{point.kind}`", period, f"{point.value:.9g}"]
