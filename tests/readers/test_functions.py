"""What each spelling of a function means, and how it is shown."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep._model.notation import show
from sweep._readers.equations.functions import MORE_FUNCTIONS
from sweep_kernels.expressions.graph import apply, const, symbol
from sweep_kernels.simd.bytecode import Program

X, Y = symbol("x"), symbol("y")
VALUES = np.array([[-2.7, -2, -0.3, -1e-200, 0, 1e-200, 0.4, 1, 3.2], [3, -3, 2, 1, 0.25, 2, -1.5, 7, -2]])
ELSEWHERE = {"ln": "log", "ceiling": "ceil", "pmin": "minimum", "pmax": "maximum"}


@pytest.mark.parametrize("name", sorted(MORE_FUNCTIONS.keys() - {"factorial"}))
def test_meaning_is_numpys(name):
    arities, build = MORE_FUNCTIONS[name]
    count = max(arities)
    with np.errstate(all="ignore"):
        expected = getattr(np, ELSEWHERE.get(name, name))(*VALUES[:count])
    assert_allclose(Program([X, Y], [build(*[X, Y][:count])])(VALUES)[0], expected, rtol=1e-15)
    folded = [build(*map(const, column)) for column in VALUES[:count].T.tolist()]
    assert_allclose(Program([X, Y], folded)(VALUES)[:, 0], expected, rtol=1e-15)


@pytest.mark.parametrize("name", ["floor", "ceil", "sign", "sinh", "log10", "factorial"])
def test_shown_as_typed(name):
    assert show(Y * MORE_FUNCTIONS[name].build(X + 1)) == f"y*{name}(x + 1)"


def test_a_remainder_keeps_its_own_left_side():
    assert show(-apply("mod", X, 7)) == "-(x % 7)"
    assert show(Y * (apply("mod", X, 7) * X)) == "y*(x % 7)*x"
