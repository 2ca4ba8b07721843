"""Equations pasted from a paper, and specs as editors save them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep._readers.equations import parse_model
from sweep._spec import load
from sweep._spec.data.files import decoded
from sweep._spec.data.toml_text import parse_toml
from sweep._support.errors import InputError

CLEAN = '''# Modèle
[model]
equations = """
S' = -β*S*I
I' = β*S*I - μ*I
"""
infected = ["I"]
[parameters]
"β" = [0.5, 1e-3]
"μ" = "1/7"
[initial]
S = 1
[solver]
t_end = 10
'''


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("y′ = −a·y – b×y — c⋅y ÷ 2", "y' = -a*y - b*y - c*y/2"),
        ("y’ = a∗y² + y⁻¹ + y¹⁰ + yⁿ⁺¹ + y⁰·⁵", "y' = a*y^2 + y^-1 + y^10 + y^(n + 1) + y^0.5"),
        ("y' = −y²/a³·b", "y' = -y^2/a^3*b"),
        ("y' = 2·10⁻³ + 1.5×10⁴·y + 1e−3", "y' = 2*10^-3 + 1.5*10^4*y + 1e-3"),
        ("dS₁/dt = γ₁₂·S₁ + kₐ", "S1' = γ12*S1 + ka"),
        ("y' = 1 if 3 ≤ t ⩽ 5 or t ≥ 9 else a ≠ 2", "y' = 1 if 3 <= t <= 5 or t >= 9 else a != 2"),
        ("y' = cos(2·π·t) + a·√y + √(y + 1)/2", "y' = cos(2*pi*t) + a*sqrt(y) + sqrt(y + 1)/2"),
        ("y'\u00a0=\u2009ga\u00admma\u200b*y\u2028z' = y", "y' = gamma*y\nz' = y"),
        ("y' = µ + ϵ + ɛ1 + 𝛽 + ß + ϕ + ∆ + Ν", "y' = μ + ε + ε1 + β + β + φ + Δ + N"),
        ("Ṡ = −S,\n∂I/∂t = S;\nd R / d t ＝ ½·I.", "S' = -S\nI' = S\nR' = 0.5*I"),
    ],
)
def test_pasted_equations_are_the_clean_ones(pasted, clean):
    model, expected = parse_model(pasted), parse_model(clean)
    assert (model.states, model.rates, model.parameters) == (expected.states, expected.rates, expected.parameters)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta*S", "Did you mean 'β'?"),
        ("0·5*S", "decimal or a product"),
        ("√S·I", "where the root of 'S' ends"),
        ("S²^3", "parentheses"),
        ("e*S", "exp(...)"),
        ("√" * 5000 + "S", "root of a root"),
    ],
    ids=range(6),
)
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(InputError, match=r"^equation 2: ") as error:
        parse_model(f"S' = -β*S\nI' = {text}", valued=["β"])
    assert message in str(error.value)


def test_a_dash_between_two_numbers_may_be_a_range():
    with pytest.raises(InputError, match=r"\[parameters\] beta: .* range"):
        load("sir", parameters={"beta": "0.1–0.5"})


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, end):
    text = "# décembre\n\nµ = –1\n"
    assert decoded(text.replace("\n", end).encode(encoding), "a.txt") == text


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.text("abSIR" * 2 + "βγΛ→−₁北𝛽éüµ²€–", min_size=1, max_size=5), min_size=2, max_size=30))
def test_symbols_are_not_taken_for_another_encoding(names):
    text = "".join(f"{name} = 0.5\n" for name in names)
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252":
        content = text.encode(encoding, "ignore")
        assert decoded(content, "a.txt") == content.decode(encoding)


@pytest.mark.parametrize("content", [b"PK\x03\x04\x14\x00\x06\x00", "abc".encode("utf-16")[:-1], bytes(64)])
def test_what_is_not_text_is_refused(content):
    with pytest.raises(InputError, match=r"^a\.csv.*plain"):
        decoded(content, "a.csv")


@pytest.mark.parametrize(
    "changes",
    [
        {'"""\nS': "“““\nS", '"""': "”””", '"I"': "“I”", '"1/7"': "‘1/7’", '"β"': "„β“", "'": "’"},
        {'"β"': "β", '"μ"': "µ"},
        {"# Modèle": "```toml", "= 10": "= 10\n```"},
        {" ": "\u00a0", "-": "−"},
        {"t_end": "\u200bt_end", '"I"': '" I\u200b"', "= 10": "= 10\u200b"},
    ],
)
def test_a_spec_from_a_word_processor(tmp_path, changes):
    text = CLEAN
    for old, new in changes.items():
        text = text.replace(old, new)
    (tmp_path / "clean.toml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.toml").write_text(text, encoding="utf-16")
    clean, saved = load(tmp_path / "clean.toml"), load(tmp_path / "saved.toml")
    assert (saved.model.rates, saved.parameters) == (clean.model.rates, clean.parameters)
    assert saved.data | {"model": None} == clean.data | {"model": None}


def test_a_spec_in_the_western_code_page(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('# Modèle\n[model]\nname = "sir"\n[solver]\nmethod = " Tsit5"', encoding="cp1252")
    assert load(path).solver.method == "tsit5"
    path.write_text('[model]\nname = "sir"\ntime_unit = "année"', encoding="cp1252")
    assert load(path).model.time_unit == "année"


SIGNS = "yat12.e+−·×/^²⁻⁽⁾ⁿ˙₁√π≤′()=, \n\u200b½ªß∆Ṡ#"


@settings(derandomize=True, max_examples=1000, deadline=None, database=None)
@given(st.sampled_from(["", "y' = ", "y' = y"]), st.text(SIGNS, max_size=12) | st.text())
def test_any_pasted_text_gives_a_model_or_our_error(start, text):
    try:
        model = parse_model(start + text, valued=["a"])
    except InputError as error:
        assert str(error).startswith(("equation ", "[model] equations"))
    else:
        assert set(model.parameters) <= {"a"}


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.text("aβ1=−\"'“”‘’[]{},.#\\ \u00a0\n", max_size=20))
def test_any_toml_gives_tables_or_our_error(text):
    try:
        assert parse_toml(f"first = 1\n{text}", "a.toml")["first"] == 1
    except InputError as error:
        assert str(error).startswith("a.toml: ")
