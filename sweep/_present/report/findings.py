"""What a sweep found, in a few sentences, and which figures would add to that."""

from collections.abc import Iterator

import dask.array
import numpy as np
import pandas as pd

from sweep._present.info import share
from sweep._present.plots.kinds.labels import OUTCOME, REGIME
from sweep._present.plots.parts.periods import has_subharmonics
from sweep._present.plots.parts.selection import Selection
from sweep._store.reading import Results
from sweep._store.words import in_words

Counts = dict[str, dict[str, int]]


_SIMPLE = {"disease_free", "endemic", "undecided"}


def range_of_r0(results: Results) -> tuple[float, float, int, int]:
    """The least and the greatest, how many points have one, and at how many it is above 1."""
    if "R0" not in results:
        return np.nan, np.nan, 0, 0
    r0 = dask.array.asarray(results["R0"].data)
    known = ~np.isnan(r0)
    parts = np.where(known, r0, np.inf).min(), np.where(known, r0, -np.inf).max(), known.sum(), (r0 > 1).sum()
    low, high, count, above = results.load(dask.array.stack(parts))
    return low, high, int(count), int(above)


def sentences(results: Results, counts: Counts, points: pd.DataFrame | None) -> Iterator[str]:
    low, high, known, above = range_of_r0(results)
    total = results["R0"].size if known else 0
    if known and f"{low:.4g}" == f"{high:.4g}":
        yield f"R0 is {low:.4g}{' wherever it is known' * (known > 1)}."
    elif known:
        yield f"R0 runs from {low:.4g} to {high:.4g}, and is above 1 at {share(above, total)} of the points."
    if known < total:
        yield f"{total - known:,} of the {total:,} points have no R0."
    for name, opening in (
        ("regime", "By the stability of the equilibria, the regime is"),
        ("outcome", "From the given start, the outcome is"),
    ):
        if name in results and (found := _shares(counts.get(str(results[name].name), {}))):
            yield f"{opening} {found}."
    if points is not None and len(points):
        kinds = dict.fromkeys(" ".join(filter(None, pair[::-1])) for pair in points.iloc[:, :2].to_numpy())
        yield f"The equilibria have these bifurcations: {', '.join(kinds).replace('_', ' ').replace('hopf', 'Hopf')}."
    statuses = counts[str(results["status"].name)]
    if failed := sum(count for name, count in statuses.items() if name not in ("ok", "not_computed")):
        yield f"The integration failed at {failed:,} of the points."


def _shares(counts: dict[str, int]) -> str:
    found = sorted(
        ((n, word.replace("_", "-")) for word, n in counts.items() if n and word != "not_computed"), reverse=True
    )
    total = sum(n for n, _ in found)
    if len(found) < 2:
        return "".join(word + " at every finished point" * (total > 1) for _, word in found)
    parts = [f"{word} at {share(n, total)}" for n, word in found]
    return f"{', '.join(parts[:-1])} and {parts[-1]} of the finished points"


def why_not(kind: str, results: Results, drawn: list[str], points: pd.DataFrame | None) -> str | None:
    """Why a figure would say nothing, or nothing that those `drawn` before it do not."""
    selection = Selection.of(results, {})
    if kind == "threshold" and "R0" in results:
        low, high, known, _ = range_of_r0(results)
        if not known or low == high or np.isclose(low, high, 1e-9, 0):
            return "R0 is the same at every point." if known else "No point has an R0."
        return "R0 is itself the axis." * (list(selection.axes) == ["R0"]) or None
    if kind == "bifurcation" and points is not None and len(selection.parameter_axes) > 1:
        simple = (
            points.iloc[:, 0].isin(["transcritical", "branch_point"]).all() and _present(selection, "regime") <= _SIMPLE
        )
        only_threshold = simple and "threshold" in drawn
        if (only_threshold or not len(points)) and not _present(selection, "outcome") & {"periodic", "chaotic"}:
            return "The regime changes only at R0 = 1." if len(points) else "The equilibria have no bifurcation."
    if kind == "basin" and not selection.start_axes:
        return "No initial value is swept."
    if kind == "basin" and _present(selection, "outcome") == {"disease_free"}:
        return "Every start ends disease-free."
    if kind in ("regime", "outcome") and kind in selection and selection.axes:
        return _adds_nothing(kind, selection, drawn)
    return None


def _present(selection: Selection, name: str) -> set[str]:
    labels = REGIME if name == "regime" else OUTCOME
    return set().union(*map(labels.present, selection.by_scenario())) if name in selection else set()


def _adds_nothing(kind: str, selection: Selection, drawn: list[str]) -> str | None:
    words = _present(selection, kind)
    if len(words) == 1 and not (kind == "outcome" and has_subharmonics(selection.by_scenario()[0].keep_axes(2))):
        return f"Every point shown is {words.pop().replace('_', '-')}."
    own = "outcome" if selection.is_periodic else "regime"
    if ("basin" in drawn and kind == "outcome") or ("bifurcation" in drawn and kind == own):
        return "Another figure shows the same."
    shown = selection.keep_axes(2).in_order(300)
    labels = shown.load(in_words(shown[kind]))
    decided = ~np.isin(labels, ["undecided", "not_computed"])
    if (
        "threshold" in drawn
        and (labels == np.where(shown.load(shown["R0"]) > 1, "endemic", "disease_free"))[decided].all()
    ):
        return "It follows R0 = 1."
    if kind == "outcome" and "regime" in shown and ("regime" in drawn or "bifurcation" in drawn):
        regimes = shown.load(in_words(shown["regime"]))
        if (labels == np.where(regimes == "unstable", "periodic", regimes))[decided & (regimes != "undecided")].all():
            return "It follows the regime, with a cycle wherever no equilibrium is stable."
    return None
