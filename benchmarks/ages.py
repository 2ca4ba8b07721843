"""SEIR with a full contact matrix, beside heyoka and matrix code in NumPy and Numba, at equal achieved error."""

import argparse
import os
import tempfile

SOLVERS = "episweep", "heyoka", "matrix_numba", "matrix_numpy"
SIDES = {18: 129, 85: 65}  # Of the grid, for each number of ages.


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ages", description=__doc__)
    parser.add_argument("--ages", type=int, choices=list(SIDES), action="append", help="default: both")
    parser.add_argument("--error", type=float, action="append", help="default: 3e-8")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # Before NumPy loads.
    from benchmarks import report
    from benchmarks.age_groups import age_groups
    from benchmarks.measure import Contest
    from benchmarks.timing import one_core

    results: report.Results = []
    with tempfile.TemporaryDirectory() as cache, one_core():
        os.environ["EPISWEEP_CACHE"] = cache  # So that compiling is measured.
        for groups in options.ages or SIDES:
            contest = Contest(age_groups(groups, SIDES[groups]), SOLVERS)
            results.append((contest, {target: contest.at(target) for target in options.error or [3e-8]}))
    print(f"On {report.machine()}.", "Microseconds a point, on one core:", report.speeds(results), sep="\n\n")
    print("\nSeconds from the equations to the first point:", report.compile_times(results), sep="\n\n")
    print("\nThe fastest form of each:", report.forms(results), sep="\n\n")


if __name__ == "__main__":
    main()
