"""Everything about a dataset but its results. Stores and in-memory datasets are both built from this."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep._store.tiling import Tiling

# Raise this only when an older release would misread or spoil a newer store.
FORMAT_VERSION = 3
# The revision of the rules that compute the results. Raise it with any change that gives some spec other stored values
# beyond the solver's tolerance, other labels or other default variables. Tiles of two revisions never share a store.
RULES_REVISION = 2

# The dataset's attributes. A store of format 1 or 2 has no revision, which differs from every one.
FORMAT_KEY, REVISION_KEY, VERSION_KEY, SPEC_KEY = "episweep_format", "episweep_revision", "episweep_version", "spec"
# A text coordinate repeats its values in this attribute, for the Zarr readers that cannot open its type.
LABELS_KEY = "labels"

# The dimension along which draws lie.
SAMPLE = "sample"
# What a label reads as until it is written. It is not empty, as a name that lacks an index has the empty label.
UNWRITTEN = "\ufffd"


@dataclass(frozen=True, eq=False)
class Coordinate:
    """The values along the dimension of the same name, or else `along` another."""

    name: str
    values: np.ndarray
    attrs: dict[str, Any]
    along: str | None = None

    @property
    def dim(self) -> str:
        return self.along or self.name

    @property
    def drawn(self) -> bool:
        return self.along == SAMPLE


@dataclass(frozen=True)
class Array:
    """One output. Its dimensions are the axes, then `dims`, whose lengths are `shape`."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    attrs: dict[str, Any]

    @property
    def fill(self) -> float:
        """What a point that has not been computed reads as."""
        return np.nan if np.dtype(self.dtype).kind == "f" else 0


@dataclass(frozen=True)
class Layout:
    axes: tuple[str, ...]
    tiling: Tiling
    coordinates: tuple[Coordinate, ...]
    arrays: dict[str, Array]  # by the name that the engine uses, which has no trailing underscore
    attrs: dict[str, Any]


def free_name(name: str, axes: Collection[str]) -> str:
    """`name`, with underscores added until no axis has it. Case is ignored, as folders on macOS ignore it."""
    taken = {axis.casefold() for axis in axes}
    while name.casefold() in taken:
        name += "_"
    return name


def stored_name(name: str, among: Collection[Any]) -> str | None:
    """The one of `among`, which must hold no axis, that `free_name` made from `name`."""
    return next((str(found) for found in among if str(found).rstrip("_") == name), None)
