"""Formulas keep what was typed, and have one reading."""

import pytest

from sweep._model.notation import show
from sweep._present.report.formulas import typeset
from sweep._present.report.reproduction import read_working
from sweep._readers.equations import parse_model, read_source
from sweep._readers.equations.tokens import scan


def read(element):
    parts = [(element.text or "").replace("\u00a0", " "), *map(read, element)]
    return f"{element.tag}[{'|'.join(parts[1:])}]" if element.tag in ("mfrac", "msup", "msub") else "".join(parts)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("-beta*S*I/(1 + m*I)", "−mfrac[βSI|1+mI]"),
        ("1/7*I + 2*(1/3)", "mfrac[1|7]I+2·mfrac[1|3]"),
        ("a - (b - c)*(d + 2*3) - (a - b)", "a−(b−c)(d+2·3)−(a−b)"),
        ("(a/b)^2*sqrt(mu_h/c)", "msup[(mfrac[a|b])|2]√(mfrac[msub[μ|h]|c])"),
        ("-a^2 + (-a)^2 + √a + √(a)^2", "−msup[a|2]+msup[(−a)|2]+√(a)+msup[(√(a))|2]"),
        ("rate*S*-a", "rate·S(−a)"),
        ("a if t > 1 or t < 2 and not a == b else 0", "a  if t>1 or (t<2 and not (a=b)),  else 0"),
        ("(-t % 7 < 1e-5)*log10(pi)", "(mod(−t,7)<1×msup[10|−5])·log10(π)"),
        ("sum(C[a,b]*I[b], b)", "msub[Σ|b](msub[C|a,b]msub[I|b])"),
    ],
)
def test_a_formula_is_set_as_typed(typed, expected):
    tokens = read_source(f"x' = {typed}", indexed=True).equations["x"].tokens
    assert "".join(map(read, typeset(tokens))) == expected


def test_a_formula_that_is_cut_short_is_not_set():
    assert typeset(scan("a + b + ...", indexed=False)) is None


@pytest.mark.parametrize("condition", ["t < a or b < t and x < 1", "(t < a or b < t) and not (x < 1)"])
def test_a_graph_shows_its_logic_in_words(condition):
    assert show(parse_model(f"x' = a if {condition} else b").rates[0]) == f"a if {condition} else b"


def test_r0_comes_with_the_names_that_it_uses_and_no_others():
    working = (
        "Conserved totals: total = S + I\n\nDisease-free state:\n  S = total = 1\n\n"
        "R0 = max(R0_flu A, 2)\n   = 2\nwhere\n  R0_flu A = b*S/k1\n  k1 = g + mu\n\n"
        "At the disease-free state:\n  spare = 3\n"
    )
    (found,) = read_working(working, ["flu A"])
    assert list(found.formulas) == ["R0", "R0_flu A", "k1"]
    assert found.remarks == ["Without infection, S = total = 1.", "The equations conserve total = S + I."]
