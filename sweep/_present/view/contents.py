"""What the page is told of a store, and the view on which it opens."""

import math
from dataclasses import replace
from typing import Any

from sweep._analysis.outbreak import outbreak_size
from sweep._spec.spelling import typed_names
from sweep._store.layout import SAMPLE

from .dates import origin, time_names
from .explorer import Explorer

_MOST_LISTED = 20_000  # values of an axis that the page is told
_HUGE = 10**7  # points, beyond which the opening view is chosen from a part of the store
_GLANCE = 100  # values along a side of that part


def contents(explorer: Explorer) -> dict[str, Any]:
    results, dataset = explorer.results, explorer.results.dataset
    return {
        "edition": explorer.edition,
        "title": results.model.get("name") or results.place,
        "spellings": list(typed_names(explorer.spec).items()),
        "origin": origin(explorer),
        "times": time_names(explorer),
        "variables": [
            {
                "name": name,
                "about": dataset[name].attrs.get("long_name", name),
                "dims": [[dim, [each.label for each in along]] for dim, along in choices.items()],
            }
            for name, choices in explorer.variables.items()
        ],
        "axes": [
            {
                "name": name,
                "size": size,
                "isDraws": name == SAMPLE,
                "values": dataset[name].values if size <= _MOST_LISTED else None,
            }
            for name, size in results.axes.items()
        ],
        "sides": [
            {"name": name, "dim": dim, "numeric": name != results.scenario} for name, dim in explorer.dims.items()
        ],
        "opening": _opening(explorer),
    }


def _opening(explorer: Explorer) -> dict[str, Any]:
    results, sizes = explorer.results, explorer.results.axes
    varied = [name for name, dim in explorer.dims.items() if sizes[dim] > 1]
    ranked = sorted(
        varied, key=lambda name: (name == results.scenario, name in explorer.drawn, -sizes[explorer.dims[name]])
    )
    sides = [name for name in varied if name in ranked[:2]]
    indices = results.middles([name for name in sizes if name != SAMPLE])
    infected = explorer.spec.model.infected
    for choices in explorer.variables.values():
        for dim, along in choices.items():
            indices.setdefault(dim, next((i for i, each in enumerate(along) if each.label in infected), 0))

    if math.prod(sizes.values()) > _HUGE:
        kept = {dim: slice(None, None, -(-sizes[dim] // _GLANCE)) for dim in map(explorer.dims.__getitem__, sides)}
        results = replace(results, dataset=results.dataset.isel({dim: indices.get(dim, 0) for dim in sizes} | kept))
    variable = next(iter(explorer.variables))
    if (size := outbreak_size(results)) is not None:
        output, _, label = str(size.name).partition(":")
        variable = str(results[output].name)
        for dim, along in explorer.variables[variable].items():
            whole = (i for i, each in enumerate(along) if each.label in (label, f"total {label}"))
            indices[dim] = next(whole, 0)
    return {"variable": variable, "sides": sides, "indices": list(indices.items()), "window": []}
