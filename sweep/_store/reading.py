"""Results as an xarray dataset, for the commands that read them."""

import json
import os
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr

from sweep._errors import InputError
from sweep._store.files import Folder
from sweep._store.layout import SPEC_KEY, stored_name
from sweep._store.metadata import read_root

Source = str | os.PathLike[str] | xr.Dataset


def open_dataset(folder: Folder) -> xr.Dataset:
    if read_root(folder) is None:
        raise InputError(f"{folder.label}: there is no store here. Give the folder that `sweep run -o` wrote.")
    return xr.open_zarr(folder.path)


@dataclass(frozen=True)
class Results:
    """A sweep's dataset, or any selection from it, and the name that messages give it."""

    dataset: xr.Dataset
    place: str

    @classmethod
    def open(cls, source: Source) -> "Results":
        if isinstance(source, xr.Dataset):
            results = cls(source, "dataset")
        elif isinstance(source, xr.DataArray):
            raise InputError(f"dataset: '{source.name}' is a single variable. Pass the whole dataset.")
        else:
            folder = Folder(source)
            results = cls(open_dataset(folder), folder.label)
        if "status" not in results:
            raise InputError(f"{results.place}: it has no 'status'. Pass the dataset of a sweep, with that variable.")
        return results

    def __contains__(self, output: str) -> bool:
        return stored_name(output, self.dataset.data_vars) is not None

    def __getitem__(self, output: str) -> xr.DataArray:
        """An output by its usual name, even if an axis has taken that."""
        return self.dataset[stored_name(output, self.dataset.data_vars) or output]

    @property
    def axes(self) -> dict[str, int]:
        """The length of each axis."""
        return {str(name): length for name, length in self["status"].sizes.items()}

    @property
    def model(self) -> dict[str, Any]:
        """The spec's `[model]` table; empty when arithmetic on the dataset has dropped its attributes."""
        return json.loads(self.dataset.attrs.get(SPEC_KEY, "{}")).get("model", {})

    def tables(self) -> dict[str, Any]:
        """The spec that made the results."""
        if SPEC_KEY not in self.dataset.attrs:
            raise InputError(f"{self.place}: the attribute '{SPEC_KEY}' is gone. Pass the sweep's own dataset.")
        return json.loads(self.dataset.attrs[SPEC_KEY])

    def load(self, array: Any) -> np.ndarray:
        """The values of a lazy part of the dataset."""
        try:
            return np.asarray(dask.compute(array)[0])
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"{self.place}: a chunk is damaged and cannot be read. Run the sweep again with --overwrite."
            ) from error
