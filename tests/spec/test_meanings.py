"""Events and lists of infected states that would do something else than they seem to."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep._spec import load, load_stored
from sweep._support.errors import InputError

SIR = {
    "model": {"equations": "S' = -c*beta*S*I\nI' = c*beta*S*I - gamma*I", "infected": ["I"]},
    "parameters": {"c": 1, "R0": 3, "gamma": 0.25, "beta": "R0*gamma"},
    "initial": {"I": 0.001, "S": "1 - I"},
    "solver": {"t_end": 50},
}
CLOSE, OPEN = {"when": "I > 0.1", "set": {"c": 0.3}}, {"when": "I < 0.01", "set": {"c": 1}}
MASKS, SWEPT = {"scenarios": {"usual": {}, "masks": {"c": 0.5}}}, {"parameters": {"c": [0.5, 1]}}
USUAL = {"c": "usual", "usual": [0.5, 1]}
CARE = {"at": 5, "set": {"gamma": 1}}


def infected(line):
    equations = "N = S + I + X\nS' = -c*beta*S*I/N\nI' = c*beta*S*I/N - gamma*I" + line
    return {"model": {"equations": equations, "infected": ["I", "X"]}}


@pytest.mark.parametrize(
    ("tables", "events", "message"),
    [
        (MASKS, [CLOSE, OPEN], "e1: .* the scenarios give it.*at_start = false"),
        (SWEPT, [OPEN], "the sweep over 'c'"),
        ({"parameters": USUAL}, [OPEN], "the sweep over 'usual'"),
        ({"parameters": {"c": None}, "samples": {"c": [0.5, 0.7]}}, [OPEN], "the sweep over 'c'"),
        (SWEPT, [{"at": [0, 9], "set": {"c": 1}}], "a later time"),
        (SWEPT, [{"every": 7, "start": 0, "set": {"c": 1}}], "a later time"),
        (SWEPT, [{"when": "t > 0", "set": {"c": 1}}], "erases"),
        (SWEPT, [{"at": 0, "set": {"S": 0.5}}, {"when": "S < 0.6", "set": {"c": 1}}], "e1: .*erases"),
        ({"initial": {"I": [0.001, 0.002]}}, [{"at": 0, "set": {"I": 0.1}}], "'initial_I'"),
        (MASKS | {"initial": {"I": [0.001, 0.05]}}, [CLOSE, OPEN], "erases"),
        (MASKS | {"parameters": USUAL}, [OPEN | {"set": {"c": "usual"}}], "the scenarios give"),
        ({"scenarios": {"a": {}, "b": {"c": 0.5, "gamma": 1}}}, [OPEN], "the scenarios give"),
        ({}, [CARE], "'beta' is worked out from 'gamma'.*to the equations.*gamma_0"),
        ({"parameters": {"beta": "R0/days", "days": "1/gamma"}}, [CARE], "'beta' is worked out from 'gamma'"),
        ({"parameters": {"beta": "R0"}, "scenarios": {"a": {}, "b": {"c": "gamma"}}}, [CARE], "'c' is worked out"),
        ({}, [CARE, {"at": 9, "set": {"beta": 1}}], "'beta' is worked out"),
        ({"parameters": {"beta": "R0", "top": "gamma/9"}}, [CARE, {"when": "I > top"}], "'top' is worked out"),
        ({"parameters": {"beta": "R0", "x": "gamma"}}, [CARE, {"at": 9, "set": {"c": "x"}}], "'x' is worked out"),
        ({}, [{"at": [-1, 5], "set": {"c": 0.5}}], "before the run starts"),
        ({}, [{"at": -1, "set": {"I": 0.5}}], "before the run starts"),
        (infected("\nX' = c*beta*S*I/N"), [], "'X' is never left"),
        (infected("\nX' = gamma*I if N > 0 else 0"), [], "'X' is never left"),
        (infected("\nX' = beta*(1 - X)*I"), [], "'X' is never left"),
    ],
)
def test_a_doubt_refuses_a_new_spec_and_not_a_stored_one(tables, events, message):
    events = {f"e{i}": event for i, event in enumerate(events)}
    with pytest.raises(InputError, match=message):
        load(SIR, events=events, **tables)
    assert len(load_stored(SIR, events=events, **tables).model.events) == len(events)


@pytest.mark.parametrize(
    ("tables", "events"),
    [
        ({}, [CLOSE, OPEN]),
        (MASKS, [CLOSE, OPEN | {"at_start": False}]),
        ({"parameters": {"R0": [2, 3]}}, [OPEN | {"set": {"beta": "R0*gamma"}}]),
        (SWEPT, [{"at": 0, "set": {"c": "c/2"}}]),
        ({"parameters": USUAL}, [{"at": 0, "set": {"c": 0.1}}, {"at": 9, "set": {"c": "usual"}}]),
        ({"parameters": {"c": [1, 2], "was": "c"}}, [{"at": 0, "set": {"c": 0}}, {"at": 9, "set": {"c": "was"}}]),
        ({"parameters": {"c": [1, 2], "x": 0}}, [{"at": 0, "set": {"c": 0, "x": "c"}}, {"at": 9, "set": {"c": "x"}}]),
        ({"parameters": {"c": [1, 2], "day": [0, 9]}}, [{"at": "day", "set": {"c": 0.1}}]),
        ({"parameters": {"c": [1, 2], "top": [0, 0.1]}}, [CLOSE | {"when": "I > top"}]),
        ({}, [{"at": 5, "set": {"gamma": 1, "beta": "R0"}}]),
        (
            {"parameters": {"usual": 1, "c": "usual"}},
            [CLOSE | {"set": {"c": "usual/2"}}, {"at": 9, "set": {"usual": 2}}],
        ),
        ({}, [{"at": [-1, 5], "set": {"I": 0.5}}]),
        (infected("\nX' = gamma*I - X"), []),
        (infected(" + S*X\nX' = gamma*I"), []),
    ],
)
def test_what_is_clear_is_accepted_with_no_note(tables, events):
    assert not load(SIR, events={f"e{i}": event for i, event in enumerate(events)}, **tables).notes


def test_the_ways_that_the_refusals_offer_give_what_they_promise():
    ds = sweep.run(
        model={"equations": "x' = c\nfollows = 2*k\ny' = follows\nz' = stays"},
        parameters=USUAL | {"k": "k_0", "k_0": 1, "stays": "2*k_0"},
        events={"open": {"when": "x < 9", "set": {"c": "usual"}}, "change": {"at": 1, "set": {"k": 5}}},
        solver={"t_end": 3},
        output={"variables": ["final"]},
    )
    assert_allclose(ds.final, np.array([[1.5, 22, 6], [3, 22, 6]]))
