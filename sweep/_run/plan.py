"""What a sweep will store, and in which tiles. Nothing here grows with the number of points."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np

from sweep._run.engine import Engine, points_at_once
from sweep._run.variables.declaration import Variable
from sweep._spec import Axis, Spec
from sweep._spec.sections.axes import OWN_DIMENSIONS
from sweep._store.layout import (
    FORMAT_KEY,
    FORMAT_VERSION,
    REVISION_KEY,
    RULES_REVISION,
    SAMPLE,
    SPEC_KEY,
    VERSION_KEY,
    Array,
    Coordinate,
    Layout,
    free_name,
)
from sweep._store.tiling import Tiling

# None of these depends on the machine, so that runs on different machines agree on a store's layout.
_TILES_WANTED = 8  # for each part, so that a small sweep still uses several cores
# Below this, a tile's rounds of Python cost more than its points. Parts share it, so that each still gets a tile.
_FEWEST_POINTS, _FEWEST_IN_PARTS = 1024, 256
# Each tile is some 40 files and folders, and clusters have quotas on those. So beyond this many, tiles grow further.
_MANY_TILES, _MOST_GROWTH = 4096, 4
_BATCH_POINTS = 16_384  # smaller tiles are computed together, up to this many points
_LARGEST_CHUNK = 20_000_000  # bytes; a larger one leaves the cache, and gets fresh pages from the system for every tile
_VERSION = version("episweep")


@dataclass(frozen=True)
class Share:
    """The tiles of one part. Parts take turns, so that a costly region of the grid falls to all of them."""

    tiling: Tiling
    part: int  # from 1
    parts: int

    @cached_property
    def tiles(self) -> range:
        return range(self.part - 1, self.tiling.count, self.parts)

    @cached_property
    def points(self) -> int:
        if self.parts == 1:
            return self.tiling.points
        return self.tiling.points_in(self.tiles)


def choose_tiling(
    shape: tuple[int, ...], bytes_per_point: int, cap: int | None = None, parts: int = 1, chunk_bytes_per_point: int = 1
) -> Tiling:
    fewest = max(_FEWEST_POINTS // parts, _FEWEST_IN_PARTS)
    points = max(math.prod(shape) // (_TILES_WANTED * parts), fewest)
    points = max(min(points, points_at_once(bytes_per_point), _LARGEST_CHUNK // chunk_bytes_per_point), 1)
    growth = min(math.ceil(math.prod(shape) / points / max(_MANY_TILES, _TILES_WANTED * parts)), _MOST_GROWTH)
    points = max(min(points * growth, 2 * _LARGEST_CHUNK // chunk_bytes_per_point), 1)
    return Tiling.at_most(shape, min(points, cap or points))


def tiles_at_once(tiling: Tiling, bytes_per_point: int, cap: int | None) -> int:
    """The most that may be computed as one batch. A user's `cap` on a tile's points holds for a batch too."""
    points = min(cap or _BATCH_POINTS, _BATCH_POINTS, points_at_once(bytes_per_point))
    return max(points // math.prod(tiling.extent(0)), 1)


def lay_out(spec: Spec, engine: Engine, tile: int | None = None, parts: int = 1) -> Layout:
    coordinates = [_coordinate(axis) for axis in spec.axes]
    if spec.samples:
        coordinates.append(Coordinate(SAMPLE, np.arange(len(spec.samples[0].values), dtype=np.int64), {}))
    sizes = {each.name: len(each.values) for each in coordinates}
    coordinates += [_coordinate(draws, along=SAMPLE) for draws in spec.samples]
    unit = spec.model.time_unit
    arrays = {
        variable.name: Array(
            name=free_name(variable.name, spec.swept),
            dims=tuple(free_name(dim.name, spec.swept) for dim in variable.dims),
            shape=variable.shape(spec),
            dtype=variable.stored_type(spec),
            attrs=_attributes(variable, unit),
        )
        for variable in engine.variables
    }
    coordinates += _own_coordinates(spec, engine, [array.name for array in arrays.values()])
    attrs = {
        FORMAT_KEY: FORMAT_VERSION,
        REVISION_KEY: RULES_REVISION,
        VERSION_KEY: _VERSION,
        # As text, because netCDF has no nested attributes and users export to it.
        SPEC_KEY: json.dumps(spec.data, ensure_ascii=False, allow_nan=False),
    }
    widest = max(np.dtype(array.dtype).itemsize * math.prod(array.shape) for array in arrays.values())
    tiling = choose_tiling(tuple(sizes.values()), engine.bytes_per_point, tile, parts, widest)
    return Layout(tuple(sizes), tiling, tuple(coordinates), arrays, attrs)


def _coordinate(axis: Axis, along: str | None = None) -> Coordinate:
    values = np.array(axis.labels, str) if axis.labels else axis.values
    return Coordinate(axis.name, values, {"scale": "log"} if axis.log else {}, along)


def _own_coordinates(spec: Spec, engine: Engine, outputs: list[str]) -> Iterator[Coordinate]:
    """Those of the dimensions that follow the axes."""
    dims = {free_name(dim.name, spec.swept): dim for variable in engine.variables for dim in variable.dims}
    taken = [*spec.swept, *outputs, *dims, *OWN_DIMENSIONS]
    for name, dim in dims.items():
        if dim.coordinate:
            yield Coordinate(name, dim.coordinate(spec), _units(spec.model.time_unit, dim.in_time_units))
        for grouping, labels in dim.groupings(spec):
            taken.append(free_name(grouping, taken))
            yield Coordinate(taken[-1], np.array(labels, str), {}, along=name)


def _attributes(variable: Variable, unit: str | None) -> dict[str, Any]:
    attrs: dict[str, Any] = {"long_name": variable.long_name, **_units(unit, variable.in_time_units)}
    if variable.meanings:
        attrs |= {"flag_values": list(range(len(variable.meanings))), "flag_meanings": " ".join(variable.meanings)}
    return attrs


def _units(unit: str | None, power: int) -> dict[str, Any]:
    if not unit or not power:
        return {}
    # xarray would turn numbers in "days" into timedeltas, and those in "day since ..." into dates.
    unit = re.sub(r"(day|hour|minute|second)s$", r"\1", unit.partition("since")[0].strip())
    return {"units": unit if power == 1 else f"1/{unit}"}
