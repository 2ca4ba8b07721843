"""What the page has chosen, and the points that this shows. The map and its spec are both made from these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep._store.layout import SAMPLE
from sweep._store.reading import spread

from .explorer import Explorer

MOST_CELLS = 400  # along a side, which is about one to a pixel
MOST_DOTS = 5000  # that a browser draws promptly


@dataclass(frozen=True)
class View:
    variable: str
    own: dict[str, list[int]]  # the positions to add up on each of the variable's own dimensions
    sides: list[str]  # across, and then up: axes or sampled names
    dims: list[str]  # along which the sides lie
    held: dict[str, int]  # an index on each other axis
    stored: dict[str, np.ndarray]  # indices along the dimensions whose values are the store's
    fresh: dict[str, np.ndarray]  # values along the others, which make this a window to compute

    @property
    def shape(self) -> list[int]:
        return [len((self.stored | self.fresh)[dim]) for dim in self.dims]


def read_view(explorer: Explorer, query: Mapping[str, Any]) -> View:
    """A query that does not fit the store raises ValueError, TypeError or LookupError.

    A window over a grid has `count` new values along each of its sides. One over draws picks out those within it.
    """
    variable, sides = str(query["variable"]), [str(name) for name in query["sides"]]
    indices, dims = dict(query.get("indices", ())), list(dict.fromkeys(explorer.dims[name] for name in sides))
    window = {str(name): (float(low), float(high)) for name, (low, high) in query.get("window", ())}
    if len(sides) > 2 or len(set(sides)) < len(sides) or not set(window) <= set(sides) - {explorer.results.scenario}:
        raise ValueError
    if not all(-math.inf < low < high < math.inf for low, high in window.values()):
        raise ValueError
    own = {dim: along[indices.get(dim, 0)].positions for dim, along in explorer.variables[variable].items()}
    held = {dim: range(size)[indices.get(dim, 0)] for dim, size in explorer.results.axes.items() if dim not in dims}

    count = min(max(int(query.get("count", 2)), 2), MOST_CELLS)
    fresh = {} if SAMPLE in dims else {name: _across(explorer, name, *window[name], count) for name in window}
    stored = {dim: _within(explorer, dim, window) for dim in dims if dim not in fresh}
    most = math.isqrt(MOST_DOTS) if SAMPLE in dims else MOST_CELLS
    shown = {dim: each[spread(len(each), most)] for dim, each in stored.items() if dim != SAMPLE}
    if SAMPLE in dims:
        most = MOST_DOTS // max(math.prod(map(len, shown.values())), 1)
        shown[SAMPLE] = stored[SAMPLE][spread(len(stored[SAMPLE]), most)]
    return View(variable, own, sides, dims, held, shown, fresh)


def _across(explorer: Explorer, name: str, low: float, high: float, count: int) -> np.ndarray:
    return (
        np.geomspace(low, high, count) if explorer.results.is_log(name) and low > 0 else np.linspace(low, high, count)
    )


def _within(explorer: Explorer, dim: str, window: Mapping[str, tuple[float, float]]) -> np.ndarray:
    """The indices of the stored values in the window. Numbers rise, and scenarios and draws keep their order."""
    dataset = explorer.results.dataset
    is_sorted = dim in explorer.numeric
    indices = np.unique(dataset[dim].values, return_index=True)[1] if is_sorted else np.arange(dataset.sizes[dim])
    for name, (low, high) in window.items():
        if explorer.dims[name] == dim:
            values = dataset[name].values[indices]
            indices = indices[(low <= values) & (values <= high)]
    return indices
