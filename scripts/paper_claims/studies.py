"""The four papers: their examples, maps and claims. Every closed form here is the paper's own, right or wrong."""

from dataclasses import dataclass, replace
from typing import Any

from paper_claims.checks import (
    DIES_OUT,
    ENDEMIC_STABLE,
    FREE_STABLE,
    FREE_UNSTABLE,
    SETTLES,
    Formula,
    endemic_level,
    equilibria_number,
    r0_is,
)
from paper_claims.figures import Example, Map
from paper_claims.trials import Claim, Space

RATE = (0.05, 2)
DEATH = (0.01, 1)


@dataclass(frozen=True)
class Study:
    authors: str
    source: str
    notes: str
    about_examples: str
    examples: list[Example]
    maps: list[Map]
    claims: list[Claim]
    # What the located bifurcations mean for the claims. Their values are left to the tables.
    meaning: str


def _sides(r0: Formula) -> tuple[Formula, Formula]:
    return (lambda p: r0(p) < 1), (lambda p: r0(p) > 1)


def _exits(p: Any) -> Any:
    """In both SEIS models, the product of the rates of leaving E and I."""
    return (p.d + p.epsilon) * (p.d + p.alpha + p.gamma)


def _cao() -> Study:
    def r0(p: Any) -> Any:
        return p.epsilon * p.beta * p.A / (p.d * _exits(p))

    def level(p: Any) -> Any:
        gain = p.epsilon * p.beta
        return (p.d * _exits(p) - gain * p.A) / (gain * p.gamma - _exits(p) * (p.d * p.m - p.beta))

    model = "seis_saturated"
    ranges = {"A": (0.1, 10), "d": DEATH, "beta": (0.001, 1), "epsilon": RATE, "alpha": (0.01, 2), "gamma": RATE}
    space = Space(model, {**ranges, "m": (0.01, 1)}, "SEI")
    below, above = _sides(r0)
    start = {"S": 0.79, "E": 0.25, "I": 0.01}
    first = {"A": 0.35, "d": 0.7, "beta": 0.01, "gamma": 0.4, "epsilon": 0.24, "alpha": 0.13, "m": 0.5}
    second = {"A": 0.74, "d": 0.09, "beta": 0.87, "gamma": 0.9, "epsilon": 0.25, "alpha": 0.01, "m": 0.5}
    plane = {"beta": (0.01, 1.5, "linear"), "gamma": (0.1, 2, "linear")}
    return Study(
        "Cao",
        'M. Cao, "Stability Analysis of SEIS Infectious Disease Model with Saturation Incidence", Converter, 2021.',
        "Theorem 1 has its two cases the wrong way round, so it is tried both ways.",
        "The paper leaves `m` anywhere between 0 and 1, and the examples here take 0.5.",
        [
            Example("Example 1", "dies out", model, first, start, 15, {"S": [0.1, 0.79], "I": [0.01, 0.1, 0.2]}),
            Example("Example 2", "persists", model, second, start, 100, {"S": [0.79, 3, 5], "I": [0.01, 1, 2.5]}),
        ],
        [Map("threshold", "threshold", model, plane, second), Map("regimes", "bifurcation", model, plane, second)],
        [
            Claim("Section 2.2", "The formula gives R0", space, r0_is(r0)),
            Claim("Theorem 1, as printed", "R0 > 1: no endemic equilibrium", space, equilibria_number(1), above),
            Claim("Theorem 1, exchanged", "R0 < 1: no endemic equilibrium", space, equilibria_number(1), below),
            Claim("Theorem 1, exchanged", "R0 > 1: one endemic equilibrium", space, equilibria_number(2), above),
            Claim("Theorem 1", "R0 > 1: the formula gives I*", space, endemic_level("I", level), above),
            Claim("Theorem 2", "R0 < 1: the disease-free state is stable", space, FREE_STABLE, below),
            Claim("Theorem 2", "R0 > 1: the disease-free state is unstable", space, FREE_UNSTABLE, above),
            Claim("Theorem 3", "R0 < 1: every start dies out", space, DIES_OUT, below),
            Claim("Theorem 4", "R0 > 1: the endemic state is stable", space, ENDEMIC_STABLE, above),
            Claim("Theorem 4.2", "R0 > 1: every start ends at the endemic state", space, SETTLES, above),
        ],
        "The threshold R0 = 1 is the only bifurcation found, and it is forward. That agrees with the paper's "
        "conclusion of one stable state on each side.",
    )


