"""Columns of numbers that graphs refer to, such as the knots and coefficients of a time series.

A graph holds only a column's number, as an ordinary constant, and kernels find the column when they run. So the
numbers in it are data, and machine code does not depend on them. A column is kept for the life of the process.
"""

import hashlib
import math
import threading

import numpy as np

MOST_COLUMNS = 2**20
# The address of each column, for kernels. Pages that are never written take no memory.
DIRECTORY = np.zeros(MOST_COLUMNS, np.int64)

_columns: list[np.ndarray] = []  # Each starts with its length.
_numbers: dict[bytes, int] = {}
_lock = threading.Lock()


def register(values: np.ndarray) -> int:
    """The number of the column that holds these values, of which there is at least one."""
    stored = np.concatenate([[len(values)], values], dtype=np.float64) + 0.0
    stored.flags.writeable = False
    digest = hashlib.sha256(stored.tobytes()).digest()
    with _lock:
        if digest not in _numbers:
            DIRECTORY[len(_columns)] = stored.ctypes.data
            _numbers[digest] = len(_columns)
            _columns.append(stored)
        return _numbers[digest]


def column(number: float) -> np.ndarray:
    return _columns[int(number)][1:]


def search(number: float, x: float) -> float:
    """How many values of a rising column are at most `x`."""
    return x if math.isnan(x) else float(np.searchsorted(column(number), x, side="right"))


def lookup(number: float, index: float) -> float:
    """A column's value at `index`, counted from 0. Beyond an end, it is the value at that end."""
    values = column(number)
    return index if math.isnan(index) else float(values[int(min(max(index, 0), len(values) - 1))])


# These come first in every process, so machine code may hold their numbers.
LOWEST_POWER_OF_TEN, LOWEST_POWER_OF_TWO = -307, -1022
POWERS_OF_TEN = register(np.array([float(f"1e{n}") for n in range(LOWEST_POWER_OF_TEN, 309)]))
POWERS_OF_TWO = register(np.ldexp(1.0, np.arange(LOWEST_POWER_OF_TWO, 1024)))
FACTORIALS = register(np.array([*(float(math.factorial(n)) for n in range(171)), math.inf]))
