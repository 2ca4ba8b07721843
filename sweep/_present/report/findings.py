"""What a sweep, or one of its scenarios, found, in a few sentences."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import dask.array
import numpy as np

from sweep._present.info import outbreak_findings, share
from sweep._present.plots.parts import periods
from sweep._present.plots.parts.selection import Selection
from sweep._store.reading import Results

from .tallies import Tally
from .wording import joined


class R0Range(NamedTuple):
    low: float
    high: float
    known: int  # the points that have an R0
    above: int  # those at which it is above 1

    @classmethod
    def of(cls, results: Results) -> "R0Range":
        r0 = dask.array.asarray(results["R0"].data)
        known = ~np.isnan(r0)
        parts = np.where(known, r0, np.inf).min(), np.where(known, r0, -np.inf).max(), known.sum(), (r0 > 1).sum()
        low, high, count, above = results.load(dask.array.stack(parts))
        return cls(low, high, int(count), int(above))


def sentences(tally: Tally) -> Iterator[str]:
    selection = Selection.of(tally.results, {})
    if tally.waiting == tally.total:
        yield "No point has been computed." if tally.total else "The selection keeps none of these points."
        return
    if outbreak := outbreak_findings(tally.results, tally.found("outcome")):
        yield " ".join(outbreak).replace(": The ", ", the ", 1)
    if rising := tally.found("still_rising").get("yes"):
        yield f"Infection is still rising when the run ends {tally.at(rising)}, so a higher peak may follow there."
    if tally.failed:
        yield f"The integration failed {tally.at(tally.failed)}."
    if tally.waiting:
        yield f"Nothing has been computed yet {tally.at(tally.waiting)}."
    if "R0" in selection:
        yield from _r0(tally, _remarks(selection.at_instant(end=False)))
    if regimes := tally.found("regime"):
        remarks = _remarks(selection.at_instant(end=True))
        yield f"By the stability of the equilibria{remarks}, the regime is {_shares(tally, regimes)}."
    if outcomes := tally.found("outcome"):
        yield f"From the given start, the outcome is {_shares(tally, outcomes)}."
    if "periodic" in outcomes and (cycles := _cycles(selection)):
        yield f"Counted in periods of the forcing, the cycle has {_shares(tally, cycles)}."
    for strain in selection.model.get("strains", ()):
        if (
            fates := tally.counts.get(f"{selection['persistence'].name} of {strain}")
            if "persistence" in selection
            else {}
        ):
            verbs = {label if label in ("persists", "dies_out") else f"is {label}": n for label, n in fates.items()}
            yield f"The strain {strain} {_shares(tally, verbs).replace('dies-out', 'dies out')}."


def _remarks(selection: Selection) -> str:
    return "".join(f" ({note})" for note in selection.notes)


def _r0(tally: Tally, remarks: str) -> Iterator[str]:
    r0 = R0Range.of(tally.results)
    low, high = (f"{each:.4g}".replace("inf", "infinity") for each in (r0.low, r0.high))
    if r0.known and low == high:
        yield f"R0{remarks} is {low}{f' {tally.at(r0.known)}' * (tally.total > 1)}."
    elif r0.known:
        above = f"above 1 {tally.at(r0.above)}" if r0.above else "nowhere above 1"
        yield f"R0{remarks} runs from {low} to {high}, and is {above}."
    if (lacking := tally.total - tally.waiting - r0.known) > 0:
        yield f"R0 has no value {tally.at(lacking)}."


def _cycles(selection: Selection) -> dict[str, int]:
    """How many points have each number of forcing periods in their cycle."""
    labelled, key = periods.told_apart(selection, {})
    if not key:
        return {}
    counts = selection.load([(labelled["outcome"] == code).sum().data for code in key])
    return {words: int(count) for (_, words), count in zip(key.values(), counts, strict=True) if count}


def _shares(tally: Tally, counts: dict[str, int]) -> str:
    words = {label: label.replace("not_", "not ").replace("_", "-") for label in counts}
    found = [(words[label], count) for label, count in Counter(counts).most_common() if count]
    first = [word + f" {tally.at(count)}" * (tally.total > 1) for word, count in found[:1]]
    return joined([*first, *(f"{word} at {count:,} ({share(count, tally.total)})" for word, count in found[1:])])
