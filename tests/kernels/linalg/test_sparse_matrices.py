"""Sparse matrices and Perron roots, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep._dynamics.structure.connectivity import components
from sweep_kernels.linalg import perron
from sweep_kernels.linalg.sparse import Elimination, Pattern


def random_matrices(seed, n=40, count=19):
    rng = np.random.default_rng(seed)
    linked = rng.random((n, n)) < [0.02, 0.05, 0.2, 1][seed % 4]
    pattern = Pattern([np.flatnonzero(row) for row in linked], n)
    entries = rng.lognormal(0, 2, (pattern.size, count))
    matrices = np.moveaxis(pattern.dense(entries), -1, 0)
    return pattern, entries, matrices, np.abs(np.linalg.eigvals(matrices)).max(axis=1)


@pytest.mark.parametrize("seed", range(8))
def test_elimination_solves_and_its_pivots_tell_an_m_matrix(seed):
    pattern, entries, _, radius = random_matrices(seed)
    elimination, x, shift = Elimination(pattern), np.random.default_rng(seed).random((40, 19)), 2 * radius + 50
    assert_allclose(elimination.solve(elimination.factorise(-entries, shift), shift * x - pattern.times(entries, x)), x)
    for factor in 0.99, 1.01:
        pivots = elimination.pivots(elimination.factorise(-entries, factor * radius))
        assert ((pivots > 0).all(axis=0) == (factor > 1))[radius > 0].all()


@pytest.mark.parametrize("seed", range(8))
def test_a_radius_is_right_or_nan(seed):
    pattern, entries, matrices, radius = random_matrices(seed)
    found = perron.by_powers(lambda data, x: pattern.times(data[0], x), [entries], 40)
    assert np.isfinite(found).any() or seed % 4 < 2  # A sparse one may be a single cycle.
    assert_allclose(found, np.where(np.isnan(found), np.nan, radius), rtol=1e-11)
    assert_allclose([perron.of_matrix(each, components(each != 0)) for each in matrices], radius, rtol=1e-11)
