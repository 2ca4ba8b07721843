"""AUTO's converged points for a case, and its time on the cheapest mesh that comes close to them."""

import contextlib
import math
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.continuation import auto
from benchmarks.continuation.auto import Point
from benchmarks.continuation.cases import Case
from benchmarks.timing import best_times, one_core, seconds

TARGET = 1e-6
TIGHT = 1e-10  # Newton's tolerance for the converged points
MESHES = (3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200)
TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, TIGHT)


@dataclass(frozen=True)
class Peer:
    points: list[Point]
    mesh: int
    seconds: float
    compile_seconds: float


def measure(case: Case) -> Peer:
    """Finding the starts is not timed."""
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        compile_seconds = seconds(partial(auto.build, case.system, folder))
        auto.write_orbits(case.system, case.branches, folder)
        converged = points(case, case.mesh, TIGHT, folder)
        if len(converged) != case.points:
            raise auto.AutoError(f"AUTO should find {case.points} points of {case.name}, and found {converged}")
        mesh, tolerance = _cheapest(case, converged, folder)
        (best,) = best_times(partial(points, case, mesh, tolerance, folder))
    return Peer(converged, mesh, best, compile_seconds)


def points(case: Case, mesh: int, tolerance: float, folder: Path) -> list[Point]:
    return [
        point
        for branch in case.branches
        for point in auto.follow(case.system, branch, case.span, mesh, tolerance, folder)
    ]


def _cheapest(case: Case, converged: list[Point], folder: Path) -> tuple[int, float]:
    """The coarsest mesh, and the loosest tolerance on it, that finds every point to within the target."""

    def suffices(mesh: int, tolerance: float) -> bool:
        with contextlib.suppress(auto.AutoError):
            found = points(case, mesh, tolerance, folder)
            return all(any(_same(point, other) for other in found) for point in converged)
        return False

    for mesh in MESHES:
        if mesh <= case.mesh and suffices(mesh, TOLERANCES[-1]):
            return mesh, next(tolerance for tolerance in TOLERANCES if suffices(mesh, tolerance))
    return case.mesh, TIGHT


def _same(point: Point, other: Point) -> bool:
    return point.kind == other.kind and math.isclose(point.value, other.value, rel_tol=TARGET)
