"""Build AUTO-07p's program for a system, run it along branches, and read their special points."""

import math
import os
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.continuation.fortran import source
from benchmarks.continuation.system import System

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib")
INSTALL = "Install it with `apt install auto-07p gfortran`, or build it and set AUTO_DIR."
PERIOD = 11  # AUTO's number for the period among its parameters.
# By AUTO's codes for the types of point. These models' only branch points of equilibria are disease-free.
KINDS = {1: "transcritical", 2: "fold", 3: "hopf", 5: "cycle_fold", 7: "period_doubling", 8: "torus"}
UNFINISHED = (9, -9)  # out of steps, and no convergence
COMMON = {"NCOL": 4, "IAD": 3, "IADS": 1, "JAC": 1, "ILP": 1, "ISP": 2, "MXBF": 0, "NMX": 500, "NPR": 500, "IID": 0}
COMMON |= {"ITMX": 20, "ITNW": 7, "NWTN": 3}


@dataclass(frozen=True)
class Start:
    """Roughly an equilibrium, or with a period, the point of a forced cycle at t = 0."""

    value: float
    states: dict[str, float]
    period: int = 0


@dataclass(frozen=True)
class Branch:
    """One run of AUTO."""

    name: str
    start: Start | tuple[str, str]  # or an earlier branch and its point, such as "HB1" or "PD2"
    step: float  # the largest, with the sign of the first
    turns: int = 1  # a multiple of the case's mesh
    homoclinic: float = 0  # the period at which the cycle is taken to have met its saddle
    constants: dict[str, object] = field(default_factory=dict)

    @property
    def of_cycles(self) -> bool:
        return not isinstance(self.start, Start) or self.start.period > 0


@dataclass(frozen=True)
class Point:
    kind: str
    value: float
    period: float  # NaN for an equilibrium


class AutoError(RuntimeError):
    pass


def installed() -> bool:
    return (LIBRARY / "main.o").exists() and shutil.which("gfortran") is not None


def build(system: System, folder: Path) -> None:
    (folder / "model.f90").write_text(source(system), "utf-8")
    compiler = ["gfortran", "-O2", "-fopenmp", "model.f90", *sorted(map(str, LIBRARY.glob("*.o"))), "-o", "auto"]
    subprocess.run(compiler, cwd=folder, check=True)


def write_orbits(system: System, branches: tuple[Branch, ...], folder: Path) -> None:
    """The first guess of each branch that starts from a cycle of its own."""
    for branch in branches:
        if isinstance(start := branch.start, Start) and start.period:
            np.savetxt(folder / f"{branch.name}.dat", system.orbit(start.value, start.states, start.period))


def follow(
    system: System, branch: Branch, span: tuple[float, float], mesh: int, tolerance: float, folder: Path
) -> list[Point]:
    """The branch's special points within `span`, on `mesh` intervals a turn."""
    constants = _constants(system, branch, span, mesh, tolerance)
    (folder / "fort.2").write_text("".join(f"{key} = {value!r}\n" for key, value in constants.items()), "utf-8")
    table = folder / f"b.{branch.name}"
    table.unlink(missing_ok=True)
    # Threads only slow AUTO down on systems this small.
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    run = subprocess.run([folder / "auto"], cwd=folder, env=environment, capture_output=True, text=True, check=False)
    lines = table.read_text("utf-8").splitlines() if table.exists() else []
    rows = [row for row in map(str.split, lines) if row and row[0] != "0"]  # Headings are branch 0.
    if run.returncode or not rows or _type(rows[-1]) in UNFINISHED:
        raise AutoError(f"AUTO failed on the branch {branch.name}, with NTST = {constants['NTST']}:\n{run.stdout}")
    points = [
        Point(KINDS[_type(row)], float(row[4]), float(row[-1]) if branch.of_cycles else math.nan)
        for row in rows
        if _type(row) in KINDS
    ]
    if branch.homoclinic and math.isclose(float(rows[-1][-1]), branch.homoclinic, rel_tol=1e-3):
        points.append(Point("homoclinic", float(rows[-1][4]), math.inf))
    return points


def _type(row: list[str]) -> int:
    """The last digit of a row's code, with its sign. The others tell where the branch began."""
    return int(math.fmod(int(row[2]), 10))


def _constants(
    system: System, branch: Branch, span: tuple[float, float], mesh: int, tolerance: float
) -> dict[str, object]:
    start, stops = branch.start, {1: list(span)}
    if branch.homoclinic:
        stops[PERIOD] = [branch.homoclinic]
    constants: dict[str, object] = {**COMMON, "NDIM": len(system.rates), "NTST": mesh * branch.turns}
    constants |= {"IPS": 2, "ICP": [1, PERIOD], "THL": {PERIOD: 0}} if branch.of_cycles else {"IPS": 1, "ICP": [1]}
    constants |= {"DS": branch.step / 10, "DSMAX": abs(branch.step), "DSMIN": 1e-8, "UZSTOP": stops}
    constants |= {"EPSL": tolerance, "EPSU": tolerance, "EPSS": tolerance, "sv": branch.name}
    if not isinstance(start, Start):
        constants |= {"s": start[0], "IRS": start[1], "ISW": -1 if start[1].startswith("PD") else 1}
    elif start.period:
        constants |= {"IRS": 0, "PAR": {1: start.value}, "dat": branch.name}
    else:
        constants |= {"IRS": 0, "PAR": {1: start.value}, "U": dict(enumerate(system.coordinates(start.states), 1))}
    return constants | branch.constants
