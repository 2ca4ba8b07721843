"""A point whose values change the tallies or the conserved totals is labelled as it would be alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from benchmarks.accuracy.scores import flat
from sweep._analysis.analysis import Analysis
from sweep._spec import load

FATAL = "S' = w*R - b*S*I\nI' = b*S*I - I\nR' = (1 - f)*I - w*R\nD' = f*I"
VITAL = "N = S + I\nS' = a*N - b*S*I + I - d*S\nI' = b*S*I - I - d*I"


def tables(equations, parameters, variables=("regime", "equilibrium"), **more):
    model, start = {"equations": equations, "infected": ["I"]}, {"S": 0.99, "I": 0.01}
    given = {"model": model, "parameters": parameters, "initial": start, "solver": {"t_end": 1}}
    return given | {"output": {"variables": list(variables)}} | more


@pytest.mark.parametrize(
    ("equations", "varied"),
    [
        (FATAL, {"parameters": {"f": [0, 0.1]}}),
        (FATAL, {"samples": {"f": [0, 0.1]}}),
        (FATAL, {"parameters": {"f": 0.1}, "scenarios": {"mild": {"f": 0}, "fatal": {}}}),
        (FATAL, {"parameters": {"f": "1 - lives", "lives": [1, 0.9]}}),
    ],
)
def test_no_deaths_close_the_population(equations, varied):
    ds = sweep.run(tables(equations, {"b": 2, "w": 0.25}), **varied, quiet=True)
    assert flat(ds.regime).tolist() == ["endemic", "disease_free"]
    assert_allclose(ds.equilibrium[0, 1], [0.5, 0.1, 0.4, np.nan])


def test_the_outcome_and_the_run_of_such_a_point_in_any_tile():
    swept = tables(FATAL, {"b": [0.5, 2], "f": [0, 0.1], "w": [0, 0.25]}, ["R0", "final", "regime", "outcome"])
    ds = sweep.run(swept, quiet=True)
    assert (
        flat(ds.outcome).tolist()
        == flat(ds.regime).tolist()
        == ["disease_free"] * 5 + ["endemic"] + ["disease_free"] * 2
    )
    assert ds.equals(sweep.run(swept, tile=3, quiet=True))
    assert ds.final.equals(sweep.run(swept, output={"variables": ["final"]}, quiet=True).final)


def test_births_that_equal_deaths_share_one_analysis():
    rates = np.linspace(0.1, 0.4, 4)
    swept = tables(VITAL, {"b": 2, "a": rates, "d": rates})
    ds = sweep.run(swept, quiet=True)
    assert np.diagonal(flat(ds.regime).reshape(4, 4)).tolist() == ["endemic"] * 4
    assert_allclose(np.diagonal(ds.equilibrium.sel(state="S")[..., 1]), (1 + rates) / 2)
    assert len(list(Analysis(load(swept)).by_structure({"a": rates, "d": rates}, 4))) == 1


def test_births_that_pass_through_a_fixed_rate_of_death():
    ds = sweep.run(tables(VITAL, {"b": 2, "a": [0.1, 0.3], "d": "0.1 + 0.2"}), quiet=True)
    assert flat(ds.regime).tolist() == ["disease_free", "endemic"]


def test_patches_that_are_cut_off_keep_their_own_totals():
    equations = "S' = I - 2*S*I + k*(U - S)\nI' = 2*S*I - I\nU' = k*(S - U)"
    ds = sweep.run(tables(equations, {"k": [0, 1]}), initial={"U": 3}, quiet=True)
    assert flat(ds.regime).tolist() == ["endemic"] * 2
    assert_allclose(ds.equilibrium.sel(state="I")[:, 1], [0.5, 3])
