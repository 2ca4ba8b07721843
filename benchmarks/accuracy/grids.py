"""The sweeps that are checked, as tables for `sweep.run`."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np

from benchmarks.accuracy.models import Model, Parameters

Tables = dict[str, dict[str, Any]]
GRIDS = 40
START = (1e-2, 1e2)


def points_of(tables: Tables) -> Parameters:
    """The parameters at every point of a sweep, flattened in the order of its results."""
    names = tables["parameters"]
    grid = np.meshgrid(*names.values(), indexing="ij")
    return Parameters(**{name: values.ravel().astype(np.longdouble) for name, values in zip(names, grid, strict=True)})


def demo(points: int) -> Iterator[Tables]:
    """The sweep of scripts/demo.toml, which has a million points."""
    side = ceil(points**0.5)
    axes = {"beta": np.linspace(0.01, 1.5, side), "gamma": np.linspace(0.1, 2, side)}
    yield {
        "parameters": {"A": 0.74, "d": 0.09, "epsilon": 0.25, "alpha": 0.01, "m": 0.5} | axes,
        "initial": {"S": 0.79, "E": 0.25, "I": 0.01},
    }


def random_grids(model: Model, points: int, rng: np.random.Generator) -> Iterator[Tables]:
    """At least this many points, in grids whose axes and start are drawn log-uniformly."""

    def draw(limits: tuple[float, float], size: int) -> np.ndarray:
        return np.sort(np.exp(rng.uniform(np.log(limits[0]), np.log(limits[1]), size)))

    side = max(2, int((points / GRIDS) ** (1 / len(model.ranges))))
    for _ in range(ceil(points / side ** len(model.ranges))):
        yield {
            "parameters": {name: draw(limits, side) for name, limits in model.ranges.items()},
            "initial": {state: draw(START, 1).item() for state in model.states},
        }
