"""Reruns a paper's numerical examples, and draws its maps."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import sweep


@dataclass(frozen=True)
class Example:
    name: str
    reported: str
    model: str
    parameters: Mapping[str, float]
    start: Mapping[str, float]
    t_end: float
    # Further starts for the phase portrait, as a grid.
    portrait: Mapping[str, list[float]]


@dataclass(frozen=True)
class Map:
    name: str
    kind: str
    model: str
    # Each parameter or `initial_<state>` that is swept: its ends and scale.
    axes: Mapping[str, tuple[float, float, str]]
    fixed: Mapping[str, float] | None = None


VARIABLES = {
    "threshold": ["R0"],
    "outcome": ["outcome"],
    "bifurcation": ["n_equilibria", "equilibrium", "stability", "growth_rate", "frequency", "regime"],
}


def rerun(example: Example, file: Path) -> xr.Dataset:
    """Draws the time series beside the phase portrait, and returns the results from the example's own start."""

    def run(initial: Mapping[str, Any]) -> xr.Dataset:
        return sweep.run(
            model={"name": example.model},
            parameters=example.parameters,
            initial=initial,
            solver={"t_end": example.t_end},
            # Closer at first, where the orbits move fastest.
            output={"times": example.t_end * np.linspace(0, 1, 2001) ** 2},
            quiet=True,
        )

    ds = run(example.start)
    figure = Figure((12, 4.8), layout="constrained")
    figure.suptitle(f"{example.model}: {example.name}")
    left, right = figure.subplots(1, 2)
    # A tally grows without end, and would flatten the other curves.
    sweep.plot(ds.sel(state=ds.equilibrium.notnull().any("branch")), kind="series", ax=left)
    sweep.plot(run({**example.start, **example.portrait}).sel(state=["S", "I"]), kind="phase", ax=right)
    figure.savefig(file, dpi=150)
    return ds


def run(chart: Map, side: int) -> xr.Dataset:
    tables: dict[str, dict[str, Any]] = {"parameters": dict(chart.fixed or {}), "initial": {}}
    for name, (start, stop, scale) in chart.axes.items():
        table = tables["initial" if name.startswith("initial_") else "parameters"]
        table[name.removeprefix("initial_")] = {"start": start, "stop": stop, "num": side, "scale": scale}
    return sweep.run(model={"name": chart.model}, output={"variables": VARIABLES[chart.kind]}, quiet=True, **tables)


def draw(chart: Map, side: int, file: Path) -> None:
    sweep.plot(run(chart, side), file, kind=chart.kind)
