"""Run episweep beside its peers, and print the results or write them into a folder of docs."""

import argparse
import os
import shlex
import sys
import tempfile
from pathlib import Path

from benchmarks import job, report
from benchmarks.measure import SOLVERS, Contest
from benchmarks.timing import one_core
from benchmarks.workloads import WORKLOADS

TARGETS = 1e-5, 3e-8, 1e-11
PAGE = """# Speed against other solvers

Written by `{command}`,
on {machine}. [Benchmarks](benchmarks.md) has the method.

## Final state, on one core

Times are microseconds a point. The error is the largest absolute difference between a solver's final states and those
of a run at a tolerance of 1e-15. Each solver gets the loosest tolerance that keeps it within the row's error.

{speeds}

![Time against achieved error for each workload](work-precision.png)

## The whole job

{whole}
"""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--workload", choices=list(WORKLOADS), action="append", help="default: all")
    parser.add_argument("--peer", choices=SOLVERS[1:], action="append", help="default: all")
    parser.add_argument("--error", type=float, action="append", help="default: 1e-5, 3e-8 and 1e-11")
    parser.add_argument("--only-peers", action="store_true", help="leave out the whole job and start-up")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="where to put speed.md and its plot")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["EPISWEEP_CACHE"] = str(folder / "cache")  # So that compiling is measured.
        results: report.Results = []
        with one_core():
            for workload in options.workload or WORKLOADS:
                contest = Contest(WORKLOADS[workload](), (SOLVERS[0], *(options.peer or SOLVERS[1:])))
                results.append((contest, {target: contest.at(target) for target in options.error or TARGETS}))
                print(*report.speeds(results[-1:]).splitlines()[2:], sep="\n", file=sys.stderr, flush=True)
        seis = next((found.get(3e-8, {}) for contest, found in results if contest.workload.title == "SEIS"), {})
        rows = (
            []
            if options.only_peers
            else [*job.whole_job(folder, seis), *job.two_cores(folder), *job.fixed_steps(), *job.start_up(folder)]
        )
    tables = {"speeds": report.speeds(results), "whole": report.table(["Measure", "Figure"], rows)}
    page = PAGE.format(command=f"{parser.prog} {shlex.join(sys.argv[1:])}", machine=report.machine(), **tables)
    print(page, "Seconds from the equations to the first point:", report.compile_times(results), sep="\n\n")
    if options.write:
        (options.write / "speed.md").write_text(page, "utf-8")
        report.plot(results, options.write / "work-precision.png")


if __name__ == "__main__":
    main()
