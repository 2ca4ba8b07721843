"""Births to infected parents count as new infections, and other loops are not taken for them."""

import math

import pytest

import sweep
from tests.running import run

VALUES = {"b": 0.6, "g": 0.2, "m": 0.1, "p": 0.5, "s": 0.3, "k": 0.4}
SEIR = "E' = b*S*I + {} - (s + m)*E; I' = s*E - (g + m)*I"


def r0(equations, infected):
    used = {name: value for name, value in VALUES.items() if name in equations.replace("exp", "")}
    return run(equations, used, {"S": 1}, infected=infected, variables=["R0"]).R0.item()


@pytest.mark.parametrize(
    ("equations", "infected", "expected"),
    [
        ("B = exp(-S - I); S' = B*S - b*S*I - g*S; I' = b*S*I + B*I - 2*g*I", "I", (0.6 * math.log(5) + 0.2) / 0.4),
        ("S' = m*(1 - p*I) - b*S*I - m*S; I' = b*S*I + p*m*I - (g + m)*I", "I", 0.65 / 0.3),
        ("S' = 0.1*(1 - 0.3*I) - b*S*I - 0.1*S; I' = b*S*I + 0.03*I - 0.5*I", "I", 0.63 / 0.5),
        ("S' = m*(S + R) + (1 - p)*m*I - b*S*I - m*S; I' = b*S*I + p*m*I - (g + m)*I; R' = g*I - m*R", "I", 0.65 / 0.3),
        ("S' = m - b*S*I - m*S; I' = b*S*I + p*I - k*I - g*I", "I", 1.1 / 0.6),
        ("B = 1 - (S + I)/1.25; S' = B*S - b*S*I - g*S; I' = b*S*I + 0.5*B*I - 2*g*I", "I", 0.7 / 0.4),
        ("S' = m - p*m*(E + I) - b*S*I - m*S; " + SEIR.format("p*m*(E + I)"), "E I", 0.05 / 0.4 + 0.65 / 0.4),
        ("S' = 0.1 - 0.03*I - b*S*I - 0.1*S; E' = b*S*I + 0.03*I - 0.4*E; I' = 0.3*E - 0.3*I", "E I", 0.63 / 0.4),
    ],
)
def test_an_infected_birth_is_a_new_infection(equations, infected, expected):
    with pytest.warns(UserWarning, match="read as vertical transmission"):
        assert r0(equations, infected) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("equations", "infected"),
    [
        ("S' = m - b*S*I - m*S; I' = b*S*I - (g + m)*I + p*T; T' = g*I - k*T", "I T"),  # Relapse, at a lumped rate.
        ("S' = m - b*S*I - m*S; I' = b*S*I - g*I - m*I + p*g*I", "I"),  # Failed cures.
        ("S' = m - b*S*W - m*S; I' = b*S*W - (g + m)*I; W' = s*I + p*m*W - k*W", "I W"),  # Growth in the water.
    ],
)
def test_other_loops_are_still_refused(equations, infected):
    with pytest.raises(sweep.InputError, match="could be a new infection or a transition"):
        r0(equations, infected)
