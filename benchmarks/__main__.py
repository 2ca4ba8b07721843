"""Run the comparison on one core, and print it as a Markdown table."""

import argparse
import os

from benchmarks.measure import Contest
from benchmarks.workloads import WORKLOADS

TARGET = 3e-8


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--workload", choices=list(WORKLOADS), action="append", help="default: all")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in parser.parse_args().workload or WORKLOADS:
        contest = Contest(WORKLOADS[name]())
        results = contest.at(TARGET)
        print("| Solver | Tolerance | Error | µs a point | Times ours |\n|---|---|---|---|---|")
        for result in results.values():
            cells = f"{result.tolerance:.1e}", f"{result.error:.1e}", f"{result.microseconds:.3g}"
            ratio = result.microseconds / results["episweep"].microseconds
            print(f"| {result.solver}, {result.form} | {' | '.join(cells)} | {ratio:.1f} |")
        for solver in contest.missing:
            print(f"| {solver} | not installed | | | |")


if __name__ == "__main__":
    main()
