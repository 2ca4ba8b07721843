"""Tallies and conserved totals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from sweep._dynamics.structure.connectivity import components
from sweep._dynamics.structure.conservation import Conservation
from sweep._spec import load

SIRS = "S' = w*R - S*I; I' = S*I - I; R' = I - w*R"
BIRTHS = "S' = b*(S + I) - S*I + I - m*S; I' = S*I - I - m*I"


def structure(equations, infected="I", **parameters):
    model = {"equations": equations.replace("; ", "\n")} | ({"infected": infected.split()} if infected else {})
    return Conservation(load(None, model=model, parameters=parameters, solver={"t_end": 1}))


@pytest.mark.parametrize(
    ("equations", "parameters", "tallies", "totals"),
    [
        (SIRS, {"w": 0.1}, [], [[1, 1, 1]]),
        (SIRS, {"w": 0}, [2], []),
        (SIRS, {"w": [0, 1]}, [], [[1, 1, 1]]),
        (SIRS + "; C' = S*I; cost' = C", {"w": 1}, [3, 4], [[1, 1, 1]]),
        (SIRS + "; H' = I - H", {"w": 1}, [], [[1, 1, 1, 0]]),
        (SIRS + " - 1e-17*R", {"w": 1}, [], []),
        (BIRTHS, {"b": 0.1, "m": 0.1}, [], [[1, 1]]),
        (BIRTHS, {"b": "m", "m": [0.1, 0.2]}, [], [[1, 1]]),
        (BIRTHS, {"b": 0.1, "m": [0.1, 0.2]}, [], []),
        ("S' = 0.1*I + 0.2*I - S*exp(I); I' = S*exp(I) - 0.3*I", {}, [], [[1, 1]]),
        ("S' = 2*I - 2*S*I; I' = S*I - I", {}, [], [[1, 2]]),
        ("S' = I - S*Z; I' = S*Z - I; X' = Z - X*I; Z' = X*I - Z", {}, [], [[1, 1, 0, 0], [0, 0, 1, 1]]),
    ],
)
def test_tallies_and_totals(equations, parameters, tallies, totals):
    found = structure(equations, **parameters)
    assert found.tallies == tallies
    assert found.totals.tolist() == totals


def test_an_infected_state_is_no_tally_and_no_pivot():
    found = structure("I' = S; S' = -S")
    assert (found.tallies, found.pivots) == ([], [1])


@pytest.mark.parametrize("seed", range(10))
def test_totals_span_the_left_null_space_of_a_random_network(seed):
    n, flows = 6, 2 + seed % 4
    changes = np.random.default_rng(seed).choice([-2, -1, 1, 2], (n, flows))
    everyone = " + ".join(f"x{i}" for i in range(n))
    rates = [" + ".join(f"({c})*x{k}*N" for k, c in enumerate(row)) for row in changes]
    found = structure("; ".join([f"N = {everyone}", *(f"x{i}' = {rate}" for i, rate in enumerate(rates))]), "")
    assert np.linalg.matrix_rank(found.totals) == null_space(changes.T).shape[1]
    assert_allclose(found.totals @ changes, 0, atol=1e-12)
    assert_allclose(found.totals[:, found.pivots], np.eye(len(found.pivots)))


def test_components():
    linked = np.zeros((4, 4), bool)
    linked[[0, 2, 2, 1], [2, 0, 1, 3]] = True
    assert components(linked) == [[0, 2], [1], [3]]