def _saxena() -> Study:
    def q(p: Any) -> Any:
        return (p.A * p.beta) ** 2 * p.epsilon / (4 * p.d * _exits(p) ** 2)

    def above_with_roots(p: Any) -> Any:
        return above(p) & (p.beta * (p.A * p.epsilon) ** 2 > 4 * p.d * _exits(p) * (_exits(p) - p.epsilon * p.gamma))

    model = "seis_quadratic"
    ranges = {"A": (1, 20), "d": (0.05, 1), "beta": (0.01, 2), "epsilon": RATE, "alpha": RATE, "gamma": RATE}
    space = Space(model, ranges, "SEI")
    below, above = _sides(q)
    rates = {"A": 10, "d": 0.2, "alpha": 1.25, "epsilon": 1.2, "gamma": 0.4}
    first, second = {**rates, "beta": 0.04}, {**rates, "beta": 1}
    large, small = {"S": 20, "E": 5, "I": 5}, {"S": 49, "E": 0, "I": 0.01}
    grid = {"S": [5.0, 20, 35], "I": [1.0, 5, 9]}
    return Study(
        "Saxena, Sharma, Chauhan and Agrawal",
        'G. Saxena, R. K. Sharma, C. Chauhan and A. Agrawal, "Dynamical Behavior of an SEIS Epidemic Model with '
        'Nonlinear Incidence Rate".',
        "Q stands for the quantity that the paper calls R0, `(A*beta)^2*epsilon/(4*d*(d + epsilon)^2*(d + alpha + "
        "gamma)^2)`. With incidence in `I^2`, a few cases cause almost no others, so the next-generation R0 is 0. "
        "E* is the endemic equilibrium with more infection.",
        "The paper's text gives no starts, so each case is run from two of ours.",
        [
            Example("Case I, few infected", "dies out", model, first, small, 40, grid),
            Example("Case I, many infected", "dies out", model, first, large, 200, grid),
            Example("Case II, few infected", "persists", model, second, small, 40, grid),
            Example("Case II, many infected", "persists", model, second, large, 20, grid),
        ],
        [
            Map("branches", "bifurcation", model, {"beta": (0.028, 0.045, "linear")}, rates),
            Map("regimes", "bifurcation", model, {"beta": (0.002, 1, "log"), "alpha": (0.1, 10, "log")}, rates),
            Map("basins", "outcome", model, {"initial_S": (0, 35, "linear"), "initial_I": (0, 10, "linear")}, first),
        ],
        [
            Claim("Section IV", "Q is the reproduction number", space, r0_is(q)),
            Claim("Section IV", "Q > 1: one endemic equilibrium", space, equilibria_number(2), above),
            Claim("Theorem 5.1", "Q < 1: the disease-free state is stable", space, FREE_STABLE, below),
            Claim("Theorem 5.1", "Q > 1: the disease-free state is unstable", space, FREE_UNSTABLE, above),
            Claim("Theorem 5.2", "Q > 1: E* is stable, where it exists", space, ENDEMIC_STABLE, above_with_roots),
            Claim("Theorem 6.1", "Q < 1: every start dies out", space, DIES_OUT, below),
            Claim("Theorem 6.3", "Q > 1: every start ends at an endemic state", space, SETTLES, above),
        ],
        "The disease-free state has no threshold. The paper says that its Case I dies out, but E* is stable there, "
        "inside an unstable cycle. Infection can also persist on a stable cycle around an unstable E*, which none of "
        "the theorems allows.",
    )


