"""The results as a Markdown page and a work-precision plot."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm
from matplotlib.figure import Figure

from benchmarks.measure import Contest, Result
from benchmarks.solvers.episweep import TITLE as OURS

Results = list[tuple[Contest, dict[float, dict[str, Result]]]]
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#555555")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _number(value: float) -> str:
    return f"{value:.3g}" if value < 999.5 else f"{float(f'{value:.3g}'):,.0f}"


def speeds(results: Results) -> str:
    entries, rows = [entry for entry in results[0][0].entries if entry.forms], []
    for contest, by_target in results:
        for target, found in by_target.items():
            cells = [_number(found[e.title].microseconds) if e.title in found else "not reached" for e in entries]
            peers = [result.microseconds for title, result in found.items() if title != OURS]
            lead = min(peers) / found[OURS].microseconds if peers and OURS in found else None
            verdict = "" if lead is None else f"{lead:.2f}" if lead >= 1 else f"**{lead:.2f}, a loss**"
            rows.append([contest.workload.title, f"{target:.0e}", *cells, verdict])
    return table(["Workload", "Error", *(entry.title for entry in entries), "Fastest peer / ours"], rows)


def compile_times(results: Results) -> str:
    rows = [[c.workload.title, *(f"{e.compile_seconds:.1f}" for e in c.entries if e.forms)] for c, _ in results]
    return table(["Workload", *(entry.title for entry in results[0][0].entries if entry.forms)], rows)


def forms(results: Results) -> str:
    rows = [
        [contest.workload.title, title, result.form, f"{result.tolerance:.1e}", f"{result.error:.1e}"]
        for contest, by_target in results
        for found in by_target.values()
        for title, result in found.items()
    ]
    return table(["Workload", "Solver", "Form", "Tolerance", "Largest error"], rows)


def machine() -> str:
    return f"CPU `{llvm.get_host_cpu_name()}`, Python {platform.python_version()}, Numba {version('numba')}"


def plot(results: Results, file: Path) -> None:
    figure = Figure((10, 3 * -(-len(results) // 3) + 0.4), layout="constrained")
    grid = figure.subplots(-(-len(results) // 3), 3, squeeze=False)
    lines = {}
    for ax, (contest, by_target) in zip(grid.flat, results, strict=False):
        for entry, colour, marker in zip(contest.entries, COLOURS, "osD^vx", strict=False):
            found = [each[entry.title] for each in by_target.values() if entry.title in each]
            errors, times = [result.error for result in found], [result.microseconds for result in found]
            if found:
                (lines[entry.title],) = ax.loglog(errors, times, color=colour, marker=marker, markersize=4)
        ax.set(title=contest.workload.title, xlabel="largest error", ylabel="µs a point")
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(file, dpi=100)
