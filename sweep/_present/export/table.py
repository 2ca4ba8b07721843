"""A sweep as a table, a slab of rows at a time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep._store.layout import free_name
from sweep._store.reading import Results
from sweep._store.tiling import Tiling
from sweep._store.words import meanings

_CELLS_AT_ONCE = 8_000_000  # A few tiles, so that few are read twice.


class Table:
    """The swept names, and then each variable, with a column for each place along its own dimensions."""

    def __init__(self, results: Results, variables: Sequence[str]) -> None:
        self._results, dataset, self._axes = results, results.dataset, list(results.axes)
        of_points = [str(name) for name, each in results["status"].coords.items()]
        self._swept = [*self._axes, *(name for name in of_points if name not in self._axes)]
        self._own = {name: [str(dim) for dim in dataset[name].dims if dim not in self._axes] for name in variables}
        self.rows = math.prod(results.axes.values())
        self.width = len(self._swept) + sum(dataset[name].size // max(self.rows, 1) for name in variables)

    def columns(self) -> list[str]:
        """Such as `final_I`, or `equilibrium_0_I` for branch 0. A name that is taken gets an underscore."""
        dataset, names = self._results.dataset, dict.fromkeys(self._swept)
        for name, dims in self._own.items():
            for labels in itertools.product(*(dataset[dim].values.tolist() for dim in dims)):
                column = "_".join(
                    [name, *(f"{each:.12g}" if isinstance(each, float) else str(each) for each in labels)]
                )
                names[free_name(column, names) if column in names else column] = None
        return list(names)

    def is_ascii(self) -> bool:
        texts = (self._results.dataset[name].values for name in self._swept)
        return all(
            each.isascii()
            for each in itertools.chain(self.columns(), *(t.ravel() for t in texts if t.dtype.kind in "TUO"))
        )

    def slabs(self) -> Iterator[pd.DataFrame]:
        """In the order of the axes, the last varying fastest."""
        results, columns = self._results, self.columns()
        slabs = Tiling.at_most(tuple(results.axes.values()), max(_CELLS_AT_ONCE // self.width, 1))
        for index in range(slabs.count):
            part = results.dataset.isel(dict(zip(self._axes, slabs.region(index), strict=True)))
            sizes = dict(zip(self._axes, slabs.extent(index), strict=True))
            values: list[Any] = [part[name].variable.set_dims(sizes).values.ravel() for name in self._swept]
            for name, dims in self._own.items():
                block = results.load(part[name].variable.set_dims(sizes | {dim: part.sizes[dim] for dim in dims}).data)
                numbers = block.reshape(math.prod(sizes.values()), -1).T
                values += (
                    [_in_words(each, words) for each in numbers] if (words := meanings(part[name])) else [*numbers]
                )
            yield pd.DataFrame(dict(zip(columns, values, strict=True)), copy=False)


def _in_words(codes: np.ndarray, words: dict[int, str]) -> pd.Categorical:
    return pd.Categorical(codes, list(words)).rename_categories(words)
