"""Ranges by their step."""

import json
import math
from decimal import Decimal

import numpy as np
import pytest

from sweep import InputError
from sweep._spec import load
from sweep._spec.sections.axes import read_axis


def values(start, stop, step, **more):
    return read_axis("p", {"start": start, "stop": stop, "step": step, **more}, "p")[0].values.tolist()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0, 0.3, 0.05), [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]),
        ((0, 1, 0.3), [0, 0.3, 0.6, 0.9]),
        ((0.3, -0.15, -0.1), [0.3, 0.2, 0.1, 0, -0.1]),
        ((0, 1, "1/7"), [i / 7 for i in range(8)]),
        ((1e-30, 4e-30, 1e-30), [1e-30, 2e-30, 3e-30, 4e-30]),
        ((0, 0.1 + 0.2, 0.1), [0, 0.1, 0.2, 0.1 + 0.2]),
        ((0, 0.3 - 1e-16, 0.1), [0, 0.1, 0.2, 0.3 - 1e-16]),
        ((0, 0.29999, 0.1), [0, 0.1, 0.2]),
        ((2, 2, 1), [2]),
        ((0, 1, 1e300), [0]),
    ],
)
def test_values(given, expected):
    assert values(*given) == expected


def test_decimals_are_those_that_one_would_type():
    rng = np.random.default_rng(0)
    for _ in range(300):
        unit, count = Decimal(10) ** int(rng.integers(-12, 4)), int(rng.integers(1, 60))
        start, step = int(rng.integers(-(10**6), 10**6)) * unit, int(rng.choice([-1, 1]) * rng.integers(1, 999)) * unit
        expected = [float(start + i * step) for i in range(count + 1)]
        assert values(expected[0], expected[-1], float(step)) == expected


def test_times_end_on_t_end_and_the_stored_spec_gives_them_again():
    spec = load("sir", solver={"t_end": "2*pi"}, output={"times": {"start": 0, "stop": "2*pi", "step": "pi/50"}})
    assert len(spec.output.times) == 101
    assert spec.output.times[-1] == 2 * math.pi
    assert load(json.loads(json.dumps(spec.data))).output.times.tolist() == spec.output.times.tolist()


@pytest.mark.parametrize(
    ("given", "more", "message"),
    [
        ((0, 1, 0), {}, "other than 0"),
        ((1, 0, 0.1), {}, "Write step = -0.1"),
        ((0, 1e300, 1e-300), {}, "limit"),
        ((1e17, 1e17 + 64, 1), {}, "more than once"),
        ((0, 1, 0.1), {"num": 11}, "Remove one"),
        ((1, 10, 2), {"scale": "log"}, "Give num"),
    ],
)
def test_refusals(given, more, message):
    with pytest.raises(InputError, match=message):
        values(*given, **more)
