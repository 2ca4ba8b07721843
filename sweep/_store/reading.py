"""Results as an xarray dataset, for the commands that read them."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import dask
import numpy as np
import xarray as xr

from sweep._store.files import Folder
from sweep._store.layout import LABELS_KEY, SAMPLE, SPEC_KEY, UNWRITTEN, stored_name
from sweep._store.lazy import damaged, is_readable, read_directly
from sweep._store.locations import folder_at
from sweep._store.metadata import Seal, require_root
from sweep._support.errors import InputError

Source = str | os.PathLike[str] | xr.Dataset


def _open_dataset(folder: Folder, merged: bool) -> xr.Dataset:
    """With `merged`, the labels come in larger chunks than the rest, which xarray allows only in some operations."""
    seal, _ = Seal.read(folder)
    root = require_root(folder)
    try:
        if root.is_ours and root.results and all(is_readable(root, name) for name in root.results):
            return for_xarray(read_directly(folder, seal, root, merged))
        # A copy that xarray wrote. Only the root document has been checked, so no other metadata is read.
        return for_xarray(xr.open_zarr(**folder.for_zarr(), zarr_format=3, consolidated=True))
    except InputError:
        raise
    except (ValueError, RuntimeError) as error:
        raise damaged(folder.label) from error


class _FlagValues(list[int]):
    """A list that NumPy reads as bytes, so that netCDF gives the attribute its variable's type, as CF asks."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(list(self), dtype or np.uint8)

    def __deepcopy__(self, _: object) -> "_FlagValues":
        return _FlagValues(self)

    def __reduce__(self) -> tuple[type, tuple[list[int]]]:
        return list, (list(self),)  # A pickle needs no episweep.


def for_xarray(dataset: xr.Dataset) -> xr.Dataset:
    """With text coordinates in memory, which `groupby` needs, and of a fixed width, which `idxmax` and `plot` need."""
    for variable in dataset.variables.values():
        if "flag_values" in variable.attrs and variable.dtype == np.uint8:
            variable.attrs = variable.attrs | {"flag_values": _FlagValues(variable.attrs["flag_values"])}
    text = {name: each for name in dataset.coords if (each := dataset.variables[name]).dtype.kind in "TU"}
    # The encoding lets `to_zarr` write them back with no warning, whatever the release of Zarr.
    encoding = {"dtype": np.dtypes.StringDType()}
    if others := {name: each for name, each in text.items() if each.dtype.kind != "U" or each.chunks}:
        dataset = dataset.assign_coords(
            {name: (each.dims, np.array(each.values.tolist(), str), each.attrs) for name, each in others.items()}
        )
    for name in text:
        variable = dataset.variables[name]
        # A selection would leave the repeated labels behind, untrue.
        variable.encoding, variable.attrs = encoding, {k: x for k, x in variable.attrs.items() if k != LABELS_KEY}
    return dataset


