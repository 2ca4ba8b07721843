"""When SBML's events fire, and what each sees of the others."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sbml_files import course, event, saved

NEVER = [0, 0, 0, 0]
# The count of firings at t = 0, 1, 2 and 3, if the trigger counts as true before the start and if it counts as false.
TRIGGERS = {
    "time > 0": ([0, 1, 1, 1], [0, 1, 1, 1]),
    "time >= 0": (NEVER, [1, 1, 1, 1]),
    "time >= nought": (NEVER, [1, 1, 1, 1]),
    "time > -two": (NEVER, [1, 1, 1, 1]),
    "time > 2": ([0, 0, 0, 1], [0, 0, 0, 1]),
    "two <= clock": ([0, 0, 1, 1], [0, 0, 1, 1]),
    "time == 2": ([0, 0, 1, 1], [0, 0, 1, 1]),
    "2*time == 4": ([0, 0, 1, 1], [0, 0, 1, 1]),
    "time != 1": ([0, 0, 1, 1], [1, 1, 2, 2]),
    "time - two > 0": ([0, 0, 0, 1], [0, 0, 0, 1]),
    "3*time > 0": ([0, 1, 1, 1], [0, 1, 1, 1]),
    "time <= 0": (NEVER, [1, 1, 1, 1]),
    "time > 1 && time < 2": ([0, 0, 1, 1], [0, 0, 1, 1]),
    "time < 0.5 || !(time <= 2)": ([0, 0, 0, 1], [1, 1, 1, 2]),
    "floor(time) == 2": ([0, 0, 1, 1], [0, 0, 1, 1]),
    "x > 0": ([0, 1, 1, 1], [0, 1, 1, 1]),
    "x < 0.5 || x > 2.5": ([0, 0, 0, 1], [1, 1, 1, 2]),
    "time": ([0, 1, 1, 1], [0, 1, 1, 1]),
    "true": (NEVER, [1, 1, 1, 1]),
    "nought": (NEVER, NEVER),
}


@pytest.mark.parametrize("initial", [True, False])
def test_triggers(tmp_path, initial):
    counts = {f"n{i}": trigger for i, trigger in enumerate(TRIGGERS)}
    path = saved(
        tmp_path,
        parameters={"x": 0, "two": 2, "nought": 0, "clock": None} | dict.fromkeys(counts, 0),
        rules={"clock": "time"},
        rates={"x": 1},
        events=[event(f"e{name}", trigger, {name: f"{name} + 1"}, initial) for name, trigger in counts.items()],
    )
    found = course(path, counts, [0, 1, 2, 3])
    assert {counts[name]: list(found[name]) for name in counts} == {k: v[not initial] for k, v in TRIGGERS.items()}


def final(folder, events, **tables):
    path = saved(folder, parameters={"a": 1, "b": 2, "c": 0, "one": 1}, events=events)
    return [values[..., -1].tolist() for values in course(path, "abc", [0, 2], **tables).values()]


def test_values_are_from_the_trigger_time(tmp_path):
    events = [event("e", "time >= 1", {"a": "b"}), event("f", "time >= one", {"b": "a"})]
    assert final(tmp_path, events, parameters={"one": [0.5, 1, 1.5]}) == [[1, 2, 2], [1, 1, 2], [0, 0, 0]]


@pytest.mark.parametrize(("early", "expected"), [(True, [7, 1, 0]), (False, [7, 7, 0])])
def test_the_higher_priority_fires_first(tmp_path, early, expected):
    late = event("e", "time >= 1", {"b": "a"}, early=early, priority=1)
    assert final(tmp_path, [late, event("f", "time >= 1", {"a": 7}, priority=2)]) == expected


@pytest.mark.parametrize(("persistent", "fired"), [(True, 2), (False, 1)])
def test_events_that_undo_each_others_triggers(tmp_path, persistent, fired):
    events = [
        event(name, f"time >= 1 && {other} > 0", {own: 0, "c": "c + 1"}, persistent=persistent, early=False)
        for name, own, other in ["eab", "fba"]
    ]
    a, b, c = final(tmp_path, events)
    assert c == fired == [a, b].count(0)


def test_one_event_sets_off_another_at_the_start(tmp_path):
    events = [event("f", "a > 3", {"b": "2*a"}), event("e", "a > 0", {"a": 5}, initial=False)]
    assert final(tmp_path, events) == [5, 10, 0]


def test_a_sawtooth(tmp_path):
    path = saved(tmp_path, parameters={"x": 1}, rates={"x": "-x"}, events=[event("e", "x < 0.5", {"x": 1})])
    times = np.linspace(0, 3, 7)
    assert_allclose(course(path, "x", times)["x"], np.exp(-(times % np.log(2))), rtol=1e-8)


def test_the_initial_values_hold_at_t_start(tmp_path):
    events = [event("e", "time > 1", {"a": 5}), event("f", "time > 1 && time < 9", {"b": 6}, initial=False)]
    path = saved(tmp_path, parameters={"a": 1, "b": 2, "c": None}, initial={"c": "time"}, events=events)
    assert [x[-1] for x in course(path, "abc", [3, 4], solver={"t_start": 3}).values()] == [1, 6, 3]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([event("e", "time > 1", {"a": 1}, delay=2)], "'e' has a delay"),
        ([event("e", "x == 1", {"a": 1})], "equality"),
        ([event("e", "rem(time, 7) == 0", {"a": 1})], "equality"),
        ([event(name, "time > 1", {"a": n}) for n, name in enumerate("ef")], "leaves open which is first"),
        ([event(name, "time > 1", {"a": n}, priority=1) for n, name in enumerate("ef")], "priorities"),
        ([event(name, "time > 1", {"a": n}, priority=f"{n}*x") for n, name in enumerate("ef")], "priorities"),
    ],
)
def test_refusals(tmp_path, events, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.new(saved(tmp_path, parameters={"a": 0, "x": 0}, rates={"x": 1}, events=events))
