"""Piecewise polynomials as graphs whose size does not depend on the number of pieces."""

import math

import numpy as np

from .graph import ZERO, Node, apply, const
from .series import register


def piecewise(knots: np.ndarray, coefficients: np.ndarray, last: float, x: Node) -> Node:
    """A function of `x` that is constant before the first of the rising `knots`, and is `last` from the last one on.

    `coefficients` is (power, piece), highest power first and about each piece's left knot, as in SciPy's `PPoly`.
    """
    padded = np.pad(coefficients, [(0, 0), (1, 1)])
    padded[-1, -1] = last
    padded[-1, 0] = padded[-1, 1]
    piece = apply("search", register(np.append(knots, math.inf)), x)
    offset = x - apply("lookup", register(np.append(knots[0], knots)), piece)
    result = ZERO
    for row in padded:
        result = result * offset + (const(row[0]) if (row == row[0]).all() else apply("lookup", register(row), piece))
    return result