def spread(length: int, most: int) -> np.ndarray:
    """Up to `most` indices, evenly spread over `length`."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)


def _unevenness(values: np.ndarray) -> float:
    """The widest gap, as a share of the range."""
    return float(np.diff(values).max() / np.ptp(values))


@dataclass(frozen=True)
class Results:
    """A sweep's dataset, or any selection from it, and the name that messages give it."""

    dataset: xr.Dataset
    place: str

    @classmethod
    def open(cls, source: Source) -> "Results":
        if isinstance(source, xr.DataArray):
            raise InputError(f"dataset: '{source.name}' is a single variable. Pass the whole dataset.")
        if isinstance(source, xr.Dataset):
            return cls(source, "dataset")._with_coordinates()
        return cls.stored(folder_at(source), merged=True)

    @classmethod
    def stored(cls, folder: Folder, merged: bool = False) -> "Results":
        results = cls(_open_dataset(folder, merged), folder.label)._with_coordinates()
        results._check_coordinates()
        return results

    def _with_coordinates(self) -> Self:
        """With all of them in memory, which `groupby` needs."""
        if "status" not in self:
            raise InputError(f"{self.place}: it has no 'status'. Pass the dataset of a sweep, with that variable.")
        lazy = {name: each.variable for name, each in self.dataset.coords.items() if each.chunks}
        loaded = {name: each.copy(data=self.load(each.data)) for name, each in lazy.items()}
        return replace(self, dataset=self.dataset.assign_coords(loaded))

    def _check_coordinates(self) -> None:
        """A chunk that is not there reads as the fill value, which no coordinate has."""
        for name, each in self.dataset.coords.items():
            values = each.values
            fills = [-1] if name == SAMPLE else [UNWRITTEN, ""] if name in each.dims else [UNWRITTEN]
            if (np.isnan(values) if values.dtype.kind == "f" else np.isin(values, fills)).any():
                raise InputError(
                    f"{self.place}: values of '{name}' are missing, as when a run has only just begun. The same "
                    "`sweep run` command writes them, and `sweep info --verify` checks the rest."
                )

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
    def sampled(self) -> list[str]:
        """The names that have draws along `sample`, in the spec's order."""
        found = [str(name) for name, each in self.dataset.coords.items() if each.dims == (SAMPLE,) and name != SAMPLE]
        samples = self._stored_spec.get("samples", {})
        return [name for name in samples.get("ranges") or samples.get("digests") or found if name in found]

    @property
    def scenario(self) -> str | None:
        """The name of the coordinate that holds the scenarios' labels, which may have been selected down to one."""
        text = sorted(str(name) for name, each in self["status"].coords.items() if each.dtype.kind in "TUO")
        name = stored_name("scenario", text)
        # Without scenarios, it may be an index of which one member was selected.
        return name if name and (name in self.axes or "scenarios" in self._stored_spec) else None

    @property
    def scenarios(self) -> list[str]:
        """The labels along the dimension of scenarios, if there is one."""
        return self.dataset[self.scenario].values.tolist() if self.scenario in self.axes else []

    def labels(self, dim: str) -> list[str]:
        """Those of `state` or `event` that the user's selection has kept."""
        return np.atleast_1d(self.dataset[dim].values).tolist() if dim in self.dataset.coords else []

    @property
    def states(self) -> list[str]:
        return self.labels("state")

    @property
    def has_groups(self) -> bool:
        return bool(self._stored_spec.get("indices"))

    @property
    def is_periodic(self) -> bool:
        """Whether the equations are forced, or an event repeats."""
        return "forcing_period" in self.model or any("every" in event for event in self.events.values())

    @property
    def events(self) -> dict[str, Any]:
        """The spec's `[events]` table."""
        return self._stored_spec.get("events", {})

    def numbers(self, name: str) -> xr.DataArray:
        """A swept coordinate as the engine takes it, in which the scenarios are 0, 1, ... in the spec's order."""
        values = self.dataset[name]
        if name != self.scenario:
            return values
        order = {label: float(number) for number, label in enumerate(self._stored_spec.get("scenarios", ()))}
        if unknown := [label for label in values.values.ravel().tolist() if label not in order]:
            raise InputError(f"{self.place}: the spec has no scenario '{unknown[0]}'. Keep the sweep's own labels.")
        return xr.DataArray(np.vectorize(order.__getitem__, [float])(values.values), values.coords, values.dims)

    def is_log(self, axis: str) -> bool:
        """Whether the axis was made with a log scale, or lists values that are closer to one than to a linear one."""
        values = np.unique(self.dataset[axis].values)
        if values[0] <= 0:
            return False
        if self.dataset[axis].attrs.get("scale") == "log":
            return True
        return bool(values[-1] >= 50 * values[0] and _unevenness(np.log(values)) < _unevenness(values) - 0.1)

    def middles(self, axes: list[str]) -> dict[str, int]:
        """The index of the middle value of each of `axes`. Scenarios have no middle, and the first stands for them."""
        return {
            name: 0 if name == self.scenario else int(np.argsort(self.dataset[name].values)[(self.axes[name] - 1) // 2])
            for name in axes
        }

    def across_samples(self) -> Self:
        """The results with every other axis held at its middle."""
        return replace(self, dataset=self.dataset.isel(self.middles([name for name in self.axes if name != SAMPLE])))

    @cached_property
    def _stored_spec(self) -> dict[str, Any]:
        """Parsed once, as it holds the numbers of every matrix and series."""
        return json.loads(self.dataset.attrs.get(SPEC_KEY, "{}"))

    @property
    def model(self) -> dict[str, Any]:
        """The spec's `[model]` table; empty when arithmetic on the dataset has dropped its attributes."""
        return self._stored_spec.get("model", {})

    @property
    def design(self) -> dict[str, Any]:
        """Likewise its `[samples]` table."""
        return self._stored_spec.get("samples", {})

    @property
    def solver(self) -> dict[str, Any]:
        """Likewise its `[solver]` table."""
        return self._stored_spec.get("solver", {})

    def tables(self) -> dict[str, Any]:
        """The spec that made the results, with the draws that the coordinates hold."""
        if SPEC_KEY not in self.dataset.attrs:
            raise InputError(f"{self.place}: the attribute '{SPEC_KEY}' is gone. Pass the sweep's own dataset.")
        tables = json.loads(self.dataset.attrs[SPEC_KEY])
        if "samples" in tables:
            names = tables["samples"].get("ranges") or tables["samples"]["digests"]
            self.require_coordinates(names)
            tables["samples"] = {name: self.dataset[name].values.ravel() for name in names}
        return tables

    def require_coordinates(self, names: Iterable[str]) -> None:
        if missing := [name for name in names if name not in self.dataset.coords]:
            raise InputError(f"{self.place}: the coordinate '{missing[0]}' was dropped. Select without drop=True.")

    def load(self, array: Any) -> np.ndarray:
        """The values of a lazy part of the dataset."""
        try:
            return np.asarray(dask.compute(array)[0])
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise damaged(self.place) from error
