"""The `[solver]` and `[output]` tables."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from sweep._spec import fields
from sweep._support.errors import InputError

from .axes import is_axis, read_axis

SOLVER_KEYS = ("t_start", "t_end", "method", "rtol", "atol", "max_steps", "dt", "outcome_steps")
OUTPUT_KEYS = ("times", "dtype", "variables", "states", "flows", "branches", "crossings")
METHODS = ("rk4", "dopri5", "tsit5", "dop853", "rosenbrock", "auto")
MIN_RTOL = 1e-15  # Below a few roundings, no step is ever accepted.
MAX_STEPS = 10**12
MAX_BRANCHES, MAX_CROSSINGS = 256, 100_000


@dataclass(frozen=True)
class Solver:
    """None leaves a choice to the engine."""

    t_start: float
    t_end: float
    method: str
    rtol: float | None
    atol: float | None
    max_steps: int | None
    dt: float | None
    outcome_steps: int | None


@dataclass(frozen=True, eq=False)
class Output:
    times: NDArray[np.float64] | None  # strictly rising, within the run
    dtype: str
    variables: tuple[str, ...] | None  # the names are not checked here
    branches: int = 4
    crossings: int = 50


def read_solver(given: fields.Table) -> tuple[Solver, fields.Table]:
    """The settings, and the same as plain data."""
    given = fields.table(given, "[solver]", SOLVER_KEYS)
    if "t_end" not in given:
        raise InputError("[solver]: 't_end' is missing. Say when the run ends, as in t_end = 100.")
    rtol, atol, dt = (
        fields.positive(given[key], f"[solver] {key}") if key in given else None for key in ("rtol", "atol", "dt")
    )
    max_steps, outcome_steps = (
        fields.count(given[key], f"[solver] {key}", MAX_STEPS) if key in given else None
        for key in ("max_steps", "outcome_steps")
    )
    solver = Solver(
        t_start=fields.number(given.get("t_start", 0), "[solver] t_start"),
        t_end=fields.number(given["t_end"], "[solver] t_end"),
        method=fields.choice(given.get("method", "auto"), "[solver] method", METHODS),
        rtol=rtol,
        atol=atol,
        max_steps=max_steps,
        dt=dt,
        outcome_steps=outcome_steps,
    )
    _check_solver(solver)
    return solver, {key: value for key, value in asdict(solver).items() if value is not None}


def _check_solver(solver: Solver) -> None:
    span = solver.t_end - solver.t_start
    if not 0 < span < math.inf:
        raise fields.wrong(solver.t_end, "[solver] t_end", f"a finite time after t_start = {solver.t_start:g}")
    if solver.rtol is not None and not MIN_RTOL <= solver.rtol < 1:
        raise fields.wrong(solver.rtol, "[solver] rtol", f"at least {MIN_RTOL:g} and less than 1")
    if solver.dt is None:
        if solver.method == "rk4":
            raise InputError("[solver] method: rk4 takes fixed steps. Add dt, or choose an adaptive method.")
        return
    if solver.rtol or solver.atol:
        key = "rtol" if solver.rtol else "atol"
        raise InputError(f"[solver] {key}: dt asks for fixed steps, which have no tolerance. Remove dt or {key}.")
    farthest = max(abs(solver.t_start), abs(solver.t_end))
    if span / solver.dt > MAX_STEPS or farthest + solver.dt == farthest:
        raise InputError(f"[solver] dt: steps of {solver.dt:g} are too small to reach t_end. Raise dt.")


def read_output(given: fields.Table, solver: Solver) -> tuple[Output, fields.Table]:
    """The settings, and the same as plain data."""
    given = fields.table(given, "[output]", OUTPUT_KEYS)
    data: fields.Table = {}
    times = variables = None
    if "times" in given:
        if not is_axis(given["times"]):
            raise fields.wrong(given["times"], "[output] times", "a list, or { start = 0, stop = 100, num = 101 }")
        axis, data["times"] = read_axis("time", given["times"], "[output] times")
        times = axis.values
        _check_times(times, solver)
    if "variables" in given:
        variables = tuple(dict.fromkeys(fields.texts(given["variables"], "[output] variables", '["R0", "final"]')))
        data["variables"] = list(variables)
    if "states" in given:
        data["states"] = list(dict.fromkeys(fields.texts(given["states"], "[output] states", '["I", "prevalence"]')))
        if not data["states"]:
            raise InputError("[output] states: the list is empty. Name a state, or remove the key to store them all.")
    if flows := list(dict.fromkeys(fields.texts(given.get("flows", []), "[output] flows", '["cases"]'))):
        data["flows"] = flows
    dtype = given.get("dtype", "float64")
    if isinstance(dtype, np.dtype | type):
        dtype = np.dtype(dtype).name
    data["dtype"] = fields.choice(dtype, "[output] dtype", ("float32", "float64"))
    data["branches"] = fields.count(given.get("branches", Output.branches), "[output] branches", MAX_BRANCHES)
    crossings = fields.count(given.get("crossings", Output.crossings), "[output] crossings", MAX_CROSSINGS)
    data |= {"crossings": crossings} if "crossings" in given else {}
    return Output(times, data["dtype"], variables, data["branches"], crossings), data


def _check_times(times: NDArray[np.float64], solver: Solver) -> None:
    if (falls := np.flatnonzero(times[1:] < times[:-1])).size:
        raise InputError(f"[output] times: {times[falls[0] + 1]:g} follows {times[falls[0]]:g}. Put them in order.")
    for time in times[0], times[-1]:
        if not solver.t_start <= time <= solver.t_end:
            raise InputError(
                f"[output] times: {time} is outside the run, which goes from {solver.t_start} to {solver.t_end}. "
                "Change the times, or the run under [solver]."
            )
