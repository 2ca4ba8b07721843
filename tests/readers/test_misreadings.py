"""Text that has a reading here but means something else is refused, and the way to say either meaning is read."""

import math

import pytest

from sweep._model.notation import show
from sweep._spec import load, load_stored
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import TIME, const, substitute, symbol

K, W, U, V, NOW = 1.7, 0.6, 0.9, 0.1, 2.0
RIGHT = [-K * U * V, K * U * V - W * V]
RATES = "dU = -k*U*V\ndV = k*U*V - w*V\n"
PAPER = "U' = -k*U*V\nV' = k*U*V - w*V"


def tables(equations, infected=(), initial=None, **parameters):
    return {
        "model": {"equations": equations, "infected": list(infected)},
        "parameters": {"k": K, "w": W} | parameters,
        "initial": {"U": U, "V": V} if initial is None else initial,
        "solver": {"t_end": 1},
    }


def rates(spec):
    values = {symbol(name): const(value) for name, value in (spec.fixed | {"U": U, "V": V}).items()}
    return pytest.approx([rate.value for rate in substitute(spec.model.rates, values | {TIME: const(NOW)})])


def python(arguments, lines, extra="", result="dU, dV"):
    return f"def f({arguments}):\n{lines}\ndU = -k*U*V\ndV = k*U*V - w*V{extra}\nreturn {result}"


def matlab(lines, result="[dU; dV]"):
    return f"function out = f(t, z, q)\n{lines}\n{RATES}out = {result};\nend"


def r(arguments, extra=""):
    return f"f <- function({arguments}) {{\nwith(as.list(c(z, q)), {{\ndU <- -k*U*V{extra}\ndV <- k*U*V - w*V\n}})\n}}"


