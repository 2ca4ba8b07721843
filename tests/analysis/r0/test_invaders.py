"""R0 of an infection that invades beside a resident one, which is not listed as infected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import running
import sweep

HOSTS = """
    S' = m - (l1 + l2 + m)*S + g*I1
    I1' = l1*S - (u*l2 + g + m)*I1
    I2' = l2*S - (v*l1 + m)*I2 + g*J
"""
BOTH = "J' = u*l2*I1 + v*l1*I2 - (g + m + a)*J"
FORCES = "l1 = b1*(I1 + J)\nl2 = b2*(I2 + J)"
VALUES = {"m": 0.1, "g": 1, "a": 0.3, "b1": 3, "b2": 0.4, "u": 2, "v": 0.5}


def r0(equations, parameters, infected=("I2", "J"), **tables):
    keys = {"infected": infected, "t_end": 1, "variables": ["R0"], **tables}
    return running.run(equations, parameters, {"S": 0.9, "I1": 0.1}, **keys).R0.values


def by_hand(m, g, a, b1, b2, u, v):
    S = (g + m) / b1
    caught = v * b1 * (1 - S)
    F, V = b2 * np.outer([S, u * (1 - S)], [1, 1]), [[caught + m, -g], [-caught, g + m + a]]
    return np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()


@pytest.mark.parametrize(
    "gain",
    [
        "u*l2*I1 + v*l1*I2",
        "I2*l1*v + I1*l2*u",
        "(u*b2 + v*b1)*I1*I2 + J*(u*b2*I1 + v*b1*I2)",
        "u*l2*I1 + a*v*l1*I2 + (1 - a)*v*l1*I2",
    ],
)
def test_catching_the_resident_is_a_transition(gain):
    assert_allclose(r0(f"{FORCES}{HOSTS}J' = {gain} - (g + m + a)*J", VALUES), by_hand(**VALUES), rtol=1e-10)


def test_rates_that_are_numbers():
    equations = f"{FORCES}{HOSTS}{BOTH}"
    for name in "b1", "b2", "u", "v":
        equations = equations.replace(f"{name}*", f"{VALUES[name]}*")
    assert_allclose(r0(equations, {"m": 0.1, "g": 1, "a": 0.3}), by_hand(**VALUES), rtol=1e-10)


def test_strains_with_one_rate_of_transmission():
    equations = f"{FORCES}{HOSTS}{BOTH}".replace("b2", "b1").replace("u*", "").replace("v*", "")
    expected = by_hand(**VALUES | {"b2": 3, "u": 1, "v": 1})
    assert_allclose(r0(equations, {"m": 0.1, "g": 1, "a": 0.3, "b1": 3}), expected, rtol=1e-10)


def test_equal_flows_into_different_states_are_refused():
    equations = f"l1 = b*(I1 + J + K)\nl2 = b*(I2 + J + K){HOSTS}J' = l2*I1 - (g + m)*J\nK' = l1*I2 - m*K"
    with pytest.raises(sweep.InputError, match="could be a new infection or a transition"):
        r0(equations.replace("u*", "").replace("v*", ""), {"m": 0.1, "g": 1, "b": 3}, ["I2", "J", "K"])


@pytest.mark.parametrize(("groups", "b2"), [(3, "b1"), (13, "b2")])
def test_groups_that_mix_evenly_are_one_population(groups, b2):
    equations = f"""
        l1[i] = b1*sum(C[i,k]*(I1[k] + J[k]))
        l2[i] = {b2}*sum(C[i,k]*(I2[k] + J[k]))
        S[i]' = m - (l1[i] + l2[i] + m)*S[i] + g*I1[i]
        I1[i]' = l1[i]*S[i] - (l2[i] + g + m)*I1[i]
        I2[i]' = l2[i]*S[i] - (l1[i] + m)*I2[i] + g*J[i]
        J[i]' = l2[i]*I1[i] + l1[i]*I2[i] - (g + m + a)*J[i]
    """
    values = {name: VALUES[name] for name in ("m", "g", "a", "b1", b2)}
    found = r0(equations, values | {"C": [[1 / groups] * groups] * groups}, indices={"i": groups, "k": "i"})
    assert_allclose(found, by_hand(**values | {"b2": values[b2], "u": 1, "v": 1}), rtol=1e-9)
