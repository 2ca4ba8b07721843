"""R0 as papers print it. The text is evaluated as Python, and compared with a closed form or a run."""

import re
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep._analysis.r0 import formulas
from tests.running import run

LITERATURE = Path(__file__).parents[2] / "benchmarks" / "literature"
QUARANTINE = """f = b*(I + e*A + h*H + w*Q); S' = L - f*S - m*S; E' = f*S - (s + q + m)*E; Q' = q*E - (c + m)*Q
A' = (1 - p)*s*E - (a + m)*A; I' = p*s*E - (g + d + m)*I; H' = c*Q + g*I - (r + d + m)*H; R' = a*A + r*H - m*R"""
RELAPSE = """f = b*(I + e*T); S' = L - f*S - m*S; E' = (1 - p)*f*S + w*T - (s + m)*E
I' = p*f*S + s*E + r*R - (g + d + m)*I; T' = g*I - (w + c + m)*T; R' = c*T - (r + m)*R"""
VECTORS = """S' = L - b*S*Z - h*S*(I + e*A) - m*S; E' = b*S*Z + h*S*(I + e*A) - (s + m)*E; A' = (1 - p)*s*E - (a + m)*A
I' = p*s*E - (g + m)*I; X' = w - c*X*(I + q*A) - d*X; Y' = c*X*(I + q*A) - (r + d)*Y; Z' = r*Y - d*Z"""
COINFECTION = """x = b*(I + e*J); y = c*(H + h*A + J); S' = L - (x + y + m)*S; E' = x*S - (s + y + m)*E
I' = s*E - (g + y + m)*I; H' = y*S - (a + x + m)*H; A' = a*H - (d + m)*A; J' = y*(E + I) + x*H - (w + m)*J"""
VALUES = dict(zip("Labcdeghmpqrsw", np.random.default_rng(0).uniform(0.1, 0.9, 14).tolist(), strict=True))


def spec(equations, **model):
    values = {name: value for name, value in VALUES.items() if re.search(rf"\b{name}\b", equations)}
    return {"model": {"equations": equations.replace("; ", "\n"), **model}, "parameters": values}


def described(tables):
    return sweep.model(**tables, solver={"t_end": 1})


def evaluated(text, label="R0"):
    block = re.search(rf"^{label} = .*?\n\n", text, re.MULTILINE | re.DOTALL)[0]
    lines = dict(re.findall(r"^ *(\w+) = (.*)", text.partition("At the disease-free state:")[2], re.MULTILINE))
    lines |= re.findall(r"^  (\w+) = (.*) = ", text.partition("New infections")[0], re.MULTILINE)
    lines |= re.findall(r"^ *(\w+) = (.*)", block, re.MULTILINE)

    class Scope(dict):
        def __missing__(self, name):
            return eval(lines[name].replace("^", "**"), {}, self)

    return Scope(VALUES, sqrt=np.sqrt, max=max)[label]


@pytest.mark.parametrize(
    ("equations", "infected"),
    [
        (QUARANTINE, "E Q A I H"),
        (RELAPSE, "E I T R"),
        (VECTORS, "E A I Y Z"),
        (VECTORS.replace(" - h*S*(I + e*A)", "").replace(" + h*S*(I + e*A)", ""), "E A I Y Z"),
        (COINFECTION, "E I H A J"),
    ],
)
def test_the_printed_formula_is_the_computed_r0(equations, infected):
    tables = spec(equations, infected=infected.split())
    computed = run(tables["model"], tables["parameters"], {"S": 1}, variables=["R0"]).R0.item()
    assert evaluated(described(tables)) == pytest.approx(computed, rel=1e-10)


def test_sidarthe_is_a_sum_over_its_infectious_classes():
    text = sweep.model(LITERATURE / "covid_sidarthe.toml")
    assert "R0 = R_I + R_D + R_A + R_R\n" in text
    assert "  k1 = epsilon + lambda + zeta\n" in text
    assert "  R_D = S*beta*epsilon/(k1*k2)\n" in text


def test_each_strain_has_its_formula_and_elasticities():
    text = described(spec(COINFECTION, strains={"tb": ["E", "I", "J"], "hiv": ["H", "A", "J"]}))
    assert "R0 = max(R0_tb, R0_hiv)" in text
    assert "  tb: E, I, J\n" in text
    L, a, b, c, d, _, g, h, m, _, _, _, s, _ = VALUES.values()
    assert evaluated(text, "R0_tb") == pytest.approx(L / m * b * s / (s + m) / (g + m))
    assert evaluated(text, "R0_hiv") == pytest.approx(L / m * c / (a + m) * (1 + h * a / (d + m)))
    of_hiv = text.partition("Strain hiv")[2]
    assert re.search(r"^  c +\S+ +\+1 ", of_hiv, re.MULTILINE)
    assert not re.search(r"^  b ", of_hiv, re.MULTILINE)


def test_names_of_the_model_are_not_reused():
    tables = spec(QUARANTINE.replace("(c + m)", "(k1 + c + m)"), infected=[*"EQAIH"])
    tables["parameters"]["k1"] = 0.1
    assert "  k1 = " not in described(tables)


def test_a_formula_that_disagrees_is_not_shown(monkeypatch):
    derive = formulas.derive
    monkeypatch.setattr(formulas, "derive", lambda *given: (d := derive(*given))._replace(result=1.001 * d.result))
    assert "no short formula" in described(spec(QUARANTINE, infected=[*"EQAIH"]))


def test_flows_and_observations_are_listed():
    tables = spec("new = b*S*I; S' = -new; I' = new - g*I")
    seen = {"cases": {"time": [0.5, 1], "values": [1, 2], "incidence": "new", "distribution": "poisson"}}
    text = described(tables | {"output": {"flows": ["new"]}, "observations": seen})
    assert "  new = b*S*I\n" in text
    assert "  cases: incidence at 2 times from 0.5 to 1, poisson\n" in text
