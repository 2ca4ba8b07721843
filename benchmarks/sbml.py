"""A sweep of SIDARTHE, read from SBML with its six dated changes, beside libRoadRunner and heyoka at equal error."""

import argparse
from pathlib import Path

from benchmarks import report
from benchmarks.imported import imported
from benchmarks.measure import Contest
from benchmarks.solvers.episweep import TITLE as OURS
from benchmarks.timing import one_core

FILE = Path(__file__).with_name("sidarthe.xml")
RANGES = {"alpha": (0.3, 0.8), "alpha_late": (0.1, 0.45)}  # Transmission before day 4, and after day 50.


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sbml", description=__doc__)
    parser.add_argument("--error", type=float, action="append", help="the largest allowed; default: 3e-8")
    parser.add_argument("--side", type=int, default=257, help="values on each axis; default: 257")
    options = parser.parse_args()
    rows = []
    with one_core():
        contest = Contest(imported(FILE, RANGES, 350, options.side), ("episweep", "heyoka_dated", "roadrunner"))
        for target in options.error or [3e-8]:
            found = contest.at(target)
            for title in (entry.title for entry in contest.entries):
                if result := found.get(title):
                    ratio = result.microseconds / found[OURS].microseconds
                    rows.append(
                        [title, result.form, f"{result.error:.1e}", f"{result.microseconds:.1f}", f"{ratio:.1f}"]
                    )
                else:
                    rows.append([title, "missing, or short of the error", "", "", ""])
    print(f"On {report.machine()}, one core.\n")
    print(report.table(["Solver", "Fastest form", "Largest error", "µs a point", "Time / ours"], rows))


if __name__ == "__main__":
    main()