def _bucur() -> Study:
    def r0(p: Any) -> Any:
        return p.alpha * p.beta * p.A / (p.mu * (p.mu + p.gamma) * (p.mu + p.alpha))

    def level(power: int) -> Formula:
        return lambda p: p.gamma**2 / (p.beta * (p.gamma + p.nu**power * p.A))

    def small(p: Any) -> Any:
        return (p.nu < p.beta / p.alpha) & (p.nu < p.beta / p.gamma)

    def under_half(p: Any) -> Any:
        return p.nu < 0.5

    ranges = {"A": (0.1, 10), "beta": (0.001, 1), "alpha": RATE, "gamma": RATE}
    classical = Space("seir", {**ranges, "mu": DEATH}, "SEIR", lambda p: p.A / p.mu)
    linear, squared, quadratic = (
        Space(f"seir_{form}_contact", {**ranges, "nu": (0.01, 2)}) for form in ("linear", "squared", "quadratic")
    )
    below, above = _sides(r0)
    start, grid = {"S": 8, "E": 1, "I": 1, "R": 0}, {"S": [4.0, 8], "I": [1.0, 2]}
    rates, vital = {"A": 1, "alpha": 1, "gamma": 1}, {"A": 2, "mu": 0.1, "alpha": 0.4}
    plane = {"beta": (0.005, 0.4, "linear"), "gamma": (0.1, 2, "linear")}

    def regimes(space: Space, beta: tuple[float, float], nu: tuple[float, float]) -> Map:
        return Map(space.model, "bifurcation", space.model, {"beta": (*beta, "linear"), "nu": (*nu, "log")}, rates)

    return Study(
        "Bucur",
        'M.-L. Bucur, "The behaviour of an epidemiological model".',
        "The second system is printed with contact `beta*(1 + nu^2*I)` but described as of degree two in I, so "
        "Proposition 3.2 is also tried on `beta*(1 + nu*I^2)`. The paper makes no global claim for either system.",
        "It has no numerical example, so these two are ours, on either side of a Hopf point of its first system.",
        [Example(f"nu = {nu}", "", linear.model, {"beta": 0.1, "nu": nu}, start, 250, grid) for nu in (0.1, 0.4)],
        [
            Map("threshold", "threshold", "seir", plane, vital),
            Map("seir", "bifurcation", "seir", plane, vital),
            regimes(linear, (0.02, 0.2), (0.01, 50)),
            regimes(squared, (0.02, 0.2), (0.1, 10)),
            regimes(quadratic, (0.02, 0.35), (0.005, 5)),
            Map("branches", "bifurcation", quadratic.model, {"nu": (0.08, 0.1, "linear")}, {**rates, "beta": 0.1}),
        ],
        [
            Claim("Equation 1", "The formula gives R0 of the classical model", classical, r0_is(r0)),
            Claim("Section 2", "R0 < 1: every start dies out", classical, DIES_OUT, below),
            Claim("Section 2", "R0 > 1: the disease-free state is unstable", classical, FREE_UNSTABLE, above),
            Claim("Section 3", "First system: one equilibrium", linear, equilibria_number(1)),
            Claim("Section 3", "First system: the formula gives S*", linear, endemic_level("S", level(1))),
            Claim("Section 3", "Second system: one equilibrium", squared, equilibria_number(1)),
            Claim("Section 3", "Second system: the formula gives S*", squared, endemic_level("S", level(2))),
            Claim("Proposition 3.1", "nu < min(beta/alpha, beta/gamma): it is stable", linear, ENDEMIC_STABLE, small),
            Claim("Proposition 3.2, as printed", "nu < 1/2: it is stable", squared, ENDEMIC_STABLE, under_half),
            Claim("Proposition 3.2, degree two", "nu < 1/2: it is stable", quadratic, ENDEMIC_STABLE, under_half),
        ],
        "Under either reading the Hopf curve passes below nu = 1/2, so Proposition 3.2 fails on a whole region. With "
        "contact of degree two, a stable cycle can also surround the stable equilibrium. In both printed systems two "
        "stable cycles can coexist, but only far outside the premise of either proposition.",
    )


