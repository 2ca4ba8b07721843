"""Numba code on lanes does what Python and NumPy do with the same source, or does not compile."""

import numpy as np
import pytest
from numba.core.errors import NumbaError
from numpy.testing import assert_array_equal

from small_kernels import compiled, halved_if_large
from sweep_kernels.simd import cache
from sweep_kernels.simd.cache import Kernel
from sweep_kernels.simd.lanes import Lane, Mask, any_lane, where
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.tables import workspace

WIDTH = 4


def run(function, *rows, results):
    memory = workspace(len(rows) + results, WIDTH)
    memory[: len(rows) * WIDTH] = np.ravel(rows)
    Kernel(compiled(function, WIDTH))(memory)
    return memory[len(rows) * WIDTH :][: results * WIDTH].reshape(results, WIDTH)


def test_plain_python_keeps_its_meaning():
    def arithmetic(a: int, b: int, out: Rows) -> None:
        out[0], out[1], out[2] = 2 * (a or 7), a and b, a // b + a % b
        total = 0
        for i in range(a, 3 * b, b):
            total += i / 4
        out[3] = total

    kernel = Kernel(compiled(njit(arithmetic), WIDTH))
    for a in -7, 0, 5:
        for b in -3, 2:
            found, expected = workspace(4, WIDTH), np.zeros(4)
            kernel(a, b, found)
            arithmetic(a, b, expected)
            assert_array_equal(found[: 4 * WIDTH : WIDTH], expected)


def test_lanes_compare_and_combine_as_arrays_do():
    @njit
    def comparisons(rows: Rows) -> None:
        x, y = rows[0], rows[1]
        rows[2], rows[3] = where(x == y, 1.0, 0.0), where(x != y, 1.0, 0.0)
        rows[4] = where((x >= y) & ~(x > 2), x, -y)
        rows[5] = 1.0 if any_lane(x > 4) else abs(x - y) / 2

    x, y = np.array([[1, 2, 3, np.nan], [1, 5, 2, np.nan]])
    expected = [x == y, x != y, np.where((x >= y) & ~(x > 2), x, -y), abs(x - y) / 2]
    assert_array_equal(run(comparisons, x, y, results=4), expected)


MISUSES = [
    "1.0 if x else 2.0",
    "1.0 if mask else 2.0",
    "1.0 if x > 100 else 2.0",
    "1.0 if x == x else 2.0",
    "1.0 if mask == mask else 2.0",
    "1.0 if mask != mask else 2.0",
    "1.0 if x is x else 2.0",
    "1.0 if mask is True else 2.0",
    "1.0 if rows else 2.0",
    "1.0 if rows == rows else 2.0",
    "1.0 if x in (x, x) else 2.0",
    "where(not mask, 1.0, 2.0)",
    "where(mask and mask, 1.0, 2.0)",
    "where(0 < x < 1, 1.0, 2.0)",
    "where(x, 1.0, 2.0)",
    "x or 7",
    "max(x, x)",
    "float(x)",
    "x + mask",
    "rows[x]",
]


@pytest.mark.parametrize("expression", MISUSES)
def test_misuse_does_not_compile(expression):
    names = {"Lane": Lane, "Mask": Mask, "Rows": Rows, "where": where}
    source = "def misuse(x: Lane, mask: Mask, rows: Rows) -> None:\n    rows[0] = {}"
    exec(source.format(expression), names)
    with pytest.raises(NumbaError):
        njit(names["misuse"])


@pytest.mark.parametrize("name", ["eigenvalues", "newton", "solve", "envelope"])
def test_no_long_loop_is_written_out(name):
    """One that is takes ten times as long to compile. `rolled` keeps it a loop."""
    assert len(cache._machine_code(f"linalg.{name}_kernel:{name}", 16, None)) < 100_000


def test_a_formula_cannot_branch_on_a_lane():
    @njit
    def branching(rows: Rows) -> None:
        rows[1] = halved_if_large(rows[0])

    with pytest.raises(TypeError, match="no truth value"):
        compiled(branching)
