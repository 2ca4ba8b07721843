import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep._readers.equations import parse_model
from sweep._readers.equations.parser import MAX_NESTING
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, apply, const, ordered, substitute, symbol

a, b, c, y = map(symbol, "abcy")


def graph(text):
    return parse_model(f"y' = {text}").rates[0]


def value(text, **values):
    (result,) = substitute([graph(text)], {symbol(name): const(number) for name, number in values.items()})
    assert result.op == "const"
    return result.value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", (a - b) - c),
        ("a/b*c", (a / b) * c),
        ("c*(b + a)", c * (b + a)),
        ("a + b*c", a + (b * c)),
        ("-a^2", -(a**2)),
        ("a^b**c", a ** (b**c)),
        ("a^-b*c", (a ** (-b)) * c),
        ("a - +b", a - b),
        ("a > b", apply("lt", b, a)),
        ("a <= t < b", apply("le", a, TIME) * apply("lt", TIME, b)),
        ("(t - a) % 7", apply("mod", TIME - a, 7)),
        ("max(a, b, y)", apply("max", apply("max", a, b), y)),
        ("2*pi + .5e1 + 1.", const(2 * math.pi + 5 + 1)),
        ("(a  # a comment\n + b)", a + b),
    ],
)
def test_graph_is_what_was_typed(text, expected):
    assert graph(text) is expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 if t < 1 else 2 if t <= 2 else 3", [1, 2, 2, 3]),
        ("t < 1 or t > 1 and t > 2", [1, 0, 0, 1]),
        ("t >= 0 or t >= 1", [1, 1, 1, 1]),
        ("not t < 1 and not (t > 2)", [0, 1, 1, 0]),
        ("floor(t/2) == 1", [0, 0, 1, 1]),
        ("1 + 2*(t % 2 >= 1)", [1, 3, 1, 3]),
    ],
)
def test_conditions(text, expected):
    assert [value(text, t=t) for t in range(4)] == expected


def test_parameters_can_be_tested_for_equality():
    assert [value("(a == 1) + 10*(a != 2)", a=number) for number in range(3)] == [10, 11, 0]


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "sin", "cos", "tanh"])
def test_functions(name):
    assert value(f"{name}(a)", a=0.7) == getattr(math, name)(0.7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a +", "missing after '+', at the end"),
        ("a * * b", "missing after '*', before '*'"),
        ("a 2", "between 'a' and '2'"),
        ("y(t - 10)", "delays are not supported"),
        ("pow(a)", "takes 2 arguments"),
        ("acos(2)", "not a finite"),
        ("not a", "'not' needs a condition"),
        ("exp*2", "'exp' is a function"),
        ("exp(a, b)", "takes one argument"),
        ("min(a)", "two or more"),
        ("(a\nz' = 1", "never closed"),
        ("a)", "no matching '('"),
        ("a if t < 1", "no 'else'"),
        ("a if b else c", "'if' needs a condition"),
        ("t < 1 and b", "'and' needs a condition"),
        ("a if b = 1 else c", "'=' is out of place"),
        ("t == 3", "parameters only"),
        ("0*y != 3", "parameters only"),
        ("a % 7", "'%' needs time"),
        ("(t + y) % 7", "'%' needs time"),
        ("t % t", "'%' needs time"),
        ("y/(1 - 1)", "divides by zero"),
        ("log(-1)", "not a finite"),
        ("9^9^9^9", "not a finite"),
        ("1e308*10", "not a finite"),
        ("1e999", "too large"),
        ("0,5*y", "with a point"),
        ("y'", "derivative"),
        ("y^1001", "limit of 1,000"),
        ("y^-9^9", "limit of 1,000"),
        ("y[0]", "[indices]"),
        ("a" * 101, "Shorten"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(InputError, match=r"^equation 1: ") as error:
        graph(text)
    assert message in str(error.value)


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("exp(", ")"), ("-", ""), ("y^", "")])
def test_nesting_has_a_limit(opening, closing):
    depth = MAX_NESTING - 1
    assert y in ordered([graph(opening * depth + "y" + closing * depth)])
    with pytest.raises(InputError, match="nested"):
        graph(opening * 5000 + "y" + closing * 5000)


def test_length_is_not_nesting():
    assert value(" + ".join(["y"] * 3000), y=1) == 3000
    assert value(" ".join(f"{i} if t < {i} else" for i in range(1500)) + " -1", t=1200.5) == 1201


PIECES = ["\n", *"y a t pi 0 1 1e308 + - * / ^ % ( ) ) , < >= == = ' if else and or exp min #".split()]  # noqa: SIM905


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from(["", "y' = "]), st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map(" ".join))
def test_any_text_gives_a_model_or_our_error(start, text):
    try:
        model = parse_model(start + text)
    except InputError as error:
        assert str(error).startswith(("equation ", "[model] equations"))
    else:
        assert len(model.rates) == len(model.states) > 0


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.sampled_from(["a", "-b", "b**2", "-a**-b", "(a - b)", "3"]))))
def test_arithmetic_agrees_with_python(steps):
    text = "a" + "".join(f" {sign} {operand}" for sign, operand in steps)
    assert value(text, a=1.3, b=0.7) == eval(text, {"a": 1.3, "b": 0.7})
