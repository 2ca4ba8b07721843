"""The problems that are timed. Each is written once, in SymPy, and every solver gets it from there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

TIME = sympy.Symbol("t")


@dataclass(frozen=True, eq=False)
class Workload:
    title: str
    rates: dict[str, Any]
    initial: list[float]
    t_end: float
    axes: dict[str, np.ndarray]
    fixed: dict[str, float]
    infected: tuple[str, ...] = ()
    batch_sizes: tuple[int, ...] = 4, 8, 16, 32  # That are worth heyoka's time to compile.

    @property
    def points(self) -> np.ndarray:
        """A row of swept values for each point, in the order of a dataset."""
        return np.stack(np.meshgrid(*self.axes.values(), indexing="ij"), axis=-1).reshape(-1, len(self.axes))

    def thinned(self, step: int) -> "Workload":
        return replace(self, axes={name: values[::step] for name, values in self.axes.items()})

    def function(self, modules: Any) -> Callable[..., Any]:
        """(t, *states, *swept) to the rates. Peers get the fixed parameters as literals, which is fastest."""
        values = {sympy.Symbol(name): value for name, value in self.fixed.items()}
        arguments = [TIME, *map(sympy.Symbol, [*self.rates, *self.axes])]
        with sympy.evaluate(False):  # Or SymPy would spread products over sums, and add operations.
            rates = [rate.xreplace(values) for rate in self.rates.values()]
        return sympy.lambdify(arguments, tuple(rates), modules, cse=True)

    def spec(self) -> dict[str, Any]:
        shared, rates = sympy.cse(list(self.rates.values()))
        lines = [f"{name} = {value}" for name, value in shared]
        lines += [f"{state}' = {rate}" for state, rate in zip(self.rates, rates, strict=True)]
        return {
            "model": {"equations": "\n".join(lines), "infected": list(self.infected)},
            "parameters": self.axes | self.fixed,
            "initial": dict(zip(self.rates, self.initial, strict=True)),
            "solver": {"t_end": self.t_end},
        }


def seis() -> Workload:
    S, E, I, A, d, beta, gamma, epsilon, alpha, m = sympy.symbols("S E I A d beta gamma epsilon alpha m")
    incidence = beta * S * I / (1 + m * I)
    return Workload(
        "SEIS",
        {
            "S": A - d * S - incidence + gamma * I,
            "E": incidence - (d + epsilon) * E,
            "I": epsilon * E - (d + alpha + gamma) * I,
        },
        initial=[0.79, 0.25, 0.01],
        t_end=200,
        axes={"beta": np.linspace(0.01, 1.5, 513), "gamma": np.linspace(0.1, 2, 513)},
        fixed={"A": 0.74, "d": 0.09, "epsilon": 0.25, "alpha": 0.01, "m": 0.5},
        infected=("E", "I"),
    )


def forced_sir() -> Workload:
    """Weak seasons, so that no point is chaotic and every solver can converge. S and I are in percent."""
    S, I, R0, a, gamma, mu = sympy.symbols("S I R0 a gamma mu")
    incidence = R0 * (gamma + mu) / 100 * (1 + a * sympy.cos(2 * np.pi * TIME)) * S * I
    return Workload(
        "Forced SIR",
        {"S": 100 * mu - incidence - mu * S, "I": incidence - (gamma + mu) * I},
        initial=[6, 0.067],
        t_end=50,
        axes={"R0": np.linspace(15, 18, 129), "a": np.linspace(0, 0.08, 129)},
        fixed={"gamma": 28.08, "mu": 0.02},
        infected=("I",),
    )


def power_law() -> Workload:
    S, I, R, beta, gamma, mu, p, q = sympy.symbols("S I R beta gamma mu p q")
    incidence = beta * S**p * I**q
    return Workload(
        "Power-law SIR",
        {"S": mu - incidence - mu * S, "I": incidence - (gamma + mu) * I, "R": gamma * I - mu * R},
        initial=[0.99, 0.01, 0],
        t_end=200,
        axes={"beta": np.linspace(0.1, 0.8, 257), "q": np.linspace(0.7, 1, 257)},
        fixed={"gamma": 0.2, "mu": 0.02, "p": 0.9},
        infected=("I",),
    )


def age_structured(groups: int, side: int) -> Workload:
    beta, gamma, sigma, omega = sympy.symbols("beta gamma sigma omega")
    S, E, I, R = (sympy.symbols(f"{name}:{groups}") for name in "SEIR")
    ages = np.arange(groups)
    contacts = 1 / (1 + np.abs(ages[:, None] - ages))
    contacts /= np.linalg.eigvalsh(contacts)[-1]
    rates = {}
    for i, row in enumerate(contacts.tolist()):
        incidence = beta * S[i] * sum(weight * infectious for weight, infectious in zip(row, I, strict=True))
        rates[S[i].name] = omega * R[i] - incidence
        rates[E[i].name] = incidence - sigma * E[i]
        rates[I[i].name] = sigma * E[i] - gamma * I[i]
        rates[R[i].name] = gamma * I[i] - omega * R[i]
    return Workload(
        f"SEIR, {4 * groups} states",
        rates,
        initial=[0.999, 0, 0.001, 0] * groups,
        t_end=200,
        axes={"beta": np.linspace(0.1, 1, side), "gamma": np.linspace(0.1, 0.5, side)},
        fixed={"sigma": 0.25, "omega": 0.01},
        infected=tuple(state.name for state in (*E, *I)),
    )


def uneven() -> Workload:
    """Neighbouring points run at speeds from 1 to 100, and so differ about a hundredfold in cost."""
    x, y, k, speed = sympy.symbols("x y k speed")
    speeds = 100 ** (np.arange(257) * (np.sqrt(5) - 1) / 2 % 1)  # Evenly mixed, however they are thinned.
    return Workload(
        "Uneven cycles",
        {"x": speed * x * (1 - x / k - y / (1 + x)), "y": speed * y * (x / (1 + x) - 0.4)},
        initial=[1, 1],
        t_end=10,
        axes={"k": np.linspace(2.5, 3.5, 129), "speed": speeds},
        fixed={},
    )


def lorenz() -> Workload:
    """For fixed steps only: chaos leaves no error to compare."""
    x, y, z, sigma, rho, b = sympy.symbols("x y z sigma rho b")
    return Workload(
        "Lorenz",
        {"x": sigma * (y - x), "y": x * (rho - z) - y, "z": x * y - b * z},
        initial=[1, 0, 0],
        t_end=10,
        axes={"rho": np.linspace(0, 30, 257), "sigma": np.linspace(5, 15, 257)},
        fixed={"b": 8 / 3},
    )


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "seis": seis,
    "forced": forced_sir,
    "power": power_law,
    "age16": lambda: age_structured(4, 257),
    "age64": lambda: age_structured(16, 129),
    "uneven": uneven,
}
