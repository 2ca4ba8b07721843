"""Results kept in memory, which end as the dataset that a store would give."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sweep._store.layout import Layout
from sweep._store.reading import for_xarray
from sweep._support.errors import InputError


class MemoryStore:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        shape = layout.tiling.shape
        try:
            self._values = {name: np.empty(shape + array.shape, array.dtype) for name, array in layout.arrays.items()}
        except (MemoryError, ValueError):
            raise InputError(
                f"store: the results of {layout.tiling.points:,} points do not fit in memory. "
                "Give a store, such as store='out.zarr'."
            ) from None

    def write(self, index: int, blocks: Mapping[str, np.ndarray]) -> None:
        region = self.layout.tiling.region(index)
        for name, values in self._values.items():
            values[region] = blocks[name]

    def recorded(self) -> set[int]:
        """Nothing is left from an earlier run."""
        return set()

    def dataset(self) -> xr.Dataset:
        layout = self.layout
        variables = {
            array.name: (layout.axes + array.dims, self._values[name], array.attrs)
            for name, array in layout.arrays.items()
        }
        coordinates = {each.name: (each.dim, each.values, each.attrs) for each in layout.coordinates}
        return for_xarray(xr.Dataset(variables, coordinates, layout.attrs))
