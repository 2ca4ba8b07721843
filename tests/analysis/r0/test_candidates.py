"""The suggestion of `infected`, against the lists that the models' authors gave."""

import dataclasses
import random
import re

import pytest

from benchmarks.literature.specs import FILES
from sweep._analysis.r0.candidates import suggest_infected
from sweep._spec import builtin_names, load


def suggested(equations, **tables):
    used = dict.fromkeys(re.findall(r"\b[a-h]\b", equations))
    parameters = {name: 0.1 + 0.07 * k for k, name in enumerate(used)} | tables.pop("parameters", {})
    states = re.findall(r"(\w+)' =", equations)
    spec = {"model": {"equations": equations.replace(";", "\n")}, "parameters": parameters, "solver": {"t_end": 50}}
    return " ".join(suggest_infected(load(spec | tables | {"initial": dict.fromkeys(states, 1)})))


@pytest.mark.parametrize("source", [*builtin_names(), *FILES])
def test_published_lists_are_found(source):
    spec = load(FILES.get(source, source))
    bare = dataclasses.replace(spec, model=dataclasses.replace(spec.model, infected=()))
    infects_nobody = {"T"} if source == "covid_sidarthe" else set()
    assert set(suggest_infected(bare)) == set(spec.model.infected) - infects_nobody


CASES = {
    "relapse": ("S' = -b*S*I; I' = b*S*I - g*I + a*R; R' = g*I - a*R; D' = d*I", "I R"),
    "quarantined contacts": (
        "S' = -c*b*S*I - c*(1 - b)*S*I + a*Q; Q' = c*(1 - b)*S*I - a*Q; I' = c*b*S*I - g*I",
        "I",
    ),
    "spillover": ("S' = -b*S*I; I' = b*S*I - g*I; H' = -a*H*I/(h + I); J' = a*H*I/(h + I) - d*J", "I J"),
    "awareness": ("S' = a - b*S*I*exp(-M); I' = b*S*I*exp(-M) - g*I; M' = c*S + d*I - M", "I"),
    "no equation for the susceptible": ("I' = b*(1 - I - R)*I - g*I; R' = g*I", "I"),
    "Ross and Macdonald": ("X' = a*Y*(1 - X) - g*X; Y' = b*X*(1 - Y) - d*Y", "X Y"),
    "a threshold": ("F = b*S*I if I < h else c*S*I; S' = -F; I' = F - g*I; R' = g*I", "I"),
    "a cutoff": ("F = b*S*I*(1 - (1 if I < h else 0)); S' = -F; I' = F - g*I", "I"),
    "escape": ("F = S*(1 - exp(-b*I - c*A)); S' = -F; A' = F - a*A; I' = a*A - g*I; R' = g*I", "A I"),
    "powers": ("S' = -b*S^c*I^d; I' = b*S^c*I^d - g*I", "I"),
    "incubating at the start": ("S' = -b*S*I; L' = -a*L; I' = b*S*I + a*L - g*I", "L I"),
    "caution": ("F = b*S*I*(1 - D/(c + D + R)); S' = -F; I' = F - g*I - d*I; R' = g*I; D' = d*I", "I"),
    "imports": ("S' = -b*S*(I + a); I' = b*S*(I + a) - g*I", ""),
    "predators": ("X' = a*X - b*X*Y; Y' = c*b*X*Y - d*Y", ""),
    "competitors": ("X' = a*X*(1 - X - b*Y) - d*X; Y' = c*Y*(1 - Y - e*X)", ""),
    "larvae": ("L' = b*A*(1 - L) - g*L; A' = g*L - d*A", ""),
    "an enzyme": ("S' = -a*S*E + b*C; E' = -a*S*E + (b + c)*C; C' = a*S*E - (b + c)*C; P' = c*C", ""),
    "Lorenz": ("X' = a*(Y - X); Y' = X*(b - Z) - Y; Z' = X*Y - c*Z", ""),
    "decay": ("X' = -a*X", ""),
}


@pytest.mark.parametrize("case", CASES)
def test_the_structure_decides_whatever_the_names_and_the_order(case):
    equations, expected = CASES[case]
    assert suggested(equations) == expected
    rng, lines = random.Random(case), equations.split("; ")
    names = sorted(set(re.findall("[A-Z]", equations)))
    renamed = str.maketrans(dict(zip(names, rng.sample(names, len(names)), strict=True)))
    shuffled = ";".join(rng.sample(lines, len(lines))).translate(renamed)
    assert set(suggested(shuffled).split()) == set(expected.translate(renamed).split())


def test_a_route_that_is_shut_counts_only_if_an_event_opens_it():
    relapse = CASES["relapse"][0]
    assert suggested(relapse, parameters={"a": 0}) == "I"
    assert suggested(relapse, parameters={"a": 0}, events={"later": {"at": 5, "set": {"a": 1}}}) == "I R"
