"""Check the labels of the built-in models, and print a Markdown table. The exit status is 1 if any is wrong."""

import argparse
import sys

import numpy as np

from benchmarks.accuracy.grids import demo, random_grids
from benchmarks.accuracy.models import MODELS, SATURATED
from benchmarks.accuracy.scores import VARIABLES, Score, score


def row(name: str, result: Score) -> str:
    shares = [f"{100 * result.undecided[variable] / result.points:.3g}%" for variable in VARIABLES]
    cells = [f"{result.wrong[variable]:,} / {share}" for variable, share in zip(VARIABLES, shares, strict=True)]
    return f"| {name} | {result.points:,} | {' | '.join(cells)} | {result.followed:,} |"


def main(arguments: list[str] | None = None) -> int:
    models = {"demo": SATURATED} | {model.name: model for model in MODELS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--model", choices=list(models), action="append", help="default: all")
    parser.add_argument("--points", type=int, default=100_000, help="for each model; the demo has ten times as many")
    parser.add_argument("--scipy", type=float, default=0.001, help="the share of the points that SciPy follows")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    if options.points < 1:
        parser.error("--points must be at least 1")

    columns = ["Model", "Points", *(f"`{name}` wrong / undecided" for name in VARIABLES), "Outcomes checked by SciPy"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    failed = False
    for name in options.model or models:
        # Separate streams keep the points the same whatever the engine answers.
        axes, sample = np.random.default_rng(options.seed).spawn(2)
        sweeps = demo(10 * options.points) if name == "demo" else random_grids(models[name], options.points, axes)
        result = score(models[name], sweeps, options.scipy, sample)
        print(row(name, result), flush=True)
        for variable, example in result.examples.items():
            print(f"{name}: wrong {variable}, such as {example}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
