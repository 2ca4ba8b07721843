import numpy as np
import pytest

import sweep
from sweep._present.description import describe
from sweep._spec import load
from sweep._support.errors import InputError

SEIR = """
-> S: mu*N
S -> E: beta*S*I/N
E -> I: sigma*E
I -> R: gamma*I
S ->: mu*S
E -> ∅: mu*E
I -> 0: mu*I
R ->: mu*R
"""
TABLES = {
    "model": {"equations": SEIR, "infected": ["E", "I"]},
    "parameters": {"mu": 0.01, "N": 100, "beta": 0.6, "sigma": 0.3, "gamma": 0.2},
    "initial": {"S": 99, "I": 1},
    "solver": {"t_end": 1},
}


def test_r0_of_flows_is_the_textbook_one():
    dataset = sweep.run(TABLES, output={"variables": ["R0"]})
    np.testing.assert_allclose(dataset.R0, 0.6 * 0.3 / (0.31 * 0.21), rtol=1e-12)


def test_the_description_shows_the_sums():
    assert "\n  dS/dt = mu*N - beta*S*I/N - mu*S\n  dE/dt = beta*S*I/N - sigma*E - mu*E\n" in describe(load(TABLES))


def grouped(equations):
    indices = {"a": ["young", "old"], "b": "a", "j": 2}
    model = load({"model": {"equations": equations}, "indices": indices, "solver": {"t_end": 1}}).model
    return model.states, model.rates


@pytest.mark.parametrize(
    ("flows", "equations"),
    [
        (
            "f[a] = sum(I[b], b)\nS[a] -> I[a]: f[a]S[a]\nI[old] ->: 2 [I[old] + 1]",
            "f[a] = sum(I[b], b)\nS[a]' = -f[a]*S[a]\nI[a]' = f[a]*S[a]\nI[old]' = f[old]*S[old] - 2*(I[old] + 1)",
        ),
        (
            "S -> E[1]: S\nE[j] -> E[j+1]: 3*E[j]\nE[2] -> I: 3*E[2]",
            "S' = -S\nE[1]' = S - 3*E[1]\nE[2]' = 3*E[1] - 3*E[2]\nI' = 3*E[2]",
        ),
        ("S[a] -> S[b]: S[a]", "S[young]' = -S[young] + S[old]\nS[old]' = S[young] - S[old]"),
        ("I[a] -> D: I[a]", "I[a]' = -I[a]\nD' = sum(I[a])"),
    ],
)
def test_flows_between_groups(flows, equations):
    assert grouped(flows) == grouped(equations)


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ("S[a] -> I[a]: I[b]", "equation 1: nothing says which b"),
        ("E[j] -> E[j+5]: E[j]", "equation 1: no two members"),
        ("S -> I: S[young]", "has members elsewhere"),
    ],
)
def test_mistakes_are_explained(flows, message):
    with pytest.raises(InputError, match=message):
        grouped(flows)
