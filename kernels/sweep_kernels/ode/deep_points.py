"""What an `Ensemble` keeps for its points in deep troughs, and their passage to and from compressed coordinates."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .symbolic.system import System


class DeepPoints:
    """The ensemble's own arrays hold plain states between calls of the kernel. `which` numbers some of its points."""

    def __init__(self, system: System, y: np.ndarray, inputs: np.ndarray) -> None:
        """`y` and `inputs` are the ensemble's, and are changed in place."""
        self._system, self._compression, self._held = system, system.compression, np.array(system.held)
        self._y, self._plain_inputs = y, inputs
        self._coordinates = np.zeros((y.shape[1], len(self._held)))
        self.inputs = np.zeros((len(system.compressed.inputs), y.shape[1]))

    def _current(self, which: np.ndarray) -> np.ndarray:
        """As (point, held state). The last coordinates know more than `y` does, unless that has been set since."""
        x, z = self._y[np.ix_(self._held, which)].T, self._coordinates[which]
        return np.where(self._compression.expand(z) == x, z, self._compression.compress(x))

    def _keep(self, which: np.ndarray, z: np.ndarray) -> None:
        self._coordinates[which], self._y[np.ix_(self._held, which)] = z, self._compression.expand(z).T

    def lifted(self, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y, sunk, states = self._y.copy(), np.zeros(self._y.shape), np.ix_(self._held, which)
        y[states], sunk[states] = (each.T for each in self._compression.lifted(self._current(which)))
        return y, sunk

    def put(self, which: np.ndarray, y: np.ndarray, sunk: np.ndarray) -> None:
        states = np.ix_(self._held, which)
        self._keep(which, self._compression.compress(y[states].T, sunk[states].T))

    @contextmanager
    def compressed(self, which: np.ndarray) -> Iterator[None]:
        """Within this, `y` holds the points' coordinates, and `inputs` stands in for the ensemble's."""
        shared, states = np.ix_(np.array(self._system.shared_inputs, int), which), np.ix_(self._held, which)
        self.inputs[shared], self._y[states] = self._plain_inputs[shared], self._current(which).T
        yield
        if self._system.restarts:
            self._plain_inputs[shared] = self.inputs[shared]
        self._keep(which, self._y[states].T)

    @contextmanager
    def compressed_records(self, which: np.ndarray, records: np.ndarray, sense: int = 1) -> Iterator[None]:
        """The same for `records` (point, record, quantity) of the states times `sense`."""
        places = np.ix_(which, np.arange(records.shape[1]), self._held)
        records[places] = sense * self._compression.compress(sense * records[places])
        yield
        records[places] = sense * self._compression.expand(sense * records[places])

    def expand_outputs(self, which: np.ndarray, trajectory: np.ndarray, first: np.ndarray, end: np.ndarray) -> None:
        """Those that were saved as coordinates, at the times numbered from `first` up to `end`."""
        kept, times = np.array(self._system.kept, int), np.arange(trajectory.shape[1])
        point, time = np.nonzero((first[:, None] <= times) & (times < end[:, None]))
        columns = np.flatnonzero(np.isin(kept, self._held))
        new = which[point, None], time[:, None], columns
        trajectory[new] = self._compression.expand(trajectory[new], kept[columns].tolist())
