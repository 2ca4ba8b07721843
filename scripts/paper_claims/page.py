"""Writes the results as Markdown: the verdicts for the manual, and a full record with the evidence."""

import textwrap
from collections.abc import Iterable

import xarray as xr

from paper_claims.figures import Example
from paper_claims.studies import Study
from paper_claims.surveys import Survey
from paper_claims.trials import Verdict

MARKER = "<!-- scripts/papers.py writes everything below this line. -->"
PREFACE = """\
# Four papers, tested: the full record

`scripts/papers.py` writes this file, and `docs/papers.md` explains the method.

- Parameters are uniform in the logarithm and cut to three digits. R0 = 1 exactly is not tried.
- For a claim about every start, each point has its own start. It is uniform over the feasible region, where no state is
  negative and the total is at most recruitment over natural death. In half of the starts, E and I are then scaled down.
- A point is undecided if the engine could not tell or the integration failed. It counts for neither side.
- A counter-example is the failing point nearest the middle of the failures. Its last comment is what it printed.
- Bifurcations are continued from a grid, and a curve that the grid does not seed can be missed. A curve that reaches
  "the edge" of the ranges was not followed beyond it, and any other early stop is marked in bold."""


def summary(study: Study, verdicts: list[Verdict]) -> str:
    rows = ([verdict.claim.place, verdict.claim.statement, _short_wording(verdict)] for verdict in verdicts)
    parts = [_paragraph(study.source), _paragraph(study.notes), _table(["Place", "Claim", "Verdict"], rows)]
    return "\n\n".join([f"## {study.authors}", *parts, _paragraph(study.meaning)])


def section(study: Study, reruns: list[xr.Dataset], verdicts: list[Verdict], surveys: list[Survey]) -> str:
    examples = map(_example_row, study.examples, reruns)
    parts = [
        f"## {study.authors}",
        _paragraph(study.source),
        _paragraph(f"{study.notes} {study.about_examples}"),
        _table(["Example", "Start", "The paper", "R0", "Outcome", "I at the end"], examples),
        _table(["Place", "Claim", "Verdict", "Undecided"], map(_verdict_row, verdicts)),
        *_ranges(study),
    ]
    for verdict in verdicts:
        if verdict.counter_example:
            claim = verdict.claim
            parts.append(_paragraph(f"**Against {claim.place}** ({claim.statement}). It prints {claim.check.meaning}."))
            parts.append(f"```python\n{verdict.counter_example}\n```")
    parts += ["### Bifurcations", *(part for survey in surveys for part in _located(survey)), _paragraph(study.meaning)]
    return "\n\n".join(parts)


def wording(verdict: Verdict) -> str:
    if verdict.failed:
        return f"**false** at {verdict.failed:,} points, held at {verdict.held:,}"
    return f"held at {verdict.held:,} points" if verdict.held else "no point was decided"


def _short_wording(verdict: Verdict) -> str:
    if not verdict.failed and not verdict.held:
        return "undecided"
    words = f"**false** at {verdict.failed:,}" if verdict.failed else "held"
    return f"{words}; {verdict.undecided:,} undecided" if verdict.undecided else words


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 120, break_on_hyphens=False)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _example_row(example: Example, ds: xr.Dataset) -> list[str]:
    start = ", ".join(f"{state} = {value:g}" for state, value in example.start.items())
    r0 = f"{float(ds.R0):.4g}" if "R0" in ds and ds.R0.notnull() else "none"
    outcome = f"`{ds.outcome.flag_meanings.split()[int(ds.outcome)]}`"
    if ds.period.notnull():
        outcome += f", period {float(ds.period):.4g}"
    end = f"{float(ds.final.sel(state='I')):.4g} at t = {example.t_end:g}"
    return [example.name, start, example.reported, r0, outcome, end]


def _verdict_row(verdict: Verdict) -> list[str]:
    return [verdict.claim.place, verdict.claim.statement, wording(verdict), f"{verdict.undecided:,}"]


def _located(survey: Survey) -> list[str]:
    chart = survey.chart
    searched = " and ".join(f"`{name}` {low:g} to {high:g}" for name, (low, high, _) in chart.axes.items())
    held = ", ".join(f"{name} = {value:g}" for name, value in (chart.fixed or {}).items() if name not in chart.axes)
    return [
        _paragraph(f"`{chart.model}` over {searched}, at {held}:"),
        _table(["Kind", "Where"], map(list, survey.rows)) if survey.rows else "Nothing was located.",
        *(_paragraph(f"**This may be incomplete.** {doubt}") for doubt in survey.doubts),
    ]


def _ranges(study: Study) -> list[str]:
    """A paragraph for each distinct set of ranges. Values that a claim holds fixed are in its statement."""
    spaces = {claim.space.model: claim.space for claim in study.claims if (0, 0) not in claim.space.ranges.values()}
    models: dict[str, list[str]] = {}
    for model, space in spaces.items():
        ranges = ", ".join(f"`{name}` {low:g} to {high:g}" for name, (low, high) in space.ranges.items())
        models.setdefault(ranges, []).append(f"`{model}`")
    return [_paragraph(f"Ranges for {', '.join(names)}: {ranges}.") for ranges, names in models.items()]
