"""Answers that would be easy to misread. Any other warning fails a test, so silence is tested throughout."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from benchmarks.accuracy.scores import flat

FATAL = """
    N = S + I + R
    S' = m*N - b*S*I/N - m*S + w*R
    I' = b*S*I/N - (0.1 + m + d)*I
    R' = 0.1*I - (m + w)*R
"""


def spec(equations, parameters, **model):
    model |= {"equations": equations, "infected": ["I"]}
    return {"model": model, "parameters": parameters, "initial": {"S": 0.99, "I": 0.01}, "solver": {"t_end": 3}}


@pytest.mark.parametrize(
    ("m", "w", "d", "label"),
    [
        (0.01, 0, 0.02, "undecided"),
        (0, 0.01, 0.02, "undecided"),
        (0.01, 0.01, 0, "endemic"),
        (0, 0, 0.02, "disease_free"),
    ],
)
def test_an_infection_that_can_persist_while_its_hosts_die_out_is_not_disease_free(m, w, d, label):
    ds = sweep.run(
        spec(FATAL, {"b": [0.05, 0.5], "m": m, "w": w, "d": d}), output={"variables": ["regime"]}, quiet=True
    )
    assert flat(ds.regime).tolist() == ["disease_free", label]


def test_r0_has_the_parameters_that_an_event_at_the_start_leaves():
    closed = spec("S' = -b*S*I\nI' = b*S*I - 0.1*I", {"b": 0.5, "T": [-1, 0, 1e-10, 1]})
    events = {"region": {"at": "T", "set": {"b": "b/2"}}}
    assert_allclose(sweep.run(closed, events=events, output={"variables": ["R0"]}, quiet=True).R0, [5, 2.5, 2.5, 5])
    assert "R0 is 2.5." in sweep.model(closed, events=events, parameters={"T": 0})


def test_the_partly_immune_are_expected_to_empty_where_there_are_births():
    equations = "S' = 0.01 - b*S*I - 0.01*S\nI' = b*S*I - 0.11*I\nR' = 0.1*I - 9*R*J - 0.01*R\nJ' = 9*R*J - 0.11*J"
    tables = {"model": {"infected": ["I", "J"]}, "initial": {"R": 0.5}, "output": {"variables": ["R0"]}}
    assert np.isclose(sweep.run(spec(equations, {"b": 0.5}), **tables, quiet=True).R0, 0.5 / 0.11)


def test_a_state_that_pulses_change_cannot_be_held():
    pulsed = spec("S' = 1 - S - b*S*I\nI' = b*S*I - I", {"b": 2}, disease_free={"S": "1"})
    with pytest.raises(sweep.InputError, match="holds S fixed"):
        sweep.run(pulsed, events={"dose": {"every": 1, "set": {"S": "S/2"}}}, output={"variables": ["R0"]}, quiet=True)
