"""What SBML's constructs mean, against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sbml_files import MATHML, course, document, element, event, reaction, saved, species
from sweep._spec import load
from sweep._support.errors import InputError
from sweep_kernels.expressions.graph import const, substitute, symbol

T = np.array([0, 0.5, 1, 2.0])


def check(path, expected, times=T, **tables):
    found = course(path, expected, times, **tables)
    for name, values in expected.items():
        assert_allclose(found[name], np.broadcast_to(values, found[name].shape), rtol=1e-7, atol=1e-9, err_msg=name)


def test_reactions_change_amounts(tmp_path):
    path = saved(
        tmp_path,
        size=4,
        species=[
            species("A", initialAmount=8),
            species("B", 0.5, hasOnlySubstanceUnits=True, conversionFactor="ten"),
            species("C", 0),
            species("pool", 3, boundaryCondition=True),
        ],
        parameters={"k": 100, "r_k": 7, "ten": 10, "two": 2, "seen": None},
        reactions=[reaction("r", [("A", 3), "pool"], ["A", "B", ("C", 1, "n")], "k*A*pool", local={"k": 0.5})],
        initial={"n": "k/20"},
        rules={"seen": "r + rateOf(A)"},
        model={"conversionFactor": "two"},
    )
    a = 2 * np.exp(-1.5 * T)
    extent = 2 - a
    expected = {"A": a, "B": 2 + 10 * extent, "C": 2.5 * extent, "r": 1.5 * a, "seen": 0}
    check(path, expected | {"pool": 3, "V": 4, "k": 100, "r_k": 7, "r_k_": 0.5, "n": 5})


@pytest.mark.parametrize(
    ("parts", "size"),
    [
        ({"rates": {"V": 1}}, 2 + T),
        ({"rules": {"V": "2 + time^2"}}, 2 + T**2),
        ({"events": [event("e", "time >= 1", {"V": 8})]}, np.where(T < 1, 2, 8)),
        ({"rules": {"V": "2*p"}, "events": [event("e", "time >= 1", {"p": 4})]}, np.where(T < 1, 2, 8)),
    ],
)
def test_a_growing_compartment_dilutes(tmp_path, parts, size):
    kinds = [
        species("A", 3),
        species("fixed", 5, constant=True, boundaryCondition=True),
        species("count", 7, hasOnlySubstanceUnits=True),
    ]
    path = saved(
        tmp_path, size=2, species=kinds, parameters={"p": 1}, reactions=[reaction("r", "A", "", "A*V")], **parts
    )
    check(path, {"A": 6 * np.exp(-T) / size, "fixed": 10 / size, "count": 14})
    check(path, {"A": 2 * np.exp(-T) / size, "fixed": 4 / size, "count": 1}, initial={"A": 1, "fixed": 2, "count": 1})


def test_a_concentration_set_with_its_compartment_is_one_in_the_old_size(tmp_path):
    jump = event("e", "time >= 1", {"V": 8, "A": 3})
    path = saved(tmp_path, size=2, species=[species("A", 1)], rates={"A": 1, "V": 2}, events=[jump])
    check(path, {"A": [1, 1.5, 1.5, 2.5], "V": [2, 3, 8, 10]})


def test_initial_assignments_in_any_order_follow_a_sweep(tmp_path):
    path = saved(
        tmp_path,
        species=[species("A", 2), species("B")],
        parameters={"a": None, "b": 0, "rule": None, "k": 3},
        reactions=[reaction("r", "A", "B", "k*A")],
        initial={"a": "b + rule", "b": "B + r", "B": "twice(A)"},
        rules={"rule": "A*exp(time)"},
        functions={"twice": "lambda(k, add(k, k))", "add": "lambda(x, A, x + A)"},
    )
    check(path, {"a": 12, "b": 10, "B": 6 - 2 * np.exp(-3 * T)})
    check(path, {"a": [[6], [30]]}, initial={"A": [1, 5]})


X, Y = 0.3, 2.5
FORMULAS = {
    **{f"{name}(x)": getattr(math, name)(X) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{f"arc{name}(x)": getattr(math, f"a{name}")(X) for name in ("sin", "cos", "tan", "sinh", "tanh")},
    "sec(x) + 2*csc(x) + 4*cot(x)": 1 / math.cos(X) + 2 / math.sin(X) + 4 / math.tan(X),
    "sech(x) + 2*csch(x) + 4*coth(x)": 1 / math.cosh(X) + 2 / math.sinh(X) + 4 / math.tanh(X),
    "arcsec(y) + 2*arccsc(y) + 4*arccot(-y)": math.acos(0.4) + 2 * math.asin(0.4) - 4 * math.atan(0.4),
    "arcsech(x) + 2*arccsch(y) + 4*arccoth(y)": math.acosh(1 / X) + 2 * math.asinh(0.4) + 4 * math.atanh(0.4),
    "ln(y) + 2*log10(y) + 4*log(3, y)": math.log(Y) + 2 * math.log10(Y) + 4 * math.log(Y, 3),
    "root(3, y) + sqrt(x)": Y ** (1 / 3) + X**0.5,
    "floor(-y) + 10*ceil(y) + factorial(4)": 51,
    "quotient(-7, y) + 10*rem(-7, y)": -22,
    "min(y, x, 1) + max(y)": X + Y,
    "x - (y - 1) - -x": 2 * X - Y + 1,
    "x/(y/2)/(x*3)": 2 / Y / 3,
    "(-y)^2 - y^-x + (x^2)^y + -(x + y)*2": Y**2 - Y**-X + X**5 - 2 * (X + Y),
    "plus() + times() + plus(x) + times(y)": 1 + X + Y,
    "and() + 2*or() + 4*xor() + 8*xor(true, x < y, y)": 9,
    "lt(0, x, y) + 2*gt(y, x, 1) + 4*eq(x, x, x) + 8*(x != y) + 16*implies(x > y, false) + 32*!x": 29,
    "piecewise(1, x > y, 2, y, 3) + piecewise(10, x < y) + piecewise(100)": 112,
    "piecewise(1, piecewise(false, x < y, true), 2)": 2,
    "piecewise(1, x > y)": math.nan,
    "(y < INF) + 2*(y < NaN) + 4*(huge > y)": 5,
    "-INF": -math.inf,
    "avogadro/1e23 + pi + exponentiale": 6.02214179 + math.pi + math.e,
    '<cn type="rational">1<sep/>4</cn>': 0.25,
    '<cn type="e-notation">1.5<sep/>-3</cn>': 0.0015,
    f"<apply><plus/>{'<ci>x</ci>' * 2000}</apply>": 600,
}


def test_mathml(tmp_path):
    rules = {f"f{i}": formula for i, formula in enumerate(FORMULAS)}
    path = saved(tmp_path, parameters={"x": X, "y": Y, "huge": "INF"} | dict.fromkeys(rules), rules=rules)
    check(path, dict(zip(rules, FORMULAS.values(), strict=True)), [0, 1])


def test_conditions_are_exact_at_a_stored_time(tmp_path):
    rules = {"a": "time > 1", "b": "time >= 1", "c": "time == 1", "d": "piecewise(0, x == 0, 1/x)"}
    path = saved(tmp_path, parameters={"x": 0} | dict.fromkeys(rules), rules=rules, rates={"x": 2})
    check(path, {"a": T > 1, "b": T >= 1, "c": T == 1, "d": [0, 1, 0.5, 0.25]})


def test_missing_math_has_no_effect_but_leaves_a_reaction_without_a_rate(tmp_path):
    path = saved(
        tmp_path,
        species=[species("A", 2)],
        parameters={"a": 1, "b": 2, "c": 3},
        reactions=[reaction("r", "A", "", None)],
        initial={"a": None},
        rules={"b": None},
        rates={"c": None},
        events=[event("e", None, {"a": 9}), event("f", "time > 0.2", {"a": None}, delay=None)],
    )
    with pytest.raises(InputError, match=r"no value for 'r' .*no kinetic law"):
        check(path, {"A": 2})
    check(path, {"A": 2 - T / 2, "a": 1, "b": 2, "c": 3}, parameters={"r": 0.5})


def stand_in(folder, annotation, body="NaN"):
    """With a function f that the annotation explains, as level 3 version 1 writes rateOf."""
    text = document(
        version=1,
        functions={"f": f"lambda(x, {body})"},
        parameters={"x": 1, "y": None},
        rates={"x": "-3*x"},
        rules={"y": "f(x)"},
    )
    return saved(folder, text.replace('id="f">', f'id="f"><annotation>{annotation}</annotation>'))


def test_a_function_that_an_annotation_explains(tmp_path):
    def annotation(tag, page):
        return f'<{tag} xmlns="http://sbml.org/annotations/{tag}" definition="http://en.wikipedia.org/wiki/{page}"/>'

    model = load(stand_in(tmp_path, annotation("symbols", "Derivative")), solver={"t_end": 1}).model
    assert substitute([model.named["y"]], {symbol("x"): const(2)}) == [const(-6)]
    with pytest.raises(InputError, match="draws a random number"):
        load(stand_in(tmp_path, annotation("distribution", "Poisson_distribution"), "x"), solver={"t_end": 1})
    with pytest.raises(InputError, match="no formula but NaN"):
        load(stand_in(tmp_path, ""), solver={"t_end": 1})


def test_what_would_be_in_doubt_in_a_spec_is_not_in_sbml(tmp_path):
    parts = {
        "parameters": {"x": 0, "y": 0, "pi": 2, "k": 1, "first": None},
        "initial": {"first": "2*k"},
        "rates": {"x": "<pi/>", "y": "1/12/2000 + first"},
        "events": [event("e", "time >= 1", {"k": 5})],
    }
    path = saved(tmp_path, **parts)
    model = load(path, solver={"t_end": 2}).model
    assert model.rates == (const(math.pi), const(1 / 12 / 2000) + symbol("first"))
    with pytest.raises(InputError, match="'first' is worked out from 'k'"):
        load(path, solver={"t_end": 2}, events={"own": {"at": 1, "set": {"k": 3}}})


def test_ids_that_the_language_has_taken(tmp_path):
    names = {"t": 1, "t_": 2, "exp": 3, "if": 4, "floor": 5.5, "ceil": 6, "e": 7, "dx": None, "dxdt": None, "x": 0}
    rules = {"dx": "<apply><floor/><ci>floor</ci></apply>", "dxdt": "t + t_ + e"}
    path = saved(tmp_path, parameters=names, rules=rules, rates={"x": "dx*time"})
    expected = {"t__": 1, "t_": 2, "exp_": 3, "if_": 4, "floor_": 5.5, "ceil": 6, "dxdt": 10, "x": 2.5 * T**2}
    check(path, expected)


def test_level_2(tmp_path):
    law = f'<math {MATHML}><ci>k</ci></math><listOfParameters><parameter id="k" value="3"/></listOfParameters>'
    count = f"<stoichiometryMath><math {MATHML}><ci>B</ci></math></stoichiometryMath>"
    products = element("speciesReference", count, species="A") + element("speciesReference", species="B")
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
    <listOfCompartments><compartment id="V" size="2"/><compartment id="dot" spatialDimensions="0"/></listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="V" initialAmount="2"/><species id="B" compartment="dot" initialAmount="1"/>
    </listOfSpecies>
    <listOfReactions><reaction id="r">
      <listOfProducts>{products}</listOfProducts><kineticLaw>{law}</kineticLaw>
    </reaction></listOfReactions>
    <listOfEvents><event>
      <trigger><math {MATHML}><apply><gt/><ci>B</ci><cn>0</cn></apply></math></trigger>
      <listOfEventAssignments>
        <eventAssignment variable="A"><math {MATHML}><cn>99</cn></math></eventAssignment>
      </listOfEventAssignments>
    </event></listOfEvents></model></sbml>"""
    check(saved(tmp_path, text), {"A": 1 + 1.5 * T + 2.25 * T**2, "B": 1 + 3 * T, "r_k": 3})
