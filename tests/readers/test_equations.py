import pytest

from sweep._readers.equations import parse_model
from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import ordered, symbol

SIS = "dS/dt = gamma*I - cases\r\n\r\n# a comment\r\nI' = cases - gamma*I\r\ncases = beta*S*I"
S, I, beta, gamma = map(symbol, ["S", "I", "beta", "gamma"])


def test_lines_come_in_any_order():
    model = parse_model(SIS)
    assert (model.states, model.parameters) == (("S", "I"), ("gamma", "beta"))
    assert model.named == {"cases": beta * S * I}
    assert model.rates == (gamma * I - beta * S * I, beta * S * I - gamma * I)


def test_names_that_clash_elsewhere_are_ordinary():
    model = parse_model("dE/dt = lambda*N*e*d*dt*β*γ₁*_x")
    assert model.parameters == ("lambda", "N", "e", "d", "dt", "β", "γ1", "_x")


def test_letters_that_unicode_holds_twice_are_one_name():
    assert parse_model("y' = \N{MICRO SIGN} + \N{GREEK SMALL LETTER MU}").parameters == ("\N{GREEK SMALL LETTER MU}",)


def test_use_is_judged_from_the_text():
    assert parse_model("y' = 0*a + (b - b)").parameters == ("a", "b")


def test_a_long_chain_of_names_is_shared_and_not_expanded():
    lines = [f"x{i} = x{i + 1}*x{i + 1}" for i in range(2000)]
    assert len(ordered(parse_model("\n".join(["y' = x0", *lines, "x2000 = y"])).rates)) == 2001


def test_overrides_bring_their_parameters():
    model = parse_model(
        SIS, infected=["I", "S"], new_infections={"I": "p*cases"}, disease_free={"I": "0"}, forcing_period="2*T"
    )
    assert (model.infected, model.parameters) == (("S", "I"), ("gamma", "beta", "p", "T"))
    assert model.new_infections == {"I": symbol("p") * (beta * S * I)}
    assert model.forcing_period is 2 * symbol("T")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("# nothing", {}, "no state has an equation"),
        ("x = -S", {}, "no state has an equation"),
        ("S' = 1\nS", {}, "equation 2: there is no '='"),
        ("dS/dx = 1", {}, "equation 1: the left side"),
        ("= 1", {}, "equation 1: the left side"),
        ("x'' = -x", {}, "only first derivatives"),
        ("S' = 1\n\ndS/dt = 2", {}, "equation 2: 'S' is already defined by equation 1"),
        ("S' = 1\nS = 2", {}, "already defined"),
        ("t' = 1", {}, "'t' is time"),
        ("S' = a\na = b\nb = c\nc = a", {}, "a -> b -> c -> a"),
        ("S' = -case\ncases = S", {"valued": []}, "equation 1: 'case' has no value. Did you mean 'cases'?"),
        ("S' = -s", {"valued": []}, "Did you mean 'S'?"),
        (SIS, {"valued": ["gamma"]}, "equation 3: 'beta' has no value. Give it one"),
        (SIS, {"infected": ["Q"]}, "'Q' is not a state. The states are S, I."),
        (SIS, {"infected": ["I", "I"]}, "listed twice"),
        (SIS, {"new_infections": {"I": "cases"}}, "needs the infected states"),
        (SIS, {"infected": ["I"], "new_infections": {"S": "cases"}}, "'S' is not infected"),
        (SIS, {"infected": ["I"], "disease_free": {"S": "cases"}}, "disease_free.S: this depends on a state"),
        (SIS, {"infected": ["I"], "disease_free": {"I": "1"}}, "'I' is infected"),
        (SIS, {"forcing_period": "t"}, "depends on time"),
        (SIS, {"bounds": {"x": (0, 1)}}, "bounds: 'x' is not a state"),
        ("\n".join(f"x{i}' = 1" for i in range(2001)), {}, "2,001 states"),
        ("#" * 1_000_001, {}, "1,000,001 characters"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_are_explained(text, keys, message):
    with pytest.raises(InputError) as error:
        parse_model(text, **keys)
    assert message in str(error.value)


def test_only_a_near_name_is_suggested():
    assert suggest("gama", ["beta", "gamma"]) == " Did you mean 'gamma'?"
    assert suggest("rho", ["beta", "gamma"]) == ""
