"""Runs of one model in one process share its analysis, and no run may depend on an earlier one."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from running import run, words
from sweep._dynamics import vector_field

SIRS = "S' = m - b*S*I + w*R - m*S; I' = b*S*I - (g + m + d)*I; R' = g*I - (w + m)*R"
VARIED = [
    {"m": 0.02, "w": 0.1, "d": 0.1},
    {"m": 0, "w": 0.1, "d": 0},  # The population is conserved.
    {"m": 0.05, "w": 0.1, "d": 0.1},  # Only a fixed value differs from the first.
    {"m": 0, "w": 0, "d": 0},  # R is a tally.
    {"m": [0, 0.02], "w": 0.1, "d": 0},
]


def sweep_of(values, **keys):
    return run(SIRS, {"b": [0.1, 0.9], "g": 0.2} | values, {"S": 0.99, "I": 0.01}, infected="I", **keys)


@pytest.mark.filterwarnings("ignore")
def test_a_run_after_others_gives_what_it_gives_alone():
    in_turn = [sweep_of(values, t_end=10 + k) for k, values in enumerate(VARIED * 2)]
    for k, (values, shared) in enumerate(zip(VARIED * 2, in_turn, strict=True)):
        vector_field._kept_field.cache_clear()
        xr.testing.assert_identical(sweep_of(values, t_end=10 + k), shared)


def test_each_fixed_value_has_its_own_equilibria():
    for m in 0.02, 0.05, 0.02:
        ds = sweep_of({"m": m, "w": 0.1, "d": 0.1})
        assert words(ds.outcome) == ["disease_free", "endemic"]
        assert_allclose(ds.R0, np.array([0.1, 0.9]) / (0.3 + m))
        assert_allclose(ds.equilibrium.sel(state="S")[1, 1], (0.3 + m) / 0.9)
