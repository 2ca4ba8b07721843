"""Work besides a large sweep of a small model: python -m benchmarks.slow_paths [NAME ...]

Each figure is a ratio within one run, or the growth in time from one size to ten times that.
"""

import argparse
import itertools
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.age_groups import age_groups
from benchmarks.literature.specs import load
from benchmarks.report import table
from benchmarks.timing import best_times, one_core, seconds

Row = tuple[str, str]
Tables = dict[str, Any]
GROUPS = 500
SIR = "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I"
run = partial(sweep.run, workers=1, quiet=True, overwrite=True)
_unseen = itertools.count(1)


def small_calls(_: Path) -> Iterator[Row]:
    """Each call has other values, as in an optimiser's loop."""
    for name in "cholera", "tuberculosis", "measles", "malaria":
        large, small = load(name, 200), load(name, 2)
        axis = next(key for key, value in small["parameters"].items() if isinstance(value, dict))

        def call(small: Tables = small, axis: str = axis) -> None:
            ends = small["parameters"][axis]
            run(small, parameters={axis: np.array([ends["start"], ends["stop"]]) * (1 + 1e-6 * next(_unseen))})

        call()
        (whole,), (few,) = best_times(partial(run, large), rounds=2), best_times(call, rounds=10)
        yield (
            f"A warm call of 4 points of `{name}`",
            f"{few * 1e3:.0f} ms, the cost of {few / whole * 200**2:,.0f} points",
        )


def csv(folder: Path) -> Iterator[Row]:
    ds = run(load("cholera", 400), folder / "table")
    text, binary = best_times(
        *(partial(sweep.export, ds, folder / name, quiet=True) for name in ("a.csv", "a.parquet")), rounds=2
    )
    yield "CSV export, over Parquet", f"{text / binary:.1f} ({text / 400**2 * 1e6:.1f} µs a row)"


def all_kinds(_: Path) -> Iterator[Row]:
    for name in "pertussis_boosting", "fox_rabies":
        ds = run(spec := load(name, 100))
        locate = partial(sweep.bifurcations, kinds="all", quiet=True)
        locate(run(load(name, 5)))
        whole, kinds = best_times(partial(run, spec), partial(locate, ds), rounds=1)
        yield f"`--kinds all` on a 100 by 100 map of `{name}`, over its sweep", f"{kinds / whole:.1f} ({kinds:.1f} s)"


def _first_run(equations: str, **tables: Any) -> float:
    """A new constant makes it a model that no cache holds."""
    model = {"equations": f"{equations}\nZ' = {time.time() % 1}*I", "infected": ["I"]}
    tables |= {"solver": {"t_end": 100}, "initial": {"S": 1, "I": 0.01}}
    return seconds(partial(run, model=model, parameters={"b": [0.3, 0.4], "g": 0.1}, **tables))