def _zhang() -> Study:
    def contact(p: Any) -> Any:
        total = p.A / p.d
        return total / (1 + p.b * total + (1 + 2 * p.b * total) ** 0.5)

    def r0(p: Any) -> Any:
        mu = p.d + p.d1 + p.gamma2
        return contact(p) * (mu + p.epsilon) / ((p.d + p.epsilon + p.gamma1) * mu)

    def proved(p: Any) -> Any:
        return above(p) & (2 * contact(p) <= p.epsilon + p.gamma1)

    model = "seir_latent_infectious"
    ranges = {"A": (1, 1000), "d": DEATH, "b": (0.2, 10), "epsilon": RATE, "gamma1": RATE, "gamma2": RATE}
    space = Space(model, {**ranges, "d1": (0.001, 1)}, "SEIR")
    harmless = replace(space, ranges={**ranges, "d1": (0, 0)})
    below, above = _sides(r0)
    rates = {"A": 150, "d": 0.015, "epsilon": 0.4, "gamma2": 0.3}
    first, second = {**rates, "b": 4, "gamma1": 0.2, "d1": 0.001}, {**rates, "b": 3, "gamma1": 0.1, "d1": 0}
    start, grid = {"S": 9000, "E": 500, "I": 500, "R": 0}, {"S": [3000.0, 6000, 8500], "I": [100.0, 1000]}
    plane = {"b": (1, 6, "linear"), "gamma1": (0.01, 0.5, "linear")}
    return Study(
        "Zhang and Ren",
        'Y. Zhang and Z.-Z. Ren, "Global stability of the SEIR epidemic model with infectivity in both latent period '
        'and infected period".',
        "The theorems allow a wide class of contact functions, and only that of the examples is tried, for both E and "
        "I. Theorems 2.3 and 2.4 concern the limit system at `d1 = 0`; here the full model is run at `d1 = 0`. The "
        "last row drops both conditions of Theorem 2.4, as the abstract does.",
        "The starts of the examples are ours.",
        [
            Example("Example 3.1", "R0 = 0.914, dies out", model, first, start, 400, grid),
            Example("Example 3.2", "R0 = 1.46, persists", model, second, start, 600, grid),
        ],
        [Map("threshold", "threshold", model, plane, second), Map("regimes", "bifurcation", model, plane, second)],
        [
            Claim("Section II", "The formula gives R0", space, r0_is(r0)),
            Claim("Section II", "R0 < 1: no endemic equilibrium", space, equilibria_number(1), below),
            Claim("Theorem 2.1", "R0 > 1: one endemic equilibrium", space, equilibria_number(2), above),
            Claim("Theorem 2.2", "R0 < 1: the disease-free state is stable", space, FREE_STABLE, below),
            Claim("Theorem 2.2", "R0 < 1: every start dies out", space, DIES_OUT, below),
            Claim("Theorem 2.2", "R0 > 1: the disease-free state is unstable", space, FREE_UNSTABLE, above),
            Claim("Theorem 2.3", "R0 > 1, d1 = 0: the endemic state is stable", harmless, ENDEMIC_STABLE, above),
            Claim(
                "Theorem 2.4",
                "R0 > 1, d1 = 0, 2 contact(A/d) ≤ epsilon + gamma1: every start ends at the endemic state",
                harmless,
                SETTLES,
                proved,
            ),
            Claim("Abstract", "R0 > 1: every start ends at the endemic state", space, SETTLES, above),
        ],
        "The threshold R0 = 1 is the only bifurcation found, and it is forward. No cycle was found where the "
        "condition on contact in Theorem 2.4 fails, which supports the abstract's wider claim.",
    )


STUDIES = {"cao": _cao(), "saxena": _saxena(), "bucur": _bucur(), "zhang": _zhang()}