FROZEN = {"initial": {}, "U": U, "V": V}
DOUBTFUL = {
    "pi unpacked": (tables(python("t, z, q", "k, w, pi = q", "*pi")), "math.pi"),
    "pi as an argument": (tables(python("t, z, k, w, pi", "U, V = z", "*pi")), "math.pi"),
    "pi as an element": (tables(matlab("pi = q(3);").replace("w*V", "w*V*pi")), "math.pi"),
    "e unpacked": (tables(python("t, z, q", "k, w, e = q", "*e**V")), "math.e"),
    "pi as a term": (tables(PAPER + " + π"), "math.pi"),
    "pi as a flow": (tables("-> U: pi\nU -> V: k*U*V\nV ->: w*V"), "math.pi"),
    "pi by another name": (tables(PAPER + " + births\nbirths = pi"), "math.pi"),
    "pi as a share": (tables(PAPER + "*(1 - pi)", "V"), "math.pi"),
    "pi per head": (tables(PAPER + " - pi*V", "V"), "math.pi"),
    "t unpacked": (tables(python("t, z, q", "k, w, t = q", "*t")), "always time"),
    "t as an argument": (tables(python("when, z, k, w, t", "U, V = z", "*t")), "always time"),
    "t among R's values": (tables(r("time, z, q", "*t")), "always time"),
    "time with a value": (tables(python("z, time, k, w", "U, V = z", "*time"), time=0), "argument for time"),
    "x for time": (tables(r("x, z, q", "*x"), x=1), "argument for time"),
    "other states": (
        tables("def f(t, z):\nU, V = z\ndxdt = -k*U*V\ndydt = k*U*V - w*V", **FROZEN),
        "'U' is a state",
    ),
    "a state with no rate": (tables(python("t, z", "U, V, X = z", "*X"), X=1), "unpacked into 3 names"),
    "letter case": (tables("du_dt = k*U*V\ndv_dt = w*V", **FROZEN), "spell the two alike"),
    "letter case in a loss": (tables("u' = -k*U*V\nv' = w*V", **FROZEN), "spell the two alike"),
    "a rate beside others": (tables(PAPER + "*X\ndXdt = V", X=1), "rate of the parameter 'X'"),
    "returned out of order": (tables(python("t, z", "U, V = z", result="[dV, dU]")), "by position"),
    "elements out of order": (tables(matlab("U = z(2); V = z(1);")), "by position"),
    "elements from 0": (tables(python("z, t", "V = z[0]\nU = z[1]")), "by position"),
    "a leading plus in R": (tables(r("t, z, q", "\n + V")), "starts with an operator"),
    "a leading minus in Python": (tables(python("t, z", "U, V = z", "\n- V")), "starts with an operator"),
    "calligraphic": (tables(r"\dot U = -k\mathcal{V} U V \\ \dot V = -wV"), "one font"),
    "bold Greek": (tables(PAPER + r" + \boldsymbol{\mu}_1 \mu_1", mu_1=1), "one font"),
    "a font switch": (tables(PAPER + r" + {\cal V}"), "one font"),
    "Unicode's fonts": (tables("d𝒰/dt = -k𝒰V\nV' = wU"), "one font"),
    "two phis": (tables(PAPER + " + ϕ - φ", φ=1), "one font"),
    "a forgotten name": (tables(PAPER + " - (k + wV)*V"), r"write w\*V"),
    "among blanks": (tables("U' = -k U V - (k + wU) U\nV' = k U V - (k + wV) V"), r"write w\*U"),
    "the only one": (tables("U' = -k\nV' = -wV"), r"write w\*V"),
    "a factor twice": (tables("U' = -kUV\nV' = kUV - wV V"), r"write w\*V"),
    "a Greek one": (tables(PAPER + "*μk", μ=1), r"write μ\*k"),
    "in a value": (tables(PAPER + "*x", x="2*kw"), r"write k\*w"),
    **{
        date: (tables(f"{PAPER}*(t > {date})"), "looks like a date")
        for date in ("2020-10-23", "2020-3-1", "2020 - 03 - 01", "23/10/2020", "10-23-2020", "15/03/20", "2020-03")
    },
    "a date in a value": (tables(PAPER + "*x", x="2020-10-23 + 7"), "looks like a date"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_doubt_refuses_a_new_spec_and_not_a_stored_one(case):
    given, message = DOUBTFUL[case]
    with pytest.raises(InputError, match=message):
        load(given)
    assert load_stored(given).model.states


@pytest.mark.parametrize(
    "text",
    [
        python("z, t, k, w", "U, V = z"),
        python("self, t: float, z: tuple[float, float], q", "U, V = z\nk, w, pi, e = q", "*t/2"),
        python("z, q, t", "U, V = z\nk, w = q", "*t/2"),
        python("time, z", "U, V = z\nt = time", "*t/2"),
        python("t, z", "U, V = z").replace("dV = k*U*V - w*V", "dV = (k*U*V\n - w*V)"),
        matlab("V = z(2); U = z(1);"),
        matlab("%{\nOld values, with \\beta:\nk = 4;\n  %{\n  dX = 1;\n  %}\nw = 2;\n%}"),
        matlab("#{\nk = 4;\n#}"),
        r("t, z, q", "*t/2"),
        "#=\nk = 4\n=#\n#=====#\n" + PAPER,
        "\\dot U = -kUV \\\\\n\\begin{comment}\nk = 4\n\\end{comment}\n%{\n\\dot V = kUV - wV\n%}",
        r"\frac{\mathsf{d}\mathcal{U}}{\mathsf{d}t} = -k\mathcal{U}{\bf V} \\ \dot{\bm V} = (k\mathcal U - w)\bm V",
        "U' = -kUV\nV' = kUV\n - wV",
        "U' = -k UV\nV' = k UV - w V",
        PAPER + "*(2020 - 10 - 23)/1987*cos(pi*t)*pi/pi",
    ],
)
def test_what_is_clear_is_read(text):
    spec = load(tables(text))
    assert rates(spec) == RIGHT
    assert load(spec.data).model.rates == load_stored(spec.data).model.rates == spec.model.rates


def test_a_value_inside_a_block_comment_is_no_value():
    given = tables(matlab("%{\nk = 4;\n%}"), k=None)
    with pytest.raises(InputError, match="'k' has no value"):
        load(given)
    assert load_stored(given).model.named["k"] is const(4)
    for text in matlab("%{\nk = 4;"), PAPER + " #= deaths =# - V":
        with pytest.raises(InputError, match="comment"):
            load(tables(text))


@pytest.mark.parametrize(
    ("more", "values"), [("", {"pi": 0.05}), ("", {"π": 0.05}), ("\npi = 0.05", {}), ("\nπ(t) = t/40", {})]
)
def test_pi_with_a_value_is_that_value_and_a_librarys_is_the_constant(more, values):
    spec = load(tables(f"U' = π - k*U*V\nV' = np.pi*w*pi{more}", **values))
    assert rates(spec) == [0.05 - K * U * V, math.pi * W * 0.05]
    if values:
        assert show(spec.model.rates[1]) == "math.pi*w*pi"


def test_pi_stays_the_constant_beside_a_column_of_draws_called_the_same_in_capitals():
    spec = load(tables(PAPER + "*cos(2*pi*t) + Pi", "V"), samples={"Pi": [1, 2]})
    assert spec.model.parameters == ("k", "w", "Pi")
