"""Puts one claim to random points that meet its premise."""

import contextlib
import io
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import sweep
from paper_claims.checks import Check, Formula, is_label

# An outcome does not depend on t_end, and the cap keeps a few slow orbits from taking all the time.
SOLVER = {"t_end": 1, "outcome_steps": 20_000}
# Draws have few digits, so that a counter-example is short and yet exactly the point that was tried.
DIGITS = 3
SMALLEST_SEED = 1e-6


@dataclass(frozen=True)
class Space:
    """A built-in model, and the range of each parameter."""

    model: str
    ranges: Mapping[str, tuple[float, float]]
    # The feasible region: these states are not negative, and their sum is at most `capacity`.
    states: str = ""
    capacity: Formula = lambda p: p.A / p.d


@dataclass(frozen=True)
class Claim:
    place: str
    statement: str
    space: Space
    check: Check
    premise: Formula | None = None


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    held: int
    failed: int
    undecided: int
    counter_example: str | None


def try_claim(claim: Claim, points: int, seed: int) -> Verdict:
    rng = np.random.default_rng(seed)
    draws = _parameters(claim, points, rng)
    if "outcome" in claim.check.variables:
        draws = draws.join(_starts(claim.space, draws, rng))
    ds = sweep.run(
        model={"name": claim.space.model},
        samples=draws,
        solver=SOLVER,
        output={"variables": list(claim.check.variables)},
        quiet=True,
    )
    held, failed = _judge(claim.check, ds, ds)
    example = _counter_example(claim, _most_typical(draws[failed])) if failed.any() else None
    return Verdict(claim, int(held.sum()), int(failed.sum()), int((~held & ~failed).sum()), example)


def _judge(check: Check, ds: xr.Dataset, parameters: Any) -> tuple[np.ndarray, np.ndarray]:
    holds, decided = check.judge(ds, parameters)
    decided = decided & is_label(ds.status, "ok")
    return (holds & decided).values, (~holds & decided).values


def _shorten(values: np.ndarray) -> np.ndarray:
    """Rounds positive values down, which keeps a start inside the feasible region."""
    scale = 10.0 ** np.maximum(DIGITS - 1 - np.floor(np.log10(values)), 0)
    return np.floor(values * scale) / scale


def _parameters(claim: Claim, points: int, rng: np.random.Generator) -> pd.DataFrame:
    def column(low: float, high: float) -> np.ndarray:
        if low == high:
            return np.full(points, float(low))
        return _shorten(low * (high / low) ** rng.random(points))

    batches: list[pd.DataFrame] = []
    while sum(map(len, batches)) < points:
        batch = pd.DataFrame({name: column(*ends) for name, ends in claim.space.ranges.items()})
        batches.append(batch if claim.premise is None else batch[claim.premise(batch)])
    return pd.concat(batches, ignore_index=True).head(points)


def _starts(space: Space, draws: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Uniform over the feasible region, but every other start has few infected, as uniform ones seldom do."""
    shares = rng.dirichlet(np.ones(len(space.states) + 1), len(draws))[:, :-1]
    infected = [space.states.index(state) for state in "EI"]
    shares[::2, infected] *= SMALLEST_SEED ** rng.random((len(shares[::2]), 1))
    starts = _shorten(shares * space.capacity(draws).to_numpy()[:, None])
    return pd.DataFrame(starts, columns=[f"initial_{state}" for state in space.states])


def _most_typical(draws: pd.DataFrame) -> dict[str, float]:
    distance = (draws.rank(pct=True) - 0.5).pow(2).sum(axis=1)
    return draws.loc[distance.idxmin()].to_dict()


def _counter_example(claim: Claim, point: dict[str, float]) -> str:
    """Code for the reader, run here to fill in what it prints and to see that it does contradict the claim."""
    parameters = {name: value for name, value in point.items() if name in claim.space.ranges}
    initial = {name.removeprefix("initial_"): value for name, value in point.items() if name not in parameters}
    lines = ["import sweep", "", "ds = sweep.run(", f'    model={{"name": "{claim.space.model}"}},']
    for table, values in {"parameters": parameters, "initial": initial}.items():
        if values:
            entries = ", ".join(f'"{name}": {value:g}' for name, value in values.items())
            lines.append(f"    {table}={{{entries}}},")
    code = "\n".join([*lines, "    quiet=True,", ")", f"print({claim.check.shown})"])
    names: dict[str, Any] = {}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    _, failed = _judge(claim.check, names["ds"], SimpleNamespace(**parameters))
    if not failed:
        raise RuntimeError(f"{claim.place}: this counter-example failed in the sweep, but not alone:\n{code}")
    return f"{code}  # {printed.getvalue().strip()}"
