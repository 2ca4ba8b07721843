"""R0 where the rates jump, bend or have no value at the disease-free state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running
import sweep
from benchmarks.accuracy.scores import flat

GROUPS = """
    N[a] = S[a] + I[a]
    x[a] = {share}
    S[a]' = m*(n[a] - N[a] + I[a]) - b*S[a]*sum(x[k]) + g*I[a]
    I[a]' = b*S[a]*sum(x[k]) - (g + m)*I[a]
"""


def run(incidence, variables=("R0",), **parameters):
    equations = f"f = {incidence}; S' = 1 - S - f; I' = f - 2*I"
    return running.run(equations, parameters, {"S": 1, "I": 0.1}, infected="I", t_end=1, variables=variables)


def groups(share, sizes, **parameters):
    return {
        "model": {"equations": GROUPS.format(share=share), "infected": ["I"]},
        "indices": {"a": len(sizes), "k": "a"},
        "parameters": {"m": 0.1, "g": 0.4, "b": 0.5, "n": sizes} | parameters,
        "initial": {"S": "0.9*n", "I": "0.1*n"},
        "solver": {"t_end": 1},
        "output": {"variables": ["R0"]},
    }


@pytest.mark.parametrize(
    "incidence", ["b*S*(I > 0)", "b*S if I > 0 else 0", "b*S*ceil(I)", "S*(I + b*(0 < I/(S + I)))"]
)
def test_incidence_that_jumps_has_no_bound_per_case(incidence):
    assert_allclose(run(incidence, b=[0, 0.01]).R0, [0.5 * incidence.startswith("S"), np.inf])


def test_a_threshold_that_is_swept_to_zero():
    assert_allclose(run("3*S*(I > c)", c=[0, 0.1]).R0, [np.inf, 0])
    assert_allclose(run("3*S*I*(I > c)", c=[0, 0.1]).R0, [1.5, 0])


@pytest.mark.parametrize("cases", ["max(0, I)", "max(I, 0)", "abs(-I)", "(I if I > 0 else 0)", "I*(S*I > 0)"])
def test_the_slope_is_that_of_positive_populations(cases):
    assert_allclose(run(f"b*S*{cases}", b=[1, 3]).R0, [0.5, 1.5])


@pytest.mark.parametrize("cases", ["max(0, I)", "(I if I > 0 else 0)"])
def test_so_is_that_which_decides_stability(cases):
    assert flat(run(f"b*S*{cases}", ["regime"], b=[1, 3]).regime).tolist() == ["disease_free", "endemic"]


def test_a_capacity_of_zero_treats_nobody():
    model = {"equations": "S' = 1 - S - 6*S*I\nI' = 6*S*I - 2*I - min(I, c)", "infected": ["I"]}
    ds = sweep.run(model=model, parameters={"c": [0, 1]}, solver={"t_end": 1}, output={"variables": ["R0"]}, quiet=True)
    assert_allclose(ds.R0, [3, 2])


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize("size", ["N", "n"])
def test_an_empty_group_is_named_or_guarded(count, size):
    sizes = [1, 0] + [2] * (count - 2)
    with pytest.raises(sweep.InputError, match=r"I\[2\]/.*divides by 0"):
        sweep.run(groups(f"I[a]/{size}[a]", sizes), output={"variables": None}, quiet=True)
    guarded = groups(f"I[a]/{size}[a] if {size}[a] > 0 else 0", sizes)
    assert_allclose(sweep.run(guarded, quiet=True).R0, count - 1)


def test_a_group_that_is_empty_in_part_of_the_sweep():
    tables = groups("I[a]/(n[a]*h[a])", [1, 1], **{"h": 1, "h[2]": {"start": 0, "stop": 1, "num": 2}})
    with pytest.warns(UserWarning, match=r"R0 is NaN in some.*I\[2\]"):
        ds = sweep.run(tables, output={"variables": ["R0", "regime"]}, quiet=True)
    assert_allclose(ds.R0, [np.nan, 2])
    assert flat(ds.regime).tolist() == ["undecided", "endemic"]
