"""The results as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks import report
from benchmarks.literature.comparison import Comparison
from benchmarks.literature.costs import Cost
from benchmarks.literature.specs import source

PAGE = """# Published models

Written by `{command}`, on {machine}.

Each model is a spec in `benchmarks/literature/`, swept over two axes; a slow one gets fewer points. Times are the
best of a few runs of `sweep.run`, in memory, warm and on one pinned core.
The ratio is the default job's time over that of `final` alone.
{notes}
## Sources

The models follow these papers, but the swept ranges are ours, and so are values marked as illustrative.

{sources}

## Results

{results}
"""
COLD = """
The cold time is that of `sweep run` on 40 by 40 points, with every core, on a machine that has run only
the built-in `sir`.
"""
CHECK = """
The checked points are drawn evenly from the labels other than `undecided`. SciPy's LSODA follows each in logarithms,
with no part of episweep, and is unsure where the orbit does not settle within its budget. Periods must agree to 0.1%.
"""


@dataclass
class Row:
    name: str
    cost: Cost
    undecided: float
    chaos: bool
    cold: float | None
    check: Comparison | None

    def cells(self) -> dict[str, str]:
        cells = {
            "Model": f"`{self.name}`",
            "Points": f"{self.cost.side**2:,}",
            "`final`, µs a point": f"{self.cost.final:,.2f}",
            "Default job, µs a point": f"{self.cost.default:,.2f}",
            "Ratio": f"{self.cost.ratio:,.1f}",
            "`outcome` undecided": f"{100 * self.undecided:.3g}%",
            "Chaos": "yes" if self.chaos else "no",
        }
        if self.cold is not None:
            cells["Cold, s"] = f"{self.cold:.1f}"
        if check := self.check:
            cells["Agreed / disagreed / SciPy unsure"] = f"{check.agreed} / {len(check.disagreements)} / {check.unsure}"
        return cells


def results(rows: Sequence[Row]) -> str:
    header = list(rows[0].cells())
    summary = {"Geometric mean": geometric_mean(row.cost.ratio for row in rows)}
    if calm := [row.cost.ratio for row in rows if not row.chaos]:
        summary["Largest without chaos"] = max(calm)
    lines = [row.cells() for row in rows] + [{"Model": title, "Ratio": f"{r:,.1f}"} for title, r in summary.items()]
    table = report.table(header, ([line.get(column, "") for column in header] for line in lines))
    wrong = [f"- `{row.name}` at {text}" for row in rows if row.check for text in row.check.disagreements]
    return "\n".join(["Disagreements:", "", *wrong, "", table]) if wrong else table


def page(rows: Sequence[Row], command: str) -> str:
    return PAGE.format(
        command=command,
        machine=report.machine(),
        notes=(COLD if rows[0].cold is not None else "") + (CHECK if rows[0].check else ""),
        sources=report.table(["Model", "Source and units"], ([f"`{row.name}`", source(row.name)] for row in rows)),
        results=results(rows),
    )
