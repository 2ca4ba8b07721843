"""R0 of models as modellers type them, against closed forms derived by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import sweep

R0_ONLY = {"output": {"variables": ["R0"]}, "quiet": True}


def tables(equations, infected, parameters, initial=None, **model):
    return {
        "model": {"equations": equations.replace("; ", "\n"), "infected": infected.split(), **model},
        "parameters": parameters,
        "initial": initial or {},
        "solver": {"t_end": 1},
    }


def r0(*args, **model):
    return sweep.run(**tables(*args, **model), **R0_ONLY).R0.values


SIR = "S' = -b*S*I/N; I' = b*S*I/N - g*I; R' = g*I"
OPEN_SIR = "S' = A - b*S*I - m*S; I' = b*S*I - (g + m)*I"
SEIR = "S' = A - b*S*I - m*S; E' = b*S*I - (s + m)*E; I' = s*E - (g + m)*I"
VERTICAL = "S' = m*(1 - p*I) - b*S*I - m*S; I' = b*S*I + p*m*I - (g + m)*I"
RELAPSE = "S' = m - b*S*I - m*S; I' = b*S*I - (g + m)*I + r*R; R' = g*I - (r + m)*R"
CHOLERA = "S' = m - f - m*S; f = S*(b*I + c*W/(K + W)); I' = f - (g + m)*I; W' = x*I - d*W"
BG = {"b": 0.6, "g": 0.2}
OPEN = BG | {"A": 2, "m": 0.1}
START = {"S": 990, "I": 10}

# Each is equations, infected, parameters, initial state and R0.
# fmt: off
MODELS = {
    "sir, N a parameter": (SIR, "I", BG | {"N": 1000}, START, 3),
    "sir, N a sum": (SIR + "; N = S + I + R", "I", BG, START, 3),
    "sir, some immune": (SIR + "; N = S + I + R", "I", BG, START | {"R": 1000}, 1.5),
    "sir, factored": ("S' = -b*S*I; I' = I*(b*S - g)", "I", BG, {"S": 0.9, "I": 0.1}, 3),
    "sir, numbers only": ("S' = -0.5*S*I; I' = 0.5*S*I - 0.1*I", "I", {}, {"S": 0.9, "I": 0.1}, 5),
    "sir, no equation for S": ("S = N - I - R; I' = b*S*I/N - g*I; R' = g*I", "I", BG | {"N": 50}, {"I": 1}, 3),
    "sir, masks": ("f = b*S*I - e*b*S*I; S' = -f; I' = f - g*I", "I", BG | {"e": 0.5}, {"S": 1}, 1.5),
    "sir, lockdown": ("f = (b if t < 30 else b/4)*S*I; S' = -f; I' = f - g*I", "I", BG, {"S": 1}, 3),
    "seir, closed": ("N = S + E + I + R; S' = -b*S*I/N; E' = b*S*I/N - s*E; I' = s*E - g*I; R' = g*I",
        "E I", BG | {"s": 0.3}, START | {"E": 50}, 3),
    "seirs, tallies": ("S' = w*R - b*S*I/N; E' = b*S*I/N - s*E; I' = s*E - g*I; R' = g*I - w*R; C' = s*E",
        "E I", BG | {"s": 0.3, "w": 0.01, "N": 1000}, {"S": 500, "E": 5, "R": 495, "C": 77}, 3),
    "births replace natural deaths": (
        "N = S + I + R; S' = p*m*N + (1 - p)*m*N - b*S*I - m*S; I' = b*S*I - (g + m + a)*I; R' = g*I - m*R",
        "I", BG | {"m": 0.1, "a": 0.3, "p": list(np.linspace(0.01, 0.99, 50))}, {"S": 1, "I": 1, "R": 1}, 3),
    "powers": ("S' = -b*S^2*I^q; I' = b*S^2*I^q - g*I", "I", BG | {"q": [0.5, 1, 2]}, {"S": 1}, [np.inf, 3, 0]),
    "limited beds": ("S' = -b*S*I; I' = b*S*I - g*I - min(I/10, 5); H' = min(I/10, 5) - g*H", "I H", BG,
        {"S": 0.8, "I": 0.1, "H": 0.1}, 2),
    "sis, N - I": ("I' = b*(N - I)*I/N - g*I", "I", BG | {"N": 100}, {"I": 1}, 3),
    "sis, multiplied out": ("I' = b*I - b*I^2 - g*I", "I", BG, {"I": 0.1}, 3),
    "sis, per head": ("I' = I*(b*(1 - I) - g)", "I", BG, {"I": 0.1}, 3),
    "si": ("S' = -b*S*I; I' = b*S*I", "I", {"b": 1}, START, np.inf),
    "Ross-Macdonald": ("x' = m*a*b*y*(1 - x) - r*x; y' = a*c*x*(1 - y) - u*y", "x y",
        {"m": 10, "a": 0.3, "b": 0.5, "c": 0.4, "r": 0.01, "u": 0.1}, {"x": 0.1}, 180**0.5),
    "SEIR-SEI": ("N = S + E + I + R; S' = -a*S*Z/N; E' = a*S*Z/N - s*E; I' = s*E - g*I; R' = g*I; "
        "X' = A - c*X*I/N - u*X; Y' = c*X*I/N - (k + u)*Y; Z' = k*Y - u*Z", "E I Y Z",
        {"a": 0.3, "c": 0.2, "s": 0.2, "g": 0.1, "A": 500, "u": 0.1, "k": 0.1}, START | {"Z": 9}, 15**0.5),
    "host and vector, both closed": ("S' = g*I - a*S*Z; I' = a*S*Z - g*I; X' = u*Z - c*X*I; Z' = c*X*I - u*Z",
        "I Z", {"a": 0.3, "c": 0.2, "g": 0.1, "u": 0.1}, {"S": 1, "I": 1, "X": 2, "Z": 1}, 6),
    "two strains": ("S' = m - b*S*I - c*S*J - m*S; I' = b*S*I - (g + m)*I + k*I*J; J' = c*S*J - 2*m*J - k*I*J",
        "I J", BG | {"m": 0.1, "c": [0.2, 0.4, 0.8], "k": 5}, {}, [2, 2, 4]),
    "stages": ("f = S*(b*I1 + c*I2 + b*I3); S' = -f; I1' = f - 3*g*I1; I2' = 3*g*(I1 - I2); I3' = 3*g*I2 - 3*g*I3",
        "I1 I2 I3", BG | {"c": 1.2}, {"S": 0.7, "I1": 0.1, "I2": 0.1, "I3": 0.1}, 4),
    "asymptomatic branch": ("f = b*S*(I + q*A); S' = -f; E' = f - E/T; I' = p*E/T - g*I; A' = (1 - p)*E/T - 2*g*A",
        "E I A", BG | {"q": 0.5, "p": 0.6, "T": 5}, {"S": 0.8, "A": 0.1, "I": 0.1}, 2.1),
    "leaky vaccine": ("N = S + V + I; f = b*I/N; S' = A - f*S - (m + v)*S + w*V; "
        "V' = v*S - (1 - e)*f*V - (m + w)*V; I' = f*(S + (1 - e)*V) - (g + m)*I",
        "I", OPEN | {"v": 0.3, "w": 0.2, "e": 0.8}, {}, 1.2),
    "logistic": ("S' = r*S*(1 - (S + I)/K) - b*S*I; I' = b*S*I - g*I", "I", BG | {"r": 0.1, "K": 7},
        {"S": [0, 1e-9, 1, 1e6]}, 21),
    "Beverton-Holt": ("N = S + I; S' = r*N/(1 + N/K) - m*S - b*S*I; I' = b*S*I - (g + m)*I", "I",
        BG | {"r": [0.05, 0.11, 0.5], "K": 10, "m": 0.1}, {"S": 1}, [0, 2, 80]),
    "Ricker": ("N = S + I; S' = r*N*exp(-N/K) - m*S - b*S*I; I' = b*S*I - (g + m)*I", "I",
        BG | {"r": 5, "K": 1e6, "m": 0.1}, {"S": [0, 1, 1e8]}, 2e6 * np.log(50)),
    "crowding": ("N = S + I; S' = r*N - (m + c*N)*S - b*S*I; I' = b*S*I - (g + m + c*N)*I", "I",
        BG | {"r": 0.4, "m": 0.1, "c": 0.03}, {"S": 1}, 10),
    "crowding, per head": ("N = S + I; S' = r*N - c*N*S - b*S*I; I' = I*(b*S - c*N)", "I",
        {"b": 0.6, "r": 0.4, "c": 0.03}, {"S": 1}, 20),
    "logistic vectors, none at first": (
        "S' = g*I - a*S*Z; I' = a*S*Z - g*I; X' = r*X*(1 - X/K) - c*X*I; Z' = c*X*I - u*Z",
        "I Z", {"a": 0.3, "c": 0.2, "g": 0.1, "u": 0.1, "r": 1, "K": 3}, {"S": 2}, 6),
    "predator": ("S' = S*(1 - S/4) - b*S*I - S*P; I' = b*S*I - g*I - I*P; P' = P*(S + I - 2)", "I", BG,
        {"S": 1, "P": 1}, 1.2 / 0.7),
    "cholera": (CHOLERA, "I W", BG | {"m": 0.1, "c": 1, "K": 1e6, "x": 3e5, "d": 0.5}, {"W": 1e5}, 4),
    "virus in a host": ("T' = -b*T*V; I' = b*T*V - d*I; V' = n*d*I - c*V", "I V",
        {"b": 1e-3, "d": 0.5, "n": 100, "c": 5}, {"T": 1000, "V": 500}, 20),
    "tuberculosis": ("N = S + L + I + T; f = b*I/N; S' = A - f*S - m*S; L' = (1 - p)*f*S + q*f*T - x*f*L - (k + m)*L; "
        "I' = p*f*S + x*f*L + k*L + r*T - (g + m)*I; T' = g*I - q*f*T - (r + m)*T", "L I T",
        OPEN | {"p": 0.2, "q": 0.5, "x": 0.4, "k": 0.1, "r": 0.1}, {}, 0.6 * 0.6 / 0.2),
    "relapse": (RELAPSE, "I R", BG | {"m": 0.1, "r": 0.1}, {}, 3),
    "two patches": ("S' = -b*S*I; U' = -b*U*J; I' = b*S*I - g*I + k*(J - I); J' = b*U*J - g*J + k*(I - J)",
        "I J", BG | {"k": 0.7}, {"S": 0.5, "I": 0.5, "U": 1}, 3),
    "huge and slow": (SEIR, "E I", {"A": 1e-3, "m": 1e-12, "b": 1e-20, "s": 1e-12, "g": 1e-12}, {}, 2.5),
    "huge, slow and logistic": ("S' = r*S*(1 - S/K) - b*S*I; I' = b*S*I - g*I", "I",
        {"r": 1e-12, "K": 1e9, "b": 1e-12, "g": 1e-4}, {"S": [1, 1e12]}, 10),
    "imports": (OPEN_SIR + " + e", "I", OPEN | {"e": [0, 1e-30]}, {}, [40, np.nan]),
    "spillover": (OPEN_SIR + " + e*S", "I", OPEN | {"e": [0, 1e-3]}, {}, [40, np.nan]),
    "no deaths": (OPEN_SIR, "I", OPEN | {"m": [0, 0.1]}, {}, [np.nan, 40]),
    "hosts that cycle": ("S' = S*(1 - S/9) - S*P/(1 + S) - b*S*I; P' = P*(S/(1 + S) - 0.5); I' = b*S*I - g*I",
        "I", BG, {"S": 2, "P": 1}, np.nan),
}
# fmt: on


@pytest.mark.parametrize("name", MODELS)
def test_known_r0(name):
    *model, expected = MODELS[name]
    assert_allclose(r0(*model), expected, rtol=1e-10, atol=1e-14)


def contact(n, b):
    return n / (1 + b * n + np.sqrt(1 + 2 * b * n))


BUILT_IN = {
    "sir": lambda d: d.beta / d.gamma,
    "seir": lambda d: 0.4 * d.beta * 2 / (0.1 * (0.1 + d.gamma) * 0.5),
    "sir_treatment": lambda d: 0.01 * 16 / 0.12 / (0.44 + d.alpha / 6),
    "seis_saturated": lambda d: 0.25 * d.beta * 0.74 / (0.09 * 0.34 * (0.1 + d.gamma)),
    "seis_quadratic": lambda d: 0 * d.beta,
    "seir_latent_infectious": lambda d: contact(1e4, d.b) * 0.715 / ((0.415 + d.gamma1) * 0.315),
    **{f"seir_{kind}_contact": lambda d: np.nan * d.beta * d.nu for kind in ("linear", "squared", "quadratic")},
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_models(name):
    ds = sweep.run(name, **R0_ONLY)
    assert_allclose(ds.R0, BUILT_IN[name](ds).transpose(*ds.R0.dims), rtol=1e-12)


@pytest.mark.parametrize("n", [2, 5, 16])
def test_age_structure_with_a_random_contact_matrix(n):
    rng = np.random.default_rng(n)
    contacts, sizes, rates = rng.uniform(0, 1, (n, n)), rng.uniform(1e3, 1e6, n), rng.uniform(0.1, 1, n)
    lines = []
    for i in range(n):
        force = " + ".join(f"{contacts[i, j]}*I{j}/N{j}" for j in range(n))
        lines += [f"f{i} = b*({force}); N{i} = S{i} + I{i} + R{i}; S{i}' = -f{i}*S{i}"]
        lines += [f"I{i}' = f{i}*S{i} - {rates[i]}*I{i}; R{i}' = {rates[i]}*I{i}"]
    initial = {f"S{i}": sizes[i] - 10 for i in range(n)} | {f"I{i}": 10 for i in range(n)}
    expected = 0.3 * np.abs(np.linalg.eigvals(contacts * sizes[:, None] / sizes / rates)).max()
    assert_allclose(r0("; ".join(lines), " ".join(f"I{i}" for i in range(n)), {"b": 0.3}, initial), expected, 1e-11)


@pytest.mark.parametrize("order", [1, -1])
def test_the_first_cases_count_as_fully_susceptible_in_any_order_of_equations(order):
    lines = ["V' = -e*b*V*I", "S' = -b*S*I", "I' = b*(S + e*V)*I - g*I", "R' = g*I"][::order]
    found = r0("; ".join(lines), "I", {"b": 0.6, "e": 0.2, "g": 0.25}, {"S": 0.4, "V": 0.5, "I": 0.1, "R": 0})
    assert_allclose(found, 0.6 * (0.5 + 0.2 * 0.5) / 0.25)


def test_a_campaign_that_uses_up_a_closed_population_has_no_r0():
    equations = "S' = -b*S*I - v*S + w*V; V' = v*S - e*b*V*I - w*V; I' = b*I*(S + e*V) - g*I"
    values, start = BG | {"v": [0, 0.01], "w": [0, 0.01], "e": 0.1}, {"S": 0.9, "I": 0.1}
    with pytest.warns(UserWarning, match="S empties"):
        assert_allclose(r0(equations, "I", values, start), [[3, 3], [np.nan, 1.65]], rtol=1e-10)
    with pytest.raises(sweep.InputError, match="S empties"):
        r0("S' = -b*S*I - v*S; I' = b*S*I - g*I; V' = v*S", "I", BG | {"v": 0.01}, start)


def test_a_disease_free_state_with_no_closed_form():
    inflows = 10 ** np.random.default_rng(0).uniform(-3, 3, 30)
    hosts = [brentq(lambda s, a=a: a + 3 * s * np.exp(-s / 5) - 0.1 * s, 0, 1e5, xtol=1e-14) for a in inflows]
    found = r0(OPEN_SIR.replace("A -", "A + 3*S*exp(-S/5) -"), "I", OPEN | {"A": inflows})
    assert_allclose(found, 2 * np.array(hosts), rtol=1e-11)


@pytest.mark.parametrize(
    ("equations", "parameters", "reason"),
    [
        ("S' = 1 - S - b*S*I; I' = b*S*I + 0.05*I - g*I", BG, "could be a new infection"),
        ("I' = (b - g)*I", BG, "net rate"),
        ("I' = (b*N - g - b*I)*I", BG | {"N": 1}, "net rate"),
        ("r = b - g; I' = r*I*(1 - I)", BG, "net rate"),
        ("I' = -g*I", {"g": 1}, "no term"),
        (RELAPSE, BG | {"m": 0.1, "r": 0.1}, "R gives rise to I"),
        (CHOLERA, BG | {"m": 0.1, "c": 1, "K": 1, "x": 3, "d": 0.5}, "W gives rise to I"),
    ],
)
def test_a_doubtful_split_is_refused(equations, parameters, reason):
    with pytest.raises(sweep.InputError, match=reason):
        r0(equations, "I", parameters)


def test_new_infections_select_a_convention():
    vertical = (VERTICAL, "I", BG | {"m": 0.1, "p": 0.5})
    assert_allclose(r0(*vertical, new_infections={"I": "b*S*I + p*m*I"}), 0.65 / 0.3)
    assert_allclose(r0(*vertical, new_infections={"I": "I*S*b"}), 0.6 / 0.25)
    assert_allclose(r0("I' = (b - g)*I", "I", BG, new_infections={"I": "b*I"}), 3)
    shedding = r0(*MODELS["cholera"][:4], new_infections={"I": "f", "W": "x*I"})
    assert_allclose(shedding, 1 + np.sqrt(3))


@pytest.mark.parametrize(
    ("equations", "infected", "given"),
    [
        (SEIR, "E I", {"E": "-b*S*I"}),
        (SEIR, "E I", {"E": "2*b*S*I"}),
        (SEIR, "E I", {"I": "b*S*I"}),
        (SEIR, "E I", {"E": "b*S*E"}),
        (SEIR, "E I", {"E": "0"}),
        (OPEN_SIR + " - s*I", "I", {"I": "2*b*S*I"}),
    ],
)
def test_invalid_new_infections_are_bad_input(equations, infected, given):
    with pytest.raises(sweep.InputError, match=r"\[model\] new_infections"):
        r0(equations, infected, OPEN | {"s": 0.3}, new_infections=given)


def test_a_given_disease_free_state():
    closed = (SIR, "I", BG | {"N": 1000}, {"S": 400, "I": 100})
    assert_allclose(r0(*closed), 1.5)
    assert_allclose(r0(*closed, disease_free={"S": "N"}), 3)
    assert_allclose(r0(OPEN_SIR, "I", OPEN, disease_free={"S": "A/m"}), 40)
    with pytest.raises(sweep.InputError, match="S is negative"):
        r0(*closed, disease_free={"S": "-N"})
