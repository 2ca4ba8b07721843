"""Located bifurcation points, as figures use them."""

from dataclasses import dataclass

import numpy as np

from sweep._bifurcations import locate
from sweep._plots.selection import Selection

# A colour and a marker for each kind and direction, in the legend's order.
STYLES = {
    "transcritical, forward": ("#000000", "s"),
    "transcritical, backward": ("#d55e00", "s"),
    "transcritical": ("#666666", "s"),
    "branch point": ("#009e73", "D"),
    "fold": ("#0072b2", "o"),
    "Hopf, supercritical": ("#e69f00", "^"),
    "Hopf, subcritical": ("#7b3294", "v"),
    "Hopf": ("#56b4e9", ">"),
}


@dataclass(frozen=True)
class Located:
    """Each array has a row for each point."""

    kinds: np.ndarray
    names: np.ndarray  # keys of STYLES
    places: np.ndarray  # a column for each axis of the selection
    states: np.ndarray  # a column for each state of the model; NaN for a tally

    @classmethod
    def on(cls, selection: Selection) -> "Located":
        table = locate(selection)
        kinds, directions = table.iloc[:, 0], table.iloc[:, 1]
        words = kinds.replace({"hopf": "Hopf", "branch_point": "branch point"})
        names = [f"{word}, {way}" if way else word for word, way in zip(words, directions, strict=True)]
        states = list(selection.spec.model.states)
        places = table[list(selection.axes)].to_numpy(float)
        return cls(kinds.to_numpy(str), np.array(names, str), places, table[states].to_numpy(float))


def typical_size(states: np.ndarray) -> np.ndarray:
    """For each state, in the last dimension, a size that a branch running off to infinity does not inflate."""
    columns = np.abs(states).reshape(-1, states.shape[-1]).T
    return np.array([np.quantile(each[each > 0], 0.75) if (each > 0).any() else 1.0 for each in columns])


def distances(first: np.ndarray, second: np.ndarray, size: np.ndarray) -> np.ndarray:
    """From each row of `first` to each of `second`: the largest relative difference in any state, from 0 to 1."""
    a, b = np.nan_to_num(first)[:, None], np.nan_to_num(second)[None]
    return (np.abs(a - b) / (np.abs(a) + np.abs(b) + size)).max(axis=-1)
