"""The built-in models written out again, with their equilibria derived by hand. Nothing here uses the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

# Parameters are attributes. They and the states are numbers, or arrays with one value a point.
Parameters = SimpleNamespace
State = Sequence[Any]
Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Model:
    name: str
    states: str  # one letter each, without tallies
    rates: Callable[[Parameters, State], State]
    # By rising I. A candidate with a negative or NaN entry does not exist at that point.
    equilibria: Callable[[Parameters], list[State]]
    ranges: Ranges
    may_cycle: bool = False


def seis(p: Parameters, y: State, incidence: Any) -> State:
    S, E, I = y
    return (
        p.A - p.d * S - incidence + p.gamma * I,
        incidence - (p.d + p.epsilon) * E,
        p.epsilon * E - (p.d + p.alpha + p.gamma) * I,
    )


def seis_constants(p: Parameters) -> tuple[Any, Any, Any]:
    """The exit rates b of E and c of I, and b*c - epsilon*gamma as a sum of positive terms."""
    b, c = p.d + p.epsilon, p.d + p.alpha + p.gamma
    return b, c, p.d * c + p.epsilon * (p.d + p.alpha)


def saturated_equilibria(p: Parameters) -> list[State]:
    b, c, loss = seis_constants(p)
    I = (p.epsilon * p.beta * p.A - p.d * b * c) / (b * c * p.d * p.m + p.beta * loss)
    return [(p.A / p.d, 0, 0), (b * c * (1 + p.m * I) / (p.epsilon * p.beta), c * I / p.epsilon, I)]


def quadratic_roots(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    """The lower and the upper root of a*x^2 + b*x + c, without cancellation; NaN if they are complex."""
    with np.errstate(invalid="ignore"):
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
    return np.minimum(q / a, c / q), np.maximum(q / a, c / q)


def quadratic_equilibria(p: Parameters) -> list[State]:
    b, c, loss = seis_constants(p)
    roots = quadratic_roots(p.beta * loss, -p.A * p.beta * p.epsilon, p.d * b * c)
    return [(p.A / p.d, 0, 0), *((b * c / (p.epsilon * p.beta * I), c * I / p.epsilon, I) for I in roots)]


def rising_contact(name: str, contact: Callable[[Parameters, Any], Any]) -> Model:
    def rates(p: Parameters, y: State) -> State:
        S, E, I = y
        incidence = contact(p, I) * S * I
        return p.A - incidence, incidence - p.alpha * E, p.alpha * E - p.gamma * I

    def equilibria(p: Parameters) -> list[State]:
        return [(p.gamma / contact(p, p.A / p.gamma), p.A / p.alpha, p.A / p.gamma)]

    ranges = {"A": (0.1, 10.0), "alpha": (0.1, 10.0), "gamma": (0.1, 10.0), "beta": (1e-3, 10.0), "nu": (1e-3, 10.0)}
    return Model(name, "SEI", rates, equilibria, ranges, may_cycle=True)


def seir_rates(p: Parameters, y: State) -> State:
    S, E, I, R = y
    incidence = p.beta * S * I
    return (
        p.A - incidence - p.mu * S,
        incidence - (p.mu + p.alpha) * E,
        p.alpha * E - (p.mu + p.gamma) * I,
        p.gamma * I - p.mu * R,
    )


def seir_equilibria(p: Parameters) -> list[State]:
    S = (p.mu + p.alpha) * (p.mu + p.gamma) / (p.alpha * p.beta)
    I = (p.A / S - p.mu) / p.beta
    return [(p.A / p.mu, 0, 0, 0), (S, (p.mu + p.gamma) * I / p.alpha, I, p.gamma * I / p.mu)]


def latent_rates(p: Parameters, y: State) -> State:
    S, E, I, R = y
    N = S + E + I + R
    incidence = S * (E + I) / (1 + p.b * N + np.sqrt(1 + 2 * p.b * N))
    return (
        p.A - incidence - p.d * S,
        incidence - (p.d + p.epsilon + p.gamma1) * E,
        p.epsilon * E - (p.d + p.d1 + p.gamma2) * I,
        p.gamma1 * E + p.gamma2 * I - p.d * R,
    )


def latent_equilibria(p: Parameters) -> list[State]:
    """Given E, the other states follow. E's own growth rate falls as E rises, so bisection finds its one zero."""
    delta = p.d + p.epsilon + p.gamma1

    def state(E: Any) -> State:
        I = p.epsilon * E / (p.d + p.d1 + p.gamma2)
        return (p.A - delta * E) / p.d, E, I, (p.gamma1 * E + p.gamma2 * I) / p.d

    low, high = 0 * p.A, p.A / delta
    for _ in range(64):
        middle = (low + high) / 2
        grows = latent_rates(p, state(middle))[1] > 0
        low, high = np.where(grows, middle, low), np.where(grows, high, middle)
    return [(p.A / p.d, 0, 0, 0), state(np.where(low > 0, low, np.nan))]


