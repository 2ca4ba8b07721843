"""SEIR in age groups with a full contact matrix, as a workload that matrix solvers can read too."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.workloads import Workload

OLDEST = 85
EQUATIONS = """
force[a] = beta*sum(C[a,b]*I[b]/N[b])
dS[a]/dt = omega*R[a] - force[a]*S[a]
dE[a]/dt = force[a]*S[a] - sigma*E[a]
dI[a]/dt = sigma*E[a] - gamma*I[a]
dR[a]/dt = gamma*I[a] - omega*R[a]
"""


def population(groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Reciprocal contacts (row, column) with a spectral radius of 1, and sizes with a mean of 1.

    As in surveys, people mostly meet their own age, above all at school, and then their parents and colleagues.
    """
    age = (np.arange(groups) + 0.5) * OLDEST / groups
    sizes = 1 / (1 + np.exp((age - 72) / 8))
    gap = np.abs(age[:, None] - age)
    pupil, worker = np.exp(-(((age - 12) / 7) ** 2)), np.exp(-(((age - 42) / 20) ** 4))
    home = 2 * np.exp(-gap / 4) + np.exp(-(((gap - 29) / 6) ** 2))
    mixing = 0.2 + home + 14 * np.outer(pupil, pupil) * np.exp(-gap / 2) + 1.5 * np.outer(worker, worker)
    return mixing * sizes / np.abs(np.linalg.eigvals(mixing * sizes)).max(), sizes / sizes.mean()


@dataclass(frozen=True, eq=False)
class AgeGroups(Workload):
    """`rates` only names the states: all of S, and then of E, I and R."""

    contacts: np.ndarray = field(kw_only=True)
    sizes: np.ndarray = field(kw_only=True)

    @property
    def matrix(self) -> np.ndarray:
        """Peers get the sizes folded into the contacts, which is fastest."""
        return self.contacts / self.sizes

    def function(self, modules: Any) -> Callable[..., Any]:
        def rates(_: Any, *values: Any) -> list[Any]:
            (S, E, I, R), (beta, gamma) = np.array(values[:-2], object).reshape(4, -1), values[-2:]
            new = S * [beta * modules[0]["sum"](list(I * row)) for row in self.matrix]
            onset, recovery, waning = E * self.fixed["sigma"], I * [gamma], R * self.fixed["omega"]
            return [*(waning - new), *(new - onset), *(onset - recovery), *(recovery - waning)]

        return rates

    def spec(self) -> dict[str, Any]:
        return {
            "model": {"equations": EQUATIONS, "infected": ["E", "I"]},
            "indices": {"a": len(self.sizes), "b": "a"},
            "parameters": self.axes | self.fixed | {"C": self.contacts, "N": self.sizes},
            "initial": {"S[a]": "0.999*N[a]", "I[a]": "0.001*N[a]"},
            "solver": {"t_end": self.t_end},
        }


def age_groups(groups: int, side: int) -> AgeGroups:
    contacts, sizes = population(groups)
    return AgeGroups(
        f"SEIR, {groups} ages",
        dict.fromkeys(f"{name}{a}" for name in "SEIR" for a in range(groups)),
        initial=np.outer([0.999, 0, 0.001, 0], sizes).ravel().tolist(),
        t_end=200,
        axes={"beta": np.linspace(0.1, 1, side), "gamma": np.linspace(0.1, 0.5, side)},
        fixed={"sigma": 0.25, "omega": 0.01},
        batch_sizes=(4, 8) if groups < 50 else (4, 8, 16),
        contacts=contacts,
        sizes=sizes,
    )
