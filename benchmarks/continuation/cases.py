"""Lines through five models, with the starts, steps and stops that AUTO must be told.

The starts of cycles are ends of long simulations. A logarithm cannot reach zero, so only `sir_treatment` has its
transcritical point.
"""

from dataclasses import dataclass

from benchmarks.continuation.auto import PERIOD, Branch, Start
from benchmarks.continuation.system import System
from benchmarks.literature.specs import FILES, Tables, load

VALUES = 100


@dataclass(frozen=True)
class Case:
    name: str  # of a built-in model, or of a published one
    system: System
    span: tuple[float, float]
    branches: tuple[Branch, ...]
    mesh: int  # intervals a turn, at which doubling them moves no point by 1e-8
    points: int  # AUTO can miss a fold or invent one, so its count is checked.

    def spec(self) -> Tables:
        """The same line, as our sweep."""
        built_in: Tables = {"model": {"name": self.name}, "parameters": {}}
        tables = load(self.name, VALUES) if self.name in FILES else built_in
        axis = tables["parameters"].get(self.system.parameter, {})
        axis |= {"start": self.span[0], "stop": self.span[1], "num": VALUES}
        return tables | {"parameters": self.system.fixed | {self.system.parameter: axis}}


def _published(name: str) -> str:
    return load(name, VALUES)["model"]["equations"]


def _second_pass(value: float) -> dict[str, object]:
    """Constants that end a branch when it passes this value again, since AUTO would go round a loop for ever."""
    return {"UZR": {1: value}, "STOP": ["UZ2"]}


TREATMENT = """
infection = beta*S*I/(1 + xi*I)
S' = Lambda - mu*S - infection
I' = infection - (mu + delta + gamma)*I - alpha*I/(omega + I)
"""
FORCED = """
beta = R0*(gamma + mu)*(1 + a*cos(2*pi*t))
S' = mu - beta*S*I - mu*S
I' = beta*S*I - (gamma + mu)*I
"""
TRIENNIAL_MEASLES = Start(0.1, {"S": 0.0638647, "E": 0.00400665, "I": 0.00134073}, 3)

_CASES = (
    Case(
        "sir_treatment",
        System(
            TREATMENT,
            "alpha",
            {"Lambda": 16, "mu": 0.12, "delta": 0.2, "gamma": 0.12, "beta": 0.01, "xi": 0.001, "omega": 6},
        ),
        (4, 6.5),
        (
            Branch("endemic", Start(4, {"S": 66.981, "I": 12.030}), 2, constants={"STOP": ["BP1"]}),
            Branch("cycle", ("endemic", "HB1"), 2, homoclinic=5000),
        ),
        mesh=200,
        points=5,
    ),
    Case(
        "sir_forced",
        System(FORCED, "R0", {"a": 0.08, "gamma": 28.08, "mu": 0.02}, ("I",)),
        (2, 30),
        (
            Branch("one", Start(2, {"S": 0.500555, "I": 0.00034482}, 1), 1),
            Branch("two", ("one", "PD1"), 0.3, 2, constants=_second_pass(23.2)),
            Branch("three", Start(12, {"S": 0.092344, "I": 0.00278398}, 3), -0.15, 3, constants=_second_pass(12.1)),
            Branch("four", Start(8, {"S": 0.106778, "I": 7.52977e-5}, 4), -0.2, 4, constants=_second_pass(8.1)),
        ),
        mesh=40,
        points=7,
    ),
    Case(
        "pertussis_boosting",
        System(
            _published("pertussis_boosting"),
            "kappa",
            {"mu": "1/70", "omega": 0.1, "beta": 200, "gamma": 17, "p": 0},
            ("I",),
        ),
        (0.1, 100),
        (
            Branch("endemic", Start(0.1, {"S": 0.085071, "I": 0.0049381, "R": 0.55525, "W": 0.35474}), 2),
            # The cycle shrinks to the first Hopf point, where its period is 2.138.
            Branch("cycle", ("endemic", "HB2"), 0.5, constants={"UZSTOP": {PERIOD: 2.14}}),
        ),
        mesh=80,
        points=3,
    ),
    Case(
        "seasonal_measles",
        System(
            _published("seasonal_measles"),
            "beta1",
            {"mu": 0.02, "alpha": 35.84, "gamma": 100, "beta0": 1800},
            ("E", "I"),
        ),
        (0.01, 0.32),
        (
            Branch("one", Start(0.01, {"S": 0.0557588, "E": 0.00052842, "I": 0.0001887}, 1), 0.1),
            Branch("two", ("one", "PD1"), 0.2, 2),
            Branch("four", ("two", "PD1"), 0.1, 4),
            Branch("eight", ("four", "PD1"), 0.1, 8),
            Branch("three_down", TRIENNIAL_MEASLES, -0.2, 3),
            Branch("three_up", TRIENNIAL_MEASLES, 0.2, 3),
            Branch("six", ("three_up", "PD1"), 0.2, 6),
        ),
        mesh=40,
        points=7,
    ),
    Case(
        "fox_rabies",
        System(_published("fox_rabies"), "K", {"a": 1, "b": 0.5, "alpha": 73, "beta": 79.69, "sigma": 13}, ("H", "Y")),
        (0.3, 20),
        (
            Branch("endemic", Start(2, {"X": 0.97885, "H": 0.017801, "Y": 0.0031378}), 1),
            Branch("cycle", ("endemic", "HB1"), 10),
        ),
        mesh=80,
        points=1,
    ),
)
CASES = {case.name: case for case in _CASES}