def treatment_rates(p: Parameters, y: State) -> State:
    S, I, R = y
    infection = p.beta * S * I / (1 + p.xi * I)
    recovery = p.gamma * I + p.alpha * I / (p.omega + I)
    return p.Lambda - p.mu * S - infection, infection - (p.mu + p.delta) * I - recovery, recovery - p.mu * R


def treatment_equilibria(p: Parameters) -> list[State]:
    """Endemic ones solve beta*Lambda*(omega + I) = (v*(omega + I) + alpha)*(mu + k*I)."""
    v, k = p.mu + p.delta + p.gamma, p.beta + p.mu * p.xi
    w, supply = v * p.omega + p.alpha, p.beta * p.Lambda
    roots = quadratic_roots(v * k, v * p.mu + w * k - supply, w * p.mu - supply * p.omega)
    endemic = [
        (p.Lambda * (1 + p.xi * I) / (p.mu + k * I), I, (p.gamma + p.alpha / (p.omega + I)) * I / p.mu) for I in roots
    ]
    return [(p.Lambda / p.mu, 0, 0), *endemic]


RATE = (1e-2, 10.0)
DEATH = (1e-3, 1.0)
SEIS: Ranges = {"A": (1e-2, 1e4), "d": DEATH, "epsilon": RATE, "alpha": DEATH, "gamma": RATE}

SATURATED = Model(
    "seis_saturated",
    "SEI",
    lambda p, y: seis(p, y, p.beta * y[0] * y[2] / (1 + p.m * y[2])),
    saturated_equilibria,
    SEIS | {"beta": (1e-6, 10), "m": (1e-3, 100)},
)
MODELS = [
    SATURATED,
    Model(
        "seis_quadratic",
        "SEI",
        lambda p, y: seis(p, y, p.beta * y[0] * y[2] ** 2),
        quadratic_equilibria,
        SEIS | {"beta": (1e-6, 1e3)},
        may_cycle=True,
    ),
    rising_contact("seir_linear_contact", lambda p, I: p.beta * (1 + p.nu * I)),
    rising_contact("seir_squared_contact", lambda p, I: p.beta * (1 + p.nu**2 * I)),
    rising_contact("seir_quadratic_contact", lambda p, I: p.beta * (1 + p.nu * I**2)),
    Model(
        "seir",
        "SEIR",
        seir_rates,
        seir_equilibria,
        {"A": (1e-2, 1e4), "mu": DEATH, "alpha": RATE, "gamma": RATE, "beta": (1e-6, 10)},
    ),
    Model(
        "seir_latent_infectious",
        "SEIR",
        latent_rates,
        latent_equilibria,
        {"A": (0.1, 1e4), "d": DEATH, "d1": DEATH, "epsilon": RATE, "gamma1": DEATH, "gamma2": RATE, "b": (0.01, 100)},
    ),
    Model(
        "sir_treatment",
        "SIR",
        treatment_rates,
        treatment_equilibria,
        {
            "Lambda": (1, 1e3),
            "mu": (1e-2, 1),
            "delta": (1e-2, 1),
            "gamma": (1e-2, 1),
            "beta": (1e-4, 1),
            "xi": (1e-4, 1),
            "omega": (0.1, 100),
            "alpha": (0.1, 1e3),
        },
        may_cycle=True,
    ),
]