def _growth(title: str, first_run: Callable[[int], float], size: int) -> Row:
    first_run(3)
    small, large = first_run(size // 10), first_run(size)
    return f"First run of {size:,} {title}, over {size // 10:,}", f"{large / small:.1f} ({large:.1f} s)"


def events(_: Path) -> Iterator[Row]:
    def first_run(trigger: Callable[[float], Tables], count: int) -> float:
        each = ({**trigger((k + 1) / (count + 1)), "set": {"S": f"S*{1 - 0.1 / (k + count)}"}} for k in range(count))
        return _first_run(SIR, events={f"e{k}": event for k, event in enumerate(each)})

    yield _growth("`at` events", partial(first_run, lambda share: {"at": 100 * share}), 1000)
    yield _growth("`when` events", partial(first_run, lambda share: {"when": f"R > {share}"}), 1000)


def long_equations(_: Path) -> Iterator[Row]:
    def terms(count: int) -> float:
        return _first_run(SIR + "".join(f" + {1e-3 / count}*I/({k + 1} + R)" for k in range(count)))

    def chain(count: int) -> float:
        lines = (f"c{k + 1} = {1 - 1 / (k + count)}*c{k} + {1e-3 / count}*I" for k in range(count))
        return _first_run("\n".join([f"{SIR} + 0.01*c{count}", "c0 = S*I", *lines]))

    yield _growth("terms in one equation", terms, 3000)
    yield _growth("chained expressions", chain, 3000)


def dense_groups(_: Path) -> Iterator[Row]:
    spec = age_groups(GROUPS, 2).spec()
    spec["parameters"]["omega"] = 0.01 + time.time() % 1 * 1e-3
    yield "First run of SEIR in 500 groups with a full contact matrix", f"{seconds(partial(run, spec)):.1f} s"


def latent_threshold(_: Path) -> Iterator[Row]:
    def policy(infection: str) -> Callable[[], object]:
        equations = f"f = b*(0.2 if I > c else 1)*S*I\nS' = 0.01*R - f\n{infection}\nR' = 0.1*I - 0.01*R"
        tables: Tables = {
            "initial": {"S": 0.999, "I": 0.001},
            "solver": {"t_end": 365},
            "output": {"variables": ["final"]},
        }
        axes = {"b": np.linspace(0.2, 0.45, 30), "c": np.linspace(0.005, 0.03, 30)}
        return partial(run, model={"equations": equations}, parameters=axes, **tables)

    direct, latent = best_times(policy("I' = f - 0.1*I"), policy("E' = f - E/3\nI' = E/3 - 0.1*I"), rounds=3)
    yield "A threshold that acts through a latent stage, over one that does not", f"{latent / direct:.0f}"


def likelihood(_: Path) -> Iterator[Row]:
    """The data are those of a point in the middle of the grid."""
    times, equations = np.arange(1, 51) * 4.0, "cases = b*S*I/1e6\nS' = -cases\nE' = cases - E/3\nI' = E/3 - g*I"
    tables: Tables = {"model": {"equations": equations}, "initial": {"S": 1e6, "I": 10}, "solver": {"t_end": 200}}
    truth = run(tables, parameters={"b": 0.4, "g": 0.2}, output={"times": times, "flows": ["cases"]})
    data = {
        "time": times,
        "values": np.random.default_rng(0).poisson(truth.incidence.values[:, 0]),
        "incidence": "cases",
    }
    sweep_of = partial(run, tables, parameters={"b": np.linspace(0.3, 0.5, 400), "g": np.linspace(0.15, 0.25, 400)})
    for distribution, spread in ("poisson", {}), ("negative_binomial", {"size": 10}):
        observed = {"cases": data | {"distribution": distribution} | spread}
        final, fit = best_times(
            partial(sweep_of, output={"variables": ["final"]}),
            partial(sweep_of, observations=observed, output={"variables": ["log_likelihood"]}),
            rounds=4,
        )
        yield f"The likelihood of 50 counts ({distribution}), over `final` alone", f"{fit / final:.1f}"


def likelihood_in_groups(_: Path) -> Iterator[Row]:
    spec, times = age_groups(18, 100).spec(), np.arange(1, 51) * 4.0
    spec["parameters"]["beta"] = np.linspace(0.15, 0.4, 100)
    data = {"time": times, "values": np.ones(50), "incidence": "sum(sigma*E[a])", "distribution": "poisson"}
    final, fit = best_times(
        partial(run, spec, output={"variables": ["final"]}),
        partial(run, spec, observations={"cases": data}, output={"variables": ["log_likelihood"]}),
        rounds=4,
    )
    yield "The same (poisson) for SEIR in 18 ages", f"{fit / final:.1f}"


def strains(_: Path) -> Iterator[Row]:
    equations = """S' = 0.02 - (a*(A + C) + b*(B + C) + 0.02)*S + A
    A' = a*(A + C)*S - b*(B + C)*A - 1.02*A
    B' = b*(B + C)*S - a*(A + C)*B + C - 0.05*B
    C' = a*(A + C)*B + b*(B + C)*A - 1.1*C"""
    axes = {"a": np.linspace(0.5, 3, 200), "b": np.linspace(0.01, 0.2, 200)}
    sweep_of = partial(run, parameters=axes, initial={"S": 0.98, "A": 0.01, "B": 0.01}, solver={"t_end": 500})
    plain, named = best_times(
        partial(sweep_of, model={"equations": equations, "infected": ["A", "B", "C"]}),
        partial(sweep_of, model={"equations": equations, "strains": {"a": ["A", "C"], "b": ["B", "C"]}}),
        rounds=3,
    )
    yield "The default job for a co-infection with its strains named, over without", f"{named / plain:.2f}"


PATHS = {
    path.__name__: path
    for path in (
        small_calls,
        csv,
        all_kinds,
        events,
        long_equations,
        dense_groups,
        latent_threshold,
        likelihood,
        likelihood_in_groups,
        strains,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(PATHS)}; by default all")
    with tempfile.TemporaryDirectory() as folder, one_core():
        rows = [row for name in parser.parse_args().names or PATHS for row in PATHS[name](Path(folder))]
    print(table(["Work", "Figure"], rows))


if __name__ == "__main__":
    main()
