"""The arrays that kernels take: a row for each quantity and a column for each point."""

import ctypes

import numpy as np

WIDTH = 16  # Lanes of the kernels that serve every model.
CALL_WORDS = 32  # Room for the address and the arguments of a kernel that another kernel calls.


def address(array: np.ndarray) -> int:
    """The same as `array.ctypes.data`, which takes longer than a small kernel runs. In NumPy's C structure, whose
    layout is part of its stable interface, this pointer follows the header that every Python object has."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


def workspace(rows: int, width: int = WIDTH) -> np.ndarray:
    """Zeroed memory for `rows` lane values, aligned to a cache line."""
    memory = np.zeros(rows * width + 8)
    return memory[-address(memory) % 64 // 8 :]


def table(*parts: np.ndarray) -> np.ndarray:
    """Rows of points stacked into one array that a kernel can read. A single part is not copied if it fits.

    Each part is (point,) or (row, point).
    """
    if len(parts) == 1 and parts[0].ndim == 2:
        return np.ascontiguousarray(parts[0], np.float64)
    return np.ascontiguousarray(np.concatenate([x if x.ndim > 1 else x[None] for x in parts]), np.float64)
