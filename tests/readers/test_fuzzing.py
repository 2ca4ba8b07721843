"""Any text gives a model or our error, and a model reads back from each dialect."""

import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep._readers.equations import build_model, parse_model, read_source
from sweep._spec import load
from sweep._support.errors import MOST_LISTED, InputError
from sweep_kernels.expressions.graph import TIME, const, substitute, symbol

VALUES = {"beta": 0.7, "mu_1": 1.3, "k": 0.4, "S": 1.9, "I": 0.6, "t": 1.1}
PARAMETERS = ["beta", "mu_1", "k"]
WORDS = r"""S I k beta kS e t pi not if else and 0 2 1e-3 + - * / ^ ** % ( ) ( ) [ ] { } { } , . ; : = <- -> < >= & | !
    ' ... .* ² √ ½ ˙ _ $ \\ \ \frac \dot \sqrt \left \right \text \beta \quad \begin{cases} \end{cases} \begin \end
    \label otherwise sin ln ifelse np.exp np.e (t) dS dSdt dS/dt deriv def return list c( sum S[a] a"""
TEXTS = st.lists(st.sampled_from([*WORDS.split(), " ", " ", "\n"]), max_size=14).map("".join)
STARTS = st.sampled_from(["", "S' = ", "S' = k ", "dS <- ", "S -> I: ", r"\dot S = ", r"S' = \begin{cases} k & t < 1"])


@settings(derandomize=True, max_examples=1500, deadline=None, database=None)
@given(STARTS, TEXTS)
def test_any_text_gives_a_model_that_is_shown_truly_or_our_error(start, text):
    try:
        source = read_source(start + text, names={"parameters": PARAMETERS})
        model = build_model(source, PARAMETERS)
    except InputError as error:
        assert str(error).startswith(("equation ", "[model] equations"))
    else:
        assert parse_model("\n".join(source.as_read) or start + text, valued=PARAMETERS).rates == model.rates


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.sampled_from(["S[a]' = k*", "S[a] -> I[a]: k ", "S[a] -> "]), TEXTS, st.just("1") | TEXTS)
def test_any_spec_with_groups_loads_or_gives_our_error(start, text, value):
    tables = {"model": {"equations": start + text}, "indices": {"a": 2}, "parameters": {"k": value}}
    try:
        assert load(tables, solver={"t_end": 1}).model.states
    except InputError as error:
        assert str(error).startswith("spec, ")


@pytest.mark.parametrize(
    "piece",
    [*r"( { [ \frac{ \sqrt \dot \begin{cases} \left\{ k^ e^ √ k^√ % ; , & _1 k\\+".split(), " ",  # noqa: SIM905
     "if (t < 1) k else ",
     "sin ", "not ", "k" * 99 + " ", "\n+ k", "\nk", "k(t)", "ifelse(t < 1, k, ", r"\end{a} ", "a,b ", "% k k"],
    ids=lambda piece: piece[:20],
)  # fmt: skip
def test_long_texts_are_quick(piece):
    start = time.process_time()
    for left in "S' = ", r"\dot S = ":
        try:
            parse_model(left + piece * (20_000 // len(piece)) + " k", valued=["k", "kk", "kkk"])
        except InputError as error:
            assert len(lines := str(error).splitlines()) <= 2 * MOST_LISTED + 1 and max(map(len, lines)) < 1000
    assert time.process_time() - start < 5  # Far above a linear cost, and below a quadratic one.


LEAVES = st.sampled_from([*VALUES, "2", "0.5"])
TREES = st.recursive(
    LEAVES,
    lambda inner: st.tuples(
        st.sampled_from(["add", "sub", "mul", "mul", "div", "decay", "square", "choice"]), inner, inner
    ),
    max_leaves=8,
)
# The text of each operation. A capital stands for an operand in brackets.
PYTHON = {
    "add": "{a} + {b}",
    "sub": "{a} - {B}",
    "mul": "{A} * {B}",
    "div": "{A} / (9 + {B}**2)",
    "decay": "{A} * np.exp(-{B}**2)",
    "square": "{A}**2 * {B}",
    "choice": "np.where((t > 1) & (k < 1), {a}, {b})",
    "brackets": "({})",
    "line": "d{}dt = {}",
}
DIALECTS = {
    "python": PYTHON,
    "r": PYTHON | {"choice": "ifelse(t > 1 && k<1, {a}, {b})", "add": "{a} +\n {b}", "line": "d{} <- {}"},
    "matlab": PYTHON
    | {"mul": "{A}.*{B}", "square": "{A}.^2 .* {B}", "add": "{a} ...\n + {b}", "line": "d{} = {}; % x"},
    "flows": PYTHON | {"line": "-> {}: {}"},
    "paper": {
        "add": "{a} + {b}",
        "sub": "{a} − {B}",
        "mul": "{A} {B}",
        "div": "{A}/[9 + {B}²]",
        "decay": "{A} e^(−{B}²)",
        "square": "{A}²{B}",
        "choice": "{a} if t > 1 else {b}",
        "brackets": "{{{}}}",
        "line": "d{}(t)/dt = {},",
        "S": "S(t)",
        "2": "(2 k/k)",
        "0.5": "(k/k/2)",
    },
    "latex": {
        "add": "{a} + {b}",
        "sub": "{a} - {B}",
        "mul": r"{A} \, {B}",
        "div": r"\frac{{{a}}}{{9 + {B}^2}}",
        "decay": "{A} e^{{-{B}^{{2}}}}",
        "square": r"{A}^2 \cdot {B}",
        "choice": r"\begin{{cases}} {a}, & t > 1 \\ {b}, & t \le 1 \end{{cases}}",
        "brackets": r"{{\left( {} \right)}}",
        "line": r"\frac{{d{}}}{{dt}} &= {} \\",
        "beta": r"\beta",
        "mu_1": r"\mu_{1}",
        "2": r"\frac{2k}{k}",
        "0.5": r"\frac{k}{2k}",
    },
}


def printed(tree, forms):
    if isinstance(tree, str):
        return forms.get(tree, tree)
    op, *operands = tree
    enclosed = [
        printed(x, forms) if isinstance(x, str) else forms["brackets"].format(printed(x, forms)) for x in operands
    ]
    a, b = (big if x[0] == "choice" else printed(x, forms) for x, big in zip(operands, enclosed, strict=True))
    return forms[op].format(a=a, b=b, A=enclosed[0], B=enclosed[1])


def value_of(tree):
    if isinstance(tree, str):
        return VALUES.get(tree) or float(tree)
    a, b = map(value_of, tree[1:])
    values = {"add": a + b, "sub": a - b, "mul": a * b, "div": a / (9 + b * b), "decay": a * math.exp(-b * b)}
    return (values | {"square": a * a * b, "choice": a})[tree[0]]


@pytest.mark.parametrize("dialect", DIALECTS)
@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(st.tuples(TREES, TREES))
def test_a_printed_model_reads_back(dialect, trees):
    forms = DIALECTS[dialect]
    text = "\n".join(forms["line"].format(state, printed(tree, forms)) for state, tree in zip("SI", trees, strict=True))
    model = parse_model(text, valued=PARAMETERS)
    at = {TIME if name == "t" else symbol(name): const(value) for name, value in VALUES.items()}
    assert model.states == ("S", "I")
    assert [rate.value for rate in substitute(model.rates, at)] == pytest.approx(list(map(value_of, trees)), rel=1e-9)
