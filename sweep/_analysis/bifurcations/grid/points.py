"""The rows of a table of bifurcation points as arrays, and how alike their states are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd


class BifurcationPoints(NamedTuple):
    """Each array has a row for each point."""

    kinds: np.ndarray
    directions: np.ndarray
    places: np.ndarray  # a column for each axis
    states: np.ndarray  # a column for each state of the model; NaN for a tally

    @classmethod
    def of(cls, table: pd.DataFrame, axes: Sequence[str], states: Sequence[str]) -> "BifurcationPoints":
        kinds, directions = (table.iloc[:, column].to_numpy(str) for column in (0, 1))
        return cls(kinds, directions, table[list(axes)].to_numpy(float), table[list(states)].to_numpy(float))


def typical_size(states: np.ndarray) -> np.ndarray:
    """For each state, in the last dimension, a size that a branch running off to infinity does not inflate."""
    columns = np.abs(states).reshape(-1, states.shape[-1]).T
    return np.array([np.quantile(each[each > 0], 0.75) if (each > 0).any() else 1.0 for each in columns])


def distances(first: np.ndarray, second: np.ndarray, size: np.ndarray) -> np.ndarray:
    """From each row of `first` to each of `second`: the largest relative difference in any state, from 0 to 1."""
    a, b = np.nan_to_num(first)[:, None], np.nan_to_num(second)[None]
    return (np.abs(a - b) / (np.abs(a) + np.abs(b) + size)).max(axis=-1)
