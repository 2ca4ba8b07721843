"""How the cost of `regime` grows with the number of states: python -m benchmarks.states

Each kind of model is written at several sizes. The exponent is the slope of the logarithm of the CPU time a point
against that of the number of states, from the size before. The eigenvalues alone make it tend to 3.
"""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep._analysis.equilibria.labels import Regime
from sweep._run.engine import Engine
from sweep._spec import load

Tables = dict[str, Any]
SIZES = 16, 64, 160
WORK = 20_000  # Points times states.


def _tables(lines: list[str], infected: list[str], initial: dict[str, float], low: float, high: float) -> Tables:
    return {
        "model": {"equations": "\n".join(lines), "infected": infected},
        "parameters": {"beta": {"start": low, "stop": high, "num": 2}},
        "initial": initial,
        "solver": {"t_end": 3650},
    }


def _forces(groups: int, source: str, name: str = "f") -> list[str]:
    """Contacts fall with the distance between groups, and each group has about one a day."""
    distance = np.abs(np.subtract.outer(range(groups), range(groups))) / groups
    contacts = (0.2 + np.exp(-5 * distance)) * 2 / groups
    sums = (" + ".join(f"{c:.5g}*{source.format(b)}" for b, c in enumerate(row)) for row in contacts)
    return [f"{name}{a} = beta*({terms})" for a, terms in enumerate(sums)]


def ageing(states: int) -> Tables:
    """SEIR in age groups over a life of 80 years, with a full contact matrix."""
    groups = states // 4
    rate, lines = groups / (80 * 365), _forces(groups, "I{0}/N{0}")
    for a in range(groups):
        flows = {"S": f"-f{a}*S{a}", "E": f"f{a}*S{a} - E{a}/8", "I": f"E{a}/8 - I{a}/5", "R": f"I{a}/5"}
        lines.append(f"N{a} = S{a} + E{a} + I{a} + R{a}")
        for x, flow in flows.items():
            arrivals = f"{rate}*{x}{a - 1}" if a else "100" if x == "S" else "0"
            lines.append(f"{x}{a}' = {flow} + {arrivals} - {rate}*{x}{a}")
    initial = {f"{x}{a}": share * 100 / rate for a in range(groups) for x, share in (("S", 0.2), ("R", 0.8))}
    return _tables(lines, [f"{x}{a}" for a in range(groups) for x in "EI"], initial | {"I0": 10}, 0.1, 2)


def vectors(states: int) -> Tables:
    """Hosts and vectors in patches, between which the hosts move."""
    patches = states // 4
    lines = [*_forces(patches, "Y{0}/1000"), *_forces(patches, "I{0}/1000", "g")]
    for a in range(patches):
        lines += [f"S{a}' = 0.05 - (f{a} + 5e-5)*S{a} + 0.02*I{a}", f"I{a}' = f{a}*S{a} - 0.0201*I{a}"]
        lines += [f"X{a}' = 200 - (g{a} + 0.1)*X{a}", f"Y{a}' = g{a}*X{a} - 0.1*Y{a}"]
    initial = {f"{x}{a}": size for a in range(patches) for x, size in (("S", 1000), ("X", 2000))}
    return _tables(lines, [f"{x}{a}" for a in range(patches) for x in "IY"], initial | {"I0": 10}, 0.01, 0.2)


def stages(states: int) -> Tables:
    """A chain of infectious stages, with contacts that fall as prevalence rises."""
    names = [f"I{k}" for k in range(states - 1)]
    rate, lines = len(names) / 400, [f"P = {' + '.join(names)}", "f = beta*exp(-2*P/(S + P))*P/(S + P)"]
    lines += ["S' = 1 - (f + 1e-3)*S", f"I0' = f*S - {rate + 1e-3}*I0"]
    lines += [f"I{k}' = {rate}*I{k - 1} - {rate + 1e-3}*I{k}" for k in range(1, len(names))]
    return _tables(lines, names, {"S": 1000, "I0": 1}, 0.001, 0.03)


KINDS: dict[str, Callable[[int], Tables]] = {kind.__name__: kind for kind in (ageing, vectors, stages)}


def measure(tables: Tables, variable: str, count: int) -> tuple[float, float, np.ndarray]:
    """CPU seconds of preparation and then for each point, and the values."""
    start = time.process_time()
    engine = Engine(load(tables, output={"variables": [variable]}))
    low, high = engine.spec.axes[0].values
    swept = {"beta": np.linspace(low, high, count)}
    engine.compute({"beta": swept["beta"][[0, -1]]}, 2)
    prepared = time.process_time()
    values = engine.compute(swept, count)[variable]
    return prepared - start, (time.process_time() - prepared) / count, values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    parser.add_argument("--final", action="store_true", help="also time `final` alone, which compiles each model")
    arguments = parser.parse_args()
    print("| Model | States | Preparation, s | `regime`, µs a point | Exponent | Undecided | Over `final` |")
    print("|---|---|---|---|---|---|---|")
    for kind in arguments.kinds:
        before = None
        for states in sorted(arguments.sizes):
            tables, count = KINDS[kind](states), max(WORK // states // 16, 1) * 16
            preparation, cost, labels = measure(tables, "regime", count)
            exponent = f"{math.log(cost / before[1], states / before[0]):.2f}" if before else ""
            ratio = f"{cost / measure(tables, 'final', count)[1]:.2f}" if arguments.final else ""
            undecided = (labels == Regime.UNDECIDED).mean()
            cells = kind, states, f"{preparation:.2f}", f"{cost * 1e6:,.0f}", exponent, f"{undecided:.1%}", ratio
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            before = states, cost


if __name__ == "__main__":
    main()
