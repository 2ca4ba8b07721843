"""Run the sweeps, and count the labels that are wrong or undecided."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import ceil

import numpy as np
import xarray as xr

import sweep
from benchmarks.accuracy.grids import Tables, points_of
from benchmarks.accuracy.models import Model, Parameters
from benchmarks.accuracy.orbits import follow
from benchmarks.accuracy.theory import Theory, predict

VARIABLES = ["n_equilibria", "regime", "outcome"]
UNDECIDED = {"n_equilibria": -1, "regime": "undecided", "outcome": "undecided"}


@dataclass
class Score:
    points: int = 0
    followed: int = 0  # outcomes that SciPy settled too
    wrong: Counter[str] = field(default_factory=Counter)
    undecided: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)  # a wrong point for each variable


def flat(variable: xr.DataArray) -> np.ndarray:
    """One value a point, with labels as words."""
    values = variable.values.ravel()
    if "flag_meanings" not in variable.attrs:
        return values
    return np.array(variable.flag_meanings.split())[np.searchsorted(variable.flag_values, values)]


def point(p: Parameters, index: int) -> dict[str, float]:
    return {name: float(values[index]) for name, values in vars(p).items()}


def mistakes(found: dict[str, np.ndarray], theory: Theory) -> dict[str, np.ndarray]:
    """Where a decided value contradicts the closed forms."""
    right = {
        "n_equilibria": found["n_equilibria"] == theory.n_equilibria,
        "regime": found["regime"] == theory.regime,
        "outcome": np.any([(found["outcome"] == name) & where for name, where in theory.allowed.items()], axis=0),
    }
    return {name: ~right[name] & (found[name] != UNDECIDED[name]) for name in VARIABLES}


def score(model: Model, sweeps: Iterable[Tables], share: float, rng: np.random.Generator) -> Score:
    """`share` is the part of the points that SciPy follows, drawn from those with several possible outcomes."""
    total = Score()
    for tables in sweeps:
        ds = sweep.run({"model": {"name": model.name}, "output": {"variables": VARIABLES}, **tables}, quiet=True)
        found = {name: flat(ds[name]) for name in VARIABLES}
        p = points_of(tables)
        theory = predict(model, p)
        wrong = mistakes(found, theory)

        start = np.array([tables["initial"][state] for state in model.states])
        several = np.sum(list(theory.allowed.values()), axis=0) > 1
        candidates = np.flatnonzero(several & (found["outcome"] != "undecided"))
        for k in rng.permutation(candidates)[: ceil(share * ds.status.size)]:
            outcome = follow(model, Parameters(**point(p, k)), start, theory.equilibria[..., k], theory.stable[:, k])
            if outcome != "undecided":
                total.followed += 1
                wrong["outcome"][k] |= outcome != found["outcome"][k]

        total.points += ds.status.size
        for name in VARIABLES:
            total.wrong[name] += int(wrong[name].sum())
            total.undecided[name] += int((found[name] == UNDECIDED[name]).sum())
            if wrong[name].any():
                first = int(wrong[name].argmax())
                total.examples[name] = f"{found[name][first]} at {point(p, first)} from {tables['initial']}"
    return total
